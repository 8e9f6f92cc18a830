"""NURBS surfaces, inverted by Newton's method on all points at once (Roth 2026, equation 7)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy.interpolate import NdBSpline
from scipy.spatial import KDTree

from qifvar_gui.geometry.arrays import Floats, cross, dot, length, unit
from qifvar_gui.geometry.curves import subdivided, weighted
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.surfaces import Surface

_MOST_STEPS = 20


@dataclass(frozen=True, eq=False)
class NurbsSurface(Surface):
    degrees: tuple[int, int]
    knots: tuple[Floats, Floats]  # with repeats
    points: Floats  # (nu, nv, 3), not multiplied by the weights
    weights: Floats  # (nu, nv)

    kind: ClassVar[str] = "nurbs"

    @cached_property
    def _spline(self) -> NdBSpline:
        return NdBSpline(self.knots, weighted(self.points, self.weights), self.degrees)

    @cached_property
    def _size(self) -> float:
        return float(length(np.ptp(self.points, axis=(0, 1))))

    @cached_property
    def limits(self) -> Floats:
        return np.array([[k[d], k[-d - 1]] for k, d in zip(self.knots, self.degrees, strict=True)]).T

    @cached_property
    def _seeds(self) -> tuple[Floats, Floats]:
        """(u, v) and points of a grid fine enough to start Newton's method from."""
        steps = []
        for knots, degree, (low, high) in zip(self.knots, self.degrees, self.limits.T, strict=True):
            breaks = np.unique(np.clip(knots, low, high))
            spans = len(breaks) - 1
            steps.append(subdivided(breaks, max(-(-12 // spans), degree if spans < 64 else 1)))
        uv = np.stack(np.meshgrid(*steps, indexing="ij"), axis=-1)
        return uv, self._derivatives(uv, 0)[0]

    @cached_property
    def _tree(self) -> tuple[Floats, KDTree]:
        # Cell centres: on a pole or a seam, a start would not know which way to go.
        grid = self._seeds[0]
        uv = ((grid[1:, 1:] + grid[:-1, :-1]) / 2).reshape(-1, 2)
        return uv, KDTree(self.at(uv))

    @cached_property
    def periods(self) -> tuple[float, float]:
        grid, extent = self._seeds[1], np.ptp(self.limits, axis=0)
        gaps = length(grid[0] - grid[-1]).max(), length(grid[:, 0] - grid[:, -1]).max()
        u, v = np.where(np.array(gaps) < 1e-6 * self._size, extent, 0.0)
        return float(u), float(v)

    def _within_limits(self, uv: Floats) -> Floats:
        low, high = self.limits
        if any(self.periods):
            uv = np.where(np.array(self.periods) > 0, low + (uv - low) % (high - low), uv)
        return np.clip(uv, low, high)

    def _derivatives(self, uv: Floats, order: int) -> list[Floats]:
        """The point, and for order 1 also S_u and S_v."""
        homogeneous = self._spline(uv)
        weight = homogeneous[..., 3:]
        result = [homogeneous[..., :3] / weight]
        for nu in ((1, 0), (0, 1))[: 2 * order]:
            slope = self._spline(uv, nu=nu)
            result.append((slope[..., :3] - result[0] * slope[..., 3:]) / weight)
        return result

    def at(self, uv: Floats) -> Floats:
        return self._derivatives(self._within_limits(uv), 0)[0]

    def normal(self, uv: Floats) -> Floats:
        # A hair inside the limits, where a pole has a normal too.
        inset = 1e-7 * np.ptp(self.limits, axis=0)
        inside = np.clip(self._within_limits(uv), self.limits[0] + inset, self.limits[1] - inset)
        return unit(cross(*self._derivatives(inside, 1)[1:]))

    def parameters(self, points: Floats, near: Floats | None = None) -> Floats:
        targets = points.reshape(-1, 3)
        if near is None:
            seeds, tree = self._tree
            uv = seeds[tree.query(targets)[1]]
        else:
            uv = self._within_limits(np.broadcast_to(near, (*points.shape[:-1], 2)).reshape(-1, 2))
        longest = np.ptp(self.limits, axis=0) / 4
        active = np.arange(len(targets))
        for _ in range(_MOST_STEPS):
            if not len(active):
                break
            now = uv[active]
            point, s_u, s_v = self._derivatives(now, 1)
            step = np.clip(self._step(now, targets[active] - point, s_u, s_v), -longest, longest)
            uv[active] = self._within_limits(now + step)
            moved = length(s_u * step[:, :1] + s_v * step[:, 1:])
            # The next step is smaller by the ratio of the point's height to the radius of curvature.
            active = active[moved > 1e-7 * self._size + 1e-4 * length(targets[active] - point)]
        return uv.reshape(*points.shape[:-1], 2)

    def _step(self, uv: Floats, miss: Floats, s_u: Floats, s_v: Floats) -> Floats:
        """A Gauss-Newton step; a parameter that presses against its limit is held there."""
        pull = np.column_stack([dot(miss, s_u), dot(miss, s_v)])
        held = ((uv <= self.limits[0]) & (pull < 0)) | ((uv >= self.limits[1]) & (pull > 0))
        held &= np.array(self.periods) == 0
        pull[held] = 0
        floor = 1e-16 * (self._size / np.ptp(self.limits, axis=0)) ** 2
        e, g = dot(s_u, s_u) * (1 + 1e-12) + floor[0], dot(s_v, s_v) * (1 + 1e-12) + floor[1]
        f = np.where(held.any(axis=1), 0, dot(s_u, s_v))
        step = np.column_stack([g * pull[:, 0] - f * pull[:, 1], e * pull[:, 1] - f * pull[:, 0]])
        return step / (e * g - f * f)[:, None]

    def height(self, points: Floats, near: Floats | None = None) -> Floats:
        uv = self.parameters(points, near)
        return dot(points - self.at(uv), self.normal(uv))

    def moved(self, motion: Frame) -> Self:
        return replace(self, points=motion.place(self.points))

    def coincides(self, other: Surface, within: float) -> bool:
        return (
            isinstance(other, NurbsSurface)
            and self.points.shape == other.points.shape
            and np.allclose(self.points, other.points, rtol=0, atol=within)
            and np.allclose(self.weights, other.weights)
        )
