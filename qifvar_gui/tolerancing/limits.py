"""A tolerance as a convex limit on deviation vectors."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from qifvar_gui.geometry.arrays import Floats, dot, length
from qifvar_gui.product.tolerances import Tolerance, Zone
from qifvar_gui.tolerancing.datums import DatumFrame
from qifvar_gui.tolerancing.linear import Terms
from qifvar_gui.tolerancing.patches import Patch


@dataclass(frozen=True, eq=False)
class Member:
    """One feature under a limit."""

    patches: tuple[Patch, ...]
    rows: slice  # of the limit's residual
    motions: Floats | None = None  # (the patches' entries, n): all that this limit may vary; None for any


@dataclass(frozen=True, eq=False)
class Limit:
    """The residual `terms · deviations − middle`, seen from the datum frame, must fit into `width`.

    Its rows make groups (groups, points, components). With the gauge "radius", each point's vector is at
    most half the width long. With "range", the values in each group differ by at most the width.
    """

    tolerance: Tolerance
    key: tuple[int, ...]  # names its random numbers
    terms: Terms
    members: tuple[Member, ...]
    width: float
    middle: float = 0.0
    components: int = 1
    gauge: Literal["radius", "range"] = "radius"
    groups: int = 1
    zone: Zone | None = None  # None for a size
    frame: DatumFrame | None = None
    play: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # (rows, n), orthonormal: the zone's freedoms

    @property
    def is_size(self) -> bool:
        return self.zone is None

    @property
    def height(self) -> int:
        return self.members[-1].rows.stop

    def without_play(self, residuals: Floats) -> Floats:
        """(n, rows): what is left after the zone has moved as it may, by least squares."""
        return residuals - residuals @ self.play @ self.play.T if self.play.size else residuals

    @cached_property
    def seen(self) -> Terms:
        """The terms without what the zone's own freedoms would take up."""
        return {patch: self.without_play(matrix.T).T for patch, matrix in self.terms.items()}

    @property
    def held(self) -> Terms:
        """The terms for a zone that stays where it is, so that each feature of a pattern has its own."""
        return self.seen if len(self.members) == 1 else self.terms

    def _points(self, residuals: Floats) -> Floats:
        return residuals.reshape(len(residuals), -1, self.components)

    def used(self, residuals: Floats) -> Floats:
        """(samples,): the least width that holds the residuals of one member."""
        if self.gauge == "range":
            return np.ptp(residuals.reshape(len(residuals), self.groups, -1), axis=2).max(axis=1)
        return 2 * length(self._points(residuals)).max(axis=1)

    def room(self, residuals: Floats, steps: Floats, widths: Floats) -> Floats:
        """(samples,): how many steps one member's residuals can take before they need more than `widths`."""
        if self.gauge == "range":
            return self._room_in_range(residuals, steps, widths)
        start, step = self._points(residuals), self._points(steps)
        a, b = dot(step, step), dot(start, step)
        c = np.maximum(widths[:, None] ** 2 / 4 - dot(start, start), 0)
        moving = a > 1e-18
        return np.where(moving, (np.sqrt(b * b + a * c) - b) / np.where(moving, a, 1), np.inf).min(axis=1)

    def _room_in_range(self, residuals: Floats, steps: Floats, widths: Floats) -> Floats:
        """The range is convex and piecewise linear in the distance, so Newton's method ends from above."""
        start, step = (array.reshape(len(array), self.groups, -1) for array in (residuals, steps))
        slopes = np.ptp(step, axis=2)
        moving = slopes > 1e-9
        allowed = np.maximum(widths[:, None], np.ptp(start, axis=2))
        distance = (allowed + np.ptp(start, axis=2)) / np.where(moving, slopes, 1)
        for _ in range(60):
            values = start + distance[..., None] * step
            tips = np.stack([values.argmax(axis=2), values.argmin(axis=2)], axis=2)
            excess = -np.diff(np.take_along_axis(values, tips, 2))[..., 0] - allowed
            slope = -np.diff(np.take_along_axis(step, tips, 2))[..., 0]
            over = moving & (excess > 1e-13) & (slope > 0)
            if not over.any():
                break
            distance = np.where(over, distance - excess / np.where(over, slope, 1), distance)
        return np.where(moving, np.maximum(distance, 0), np.inf).min(axis=1)


def orthonormal(columns: Floats) -> Floats:
    """A basis for columns whose entries are of the order of one, or else mere rounding."""
    if not columns.size:
        return np.zeros((len(columns), 0))
    basis, values, _ = np.linalg.svd(columns, full_matrices=False)
    return basis[:, values > 1e-6 * np.sqrt(len(columns))]
