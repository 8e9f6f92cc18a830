"""The values of a run's measures, sample by sample."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from qifvar_gui.errors import counted
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.mesh.mesh import Mesh


@dataclass(frozen=True)
class Column:
    name: str
    unit: str
    nominal: float  # with no deviation at all; not a number if it has no value then
    lower: float | None = None
    upper: float | None = None
    is_margin: bool = False  # of an assembly step, and no measure of the user's

    @property
    def has_limits(self) -> bool:
        return self.lower is not None or self.upper is not None


@dataclass(frozen=True, eq=False)
class Batch:
    samples: range
    table: Floats  # (samples, measures); not a number where a sample failed
    failures: dict[int, str]  # by sample number
    warnings: list[str] = field(default_factory=list)  # once for each sample that one applies to
    stresses: dict[str, Floats] = field(default_factory=dict)  # by the part: (solved samples, nodes)


@dataclass(eq=False)
class StressMap:
    """The von Mises stress at each node of a part, over all samples."""

    mesh: Mesh  # nominal, in the assembly's frame
    count: int = 0
    mean: Floats = field(default_factory=lambda: np.zeros(1))
    squares: Floats = field(default_factory=lambda: np.zeros(1))

    def add(self, stresses: Floats) -> None:
        """(samples, nodes), merged as a whole (Chan, Golub and LeVeque)."""
        mean, before = stresses.mean(axis=0), self.count
        self.count, change = before + len(stresses), mean - self.mean
        share = len(stresses) / self.count
        self.mean = self.mean + change * share
        self.squares = self.squares + len(stresses) * stresses.var(axis=0) + change**2 * (before * share)

    @property
    def std(self) -> Floats:
        return np.sqrt(np.maximum(self.squares, 0) / max(self.count - 1, 1))


@dataclass(eq=False)
class Results:
    """What `run` and `open_results` return. `values`, `failures` and `notes` are for programs to use."""

    columns: tuple[Column, ...]
    notes: tuple[str, ...] = ()  # all that was assumed or not simulated
    failures: dict[int, str] = field(default_factory=dict)  # the cause, by sample number
    setup_seconds: float = 0.0
    sample_seconds: float = 0.0  # for all samples together
    warnings: Counter[str] = field(default_factory=Counter)  # of the solver, with the number of samples
    stress_maps: dict[str, StressMap] = field(default_factory=dict)
    _tables: list[Floats] = field(default_factory=list)
    planned: int = 0  # samples; more than there are if the run was broken off

    def add(self, batch: Batch) -> None:
        self._tables.append(batch.table)
        self.failures |= batch.failures
        self.warnings.update(batch.warnings)
        for name, stresses in batch.stresses.items():
            self.stress_maps[name].add(stresses)

    def first(self, count: int) -> "Results":
        """A copy of so many samples."""
        copy = Results(self.columns, self.notes, warnings=Counter(self.warnings if count >= self.samples else ()))
        table, copy.planned = self.table[:count], self.planned if count >= self.samples else 0
        copy.add(Batch(range(len(table)), table, {n: why for n, why in self.failures.items() if n < count}))
        return copy

    @property
    def table(self) -> Floats:
        if len(self._tables) != 1:
            self._tables = [np.vstack([np.zeros((0, len(self.columns))), *self._tables])]
        return self._tables[0]

    @property
    def samples(self) -> int:
        """Failed ones included."""
        return sum(map(len, self._tables))

    @property
    def values(self) -> dict[str, Floats]:
        """By measure name: one value per sample, not a number where it failed."""
        return {column.name: self.table[:, place] for place, column in enumerate(self.columns)}

    @property
    def jammed(self) -> int:
        """How many samples do not assemble."""
        return int((self.table[:, [column.is_margin for column in self.columns]] < 0).any(axis=1).sum())

    def failure_notes(self) -> list[str]:
        notes = []
        if self.samples < self.planned:
            notes.append(f"The run is unfinished: it has {self.samples:,} of its {self.planned:,} samples.")
        if jammed := self.jammed:
            notes.append(
                f"Not assembling: {jammed:,} of {counted(self.samples - len(self.failures), 'sample')}. "
                "Of these, only margins, clearances and what is solved are measured."
            )
        for column, missing in zip(self.columns, np.isnan(self.table).sum(axis=0) - len(self.failures), strict=True):
            if missing and missing != jammed:
                notes.append(
                    f"'{column.name}' has no value in {counted(missing, 'sample')}, which its statistics leave out."
                )
        notes += [f"In {counted(count, 'sample')}, {text}." for text, count in self.warnings.items()]
        return notes + [
            f"Failed, and left out of the statistics: {counted(count, 'sample')} ({cause})."
            for cause, count in Counter(self.failures.values()).items()
        ]
