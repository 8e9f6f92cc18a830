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
from qifvar_gui.tolerancing.thinning import FEW, Thinned, Whole, extremes

_CACHED = 30_000  # numbers at a time, so that a loop over them stays in the processor's cache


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
    def is_reported(self) -> bool:
        """Whether an inspection gives a value for it: a size, or the first row of a frame."""
        return self.apart is None if self.is_size else self.zone is not None and self.zone in self.tolerance.zones[:1]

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
        # A free-form face would have to slide far to gain a little, farther than this linear model holds.
        play = self.play[..., : 3 if any(patch.kind == "nurbs" for patch in self.terms) else None]
        products = (play[..., :, None] * play[..., None, :]).reshape(*play.shape[:2], -1)
        sections, size = np.ascontiguousarray(self._sections(residuals).swapaxes(0, 1)), 1 + _CACHED // self.height
        pieces = [
            self._reweighted(sections[:, at : at + size], play, products) for at in range(0, len(residuals), size)
        ]
        return np.concatenate(pieces, axis=1).swapaxes(0, 1).reshape(residuals.shape)

    def _reweighted(self, own: Floats, play: Floats, products: Floats) -> Floats:
        """For residuals (sections, samples, rows)."""
        count, across = play.shape[-1], np.ascontiguousarray(play.swapaxes(1, 2))
        weights, best, least = np.ones_like(own), np.zeros((*own.shape[:2], count)), self._extent(own)
        for _ in range(24):
            matrices = (weights @ products).reshape(*own.shape[:2], count, count) + 1e-14 * np.eye(count)
            moves = np.linalg.solve(matrices, ((weights * own) @ play)[..., None])[..., 0]
            left = own - moves @ across
            extent, sizes = self._extent(left), self._magnitudes(left)
            best, least = np.where(extent < least, moves, best), np.minimum(extent, least)
            weights *= sizes
            weights *= np.sqrt(sizes, out=sizes)
            weights += 1e-100
            weights *= 1 / weights.max(axis=2, keepdims=True)
        return own - best @ across

    def _magnitudes(self, sections: Floats) -> Floats:
        """In each entry, the length of the vector that it is a component of."""
        if self.components == 1:
            return np.abs(sections)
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

    @cached_property
    def _rest(self) -> Floats:
        """The residual of the nominal part."""
        rest = self.without_play(np.full((1, self.height), -self.middle))[0]
        return rest if self.apart is None else rest + self.apart

    @cached_property
    def view(self) -> Whole:
        """How the sampler follows its residual."""
        is_plain = all(patch.kind in ("plane", "cylinder") and not patch.forms for patch in self.terms)
        if not is_plain or self.members[1:] or len(self.play) > 1 or self.components > 1 or self.height <= FEW:
            return Whole()
        sides = (
            [np.arange(self.height)] if self.apart is None else [np.flatnonzero(s * self.apart > 0) for s in (1, -1)]
        )
        return Thinned(np.column_stack([*self.seen.values(), *self.held.values(), self._rest]), sides)

    @cached_property
    def followed(self) -> tuple[Terms, Floats]:
        """In that view: what the deviations add to the residual, and its nominal value."""
        return {patch: self.view.coordinates(own) for patch, own in self.seen.items()}, self.view.coordinates(
            self._rest
        )

    def rows_of(self, member: Member) -> slice:
        return member.rows if self.members[1:] else slice(None)

    def _points(self, residuals: Floats) -> Floats:
        return residuals.reshape(len(residuals), -1, self.components)

    def used(self, residuals: Floats) -> Floats:
        """(samples,): the least width that holds the residuals of one member."""
        if self.gauge == "range":
            return _spread(self._sections(residuals)).max(axis=1)
        if self.components == 1:
            return 2 * np.abs(residuals).max(axis=1)
        return 2 * length(self._points(residuals)).max(axis=1)

    def room(self, residuals: Floats, steps: Floats, widths: Floats) -> Floats:
        """(samples,): how many steps one member's residuals can take before they need more than `widths`."""
        if self.gauge == "range":
            return self._room_in_range(self._sections(residuals), self._sections(steps), widths)
        if self.components == 1:
            # As the largest share of its room that a point uses per step, which needs no test for zero.
            left = np.maximum(np.abs(residuals), widths[:, None] / 2)
            left -= np.sign(steps) * residuals
            left += 1e-300
            speeds = np.abs(steps)
            speeds *= speeds > 1e-9
            rates = np.divide(speeds, left, out=left).max(axis=1)
            return np.where(rates > 0, 1 / np.maximum(rates, 1e-300), np.inf)
        start, step = self._points(residuals), self._points(steps)
        a, b = dot(step, step), dot(start, step)
        c = np.maximum(widths[:, None] ** 2 / 4 - dot(start, start), 0)
        moving = a > 1e-18
        return np.where(moving, (np.sqrt(b * b + a * c) - b) / np.where(moving, a, 1), np.inf).min(axis=1)

    @staticmethod
    def _room_in_range(start: Floats, step: Floats, widths: Floats) -> Floats:
        """The range is convex and piecewise linear in the distance, so Newton's method ends from above."""
        shape, (start, step) = start.shape[:2], (own.reshape(-1, own.shape[2]) for own in (start, step))
        slopes, now = _spread(step), _spread(start)
        moving = slopes > 1e-9
        allowed = np.maximum(np.repeat(widths, shape[1]), now)
        if start.shape[1] <= 4:
            first, second = np.triu_indices(start.shape[1], 1)
            apart, speeds = (own.T[first] - own.T[second] for own in (start, step))
            rates = (np.abs(speeds) * (np.abs(speeds) > 1e-9) / (allowed - np.sign(speeds) * apart + 1e-300)).max(
                axis=0, initial=0
            )
            return np.where(rates > 0, 1 / np.maximum(rates, 1e-300), np.inf).reshape(shape).min(axis=1)
        distance, rows = (allowed + now) / np.where(moving, slopes, 1), np.arange(len(start))
        for _ in range(60):
            values = distance[rows, None] * step
            values += start
            each, top, bottom = np.arange(len(rows)), values.argmax(axis=1), values.argmin(axis=1)
            excess = values[each, top] - values[each, bottom] - allowed[rows]
            slope = step[each, top] - step[each, bottom]
            over = moving[rows] & (excess > 1e-12) & (slope > 0)
            distance[rows[over]] -= excess[over] / slope[over]
            if not over.any():
                break
            if over.mean() < 0.5:
                rows, start, step = rows[over], start[over], step[over]
        return np.where(moving, np.maximum(distance, 0), np.inf).reshape(shape).min(axis=1)


def _spread(values: Floats) -> Floats:
    if values.shape[-1] <= 4:
        return np.ptp(values, axis=-1)
    low, high = extremes(values)
    return high - low


def orthonormal(columns: Floats) -> Floats:
    """(sections, rows, n): a basis for columns whose entries are of the order of one, or else mere rounding."""
    if not columns.size:
        return columns[..., :0]
    basis, values, _ = np.linalg.svd(columns, full_matrices=False)
    real = values > 1e-6 * np.sqrt(columns.shape[1])
    return (basis * real[:, None])[..., : real.sum(axis=1).max()]
