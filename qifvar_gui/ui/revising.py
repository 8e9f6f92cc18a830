"""Noticing that a file of the study has changed, and relinking the study to a part's new revision."""

from pathlib import Path

from PySide6.QtCore import QFileSystemWatcher, QObject, QTimer
from PySide6.QtWidgets import QWidget

from qifvar_gui.study.revisions.anchoring import anchored
from qifvar_gui.study.revisions.relinking import Answers, Relinking
from qifvar_gui.study.study import Study
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.relink_dialog import RelinkDialog
from qifvar_gui.ui.state.jobs import Job, Lane
from qifvar_gui.ui.state.session import Session

_SETTLING = 1000  # ms after a file's last change; a CAD system writes it piece by piece


class Revising(QObject):
    def __init__(self, window: QWidget, session: Session) -> None:
        super().__init__(session)
        self._window, self._session, self.lane = window, session, Lane(self)
        self.dialog: RelinkDialog | None = None
        self._watcher, self._timer = QFileSystemWatcher(self), QTimer(self, singleShot=True, interval=_SETTLING)
        self._watcher.fileChanged.connect(lambda _: self._timer.start())
        self._timer.timeout.connect(self._on_changed)
        self.lane.failed.connect(session.failed)
        session.study_changed.connect(self._watch)
        session.opened.connect(self.lane.cancel)

    def _watch(self) -> None:
        """A file that is replaced, and not rewritten, has to be watched anew."""
        wanted, watched = set(map(str, self._session.study.files)), set(self._watcher.files())
        if gone := watched - wanted:
            self._watcher.removePaths(list(gone))
        if new := [own for own in wanted - watched if Path(own).exists()]:
            self._watcher.addPaths(new)

    def _on_changed(self) -> None:
        self._watch()
        self._session.load(again=True)

    def replace(self, name: str) -> None:
        kinds = f"CAD models ({dialogs.MODEL_ENDINGS})"
        if path := dialogs.choose_file(self._window, f"The new revision of {name}", self._session.folder, kinds):
            self.relink(name, path.absolute())

    def choose_template(self, name: str) -> None:
        kinds = f"Named surfaces ({dialogs.MODEL_ENDINGS})"
        if path := dialogs.choose_file(self._window, f"The template of {name}", self._session.folder, kinds):
            study, loader = self._session.study, self._session.loader

            def work(job: Job) -> None:
                job.progress(f"Reading {path.name}")
                new = study.with_part(name, template=path.absolute(), anchors=())
                loaded = loader.part(new.part(name))
                loaded.check_linked()
                job.deliver(new := anchored(new, loaded, loader))
                anchors = new.part(name).anchors
                job.announce(
                    f"{sum(bool(own.template) for own in anchors)} of {len(anchors)} surfaces follow {path.name}."
                )

            self.lane.start(work, lambda new: self._take("Use a template", study, new))

    def relink(self, name: str, file: Path | None = None) -> None:
        study, loader = self._session.study, self._session.loader

        def work(job: Job) -> None:
            job.progress(f"Comparing the revisions of {name}")
            relinking = Relinking(study, name, {"file": file} if file else {}, loader)
            relinking.links({})
            job.deliver(relinking)

        self.lane.start(work, lambda relinking: self._show(study, relinking))

    def _show(self, study: Study, relinking: Relinking) -> None:
        def receive(new: Study) -> None:
            self._take("Relink", study, new)
            if relinking.consequences:
                dialogs.show_text(self._window, "\n\n".join(relinking.consequences))

        def apply(answers: Answers) -> None:
            self.lane.start(lambda job: job.deliver(relinking.applied(answers)), receive)

        self.dialog = RelinkDialog(self._window, relinking)
        self.dialog.settled.connect(apply)
        self.dialog.finished.connect(self._forget)
        self.dialog.open()

    def _forget(self) -> None:
        self.dialog = None

    def _take(self, title: str, before: Study, after: Study) -> None:
        if self._session.study == before:
            self._session.edit(title, lambda _: after)
        else:
            self._session.refuse("The study was edited meanwhile. Do that again.")

    def close(self) -> None:
        self._timer.stop()
        self._watcher.blockSignals(True)
        if self.dialog is not None:
            self.dialog.reject()
