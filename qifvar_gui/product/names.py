"""How a study names a face."""

import re
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from qifvar_gui.entries import Entry, Vector
from qifvar_gui.errors import InputError, counted
from qifvar_gui.geometry.arrays import length
from qifvar_gui.product.part import Part
from qifvar_gui.product.topology import Face


class FaceName(Entry):
    """A face by its id, and by its geometry, so that a renumbered file cannot pass for the old one."""

    id: int
    surface: str | None = None
    centre: Vector | None = None  # in the part's frame
    area: float | None = None
    selection: str | None = None  # a named selection of the part's mesh, until it is replaced by its faces

    @model_validator(mode="before")
    @classmethod
    def _from_id(cls, value: object) -> object:
        if isinstance(value, str):
            return {"id": -1, "selection": value}
        return {"id": value} if isinstance(value, int) else value

    @classmethod
    def of(cls, face: Face) -> "FaceName":
        x, y, z = (round(float(value), 4) + 0.0 for value in face.centre)
        return cls(id=face.id, surface=face.surface.kind, centre=(x, y, z), area=float(f"{face.area:.5g}"))


Faces = Annotated[tuple[FaceName, ...], Field(min_length=1)]


def faces_title(part: Part | None, ids: list[int]) -> str:
    """By the name of their feature, unless an exporter has only numbered it; or else by their datum."""
    features, datums = ((), ()) if part is None or not ids else (part.features, part.datums)
    names = [
        own.name for own in features if set(own.faces) == set(ids) and not re.fullmatch(r"(Nominal \d+)?", own.name)
    ]
    name = next(iter(names + [f"datum {own.label}" for own in datums if set(own.faces) == set(ids)]), None)
    return name or (counted(len(ids), "face") if ids[3:] else f"face {', '.join(map(str, ids))}")


def face_ids(part: Part, names: tuple[FaceName, ...], user: str) -> list[int]:
    """The faces that `user` names, if they still are what they were when it was set up."""
    for name in names:
        face = part.faces.get(name.id)
        problem = None
        if name.selection is not None:
            raise InputError(f"{user} cannot name the selection '{name.selection}'. Give the faces' ids.")
        if face is None:
            problem = "which the file does not hold"
        elif name.surface not in (None, face.surface.kind):
            problem = f"which was a {name.surface} and is now a {face.surface.kind}"
        elif name.centre and length(face.centre - name.centre) > 2e-3 * np.sqrt(face.area) + 1e-4:
            problem = f"whose centre has moved by {length(face.centre - name.centre):.3g} mm"
        elif name.area and abs(face.area / name.area - 1) > 0.01:
            problem = f"whose area has changed from {name.area:.5g} to {face.area:.5g} mm²"
        if problem:
            raise InputError(f"{user} names face {name.id}, {problem}. Pick the face again.")
    return [name.id for name in names]
