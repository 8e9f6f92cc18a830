"""What an outside solver prints, as it does."""

from PySide6.QtGui import QFontDatabase, QTextCursor
from PySide6.QtWidgets import QPlainTextEdit

from qifvar_gui.ui.state.running import Running

_LINES = 5000


class SolverLog(QPlainTextEdit):
    def __init__(self, running: Running) -> None:
        super().__init__()
        self.setReadOnly(True)
        self.setMaximumBlockCount(_LINES)
        self.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.setPlaceholderText("The output of CalculiX or MAPDL appears here.")
        running.logged.connect(self._add)

    def _add(self, text: str) -> None:
        bar, cursor = self.verticalScrollBar(), QTextCursor(self.document())
        follows = bar.value() == bar.maximum()
        cursor.movePosition(QTextCursor.MoveOperation.End)
        cursor.insertText(text[-200_000:])
        if follows:
            bar.setValue(bar.maximum())
