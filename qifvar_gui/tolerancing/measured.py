"""What measurements put in the place of assumptions, as the sampler needs it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from scipy.special import ndtri

from qifvar_gui.geometry.arrays import Bools, Floats
from qifvar_gui.tolerancing.datums import Frames
from qifvar_gui.tolerancing.patches import Patch
from qifvar_gui.tolerancing.settings import Form

MEASURED = -1  # stands for a tolerance's id, in a measured form and in the keys of random numbers


@dataclass(frozen=True)
class Stream:
    key: tuple[int, ...]
    numbers: int = 1


CHOICE = Stream((MEASURED, 0))


@dataclass(frozen=True, eq=False)
class Measured:
    """A sample is one of `parts`, plus normal multiples of the `modes`.

    Their columns are the deviations of the patches, one after the other, and then the characteristics' values.
    """

    patches: tuple[Patch, ...]
    values: tuple[tuple[int, frozenset[int]], ...]  # each a tolerance's id, and the faces that it was measured on
    parts: Floats  # (n, columns)
    modes: Floats  # (m, columns)
    laws: tuple[Callable[[Floats], Floats], ...] = ()  # from each value's column to the value; none if it is that
    notes: tuple[str, ...] = ()
    has_shape: dict[Patch, Bools] = field(default_factory=dict)  # of a fitted batch: the parts that it rests on

    @property
    def streams(self) -> list[Stream]:
        return [CHOICE] * (len(self.parts) > 1) + [Stream((MEASURED, 1 + own)) for own in range(len(self.modes))]

    def draw(self, count: int, numbers: Callable[[Stream], Floats]) -> tuple[dict[Patch, Floats], Floats]:
        own = np.hstack([np.zeros((count, 0)), *map(numbers, self.streams)])
        rows = np.zeros(count, int) if len(self.parts) == 1 else (own[:, 0] * len(self.parts)).astype(int)
        table = self.parts[rows] + ndtri(own[:, int(len(self.parts) > 1) :]) @ self.modes
        *deviations, values = np.split(table, np.cumsum([patch.size for patch in self.patches], dtype=int), axis=1)
        for column, law in enumerate(self.laws):
            values[:, column] = law(values[:, column])
        return {patch: own.copy() for patch, own in zip(self.patches, deviations, strict=True)}, values


class Survey(Protocol):
    """Linked measurements, before they are fitted to the patches of one plan."""

    @property
    def forms(self) -> dict[int, Form]:
        """By the id of each face whose form is measured."""

    def __hash__(self) -> int: ...

    def fitted(self, patches: dict[int, Patch], frames: Frames) -> Measured: ...
