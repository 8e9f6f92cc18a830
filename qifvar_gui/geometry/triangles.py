"""A surface that is given only as triangles."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from qifvar_gui.geometry.arrays import Bools, Floats, Ints, cross, dot, length, unit
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.surfaces import Surface


@dataclass(frozen=True, eq=False)
class TriangleSurface(Surface):
    """Triangle i has the corners (2i, 0), (2i + 1, 0) and (2i, 1) in (u, v)."""

    points: Floats
    triangles: Ints  # (n, 3), counter-clockwise about the natural normal

    kind: ClassVar[str] = "triangulated"

    @classmethod
    def welded(cls, corners: Floats) -> "TriangleSurface":
        """From corners (n, 3, 3), with equal points merged and triangles of no area left out."""
        size = length(np.ptp(corners, axis=(0, 1)))
        sides = corners[:, 1:] - corners[:, :1]
        corners = corners[length(cross(sides[:, 0], sides[:, 1])) > 1e-16 * size**2].reshape(-1, 3)
        rounded = np.round(corners / (1e-8 * size + 1e-300)) + 0.0
        _, first, index = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
        return cls(corners[first], index.reshape(-1, 3))

    def __getstate__(self) -> dict[str, Any]:
        """Without the search structure, which cannot go to a child process."""
        return {"points": self.points, "triangles": self.triangles}

    @cached_property
    def corners(self) -> Floats:
        return self.points[self.triangles]

    @cached_property
    def corner_parameters(self) -> Floats:
        return np.array([[0.0, 0], [1, 0], [0, 1]]) + np.arange(len(self.triangles))[:, None, None] * [2, 0]

    @cached_property
    def _normals(self) -> Floats:
        return unit(cross(self.corners[:, 1] - self.corners[:, 0], self.corners[:, 2] - self.corners[:, 0]))

    @cached_property
    def neighbours(self) -> Ints:
        """(n, 3): the triangle across the side opposite each corner; −1 on the border."""
        sides = np.sort(self.triangles[:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2), axis=1)
        keys = sides[:, 0] * len(self.points) + sides[:, 1]
        order = np.argsort(keys)
        pairs = np.flatnonzero(np.diff(keys[order]) == 0)
        result = np.full(len(keys), -1)
        result[order[pairs]], result[order[pairs + 1]] = order[pairs + 1] // 3, order[pairs] // 3
        return result.reshape(-1, 3)

    @cached_property
    def sag(self) -> float:
        """About how far a smooth surface through the points lies from the triangles."""
        own, side = np.nonzero(self.neighbours >= 0)
        bends = length(self._normals[own] - self._normals[self.neighbours[own, side]])
        a, b, c = (self.corners[own, (side + step) % 3] for step in range(3))
        widths = length(cross(a - b, unit(c - b)))
        return float((bends * widths / 8)[bends < 0.6].max(initial=0))

    @cached_property
    def _search(self) -> Any:
        return ray_scene(self.corners - self.points[0])

    def nearest(self, points: Floats) -> Ints:
        """The nearest triangle to each of some points (n, 3)."""
        if not len(points):
            return np.zeros(0, dtype=np.int64)
        found = self._search.compute_closest_points((points - self.points[0]).astype(np.float32))
        return found["primitive_ids"].numpy().astype(np.int64)

    def _weights(self, uv: Floats) -> tuple[Ints, Floats]:
        index = np.clip((uv[..., 0] + 0.5) // 2, 0, len(self.triangles) - 1).astype(np.int64)
        second, third = uv[..., 0] - 2 * index, uv[..., 1]
        return index, np.stack([1 - second - third, second, third], axis=-1)

    def at(self, uv: Floats) -> Floats:
        index, weights = self._weights(uv)
        return np.einsum("...c,...cx->...x", weights, self.corners[index])

    def normal(self, uv: Floats) -> Floats:
        return self._normals[self._weights(uv)[0]]

    def parameters(self, points: Floats) -> Floats:
        flat = points.reshape(-1, 3)
        index = self.nearest(flat)
        corners = self.corners[index]
        starts, sides = np.roll(corners, -1, axis=1), np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
        weights = dot(cross(sides, flat[:, None] - starts), self._normals[index, None])
        weights /= weights.sum(axis=1, keepdims=True)
        # Outside its triangle, a point goes to the nearest of the sides.
        shares = np.clip(dot(flat[:, None] - starts, sides) / dot(sides, sides), 0, 1)
        side = length(starts + shares[..., None] * sides - flat[:, None]).argmin(axis=1)
        share = shares[np.arange(len(flat)), side, None]
        on_side = (1 - share) * np.eye(3)[(side + 1) % 3] + share * np.eye(3)[(side + 2) % 3]
        weights = np.where((weights < 0).any(axis=1, keepdims=True), on_side, weights)
        return np.column_stack([2 * index + weights[:, 1], weights[:, 2]]).reshape(*points.shape[:-1], 2)

    def height(self, points: Floats, near: Floats | None = None) -> Floats:
        """With `near`, above the plane of that triangle, so that the height is smooth."""
        uv = self.parameters(points) if near is None else near
        return dot(points - self.at(uv), self.normal(uv))

    def on_border(self, uv: Floats) -> Bools:
        index, weights = self._weights(uv)
        return np.asarray(((weights < 1e-9) & (self.neighbours[index] < 0)).any(axis=-1))

    def moved(self, motion: Frame) -> Self:
        return replace(self, points=motion.place(self.points))


def ray_scene(corners: Floats) -> Any:
    """Open3D's search structure for triangles (n, 3, 3). It has single precision, so keep them near the origin."""
    import open3d

    points, scene = corners.reshape(-1, 3).astype(np.float32), open3d.t.geometry.RaycastingScene()
    scene.add_triangles(points, np.arange(len(points), dtype=np.uint32).reshape(-1, 3))
    return scene


def principal_frame(corners: Floats) -> tuple[Frame, Floats]:
    """Of a surface of triangles (n, 3, 3), with its variance along each axis, the least first."""
    areas = length(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    middles = ((corners + np.roll(corners, 1, axis=1)) / 2).reshape(-1, 3)  # exact for second moments
    weights = np.repeat(areas, 3)
    spreads, axes = np.linalg.eigh(np.cov(middles.T, aweights=weights, bias=True))
    return Frame.along(np.average(middles, axis=0, weights=weights), axes[:, 2], axes[:, 0]), spreads
