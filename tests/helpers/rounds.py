"""Opens a window, runs a study and closes it, twenty times. Prints what is left after each round."""

import gc
from pathlib import Path

from PySide6.QtCore import QEvent, QEventLoop, QTimer
from PySide6.QtWidgets import QApplication
from vtkmodules.vtkCommonCore import vtkObjectBase

from qifvar_gui.study.examples import example_study
from qifvar_gui.ui.window import Window


def wait():
    loop = QEventLoop()
    QTimer.singleShot(10, loop.quit)
    loop.exec()


def one_round(number):
    """Every other window is closed in the middle of its run."""
    window = Window()
    window.show()
    window.session.open([example_study("flange" if number == 0 else "two-pins")], then=window.start_run)
    while not (window.running.results and window.running.results.samples):
        wait()
    while number % 2 and window.running.active:
        wait()
    assert window.close()
    window.deleteLater()


def vtk_objects():
    return sum(issubclass(type(own), vtkObjectBase) for own in gc.get_objects())


def main(count):
    application = QApplication([])
    gc.freeze()  # what the imports have made is not counted
    for number in range(count):
        one_round(number)
        for _ in range(2):
            wait()
            application.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            gc.collect()
        tasks = list(Path("/proc/self/task").iterdir())
        children = sum(len((own / "children").read_text().split()) for own in tasks)
        print(len(tasks), children, vtk_objects(), len(application.allWidgets()), flush=True)
