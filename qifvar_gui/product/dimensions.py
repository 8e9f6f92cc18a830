"""What a size on the drawing means in the model: between which faces, and within which limits."""

from dataclasses import dataclass
from itertools import combinations
from typing import Generic, Literal

import numpy as np

from qifvar_gui.geometry.arrays import Floats, cross, dot, length, parallel, unit
from qifvar_gui.geometry.surfaces import Cone, Cylinder, Sphere, Torus
from qifvar_gui.product.fits import fit_limits
from qifvar_gui.product.groups import FaceGroup, Group, are_opposed, groups_of
from qifvar_gui.product.tolerances import Size, Tolerance

_ROUND = {"diameter": 2.0, "spherical_diameter": 2.0, "radius": 1.0, "spherical_radius": 1.0}
_LINEAR = {"width", "length", "height", "depth", "thickness", "distance_between", "square"}
_ANGULAR = {"angle", "angle_between"}
SIZE_TYPES = frozenset(_ROUND) | _LINEAR | _ANGULAR


class Unsupported(Exception):
    """Why a tolerance cannot be simulated or measured, in words that follow 'not simulated:'."""


@dataclass(frozen=True, eq=False)
class Dimension(Generic[Group]):
    """One instance of a size, such as one hole of a pattern."""

    tolerance: Tolerance
    kind: Literal["round", "distance", "angle", "cone"]
    groups: tuple[Group, ...]  # of a distance: it is taken from the first, extended, across the second
    modelled: float
    lower: float
    upper: float
    direction: Floats  # of a distance, from the first to the second; the hinge of an angle, signed as it opens
    factor: float = 1.0  # 2 for a diameter

    @property
    def material(self) -> float:
        """1 if the size grows with material, as a shaft's does; −1 for a hole; 0 if it is no feature of size."""
        first = self.groups[0]
        if self.kind == "round":
            return first.faces[0].sign * (self.factor == 2)
        if self.kind == "distance" and are_opposed(self.groups):
            inner = self.groups[1].faces[0].tessellation.corners.mean(axis=1)
            return float(np.sign(-dot(first.normal, self.direction))) * bool(first.covers(inner).any())
        return 0.0

    def excess(self, modifier: str) -> float:
        """How much more material than in the model the size has at its maximum, or less at its least."""
        side = self.material * (1 if modifier == "maximum" else -1)
        return side * ((self.upper if side > 0 else self.lower) - self.modelled)


def dimensions(tolerance: Tolerance, groups: dict[int, Group]) -> list[Dimension[Group]]:
    size, own = tolerance.size, groups_of(tolerance.features, groups)
    if size is None or not (size.fit or (size.lower is not None and size.upper is not None)):
        raise Unsupported("the file does not give both of its limits")
    if tolerance.type in _ROUND:
        return [_round(tolerance, size, group) for group in own]
    if any(not feature.faces for feature in tolerance.features):
        raise Unsupported("one of its ends is an edge or a point, and only faces deviate")
    if tolerance.type in _ANGULAR:
        return (
            [_cone(tolerance, size, g) for g in own]
            if {g.kind for g in own} == {"cone"}
            else [_angle(tolerance, size, own)]
        )
    result = []
    for pair in _pairs(tolerance, size, own, groups):
        a, b = sorted(pair, key=lambda group: (group.kind != "plane", -round(group.area, 6)))
        between = _between(size, a, b)
        assert between is not None
        modelled = float(length(between))
        result.append(Dimension(tolerance, "distance", (a, b), modelled, *_limits(size, modelled), unit(between)))
    return result


def _mismatch(size: Size, modelled: float) -> bool:
    """A nominal may be rounded, or be the middle of its limits, but not another dimension altogether."""
    if size.lower is None or size.upper is None:
        return size.nominal is not None and abs(size.nominal - modelled) > 0.02 * modelled
    nominal = (size.lower + size.upper) / 2 if size.nominal is None else size.nominal
    return not size.relative and abs(nominal - modelled) > max(size.upper - size.lower, 0.005 * abs(modelled))


def _limits(size: Size, modelled: float) -> tuple[float, float]:
    if _mismatch(size, modelled):
        shown = f"{np.degrees(modelled):.6g}°" if size.angular else f"{modelled:.6g} mm"
        raise Unsupported(f"its faces measure {shown} in the model, which is not its nominal value")
    if size.lower is None or size.upper is None:
        nominal = modelled if size.nominal is None else size.nominal
        if (deviations := fit_limits(size.fit, nominal)) is None:
            raise Unsupported(f"the fit {size.fit} at {nominal:g} mm is not in our ISO 286 tables")
        return nominal + deviations[0], nominal + deviations[1]
    lower, upper = size.lower + size.relative * modelled, size.upper + size.relative * modelled
    if not size.angular and max(lower - modelled, modelled - upper) > max(0.2 * modelled, 0.5):
        raise Unsupported(f"its limits, {lower:g} to {upper:g} mm, are far from the {modelled:.6g} mm of the model")
    return lower, upper


def _round(tolerance: Tolerance, size: Size, group: Group) -> Dimension[Group]:
    surface, factor = group.surface, _ROUND[tolerance.type]
    if not isinstance(surface, Cylinder | Sphere | Torus):
        raise Unsupported(f"face {group.ids[0]} ({group.kind}) is no cylinder, sphere or torus")
    modelled = factor * surface.radius
    return Dimension(tolerance, "round", (group,), modelled, *_limits(size, modelled), np.zeros(3), factor)


def _between(size: Size, a: FaceGroup, b: FaceGroup) -> Floats | None:
    """The vector from a to b, at right angles to both, if they are parallel planes or axes."""
    if {a.kind, b.kind} - {"plane", "cylinder"}:
        return None
    between = b.frame.origin - a.frame.origin
    if not (parallel(a.frame.z, b.frame.z) if a.kind == b.kind else abs(dot(a.frame.z, b.frame.z)) < 1e-5):
        return None
    if "plane" in (a.kind, b.kind):
        normal = (a if a.kind == "plane" else b).frame.z
        between = dot(between, normal) * normal
    else:
        between = between - dot(between, a.frame.z) * a.frame.z
        between = between if size.direction is None else dot(between, size.direction) * size.direction
    return between if length(between) > 1e-6 else None


def _pairs(
    tolerance: Tolerance, size: Size, own: tuple[Group, ...], groups: dict[int, Group]
) -> list[tuple[Group, Group]]:
    """Which faces the size lies between: each with the nearest one that is its nominal value away."""
    by_id = {feature.id: groups_of([feature], groups) for feature in tolerance.features}
    stated = [(a, b) for i, j in tolerance.pairs for a in by_id.get(i, ()) for b in by_id.get(j, ())]
    apart = {pair: v for pair in stated or combinations(own, 2) if (v := _between(size, *pair)) is not None}
    if not apart:
        raise Unsupported("its faces are not two parallel planes or axes")
    fitting = [pair for pair, between in apart.items() if not _mismatch(size, float(length(between)))]
    if len(apart) > 1 and (size.relative or not fitting):
        raise Unsupported("it does not say which of its faces it lies between")
    fitting.sort(key=lambda pair: round(float(length(pair[0].centre - pair[1].centre)), 6))
    chosen: list[tuple[Group, Group]] = []
    for pair in fitting or apart:
        if not {group for taken in chosen for group in taken}.issuperset(pair):
            chosen.append(pair)
    return chosen


def _angle(tolerance: Tolerance, size: Size, own: tuple[Group, ...]) -> Dimension[Group]:
    if len(own) != 2 or any(group.kind != "plane" for group in own):
        raise Unsupported("it is neither an angle between two planes nor that of a cone")
    first, second = (group.normal for group in own)
    if parallel(first, second):
        raise Unsupported("its two planes are parallel")
    between = float(np.arccos(np.clip(dot(first, second), -1, 1)))
    # A drawing may give the angle of the normals, its supplement or the angle the long way round.
    readings = [(np.pi - between, -1), (between, 1), (np.pi + between, 1), (2 * np.pi - between, -1)]
    modelled, sign = next((reading for reading in readings if not _mismatch(size, reading[0])), readings[0])
    return Dimension(tolerance, "angle", own, modelled, *_limits(size, modelled), sign * unit(cross(first, second)))


def _cone(tolerance: Tolerance, size: Size, group: Group) -> Dimension[Group]:
    assert isinstance(group.surface, Cone)
    factor = (
        1.0 if _mismatch(size, 2 * group.surface.half_angle) and not _mismatch(size, group.surface.half_angle) else 2.0
    )
    modelled = factor * group.surface.half_angle
    return Dimension(tolerance, "cone", (group,), modelled, *_limits(size, modelled), np.zeros(3), factor)
