"""The boundary representation: solids, faces and edges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qifvar_gui.geometry.arrays import Floats, cross, dot, length
from qifvar_gui.geometry.curves import Curve, Segment, polyline_length
from qifvar_gui.geometry.domain import Domain, trim
from qifvar_gui.geometry.surfaces import Cone, Cylinder, Plane, Surface

SAG = 2e-5  # of an edge's length: how far its polyline may lie from it


@dataclass(frozen=True, eq=False)
class Edge:
    id: int
    curve: Curve
    vertices: tuple[int, int]  # ids, at the curve's start and end

    @cached_property
    def sag(self) -> float:
        return SAG * polyline_length(self.curve.at(np.linspace(*self.curve.span, 9))) + 1e-12

    @cached_property
    def polyline(self) -> Floats:
        return self.curve.polyline(self.sag)


@dataclass(frozen=True, eq=False)
class Coedge:
    """An edge as one loop uses it."""

    edge: Edge
    forward: bool


Loop = tuple[Coedge, ...]
"""Seen from outside the material, it has its face on the left."""


@dataclass(frozen=True, eq=False)
class Tessellation:
    """Flat triangles on a face, counter-clockwise seen from outside."""

    uv: Floats  # (n, 3, 2)
    corners: Floats  # (n, 3, 3)

    @cached_property
    def areas(self) -> Floats:
        return length(cross(self.corners[:, 1] - self.corners[:, 0], self.corners[:, 2] - self.corners[:, 0])) / 2


@dataclass(frozen=True, eq=False)
class Face:
    id: int
    surface: Surface
    loops: tuple[Loop, ...]
    flipped: bool  # the outward normal is against the surface's natural one
    has_outer: bool = True  # else the surface's own border is the outer loop

    @property
    def sign(self) -> float:
        return -1.0 if self.flipped else 1.0

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        return tuple(dict.fromkeys(coedge.edge for loop in self.loops for coedge in loop))

    @cached_property
    def outlines(self) -> list[Floats]:
        """Each loop as points (n, 3), the first not repeated."""
        return [np.vstack([self._points(coedge)[:-1] for coedge in loop]) for loop in self.loops if loop]

    def _points(self, coedge: Coedge) -> Floats:
        points = coedge.edge.polyline
        is_straight = isinstance(coedge.edge.curve, Segment) or len(points) < 5
        if is_straight and not isinstance(self.surface, Plane | Cylinder | Cone):
            # A straight edge is a curve in the parameters of a free-form surface.
            steps = np.linspace(0, len(points) - 1, 8 * (len(points) - 1) + 1)
            points = np.column_stack([np.interp(steps, np.arange(len(points)), axis) for axis in points.T])
        return points if coedge.forward else points[::-1]

    @cached_property
    def domain(self) -> Domain:
        return trim(self.surface, self.outlines, not self.flipped, self.has_outer)

    def normal(self, uv: Floats) -> Floats:
        """Out of the material."""
        return self.sign * self.surface.normal(uv)

    def normal_near(self, points: Floats) -> Floats:
        return self.normal(self.surface.parameters(points))

    @cached_property
    def gap(self) -> float:
        """How far the edges lie off the surface, in mm."""
        return self.domain.gap

    @cached_property
    def _grid(self) -> tuple[Floats, Floats]:
        """(u, v) and points (17, 17, ...) over the domain's box."""
        low, high = self.domain.bounds
        uv = np.stack(np.meshgrid(*np.linspace(low, high, 17).T, indexing="ij"), axis=-1)
        return uv, self.surface.at(uv)

    @cached_property
    def bounds(self) -> Floats:
        """(2, 3): the corners of the face's box. A doubly curved face may bulge 2 % beyond it."""
        points = list(self.outlines)
        if not isinstance(self.surface, Plane | Cylinder):
            uv, grid = self._grid
            points.append(grid[self.domain.contains(uv)])
        stacked = np.vstack(points)
        return np.array([stacked.min(axis=0), stacked.max(axis=0)])

    @cached_property
    def tessellation(self) -> Tessellation:
        uv = self.domain.triangles(self._cells())
        uv = uv[:, ::-1] if self.flipped else uv
        return Tessellation(uv, self.surface.at(uv))

    def _cells(self) -> tuple[int, int]:
        """Enough cells along u and v for each to turn the normal by a few degrees only."""
        if isinstance(self.surface, Plane):
            return 1, 1
        normals = self.surface.normal(self._grid[0])
        step = 0.07 if isinstance(self.surface, Cylinder | Cone) else 0.2  # rad
        u, v = (length(np.diff(normals, axis=axis)).sum(axis=axis).max() / step for axis in (0, 1))
        return int(np.clip(np.ceil(u), 1, 96)), int(np.clip(np.ceil(v), 1, 96))

    @cached_property
    def area(self) -> float:
        """In mm², from the tessellation: within 0.5 %."""
        return float(self.tessellation.areas.sum())

    @cached_property
    def centre(self) -> Floats:
        """The centroid, which need not lie on the face."""
        return self.tessellation.areas @ self.tessellation.corners.mean(axis=1) / self.area

    def quadrature(self, spacing: float) -> tuple[Floats, Floats]:
        """(u, v) of points about `spacing` mm apart, and the area that each stands for."""
        grid, extent = self._grid[1], np.ptp(self.domain.bounds, axis=0)
        spans = np.array([length(np.diff(grid, axis=axis)).sum(axis=axis).max() for axis in (0, 1)])
        u, v = np.clip(np.ceil(spans / spacing - 1e-6), 6, 96).astype(int)
        uv, areas = self.domain.cells((u, v))
        steps = np.diag(1e-5 * extent)
        s_u, s_v = (self.surface.at(uv + step) - self.surface.at(uv - step) for step in steps)
        return uv, areas * length(cross(s_u, s_v)) / (4 * np.prod(np.diag(steps)))

    def holds(self, points: Floats, within: float) -> bool:
        """Whether all the points lie on the face's surface."""
        return bool(length(points - self.surface.at(self.surface.parameters(points))).max() <= within)

    def faces_like(self, other: "Face") -> bool:
        """Whether two faces of one surface have their material on the same side."""
        point = other.surface.at(other.domain.bounds.mean(axis=0))
        return bool(dot(self.normal_near(point), other.normal_near(point)) > 0)


@dataclass(frozen=True, eq=False)
class Solid:
    id: int
    shells: tuple[tuple[Face, ...], ...]  # the outer one first, then those around voids

    @property
    def faces(self) -> tuple[Face, ...]:
        return tuple(face for shell in self.shells for face in shell)
