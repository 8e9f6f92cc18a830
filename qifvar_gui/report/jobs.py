"""The jobs that write a stored run's report and exports."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qifvar_gui.analysis.experiment import Experiment
from qifvar_gui.analysis.findings import Findings
from qifvar_gui.analysis.jobs import findings_of
from qifvar_gui.decks.vtu import read_point_field, read_vtu
from qifvar_gui.errors import InputError, Progress, quiet
from qifvar_gui.files import replacing, write_bytes
from qifvar_gui.report.causes import draw_causes
from qifvar_gui.report.document import report_html
from qifvar_gui.report.figures import drawn, save_figure, side_by_side
from qifvar_gui.report.plots import convergence, histogram
from qifvar_gui.report.sheets import write_sheet
from qifvar_gui.study.exports import write_fields
from qifvar_gui.study.options import File, not_an_input
from qifvar_gui.study.results import Results
from qifvar_gui.study.store import open_results, stored_facts, stored_study
from qifvar_gui.study.structure import solved_parts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOTS = {"histogram": histogram, "convergence": convergence}


def write_report(
    folder: File, output: File, *, sobol: int | None = None, search: bool = True, outside_solver: bool = False,
    progress: Progress = quiet,
) -> dict[str, Any]:  # fmt: skip
    """Analyse a stored run as `analyze_results` does, and write one HTML file."""
    folder, output = Path(folder), Path(output)
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: the report is HTML, so name it *.html. The window also writes it as PDF.")
    findings, file = findings_of(folder, sobol, search, outside_solver, progress), folder / "stresses.vtu"
    stresses = [(own.mesh, own.mean) for own in findings.experiment.results.stress_maps.values()]
    if not stresses and file.exists():  # the meshes of an outside solver were not made again
        stresses = [(read_vtu(file), read_point_field(file, "von_mises_mean"))]
    write_bytes(output, report_html(findings, stresses, progress, stored_facts(folder)["qifvar"]).encode())
    return {"report": str(output), "warnings": findings.report()["warnings"]}


def export_results(
    folder: File, output: File, *, plot: str = "histogram", measure: str | None = None, sample: int | None = None,
    progress: Progress = quiet,
) -> dict[str, Any]:  # fmt: skip
    """By the output's ending: the samples (.csv, .xlsx), a plot (.png, .svg), or fields (.vtu)."""
    folder, output, results = Path(folder), Path(output), open_results(folder)
    not_an_input(output, folder / "stresses.vtu")
    match output.suffix.lower():
        case ".csv" | ".xlsx":
            write_sheet(output, results, progress)
        case ".png" | ".svg":
            save_figure(_figure(folder, results, plot, measure, progress), output)
        case ".vtu" if sample is not None:
            if not 0 <= sample < results.samples:
                raise InputError(f"The run has no sample {sample}. Choose one from 0 to {results.samples - 1}.")
            write_fields(output, Experiment.of_folder(folder, True, progress).run, sample, progress)
        case ".vtu" if (folder / "stresses.vtu").exists():
            with replacing(output) as draft:
                shutil.copyfile(folder / "stresses.vtu", draft)
        case ".vtu" if solved_parts(stored_study(folder)):
            raise InputError(f"{folder}: its run was broken off before it wrote its fields. End it with --resume.")
        case ".vtu":
            raise InputError(f"{folder}: this run has solved nothing, so it has no fields. Run it with an FE solver.")
        case _:
            raise InputError(f"{output}: its ending must be .csv, .xlsx, .png, .svg or .vtu.")
    return {"file": str(output), "warnings": results.failure_notes()}


def _figure(folder: Path, results: Results, plot: str, measure: str | None, progress: Progress) -> "Figure":
    places = [place for place, own in enumerate(results.columns) if measure in (None, own.name)]
    if not places:
        raise InputError(f"The run has no measure '{measure}'. Choose one of: {'; '.join(results.values)}.")
    if plot == "contributors":
        findings = Findings.of(Experiment.of_folder(folder, progress=progress), progress)
        if places[0] not in findings.regressions:
            raise InputError(f"'{results.columns[places[0]].name}' does not vary, or has too few values to rank by.")
        return drawn(lambda figure: draw_causes(figure, findings, places[0], "regression"), (900, 280), 2)
    if plot not in _PLOTS:
        raise InputError(f"There is no plot '{plot}'. Choose histogram, convergence or contributors.")

    def draw(figure: "Figure") -> None:
        for axes, place in zip(side_by_side(figure, len(places)), places, strict=True):
            _PLOTS[plot](axes, results.columns[place], results.table[:, place])

    return drawn(draw, (420 * len(places), 280), 2)
