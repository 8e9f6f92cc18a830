import pytest
from helpers import revisions as r
from helpers.user import CTRL, LEFT, cut_off
from PySide6.QtCore import QPoint

from qifvar_gui.qif.reader import read_qif
from qifvar_gui.study.study_file import read_study
from qifvar_gui.ui.state.selection import Chosen


def callouts(user):
    user.wait()
    return [own.callout for own in user.shown.part.tolerances]


def test_a_bare_step_solid_is_toleranced_by_clicks_and_exported(user, tmp_path):
    window, drafting = user.window, user.window.tolerances.drafting
    editor = drafting.editor
    user.open(r.save(tmp_path / "bare.step", r.flange()))
    user.step(window.tolerances)
    user.look_from((-1, -1, -1))
    for point in (r.BASE, r.WEB):
        user.click(drafting.add_datum)
        user.click_at(point)
        user.wait()
    user.look_from((-1, 0, 1.5))
    user.click_at(r.HOLE)
    user.click_at(r.OTHER_HOLE, CTRL)
    user.click(drafting.add)
    assert editor.kind.findText("Flatness") < 0
    user.select(editor.kind, "Position")
    user.type(editor.width, "0,25")
    user.select(editor.modifier, "Maximum (M)")
    assert editor.preview.text() == "Position Ø0.25 (M) | A | B"
    assert not cut_off(window)
    user.click(editor.apply)
    assert callouts(user) == ["Position Ø0.25 (M) | A | B"]
    assert "incomplete datum frame" in window.tabs.drawing_check.rows[0][1]

    user.click_at(r.HOLE)
    user.click(drafting.add)
    user.type(editor.lower, "0.2")
    assert not editor.apply.isEnabled()
    user.type(editor.fit, "H7")
    user.click(editor.apply)
    assert callouts(user)[1] == "Diameter 8 H7"

    user.click_tolerance(user.shown.part.tolerances[0])
    user.click(drafting.change)
    user.type(editor.second, "0.1")
    user.click(editor.apply)
    assert callouts(user)[0] == "Position Ø0.25 (M) | A | B; Ø0.1 (M) | A"
    user.click_row(Chosen("Flange", user.shown.part.datums[0].faces, datum="A"))
    user.click(drafting.delete)
    assert "Datum A is used by" in user.messages()[0]
    user.click_tolerance(user.shown.part.tolerances[1])
    user.click(drafting.delete)
    assert len(callouts(user)) == 1
    user.menu("Edit", "Undo")
    user.will_choose(tmp_path / "out.qif")
    user.menu("File", "Export QIF")
    assert callouts(user) == [own.callout for own in read_qif(tmp_path / "out.qif").parts[0].tolerances]


def test_a_changed_file_is_noticed_and_relinked(user, tmp_path):
    window = user.window
    user.open(study := r.flange_study(tmp_path))
    window.start_run()
    user.wait()
    r.save(tmp_path / "flange.qif", new := r.flange(cut_out=True, hole=(42, 15), pads=(65,)))
    user.until(lambda: not window.run_action.isEnabled())
    user.wait()
    assert "flange.qif has changed" in window.guidance.obstacles[0].text
    assert window.running.outdated
    user.step(window.parts)
    user.click(window.parts.relink)
    user.wait()
    dialog = window.revising.dialog
    assert sorted(row[0] for row in dialog.table.rows[:2]) == ["lost", "proposed"]
    assert not dialog.apply.isEnabled()
    user.click(dialog.confirm_all)
    dialog.table.selectRow([own.status for own in dialog.links].index("lost"))
    user.click(dialog.pick)
    plotter = dialog.views.plotter
    (renderer := plotter.renderers[1]).SetWorldPoint(*r.OTHER_PAD, 1)
    renderer.WorldToDisplay()
    x, y, _ = renderer.GetDisplayPoint()
    user.qtbot.mouseClick(plotter, LEFT, pos=QPoint(int(x), plotter.height() - int(y)))
    user.click(dialog.apply)
    assert len(callouts(user)) == 4
    assert [own.id for own in user.study.measures[0].faces] == r.faces_at(new, r.OTHER_PAD)
    window.start_run()
    user.wait()
    assert window.running.results.values["height"].mean() == pytest.approx(5, abs=0.05)
    user.menu("File", "Save")
    assert len(read_study(study).parts[0].anchors) >= 7
    user.menu("Edit", "Undo")
    user.wait()
    assert not window.run_action.isEnabled()
