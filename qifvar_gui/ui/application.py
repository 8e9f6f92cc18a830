"""Starting the application."""

import os
import signal
import subprocess
import sys
import traceback
from collections.abc import MutableMapping
from pathlib import Path
from types import TracebackType

from qifvar_gui.errors import InputError


def choose_platform(environment: MutableMapping[str, str]) -> None:
    """VTK draws into an X window, and dies on Qt's Wayland platform. A user's own choice is kept."""
    if sys.platform == "linux" and environment.get("WAYLAND_DISPLAY"):
        environment.setdefault("QT_QPA_PLATFORM", "xcb")
    environment["QT_API"] = "pyside6"


def _check_display() -> None:
    """Qt aborts the whole process if it cannot reach the display, so a child process tries first."""
    probe = "from PySide6.QtGui import QGuiApplication; QGuiApplication([])"
    result = subprocess.run([sys.executable, "-P", "-c", probe], capture_output=True, text=True, check=False)
    if result.returncode:
        cause = next(iter(result.stderr.strip().splitlines()), "Qt did not start")
        raise InputError(f"The window cannot open ({cause}). Check DISPLAY; installer/start.py adds missing libraries.")


def launch(files: list[Path], run: bool = False) -> int:
    choose_platform(os.environ)
    if sys.platform == "linux":
        _check_display()
    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication

    from qifvar_gui.ui.dialogs import show_error
    from qifvar_gui.ui.window import Window

    application = QApplication(["qifvar"])
    application.setStyle("Fusion")
    window = Window()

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
