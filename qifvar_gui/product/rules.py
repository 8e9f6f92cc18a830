"""What the standards say that a drawing leaves unsaid. The sampler and the verifier both go by it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from qifvar_gui.geometry.arrays import Floats, cross, dot, length, parallel, unit
from qifvar_gui.product.dimensions import SIZE_TYPES, Dimension, Unsupported, dimensions
from qifvar_gui.product.groups import FaceGroup, Group, are_opposed, groups_of
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import (
    FORM_TYPES,
    ORIENTATION_TYPES,
    PROFILE_TYPES,
    RUNOUT_TYPES,
    DatumReference,
    Feature,
    Tolerance,
    Zone,
)

AXIAL_TYPES = frozenset({"position", "concentricity", "coaxiality", "symmetry"})
ZONE_TYPES = AXIAL_TYPES | ORIENTATION_TYPES | PROFILE_TYPES | RUNOUT_TYPES | FORM_TYPES
GENERAL = 0  # the id of the general tolerance


def check_usable(tolerance: Tolerance) -> None:
    if not tolerance.faces:
        on_edges = any(feature.edges for feature in tolerance.features)
        raise Unsupported("it applies to edges, and only faces deviate" if on_edges else "it reaches no face")
    if tolerance.type not in SIZE_TYPES and not (tolerance.type in ZONE_TYPES and tolerance.zones):
        raise Unsupported(f"there is no model for {tolerance.type.replace('_', ' ')}")
    if (
        tolerance.type in ORIENTATION_TYPES | RUNOUT_TYPES | (AXIAL_TYPES - {"position"})
        and not tolerance.zones[0].frame
    ):
        raise Unsupported("the file gives it no datum reference frame")
    for datum in (d for zone in tolerance.zones for reference in zone.frame for d in reference.datums if not d.faces):
        raise Unsupported(f"its datum {datum.label} reaches no face of the solid")


def subjects(tolerance: Tolerance, zone: Zone, groups: dict[int, Group]) -> list[tuple[str, tuple[Group, ...]]]:
    """What must lie in the zone: each a surface, axis, centre, centre plane, median line, rings or lines."""
    kind, everything = tolerance.type, groups_of(tolerance.features, groups)
    is_median = kind in FORM_TYPES and (zone.modifier != "none" or "median_feature" in tolerance.flags)
    has_centre_plane = kind in AXIAL_TYPES | ORIENTATION_TYPES or is_median
    features = [groups_of([feature], groups) for feature in tolerance.features]
    result: list[tuple[str, tuple[Group, ...]]] = []
    for own in [everything] if kind == "symmetry" and are_opposed(everything) else features:
        if has_centre_plane and are_opposed(own):
            result.append(("centre plane", own))
        else:
            result += [(_subject(kind, zone, group, is_median), (group,)) for group in own]
    return list(dict.fromkeys(result))


def _subject(kind: str, zone: Zone, group: FaceGroup, is_median: bool) -> str:
    is_round = group.kind in ("cylinder", "cone", "sphere", "torus")
    if kind in PROFILE_TYPES or (kind == "total_runout" and (is_round or group.kind == "plane")):
        return "surface"
    if kind in ("circularity", "circular_runout") and (is_round or (group.kind == "plane" and kind != "circularity")):
        return "rings"
    if kind == "straightness" and group.kind in ("cylinder", "cone"):
        return "median line" if zone.shape == "cylindrical" or is_median else "lines"
    if group.kind == ("cylinder" if kind == "cylindricity" else "plane") and kind != "circularity":
        return "surface"
    if kind in AXIAL_TYPES | ORIENTATION_TYPES and is_round:
        return "centre" if group.kind == "sphere" else "axis"
    raise Unsupported(f"face {group.ids[0]} ({group.kind}) is not a shape that it can apply to")


def are_separate(tolerance: Tolerance) -> bool:
    """Whether each feature has its own zone, which need keep no distance from the others."""
    is_pattern = tolerance.type in AXIAL_TYPES | PROFILE_TYPES or bool(
        {"common_zone", "continuous_feature"} & tolerance.flags
    )
    return "separate_zone" in tolerance.flags or not is_pattern


def slides(tolerance: Tolerance, row: int) -> bool:
    """Whether the datums only orient the zone, as in the lower rows of a composite frame."""
    return tolerance.type in ORIENTATION_TYPES or row > 0 or "orientation_only" in tolerance.flags


def grows(tolerance: Tolerance) -> bool:
    """Whether the zone may lie at any distance from the nominal surface."""
    return tolerance.type in RUNOUT_TYPES | {"circularity", "cylindricity"} or "offset_zone" in tolerance.flags


def simultaneous(part: Part, tolerances: list[Tolerance]) -> list[list[Tolerance]]:
    """Positions and profiles to the very same datums make one pattern: by default in ASME, on request in ISO."""
    sets: dict[tuple[str, ...], list[Tolerance]] = {}
    for tolerance in tolerances:
        applies = "simultaneous" in tolerance.flags or (
            part.standard == "ASME" and "separate_requirement" not in tolerance.flags
        )
        if applies and tolerance.type in PROFILE_TYPES | {"position"} and tolerance.zones and not slides(tolerance, 0):
            sets.setdefault(tuple(reference.label for reference in tolerance.zones[0].frame), []).append(tolerance)
    return [own for labels, own in sets.items() if labels and own[1:]]


def has_envelope(part: Part, dimension: Dimension, rule: str | None) -> bool:
    """Perfect form at maximum material: ASME's default, and ISO's option. `rule` is the user's own choice."""
    flags, faces = dimension.tolerance.flags, {face for group in dimension.groups for face in group.ids}
    if not dimension.material or rule is not None:
        return bool(dimension.material) and rule == "envelope"
    lifted = bool({"independency", "free_state"} & flags) or any(
        other.type in FORM_TYPES
        and faces.issuperset(other.faces)
        and (zone.shape == "cylindrical" or zone.modifier != "none")
        for other in part.tolerances
        for zone in other.zones
    )
    return "envelope" in flags or (part.standard == "ASME" and not lifted)


def sizes_of_features(
    tolerances: list[Tolerance], groups: dict[int, Group]
) -> dict[frozenset[Group], Dimension[Group]]:
    """The size that a material condition refers to; of several, the tightest."""
    found: list[Dimension[Group]] = []
    for tolerance in (tolerance for tolerance in tolerances if tolerance.type in SIZE_TYPES):
        with suppress(Unsupported):
            found += [dimension for dimension in dimensions(tolerance, groups) if dimension.material]
    return {frozenset(own.groups): own for own in sorted(found, key=lambda own: own.lower - own.upper)}


def boundary(size: Dimension, modifier: str, earlier: tuple[DatumReference, ...], tolerances: list[Tolerance]) -> float:
    """How far a datum feature's material boundary lies beyond each of its modelled faces, in mm."""
    labels, faces = {datum.label for reference in earlier for datum in reference.datums}, set(size.groups[0].ids)
    widths = [
        zone.width
        for tolerance in tolerances
        if tolerance.type in AXIAL_TYPES | ORIENTATION_TYPES and faces.intersection(tolerance.faces)
        for zone in tolerance.zones
        if labels.issuperset(datum.label for reference in zone.frame for datum in reference.datums)
    ]
    return (size.excess(modifier) + min(widths, default=0.0)) / 2


def zone_axis(part: Part, zone: Zone, ends: Floats) -> Floats:
    """(2, 3): the stretch of an axis that must lie in the zone.

    A projected zone stands on the end that is nearer the primary datum plane; with no such plane, on both.
    """
    if not zone.projected:
        return ends
    along = unit(ends[1] - ends[0])
    datum = part.faces[zone.frame[0].faces[0]] if zone.frame else None
    if datum is None or datum.surface.kind != "plane" or not parallel(datum.normal_near(datum.centre), along, 0.5):
        return ends + np.outer([-zone.projected, zone.projected], along)
    near = int(np.argmin(np.abs((ends - datum.centre) @ along)))
    return ends[near] + np.outer([0, (2 * near - 1) * zone.projected], along)


def zone_directions(zone: Zone, subject: str, group: FaceGroup) -> Floats:
    """(n, 3): in which an axis or a centre is held. Without a stated direction it is held in all."""
    axes, stated = group.frame.axes.T, zone.direction
    if subject == "centre" and stated is not None and zone.shape != "spherical":
        return stated[None] if zone.shape == "planar" else np.linalg.svd(stated[None])[2][1:]
    if subject != "centre" and stated is not None and zone.shape == "planar":
        across = cross(axes[2], cross(stated, axes[2]))
        if length(across) < 0.1:
            raise Unsupported("its zone's direction runs along the axis")
        return unit(across)[None]
    return axes if subject == "centre" else axes[:2]


def runout_axis(zone: Zone, plane: FaceGroup, groups: dict[int, Group]) -> Floats:
    """The point in a plane about which it turns when its circular runout is measured."""
    for group in (groups[face] for reference in zone.frame for face in reference.faces):
        if group.kind in ("cylinder", "cone") and parallel(group.frame.z, plane.frame.z):
            return group.frame.origin + dot(plane.centre - group.frame.origin, plane.frame.z) * plane.frame.z
    raise Unsupported("its datums give no axis at right angles to its plane")


def with_general_tolerance(part: Part, width: float | None) -> Part:
    """With a surface profile on the faces that have no tolerance and are no datum.

    Its datums are those of the file's own general tolerance, or else the fullest frame that the file uses.
    """
    bare = tuple(number for number in part.faces if number not in set(part.toleranced_faces))
    if width is None or not bare:
        return part
    frames = [zone.frame for tolerance in part.tolerances for zone in tolerance.zones]
    frames = [frame for frame in frames if all(reference.faces for reference in frame)]
    frame = (
        part.general.frame
        if part.general
        else max(frames, key=lambda own: (len(own), -len(str([r.label for r in own]))), default=())
    )
    general = Tolerance(
        GENERAL, "surface_profile", (Feature(GENERAL, "general", bare),), (Zone(width, frame),), name="General"
    )
    return replace(part, tolerances=(*part.tolerances, general))
