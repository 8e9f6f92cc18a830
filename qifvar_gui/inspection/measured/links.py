"""Linking measured features to faces, and characteristics to tolerances: by id, else by geometry, else by name."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from qifvar_gui.geometry.arrays import Floats, dot, length, parallel
from qifvar_gui.geometry.surfaces import Cylinder, Plane, Sphere
from qifvar_gui.inspection.measured.entries import LinkEntry
from qifvar_gui.inspection.measured.nearest import nearest_faces
from qifvar_gui.product.coincidence import on_face
from qifvar_gui.product.groups import touching
from qifvar_gui.product.measurements import Characteristic, Inspected, Inspection
from qifvar_gui.product.names import face_ids
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import Tolerance, family_of
from qifvar_gui.product.topology import Face

How = Literal["id", "geometry", "name", "hand", "weak", "none"]

_EXACT, _NEAR = 0.02, 0.5  # mm: nominals that agree but for rounding; ones that may be of another revision
_ROUND = ("cylinder", "circle", "circular_arc", "cylindrical_segment")
SLOTS = ("opposite_parallel_planes", "opposite_parallel_lines")


@dataclass(frozen=True)
class Link:
    how: How
    faces: tuple[int, ...] = ()
    tolerance: Tolerance | None = None
    remark: str = ""

    @property
    def is_used(self) -> bool:
        """A weak match waits for the user."""
        return self.how not in ("weak", "none")


def _plain(name: str) -> str:
    return re.sub(r"[\s_]+", "", name).casefold()


class Linker:
    def __init__(self, part: Part, qpid: str, entries: tuple[LinkEntry, ...]) -> None:
        self._part, self._qpid, self._entries = part, qpid, {own.name: own for own in entries}
        self._tolerances = {own.id: own for own in part.tolerances}

    def _are_alike(self, model: Part, faces: tuple[int, ...]) -> bool:
        ours = self._part.faces
        return bool(faces) and all(
            own in ours
            and ours[own].surface.kind == model.faces[own].surface.kind
            and np.abs(ours[own].bounds - model.faces[own].bounds).max() < _EXACT
            for own in faces
        )

    def feature(self, feature: Inspected, source: Inspection, points: Floats) -> Link:
        """`points` are some that were measured on it."""
        if (entry := self._entries.get(feature.name)) is not None:
            faces = touching(
                self._part, face_ids(self._part, entry.faces, f"{source.path}: the link of {feature.name}")
            )
            return Link("hand", tuple(faces)) if faces else Link("none", remark="it is switched off")
        for model in (*[self._part] * (feature.qpid == self._qpid != ""), *source.models):
            for own in (own for own in model.features if own.id == feature.id and self._are_alike(model, own.faces)):
                return Link("id", own.faces)
        link = self._by_geometry(feature, points)
        named = {own.faces for own in self._part.features if own.faces and _plain(own.name) == _plain(feature.name)}
        if link.is_used or len(named) != 1:
            return link
        if feature.nominal.location is None:
            return Link("name", named.pop())
        return Link("weak", named.pop(), remark="its name fits, but its nominal geometry does not")

    def _by_geometry(self, feature: Inspected, points: Floats) -> Link:
        part, nominal = self._part, feature.nominal
        if nominal.location is None or feature.type not in (*_ROUND, *SLOTS, "plane", "sphere", "point"):
            if not len(points):
                return Link(
                    "none", remark=f"a {feature.type.replace('_', ' ')} without points or a nominal place gives no face"
                )
            under, distances = nearest_faces(part, points)
            ids = touching(part, [_commonest(under)])
            share = np.isin(under, ids).mean()
            if np.median(distances) > 0.02 * part.diagonal:
                return Link("none", remark="its points are not on the model")
            return Link(
                "geometry" if share > 0.9 else "weak",
                tuple(ids),
                remark="by its points" + ", of which some are on other faces" * int(share <= 0.9),
            )
        if feature.type in SLOTS:
            return self._slot(feature)
        misses = {
            own.id: miss for own in part.faces.values() if (miss := self._miss(feature, own, nominal.location)) < _NEAR
        }
        if not misses:
            return Link("none", remark="the model has no such face in that place")
        best = min(misses.values())
        alike = [own for own, miss in misses.items() if miss < best + _EXACT]
        gaps = {own: _gap(part.faces[own], nominal.location) for own in alike}
        faces = touching(part, [min(gaps, key=lambda own: gaps[own])])
        if best > _EXACT:
            return Link("weak", tuple(faces), remark=f"its nominal is {best:.2g} mm off this face")
        is_on = min(gaps.values()) < _EXACT
        if set(alike) - set(faces) and not is_on:
            return Link("weak", tuple(faces), remark="several faces of its surface may be meant")
        return Link("geometry", tuple(faces))

    @staticmethod
    def _miss(feature: Inspected, face: Face, location: Floats) -> float:
        """How far the nominal lies off the face's surface."""
        surface, direction, size = face.surface, feature.nominal.direction, feature.nominal.size
        if feature.type == "point":
            near = (location > face.bounds[0] - _NEAR).all() and (location < face.bounds[1] + _NEAR).all()
            is_over = near and face.domain.contains(surface.parameters(location[None]))[0]
            is_facing = is_over and (direction is None or abs(dot(face.normal_near(location), direction)) > 0.95)
            return abs(float(surface.height(location))) if is_facing else np.inf
        if isinstance(surface, Sphere) and feature.type == "sphere":
            return float(length(surface.frame.origin - location)) + abs((size or 0) - 2 * surface.radius)
        if (
            not isinstance(surface, Plane | Cylinder)
            or direction is None
            or not parallel(surface.frame.z, direction, 1e-3)
        ):
            return np.inf
        if isinstance(surface, Plane):
            return abs(float(surface.height(location))) if feature.type == "plane" else np.inf
        off_axis = float(length(surface.frame.local(location)[:2]))
        return off_axis + abs(size - 2 * surface.radius) if size and feature.type in _ROUND else np.inf

    def _slot(self, feature: Inspected) -> Link:
        nominal, walls = feature.nominal, []
        if nominal.location is None or nominal.direction is None or nominal.size is None:
            return Link("none", remark="the file does not say where its walls are")
        for side in (-0.5, 0.5):
            place = nominal.location + side * nominal.size * nominal.direction
            wall = replace(feature, type="plane", nominal=replace(nominal, location=place))
            walls.append(self._by_geometry(wall, np.zeros((0, 3))))
        worst = max(walls, key=lambda own: ("geometry", "weak", "none").index(own.how))
        return replace(worst, faces=() if worst.how == "none" else walls[0].faces + walls[1].faces)

    def characteristic(self, own: Characteristic, source: Inspection, features: dict[Inspected, Link]) -> Link:
        part, links = self._part, [features.get(feature, Link("none")) for feature in own.features]
        faces = tuple(face for link in links if link.is_used for face in link.faces)

        def to(how: How, tolerance: Tolerance, remark: str = "") -> Link:
            return Link(
                how,
                tuple(f for f in faces if f in touching(part, tolerance.faces)) or tolerance.faces,
                tolerance,
                remark,
            )

        if (entry := self._entries.get(own.name)) is not None:
            if entry.tolerance is None:
                return Link("none", remark="it is switched off")
            if entry.tolerance not in self._tolerances:
                return Link("none", remark=f"the study links it to tolerance {entry.tolerance}, which the part lacks")
            return to("hand", self._tolerances[entry.tolerance])
        if own.type == "point_profile":
            return Link(
                "none", faces, remark="it is used as a point of its face" if faces else "its point is on no face"
            )
        same = self._tolerances.get(own.id or -1)
        if same is not None and same.family == family_of(own.type):
            theirs = [
                t
                for model in source.models
                for t in model.tolerances
                if t.id == own.id and self._are_alike(model, t.faces)
            ]
            if own.qpid == self._qpid != "" or any(set(t.faces) == set(same.faces) for t in theirs):
                return to("id", same)
        alike = [t for t in part.tolerances if not own.type or t.family == family_of(own.type)]
        if faces and all(link.is_used for link in links):
            on = [t for t in alike if set(faces) <= set(touching(part, t.faces))]
            named = [t for t in on if self._is_called(t, own.name)]
            if len(on) == 1 or len(named) == 1:
                return to("geometry", (named or on)[0])
            if on:
                return to("weak", on[0], f"{len(on)} tolerances of its type are on these faces")
            return Link("none", faces, remark="the model has no such tolerance on these faces")
        named = [t for t in alike if self._is_called(t, own.name)]
        if len(named) == 1:
            return to("name", named[0])
        if named:
            return to("weak", named[0], f"{len(named)} tolerances have this name")
        if typed := [t for t in alike if not links and _plain(own.name) in (_plain(t.type), t.family)]:
            return to("weak", typed[0], "only its type fits")
        hint = f"no tolerance has its name, such as T{alike[0].id}" if alike else "the model has no such tolerance"
        return Link("none", remark="its feature is not linked" if links else f"it is on no feature, and {hint}")

    @staticmethod
    def _is_called(tolerance: Tolerance, name: str) -> bool:
        kind, own = tolerance.type, tolerance.name
        names = [
            tolerance.callout,
            str(tolerance.id),
            f"T{tolerance.id}",
            *([own, kind + own, own + kind] if own else []),
        ]
        return _plain(name) in map(_plain, names)


def _commonest(faces: np.ndarray) -> int:
    ids, counts = np.unique(faces, return_counts=True)
    return int(ids[counts.argmax()])


def _gap(face: Face, location: Floats) -> float:
    """How far a nominal's own point lies beyond the face: along a cylinder's axis, or else in any direction."""
    if isinstance(face.surface, Cylinder):
        (low, high), along = face.domain.bounds[:, 1], face.surface.frame.local(location)[2]
        return float(max(low - along, along - high, 0))
    if on_face(face, location[None], _NEAR)[0]:
        return 0.0
    return _EXACT + float(length(np.maximum(np.maximum(face.bounds[0] - location, location - face.bounds[1]), 0)))
