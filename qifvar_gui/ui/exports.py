"""The files that the window writes, and the results that it reads back."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QBuffer
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QMainWindow

from qifvar_gui.analysis.experiment import Experiment
from qifvar_gui.analysis.findings import Findings
from qifvar_gui.analysis.selective import select
from qifvar_gui.decks.formats import DECKS, write_mesh
from qifvar_gui.errors import Progress, counted
from qifvar_gui.files import write_bytes
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.product.part import Instance
from qifvar_gui.report.document import report_html
from qifvar_gui.report.sheets import write_sheet
from qifvar_gui.study.collecting import collect_results, read_samples_study
from qifvar_gui.study.exports import write_fields, write_mapping, write_stress_maps
from qifvar_gui.study.options import not_an_input
from qifvar_gui.study.packing import write_pack
from qifvar_gui.study.qif_export import export_part
from qifvar_gui.study.results import Results
from qifvar_gui.study.sample_files import write_part_samples, write_study_samples
from qifvar_gui.study.selections import write_selections
from qifvar_gui.study.store import save_results
from qifvar_gui.study.virtual_batch import write_batch
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.analysing import Analysing
from qifvar_gui.ui.assembling import Assembling
from qifvar_gui.ui.jobs import Job
from qifvar_gui.ui.pdf import write_pdf
from qifvar_gui.ui.running import Running
from qifvar_gui.ui.selection import Selection
from qifvar_gui.ui.session import Session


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
        """Whether all of their samples have been exported."""
        return self._exported == (results, results.samples)

    def _export(self, work: Callable[[Job], str | None], target: Path) -> None:
        def job_work(job: Job) -> None:
            job.progress(f"Writing {target.name}")
            job.announce(work(job) or f"Wrote {target}.")

        self._session.lane.start(job_work)

    def picture(self, picture: QPixmap) -> None:
        if path := dialogs.choose_target(self._window, "Save a picture", self._session.folder / "view.png"):
            buffer = QBuffer()
            picture.save(buffer, "PNG")
            data = bytes(buffer.data().data())
            self._export(lambda _: write_bytes(path, data), path)

    def qif(self) -> None:
        study, name, loader = self._session.study, self._selection.part, self._session.loader
        suggestion = self._session.folder / f"{study.part(name).file.stem}-edited.qif"
        if path := dialogs.choose_target(self._window, f"Export {name} with the study's tolerances", suggestion):
            self._export(lambda _: " ".join([f"Wrote {path}.", *export_part(study, name, path, loader)]), path)

    def batch(self) -> None:
        study, name, loader = self._session.study, self._selection.part, self._session.loader
        title = f"Export {counted(study.samples, 'sample')} of {name} as QIF results"
        if path := dialogs.choose_target(self._window, title, self._session.folder / "simulated-results.qif"):
            self._export(
                lambda job: " ".join([f"Wrote {path}.", *write_batch(study, name, path, False, loader, job.progress)]),
                path,
            )

    def pick_list(self) -> None:
        study, loader = self._session.study, self._session.loader
        if path := dialogs.choose_target(self._window, "Save the pick list", self._session.folder / "pick-list.csv"):

            def work(job: Job) -> None:
                not_an_input(path, *study.files)
                (picks := select(study, loader, job.progress)).write(path)
                job.deliver("\n\n".join([picks.summary, *picks.notes[-6:], f"Wrote {path}."]))

            self._session.lane.start(work, lambda text: dialogs.show_text(self._window, text))

    def pack(self) -> None:
        study, loader = self._session.study, self._session.loader
        if path := dialogs.choose_target(self._window, "Pack the study", self._session.folder / "study.zip"):
            self._export(lambda _: write_pack(study, path, loader), path)

    def step(self) -> None:
        name = self._session.study.name
        instances = tuple(
            Instance(own, shown.part, self._assembling.placement(own)) for own, shown in self._session.scene.items()
        )
        if path := dialogs.choose_target(self._window, "Export as STEP", self._session.folder / "model.step"):

            def work(_: Job) -> str:
                from qifvar_gui.cad.step import write_step

                return " ".join([f"Wrote {path}.", *write_step(path, name, instances)])

            self._export(work, path)

    def mesh(self) -> None:
        mapping = self._session.scene[self._selection.part].mapping
        if mapping and (
            path := dialogs.choose_target(self._window, "Export the mesh", self._session.folder / "mesh.vtu")
        ):
            self._export(lambda _: write_mesh(path, mapping.mesh), path)

    def mapping(self) -> None:
        mapping = self._session.scene[self._selection.part].mapping
        if mapping and (
            path := dialogs.choose_target(self._window, "Export the mapping", self._session.folder / "mapping.vtu")
        ):
            self._export(lambda _: write_mapping(path, [(mapping, Frame())], self.toleranced_only), path)

    def samples(self, file_format: str, whole: bool) -> None:
        """Of the whole study, or else of the current part."""
        study, loader, loaded = (
            self._session.study,
            self._session.loader,
            self._session.scene[self._selection.part].loaded,
        )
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
        scene, loader, match = (
            self._session.scene,
            self._session.loader,
            self._session.scene[self._selection.part].match,
        )
        suggestion, file = (
            self._session.folder / f"selections.{ending}",
            scene[self._selection.part].loaded.entry.mesh.file,
        )
        if match and (path := dialogs.choose_target(self._window, "Export named selections", suggestion)):
            mappings = [own.match.mapping for own in scene.values() if own.match and own.match.source is match.source]

            def work(_: Job) -> None:
                not_an_input(path, *([] if file is None else [file]))
                instances = loader.deck(file).instances if file is not None and file.suffix.lower() in DECKS else ()
                write_selections(path, match.source, mappings if file else [match.mapping], instances)

            self._export(work, path)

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
        if folder := dialogs.choose_folder(self._window, "A results folder", self._session.folder):

            def receive(found: Experiment) -> None:
                run = found.run if found.can_solve or not found.is_solved.any() else None
                self._exported = found.results, found.results.samples
                self._session.restore(
                    lambda: found.run.study, None, lambda: self._running.adopt(found.run.study, found.results, run)
                )

            self._session.lane.start(
                lambda job: job.deliver(Experiment.of_folder(folder, progress=job.progress)), receive
            )

    def report(self, ending: str) -> None:
        """It holds all that has been found. What is quick, as for rigid measures, is found first."""
        if (
            path := dialogs.choose_target(self._window, "Write the report", self._session.folder / f"report.{ending}")
        ) is None:
            return

        def completed(findings: Findings, progress: Progress) -> Findings:
            rigid = [n for n, own in enumerate(findings.experiment.is_solved) if not own and n not in findings.extremes]
            nonlinear = [n for n in findings.nonlinear if n not in findings.sobol]
            return findings.with_worst_cases(progress, rigid).with_sobol(progress, nonlinear)

        def write(findings: Findings, job: Job) -> None:
            maps = findings.experiment.results.stress_maps.values()
            html = report_html(findings, [(own.mesh, own.mean) for own in maps if own.count], job.progress)
            write_pdf(path, html, findings.experiment.run.study.name) if ending == "pdf" else write_bytes(
                path, html.encode()
            )
            job.announce(f"Wrote {path}.")

        self._analysing.extend(completed, write)

    def sheet(self, ending: str) -> None:
        results = self._running.results
        if results and (
            path := dialogs.choose_target(
                self._window, "Export the samples", self._session.folder / f"samples.{ending}"
            )
        ):
            copy = results.first(results.samples)
            self._export(lambda job: write_sheet(path, copy, job.progress), path)

    def fields(self, sample: int | None) -> None:
        """Of one sample, or else the stress over all."""
        run, maps = (
            self._running.run,
            [] if self._running.results is None else list(self._running.results.stress_maps.values()),
        )
        if run is None or not any(own.count for own in maps):
            self._session.failed.emit("These results hold no fields. Run the study with an FE solver.", "")
        elif path := dialogs.choose_target(self._window, "Export fields", self._session.folder / "fields.vtu"):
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
                self._exported = results, results.samples

            self._export(work, folder)
