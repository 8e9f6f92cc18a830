"""NURBS surfaces, inverted by Newton's method on all points at once (Roth 2026, equation 7)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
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
    def _spline(self) -> Any:
        from scipy.interpolate import NdBSpline

        return NdBSpline(self.knots, weighted(self.points, self.weights), self.degrees)

    @cached_property
    def _size(self) -> float:
        return float(length(np.ptp(self.points, axis=(0, 1))))

    @cached_property
    def limits(self) -> Floats:
        return np.array([[k[d], k[-d - 1]] for k, d in zip(self.knots, self.degrees, strict=True)]).T

    @cached_property
    def extent(self) -> Floats:
        return self.limits[1] - self.limits[0]

    @cached_property
    def _seeds(self) -> tuple[Floats, KDTree]:
        """Starts for Newton's method: cell centres, since on a pole or a seam one would not know the way."""
        steps = []
        for knots, degree, (low, high) in zip(self.knots, self.degrees, self.limits.T, strict=True):
            breaks = np.unique(knots[(knots >= low) & (knots <= high)])
            spans = len(breaks) - 1
            lines = subdivided(breaks, max(-(-12 // spans), degree if spans < 64 else 1))
            steps.append((lines[1:] + lines[:-1]) / 2)
        uv = np.column_stack([np.repeat(steps[0], len(steps[1])), np.tile(steps[1], len(steps[0]))])
        return uv, KDTree(self._derivatives(uv, 0)[0], balanced_tree=False)

    @cached_property
    def periods(self) -> tuple[float, float]:
        sides = np.array([[(end, share), (share, end)] for end in (0, 1) for share in (0, 0.23, 0.5, 0.81, 1)])
        points = self._derivatives(self.limits[0] + sides * self.extent, 0)[0]
        u, v = np.where(length(points[:5] - points[5:]).max(axis=0) < 1e-6 * self._size, self.extent, 0.0)
        return float(u), float(v)

    def _within_limits(self, uv: Floats) -> Floats:
        low, high = self.limits
        if any(self.periods):
            uv = np.where(np.array(self.periods) > 0, low + (uv - low) % self.extent, uv)
        return np.minimum(np.maximum(uv, low), high)

    def with_normals(self, uv: Floats) -> tuple[Floats, Floats]:
        """Points and normals at once, for (u, v) inside the limits."""
        point, s_u, s_v = self._derivatives(uv, 1)
        return point, unit(cross(s_u, s_v))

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
        inset = 1e-7 * self.extent
        return self.with_normals(np.clip(self._within_limits(uv), self.limits[0] + inset, self.limits[1] - inset))[1]

    def parameters(self, points: Floats, near: Floats | None = None) -> Floats:
        targets = points.reshape(-1, 3)
        if near is None:
            seeds, tree = self._seeds
            uv = seeds[tree.query(targets)[1]]
        else:
            uv = self._within_limits(np.broadcast_to(near, (*points.shape[:-1], 2)).reshape(-1, 2))
        longest, active = self.extent / 4, np.arange(len(targets))
        for _ in range(_MOST_STEPS):
            if not len(active):
                break
            now = uv[active]
            point, s_u, s_v = self._derivatives(now, 1)
            miss = targets[active] - point
            step = np.minimum(np.maximum(self._step(now, miss, s_u, s_v), -longest), longest)
            uv[active] = self._within_limits(now + step)
            moved = s_u * step[:, :1] + s_v * step[:, 1:]
            # On the surface, the error that is left is of the order of the square of this step.
            active = active[dot(moved, moved) > (1e-5 * self._size) ** 2 + 1e-8 * dot(miss, miss)]
        return uv.reshape(*points.shape[:-1], 2)

    def _step(self, uv: Floats, miss: Floats, s_u: Floats, s_v: Floats) -> Floats:
        """A Gauss-Newton step; a parameter that presses against its limit is held there."""
        pull = np.empty_like(uv)
        pull[:, 0], pull[:, 1], f = dot(miss, s_u), dot(miss, s_v), dot(s_u, s_v)
        held = np.where(pull < 0, uv <= self.limits[0], uv >= self.limits[1])
        if held.any():
            held &= np.array(self.periods) == 0
            pull[held], f[held[:, 0] | held[:, 1]] = 0, 0
        floor = 1e-16 * (self._size / self.extent) ** 2
        e, g = dot(s_u, s_u) * (1 + 1e-12) + floor[0], dot(s_v, s_v) * (1 + 1e-12) + floor[1]
        step = np.empty_like(uv)
        step[:, 0], step[:, 1] = g * pull[:, 0] - f * pull[:, 1], e * pull[:, 1] - f * pull[:, 0]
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
