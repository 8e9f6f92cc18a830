"""Starting the application."""

import gc
import os
import signal
import subprocess
import sys
import traceback
from collections.abc import MutableMapping
from importlib import import_module
from pathlib import Path
from types import TracebackType

from qifvar_gui.children import child_command
from qifvar_gui.errors import InputError

NO_OPENGL = (
    "The 3D view needs OpenGL 3.2, which this display does not offer. Update the graphics driver. On Linux, install "
    "Mesa (libgl1-mesa-dri) and start with LIBGL_ALWAYS_SOFTWARE=1; on a remote desktop, switch on its OpenGL support. "
    "`qifvar run STUDY` needs no window."
)


def choose_platform(environment: MutableMapping[str, str]) -> None:
    """VTK draws into an X window, and dies on Qt's Wayland platform. A user's own choice is kept."""
    if sys.platform == "linux" and environment.get("WAYLAND_DISPLAY"):
        environment.setdefault("QT_QPA_PLATFORM", "xcb")
    environment["QT_API"] = "pyside6"


def _check_display(probe: "subprocess.Popen[str]") -> None:
    """Qt aborts the whole process if it cannot reach the display, and so may a graphics driver. A child tries first."""
    said, complaints = probe.communicate()
    if "display" not in said:
        cause = next(iter(complaints.strip().splitlines()), "Qt did not start")
        raise InputError(f"The window cannot open ({cause}). Check DISPLAY; installer/start.py adds missing libraries.")
    if probe.returncode:
        if not sys.stderr.isatty() and os.environ.get("QT_QPA_PLATFORM") != "offscreen":  # started from a menu
            from PySide6.QtWidgets import QApplication, QMessageBox

            application = QApplication(["qifvar"])
            QMessageBox.critical(application.activeWindow(), "qifvar", NO_OPENGL)
        raise InputError(NO_OPENGL)


def keep_responsive() -> None:
    """Workers hand the interpreter back sooner, and the collector no longer walks through all that was imported.

    A full collection holds up all threads, for 0.1 s once the libraries that are imported late are there.
    """
    imported = len(sys.modules)

    def spare_imports(phase: str, facts: dict[str, int]) -> None:
        nonlocal imported
        if phase == "start" and facts["generation"] == 2 and len(sys.modules) > imported + 20:
            imported = len(sys.modules)
            gc.freeze()

    sys.setswitchinterval(0.0005)
    gc.freeze()
    gc.callbacks.append(spare_imports)
    gc.enable()


def launch(files: list[Path], run: bool = False) -> int:
    choose_platform(os.environ)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    probe = subprocess.Popen(child_command("ui.probe"), text=True, **pipes)  # type: ignore[call-overload]
    gc.disable()
    # Once PySide is loaded, it reads the source of each module that is imported.
    for name in ("pyvista.plotting", "qifvar_gui.study.jobs"):
        import_module(name)
    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication

    from qifvar_gui.ui.dialogs import show_error
    from qifvar_gui.ui.window import Window

    _check_display(probe)
    application = QApplication(["qifvar"])
    window = Window()
    keep_responsive()

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        details = "".join(traceback.format_exception(kind, error, trace))
        print(details, file=sys.stderr)
        show_error(window, f"Unexpected error: {error}. Your study is unchanged.", details)

    sys.excepthook = report
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: window.close())
    # Python sees a signal only while it runs.
    heartbeat = QTimer(interval=200)
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start()
    window.show()
    if files:
        window.session.open(files, then=window.start_run if run else None)
    return application.exec()
