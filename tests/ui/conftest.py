import os
import sys

import pytest
from helpers.user import User

from qifvar_gui.ui import dialogs
from qifvar_gui.ui.window import Window


@pytest.fixture
def user(request, monkeypatch, tmp_path):
    """A real window, and someone to click in it."""
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        pytest.skip("the window needs a display; `python3 installer/start.py test` starts one")
    monkeypatch.setenv("QIFVAR_CONFIG", str(tmp_path / "config"))
    qtbot, window = request.getfixturevalue("qtbot"), Window()
    with qtbot.waitExposed(window):
        window.show()
    window.activateWindow()
    person = User(window, qtbot, monkeypatch)
    yield person
    unread = person.messages()
    monkeypatch.setattr(dialogs, "ask_to_save", lambda *_: dialogs.Button.Discard)
    assert window.close()
    assert window.viewer.plotter._closed
    window.deleteLater()
    qtbot.wait(1)
    assert not unread
