"""Which tolerances a set of faces can have, by ASME Y14.5 and ISO 1101."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from qifvar_gui.product.dimensions import SIZE_TYPES, Unsupported, dimensions
from qifvar_gui.product.groups import FaceGroup, are_opposed, features_of, touching
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import FORM_TYPES, ORIENTATION_TYPES, Feature, Size, Tolerance, ZoneShape

_ROUND = {"cylinder", "cone", "sphere", "torus"}


@dataclass(frozen=True)
class Choice:
    """One type of tolerance, and what it can have on these faces."""

    type: str
    datums: Literal["none", "optional", "needed"] = "none"
    shapes: tuple[ZoneShape, ...] = ("planar",)
    modifiers: bool = False  # a material condition
    modelled: float | None = None  # of a size, in mm or radians

    @property
    def is_size(self) -> bool:
        return self.type in SIZE_TYPES

    @property
    def composite(self) -> bool:
        return self.type in ("position", "surface_profile", "line_profile")


def surfaces_of(part: Part, faces: Iterable[int]) -> tuple[FaceGroup, ...]:
    sets = features_of(part, touching(part, faces), False)
    return tuple(FaceGroup(part, tuple(part.faces[face] for face in own)) for own in sets)


def has_size(groups: tuple[FaceGroup, ...]) -> bool:
    """Whether they are features of size, which alone can have a material condition."""
    return are_opposed(groups) or bool(groups and {own.kind for own in groups} <= {"cylinder", "sphere"})


def choices(part: Part, faces: Iterable[int]) -> list[Choice]:
    """The likeliest first."""
    groups = surfaces_of(part, faces)
    if not groups:
        return []
    kinds, sized, is_slot = {own.kind for own in groups}, has_size(groups), are_opposed(groups)
    has_axis = kinds <= {"cylinder", "cone"}
    shapes: tuple[ZoneShape, ...] = ("cylindrical", "planar") if has_axis else ("planar",)
    found = _sizes(groups)
    if has_axis or sized:
        found.append(Choice("position", "optional", ("spherical",) if kinds == {"sphere"} else shapes, sized))
    if kinds == {"plane"}:
        found += [Choice("flatness", modifiers=is_slot), Choice("straightness")]
    if has_axis:
        found.append(Choice("straightness", shapes=shapes[::-1], modifiers=sized))
    if kinds == {"cylinder"}:
        found.append(Choice("cylindricity"))
    if kinds <= _ROUND:
        found.append(Choice("circularity"))
    if kinds == {"plane"} or has_axis:
        found += [Choice(kind, "needed", shapes, sized) for kind in sorted(ORIENTATION_TYPES, reverse=True)]
    found += [Choice("surface_profile", "optional"), Choice("line_profile", "optional")]
    if kinds <= _ROUND | {"plane"} and not is_slot:
        found += [Choice("circular_runout", "needed"), Choice("total_runout", "needed")]
    if has_axis:
        found.append(Choice("concentricity", "needed", ("cylindrical",)))
    return found + [Choice("symmetry", "needed")] * is_slot


def choice_for(part: Part, tolerance: Tolerance) -> Choice:
    """What an existing tolerance can have: all that is legal for its features, and all that it has already."""
    sets = tolerance.faces, *(own.faces for own in tolerance.features[:1])
    legal = next((own for faces in sets for own in choices(part, faces) if own.type == tolerance.type), None)
    choice = legal or Choice(tolerance.type, "none" if tolerance.size or tolerance.type in FORM_TYPES else "optional")
    shapes = tuple(dict.fromkeys((*choice.shapes, *(own.shape for own in tolerance.zones))))
    return replace(
        choice, shapes=shapes, modifiers=choice.modifiers or any(z.modifier != "none" for z in tolerance.zones)
    )


def _sizes(groups: tuple[FaceGroup, ...]) -> list[Choice]:
    kinds = {own.kind for own in groups}
    types = {
        "cylinder": ["diameter", "radius"],
        "sphere": ["spherical_diameter", "spherical_radius"],
        "cone": ["angle"],
    }
    wanted = (types | {"torus": ["radius"]}).get(next(iter(kinds)), []) if len(kinds) == 1 else []
    if len(groups) == 2 and kinds != {"cone"}:
        wanted = [*wanted, "width" if are_opposed(groups) else "distance_between", "angle_between"]
    features = tuple(Feature(place, own.kind, own.ids) for place, own in enumerate(groups))
    by_face, found = {face: own for own in groups for face in own.ids}, []
    for kind in wanted:
        size = Size(None, 0, 0, relative=True, angular=kind.startswith("angle"))
        with suppress(Unsupported):
            values = [own.modelled for own in dimensions(Tolerance(0, kind, features, size=size), by_face)]
            if max(values) - min(values) < 1e-4:
                found.append(Choice(kind, modelled=values[0]))
    return found
