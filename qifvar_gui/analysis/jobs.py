"""The analyses that Python programs and the command line share. Each returns the keys of its command's `--json`."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from qifvar_gui.analysis.allocation import allocate
from qifvar_gui.analysis.comparison import compared
from qifvar_gui.analysis.experiment import Experiment, saying
from qifvar_gui.analysis.findings import Findings
from qifvar_gui.analysis.knobs import knob_named, with_widths
from qifvar_gui.analysis.what_if import WhatIf, really_run
from qifvar_gui.errors import InputError, Progress, quiet
from qifvar_gui.study.options import File, arguments, not_an_input
from qifvar_gui.study.runner import Run
from qifvar_gui.study.store import open_results
from qifvar_gui.study.study_file import read_study, write_study
from qifvar_gui.tolerancing.settings import ToleranceEntry

_MOST_ROWS = 2**17


def findings_of(folder: Path, sobol: int | None, search: bool, outside_solver: bool, progress: Progress) -> Findings:
    if sobol and not 32 <= sobol <= _MOST_ROWS:
        raise InputError(f"--sobol takes from 32 to {_MOST_ROWS:,} rows, or 0 for none. A power of two is best.")
    findings = Findings.of(Experiment.of_folder(folder, outside_solver, progress), progress)
    findings = findings.with_worst_cases(progress) if search else findings
    return findings if sobol == 0 else findings.with_sobol(progress, None if sobol else findings.nonlinear, sobol)


def analyze_results(
    folder: File, *, sobol: int | None = None, search: bool = True, outside_solver: bool = False,
    progress: Progress = quiet,
) -> dict[str, Any]:  # fmt: skip
    """Statistics, contributors and worst cases of a stored run.

    Sobol indices are found for the rigid measures that regression does not explain; given `sobol` rows, for all.
    """
    return findings_of(Path(folder), sobol, search, outside_solver, progress).report()


def compare_results(first: File, second: File) -> dict[str, Any]:
    """Two stored runs, side by side."""
    return compared(open_results(first), open_results(second))


def what_if(
    folder: File, widths: Mapping[tuple[str, int], float], *, confirm: bool = False, progress: Progress = quiet
) -> dict[str, Any]:
    """A stored run beside itself with other widths, keyed by part and tolerance id. `confirm` uses no surrogate."""
    experiment = Experiment.of_folder(Path(folder), progress=progress)
    model = WhatIf(experiment, progress)
    with arguments():
        checked = {key: ToleranceEntry(id=key[1], width=own).width or 0.0 for key, own in widths.items()}
    wanted = {knob_named(model.knobs, *key): width for key, width in checked.items()}
    second = really_run(experiment, wanted, model.count, None, progress) if confirm else model.results(wanted)
    report = compared(model.baseline, second)
    errors = {
        experiment.columns[place].name: None
        if own.fit is None
        else {"error": own.error, "unexplained": own.unexplained}
        for place, own in ({} if confirm else model.surrogates).items()
    }
    changes = [{"name": own.name, "unit": own.unit, "before": own.width, "after": new} for own, new in wanted.items()]
    warnings = report["warnings"] + ([] if confirm else model.notes(wanted))
    return report | {"tolerances": changes, "surrogates": errors, "warnings": warnings}


def allocate_tolerances(
    study: File, output: File | None = None, *, required_yield: float | None = None, progress: Progress = quiet
) -> dict[str, Any]:
    """Run a study, and find its cheapest widths. Unless they miss the yield, `output` gets the study with them."""
    settings = read_study(Path(study))
    with arguments():
        settings = settings if required_yield is None else settings.changed(required_yield=required_yield)
    if output is not None:
        not_an_input(Path(output), study, *settings.files)
        if Path(output).suffix.lower() != ".toml":
            raise InputError(f"{output}: a study is written as TOML. Give the file the ending .toml.")
    with closing(Run.prepare(settings, progress=progress)) as run:
        results = run.empty_results()
        for batch in run.batches(
            saying(progress, "Running the study"), last=0 if run.solving else min(settings.samples, 100)
        ):
            results.add(batch)
    found = allocate(WhatIf(Experiment(run, results), progress), run.study, progress)
    is_written = output is not None and found.verdict != "missed"
    if output is not None and is_written:
        write_study(Path(output), with_widths(settings, found.widths))
    return found.report() | {"study": str(output) if is_written else None}
