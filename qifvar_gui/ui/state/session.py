"""The open study: its edits, its files and what has been loaded for it."""

import uuid
from collections.abc import Callable
from pathlib import Path

from pydantic import ValidationError
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from qifvar_gui.entries import explained
from qifvar_gui.errors import InputError
from qifvar_gui.product.names import FaceName
from qifvar_gui.study.examples import copy_file, resources
from qifvar_gui.study.exchange.importing import with_deck
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.packing import unpack_beside
from qifvar_gui.study.revisions.anchoring import anchored
from qifvar_gui.study.study import Study
from qifvar_gui.study.study_file import read_study, write_study
from qifvar_gui.ui.state.jobs import Job, Lane
from qifvar_gui.ui.state.preferences import drafts_folder, read_preferences, remember_file
from qifvar_gui.ui.state.scene import ShownPart, load_scene
from qifvar_gui.ui.state.units import Units


class Session(QObject):
    study_changed = Signal()
    scene_changed = Signal()
    opened = Signal()  # another study has taken the place of the old one
    deck_imported = Signal(list)  # with notes
    units_changed = Signal()
    failed = Signal(str, str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.study, self.loader = Study(), Loader(watches=True)
        self.path: Path | None = None
        self.folder = Path.cwd()  # where file dialogs start
        self.draft = drafts_folder() / f"{uuid.uuid4().hex}.json"  # where it is kept against a crash
        self.scene: dict[str, ShownPart] = {}
        self.history, self.lane = QUndoStack(self), Lane(self)
        self.plots, self.units = Lane(self), Units(read_preferences().length_unit)
        for lane in (self.lane, self.plots):
            lane.failed.connect(self.failed)

    def refuse(self, message: str) -> None:
        """Tell the user why something cannot be done."""
        self.failed.emit(message, "")

    def set_units(self, units: Units) -> None:
        self.units = units
        for signal in (self.units_changed, self.study_changed, self.scene_changed):
            signal.emit()

    def open(self, files: list[Path], then: Callable[[], None] | None = None) -> None:
        """A study, or models for a new one. The open study stays until all of them have been read."""
        first, is_study = files[0].absolute(), files[0].suffix.lower() == ".toml"
        if first.suffix.lower() == ".zip":

            def unpack(job: Job) -> None:
                job.deliver(study := unpack_beside(first))
                job.announce(f"Unpacked to {study.parent}.")

            self.lane.start(unpack, lambda own: self.open([own], then))
            return
        is_example = first.is_relative_to(resources())

        def read(loader: Loader, job: Job) -> Study:
            if len(files) > 1 and any(file.suffix.lower() == ".toml" for file in files):
                raise InputError("Open either one study, or models.")
            name = first.parent.name if files[1:] else first.stem
            return read_study(first) if is_study else _with_files(Study(name=name), files, loader, job)

        def done() -> None:
            if not is_example:
                self.folder = first.parent
            if not is_example and not files[1:]:
                remember_file(first)
            if then is not None:
                then()

        self._replace(read, first if is_study and not is_example else None, done)

    def restore(self, read: Callable[[], Study], path: Path | None, then: Callable[[], None]) -> None:
        self._replace(lambda *_: read(), path, then)

    def close_study(self) -> None:
        self.lane.cancel()
        self._adopt(Study(), Loader(watches=True), {}, None)

    def _replace(self, read: Callable[[Loader, Job], Study], path: Path | None, then: Callable[[], None]) -> None:
        loader = Loader(watches=True)

        def work(job: Job) -> None:
            study = loader.resolved(read(loader, job), job.progress)
            job.deliver((study, next(load_scene(study, loader, {}, job.progress))))

        def receive(result: tuple[Study, dict[str, ShownPart]]) -> None:
            self._adopt(result[0], loader, result[1], path)
            then()

        self.lane.cancel("open")
        self._ahead_of_loading(work, receive, "open")

    def _adopt(self, study: Study, loader: Loader, scene: dict[str, ShownPart], path: Path | None) -> None:
        self.study, self.loader, self.scene, self.path = study, loader, scene, path
        self.opened.emit()
        self.history.clear()
        self.history.setClean()
        self.scene_changed.emit()
        self.set_study(study)

    def add_parts(self, files: list[Path]) -> None:
        study, loader = self.study, self.loader

        def work(job: Job) -> None:
            job.deliver(_with_files(study, files, loader, job).parts[len(study.parts) :])

        self._ahead_of_loading(
            work, lambda new: self.edit("Add parts", lambda now: now.changed(parts=(*now.parts, *new)))
        )

    def use_deck(self, path: Path) -> None:
        study, loader = self.study, self.loader

        def receive(found: tuple[Study, list[str]]) -> None:
            if self.study != study:
                self.refuse("The study was edited while the deck was read. Choose the deck again.")
                return
            self.edit("Use a deck", lambda _: found[0])
            self.deck_imported.emit(found[1])

        self._ahead_of_loading(lambda job: job.deliver(with_deck(study, path, None, loader, job.progress)), receive)

    def _ahead_of_loading(self, work: Callable[[Job], None], receive: Callable, tag: str = "") -> None:
        """A bad file is refused at once, even while a mesh is being made."""
        self.lane.cancel("scene")
        self.lane.start(work, receive, tag)
        self.load()

    def save(self, path: Path) -> bool:
        """A study that came from an example gets its own copy of the example's files."""
        try:
            study = self.study
            for shown in self.scene.values():
                if shown.loaded.entry.source == study.part(shown.loaded.entry.name).source:
                    study = anchored(study, shown.loaded, self.loader)
            folder = path.absolute().parent
            write_study(
                path, study.with_files(lambda own: copy_file(own, folder) if own.is_relative_to(resources()) else own)
            )
        except InputError as error:
            self.refuse(str(error))
            return False
        self.path, self.folder = path.absolute(), path.absolute().parent
        self.history.setClean()
        remember_file(self.path)
        self.study_changed.emit()
        return True

    def edit(self, title: str, change: Callable[[Study], Study]) -> None:
        """One undoable step. A change that is refused is explained, and the panels show the study again."""
        try:
            study = change(self.study)
        except ValidationError as error:
            self.refuse(f"That cannot be set: {explained(error)}.")
            self.study_changed.emit()
            return
        if study != self.study:
            self.history.push(_Edit(title, self, study))

    def set_study(self, study: Study) -> None:
        self.study = study
        gone = self.scene.keys() - {entry.name for entry in study.parts}
        self.scene = {name: shown for name, shown in self.scene.items() if name not in gone}
        self.study_changed.emit()
        if gone:
            self.scene_changed.emit()
        self.load()

    @property
    def is_unfinished(self) -> bool:
        """Whether the scene lags behind the study."""
        shown = self.scene.values()
        entries = [own.loaded.entry for own in shown if own.mapping is not None or own.error]
        is_planned = all(own.plan is None or own.plan.settings.sampling == self.study.sampling for own in shown)
        return entries != list(self.study.parts) or not is_planned

    def load(self, again: bool = False) -> None:
        """With `again`, the files are looked at even though the study is as it was."""
        self.lane.cancel("scene")
        study, loader, scene = self.study, self.loader, self.scene
        if again or self.is_unfinished:

            def work(job: Job) -> None:
                for state in load_scene(study, loader, scene, job.progress):
                    job.deliver(state)

            self.lane.start(work, self._on_scene, "scene")

    def _on_scene(self, scene: dict[str, ShownPart]) -> None:
        self.scene = scene
        self.scene_changed.emit()

    def face_names(self, part: str, faces: tuple[int, ...]) -> tuple[FaceName, ...]:
        return tuple(FaceName.of(self.scene[part].part.faces[number]) for number in faces)


class _Edit(QUndoCommand):
    def __init__(self, title: str, session: Session, study: Study) -> None:
        super().__init__(title)
        self._session, self._before, self._after = session, session.study, study

    def redo(self) -> None:
        self._session.set_study(self._after)

    def undo(self) -> None:
        self._session.set_study(self._before)


def _with_files(study: Study, files: list[Path], loader: Loader, job: Job) -> Study:
    for file in files:
        job.progress(f"Reading {file.name}")
        study = study.changed(parts=(*study.parts, *loader.entries(file.absolute(), [p.name for p in study.parts])))
    return study
