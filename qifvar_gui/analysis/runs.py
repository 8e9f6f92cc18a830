"""Running a study to its end, or until an interval is narrow enough."""

import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from pathlib import Path

from qifvar_gui.analysis.stopping import Stopping
from qifvar_gui.errors import InputError, Progress, quiet
from qifvar_gui.study.options import File, arguments, entry_named
from qifvar_gui.study.results import Results
from qifvar_gui.study.runner import Run
from qifvar_gui.study.store import Store, check_unused
from qifvar_gui.study.structure import obstacles
from qifvar_gui.study.study_file import read_study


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
    progress: Progress = quiet,
    on_batch: Callable[[Results, int], None] | None = None,
) -> Results:
    """Run a study, and store its results in the folder `output` if one is given.

    `until` reads 'MEASURE:FIGURE=WIDTH', or 'yield=WIDTH'. `serials` chooses one measured part for some parts.
    `on_batch` is called after each batch with the results so far and the number of samples wanted.
    """
    start = time.perf_counter()
    changes = {"samples": samples, "seed": seed, "solver": solver, "until": until and _until(until)}
    with arguments():
        settings = read_study(Path(study)).changed(
            **{key: value for key, value in changes.items() if value is not None}
        )
    for name, serial in (serials or {}).items():
        if (data := entry_named(settings, study, name).measured) is None:
            raise InputError(f"{study}: '{name}' has no measured data, and so no serial numbers. Add its data.")
        settings = settings.with_part(name, measured=data.changed(serial=serial))
    if found := obstacles(settings):
        raise InputError(f"{study}: {' '.join(found)}")
    if output is not None:
        check_unused(Path(output))
    run = Run.prepare(settings, progress=progress)
    results = run.empty_results()
    results.setup_seconds = time.perf_counter() - start
    with ExitStack() as stack:
        stack.callback(run.close)
        stopping = Stopping(run.study, results)
        store = (
            None
            if output is None
            else stack.enter_context(closing(Store(Path(output), run.study, results, run.file_hashes)))
        )
        said = quiet if settings.solver in ("builtin", "rigid") else progress
        for batch in stack.enter_context(closing(run.batches(said))):
            results.add(batch)
            results.sample_seconds = time.perf_counter() - start - results.setup_seconds
            is_enough = stopping.is_reached(results)
            if store is not None:
                store.add(batch)
            if on_batch is not None:
                on_batch(results, settings.samples)
            if is_enough:
                break
    return results
