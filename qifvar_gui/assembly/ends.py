"""The plane, axis or point that some deviated faces stand for in a measure."""

from functools import cached_property

import numpy as np

from qifvar_gui.assembly.relief import form_at, form_rows
from qifvar_gui.assembly.sides import Placed, Side
from qifvar_gui.entries import Vector
from qifvar_gui.geometry.arrays import Floats, cross, dot, length, parallel, unit
from qifvar_gui.geometry.association import TouchingFit
from qifvar_gui.geometry.frames import motion_along
from qifvar_gui.geometry.motions import placed, turned
from qifvar_gui.tolerancing.patches import OFFSET


class Spots:
    """Points of a side's surface, which follow all of its deviation."""

    def __init__(self, side: Side, points: Floats) -> None:
        self._side, self._points, self._normals = side, points, side.normals(points)
        self._form = form_rows(side, points)

    def locate(self, batch: Placed) -> Floats:
        """(samples, n, 3), in the assembly's frame."""
        heights = batch.values(self._side)[:, OFFSET, None] + form_at(self._side, self._form, batch)
        heights = heights + batch.bulge(self._side, self._points)
        return placed(batch.pose(self._side), self._points + heights[..., None] * self._normals)


class End:
    """With `at` it is that point. If `touching`, a plane rests on the high points of its form, as a datum does."""

    def __init__(self, sides: list[Side], at: Vector | None = None, touching: bool = False) -> None:
        self.sides, self._touching, self._at = sides, touching, None if at is None else np.array([at])
        self._spot = None
        if self._at is not None:
            at_point = self._at
            self.sides = [side := min(sides, key=lambda own: abs(own.heights(at_point)[0]))]
            is_on_it = abs(side.heights(at_point)[0]) < 1e-3 * np.sqrt(side.area)
            self._spot = Spots(side, side.feet(at_point)) if is_on_it else None

    @cached_property
    def kind(self) -> str:
        """Faces make a plane or an axis only if all lie in it, or on it."""
        first = self.sides[0]
        if self._at is not None:
            return "point"
        if all(side.kind == "plane" and side.surface.coincides(first.surface, 1e-4) for side in self.sides):
            return "plane"
        if all(side.has_axis and parallel(side.direction, first.direction) for side in self.sides):
            is_one = all(length(cross(side.centre - first.centre, first.direction)) < 1e-4 for side in self.sides)
            return "axis" if is_one else "point"
        return "point"

    @property
    def is_picked(self) -> bool:
        return self._at is not None

    @property
    def ignores_form(self) -> bool:
        is_fitted = self._at is None and not (self._touching and self.kind == "plane")
        return is_fitted and any(side.patch.forms for side in self.sides)

    @cached_property
    def _resting(self) -> tuple[list[Spots], TouchingFit]:
        first, spots, points, weights = self.sides[0], [], [], []
        for side in self.sides:
            probes = side.patch.modelled
            keep = side.holds(probes.points) | (len(side.faces) == len(side.patch.faces))
            spots.append(Spots(side, probes.points[keep]))
            points.append(probes.points[keep])
            weights.append(probes.weights[keep])
        centre = np.average([side.centre for side in self.sides], axis=0, weights=[side.area for side in self.sides])
        rows = motion_along(np.vstack(points), first.direction, centre)
        return spots, TouchingFit(rows, np.concatenate(weights))

    def locate(self, batch: Placed) -> tuple[Floats, Floats]:
        """The centre and the normal or axis, each (samples, 3): means over the faces, by area."""
        first, centres, directions = self.sides[0], [], []
        for side in self.sides:
            pose, grows = batch.pose(side), 0 if side.is_round else side.mean_normal
            centre = side.centre + batch.values(side)[:, OFFSET, None] * grows
            centres.append(turned(pose, centre if self._at is None else self._at[0]) + pose[:, :3, 3])
            directions.append(turned(pose, side.direction) * (-1 if side.direction @ first.direction < 0 else 1))
        if self._spot is not None:
            return self._spot.locate(batch)[:, 0], directions[0]
        if not self.sides[1:]:
            centre, direction = centres[0], directions[0]
        else:
            centre, direction = (
                np.average(own, axis=0, weights=[s.area for s in self.sides]) for own in (centres, directions)
            )
        if self._touching and self.kind == "plane" and (self.sides[1:] or first.patch.forms):
            spots, fit = self._resting
            points = np.concatenate([own.locate(batch) for own in spots], axis=1)
            lift = fit(dot(points - centre[:, None], unit(direction)[:, None]))
            pose = batch.poses[first.name]
            centre = centre + turned(pose, lift[:, :3])
            direction = direction + cross(turned(pose, lift[:, 3:]), direction)
        return centre, unit(direction)
