"""A tolerance as a convex limit on deviation vectors."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from qifvar_gui.geometry.arrays import Floats, dot, length
from qifvar_gui.product.dimensions import Dimension
from qifvar_gui.product.tolerances import Tolerance, Zone
from qifvar_gui.tolerancing.datums import DatumFrame
from qifvar_gui.tolerancing.linear import Terms
from qifvar_gui.tolerancing.patches import Patch


@dataclass(frozen=True, eq=False)
class Member:
    """One feature under a limit."""

    patches: tuple[Patch, ...]
    rows: slice  # of the limit's residual
    motions: Floats | None = None  # (the patches' entries, n): what this limit may vary; None for any but form
    subject: str = "surface"


@dataclass(frozen=True, eq=False)
class Limit:
    """The residual `terms · deviations − middle`, seen from the datum frame, must fit into `width`.

    Its rows make sections (sections, points, components). With the gauge "radius", each point's vector is at
    most half the width long. With "range", the values in each section differ by at most the width.
    """

    tolerance: Tolerance
    key: tuple[int, ...]  # names its random numbers
    terms: Terms
    members: tuple[Member, ...]
    width: float
    middle: float = 0.0
    components: int = 1
    gauge: Literal["radius", "range"] = "radius"
    play: Floats = field(default_factory=lambda: np.zeros((1, 0, 0)))  # (sections, rows, n), orthonormal
    dimension: Dimension[Patch] | None = None  # of a size or its envelope
    apart: Floats | None = None  # of an envelope: added to the residual, to set its two sides apart
    zone: Zone | None = None
    frame: DatumFrame | None = None
    levers: tuple[float, ...] = ()  # for each datum: how much an error in it moves this zone

    @property
    def is_size(self) -> bool:
        return self.dimension is not None

    @property
    def height(self) -> int:
        return self.members[-1].rows.stop

    @property
    def span(self) -> float:
        """The width as the drawing has it."""
        return self.width if self.dimension is None else self.dimension.upper - self.dimension.lower

    def _sections(self, residuals: Floats) -> Floats:
        return residuals.reshape(len(residuals), len(self.play), -1)

    def without_play(self, residuals: Floats) -> Floats:
        """(n, rows): what is left after the zone has moved as it may, by least squares."""
        if not self.play.size:
            return residuals
        own = self._sections(residuals).swapaxes(0, 1)
        return (own - own @ self.play @ self.play.swapaxes(1, 2)).swapaxes(0, 1).reshape(residuals.shape)

    def in_least_zone(self, residuals: Floats) -> Floats:
        """As `without_play`, but near the minimum zone, by Lawson's reweighting."""
        if not self.play.size:
            return residuals
        own = best = self._sections(residuals)
        # A free-form face would have to slide far to gain a little, farther than this linear model holds.
        play = self.play[..., : 3 if any(patch.kind == "nurbs" for patch in self.terms) else None]
        weights, products, count = np.ones_like(own), play[..., :, None] * play[..., None, :], play.shape[-1]
        for _ in range(24):
            matrices = weights.swapaxes(0, 1) @ products.reshape(*self.play.shape[:2], -1)
            matrices = matrices.reshape(*matrices.shape[:2], count, count) + 1e-14 * np.eye(count)
            moves = np.linalg.solve(matrices, ((weights * own).swapaxes(0, 1) @ play)[..., None])[..., 0]
            left = own - (moves @ play.swapaxes(1, 2)).swapaxes(0, 1)
            best = np.where(self._extent(left) < self._extent(best), left, best)
            weights = weights * self._magnitudes(left) ** 1.5 + 1e-300
            weights /= weights.max(axis=2, keepdims=True)
        return best.reshape(residuals.shape)

    def _magnitudes(self, sections: Floats) -> Floats:
        """In each entry, the length of the vector that it is a component of."""
        return np.repeat(length(sections.reshape(*sections.shape[:2], -1, self.components)), self.components, axis=2)

    def _extent(self, sections: Floats) -> Floats:
        return (
            np.ptp(sections, axis=2, keepdims=True)
            if self.gauge == "range"
            else self._magnitudes(sections).max(2, keepdims=True)
        )

    @cached_property
    def seen(self) -> Terms:
        """The terms without what the zone's own freedoms would take up."""
        return {patch: self.without_play(matrix.T).T for patch, matrix in self.terms.items()}

    @property
    def held(self) -> Terms:
        """The terms for a zone that stays where it is, so that each feature of a pattern has its own."""
        return self.seen if len(self.members) == 1 and self.apart is None else self.terms

    def _points(self, residuals: Floats) -> Floats:
        return residuals.reshape(len(residuals), -1, self.components)

    def used(self, residuals: Floats) -> Floats:
        """(samples,): the least width that holds the residuals of one member."""
        if self.gauge == "range":
            return np.ptp(self._sections(residuals), axis=2).max(axis=1)
        return 2 * length(self._points(residuals)).max(axis=1)

    def room(self, residuals: Floats, steps: Floats, widths: Floats) -> Floats:
        """(samples,): how many steps one member's residuals can take before they need more than `widths`."""
        if self.gauge == "range":
            return self._room_in_range(self._sections(residuals), self._sections(steps), widths)
        start, step = self._points(residuals), self._points(steps)
        a, b = dot(step, step), dot(start, step)
        c = np.maximum(widths[:, None] ** 2 / 4 - dot(start, start), 0)
        moving = a > 1e-18
        return np.where(moving, (np.sqrt(b * b + a * c) - b) / np.where(moving, a, 1), np.inf).min(axis=1)

    @staticmethod
    def _room_in_range(start: Floats, step: Floats, widths: Floats) -> Floats:
        """The range is convex and piecewise linear in the distance, so Newton's method ends from above."""
        slopes, now = np.ptp(step, axis=2), np.ptp(start, axis=2)
        moving = slopes > 1e-9
        allowed = np.maximum(widths[:, None], now)
        distance = (allowed + now) / np.where(moving, slopes, 1)
        for _ in range(60):
            values = start + distance[..., None] * step
            tips = np.stack([values.argmax(axis=2), values.argmin(axis=2)], axis=2)
            excess = -np.diff(np.take_along_axis(values, tips, 2))[..., 0] - allowed
            slope = -np.diff(np.take_along_axis(step, tips, 2))[..., 0]
            over = moving & (excess > 1e-12) & (slope > 0)
            if not over.any():
                break
            distance = np.where(over, distance - excess / np.where(over, slope, 1), distance)
        return np.where(moving, np.maximum(distance, 0), np.inf).min(axis=1)


def orthonormal(columns: Floats) -> Floats:
    """(sections, rows, n): a basis for columns whose entries are of the order of one, or else mere rounding."""
    if not columns.size:
        return columns[..., :0]
    basis, values, _ = np.linalg.svd(columns, full_matrices=False)
    real = values > 1e-6 * np.sqrt(columns.shape[1])
    return (basis * real[:, None])[..., : real.sum(axis=1).max()]
