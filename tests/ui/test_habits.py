"""Live results, units, themes, recovery and the end of the process."""

import os
import subprocess
import sys

import numpy as np
import pytest
from helpers.data import ROOT
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QMessageBox

import qifvar_gui
from qifvar_gui.study.study_file import read_study, write_study
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.state.recovery import abandoned_drafts
from qifvar_gui.ui.theme import is_dark
from qifvar_gui.ui.window import Window


@pytest.fixture
def disks(user, tmp_path):
    path = qifvar_gui.copy_example("box-and-disks", tmp_path / "disks")
    user.open(path)
    return path


def run(user, samples):
    user.step(user.window.settings)
    user.type(user.window.settings.samples, str(samples))
    user.click(user.window.run_button)


def figures(window):
    return {name: value for name, value, _ in window.results.figures.table.rows}


def python(script, *arguments, **environment):
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")} | environment
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=400, check=False, env=environment)


def test_a_run_is_paused_stopped_and_continued_to_the_samples_of_an_unbroken_one(user, disks):
    window, running = user.window, user.window.running
    run(user, 5_000_000)
    user.until(lambda: "left" in window.bar.progress.text())
    user.click(window.pause_button)
    held = -1
    while held != running.results.samples:  # the batch that is under way still ends
        held = running.results.samples
        user.qtbot.wait(1000)
    assert (running.active, window.pause_button.text()) == (True, "Go on")
    user.click(window.pause_button)
    user.until(lambda: running.results.samples > held)
    user.click(window.pause_button)
    user.click(window.stop_button)
    user.wait()

    run(user, 300)
    user.wait()
    user.click(window.results.more)
    user.wait()
    assert (user.study.samples, running.outdated) == (600, False)
    assert running.results.table == pytest.approx(qifvar_gui.run_study(disks, samples=600).table, abs=1e-9)
    window.tabs.setCurrentWidget(window.tabs.convergence)
    user.wait()
    assert window.tabs.convergence.canvas.figure.axes[0].lines[0].get_ydata()[-1] == pytest.approx(
        running.results.table.mean()
    )


def test_a_latin_hypercube_is_made_anew_for_more_samples(user, disks):
    user.step(user.window.tolerances)
    user.select(user.window.tolerances.design, "Latin hypercube")
    run(user, 50)
    user.wait()
    user.click(user.window.results.more)
    user.wait()
    user.menu("File", "Save")
    assert user.window.running.results.table == pytest.approx(qifvar_gui.run_study(disks).table, abs=1e-9)


def test_inches_change_what_is_shown_and_typed_but_not_the_study_and_limits_need_no_new_run(user, disks):
    window = user.window
    run(user, 2000)
    user.wait()
    gaps = window.running.results.values["gap"]
    user.menu("View", "Lengths", "Inches")
    user.step(window.measures)
    user.type(window.measures.editor.lower_limit, "0,04")
    user.type(window.measures.editor.upper_limit, "1.5 mm")
    assert (user.study.measures[0].lower, user.study.measures[0].upper) == (1.016, 1.5)
    assert window.measures.editor.upper_limit.text() == "0.0590551"
    assert not window.running.outdated
    user.step(window.results)
    user.wait()
    shown = figures(window)
    mean, unit = shown["Mean"].split()
    assert (float(mean), unit) == (pytest.approx(gaps.mean() / 25.4, abs=1e-5), "in")
    assert float(shown["Cpk"].split()[0]) == pytest.approx((1.5 - gaps.mean()) / 3 / gaps.std(), abs=0.01)
    assert shown["Yield"] == f"{100 * np.mean((gaps >= 1.016) & (gaps <= 1.5)):.5g} %"
    assert "gap (in)" in window.tabs.histograms.canvas.figure.axes[0].get_title()
    assert any("3.14961 ±0.01969" in item.text(0) for item in window.tree.rows.values())  # 80 ±0.5

    user.step(window.parts)
    user.type(window.parts.shift.fields[1], "2")
    assert user.study.parts[0].shift == (0, 50.8, 0)
    assert (window.tabs.histograms.canvas.outdated, window.guidance.marks["results"][0]) == (True, "warning")


def test_a_part_is_renamed_with_all_that_names_it(user, disks):
    user.click_part("Disk 1")
    user.type(user.window.parts.name, "Box")
    assert "two parts are named 'Box'" in user.messages()[0]
    user.click_part("Disk 1")
    user.type(user.window.parts.name, "<i>Roller")
    user.wait()
    assert (user.study.steps[0].part, user.study.steps[1].mates[1].to_part) == ("<i>Roller", "<i>Roller")
    assert user.window.run_button.isEnabled()


def test_theme_and_layout_are_remembered(user, disks):
    window = user.window
    user.menu("View", "Theme", "Dark")
    assert is_dark()
    assert user.colour_at((75, 0, 100)).max() < 90
    window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, window.docks.all[0])
    window.docks.remember()
    second = Window()
    second.show()
    second.session.open([disks])
    user.until(second.tree.isVisible)
    assert (second.dockWidgetArea(second.docks.all[0]), is_dark()) == (Qt.DockWidgetArea.RightDockWidgetArea, True)
    assert second.close()
    second.deleteLater()


def test_edits_are_recovered_after_a_kill(user, tmp_path):
    path = qifvar_gui.copy_example("two-pins", tmp_path / "pins")
    script = """
import os, signal, sys
from pathlib import Path
from PySide6.QtWidgets import QApplication
from qifvar_gui.ui.state.recovery import Autosave
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.session import Session
application = QApplication([])
autosave = Autosave(session := Session(application), Running(session))
def edit():
    session.lane.cancel()
    session.edit("Seed", lambda study: study.changed(seed=77))
    autosave.lane.changed.connect(lambda: autosave.lane.busy or os.kill(os.getpid(), signal.SIGKILL))
session.open([Path(sys.argv[1])], then=edit)
application.exec()
"""
    assert python(script, path).returncode == -9
    page = user.window.start_page
    page.refresh()
    assert "unsaved edits to Two pins" in page.lost.text()
    user.click(page.recover)
    user.wait()
    assert (user.study, user.window.windowTitle()) == (read_study(path).changed(seed=77), "study.toml * – qifvar")
    assert abandoned_drafts() == []  # this window's own is not abandoned
    assert len(list((tmp_path / "config" / "recovery").glob("*.json"))) == 1
    user.menu("File", "Save")
    user.wait()
    assert (read_study(path).seed, list((tmp_path / "config" / "recovery").glob("*.json"))) == (77, [])


def test_a_run_goes_on_after_a_kill_to_the_same_table(user, tmp_path, monkeypatch):
    path = qifvar_gui.copy_example("two-pins", tmp_path / "pins")
    write_study(path, read_study(path).changed(samples=12_000))
    script = """
import os, signal, sys
from pathlib import Path
from PySide6.QtWidgets import QApplication
from qifvar_gui.ui.state.recovery import Autosave
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.session import Session
application = QApplication([])
autosave = Autosave(session := Session(application), running := Running(session))
def crash():
    if running.results is not None and running.results.samples:
        running.pause(True)
        session.draft.exists() and os.kill(os.getpid(), signal.SIGKILL)
running.results_changed.connect(crash)
autosave.lane.changed.connect(crash)
session.open([Path(sys.argv[1])], then=running.start)
application.exec()
"""
    assert python(script, path).returncode == -9
    page, running = user.window.start_page, user.window.running
    page.refresh()
    assert "a run of Two pins" in page.lost.text()
    user.click(page.recover)
    user.wait()
    assert 0 < running.results.samples < 12_000
    assert user.window.panel is user.window.results
    assert any("unfinished" in own.text for own in user.window.guidance.problems)

    asked, recovered = [], running.results
    recovered.sample_seconds = 100
    monkeypatch.setattr(dialogs, "ask_to_save", lambda _, question: asked.append(question) or dialogs.Button.Cancel)
    user.click(user.window.run_button)
    assert "press Run more" in asked[0] and running.results is recovered and not running.active
    user.menu("Study", "Run more")
    user.wait()
    assert not any("unfinished" in own.text for own in user.window.guidance.problems)
    assert np.array_equal(running.results.table, qifvar_gui.run_study(path).table, equal_nan=True)


def test_an_unexpected_error_gives_a_report_to_copy_and_the_study_survives(user, disks, monkeypatch):
    before = user.study
    with monkeypatch.context() as patch:
        patch.setattr("qifvar_gui.study.runner.Run.batch", lambda *_, **__: 1 / 0)
        user.click(user.window.run_button)
        user.wait()
    (box,) = user.window.findChildren(QMessageBox)
    user.click(next(own for own in box.buttons() if own.text() == "Copy the report"))
    assert all(word in QApplication.clipboard().text() for word in ("qifvar 0.", "ZeroDivisionError", "runner.py"))
    assert user.study == before
    user.click(user.window.run_button)
    user.wait()
    assert user.window.running.results.samples == before.samples


def test_without_opengl_the_user_is_told_what_to_do(user):
    script = """
from PySide6.QtWidgets import QMessageBox
QMessageBox.critical = lambda parent, title, text: print(text)
from qifvar_gui.cli.main import main
main()
"""
    result = python(script, QT_XCB_GL_INTEGRATION="none")
    assert result.returncode == 2, result.stderr
    assert "needs OpenGL 3.2" in result.stdout
    assert "LIBGL_ALWAYS_SOFTWARE" in result.stderr


def test_rounds_of_open_run_and_close_leak_no_thread_child_process_or_vtk_object(user):
    """The benchmark `long` runs this with twenty."""
    rounds = int(os.environ.get("QIFVAR_TEST_ROUNDS", "5"))
    result = python(f"from helpers.rounds import main; main({rounds})")
    assert result.returncode == 0, result.stderr
    assert "Traceback" not in result.stderr
    counts = [line.split() for line in result.stdout.splitlines()]
    assert len(counts) == rounds
    threads, children, objects, widgets = np.array(counts, int).T
    assert threads[3:].max() <= threads[2]  # libraries start their pools on first use
    assert not children.any()
    assert not objects.any()
    assert not widgets.any()
