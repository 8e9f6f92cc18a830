"""Long work in a thread, with progress and cancelling."""

import os
import sys
import traceback
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, QThread, QTimer, Signal

from qifvar_gui.errors import Cancelled, InputError, SolveError, system_fault

_NICENESS = 8  # so that the window gets a core first


class Job(QThread):
    """`work` gets the job, and uses its `progress` and `deliver`."""

    said = Signal(str)
    announced = Signal(str)
    delivered = Signal(object)
    failed = Signal(str, str)  # the message; a traceback if the fault is ours

    def __init__(self, work: Callable[["Job"], None], parent: QObject) -> None:
        super().__init__(parent)
        self._work, self._last = work, ""
        self.cancelled = False

    def progress(self, text: str) -> None:
        if self.cancelled:
            raise Cancelled
        if text != self._last:
            self._last = text
            self.said.emit(text)

    def announce(self, text: str) -> None:
        """What has been done; it stays in the status bar."""
        self.announced.emit(text)

    def deliver(self, result: object) -> None:
        self.delivered.emit(result)

    def run(self) -> None:
        if sys.platform == "linux":  # where Qt's priorities have no effect, and each thread has its own niceness
            os.nice(_NICENESS)
        try:
            self._work(self)
        except Cancelled:
            pass
        except (InputError, SolveError) as error:
            self.failed.emit(str(error), "")
        except OSError as error:
            self.failed.emit(system_fault(error), traceback.format_exc())
        except Exception as error:
            self.failed.emit(f"Unexpected error: {error}. Your study is unchanged.", traceback.format_exc())


class Lane(QObject):
    """Runs jobs one after the other. Whatever a cancelled job still delivers is dropped."""

    said = Signal(str)
    announced = Signal(str)
    failed = Signal(str, str)
    changed = Signal()  # a job has started or ended

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._waiting: list[tuple[Callable[[Job], None], Callable[[Any], None] | None, str]] = []
        self._job: Job | None = None
        self._receiver: Callable[[Any], None] | None = None
        self._tag = ""
        # A job starts once the window has shown the edit that caused it. They would else fight for the interpreter.
        self._starter = QTimer(self, singleShot=True, interval=0)
        self._starter.timeout.connect(self._begin)

    @property
    def busy(self) -> bool:
        return self._job is not None

    def start(self, work: Callable[[Job], None], receiver: Callable[[Any], None] | None = None, tag: str = "") -> None:
        self._waiting.append((work, receiver, tag))
        if self._job is None:
            self._next()

    def cancel(self, tag: str | None = None) -> None:
        """The jobs with this tag, or all."""
        self._waiting = [waiting for waiting in self._waiting if tag not in (None, waiting[2])]
        if self._job is not None and tag in (None, self._tag):
            self._job.cancelled = True

    def close(self) -> None:
        self.cancel()
        self._starter.stop()
        if self._job is not None:
            self._job.wait()

    def _next(self) -> None:
        if self._job is not None:
            self._job.wait()
            self._job.deleteLater()
        self._job = self._receiver = None
        if self._waiting:
            work, self._receiver, self._tag = self._waiting.pop(0)
            self._job = Job(work, self)
            self._job.said.connect(self.said)
            self._job.announced.connect(self.announced)
            self._job.failed.connect(self.failed)
            self._job.delivered.connect(self._on_delivered)
            self._job.finished.connect(self._next)
            self._starter.start()
        self.changed.emit()

    def _begin(self) -> None:
        if self._job is not None:
            self._job.start()

    def _on_delivered(self, result: object) -> None:
        if self._job is not None and not self._job.cancelled and self._receiver is not None:
            self._receiver(result)
