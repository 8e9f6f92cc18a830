"""Putting features, datums and tolerances on a bare part."""

from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qifvar_gui.product.coincidence import on_face
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import Datum, DatumReference, Feature, Modifier, Size, Tolerance, Zone


class Drafting:
    def __init__(self, part: Part, standard: str = "ASME") -> None:
        self._part = replace(part, standard=standard)
        vertices = [vertex for edge in part.edges.values() for vertex in edge.vertices]
        self._ids = count(1 + max(*part.faces, *part.edges, *vertices, *(solid.id for solid in part.solids)))

    @property
    def part(self) -> Part:
        return self._part

    def feature(self, name: str, *points: ArrayLike) -> Feature:
        """Of the faces that these points lie on, one face each."""
        faces = []
        for point in np.array(points, dtype=float):
            (face,) = (face for face in self._part.faces.values() if on_face(face, point[None], 1e-6)[0])
            faces.append(face)
        feature = Feature(next(self._ids), faces[0].surface.kind, tuple(face.id for face in faces), name=name)
        self._part = replace(self._part, features=(*self._part.features, feature))
        return feature

    def datum(self, label: str, *features: Feature) -> None:
        self._part = replace(self._part, datums=(*self._part.datums, Datum(label, features)))

    def zone(self, width: float, frame: str = "", **details: Any) -> Zone:
        """`frame` is written like 'A B-C D(M)'; `details` are the zone's other fields."""
        datums = {datum.label: datum for datum in self._part.datums}
        endings: dict[str, Modifier] = {"": "none", "M)": "maximum", "L)": "least"}
        references = []
        for compartment in frame.split():
            labels, _, modifiers = zip(*(word.partition("(") for word in compartment.split("-")), strict=True)
            references.append(DatumReference(tuple(datums[a] for a in labels), tuple(endings[m] for m in modifiers)))
        return Zone(width, tuple(references), **details)

    def tolerance(self, kind: str, features: list[Feature], *limits: Zone | Size, flags: str = "") -> Tolerance:
        """With one size, or with the rows of a feature control frame."""
        zones = tuple(limit for limit in limits if isinstance(limit, Zone))
        size = next((limit for limit in limits if isinstance(limit, Size)), None)
        name = ", ".join(feature.name for feature in features)
        tolerance = Tolerance(next(self._ids), kind, tuple(features), zones, size, name, frozenset(flags.split()))
        self._part = replace(self._part, tolerances=(*self._part.tolerances, tolerance))
        return tolerance
