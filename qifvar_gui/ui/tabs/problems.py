"""All that stops a run, and all that was skipped, assumed or failed."""

import re

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QStyle

from qifvar_gui.study.structure import obstacles
from qifvar_gui.ui.assembling import Assembling
from qifvar_gui.ui.previewing import Previewing
from qifvar_gui.ui.running import Running
from qifvar_gui.ui.session import Session


def _merged(notes: list[str]) -> list[str]:
    """The same note on several parts is shown once. Options of the command line are left out."""
    owners: dict[str, dict[str, None]] = {}
    for name, _, text in (note.partition(": ") for note in notes):
        owners.setdefault(re.sub(r" \(--[a-z-]+\)", "", text), {})[name] = None
    return [f"{', '.join(names)}: {text}".removesuffix(": ") for text, names in owners.items()]


class Problems(QListWidget):
    counted = Signal(int)

    def __init__(self, session: Session, running: Running, previewing: Previewing, assembling: Assembling) -> None:
        super().__init__()
        self._session, self._running, self._previewing = session, running, previewing
        self._assembling = assembling
        self._entries: dict[str, bool] = {}
        self.setWordWrap(True)
        for signal in (
            session.study_changed,
            session.scene_changed,
            running.results_changed,
            previewing.changed,
            assembling.changed,
        ):
            signal.connect(self._update)

    def _update(self) -> None:
        scene, results = self._session.scene, self._running.results
        errors = [shown.error for shown in scene.values() if shown.error] + (
            obstacles(self._session.study) if scene else []
        )
        errors += self._assembling.problems
        notes = [f"{name}: {note}" for name, shown in scene.items() for note in shown.notes]
        if (view := self._previewing.view) is not None:
            notes += [f"{view.part}: {note}" for note in view.notes]
        if results is not None and not self._running.outdated:
            errors, notes = errors + results.failure_notes(), notes + list(results.notes)
        entries = dict.fromkeys(errors, True) | {
            note: "is assumed" in note or "Contradiction" in note for note in _merged(notes)
        }
        if entries != self._entries:
            self._entries = entries
            self.clear()
            for text, is_error in entries.items():
                icon = (
                    QStyle.StandardPixmap.SP_MessageBoxWarning
                    if is_error
                    else QStyle.StandardPixmap.SP_MessageBoxInformation
                )
                QListWidgetItem(self.style().standardIcon(icon), text, self)
            self.counted.emit(len(entries))
