"""Running a study to its end, or until an interval is narrow enough."""

import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from pathlib import Path

from qifvar_gui.analysis.stopping import Stopping
from qifvar_gui.errors import InputError, Progress, quiet
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.options import File, arguments, entry_named
from qifvar_gui.study.results import Results
from qifvar_gui.study.runner import Run
from qifvar_gui.study.store import Store, check_resumable, check_unused, holds_run, stored_facts
from qifvar_gui.study.structure import obstacles
from qifvar_gui.study.study_file import read_study
from qifvar_gui.study.workers.computing import Computing


def _until(text: str) -> dict[str, object]:
    what, sign, width = text.rpartition("=")
    measure, _, figure = what.rpartition(":")
    if not sign:
        raise InputError(f"--until cannot read '{text}'. Write it as gap:mean=0.01, or as yield=0.002.")
    return {"measure": measure or None, "figure": figure, "width": width}


def run_study(
    study: File,
    output: File | None = None,
    *,
    samples: int | None = None,
    seed: int | None = None,
    solver: str | None = None,
    until: str | None = None,
    serials: Mapping[str, str] | None = None,
    resume: bool = False,
    workers: int = 1,
    memory: float | None = None,
    scheduler: str | None = None,
    progress: Progress = quiet,
    on_batch: Callable[[Results, int], None] | None = None,
) -> Results:
    """Run a study, and store its results in the folder `output` if one is given.

    `until` reads 'MEASURE:FIGURE=WIDTH', or 'yield=WIDTH'. `serials` chooses one measured part for some parts.
    `resume` goes on with the run in `output`. `memory` is the budget of all local `workers`, in GB.
    `on_batch` is called after each batch with the results so far and the number of samples wanted.
    """
    start = time.perf_counter()
    changes = {"samples": samples, "seed": seed, "solver": solver, "until": until and _until(until)}
    with arguments():
        computing = Computing(workers=workers, memory=memory, scheduler=scheduler)
        settings = read_study(Path(study)).changed(
            **{key: value for key, value in changes.items() if value is not None}
        )
    for name, serial in (serials or {}).items():
        if (data := entry_named(settings, study, name).measured) is None:
            raise InputError(f"{study}: '{name}' has no measured data, and so no serial numbers. Add its data.")
        settings = settings.with_part(name, measured=data.changed(serial=serial))
    if found := obstacles(settings):
        raise InputError(f"{study}: {' '.join(found)}")
    folder, loader = None if output is None else Path(output), Loader()
    if folder is None and resume:
        raise InputError("Only a run with a results folder can be resumed. Give that folder.")
    before = folder if folder is not None and resume and holds_run(folder) else None
    if folder is not None and before is None:
        check_unused(folder)
    computing.check()
    if before is not None:
        check_resumable(before, loader.resolved(settings, progress))
    with closing(Run.prepare(settings, loader, progress)) as run, ExitStack() as stack:
        if before is not None:
            run.inputs.check(stored_facts(before)["file_hashes"], before)
        results, (count, notes) = run.empty_results(), computing.allowed(run)
        results.setup_seconds, results.notes = time.perf_counter() - start, (*results.notes, *notes)
        stopping, results.planned = Stopping(run.study, results), settings.samples
        store = None if folder is None else Store(folder, run.study, results, run.inputs.hashes, resume)
        if store is not None:
            stack.callback(store.close)
        if stopping.was_reached(results, run.ranges()):
            if results.samples > settings.samples:
                note = f"The folder holds {results.samples:,} samples already, which are all kept."
                results.notes = (*results.notes, note)
            results.planned = results.samples
            if store is not None:
                store.commit_notes()
            return results
        began, is_quick = time.perf_counter() - results.sample_seconds, settings.solver in ("builtin", "rigid")
        said = quiet if is_quick and not scheduler else progress
        for batch in stack.enter_context(closing(computing.batches(run, loader, count, said, results.samples))):
            results.add(batch)
            results.sample_seconds = time.perf_counter() - began
            if is_enough := stopping.is_reached(results):
                results.planned = results.samples
            if store is not None:
                store.add(batch)
            if on_batch is not None:
                on_batch(results, settings.samples)
            if is_enough:
                break
    return results
