"""The files that the window writes."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QBuffer
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QMainWindow

from qifvar_gui.analysis.findings import Findings
from qifvar_gui.analysis.selective import select
from qifvar_gui.decks.formats import DECKS, write_mesh
from qifvar_gui.errors import InputError, Progress, counted
from qifvar_gui.files import write_bytes
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.product.part import Instance
from qifvar_gui.report.document import report_html
from qifvar_gui.report.sheets import write_sheet
from qifvar_gui.study.exchange.sample_files import write_part_samples, write_study_samples
from qifvar_gui.study.exchange.selections import write_selections
from qifvar_gui.study.exports import write_fields, write_mapping, write_stress_maps
from qifvar_gui.study.options import not_an_input
from qifvar_gui.study.packing import write_pack
from qifvar_gui.study.qif_export import export_part
from qifvar_gui.study.results import Results
from qifvar_gui.study.store import save_results
from qifvar_gui.study.virtual_batch import write_batch
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.pdf import write_pdf
from qifvar_gui.ui.state.analysing import Analysing
from qifvar_gui.ui.state.assembling import Assembling
from qifvar_gui.ui.state.jobs import Job
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.selection import Selection
from qifvar_gui.ui.state.session import Session


class Exports:
    def __init__(
        self,
        window: QMainWindow,
        session: Session,
        selection: Selection,
        running: Running,
        assembling: Assembling,
        analysing: Analysing,
    ) -> None:
        self.toleranced_only, self._assembling, self._analysing = False, assembling, analysing
        self._window, self._session, self._selection, self._running = window, session, selection, running
        self._exported: tuple[Results | None, int] = None, 0

    def has(self, results: Results) -> bool:
        """Whether all of their samples are on disk."""
        return self._exported == (results, results.samples)

    def note_stored(self, results: Results) -> None:
        self._exported = results, results.samples

    def _target(self, title: str, suggestion: str) -> Path | None:
        """Never a file that the study reads."""
        path = dialogs.choose_target(self._window, title, self._session.folder / suggestion)
        try:
            not_an_input(path or Path(), *self._session.study.files)
        except InputError as error:
            self._session.refuse(str(error))
            return None
        return path

    def _export(self, work: Callable[[Job], str | None], target: Path) -> None:
        def job_work(job: Job) -> None:
            job.progress(f"Writing {target.name}")
            job.announce(work(job) or f"Wrote {target}.")

        self._session.lane.start(job_work)

    def picture(self, picture: QPixmap) -> None:
        if path := self._target("Save a picture", "view.png"):
            buffer = QBuffer()
            picture.save(buffer, "PNG")
            data = bytes(buffer.data().data())
            self._export(lambda _: write_bytes(path, data), path)

    def qif(self) -> None:
        study, name, loader = self._session.study, self._selection.part, self._session.loader
        suggestion = f"{study.part(name).file.stem}-edited.qif"
        if path := self._target(f"Export {name} with the study's tolerances", suggestion):
            self._export(lambda _: " ".join([f"Wrote {path}.", *export_part(study, name, path, loader)]), path)

    def batch(self) -> None:
        study, name, loader = self._session.study, self._selection.part, self._session.loader
        title = f"Export {counted(study.samples, 'sample')} of {name} as QIF results"
        if path := self._target(title, "simulated-results.qif"):
            self._export(
                lambda job: " ".join([f"Wrote {path}.", *write_batch(study, name, path, False, loader, job.progress)]),
                path,
            )

    def pick_list(self) -> None:
        study, loader = self._session.study, self._session.loader
        if path := self._target("Save the pick list", "pick-list.csv"):

            def work(job: Job) -> None:
                (picks := select(study, loader, job.progress)).write(path)
                job.deliver("\n\n".join([picks.summary, *picks.notes[-6:], f"Wrote {path}."]))

            self._session.lane.start(work, lambda text: dialogs.show_text(self._window, text))

    def pack(self) -> None:
        study, loader, source = self._session.study, self._session.loader, self._session.path
        if path := self._target("Pack the study", "study.zip"):
            self._export(lambda _: write_pack(study, path, loader, source), path)

    def step(self) -> None:
        name = self._session.study.name
        instances = tuple(
            Instance(own, shown.part, self._assembling.placement(own)) for own, shown in self._session.scene.items()
        )
        if path := self._target("Export as STEP", "model.step"):

            def work(_: Job) -> str:
                from qifvar_gui.cad.step import write_step

                return " ".join([f"Wrote {path}.", *write_step(path, name, instances)])

            self._export(work, path)

    def mesh(self) -> None:
        mapping = self._session.scene[self._selection.part].mapping
        if mapping and (path := self._target("Export the mesh", "mesh.vtu")):
            self._export(lambda _: write_mesh(path, mapping.mesh), path)

    def mapping(self) -> None:
        mapping = self._session.scene[self._selection.part].mapping
        if mapping and (path := self._target("Export the mapping", "mapping.vtu")):
            self._export(lambda _: write_mapping(path, [(mapping, Frame())], self.toleranced_only), path)

    def samples(self, file_format: str, whole: bool) -> None:
        """Of the whole study, or else of the current part."""
        study = self._session.study
        loader = self._session.loader
        loaded = self._session.scene[self._selection.part].loaded
        title = f"Folder for {counted(study.samples, 'sample')}"
        if folder := dialogs.choose_folder(self._window, title, self._session.folder):

            def work(job: Job) -> str:
                if whole:
                    report = write_study_samples(folder, study, file_format, loader, job.progress)
                else:
                    report = write_part_samples(folder, study, loaded, file_format, loader, job.progress)
                return f"Wrote {counted(len(report['files']), 'sample')} to {folder}; {report['failed']} failed."

            self._export(work, folder)

    def selections(self, ending: str) -> None:
        """Of all parts that share the current one's mesh."""
        scene = self._session.scene
        loader = self._session.loader
        match = self._session.scene[self._selection.part].match
        suggestion = f"selections.{ending}"
        file = scene[self._selection.part].loaded.entry.mesh.file
        if match and (path := self._target("Export named selections", suggestion)):
            mappings = [own.match.mapping for own in scene.values() if own.match and own.match.source is match.source]

            def work(_: Job) -> None:
                instances = loader.deck(file).instances if file is not None and file.suffix.lower() in DECKS else ()
                write_selections(path, match.source, mappings if file else [match.mapping], instances)

            self._export(work, path)

    def report(self, ending: str) -> None:
        """It holds all that has been found. What is quick, as for rigid measures, is found first."""
        if (path := self._target("Write the report", f"report.{ending}")) is None:
            return

        def completed(findings: Findings, progress: Progress) -> Findings:
            rigid = [n for n, own in enumerate(findings.experiment.is_solved) if not own and n not in findings.extremes]
            nonlinear = [n for n in findings.nonlinear if n not in findings.sobol]
            return findings.with_worst_cases(progress, rigid).with_sobol(progress, nonlinear)

        def write(findings: Findings, job: Job) -> None:
            maps = findings.experiment.results.stress_maps.values()
            html = report_html(findings, [(own.mesh, own.mean) for own in maps if own.count], job.progress)
            if ending == "pdf":
                write_pdf(path, html, findings.experiment.run.study.name)
            else:
                write_bytes(path, html.encode())
            job.announce(f"Wrote {path}.")

        self._analysing.extend(completed, write)

    def sheet(self, ending: str) -> None:
        results = self._running.results
        if results and (path := self._target("Export the samples", f"samples.{ending}")):
            copy = results.first(results.samples)
            self._export(lambda job: write_sheet(path, copy, job.progress), path)

    def fields(self, sample: int | None) -> None:
        """Of one sample, or else the stress over all."""
        run = self._running.run
        maps = [] if self._running.results is None else list(self._running.results.stress_maps.values())
        if run is None or not any(own.count for own in maps):
            self._session.refuse("These results hold no fields. Run the study with an FE solver.")
        elif path := self._target("Export fields", "fields.vtu"):
            self._export(
                lambda job: (
                    write_stress_maps(path, maps) if sample is None else write_fields(path, run, sample, job.progress)
                ),
                path,
            )

    def results(self) -> None:
        study, results, hashes = self._running.study, self._running.results, self._running.file_hashes
        if (
            study
            and results
            and (folder := dialogs.choose_folder(self._window, "Folder for the results", self._session.folder))
        ):

            def work(_: Job) -> None:
                save_results(folder, study, results, hashes)
                self.note_stored(results)

            self._export(work, folder)
