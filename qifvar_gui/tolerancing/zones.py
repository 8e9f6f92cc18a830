"""Geometric tolerances as limits: the zone's shape, at the feature's real outline, in its datum frame."""

from dataclasses import dataclass

import numpy as np

from qifvar_gui.geometry.arrays import Floats, cross, length, unit
from qifvar_gui.geometry.frames import motion_along
from qifvar_gui.geometry.surfaces import Sphere
from qifvar_gui.product.tolerances import ORIENTATION_TYPES, Tolerance, Zone
from qifvar_gui.tolerancing.datums import DatumFrame, datum_frame
from qifvar_gui.tolerancing.features import are_opposed, axis_of, normal_of, patches_of, together
from qifvar_gui.tolerancing.limits import Limit, Member, orthonormal
from qifvar_gui.tolerancing.linear import NotSimulated, Terms, stacked
from qifvar_gui.tolerancing.patches import Patch

ZONE_TYPES = ORIENTATION_TYPES | {"position", "surface_profile"}


@dataclass(frozen=True, eq=False)
class _Element:
    """What must lie in one zone: a surface, an axis, a centre or a centre plane."""

    terms: Terms
    points: Floats  # (rows, 3)
    directions: Floats  # (rows, 3)
    components: int = 1
    motions: Floats | None = None


def zone_limits(tolerance: Tolerance, patches: dict[int, Patch]) -> list[Limit]:
    limits = []
    for row, zone in enumerate(tolerance.zones):
        if not zone.frame and tolerance.type in ORIENTATION_TYPES:
            raise NotSimulated("it has no datum reference frame in the file")
        frame = datum_frame(zone.frame, patches)
        elements = _elements(tolerance, zone, frame, patches)
        is_orientation = tolerance.type in ORIENTATION_TYPES
        separate = "separate_zone" in tolerance.flags or (is_orientation and "common_zone" not in tolerance.flags)
        # The lower rows of a composite frame orient a pattern, and do not locate it.
        slides = is_orientation or row > 0 or "orientation_only" in tolerance.flags
        for group in [[element] for element in elements] if separate else [elements]:
            limits.append(_limit(tolerance, row, frame, group, slides))
    return limits


def _limit(tolerance: Tolerance, row: int, frame: DatumFrame, elements: list[_Element], slides: bool) -> Limit:
    zone = tolerance.zones[row]
    if len({element.components for element in elements}) > 1:
        raise NotSimulated("its features are of different kinds, and need zones of different shapes")
    frame_rows = np.vstack([motion_along(e.points, e.directions, frame.pivot) for e in elements])
    freedoms = [frame_rows @ frame.free, frame_rows[:, : 3 * slides]]
    if "offset_zone" in tolerance.flags:
        freedoms.append(np.ones((len(frame_rows), 1)))
    play = orthonormal(np.hstack(freedoms))
    stops = np.cumsum([len(element.points) for element in elements]).tolist()
    floats = len(elements) == 1 and elements[0].components == 1
    floats = floats and bool(np.abs(play @ play.sum(axis=0) - 1).max() < 1e-6)
    return Limit(
        tolerance,
        (tolerance.id, row),
        stacked([element.terms for element in elements]),
        tuple(
            Member(tuple(e.terms), slice(stop - len(e.points), stop), e.motions)
            for e, stop in zip(elements, stops, strict=True)
        ),
        zone.width,
        middle=zone.offset,
        components=elements[0].components,
        gauge="range" if floats else "radius",
        zone=zone,
        frame=frame,
        play=play,
    )


def _elements(tolerance: Tolerance, zone: Zone, frame: DatumFrame, patches: dict[int, Patch]) -> list[_Element]:
    if tolerance.type == "surface_profile":
        return [_surface(patch) for patch in patches_of(tolerance.features, patches)]
    elements = []
    for own in dict.fromkeys(patches_of((feature,), patches) for feature in tolerance.features):
        if are_opposed(own):
            elements.append(_centre_plane(own))
            continue
        for patch in own:
            if patch.kind == "plane":
                elements.append(_surface(patch))
            elif patch.kind in ("cylinder", "cone"):
                elements.append(_axis(patch, tolerance, zone, frame))
            elif isinstance(patch.surface, Sphere) and zone.shape == "spherical":
                centre = np.tile(patch.surface.frame.origin, (3, 1))
                terms = {patch: patch.rigid_influence(centre, np.eye(3))}
                elements.append(_Element(terms, centre, np.eye(3), 3, together((patch,))))
            else:
                raise NotSimulated(f"face {patch.ids[0]} ({patch.kind}) has no axis or plane for this zone")
    return elements


def _surface(patch: Patch) -> _Element:
    probes = patch.probes
    return _Element({patch: patch.influence(probes.points, probes.normals)}, probes.points, probes.normals)


def _centre_plane(walls: tuple[Patch, ...]) -> _Element:
    across = normal_of(walls[0])
    points = np.vstack([wall.probes.points[wall.probes.weights == 0] for wall in walls])
    terms = {}
    for wall in walls:
        normal = normal_of(wall)
        terms[wall] = wall.influence(points, normal) * (normal @ across) / 2
    return _Element(terms, points, np.broadcast_to(across, points.shape), motions=together(walls))


def _axis(patch: Patch, tolerance: Tolerance, zone: Zone, frame: DatumFrame) -> _Element:
    axis = axis_of(patch)
    # With no direction to go by, a zone without Ø is held in all directions, which obeys any reading.
    across = axis.across
    if zone.shape == "planar" and zone.direction is not None:
        across = unit(cross(axis.direction, cross(zone.direction, axis.direction)))[None]
        if length(across[0]) < 0.5:
            raise NotSimulated("its zone's direction runs along the axis")
    points, directions = np.repeat(axis.ends, len(across), axis=0), np.tile(across, (2, 1))
    terms = {patch: patch.rigid_influence(points, directions)}
    return _Element(terms, points, directions, len(across), together((patch,)))
