"""From an empty window to results, and the guidance on the way."""

import numpy as np
import pytest
from helpers.data import FLANGE, nist_qif
from helpers.tutorial import build_wheel
from helpers.user import LEFT, cut_off, rows
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent

import qifvar_gui
from qifvar_gui.study.examples import SUMMARIES, example_names, example_study


def marks(window):
    return [kind for kind, _ in window.guidance.marks.values()]


def test_the_wheel_is_built_in_forty_actions_on_a_small_screen_and_gives_the_examples_results(user):
    window, screen = user.window, (1366, 768 - 70)  # less a title bar and a task bar
    window.resize(*screen)

    def check(step):
        user.settle()
        assert (window.size().toTuple(), cut_off(window)) == (screen, []), step

    build_wheel(user, check)
    user.until(lambda: bool(window.running.results and window.running.results.samples))
    check("running")
    user.click(window.stop_button)
    assert user.actions <= 40
    user.wait()
    ours, example = window.running.results.values, qifvar_gui.run_study(example_study("wheel"), samples=2).values
    assert ours["tilt"][:2] == pytest.approx(example["tilt"], abs=1e-4)
    assert ours["stress"][:2] == pytest.approx(example["stress"], rel=1e-3, nan_ok=True)
    assert np.isfinite(example["stress"]).any()
    assert np.ptp(example["tilt"]) > 0.01
    for panel in window.panels:
        user.step(panel)
        check(panel.title)


def test_run_says_why_it_is_disabled_and_the_marks_follow_the_work(user):
    window = user.window
    assert window.start_page.isVisible()
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(FLANGE))])
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.MoveAction, data, LEFT, Qt.KeyboardModifier.NoModifier))
    user.wait()
    assert marks(window) == ["done", "done", "done", "optional", "optional", "to do", "to do", "to do"]
    assert (window.run_button.isEnabled(), window.bar.why.text()) == (False, "Cannot run: no measure")
    user.click(window.bar.why)
    assert window.panel is window.measures
    user.click(window.measures.stress)
    assert window.bar.why.text() == "Cannot run: Flange is not held"
    user.click_entry(window.tabs.problems, "Flange has no load")
    assert (window.panel, marks(window)[4:6]) == (window.loads, ["to do", "done"])
    user.right_click((0, 0, 25), "Hold")
    user.click(window.loads.gravity)
    assert (window.run_button.isEnabled(), window.bar.why.isVisible(), marks(window)[4]) == (True, False, "done")


def test_a_note_on_ftc_06_leads_to_its_tolerance_and_a_rigid_study_runs_by_clicks(user):
    window = user.window
    user.will_choose(nist_qif("ftc_06"))
    user.click(window.start_page.open)
    user.until(lambda: bool(window.session.scene))
    user.click(window.stop_button)  # a rigid run needs no mesh
    user.wait()
    text = next(own for own in rows(window.tabs.problems) if "is not simulated" in own)
    user.click_entry(window.tabs.problems, text)
    assert (window.panel, marks(window)[2]) == (window.tolerances, "warning")
    assert f"Tolerance {window.selection.chosen.tolerance} " in text
    assert window.tolerances.reason.text().startswith("Not simulated")

    user.menu("Edit", "Clear")
    user.step(window.measures)
    user.click(window.measures.distance)
    low, high = user.shown.part.bounds
    for side, x in ((1, high[0]), (-1, low[0])):
        user.look_from((side, 0, 0))
        user.click_at((x, low[1] + 5, (low[2] + high[2]) / 2))
    user.click(window.run_button)
    user.wait()
    widths = window.running.results.values["distance"]  # drawn as 12 ±0.01 inches
    assert 304.8 - 0.254 <= widths.min() < 304.7 < 304.9 < widths.max() <= 304.8 + 0.254


def test_the_start_page_lists_all_examples_and_what_was_saved(user, tmp_path):
    window, page = user.window, user.window.start_page

    def click(tree, row):
        user.qtbot.mouseClick(tree.viewport(), LEFT, pos=tree.visualItemRect(tree.topLevelItem(row)).center())
        user.wait()

    assert sorted(SUMMARIES) == example_names()
    click(page.examples, list(SUMMARIES).index("two-pins"))
    user.will_choose(tmp_path / "<b>mine.toml")
    user.menu("File", "Save")
    user.menu("File", "Close")
    assert (page.isVisible(), window.tree.isVisible(), user.study.parts) == (True, False, ())
    click(page.recent, 0)
    assert (window.session.path.name, window.tree.isVisible()) == ("<b>mine.toml", True)

    user.step(window.measures)
    user.qtbot.keyClick(window, Qt.Key.Key_F1)
    assert window.manual.isVisible()
    assert window.manual.browser.textCursor().block().text() == "Measures"
    assert not window.windowIcon().pixmap(16).isNull()
