"""Starting the window from the command line."""

import os
import sys
from pathlib import Path


def no_display() -> bool:
    if sys.platform in ("win32", "darwin"):
        return False
    return not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def open_window(files: list[Path], run: bool = False) -> int:
    from qifvar_gui.ui.application import launch

    return launch(files, run)
