"""Unsaved edits are kept on disk, so that a crash loses none of them."""

import json
import uuid
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject

from qifvar_gui.errors import InputError
from qifvar_gui.files import config_folder, make_folder, read_text, write_bytes
from qifvar_gui.study.study import Study
from qifvar_gui.study.study_file import parse_study, study_text
from qifvar_gui.ui.jobs import Job, Lane
from qifvar_gui.ui.session import Session


def _folder() -> Path:
    return config_folder().absolute() / "recovery"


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

    def study(self) -> Study:
        return parse_study(self.text, self.file)

    def discard(self) -> None:
        with suppress(OSError):
            self.file.unlink()


def abandoned_drafts() -> list[Draft]:
    """The newest first."""
    drafts = []
    for file in _folder().glob("[!.]*.json"):
        if (lock := _lock(file)).tryLock(0):
            with suppress(InputError, OSError, ValueError, KeyError, TypeError):
                keys, time = json.loads(read_text(file)[0]), datetime.fromtimestamp(file.stat().st_mtime)
                drafts.append(Draft(file, keys["name"], keys["path"] and Path(keys["path"]), time, keys["study"]))
            lock.unlock()
    return sorted(drafts, key=lambda draft: draft.time, reverse=True)


class Autosave(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self.lane = session, Lane(self)
        self._file = _folder() / f"{uuid.uuid4().hex}.json"
        self._lock = _lock(self._file)
        self._kept: Study | None = None
        self._replaced: list[Draft] = []
        self.problem = ""
        for signal in (session.study_changed, session.history.cleanChanged):
            signal.connect(self._update)

    def recover(self, draft: Draft) -> None:
        """The old draft goes only once this window has written its own."""

        def adopted() -> None:
            self._replaced, self._kept = [draft], None
            self._session.history.resetClean()
            self._update()

        self._session.restore(draft.study, draft.path, adopted)

    def close(self) -> None:
        """After the user has saved the study, or let it go."""
        self._session.history.cleanChanged.disconnect(self._update)
        self.lane.close()
        self._write(None, None, [])
        self._lock.unlock()

    def _update(self) -> None:
        study, path = None if self._session.history.isClean() else self._session.study, self._session.path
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
