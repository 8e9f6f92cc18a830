"""Reading back the results of samples that were solved elsewhere."""

from functools import partial
from pathlib import Path

import numpy as np

from qifvar_gui.assembly.formulas import parse
from qifvar_gui.errors import InputError, Progress, quiet
from qifvar_gui.files import content_hash, read_text
from qifvar_gui.solvers.calculix.solver import CollectedCalculix
from qifvar_gui.study.exchange.sample_folder import HASHES, STUDY
from qifvar_gui.study.exchange.tables import read_table
from qifvar_gui.study.options import File
from qifvar_gui.study.results import Batch, Column, Results
from qifvar_gui.study.runner import Run
from qifvar_gui.study.store import check_unused, save_results
from qifvar_gui.study.structure import active_measures, solved_parts
from qifvar_gui.study.study import Study
from qifvar_gui.study.study_file import read_study


def read_samples_study(folder: Path) -> Study:
    if not (folder / STUDY).is_file():
        raise InputError(f"{folder}: it holds no {STUDY}. Choose the folder that `qifvar sample` wrote to.")
    study, known = read_study(folder / STUDY), read_text(folder / HASHES)[0].split()
    for file in (own.file for own in study.parts if content_hash(own.file) not in known):
        raise InputError(f"{file}: it has changed since the samples were written. Put the old one back.")
    return study


def collect_results(
    samples: File, output: File | None = None, *, table: File | None = None, progress: Progress = quiet
) -> Results:
    """The results of a folder of samples, from CalculiX's files beside them or from a CSV table."""
    study = read_samples_study(Path(samples))
    if output is not None:
        check_unused(Path(output))
    if table is not None:
        results = _from_table(study, Path(table), progress)
    elif not solved_parts(study := study.changed(solver="calculix")):
        raise InputError(f"{samples}: its study has no measure that a solver gives. Give a table of results (--table).")
    else:
        results = _all_of(
            Run.prepare(study, progress=progress, solver=partial(CollectedCalculix, Path(samples))), progress
        )
    if output is not None:
        save_results(Path(output), study, results, {})
    return results


def _all_of(run: Run, progress: Progress) -> Results:
    results = run.empty_results()
    for batch in run.batches(progress):
        results.add(batch)
    return results


def _from_table(study: Study, path: Path, progress: Progress) -> Results:
    """Beside the study's geometric measures. A column with the name of a measure takes its unit and limits."""
    names, rows, texts = read_table(path, study.samples)
    rigid, measures = study.changed(solver="rigid"), {own.name: own for own in study.measures}
    own = _all_of(Run.prepare(rigid, progress=progress), progress) if active_measures(rigid) else Results(())
    columns, values = {column.name: column for column in own.columns}, own.values
    table = np.array([rows.get(number, [np.nan] * len(names)) for number in range(study.samples)])
    found = dict(zip(names, table.T, strict=True))
    for formula in (own for own in study.formulas if own.name not in names):
        if formula.inputs & found.keys() and formula.inputs <= (values | found).keys():
            found[formula.name] = parse(formula.formula)(values | found, study.samples)
    for name in found:
        known = measures.get(name)
        columns[name] = (
            Column(name, "", np.nan) if known is None else Column(name, known.unit, np.nan, known.lower, known.upper)
        )
    notes = [note for note in own.notes if not note.startswith(("Not evaluated", "Taken without load"))]
    notes += [f"From {path.name}, in its own units: {', '.join(names)}."]
    notes += [f"Left out, as they hold no number: the columns {', '.join(texts)}."] * bool(texts)
    if missing := [name for name in measures if name not in columns]:
        notes.append(f"Not in the table, and so not evaluated: {', '.join(missing)}.")
    if unloaded := [name for name, m in measures.items() if getattr(m, "loaded", False) and name not in found]:
        notes.append(f"Taken without load, as the table does not have them: {', '.join(unloaded)}.")
    failures = {
        number: "it has no row in the table" for number in range(study.samples) if number not in rows
    } | own.failures
    table = np.column_stack([(values | found)[name] for name in columns])
    table[list(failures)] = np.nan
    results = Results(tuple(columns.values()), tuple(notes))
    results.add(Batch(range(study.samples), table, failures))
    return results
