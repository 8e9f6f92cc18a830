"""Checking a drawing: incomplete datum frames, features left unlocated, and refinements that refine nothing."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import permutations
from typing import Literal

import numpy as np

from qifvar_gui.errors import counted
from qifvar_gui.geometry.arrays import Floats, cross, parallel
from qifvar_gui.product.groups import touching
from qifvar_gui.product.legality import choices, has_size, surfaces_of
from qifvar_gui.product.part import Part
from qifvar_gui.product.rules import AXIAL_TYPES, GENERAL, slides
from qifvar_gui.product.tolerances import FORM_TYPES, ORIENTATION_TYPES, PROFILE_TYPES, RUNOUT_TYPES, Tolerance, Zone

_STILL = 1e-3  # of the part's size: a motion that moves no face by more leaves it where it is


@dataclass(frozen=True)
class Finding:
    kind: Literal["frame", "unlocated", "refinement", "illegal"]
    text: str
    faces: tuple[int, ...]
    tolerance: int | None = None


@lru_cache(maxsize=64)
def findings(part: Part) -> tuple[Finding, ...]:
    own = [tolerance for tolerance in part.tolerances if tolerance.faces and tolerance.id != GENERAL]
    return (
        *(found for tolerance in own for found in _illegal(part, tolerance)),
        *(found for tolerance in own for found in _frame(part, tolerance)),
        *_refinements(own),
        *_unlocated(part),
    )


def _title(tolerance: Tolerance) -> str:
    return f"Tolerance {tolerance.id} ({tolerance.callout})"


def _illegal(part: Part, tolerance: Tolerance) -> list[Finding]:
    texts = []
    for zone in tolerance.zones:
        sized = all(has_size(surfaces_of(part, own.faces)) for own in tolerance.features)
        if zone.modifier != "none" and not (sized or has_size(surfaces_of(part, tolerance.faces))):
            texts.append("has a material condition, but is on no feature of size")
        if zone.frame and tolerance.type in FORM_TYPES:
            texts.append("is a form tolerance, which cannot have datums")
    if tolerance.size is not None and tolerance.size.fit and tolerance.type == "diameter":
        is_hole = part.faces[tolerance.faces[0]].flipped
        texts += [f"has the fit of a {'shaft, but is on a hole' if is_hole else 'hole, but is on a shaft'}"] * (
            is_hole != tolerance.size.fit[0].isupper()
        )
    offered = [{own.type for own in choices(part, faces)} for faces in [tolerance.faces] if tolerance.zones]
    if offered and tolerance.type not in {*offered[0], "coaxiality"}:
        each = ({own.type for own in choices(part, feature.faces)} for feature in tolerance.features if feature.faces)
        texts += ["cannot apply to these faces"] * any(tolerance.type not in own for own in each)
    return [Finding("illegal", f"{_title(tolerance)} {own}.", tolerance.faces, tolerance.id) for own in set(texts)]


def _lifts(part: Part, faces: tuple[int, ...]) -> Floats:
    """(points, 6): how far each unit shift and turn moves points of these faces along their normals."""
    rows = []
    for face in (part.faces[own] for own in faces):
        uv = face.tessellation.uv.reshape(-1, 2)
        uv = uv[:: max(1, len(uv) // 40)]
        normals, arms = face.normal(uv), (face.surface.at(uv) - part.bounds.mean(axis=0)) / part.diagonal
        rows.append(np.hstack([normals, cross(arms, normals)]))
    return np.vstack(rows)


def _free(part: Part, faces: tuple[int, ...]) -> Floats:
    """(n, 6): the motions that leave all these faces on their surfaces."""
    lifts = _lifts(part, faces)
    values, vectors = np.linalg.eigh(lifts.T @ lifts / len(lifts))
    return vectors.T[values < 1e-9]


def _frame(part: Part, tolerance: Tolerance) -> list[Finding]:
    if not tolerance.zones or tolerance.type in FORM_TYPES:
        return []
    frame, text = tolerance.zones[0].frame, None
    faces = tuple(face for reference in frame for face in reference.faces)
    if missing := [datum.label for reference in frame for datum in reference.datums if not datum.faces]:
        text = f"refers to datum {missing[0]}, which is on no face"
    elif (
        not frame
        and tolerance.type not in PROFILE_TYPES
        and not (tolerance.type == "position" and tolerance.features[1:])
    ):
        text = "has no datum. Give it one"
    elif frame and not slides(tolerance, 0):
        moves = _lifts(part, tolerance.faces) @ _free(part, faces).T
        left = int((np.linalg.svd(moves, compute_uv=False) > _STILL * np.sqrt(len(moves))).sum()) if moves.size else 0
        if left and tolerance.type in RUNOUT_TYPES:
            text = "has datums that give it no axis to turn about"
        elif left:
            text = (
                f"has an incomplete datum frame, which leaves it {counted(left, 'freedom')}. Add a datum, if it matters"
            )
    elif frame and tolerance.type in ("parallelism", "perpendicularity"):
        text = None if _is_at_its_angle(part, tolerance) else "is not at that angle to its primary datum in the model"
    return [] if text is None else [Finding("frame", f"{_title(tolerance)} {text}.", tolerance.faces, tolerance.id)]


def _is_at_its_angle(part: Part, tolerance: Tolerance) -> bool:
    datum = surfaces_of(part, tolerance.zones[0].frame[0].faces)
    kinds = ("plane", "cylinder", "cone")
    if len(datum) > 1 or datum[0].kind not in kinds:
        return True
    for own in (own for own in surfaces_of(part, tolerance.faces) if own.kind in kinds):
        is_alike = (own.kind == "plane") == (datum[0].kind == "plane")
        a, b = own.frame.z, datum[0].frame.z
        if not (parallel(a, b, 1e-3) if is_alike == (tolerance.type == "parallelism") else abs(a @ b) < 1e-3):
            return False
    return True


def _labels(zone: Zone) -> list[str]:
    return [datum.label for reference in zone.frame for datum in reference.datums]


def _refines(inner: Tolerance, outer: Tolerance) -> bool:
    """Whether the outer zone holds what the inner one does, and more."""
    a, b = inner.zones[0], outer.zones[0]
    if (
        not set(inner.faces) <= set(outer.faces)
        or a.modifier != b.modifier
        or "free_state" in inner.flags - outer.flags
    ):
        return False
    if inner.type in ORIENTATION_TYPES:
        is_held = outer.type in PROFILE_TYPES or (outer.type in AXIAL_TYPES and a.shape == b.shape)
        return is_held and bool(a.frame) and _labels(a) == _labels(b)[: len(_labels(a))]
    if inner.type in ("flatness", "straightness") and outer.type in ORIENTATION_TYPES:
        return a.shape == b.shape and "tangent_plane" not in outer.flags
    return inner.type in FORM_TYPES and outer.type in {"surface_profile", "total_runout"} and a.shape == "planar"


def _refinements(tolerances: list[Tolerance]) -> list[Finding]:
    found = []
    for own in tolerances:
        if any(lower.width > upper.width for upper, lower in zip(own.zones, own.zones[1:], strict=False)):
            found.append(
                Finding("refinement", f"{_title(own)} has a lower row wider than the one above.", own.faces, own.id)
            )
    for inner, outer in permutations([own for own in tolerances if own.zones], 2):
        if inner.zones[0].width > outer.zones[0].width and _refines(inner, outer):
            text = f"{_title(inner)} is wider than {_title(outer).replace('T', 't', 1)}, which it should refine."
            found.append(Finding("refinement", text, inner.faces, inner.id))
    return found


def _unlocated(part: Part) -> list[Finding]:
    """Of the features that have some tolerance; faces with none at all are simply nominal."""
    locating = (
        own
        for own in part.tolerances
        if (
            own.type in AXIAL_TYPES | PROFILE_TYPES | RUNOUT_TYPES
            and own.zones
            and not slides(own, 0)
            and own.zones[0].frame
        )
        or (own.size is not None and own.type not in ("diameter", "spherical_diameter", "angle", "angle_between"))
    )
    frames = (reference for own in part.tolerances for zone in own.zones for reference in zone.frame)
    held = {face for owner in locating for face in owner.faces} | {face for own in frames for face in own.faces}
    held = set(touching(part, held | {face for datum in part.datums for face in datum.faces}))
    found: dict[frozenset[int], Finding] = {}
    for tolerance in part.tolerances:
        if loose := tuple(face for face in tolerance.faces if face not in held):
            text = f"{_title(tolerance)} is on a feature that nothing locates. Add a position or a profile."
            found.setdefault(frozenset(loose), Finding("unlocated", text, loose, tolerance.id))
    return list(found.values())
