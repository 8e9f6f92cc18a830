"""The time of an animation."""

import time

from PySide6.QtCore import QObject, QTimer, Signal

_LONGEST_FRAME = 0.2  # seconds


class Clock(QObject):
    """Where drawing is slow, the animation slows down with it. By the wall clock, it would skip what it is to show."""

    ticked = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.seconds = self._last = 0.0
        self._timer = QTimer(self, interval=50)
        self._timer.timeout.connect(self._tick)

    def start(self) -> None:
        self.seconds, self._last = 0.0, time.monotonic()
        self._timer.start()

    def stop(self) -> None:
        self._timer.stop()

    def _tick(self) -> None:
        now = time.monotonic()
        self.seconds, self._last = self.seconds + min(now - self._last, _LONGEST_FRAME), now
        self.ticked.emit()
