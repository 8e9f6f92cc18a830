"""The curves of edges. Each runs from its edge's start to its end."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from qifvar_gui.geometry.arrays import TURN, Floats, length, segment_distance
from qifvar_gui.geometry.frames import Frame


@dataclass(frozen=True, eq=False)
class Segment:
    start: Floats
    end: Floats

    @property
    def span(self) -> tuple[float, float]:
        return 0.0, 1.0

    def at(self, t: Floats) -> Floats:
        return self.start + t[..., None] * (self.end - self.start)

    def polyline(self, sag: float) -> Floats:
        # Points in between tell which way a line runs through a cone's apex.
        return self.at(np.linspace(0, 1, 3))

    def moved(self, motion: Frame) -> "Segment":
        return Segment(motion.place(self.start), motion.place(self.end))

    def as_nurbs(self) -> "NurbsCurve":
        return NurbsCurve.through(np.array([self.start, self.end]))


@dataclass(frozen=True, eq=False)
class Arc:
    """Part of a circle or an ellipse, counter-clockwise about its frame's z axis."""

    frame: Frame
    radii: tuple[float, float]  # along x and y
    span: tuple[float, float]  # rad

    @property
    def is_circle(self) -> bool:
        return abs(self.radii[0] - self.radii[1]) <= 1e-9 * self.radii[0]

    def at(self, t: Floats) -> Floats:
        a, b = self.radii
        return self.frame.place(np.stack([a * np.cos(t), b * np.sin(t), np.zeros_like(t)], axis=-1))

    def polyline(self, sag: float) -> Floats:
        step = np.clip(np.sqrt(8 * sag / max(self.radii)), 0.01, 0.13)  # rad
        return self.at(np.linspace(*self.span, max(4, int(np.ceil(np.ptp(self.span) / step))) + 1))

    def extremes(self) -> Floats:
        """The points at which a coordinate turns back."""
        turns = np.arctan2(self.radii[1] * self.frame.axes[:, 1], self.radii[0] * self.frame.x)
        past_start = (np.r_[turns, turns + np.pi] - self.span[0]) % TURN
        return self.at(self.span[0] + past_start[past_start <= np.ptp(self.span)])

    def moved(self, motion: Frame) -> "Arc":
        return replace(self, frame=self.frame.moved(motion))

    def as_nurbs(self) -> "NurbsCurve":
        """The same shape, exactly, with another parameter."""
        knots, flat, weights = circle_net(self.span)
        local = np.column_stack([flat * self.radii, np.zeros(len(flat))])
        return NurbsCurve(2, knots, self.frame.place(local), weights, self.span)


@dataclass(frozen=True, eq=False)
class NurbsCurve:
    degree: int
    knots: Floats  # with repeats
    points: Floats  # (n, 3), not multiplied by the weights
    weights: Floats
    span: tuple[float, float]

    @classmethod
    def through(cls, points: Floats) -> "NurbsCurve":
        """The polyline that has point i at t = i."""
        last = len(points) - 1.0
        return cls(1, np.r_[0, np.arange(last + 1), last], points, np.ones(len(points)), (0.0, last))

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import BSpline

        return BSpline.construct_fast(
            np.ascontiguousarray(self.knots, float), weighted(self.points, self.weights), self.degree
        )

    @property
    def breaks(self) -> Floats:
        """The span's ends and the knots between them."""
        low, high = self.span
        slack = 1e-12 * (high - low)
        return np.array([low, *sorted(set(self.knots[(self.knots > low + slack) & (self.knots < high - slack)])), high])

    def at(self, t: Floats) -> Floats:
        homogeneous = self._spline(t)
        return homogeneous[..., :3] / homogeneous[..., 3:]

    def polyline(self, sag: float) -> Floats:
        t = subdivided(self.breaks, 2 * self.degree)
        for _ in range(4):
            both = self.at(subdivided(t, 2))
            points = both[::2]
            # The sag falls with the square of the number of pieces.
            pieces = np.ceil(np.sqrt(1.2 * segment_distance(both[1::2], points[:-1], points[1:]) / sag)).clip(1, 64)
            if pieces.max() == 1:
                return points
            t = np.interp(np.arange(pieces.sum() + 1), np.concatenate([[0], np.cumsum(pieces)]), t)
            if pieces.max() < 8:
                break
        return self.at(t)

    def moved(self, motion: Frame) -> "NurbsCurve":
        return replace(self, points=motion.place(self.points))

    def as_nurbs(self) -> "NurbsCurve":
        return self

    def reversed(self) -> "NurbsCurve":
        span = (-self.span[1], -self.span[0])
        return NurbsCurve(self.degree, -self.knots[::-1], self.points[::-1], self.weights[::-1], span)


Curve = Segment | Arc | NurbsCurve


def weighted(points: Floats, weights: Floats) -> Floats:
    """Homogeneous coordinates (..., 4)."""
    return np.concatenate([points * weights[..., None], weights[..., None]], axis=-1)


def subdivided(breaks: Floats, pieces: int) -> Floats:
    shares = np.arange(pieces) / pieces
    return np.concatenate([(breaks[:-1, None] + (breaks[1:] - breaks[:-1])[:, None] * shares).ravel(), breaks[-1:]])


def circle_net(span: tuple[float, float]) -> tuple[Floats, Floats, Floats]:
    """Knots, control points (n, 2) and weights of an arc of the unit circle, at degree two."""
    pieces = max(1, int(np.ceil(np.ptp(span) / (np.pi / 2) - 1e-9)))
    angles = np.linspace(*span, 2 * pieces + 1)
    weights = np.ones(len(angles))
    weights[1::2] = np.cos(angles[1] - angles[0])
    points = np.column_stack([np.cos(angles), np.sin(angles)]) / weights[:, None]
    return np.r_[span[0], np.repeat(angles[::2], 2), span[1]], points, weights


def bezier_inverse(degree: int) -> Floats:
    """The matrix from a polynomial's values at equal steps to its Bézier coefficients."""
    from scipy.interpolate import BSpline

    knots = np.repeat([0.0, 1.0], degree + 1)
    return np.linalg.inv(BSpline.design_matrix(np.linspace(0, 1, degree + 1), knots, degree).toarray())


def bezier_knots(breaks: Floats, degree: int) -> Floats:
    return np.r_[breaks[0], np.repeat(breaks, degree), breaks[-1]]


def joined(curves: list[NurbsCurve]) -> NurbsCurve:
    """One exact curve from several that follow each other, each keeping the length of its span."""
    degree = max(curve.degree for curve in curves)
    to_bezier = bezier_inverse(degree)
    net: list[Floats] = []
    steps = [0.0]
    for curve in curves:
        for low, high in pairwise(curve.breaks):
            piece = to_bezier @ curve._spline(np.linspace(low, np.nextafter(high, low), degree + 1))
            net.extend(piece[1:] * (net[-1][3] / piece[0, 3]) if net else piece)
            steps.append(high - low)
    homogeneous, breaks = np.array(net), np.cumsum(steps)
    points, weights = homogeneous[:, :3] / homogeneous[:, 3:], homogeneous[:, 3]
    return NurbsCurve(degree, bezier_knots(breaks, degree), points, weights, (0.0, float(breaks[-1])))


def ends(curve: Curve) -> Floats:
    """(2, 3): the first and the last point."""
    return curve.at(np.array(curve.span))


def polyline_length(points: Floats) -> float:
    return float(length(np.diff(points, axis=0)).sum())
