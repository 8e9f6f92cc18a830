"""Where a run's samples are made: here, in local processes, or on a cluster. It changes no sample."""

import os
from collections.abc import Generator
from importlib.util import find_spec
from typing import Annotated

from pydantic import Field

from qifvar_gui.entries import Entry, Positive
from qifvar_gui.errors import InputError, Progress, counted
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.results import Batch
from qifvar_gui.study.runner import Run
from qifvar_gui.study.workers.parcel import Parcel
from qifvar_gui.study.workers.processes import process_batches

_SPARE = 0.8  # of the free memory, unless a budget is set


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Computing(Entry):
    workers: Annotated[int, Field(ge=1, le=1024)] = 1
    memory: Positive | None = None  # GB, for all workers together
    scheduler: str | None = None

    def check(self) -> None:
        """Before the long set-up."""
        if self.scheduler:
            if find_spec("distributed") is None:
                raise InputError(
                    "A scheduler needs Dask. Install qifvar with its extra: pip install 'qifvar[cluster]'."
                )
            from qifvar_gui.study.workers.cluster import check_scheduler

            check_scheduler(self.scheduler)

    def allowed(self, run: Run) -> tuple[int, list[str]]:
        """How many local workers to start, and why no more. Each takes as much memory as this process has."""
        import psutil

        if self.scheduler or self.workers == 1:
            is_idle = self.workers > 1 or (self.scheduler and self.memory)
            return 1, ["The cluster's workers were used, and no local ones."] if is_idle else []
        each = psutil.Process().memory_info().rss
        budget = 1e9 * self.memory if self.memory else _SPARE * psutil.virtual_memory().available
        limits = {
            f"this machine has {counted(_cores(), 'core')}": _cores(),
            f"each takes about {each / 1e9:.2g} GB of the {budget / 1e9:.3g} GB allowed": max(int(budget / each), 1),
            "MAPDL runs as one server": 1 if run.study.solver == "mapdl" else self.workers,
        }
        reason = min(limits, key=lambda own: limits[own])
        count = min(limits[reason], self.workers)
        return count, [f"It ran on {count} of the {self.workers} workers asked for, as {reason}."] * (
            count < self.workers
        )

    def batches(
        self, run: Run, loader: Loader, count: int, progress: Progress, first: int
    ) -> Generator[Batch, None, None]:
        """`count` is the number that was allowed."""
        if self.scheduler:
            from qifvar_gui.study.workers.cluster import cluster_batches

            return cluster_batches(Parcel.of(run, loader, True), run.ranges(first), self.scheduler, progress)
        if count > 1:
            return process_batches(Parcel.of(run, loader, False), run.ranges(first), count, _cores() // count, progress)
        return run.batches(progress, first)
