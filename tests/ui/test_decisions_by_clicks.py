"""From a histogram to other tolerances, with the mouse."""

import re

import numpy as np
import pytest
from helpers.stacks import stack, stored
from helpers.user import LEFT, cut_off
from PySide6.QtCore import Qt

import qifvar_gui


def page(user, own):
    pages = user.window.results.pages
    user.qtbot.mouseClick(pages.tabBar(), LEFT, pos=pages.tabBar().tabRect(pages.indexOf(own)).center())
    user.wait()
    assert cut_off(user.window) == []


def test_a_contributor_is_found_moved_tightened_and_compared(user, tmp_path):
    window, results, viewer = user.window, user.window.results, user.window.viewer
    window.resize(1366, 698)
    user.open(qifvar_gui.copy_example("box-and-disks", tmp_path))
    window.session.edit("Fewer", lambda study: study.changed(samples=3000))
    user.click(window.run_button)
    user.wait()
    page(user, results.causes)
    share, name = results.causes.table.rows[0]
    assert (float(share[:-2]), name[:30]) == (pytest.approx(89.6, abs=1), "Box: Distance between 80 ±0.5 ")
    user.click(results.causes.coloured)
    user.look_from((1, 0.2, 0.1))
    shapes = user.film(lambda: viewer.parts["Box"].points.tobytes())
    user.click_plot(window.tabs.contributors, 0, 40, 0)
    user.wait()
    assert len(window.selection.chosen.faces) == 2
    user.until(lambda: len(set(shapes)) > 4)
    assert viewer.overlay.scale.title == "Share of the variance"

    page(user, results.worst)
    user.click(results.worst.search)
    user.wait()
    assert results.worst.table.rows[0] == ["Search", "0.490875 mm", "2.05237 mm"]
    assert "inner bound" in results.worst.note.text()
    user.click(results.worst.highest)
    user.wait()
    assert viewer.overlay.labels[0][1] == "gap 2.0524 mm"

    page(user, results.what_if)
    before = window.running.results.table.std()
    user.qtbot.keyClick(results.what_if.slider, Qt.Key.Key_Home)
    user.wait()
    sigma = float(re.search(r"σ (\S+)", window.tabs.histograms.canvas.figure.axes[0].get_title())[1])
    assert sigma == pytest.approx(before * np.sqrt(0.896 / 16 + 0.104), rel=0.03)
    trial = window.analysing.trial.table
    user.click(results.what_if.apply)
    user.wait()
    assert window.running.outdated
    assert any("80 ±0.125" in item.text(0) for item in window.tree.rows.values())
    user.click(window.run_button)
    user.wait()
    assert window.running.results.table == pytest.approx(trial, abs=1e-9)
    window.tabs.setCurrentWidget(window.tabs.comparison)
    sigmas = next(row for row in window.tabs.comparison.table.rows if row[1] == "σ")
    assert (sigmas[2], sigmas[4]) == (f"{before:.3g} mm", f"{sigma:.3g} mm")


def test_stored_results_are_opened_allocated_in_one_edit_and_reported(user, bench, tmp_path):
    window, results = user.window, user.window.results
    window.resize(1366, 698)
    names, limits = ["<script>", "=1+1"], {"lower": 59.9, "upper": 60.1}
    user.will_choose(stored(stack(bench, [0.1, 0.1], "a + b", names, limits=limits, samples=200)))
    user.menu("File", "Open results")
    user.wait()
    user.step(results)
    page(user, results.allocation)
    user.type(results.allocation.required, "90")
    user.click(next(iter(window.tabs.costs.rows.values()))[0])
    user.wait()
    assert not window.running.outdated
    user.click(results.allocation.start)
    user.wait()
    ((_, width, name),) = results.allocation.table.rows
    assert (float(width[:-3]), name[:6]) == (pytest.approx(0.08, rel=0.1), "=1+1: ")
    assert window.tabs.costs.table.item(0, 0).text().startswith("<script>: ")
    assert "independent run of" in results.allocation.note.text()

    for ending in ("PDF", "HTML"):
        user.will_choose(tmp_path / f"report.{ending.lower()}")
        user.menu("File", "Report and export", f"Report as {ending}")
        user.wait()
    assert "&lt;script&gt;: Distance" in (tmp_path / "report.html").read_text()
    pdf = (tmp_path / "report.pdf").read_bytes()
    assert (pdf.count(b"/Type /Page\n") >= 5, pdf.count(b"/Subtype /Image") >= 7) == (True, True)

    before = user.study
    user.click(results.allocation.apply)
    assert user.study.parts[1].tolerances[0].width == float(width[:-3])
    user.menu("Edit", "Undo")
    assert user.study == before
