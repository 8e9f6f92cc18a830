import subprocess
import sys

import numpy as np
import pytest
from helpers import solids
from helpers.data import FLANGE, nist_qif, tolerance
from helpers.user import LEFT, rows
from PySide6.QtCore import QPoint, Qt

import qifvar_gui
from qifvar_gui.qif.writer import write_qif
from qifvar_gui.study.study_file import read_study
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.application import choose_platform


def drawn_samples(window):
    figure = window.tabs.histograms.canvas.figure
    return [int(patch.get_data().values.sum()) for axes in (figure.axes if figure else ()) for patch in axes.patches]


def test_ctc_01_goes_through_the_whole_chain_by_clicks(user, tmp_path):
    window = user.window
    user.open(nist_qif("ctc_01"))
    part = user.shown.part
    top = window.tree.topLevelItem(0)
    assert [top.child(i).text(0) for i in (0, 1, 3, 4)] == [
        "Tolerances (14)",
        "Datums (3)",
        "Bodies (1)",
        "Faces (117)",
    ]
    assert user.shown.mapping.mapped == len(user.shown.mapping.skin)

    on_datum_a, on_end = (-250, 100, 0), (400, 0, -10)
    user.look_from((1, -1, 1))
    user.click_at(on_datum_a)
    assert window.selection.chosen.faces == (494,)
    assert rows(window.details.links) == ["Flatness 0.2", "Datum A"]
    red, green, blue = user.colour_at(on_datum_a)
    assert red > green > blue + 80

    user.click_tolerance(tolerance(part, "Perpendicularity"))
    assert window.selection.chosen.faces == (1249,)
    assert rows(window.details.links) == ["Face 1249, plane"]
    assert user.colour_at(on_datum_a)[2] > blue + 50
    user.click_tolerance(tolerance(part, "Angle"), tick=True)
    user.wait()
    assert user.shown.plan.reasons[1491] == "it is switched off"

    user.menu("Edit", "Clear")
    user.step(window.loads)
    assert not window.run_button.isEnabled()
    user.click(window.loads.hold)
    user.click_at(on_end)
    user.click(window.loads.load)
    user.click_at(on_datum_a)
    user.type(window.loads.editor.force.fields[2], "-20000")
    user.step(window.measures)
    user.click(window.measures.distance)
    user.click_at(on_end)
    user.look_from((-1, -1, 1))
    user.click_at((-400, 0, -10))
    assert user.study.loads[0].force == (0, 0, -20000)
    user.step(window.settings)
    user.type(window.settings.samples, "6")
    user.click(window.run_button)
    user.wait()
    user.until(lambda: drawn_samples(window) == [6, 6, 6])
    values = window.running.results.values
    assert list(values) == ["displacement", "stress", "distance"]
    assert values["distance"] == pytest.approx(800, abs=0.75)
    assert all(own.std() > 0 for own in values.values())

    user.will_choose(tmp_path / "ctc.toml")
    user.menu("File", "Save")
    again = qifvar_gui.run_study(tmp_path / "ctc.toml", samples=1)
    assert again.table[0] == pytest.approx(window.running.results.table[0], rel=1e-6)
    before = user.study
    user.open(tmp_path / "ctc.toml")
    assert user.study.with_part(before.parts[0].name, revision=None, anchors=()) == before
    assert user.study.parts[0].anchors
    assert window.running.results is None


def test_histograms_grow_and_stop_keeps_what_there_is(user, flange_study, tmp_path):
    window = user.window
    user.open(flange_study)
    user.step(window.settings)
    user.type(window.settings.samples, "5000")
    user.click(window.run_button)
    user.until(lambda: bool(drawn_samples(window)))
    first = drawn_samples(window)[0]
    user.until(lambda: drawn_samples(window)[0] > first)
    assert not window.run_button.isEnabled()
    user.click(window.stop_button)
    user.wait()
    assert first < window.running.results.samples == window.bar.progress.value() < 5000
    user.will_choose(tmp_path / "results")
    user.menu("File", "Report and export", "Results folder")
    user.wait()
    assert (qifvar_gui.open_results(tmp_path / "results").table == window.running.results.table).all()

    assert not window.tabs.outdated.isVisible()
    user.click_tolerance(tolerance(user.shown.part, "Diameter 9"), tick=True)
    assert window.tabs.outdated.isVisible()
    user.menu("Edit", "Undo")
    assert not window.tabs.outdated.isVisible()
    user.click(window.run_button)  # and the window closes during the run


def test_a_bad_file_is_explained_and_the_open_study_stays(user, flange_study, tmp_path):
    user.open(flange_study)
    before, scene = user.study, user.window.session.scene
    files = {
        "missing.qif": (None, "does not exist"),
        "empty.qif": ("", "is empty"),
        "cut.qif": (FLANGE.read_text()[:9000], "cut off"),
        "<b>bank.qif": ("!Type:Bank\nD1/1/2020\n^", "Quicken"),
        "page.qif": ("<html/>", "not a QIF file"),
        "lost.toml": (flange_study.read_text(), "flange.qif: the file does not exist"),
    }
    for name, (content, cause) in files.items():
        if content is not None:
            (tmp_path / name).write_text(content)
        user.open(tmp_path / name)
        (message,) = user.messages()
        assert cause in message
        assert (user.study, user.window.session.path) == (before, flange_study)
        assert user.window.session.scene is scene


def test_picking_a_thin_plate_from_both_sides_and_not_by_a_drag(user, tmp_path):
    write_qif(tmp_path / "sheet.qif", solids.part(solids.box(100, 100, 3)))
    user.open(tmp_path / "sheet.qif")
    selection, plotter = user.window.selection, user.window.viewer.plotter
    for side in (1, -1):
        user.look_from((0, 0, side))
        user.click_at((40, 40, 1.5), Qt.KeyboardModifier.ControlModifier)
        face = user.shown.part.faces[selection.chosen.faces[-1]]
        assert face.normal_near(face.centre) == pytest.approx([0, 0, side])
    user.qtbot.mousePress(plotter, LEFT, pos=user.pixel((40, 40, 0)))
    user.qtbot.mouseRelease(plotter, LEFT, pos=user.pixel((40, 40, 0)) + QPoint(30, 0))
    assert len(selection.chosen.faces) == 2
    user.qtbot.mouseClick(plotter, LEFT, pos=QPoint(plotter.width() - 5, 5))
    assert not selection.chosen.faces


def test_a_wrong_value_is_refused_and_unsaved_work_is_not_lost(user, flange_study, monkeypatch):
    window = user.window
    user.open(flange_study)
    for text, cause in (("0.7", "less than 0.5"), ("soft", "not a number"), ("1,250", "could mean")):
        user.type(window.parts.material.poisson, text)
        assert cause in user.messages()[0]
        assert window.parts.material.poisson.text() == "0.3"
    user.type(window.parts.material.poisson, "0,25")
    monkeypatch.setattr(dialogs, "ask_to_save", lambda *_: dialogs.Button.Cancel)
    assert not window.close()
    monkeypatch.setattr(dialogs, "ask_to_save", lambda *_: dialogs.Button.Save)
    user.open(FLANGE)
    assert read_study(flange_study).parts[0].material.poisson_ratio == 0.25


def test_a_saved_example_gets_its_own_files(user, tmp_path):
    user.open(FLANGE.with_name("study.toml"))
    user.will_choose(tmp_path / "mine.toml")
    user.menu("File", "Save")
    assert read_study(tmp_path / "mine.toml").parts[0].file.read_bytes() == FLANGE.read_bytes()
    assert 'file = "flange.qif"' in (tmp_path / "mine.toml").read_text()


def test_the_exports_of_the_window_are_those_of_the_command_line(user, flange_study, tmp_path):
    from qifvar_gui.decks.formats import read_mesh

    user.open(flange_study)
    user.step(user.window.settings)
    user.type(user.window.settings.samples, "2")
    for text, name in (("Export the mesh", "mesh.vtu"), ("Export the mapping", "skin.vtu")):
        user.will_choose(tmp_path / name)
        user.menu("File", text)
        user.wait()
    user.will_choose(tmp_path / "a")
    user.menu("File", "Export deviated", ".vtu")
    user.wait()
    qifvar_gui.sample_meshes(FLANGE, tmp_path / "b", samples=2, mesh=tmp_path / "mesh.vtu")
    ours, theirs = (read_mesh(tmp_path / folder / "sample_0001.vtu").points for folder in "ab")
    assert np.abs(ours - theirs).max() < 1e-9
    assert read_mesh(tmp_path / "skin.vtu").element_count == len(user.shown.mapping.skin)


def test_the_application_ends_cleanly_in_the_middle_of_the_demo(user):
    script = """
import os, signal, sys
from qifvar_gui.ui.state.running import Running
receive = Running._receive
Running._receive = lambda self, message: (receive(self, message), os.kill(os.getpid(), signal.SIGTERM))
from qifvar_gui.cli.main import main
sys.argv = ["qifvar", "demo", "flange"]
main()
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=400, check=False)
    assert result.returncode == 0, result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="Wayland is Linux's")
def test_under_wayland_the_x_platform_is_chosen_unless_the_user_has_chosen():
    plain, own = {"WAYLAND_DISPLAY": "wayland-0"}, {"WAYLAND_DISPLAY": "wayland-0", "QT_QPA_PLATFORM": "wayland"}
    choose_platform(plain)
    choose_platform(own)
    assert (plain["QT_QPA_PLATFORM"], own["QT_QPA_PLATFORM"]) == ("xcb", "wayland")
