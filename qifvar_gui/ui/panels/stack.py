"""The pane of the current step: its title, what to do there, its panel, and the way on."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QScrollArea, QStackedWidget, QVBoxLayout, QWidget

from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.widgets import button, plain_label, row


class PanelStack(QWidget):
    step_wanted = Signal(int)

    def __init__(self, panels: list[Panel], details: QWidget) -> None:
        super().__init__()
        self._panels, self._stack, self.purpose = panels, QStackedWidget(), plain_label()
        self.purpose.setForegroundRole(QPalette.ColorRole.PlaceholderText)
        self.scrollers = [QScrollArea(widgetResizable=True) for _ in panels]
        for scroller, panel in zip(self.scrollers, panels, strict=True):
            scroller.setFrameShape(QScrollArea.Shape.NoFrame)
            scroller.setWidget(panel)
            self._stack.addWidget(scroller)
        self.back = button("Back", lambda: self.step_wanted.emit(self._stack.currentIndex() - 1))
        self.next = button("Next", lambda: self.step_wanted.emit(self._stack.currentIndex() + 1))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 2, 6, 2)
        for widget in (self.purpose, self._stack, details, row(self.back, self.next)):
            layout.addWidget(widget, int(widget is self._stack))
        self.setMinimumWidth(330)

    def show_panel(self, place: int) -> None:
        self._stack.setCurrentIndex(place)
        self.purpose.setText(self._panels[place].purpose)
        self.back.setEnabled(place > 0)
        self.next.setEnabled(place + 1 < len(self._panels))
        self.next.setText("".join(f"Next: {own.title}" for own in self._panels[place + 1 : place + 2]) or "Next")
