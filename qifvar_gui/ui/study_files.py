"""Opening, saving and closing the study, and opening results, without losing work."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from qifvar_gui.analysis.experiment import Experiment
from qifvar_gui.errors import counted
from qifvar_gui.study.exchange.collecting import collect_results, read_samples_study
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.exports import Exports
from qifvar_gui.ui.state.jobs import Job
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.session import Session

_WORTH_KEEPING = 60  # seconds; a shorter run is quicker to repeat than to be asked about


class StudyFiles:
    def __init__(self, window: QWidget, session: Session, running: Running, exports: Exports) -> None:
        self._window, self._session, self._running, self._exports = window, session, running, exports

    def may_drop_results(self, hint: str = "") -> bool:
        """Whether those of a long run are exported, or the user lets them go."""
        results = self._running.results
        if results is not None and not self._exports.has(results) and results.sample_seconds > _WORTH_KEEPING:
            question = f"Export the results of {counted(results.samples, 'sample')}? {hint}"
            answer = dialogs.ask_to_save(self._window, question.strip())
            if answer == dialogs.Button.Save:
                self._running.stop()
                self._exports.results()
            return answer == dialogs.Button.Discard
        return True

    def may_discard(self) -> bool:
        """Whether the open study and its results are saved, or the user lets them go."""
        if not self.may_drop_results():
            return False
        if self._session.history.isClean():
            return True
        answer = dialogs.ask_to_save(self._window, f"Save the changes to {self._session.study.name}?")
        return self.save() if answer == dialogs.Button.Save else answer == dialogs.Button.Discard

    def open(self, files: list[Path] | None = None) -> None:
        kinds = f"Studies and CAD models (*.toml *.zip {dialogs.MODEL_ENDINGS})"
        files = files or dialogs.choose_files(self._window, "Open", self._session.folder, kinds)
        if files and self.may_discard():
            self._session.open(files)

    def add(self, files: list[Path] | None = None) -> None:
        """Models join the open study; a study takes its place."""
        kinds = f"CAD models ({dialogs.MODEL_ENDINGS})"
        files = files or dialogs.choose_files(self._window, "Add parts", self._session.folder, kinds)
        if files and self._session.study.parts and all(own.suffix.lower() not in (".toml", ".zip") for own in files):
            self._session.add_parts(files)
        elif files:
            self.open(files)

    def collect(self, from_table: bool) -> None:
        folder = dialogs.choose_folder(self._window, "The folder of the samples", self._session.folder)
        table = (
            dialogs.choose_file(self._window, "Their results", folder, "Tables (*.csv *.txt)")
            if folder and from_table
            else None
        )
        if folder and (table or not from_table):

            def work(job: Job) -> None:
                job.deliver((read_samples_study(folder), collect_results(folder, table=table, progress=job.progress)))

            self._session.lane.start(work, lambda found: self._running.adopt(*found))

    def open_results(self) -> None:
        """With the study that they were run from."""
        if self.may_discard() and (
            folder := dialogs.choose_folder(self._window, "A results folder", self._session.folder)
        ):

            def receive(found: Experiment) -> None:
                run = found.run if found.can_solve or not found.is_solved.any() else None
                self._exports.note_stored(found.results)
                self._session.restore(
                    lambda: found.run.study, None, lambda: self._running.adopt(found.run.study, found.results, run)
                )

            self._session.lane.start(
                lambda job: job.deliver(Experiment.of_folder(folder, progress=job.progress)), receive
            )

    def close(self) -> None:
        if self.may_discard():
            self._session.close_study()

    def save(self) -> bool:
        return self.save_as() if self._session.path is None else self._session.save(self._session.path)

    def save_as(self) -> bool:
        suggestion = self._session.path or self._session.folder / "study.toml"
        path = dialogs.choose_target(self._window, "Save the study", suggestion)
        return path is not None and self._session.save(path)
