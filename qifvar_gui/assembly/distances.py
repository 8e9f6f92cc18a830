"""Distances between deviated faces. They come from the exact surfaces, and need no mesh."""

from dataclasses import dataclass

import numpy as np

from qifvar_gui.geometry.arrays import Floats, cross, dot, length, parallel, unit
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.surfaces import Plane, Revolved, Sphere
from qifvar_gui.product.topology import Face
from qifvar_gui.tolerancing.patches import OFFSET, Patch
from qifvar_gui.tolerancing.sampler import Deviations

_NOMINAL = Deviations(1, {}, {})


@dataclass(frozen=True, eq=False)
class End:
    """Some faces of a placed part, which stand for a plane, an axis or a point."""

    faces: tuple[tuple[Face, Patch], ...]
    placement: Frame

    @property
    def kind(self) -> str:
        """Faces make a plane or an axis only if all lie in it, or on it."""
        surfaces = [face.surface for face, _ in self.faces]
        first = surfaces[0]
        if all(isinstance(s, Plane) and s.coincides(first, 1e-4) for s in surfaces):
            return "plane"
        if isinstance(first, Revolved) and all(
            isinstance(s, Revolved)
            and not isinstance(s, Sphere)
            and parallel(s.frame.z, first.frame.z)
            and length(first.frame.local(s.frame.origin)[:2]) < 1e-4
            for s in surfaces
        ):
            return "axis"
        return "point"

    def locate(self, deviations: Deviations) -> tuple[Floats, Floats]:
        """The centre and the normal or axis, each (samples, 3): means over the faces, by area."""
        centres, directions = [], []
        leading = _reference(self.faces[0][0])[1]
        for face, patch in self.faces:
            centre, direction, grows = _reference(face)
            values = deviations.of(patch)
            moved, tip = patch.carried(values, np.array([centre, centre + direction])).swapaxes(0, 1)
            centres.append(moved + values[:, OFFSET, None] * grows)
            directions.append((tip - moved) * (-1 if dot(direction, leading) < 0 else 1))
        areas = [face.area for face, _ in self.faces]
        centre, direction = (np.average(values, axis=0, weights=areas) for values in (centres, directions))
        return self.placement.place(centre), self.placement.turn(unit(direction))


def _reference(face: Face) -> tuple[Floats, Floats, Floats]:
    """A face's centre, its direction, and how its centre moves with an offset of the surface."""
    surface = face.surface
    if isinstance(surface, Sphere):
        return surface.frame.origin, surface.frame.z, np.zeros(3)
    if isinstance(surface, Revolved):
        frame = surface.frame
        return frame.origin + frame.local(face.centre)[2] * frame.z, frame.z, np.zeros(3)
    triangles = face.tessellation
    mean_normal = triangles.areas @ face.normal(triangles.uv.mean(axis=1)) / face.area
    return face.centre, unit(mean_normal), mean_normal


class DistanceGauge:
    def __init__(self, start: End, end: End, direction: Floats | None = None) -> None:
        order = {"plane": 0, "axis": 1, "point": 2}
        self._swapped = direction is None and order[end.kind] < order[start.kind]
        self._ends = (end, start) if self._swapped else (start, end)
        self._direction = None if direction is None else unit(direction)
        self._sign = 1.0
        if direction is None and self.nominal < -1e-9:
            self._sign = -1.0

    @property
    def nominal(self) -> float:
        return float(self.measure(_NOMINAL, _NOMINAL)[0])

    @property
    def description(self) -> str:
        if self._direction is not None:
            return "between the two centres, along the given direction"
        base, other = ("second", "first") if self._swapped else ("first", "second")
        return {
            "plane": f"from the plane of the {base} faces to the centre of the {other}",
            "axis": f"from the axis of the {base} faces to the centre of the {other}",
            "point": "between the two centres",
        }[self._ends[0].kind]

    def nominal_line(self) -> Floats:
        """(2, 3): where to draw it."""
        (start, along), (end, _) = (own.locate(_NOMINAL) for own in self._ends)
        kind, between = self._ends[0].kind, end - start
        if self._direction is not None or kind == "plane":
            along = along if self._direction is None else self._direction[None]
            return np.vstack([end - dot(between, along)[:, None] * along, end])
        return np.vstack([start + (kind == "axis") * dot(between, along)[:, None] * along, end])

    def measure(self, at_start: Deviations, at_end: Deviations) -> Floats:
        """(samples,), in mm."""
        batches = (at_end, at_start) if self._swapped else (at_start, at_end)
        (start, along), (end, _) = (own.locate(batch) for own, batch in zip(self._ends, batches, strict=True))
        if self._direction is not None:
            return (end - start) @ self._direction
        if self._ends[0].kind == "plane":
            return self._sign * dot(end - start, along)
        return length(cross(end - start, along) if self._ends[0].kind == "axis" else end - start)
