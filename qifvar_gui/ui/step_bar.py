"""The bar above all: the eight steps with their marks, the progress, and the buttons that run."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QProgressBar, QPushButton, QSizePolicy, QTabBar, QToolBar, QToolButton, QWidget

from qifvar_gui.ui.dialogs import tooltip
from qifvar_gui.ui.state.guidance import STEPS, Guidance
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.theme import mark


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class StepBar(QToolBar):
    cause_wanted = Signal(object)

    def __init__(self, titles: list[str], guidance: Guidance, running: Running, actions: list[QAction]) -> None:
        super().__init__("Steps", movable=False)
        self.setObjectName("Steps")
        self._guidance, self._running = guidance, running
        self.toggleViewAction().setVisible(False)
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
        self.steps, self.progress, space = QTabBar(drawBase=False, expanding=False), QProgressBar(), QWidget()
        for number, title in enumerate(titles, 1):
            self.steps.addTab(f"{number} {title}")
        space.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.progress.setFixedWidth(200)
        self.why = QPushButton(flat=True)
        self.why.setIcon(mark("error"))
        self.why.setCursor(Qt.CursorShape.PointingHandCursor)
        self.why.clicked.connect(lambda: self.cause_wanted.emit(guidance.obstacles[0]))
        self.addWidget(self.steps)
        self.addWidget(space)
        self._why, self._progress = self.addWidget(self.why), self.addWidget(self.progress)
        self.buttons = [QToolButton() for _ in actions]
        for own, action in zip(self.buttons, actions, strict=True):
            own.setDefaultAction(action)
            own.setMinimumSize(58, 26)
            self.addWidget(own)
        self.buttons[0].setStyleSheet(
            "* { font-weight: bold } :enabled { background: #0072b2; color: white; border-radius: 3px }"
        )
        guidance.changed.connect(self._on_guidance)
        self._on_guidance()

    def _on_guidance(self) -> None:
        for place, topic in enumerate(STEPS):
            kind, reason = self._guidance.marks[topic]
            if self.steps.tabData(place) != kind:
                self.steps.setTabData(place, kind)
                self.steps.setTabIcon(place, mark(kind))
            self.steps.setTabToolTip(place, tooltip(reason))
        for first in self._guidance.obstacles[:1]:
            cause = first.text.partition(". ")[0].removeprefix("The study has ")
            self.why.setText(
                self.fontMetrics()
                .elidedText(f"Cannot run: {cause}", Qt.TextElideMode.ElideMiddle, 230)
                .replace("&", "&&")
            )
            self.why.setToolTip(tooltip(f"{first.text} Click to go there."))

    def show_progress(self, busy: bool) -> None:
        """`busy` tells of any long work."""
        running, results = self._running, self._running.results
        is_counting = results is not None and not running.preparing and (running.active or not busy)
        is_stuck = self.steps.isEnabled() and bool(self._guidance.obstacles) and not running.active
        self._why.setVisible(is_stuck and not busy)
        self._progress.setVisible(busy or (is_counting and not is_stuck))
        if results is not None and running.study is not None and is_counting:
            left = running.seconds_left
            tail = ", paused" if running.paused else " samples" if left is None else f", {duration(left)} left"
            self.progress.setFormat(f"%v of %m{tail}")
            self.progress.setRange(0, running.study.samples)
            self.progress.setValue(results.samples)
        else:
            # An animated bar would redraw the whole window all the time, which without a graphics card takes a core.
            self.progress.setFormat("Paused" if running.paused else "Working…")
            self.progress.setRange(0, 1)
            self.progress.setValue(0)
