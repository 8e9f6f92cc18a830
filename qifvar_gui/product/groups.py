"""Faces that together make one plane, hole or other shape."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from qifvar_gui.geometry.arrays import Floats, dot, parallel
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.surfaces import Analytic, Surface
from qifvar_gui.product.neighbours import joints, same_surface
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import Feature
from qifvar_gui.product.topology import Face


@dataclass(frozen=True, eq=False)
class FaceGroup:
    part: Part
    faces: tuple[Face, ...]

    @property
    def ids(self) -> tuple[int, ...]:
        return tuple(face.id for face in self.faces)

    @cached_property
    def surface(self) -> Surface | None:
        """The one surface that all its faces lie on, if there is one."""
        first, *others = self.ids
        return self.faces[0].surface if all(same_surface(self.part, first, other) for other in others) else None

    @property
    def kind(self) -> str:
        return "mixed" if self.surface is None else self.surface.kind

    @property
    def frame(self) -> Frame:
        """Of an analytic surface; z is its normal or its axis."""
        assert isinstance(self.surface, Analytic)
        return self.surface.frame

    @property
    def normal(self) -> Floats:
        """Of a plane, out of the material."""
        return self.faces[0].sign * self.frame.z

    @cached_property
    def area(self) -> float:
        return sum(face.area for face in self.faces)

    @cached_property
    def centre(self) -> Floats:
        return np.average([face.centre for face in self.faces], axis=0, weights=[face.area for face in self.faces])

    @cached_property
    def tangent_edges(self) -> dict[int, int]:
        """The edges along which it runs into another surface, as a fillet does, and the faces across them."""
        pairs = ((edge.id, face.id, joints(self.part).get(edge.id)) for face in self.faces for edge in face.edges)
        return {n: j.other(own) for n, own, j in pairs if j and j.tangent and j.other(own) not in self.ids}

    def covers(self, points: Floats) -> np.ndarray:
        """Which points lie over one of its faces."""
        return np.any([face.domain.contains(face.surface.parameters(points)) for face in self.faces], axis=0)


Group = TypeVar("Group", bound=FaceGroup)


def group_faces(part: Part, links: Iterable[tuple[int, int]] = ()) -> list[tuple[Face, ...]]:
    """Faces of one surface belong together if they touch or are one feature; so do those that `links` join."""
    pairs = [*links, *(joint.faces for joint in joints(part).values() if joint.one_surface)]
    features = [f for tolerance in part.tolerances for f in tolerance.features if f.type != "general"]
    for faces in {feature.faces for feature in (*features, *(f for datum in part.datums for f in datum.features))}:
        leaders: list[int] = []
        for face in faces:
            leader = next((other for other in leaders if same_surface(part, other, face)), None)
            if leader is None:
                leaders.append(face)
            else:
                pairs.append((leader, face))
    index = {number: row for row, number in enumerate(part.faces)}
    rows, columns = np.array([(index[a], index[b]) for a, b in pairs], dtype=int).reshape(-1, 2).T
    labels = connected_components(coo_array((np.ones(len(rows)), (rows, columns)), (len(index),) * 2), False)[1]
    groups: dict[int, list[Face]] = {}
    for member, label in zip(part.faces.values(), labels, strict=True):
        groups.setdefault(label, []).append(member)
    return [tuple(faces) for faces in groups.values()]


def groups_of(features: Iterable[Feature], groups: dict[int, Group]) -> tuple[Group, ...]:
    return tuple(dict.fromkeys(groups[face] for feature in features for face in feature.faces))


def are_opposed(groups: tuple[FaceGroup, ...]) -> bool:
    """Whether these are the two walls of a slot or a tab."""
    return (
        len(groups) == 2
        and all(group.kind == "plane" for group in groups)
        and parallel(groups[0].normal, groups[1].normal)
        and bool(dot(groups[0].normal, groups[1].normal) < 0)
    )


def touching(part: Part, faces: Iterable[int]) -> list[int]:
    """These, and all faces of their surfaces that hang together with them."""
    found = list(dict.fromkeys(faces))
    for face in found:
        across = (joints(part).get(edge.id) for edge in part.faces[face].edges)
        found += dict.fromkeys(j.other(face) for j in across if j and j.one_surface and j.other(face) not in found)
    return found


def features_of(part: Part, faces: Iterable[int], pairs: bool) -> list[tuple[int, ...]]:
    """Faces sorted into features, one for each surface. With `pairs`, two opposite walls are one."""
    sets: list[list[int]] = []
    for face in faces:
        own = next((own for own in sets if same_surface(part, own[0], face)), None)
        sets.append([face]) if own is None else own.append(face)
    if pairs and are_opposed(tuple(FaceGroup(part, tuple(part.faces[face] for face in own)) for own in sets)):
        sets = [sets[0] + sets[1]]
    return [tuple(own) for own in sets]
