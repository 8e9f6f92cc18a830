import numpy as np
import pytest
from helpers.structures import E, brick
from helpers.user import rows

from qifvar_gui.decks.formats import read_mesh
from qifvar_gui.report.palette import field_colours
from qifvar_gui.study.materials import materials
from qifvar_gui.ui import dialogs


@pytest.fixture
def stack(user, bench, tmp_path):
    """A block seated on the end of a bar; both are 30 × 10 × 10."""
    bench.part("A", brick("A", (30, 10, 10), tolerance=0.2), mesh={"size": 8})
    bench.part("B", brick("B", (30, 10, 10), (30, 0, 0), 0.2), mesh={"size": 8})
    length = bench.between("distance", "A: x0", "B: x1", name="length")
    bench.study(bench.between("seat", "B: x0", "A: x1"), measures=[length], solver="builtin", samples=12)
    user.open(tmp_path / "study.toml")
    user.step(user.window.loads)
    return user.window


def pick(user, button, point, seen_from):
    user.look_from(seen_from)
    user.click(button)
    user.click_at(point)
    user.wait()


def test_a_contact_study_is_set_up_run_looked_at_and_checked_by_clicks(user, stack, tmp_path):
    loads, measures, viewer = stack.loads, stack.measures, stack.viewer
    assert rows(loads.entries) == ["Friction 0.1: B on A"]
    assert "follow the assembly steps" in loads.hint.text()
    user.select(loads.editor.kind, "Frictionless")
    pick(user, loads.hold, (0, 5, 5), (-1, -0.3, 0.3))
    user.select(loads.editor.along, "Along the normal")
    pick(user, loads.pressure, (60, 5, 5), (1, -0.3, 0.3))
    user.type(loads.editor.pressure, "100")
    user.type(loads.editor.scatter.per_cent, "20")
    assert rows(loads.entries) == ["Held: A, x0", "100 MPa on B, x1", "Frictionless: B on A"]

    user.step(measures)
    user.click(measures.contact)
    user.select(measures.editor.quantity, "Pressure")
    user.select(measures.editor.statistic, "Mean")
    measures.entries.setCurrentRow(0)
    user.click(measures.editor.loaded)
    user.click(stack.run_button)
    user.wait()
    found = stack.running.results.values
    assert np.ptp(found["contact"]) > 15
    assert found["stress"] == pytest.approx(found["contact"], rel=0.01)
    assert found["displacement"] == pytest.approx(found["contact"] * 60 / E, rel=0.02)

    user.until(lambda: "mean of 12 samples" in viewer.legend.text())
    assert (viewer.overlay.scale.high, viewer.overlay.scale.unit) == (
        pytest.approx(found["contact"].mean(), 0.02),
        "MPa",
    )
    highest = int(found["contact"].argmax())
    user.click_plot(stack.tabs.histograms.canvas, 0, found["length"][highest], 0.3)
    user.wait()
    shown = stack.previewing.number
    assert found["length"][shown] == pytest.approx(found["length"][highest], abs=0.01)
    assert viewer.mode.currentText() == "Stress"
    assert stack.fields.shown.values["B"] == pytest.approx(found["contact"][shown], rel=0.01)
    user.look_from((0, -1, 0))
    assert user.colour_at((45, 0, 8)) == pytest.approx(field_colours(np.ones(1))[0], abs=25)

    stack.tabs.setCurrentWidget(stack.tabs.checks)
    user.type(stack.tabs.checks.samples, "3, x")
    user.click(stack.tabs.checks.start)
    assert "'x' is no sample number" in user.messages()[0]
    user.type(stack.tabs.checks.samples, "3")
    user.click(stack.tabs.checks.start)
    user.wait()
    table = stack.tabs.checks.table
    cells = {table.item(row, 1).text(): table.item(row, 3).text() for row in range(table.rowCount())}
    assert float(cells["stress"]) == pytest.approx(found["stress"][3], rel=0.02)

    user.will_choose(tmp_path / "out")
    user.menu("File", "Report and export", "Results folder")
    user.wait()
    assert len(read_mesh(tmp_path / "out" / "stresses.vtu").points) > 100
    user.step(stack.settings)
    user.type(stack.settings.seed, "2")
    user.select(viewer.mode, "Stress")
    assert "Run the study" in viewer.legend.text()


def test_materials_come_from_a_library_that_the_user_can_add_to(user, stack, monkeypatch, tmp_path):
    monkeypatch.setenv("QIFVAR_CONFIG", str(tmp_path))
    user.step(stack.parts)
    editor = stack.parts.material
    user.select(editor.name, "Aluminium")
    assert (user.study.parts[0].material.youngs_modulus, user.study.parts[0].material.density) == (70_000, 2700)
    user.type(editor.modulus, "71000")
    assert editor.name.currentText() == "Own values"
    monkeypatch.setattr(dialogs, "ask_name", lambda *_: "<b>7075")
    user.click(editor.save)
    assert (editor.name.currentText(), materials()["<b>7075"].youngs_modulus) == ("<b>7075", 71_000)
    user.click(editor.left_out)
    user.wait()
    assert user.study.left_out == {"A"}
    user.step(stack.loads)
    assert rows(stack.loads.entries) == []


def test_a_contacts_measures_follow_its_name_and_go_with_it(user, stack):
    user.step(stack.measures)
    user.click(stack.measures.contact)
    user.step(stack.loads)
    user.click(stack.loads.gravity)
    user.click(stack.loads.heat)
    assert rows(stack.loads.entries) == ["Gravity on all parts", "+50 K on all parts", "Friction 0.1: B on A"]
    stack.loads.entries.setCurrentRow(2)
    user.type(stack.loads.editor.name, "Joint")
    assert user.study.measures[1].contact == "Joint"
    user.click(stack.loads.remove)
    assert "contact" not in [own.name for own in user.study.measures]
    assert "A, B are not held" in rows(stack.tabs.problems)[0]
