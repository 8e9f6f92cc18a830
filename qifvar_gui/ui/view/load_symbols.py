"""Arrows for loads, and cones for supports."""

from functools import cache, lru_cache

import numpy as np
import pyvista as pv

from qifvar_gui.geometry.arrays import Floats, length, unit
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.product.coincidence import on_face
from qifvar_gui.product.names import FaceName
from qifvar_gui.product.part import Part
from qifvar_gui.product.topology import Face
from qifvar_gui.solvers.entries import Force, Gravity, Load, Pressure, Support
from qifvar_gui.ui.view.colours import HELD, LOADED, Colour
from qifvar_gui.ui.view.part_actors import plain_actor


def _actor(shapes: list[Floats], colour: Colour) -> list[pv.Actor]:
    if not shapes:
        return []
    points = np.vstack(shapes)
    actor = plain_actor(pv.PolyData.from_regular_faces(points, np.arange(len(points)).reshape(-1, 3)))
    # Drawn through the parts, since a load or a support often lies between two.
    actor.mapper.SetResolveCoincidentTopologyToPolygonOffset()
    actor.mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(0, -30000)
    actor.prop.color, actor.prop.ambient, actor.pickable = colour, 0.3, False
    return [actor]


@cache
def _corners(kind: str) -> Floats:
    """Of a symbol's triangles, three in a row. It runs along z from 0 to 1."""
    along = {"direction": (0, 0, 1)}
    shape = {
        "arrow": lambda: pv.Arrow(**along, tip_radius=0.08, shaft_radius=0.03),
        "cone": lambda: pv.Cone(center=(0, 0, 0.5), **along, radius=0.45, resolution=12),
        "ball": lambda: pv.Sphere(center=(0, 0, 0.5), theta_resolution=12, phi_resolution=8),
    }[kind]().triangulate()
    return np.array(shape.points, float)[shape.regular_faces.ravel()]


def _placed(kind: str, start: Floats, direction: Floats, size: float) -> Floats:
    return Frame.along(start, direction).place(size * _corners(kind))


def _arrow(start: Floats, direction: Floats, size: float) -> Floats:
    return _placed("arrow", start, direction, size)


@lru_cache(maxsize=64)
def _far_apart(faces: tuple[Face, ...], count: int) -> tuple[Floats, Floats]:
    points = np.vstack([face.tessellation.corners.mean(axis=1) for face in faces])
    normals = np.vstack([face.normal(face.tessellation.uv.mean(axis=1)) for face in faces])
    rows = [0]
    while len(rows) < min(count, len(points)):
        rows.append(int(length(points[:, None] - points[rows]).min(axis=1).argmax()))
    return points[rows], normals[rows]


class Symbols:
    """On one part, where it is drawn."""

    def __init__(self, part: Part, placement: Frame) -> None:
        self._part, self._placement, self._size = part, placement, 0.2 * part.diagonal

    def _faces(self, names: tuple[FaceName, ...]) -> list[Face]:
        return [self._part.faces[own.id] for own in names if own.id in self._part.faces]

    def _spots(self, names: tuple[FaceName, ...], count: int) -> list[tuple[Floats, Floats]]:
        """Points far apart on the faces, with their normals."""
        if not (faces := self._faces(names)):
            return []
        points, normals = _far_apart(tuple(faces), count)
        return list(zip(self._placement.place(points), self._placement.turn(normals), strict=True))

    def support(self, support: Support) -> list[pv.Actor]:
        """Cones where it holds all ways, and balls where it lets the face slide."""
        shapes, height = [], 0.16 * self._size
        for point, normal in self._spots(support.faces, 6):
            shapes.append(
                _placed("cone" if support.along == "all" else "ball", point + height * normal, -normal, height)
            )
        if any(support.displacement or ()) and (faces := self._faces(support.faces)):
            shapes.append(self._pointing(faces, np.array(support.displacement)))
        return _actor(shapes, HELD)

    def load(self, load: Load) -> list[pv.Actor]:
        shapes, size = [], self._size
        if isinstance(load, Gravity) and any(load.acceleration):
            down = unit(load.acceleration)
            shapes.append(_arrow(self._placement.place(self._part.bounds.mean(axis=0)), down, 3.5 * size))
        elif isinstance(load, Pressure) and load.pressure:
            for point, normal in self._spots(load.faces, 8):
                pushes = load.pressure > 0
                shapes.append(_arrow(point + pushes * size / 2 * normal, -normal if pushes else normal, size / 2))
        elif isinstance(load, Force) and (faces := self._faces(load.faces)):
            if any(load.force):
                shapes.append(self._pointing(faces, np.array(load.force), load.at))
            if any(load.moment or ()):
                centre, axis = self._centre(faces), unit(np.array(load.moment))
                shapes += [_arrow(centre, axis, size), _arrow(centre + 0.2 * size * axis, axis, size)]
        return _actor(shapes, LOADED)

    def _centre(self, faces: list[Face]) -> Floats:
        centre = np.average([face.centre for face in faces], axis=0, weights=[face.area for face in faces])
        if faces[0].surface.kind == "plane" and not any(on_face(f, centre[None], 1e-6 * self._size)[0] for f in faces):
            triangles = faces[0].tessellation
            centre = triangles.corners[np.argmax(triangles.areas)].mean(axis=0)
        return self._placement.place(centre)

    def _pointing(self, faces: list[Face], vector: Floats, at: tuple[float, ...] | None = None) -> Floats:
        """An arrow that pulls starts on its face, and one that pushes ends there."""
        direction, centre = unit(vector), self._centre(faces) if at is None else self._placement.place(np.array(at))
        outward = sum(face.area * face.normal_near(face.centre) for face in faces if face.surface.kind == "plane")
        if not np.any(outward) or self._placement.turn(np.asarray(outward)) @ direction > 0:
            return _arrow(centre, direction, self._size)
        return _arrow(centre - self._size * direction, direction, self._size)
