import numpy as np
import pytest
from helpers.data import nist_qif, public, tolerance
from helpers.user import LEFT, rows
from PySide6.QtCore import Qt

import qifvar_gui
from qifvar_gui.decks.formats import write_mesh
from qifvar_gui.product.rules import ZONE_TYPES
from qifvar_gui.ui.frames import compartments, symbol_path


def column(window, place):
    table = window.tabs.tolerance_table
    return [table.item(row, place).text() for row in range(table.rowCount())]


def click_row(user, row):
    table = user.window.tabs.tolerance_table
    table.scrollToItem(table.item(row, 2))
    user.qtbot.mouseClick(table.viewport(), LEFT, pos=table.visualItemRect(table.item(row, 2)).center())
    user.settle()


def test_a_distribution_that_is_set_by_clicks_is_what_the_samples_have(user, flange_study, tmp_path):
    window, panel = user.window, user.window.tolerances
    user.open(flange_study)
    user.step(panel)
    click_row(user, 5)
    assert panel.facts.text() == "Diameter 9 +0.2/0"
    assert "Zone&nbsp;drawn" in window.viewer.legend.text()
    user.select(panel.distribution.kind, "Normal")
    user.type(panel.distribution.numbers["cp"], "2")
    user.type(panel.distribution.numbers["cpk"], "1")
    assert np.argmax(panel.distribution.preview.density) == pytest.approx(10 + 0.75 * 50, abs=1)
    user.type(panel.distribution.numbers["cpk"], "3")
    assert "Cpk must lie between 0 and Cp" in user.messages()[0]
    user.select(panel.distribution.kind, "Fixed")
    user.type(panel.distribution.numbers["share"], "0.25")
    user.wait()

    user.click(window.viewer.samples.on)
    user.wait()
    assert column(window, 4)[5] == "9.05 mm"
    assert "0 violations" in window.viewer.legend.text()
    first, bent = column(window, 4), window.viewer.parts["Flange"].surface.mapper.dataset.points.copy()
    user.qtbot.keyClick(window.viewer.samples.slider, Qt.Key.Key_Right)
    user.wait()
    assert [a == b for a, b in zip(first, column(window, 4), strict=True)] == [False] * 5 + [True, False]
    assert np.abs(window.viewer.parts["Flange"].surface.mapper.dataset.points - bent).max() > 0.5

    user.will_choose(flange_study)
    user.menu("File", "Save")
    qifvar_gui.sample_meshes(flange_study, tmp_path / "out", samples=2)
    measured = qifvar_gui.verify_meshes(flange_study, [tmp_path / "out" / "sample_0001.vtu"])["meshes"][0]["tolerances"]
    assert [row["value"] for row in measured] == pytest.approx(
        [float(text.split()[0]) for text in column(window, 4)], rel=0.02
    )


def test_a_mesh_that_breaks_a_tolerance_is_shown_to(user, flange_study, tmp_path):
    user.open(flange_study)
    mapping = user.shown.mapping
    points = mapping.mesh.points.copy()
    points[mapping.nodes_of(tolerance(mapping.part, "Position 0.2").faces), 2] += 0.15
    write_mesh(tmp_path / "<b>high.vtu", mapping.mesh.with_points(points))
    user.will_choose(tmp_path / "<b>high.vtu")
    user.menu("Study", "Verify")
    user.wait()
    assert (column(user.window, 4)[3], column(user.window, 5)[3]) == ("0.3 mm", "150% broken")
    assert "&lt;b&gt;high.vtu: 1 violation" in user.window.viewer.legend.text()


def test_modelling_dimensions_go_off_as_a_group_and_a_general_tolerance_comes_on(user):
    window = user.window
    user.open(public("qif/nist_ctc_01_asme1_cr2040_rd.qif"))
    user.step(window.tolerances)
    assert any("modelling dimensions" in text and "91 sizes" in text for text in rows(window.tabs.problems))
    user.qtbot.keyClick(window.tolerances.modelling, Qt.Key.Key_Space)
    user.wait()
    assert sum("switched off" in text for text in column(window, 6)) == 91
    assert not any("Contradiction" in text for text in rows(window.tabs.problems))
    user.type(window.tolerances.general, "0.4")
    user.wait()
    assert column(window, 1)[-1] == "Surface profile 0.4 | A | B | C"


def test_every_zone_of_a_rich_part_can_be_drawn(user):
    user.open(nist_qif("ftc_06"))
    user.step(user.window.tolerances)
    user.window.viewer.mesh_edges.setChecked(False)
    kinds = {(own.type, len(own.zones), len(own.faces)): row for row, own in enumerate(user.shown.part.tolerances)}
    for row in list(kinds.values())[::2]:
        click_row(user, row)
        is_simulated = column(user.window, 6)[row] == "yes"
        assert ("Zone&nbsp;drawn" in user.window.viewer.legend.text()) == is_simulated


def test_each_type_has_a_symbol_and_a_frame_has_its_compartments():
    from helpers.data import nist_part

    assert all(symbol_path(name).length() > 1 for name in ZONE_TYPES)
    profile = next(own for own in nist_part("ftc_08").tolerances if own.id == 4136)
    assert compartments(profile, profile.zones[0]) == [["0.381"], ["D"], ["H", "(M", "-", "J", "(M"]]
