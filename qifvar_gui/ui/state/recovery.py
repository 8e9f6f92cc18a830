"""Unsaved edits and the run are kept on disk, so that a crash loses neither."""

import json
import shutil
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, Signal

from qifvar_gui.analysis.experiment import Experiment
from qifvar_gui.errors import InputError
from qifvar_gui.files import make_folder, read_text, write_bytes
from qifvar_gui.study.store import open_results
from qifvar_gui.study.study import Study
from qifvar_gui.study.study_file import parse_study, study_text
from qifvar_gui.ui.state.jobs import Job, Lane
from qifvar_gui.ui.state.journal import newest
from qifvar_gui.ui.state.preferences import drafts_folder
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.session import Session


def _lock(file: Path) -> QLockFile:
    """Held by the window that writes the file. Qt sees when its process has died."""
    lock = QLockFile(str(file.with_suffix(".lock")))
    lock.setStaleLockTime(0)
    return lock


@dataclass(frozen=True)
class Draft:
    file: Path
    name: str
    path: Path | None  # of the study that was being edited
    time: datetime
    text: str

    @property
    def results(self) -> Path | None:
        return newest(self.file.with_suffix(".run"))

    def study(self) -> Study:
        return parse_study(self.text, self.file)

    def discard(self) -> None:
        shutil.rmtree(self.file.with_suffix(".run"), ignore_errors=True)
        with suppress(OSError):
            self.file.unlink()


def abandoned_drafts() -> list[Draft]:
    """The newest first."""
    drafts = []
    for file in drafts_folder().glob("[!.]*.json"):
        if (lock := _lock(file)).tryLock(0):
            with suppress(InputError, OSError, ValueError, KeyError, TypeError):
                keys, time = json.loads(read_text(file)[0]), datetime.fromtimestamp(file.stat().st_mtime)
                drafts.append(Draft(file, keys["name"], keys["path"] and Path(keys["path"]), time, keys["study"]))
            lock.unlock()
    return sorted(drafts, key=lambda draft: draft.time, reverse=True)


class Autosave(QObject):
    run_recovered = Signal()

    def __init__(self, session: Session, running: Running) -> None:
        super().__init__(session)
        self._session, self.lane = session, Lane(self)
        self._file = session.draft
        self._running = running
        self._lock = _lock(self._file)
        self._kept: Study | None = None
        session.opened.connect(lambda: shutil.rmtree(running.journal_folder, ignore_errors=True))
        self._replaced: list[Draft] = []
        self.problem = ""
        for signal in (session.study_changed, session.history.cleanChanged, running.results_changed):
            signal.connect(self._update)

    def recover(self, draft: Draft) -> None:
        """The old draft goes only once this window has written its own."""

        def adopted() -> None:
            if draft.results is not None:
                with suppress(OSError):
                    shutil.rmtree(self._running.journal_folder, ignore_errors=True)
                    draft.file.with_suffix(".run").rename(self._running.journal_folder)
                self._recover_run()
            self._replaced, self._kept = [draft], None
            self._session.history.resetClean()
            self._update()

        self._session.restore(draft.study, draft.path, adopted)

    def _recover_run(self) -> None:
        if (folder := newest(self._running.journal_folder)) is not None:

            def work(job: Job) -> None:
                if open_results(folder).samples:
                    job.deliver(Experiment.of_folder(folder, outside_solver=True, progress=job.progress))

            def receive(found: Experiment) -> None:
                self._running.adopt(found.run.study, found.results, found.run)
                self.run_recovered.emit()

            self._session.lane.start(work, receive)

    def close(self) -> None:
        """After the user has saved the study, or let it go."""
        self._session.history.cleanChanged.disconnect(self._update)
        self.lane.close()
        self._running.results_changed.disconnect(self._update)
        self._running.lane.close()
        shutil.rmtree(self._running.journal_folder, ignore_errors=True)
        self._write(None, None, [])
        self._lock.unlock()

    def _update(self) -> None:
        is_safe = self._session.history.isClean() and self._running.results is None
        study, path = None if is_safe else self._session.study, self._session.path
        if study is self._kept:
            return
        self._kept, replaced = study, self._replaced

        def work(job: Job) -> None:
            job.deliver(self._write(study, path, replaced))

        self.lane.cancel()
        self.lane.start(work, lambda problem: setattr(self, "problem", problem))

    def _write(self, study: Study | None, path: Path | None, replaced: list[Draft]) -> str:
        try:
            if study is None:
                self._file.unlink(missing_ok=True)
                return ""
            make_folder(self._file.parent)
            if not self._lock.isLocked():
                self._lock.tryLock(0)
            keys = {"name": study.name, "path": path and str(path), "study": study_text(study, self._file.parent)}
            write_bytes(self._file, json.dumps(keys).encode())
        except (InputError, OSError) as error:
            return "" if study is None else f"Your edits are not kept against a crash, so save often. {error}"
        for draft in replaced:
            draft.discard()
        return ""
