"""All that stops a run, and all that was skipped, assumed or failed."""

from PySide6.QtCore import QSize, Signal
from PySide6.QtWidgets import QListWidgetItem

from qifvar_gui.ui.state.guidance import Guidance, Problem
from qifvar_gui.ui.theme import mark
from qifvar_gui.ui.widgets import HintedList


class Problems(HintedList):
    cause_wanted = Signal(object)

    def __init__(self, guidance: Guidance) -> None:
        super().__init__("Nothing is skipped, assumed or failed.")
        self._guidance = guidance
        self._shown: list[Problem] = []
        self.setWordWrap(True)
        self.setSpacing(1)
        self.setIconSize(QSize(16, 16))
        self.setToolTip("Click an entry to go to its cause")
        for signal in (self.itemClicked, self.itemActivated):
            signal.connect(lambda item: self.cause_wanted.emit(self._shown[self.row(item)]))
        guidance.changed.connect(self._update)

    def _update(self) -> None:
        if self._shown != self._guidance.problems:
            self._shown = self._guidance.problems
            self.clear()
            for own in self._shown:
                QListWidgetItem(mark(own.severity), own.text, self)
