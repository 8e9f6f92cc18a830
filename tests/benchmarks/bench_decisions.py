"""A what-if and an allocation on the rigid wheel, beside running it anew. It needs a display."""

import os
import tempfile
import time

import numpy as np
from measuring import table, timed
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from qifvar_gui.analysis.allocation import allocate
from qifvar_gui.analysis.what_if import really_run
from qifvar_gui.errors import quiet
from qifvar_gui.study.examples import example_study
from qifvar_gui.study.study_file import read_study
from qifvar_gui.ui.application import keep_responsive
from qifvar_gui.ui.window import Window


def until(done):
    loop, timer = QEventLoop(), QTimer(interval=2)
    timer.timeout.connect(lambda: done() and loop.quit())
    timer.start()
    loop.exec()
    timer.stop()


def idle():
    return not (any(lane.busy for lane in window.lanes) or window.running.active or window.viewer.is_due)


def dragged(knob, share):
    """Seconds until the samples are there, and until their histograms are."""
    before, start = analysing.trial, time.perf_counter()
    analysing.try_widths({knob: share * knob.width})
    until(lambda: analysing.trial is not before)
    sampled, figure = time.perf_counter() - start, window.tabs.histograms.canvas.figure
    until(lambda: window.tabs.histograms.canvas.figure is not figure)
    drawn = time.perf_counter() - start
    until(idle)
    return sampled, drawn


with tempfile.TemporaryDirectory() as os.environ["QIFVAR_CONFIG"]:
    application, window = QApplication([]), Window()
    keep_responsive()
    window.show()
    wheel, analysing = read_study(example_study("wheel")), window.analysing
    wheel = wheel.changed(solver="rigid", samples=5000, measures=[wheel.measures[0].changed(lower=89.5, upper=90.5)])
    window.session.restore(lambda: wheel, None, window.start_run)
    until(idle)
    window.results.pages.setCurrentWidget(window.results.what_if)
    until(idle)
    model = analysing.what_if
    dragged(model.knobs[0], 0.9)
    sampled, drawn = np.array([dragged(knob, 0.7) for knob in model.knobs]).T
    anew = timed(lambda: really_run(model.experiment, {model.knobs[0]: 0.1}, 5000, None, quiet), 3)[1]
    table(
        [f"5,000 samples, for each of {len(model.knobs)} tolerances", "Median, s", "Longest, s"],
        [
            ["Sampled", np.median(sampled), sampled.max()],
            ["And drawn", np.median(drawn), drawn.max()],
            ["A new run", anew, ""],
        ],
    )
    found, seconds = timed(lambda: allocate(model, wheel, quiet))
    print(f"Allocation: {seconds:.0f} s. {found.summary}")
    window.close()
