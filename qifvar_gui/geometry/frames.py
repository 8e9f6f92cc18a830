"""Rigid placements."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations, product

import numpy as np
from numpy.typing import ArrayLike

from qifvar_gui.geometry.arrays import Floats, cross, length, perpendicular, unit

# The 24 ways in which two sets of axes can meet.
QUARTER_TURNS = [
    matrix
    for order, signs in product(permutations(range(3)), product((1, -1), repeat=3))
    if np.linalg.det(matrix := np.eye(3)[list(order)] * signs) > 0
]


@dataclass(frozen=True, eq=False)
class Frame:
    """A right-handed frame; also the motion that takes the world's axes there."""

    origin: Floats = field(default_factory=lambda: np.zeros(3))
    axes: Floats = field(default_factory=lambda: np.eye(3))  # columns: x, y, z

    @classmethod
    def along(cls, origin: ArrayLike, z: ArrayLike, x: ArrayLike | None = None) -> "Frame":
        """The frame with this z axis, whose x axis is as near to `x` as it can be."""
        z_axis = unit(z)
        x_axis = np.zeros(3) if x is None else unit(x)
        x_axis = x_axis - (x_axis @ z_axis) * z_axis
        x_axis = unit(x_axis) if length(x_axis) > 1e-9 else perpendicular(z_axis)
        return cls(np.asarray(origin, dtype=float), np.column_stack([x_axis, cross(z_axis, x_axis), z_axis]))

    @property
    def x(self) -> Floats:
        return self.axes[:, 0]

    @property
    def z(self) -> Floats:
        return self.axes[:, 2]

    def place(self, local: Floats) -> Floats:
        return local @ self.axes.T + self.origin

    def turn(self, directions: Floats) -> Floats:
        return directions @ self.axes.T

    def local(self, points: Floats) -> Floats:
        return (points - self.origin) @ self.axes

    def moved(self, motion: "Frame") -> "Frame":
        return Frame(motion.place(self.origin), motion.axes @ self.axes)

    def inverse(self) -> "Frame":
        return Frame(-self.origin @ self.axes, self.axes.T)


def tilt_matrices(tilts: Floats) -> Floats:
    """Rotations (..., 3, 3) about each vector, by the angle whose tangent is its length.

    With the tangent, the height of a tilted plane and the offset of a tilted axis are exactly linear
    in the tilt, as the tolerance zones take them to be.
    """
    skew = np.zeros((*tilts.shape, 3))
    skew[..., 2, 1], skew[..., 0, 2], skew[..., 1, 0] = tilts[..., 0], tilts[..., 1], tilts[..., 2]
    skew = skew - np.swapaxes(skew, -1, -2)
    secant = np.sqrt(1 + length(tilts) ** 2)[..., None, None]
    return np.eye(3) + skew / secant + skew @ skew / (secant * (1 + secant))


def nudged(pose: Frame, pivot: Floats, motion: Floats) -> Frame:
    """A pose after a small shift and tilt in its own coordinates."""
    turn = tilt_matrices(motion[3:])
    return Frame(pivot + motion[:3] - turn @ pivot, turn).moved(pose)


def motion_along(points: Floats, directions: Floats, centre: Floats) -> Floats:
    """(n, 6): how far a small shift and tilt about `centre` move each point along its direction."""
    directions = np.broadcast_to(directions, points.shape)
    return np.concatenate([directions, cross(points - centre, directions)], axis=-1)


def tilt_columns(tilts: Floats) -> Floats:
    """As `tilt_matrices`, with the samples last: (3, 3, samples) from (3, samples). That is ten times as fast."""
    cosine = 1 / np.sqrt(1 + np.einsum("is,is->s", tilts, tilts))
    result, sines = tilts[:, None] * (tilts * (cosine * cosine / (1 + cosine))), tilts * cosine
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        result[i, i] += cosine
        result[i, j] -= sines[k]
        result[j, i] += sines[k]
    return result


@dataclass(frozen=True, eq=False)
class Poses:
    """A batch of rigid motions."""

    rotations: Floats  # (3, 3, samples)
    shifts: Floats  # (3, samples), of the origin

    @classmethod
    def about(cls, centre: Floats, motions: Floats) -> "Poses":
        """From shifts and tilts (samples, 6) about a centre."""
        entries = np.ascontiguousarray(motions.T)
        rotations = tilt_columns(entries[3:])
        return cls(rotations, entries[:3] + centre[:, None] - centre @ rotations)

    def motions(self, centre: Floats) -> Floats:
        """The inverse of `about`, for turns of less than a right angle."""
        r = self.rotations
        sines = np.array([r[2, 1] - r[1, 2], r[0, 2] - r[2, 0], r[1, 0] - r[0, 1]])
        return np.vstack([centre @ r + self.shifts - centre[:, None], sines / (r[0, 0] + r[1, 1] + r[2, 2] - 1)]).T

    def after(self, inner: "Poses") -> "Poses":
        """First `inner`, then these."""
        shifts = np.einsum("ijs,js->is", self.rotations, inner.shifts) + self.shifts
        return Poses(np.einsum("ijs,jks->iks", self.rotations, inner.rotations), shifts)

    @cached_property
    def inverse(self) -> "Poses":
        return Poses(self.rotations.swapaxes(0, 1), -np.einsum("ijs,is->js", self.rotations, self.shifts))
