"""The values of a run's measures, sample by sample."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from qifvar_gui.errors import counted
from qifvar_gui.geometry.arrays import Floats


@dataclass(frozen=True)
class Column:
    name: str
    unit: str
    nominal: float  # with no deviation at all
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True, eq=False)
class Batch:
    samples: range
    table: Floats  # (samples, measures); not a number where a sample failed
    failures: dict[int, str]  # by sample number


@dataclass(eq=False)
class Results:
    """What `run` and `open_results` return. `values`, `failures` and `notes` are for programs to use."""

    columns: tuple[Column, ...]
    notes: tuple[str, ...] = ()  # all that was assumed or not simulated
    failures: dict[int, str] = field(default_factory=dict)  # the cause, by sample number
    setup_seconds: float = 0.0
    sample_seconds: float = 0.0  # for all samples together
    _tables: list[Floats] = field(default_factory=list)

    def add(self, batch: Batch) -> None:
        self._tables.append(batch.table)
        self.failures |= batch.failures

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

    def failure_notes(self) -> list[str]:
        return [
            f"Failed, and left out of the statistics: {counted(count, 'sample')} ({cause})."
            for cause, count in Counter(self.failures.values()).items()
        ]
