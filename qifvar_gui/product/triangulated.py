"""Faces that a file gives as triangles, and not as trimmed surfaces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from qifvar_gui.geometry.arrays import Bools, Floats
from qifvar_gui.geometry.domain import Domain
from qifvar_gui.geometry.triangles import TriangleSurface
from qifvar_gui.product.topology import Face, Tessellation


@dataclass(frozen=True, eq=False)
class _Triangles(Domain):
    surface: TriangleSurface

    def contains(self, uv: Floats) -> Bools:
        """A point beyond the face has its nearest point on the border."""
        return ~self.surface.on_border(uv)


@dataclass(frozen=True, eq=False)
class TriangulatedFace(Face):
    surface: TriangleSurface

    @cached_property
    def domain(self) -> Domain:
        region = shapely.box(0, 0, 2 * len(self.surface.triangles) - 1, 1)
        return _Triangles(region, np.zeros(2), np.zeros(2), not self.flipped, self.surface.sag, self.surface)

    @cached_property
    def bounds(self) -> Floats:
        return np.array([self.surface.points.min(axis=0), self.surface.points.max(axis=0)])

    @cached_property
    def tessellation(self) -> Tessellation:
        order = slice(None, None, -1 if self.flipped else 1)
        return Tessellation(self.surface.corner_parameters[:, order], self.surface.corners[:, order])

    def quadrature(self, spacing: float) -> tuple[Floats, Floats]:
        """Three points in each triangle, and its corners with no area."""
        corners = self.surface.corner_parameters
        inner = (corners + corners.mean(axis=1, keepdims=True)) / 2
        areas = np.repeat(self.tessellation.areas / 3, 3)
        return np.vstack([inner, corners]).reshape(-1, 2), np.r_[areas, np.zeros(len(areas))]
