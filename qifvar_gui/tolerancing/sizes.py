"""Sizes as limits: diameters, radii, widths, distances and angles."""

from itertools import combinations

import numpy as np

from qifvar_gui.geometry.arrays import Floats, cross, dot, length, parallel, unit
from qifvar_gui.geometry.surfaces import Cylinder, Sphere
from qifvar_gui.product.tolerances import Size, Tolerance
from qifvar_gui.tolerancing.features import axis_of, is_blend, normal_of, offsets, patches_of
from qifvar_gui.tolerancing.limits import Limit, Member
from qifvar_gui.tolerancing.linear import NotSimulated, Terms
from qifvar_gui.tolerancing.patches import SHIFT, TILT, Patch

_ROUND = {"diameter": 2.0, "spherical_diameter": 2.0, "radius": 1.0, "spherical_radius": 1.0}
_LINEAR = {"width", "length", "height", "depth", "thickness", "distance_between", "square"}
_ANGULAR = {"angle", "angle_between"}
SIZE_TYPES = frozenset(_ROUND) | _LINEAR | _ANGULAR


def size_limits(tolerance: Tolerance, patches: dict[int, Patch]) -> list[Limit]:
    size = tolerance.size
    if size is None or size.lower is None or size.upper is None:
        raise NotSimulated("the file does not give both of its limits")
    own = patches_of(tolerance.features, patches)
    if tolerance.type in _ROUND:
        return [_round(tolerance, size, patch) for patch in own]
    if any(not feature.faces for feature in tolerance.features):
        raise NotSimulated("one of its ends is an edge or a point, and only faces deviate")
    if tolerance.type in _ANGULAR:
        return [_angle(tolerance, size, own)]
    return [_distance(tolerance, size, a, b) for a, b in _pairs(tolerance, size, own, patches)]


def _mismatch(size: Size, modelled: float) -> bool:
    """A nominal may be rounded, or be the middle of its limits, but not another dimension altogether."""
    if size.relative or size.lower is None or size.upper is None:
        return False
    nominal = (size.lower + size.upper) / 2 if size.nominal is None else size.nominal
    return abs(nominal - modelled) > max(size.upper - size.lower, 0.005 * abs(modelled))


def _limit(tolerance: Tolerance, size: Size, modelled: float, terms: Terms, motions: Floats) -> Limit:
    """`terms` give the growth of the size."""
    assert size.lower is not None and size.upper is not None
    if _mismatch(size, modelled):
        shown = f"{np.degrees(modelled):.6g}°" if size.angular else f"{modelled:.6g} mm"
        raise NotSimulated(f"its faces measure {shown} in the model, which is not its nominal value")
    middle = (size.lower + size.upper) / 2 - (0 if size.relative else modelled)
    member = Member(tuple(terms), slice(0, len(next(iter(terms.values())))), motions)
    return Limit(tolerance, (tolerance.id, 0), terms, (member,), size.upper - size.lower, middle)


def _round(tolerance: Tolerance, size: Size, patch: Patch) -> Limit:
    surface = patch.surface
    if is_blend(patch):
        raise NotSimulated(f"face {patch.ids[0]} is a blend, tangent to its neighbours")
    if not isinstance(surface, Cylinder | Sphere):
        raise NotSimulated(f"face {patch.ids[0]} ({patch.kind}) is neither a cylinder nor a sphere")
    factor = _ROUND[tolerance.type]
    terms = {patch: factor * patch.faces[0].sign * offsets((patch,)).T}
    return _limit(tolerance, size, factor * surface.radius, terms, offsets((patch,)))


def _separation(a: Patch, b: Patch) -> Floats | None:
    """The vector from a to b, at right angles to both, if they are parallel planes or axes."""
    if {a.kind, b.kind} - {"plane", "cylinder"}:
        return None
    points = [patch.centre if patch.kind == "plane" else axis_of(patch).ends[0] for patch in (a, b)]
    lines = [normal_of(patch) if patch.kind == "plane" else axis_of(patch).direction for patch in (a, b)]
    between = points[1] - points[0]
    if a.kind == b.kind and not parallel(lines[0], lines[1]):
        return None
    if a.kind != b.kind and abs(dot(*lines)) > 1e-5:
        return None
    if "plane" in (a.kind, b.kind):
        normal = lines[a.kind != "plane"]
        return dot(between, normal) * normal
    return between - dot(between, lines[0]) * lines[0]


def _along(size: Size, a: Patch, b: Patch) -> Floats | None:
    between = _separation(a, b)
    if between is not None and size.direction is not None and a.kind == b.kind == "cylinder":
        between = dot(between, size.direction) * size.direction
    return between if between is not None and length(between) > 1e-6 else None


def _pairs(
    tolerance: Tolerance, size: Size, own: tuple[Patch, ...], patches: dict[int, Patch]
) -> list[tuple[Patch, Patch]]:
    """Which faces the size lies between: each with the nearest one that is its nominal value away."""
    candidates = list(combinations(own, 2))
    if tolerance.pairs:
        by_id = {feature.id: patches_of((feature,), patches) for feature in tolerance.features}
        stated = [(a, b) for i, j in tolerance.pairs for a in by_id.get(i, ()) for b in by_id.get(j, ())]
        candidates = stated or candidates
    apart = {pair: between for pair in candidates if (between := _along(size, *pair)) is not None}
    if not apart:
        raise NotSimulated("its faces are not two parallel planes or axes")
    fitting = [pair for pair, between in apart.items() if not _mismatch(size, float(length(between)))]
    if len(apart) > 1 and (size.relative or not fitting):
        raise NotSimulated("it does not say which of its faces it lies between")
    fitting.sort(key=lambda pair: round(float(length(pair[0].centre - pair[1].centre)), 6))
    chosen: list[tuple[Patch, Patch]] = []
    for pair in fitting or apart:
        if not {patch for taken in chosen for patch in taken}.issuperset(pair):
            chosen.append(pair)
    return chosen


def _distance(tolerance: Tolerance, size: Size, a: Patch, b: Patch) -> Limit:
    # It is taken across the smaller feature, from the larger one extended.
    if (a.kind == "plane", a.area) < (b.kind == "plane", b.area):
        a, b = b, a
    between = _along(size, a, b)
    assert between is not None
    direction = unit(between)
    points = b.probes.points if b.kind == "plane" else axis_of(b).ends
    terms, motions = {}, np.zeros((a.size + b.size, 2))
    for column, (patch, sign, place) in enumerate(((a, -1, points - between), (b, 1, points))):
        if patch.kind == "plane":
            terms[patch] = sign * dot(normal_of(patch), direction) * patch.influence(place, normal_of(patch))
        else:
            terms[patch] = sign * patch.rigid_influence(place, direction)
        motions[column * a.size :][SHIFT, column] = direction
    return _limit(tolerance, size, float(length(between)), terms, motions)


def _angle(tolerance: Tolerance, size: Size, own: tuple[Patch, ...]) -> Limit:
    if len(own) != 2 or any(patch.kind != "plane" for patch in own):
        raise NotSimulated("it is not an angle between two planes")
    first, second = (normal_of(patch) for patch in own)
    if parallel(first, second):
        raise NotSimulated("its two planes are parallel")
    hinge, between = unit(cross(first, second)), float(np.arccos(np.clip(dot(first, second), -1, 1)))
    # A drawing may give the angle of the normals, its supplement or the angle the long way round.
    readings = [(np.pi - between, -1), (between, 1), (np.pi + between, 1), (2 * np.pi - between, -1)]
    modelled, sign = next((reading for reading in readings if not _mismatch(size, reading[0])), readings[0])
    terms, motions = {}, np.zeros((own[0].size + own[1].size, 2))
    for column, patch in enumerate(own):
        terms[patch] = np.zeros((1, patch.size))
        terms[patch][0, TILT] = sign * (2 * column - 1) * hinge
        motions[column * own[0].size :][TILT, column] = hinge
    return _limit(tolerance, size, modelled, terms, motions)
