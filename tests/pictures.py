"""Takes the manual's pictures from the real window:

xvfb-run --server-args="-screen 0 1366x768x24" .venv/bin/python tests/pictures.py [FOLDER]
"""

import os
import sys
import tempfile
from pathlib import Path

import pytest
from helpers.data import ROOT, nist_qif, tolerance
from helpers.tutorial import build_wheel
from helpers.user import User
from PIL import Image
from PySide6.QtWidgets import QApplication
from pytestqt.qt_compat import qt_api
from pytestqt.qtbot import QtBot

from qifvar_gui.ui import dialogs
from qifvar_gui.ui.application import keep_responsive
from qifvar_gui.ui.window import Window

FOLDER = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "docs" / "pictures"


def take(user):
    window = user.window

    def shot(name):
        user.wait()
        user.settle()
        path = FOLDER / f"{name}.png"
        window.grab().save(str(path))
        Image.open(path).convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=1).save(path, optimize=True)

    build_wheel(user, shot)
    user.wait()
    user.step(window.measures)
    user.type(window.measures.editor.lower_limit, "89")
    user.type(window.measures.editor.upper_limit, "91")
    user.step(window.results)
    user.select(window.results.measure, "tilt")
    window.tree.search.clear()
    user.click(window.results.figures.highest)
    shot("results")
    window.results.pages.setCurrentWidget(window.results.causes)
    user.wait()
    user.click(window.results.causes.coloured)
    window.viewer.samples.show_sample(None)
    window.viewer.playback.explode.setValue(60)
    shot("causes")
    window.results.pages.setCurrentWidget(window.results.what_if)
    window.results.what_if.slider.setValue(-20)
    shot("what-if")

    user.open(nist_qif("ftc_06"))
    user.step(window.tolerances)
    window.viewer.look_from((0.5, 1, 0.6))
    user.click_tolerance(tolerance(user.shown.part, "Position"))
    user.menu("View", "Theme", "Dark")
    shot("tolerances")


with tempfile.TemporaryDirectory() as config, pytest.MonkeyPatch.context() as patch:
    os.environ["QIFVAR_CONFIG"] = config
    FOLDER.mkdir(exist_ok=True)
    qt_api.set_qt_api("pyside6")
    application, window = QApplication([]), Window()
    keep_responsive()
    patch.setattr(dialogs, "ask_to_save", lambda *_: dialogs.Button.Discard)
    window.show()
    window.activateWindow()
    try:
        take(User(window, QtBot(None), patch))
    finally:
        window.close()
