"""How soon the window is up, how long its event loop stalls, and how long a pick takes. It needs a display."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace

import numpy as np
from helpers.data import nist_qif
from measuring import table, timed
from PySide6.QtCore import QEvent, QEventLoop, QPointF, Qt, QTimer
from PySide6.QtWidgets import QApplication

from qifvar_gui.study.examples import example_study
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.application import keep_responsive
from qifvar_gui.ui.state.scene import Drawing
from qifvar_gui.ui.window import Window

# Each ends its process as soon as its window has been painted.
OURS = """
import os
from PySide6.QtWidgets import QApplication
def shown(self):
    while not all(own.windowHandle().isExposed() for own in self.topLevelWidgets() if own.isVisible()):
        self.processEvents()
    self.processEvents()
    os._exit(0)
QApplication.exec = shown
"""
BARE = f"""{OURS}
from pyvistaqt import QtInteractor
application = QApplication([])
view = QtInteractor()
view.show()
application.exec()
"""
OURS += "from qifvar_gui.cli.main import main; main()"


class Watched(QApplication):
    """Adds up the time that goes into drawing."""

    drawing, _depth = 0.0, 0

    def drawn(self, work, *arguments):
        start, self._depth = time.perf_counter(), self._depth + 1
        result = work(*arguments)
        self._depth -= 1
        self.drawing += 0 if self._depth else time.perf_counter() - start
        return result

    def notify(self, receiver, event):
        if event.type() in (QEvent.Type.UpdateRequest, QEvent.Type.Paint, QEvent.Type.Expose):
            return self.drawn(super().notify, receiver, event)
        return super().notify(receiver, event)


def stalls(window, start):
    """The longest gaps between two ticks of a timer, in ms, until all work has ended: without and with drawing."""
    loop, timer, gaps = QEventLoop(), QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer), []
    last = [time.perf_counter(), application.drawing]

    def tick():
        whole = time.perf_counter() - last[0]
        gaps.append((whole - (application.drawing - last[1]), whole))
        last[:] = time.perf_counter(), application.drawing
        if not (any(lane.busy for lane in window.lanes) or window.running.active or window.viewer.is_due):
            loop.quit()

    timer.timeout.connect(tick)
    timer.start()
    start()
    loop.exec()
    timer.stop()
    own, whole = 1000 * np.array(gaps).T
    return whole.sum() / 1000, own.max(), int((own > 100).sum()), whole.max()


def fine_drawing(drawing, wanted):
    """Its triangles, quartered until there are so many."""
    corners, normals, faces = drawing.points[drawing.triangles], drawing.normals[drawing.triangles], drawing.faces
    pairs = np.array(
        [[(0, 0), (0, 1), (0, 2)], [(1, 1), (1, 2), (1, 0)], [(2, 2), (2, 0), (2, 1)], [(0, 1), (1, 2), (2, 0)]]
    )
    while len(faces) < wanted:
        count = min(len(faces), -(-(wanted - len(faces)) // 3))
        corners, normals = (
            np.vstack([own[count:], own[:count][:, pairs].mean(axis=3).reshape(-1, 3, 3)]) for own in (corners, normals)
        )
        faces = np.r_[faces[count:], np.repeat(faces[:count], 4)]
    none = np.full(3 * len(faces), -1)
    triangles = np.arange(len(none)).reshape(-1, 3)
    return Drawing(corners.reshape(-1, 3), normals.reshape(-1, 3), triangles, faces, none[::3], none, drawing.lines[:0])


def picks(window):
    from vtkmodules.vtkRenderingCore import vtkCellPicker

    viewer, session = window.viewer, window.session
    ((name, shown),) = session.scene.items()
    session.scene = {name: replace(shown, drawing=fine_drawing(shown.drawing, 500_000))}
    stalls(window, session.scene_changed.emit)
    spots = (0.5 + np.random.default_rng(1).uniform(-0.12, 0.12, (50, 2))) * viewer.plotter.size().toTuple()
    ours = [timed(lambda spot=spot: viewer.pick(QPointF(*spot))) for spot in spots]
    assert sum(hit is not None for hit, _ in ours) > 40
    plain = [timed(lambda spot=spot: vtkCellPicker().Pick(*spot, 0, viewer.plotter.renderer))[1] for spot in spots[:10]]
    click = stalls(window, lambda: viewer.pointer._on_click(QPointF(*spots[0]), False))[1]
    rows = [["qifvar", [own for _, own in ours]], ["VTK's cell picker", plain]]
    table(
        [f"Pick on {len(session.scene[name].drawing.faces):,} triangles", "Median, ms", "Longest, ms"],
        [[title, 1000 * np.median(own), 1000 * max(own)] for title, own in rows]
        + [["A click, until the face is coloured; drawing aside", click, ""]],
    )


with tempfile.TemporaryDirectory() as os.environ["QIFVAR_CONFIG"]:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    subprocess.run([sys.executable, "-c", OURS], check=True)  # the very first start compiles the source
    starts = {"qifvar": [], "A bare pyvistaqt view": []}
    for _ in range(9):  # in turn, as the machine's speed drifts
        for own, script in zip(starts.values(), (OURS, BARE), strict=True):
            own.append(timed(lambda script=script: subprocess.run([sys.executable, "-c", script], check=True))[1])
    table(["Until the window is up", "Median, s", "Longest, s"], [[k, np.median(v), max(v)] for k, v in starts.items()])

    application = Watched([])
    window = Window()
    dialogs.ask_to_save = lambda *_: dialogs.Button.Discard
    render = window.viewer.plotter.render
    vars(window.viewer.plotter)["render"] = lambda: application.drawn(render)
    window.show()
    keep_responsive()
    stalls(window, lambda: None)
    work = {
        "Wheel: load, mesh and map": lambda: window.session.open([example_study("wheel")]),
        "Wheel: run": window.start_run,
        "Box and disks: load and run": lambda: window.session.open([example_study("box-and-disks")], window.start_run),
        "FTC-06: load, mesh and map": lambda: window.session.open([nist_qif("ftc_06")]),
    }
    rows = [[title, *stalls(window, start)] for title, start in work.items()]
    table(["Work", "Seconds", "Longest stall, ms", "Over 100 ms", "Longest with drawing, ms"], rows)
    picks(window)
    window.close()
