"""A finished run as a function from the unit cube to its measures, to be asked at other points."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from qifvar_gui.analysis.sources import Source, sources_of
from qifvar_gui.assembly.sequence import Assembled
from qifvar_gui.errors import InputError, Progress, quiet
from qifvar_gui.fem.threads import in_order, one_blas_thread
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.solvers.model import Solution
from qifvar_gui.study.results import Batch, Column, Results
from qifvar_gui.study.runner import Run
from qifvar_gui.study.store import open_results, restore_maps, stored_facts, stored_study
from qifvar_gui.study.structure import solved_measures, solved_parts
from qifvar_gui.tolerancing.distributions import is_bounded
from qifvar_gui.tolerancing.settings import Design, Settings
from qifvar_gui.tolerancing.streams import Streams


@dataclass(frozen=True)
class _Given(Streams):
    table: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    places: dict[tuple[str, tuple[int, ...]], slice] = field(default_factory=dict)

    def numbers(self, key: tuple[int, ...], samples: range, count: int) -> Floats:
        return self.table[samples.start : samples.stop, self.places[self.part, key]]


@dataclass(frozen=True, eq=False)
class Point:
    """One product. In the zones, the numbers run evenly between the limits, whatever the study's distributions."""

    numbers: Floats
    in_zones: bool = True


class Experiment:
    def __init__(self, run: Run, results: Results) -> None:
        self.run, self.results = run, results
        self.sources: list[Source] = sources_of(run)
        self.inputs = sorted((own for source in self.sources for own in source.inputs), key=lambda own: own.start)
        self.size = sum(own.count for own in self.inputs)
        self.rigid = replace(run, solving=None)
        self._names = run.column_names
        solved = {own.name for own in solved_measures(run.study)} if solved_parts(run.study) else set()
        self.is_solved = np.array([own.name in solved or own.name not in self._names for own in self.columns])

    @classmethod
    def of_folder(cls, folder: Path, outside_solver: bool = False, progress: Progress = quiet) -> "Experiment":
        """CalculiX and MAPDL take minutes a sample, and are started only if `outside_solver` allows it."""
        results, study = open_results(folder), stored_study(folder)
        if results.samples == len(results.failures):
            raise InputError(
                f"{folder}: it holds no sample with a value, so there is nothing to analyse. Run it again."
            )
        for file in (own for own in study.files if not own.exists()):
            raise InputError(
                f"{file}: the run in {folder} was made from this file, which is gone. Put it back; results and "
                "their study's files can only move together."
            )
        hashes = stored_facts(folder)["file_hashes"]
        solve = bool(hashes) and (study.solver == "builtin" or outside_solver)  # collected results have no hashes
        experiment = cls(Run.prepare(study, progress=progress, solve=solve), results)
        experiment.run.inputs.check(hashes, folder)
        if restore_maps(folder, maps := experiment.run.empty_maps()):
            results.stress_maps = maps
        first = experiment.valid[: 2 if study.solver == "builtin" else 1]
        again = experiment.evaluate(experiment.numbers_of(first), solve and study.solver == "builtin")
        known = ~experiment.is_solved | (solve and study.solver == "builtin")
        if not np.allclose(again[:, known], results.table[first][:, known], rtol=1e-4, atol=1e-7, equal_nan=True):
            raise InputError(f"{folder}: its files no longer give sample {first[0]} as it is stored. Run it again.")
        return experiment

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.results.columns

    @property
    def can_solve(self) -> bool:
        return self.run.solving is not None

    @cached_property
    def valid(self) -> np.ndarray:
        """The numbers of the samples that did not fail."""
        return np.setdiff1d(np.arange(self.results.samples), list(self.results.failures))

    @property
    def is_within_zones(self) -> bool:
        """Whether every sample of the run obeys the tolerances."""
        study = self.run.study
        own = [entry.distribution for part in study.parts for entry in part.tolerances if entry.distribution]
        return all(map(is_bounded, [study.sampling.distribution, *own])) and all(i.end < 1e-6 for i in self.inputs)

    @property
    def median(self) -> Floats:
        return np.concatenate([np.zeros(0), *(own.median for own in self.inputs)])

    def numbers(self, samples: range, seed: int | None = None, design: Design | None = None) -> Floats:
        """(samples, size); those of the run itself, unless a seed is given."""
        study = self.run.study
        streams = study.streams(samples) if seed is None else Streams(seed, "", design or "random", samples.stop)
        blocks = [replace(streams, part=own.owner).numbers(own.key, samples, own.count) for own in self.inputs]
        return np.hstack([np.zeros((len(samples), 0)), *blocks])

    def numbers_of(self, samples: np.ndarray) -> Floats:
        return np.vstack([self.numbers(range(own, own + 1)) for own in samples.tolist()])

    @cached_property
    def _in_zones(self) -> Run:
        return replace(
            self.run, plans={name: replace(own, settings=Settings()) for name, own in self.run.plans.items()}
        )

    def _streams(self, numbers: Floats) -> Streams:
        return _Given(0, table=numbers, places={(own.owner, own.key): own.columns for own in self.inputs})

    def outcome(self, point: Point, progress: Progress = quiet) -> tuple[Batch, Assembled, dict[int, Solution]]:
        """Solved, if the built-in solver can."""
        run = self._in_zones if point.in_zones else self.run
        run = run if run.study.solver == "builtin" else replace(run, solving=None)
        with one_blas_thread():
            return run.outcome(range(1), progress, self._streams(point.numbers[None]))

    def assembled(self, point: Point) -> Assembled:
        run = self._in_zones if point.in_zones else self.run
        return run.arrangement.sample(run.study, run.plans, range(1), self._streams(point.numbers[None]))

    def evaluate(self, numbers: Floats, solve: bool, in_zones: bool = False, progress: Progress = quiet) -> Floats:
        """(rows, columns). Unless it solves, the solved columns hold their unloaded values, or none."""
        run = self._in_zones if in_zones else self.run
        outcomes = self.outcomes(
            run if solve else replace(run, solving=None), len(numbers), self._streams(numbers), progress
        )
        return np.vstack([np.zeros((0, len(self.columns))), *(table for table, _ in outcomes)])

    def outcomes(
        self, run: Run, count: int, streams: Streams | None, progress: Progress
    ) -> Iterator[tuple[Floats, Assembled]]:
        """Batch by batch, with the tables in the columns of the results."""
        size = min(run.batch_size, max(-(-count // 2), 200))
        ranges = [range(start, min(start + size, count)) for start in range(0, count, size)]
        places = [self._names.index(own.name) if own.name in self._names else -1 for own in self.columns]

        def work(samples: range) -> tuple[Floats, Assembled]:
            batch, assembled, _ = run.outcome(samples, progress, streams)
            return np.column_stack([batch.table, np.full(len(samples), np.nan)])[:, places], assembled

        is_outside = run.solving is not None and run.study.solver != "builtin"
        with one_blas_thread(), closing(run):
            yield from map(work, ranges) if is_outside or len(ranges) == 1 else in_order(work, ranges)


def saying(progress: Progress, text: str) -> Progress:
    """It can still cancel, but keeps to one text."""
    return lambda _: progress(text)
