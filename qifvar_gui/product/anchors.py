"""Functional surfaces, by which faces are found again in another revision (Fassi Fihri et al.)."""

from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from qifvar_gui.entries import Direction, Entry, Positive, Vector
from qifvar_gui.geometry.arrays import Floats, dot
from qifvar_gui.product.groups import FaceGroup
from qifvar_gui.product.neighbours import same_surface
from qifvar_gui.product.part import Part
from qifvar_gui.product.topology import Face

THIN = 0.15  # of the root of a face's area: the thickest wall that counts as thin
_GOLDEN = (np.sqrt(5) - 1) / 2

Spots = Annotated[tuple[Vector, ...], Field(min_length=1)]


class Anchor(Entry):
    """Faces of one surface, by points on them. It is in the part's frame, and needs no file to be understood."""

    ids: Annotated[tuple[int, ...], Field(min_length=1)]
    surface: str
    area: Positive
    centre: Vector
    normal: Direction  # at the first spot, out of the material
    spots: tuple[Spots, ...]  # for each face
    others: tuple[Vector, ...] = ()  # on the surface's other faces
    neighbours: tuple[str, ...] = ()  # the types of the faces around
    template: str | None = None  # the template's name for the surface, or for the other side of its wall
    offset: float | None = None  # from that one, along its outward normal

    @model_validator(mode="after")
    def _for_each(self) -> Self:
        if len(self.spots) != len(self.ids):
            raise ValueError("it needs spots for each of its faces")
        return self

    @property
    def points(self) -> Floats:
        return np.vstack(self.spots)


def export_noise(part: Part) -> float:
    """In mm: CAD systems export one surface this differently."""
    return max(2e-5 * part.diagonal, 1e-3)


@lru_cache(maxsize=4096)
def spots_on(face: Face, count: int) -> Floats:
    """Points inside it, spread evenly by area."""
    uv, areas = face.quadrature(np.sqrt(face.area / count))
    if not (inside := face.domain.contains(uv)).any():
        return face.surface.at(face.tessellation.uv[[face.tessellation.areas.argmax()]].mean(axis=1))
    shares = np.cumsum(areas[inside]) / areas[inside].sum()
    rows = np.searchsorted(shares, (0.5 + _GOLDEN * np.arange(count)) % 1)
    return face.surface.at(uv[inside][list(dict.fromkeys(rows.tolist()))])


def neighbours_of(part: Part, faces: tuple[int, ...]) -> tuple[str, ...]:
    around = {own for face in faces for edge in part.faces[face].edges for own in part.faces_of_edge[edge.id]}
    return tuple(sorted(part.faces[own].surface.kind for own in around - set(faces)))


def anchor_of(part: Part, faces: tuple[int, ...], count: int) -> Anchor:
    """With `count` spots on each face."""
    group = FaceGroup(part, tuple(part.faces[own] for own in faces))
    first, spots = group.faces[0], [spots_on(face, count) for face in group.faces]
    alike = (own for own in part.faces.values() if own.surface.kind == first.surface.kind and own.id not in faces)
    others = [spot for own in alike if same_surface(part, first.id, own.id) for spot in spots_on(own, count // 2)]
    return Anchor.model_validate(
        {
            "ids": faces,
            "surface": first.surface.kind,
            "area": float(f"{group.area:.5g}"),
            "centre": _listed(group.centre),
            "normal": _listed(first.normal_near(spots[0][0])),
            "spots": [_listed(own) for own in spots],
            "others": _listed(np.array(others)),
            "neighbours": neighbours_of(part, faces),
        }
    )


def _listed(points: Floats) -> list:
    return (points.round(4) + 0.0).tolist()


def offset_from(anchor: Anchor, face: Face, within: float) -> float | None:
    """How far out of a face's surface it lies, if on it, or beyond a thin wall."""
    if face.surface.kind != anchor.surface:
        return None
    heights = face.sign * face.surface.height(anchor.points)
    if np.ptp(heights) > within or abs(heights[0]) > THIN * np.sqrt(anchor.area):
        return None
    return 0.0 if abs(heights[0]) < within else round(float(heights.mean()), 4)


def bound(anchor: Anchor, template: dict[str, list[Face]], within: float) -> Anchor:
    """To the template's surface that it lies on, or else to the nearest that it runs along."""
    offsets = [
        (abs(offset), name, offset)
        for name, faces in template.items()
        if all(own.surface.coincides(faces[0].surface, within) for own in faces)
        and (offset := offset_from(anchor, faces[0], within)) is not None
    ]
    return anchor.changed(template=min(offsets)[1], offset=min(offsets)[2] or None) if offsets else anchor


def carried(anchor: Anchor, face: Face, offset: float) -> Anchor:
    """Onto a face's surface, wherever that now is."""

    def moved(points: object) -> list:
        uv = face.surface.parameters(np.reshape(np.array(points), (-1, 3)))
        return (face.surface.at(uv) + offset * face.normal(uv)).tolist()

    spots = [moved(own) for own in anchor.spots]
    normal = face.normal_near(np.array(spots[0][0]))
    # A hole that has moved by more than its radius turns the normal at its nearest point round.
    side = (
        -1
        if offset < 0
        else 1
        if offset or anchor.surface != "plane"
        else np.sign(dot(normal, np.array(anchor.normal)))
    )
    others = moved(anchor.others) if anchor.others else ()
    return anchor.changed(spots=spots, others=others, normal=((side or 1) * normal).tolist())
