"""Features, datums and tolerances as the drawing states them, in mm and radians."""

import math
from dataclasses import dataclass
from typing import Literal

from qifvar_gui.geometry.arrays import Floats

Modifier = Literal["none", "maximum", "least"]  # the material condition
ZoneShape = Literal["planar", "cylindrical", "spherical"]

FORM_TYPES = frozenset({"flatness", "straightness", "circularity", "cylindricity"})
ORIENTATION_TYPES = frozenset({"parallelism", "perpendicularity", "angularity"})
PROFILE_TYPES = frozenset({"surface_profile", "line_profile"})
RUNOUT_TYPES = frozenset({"circular_runout", "total_runout"})


@dataclass(frozen=True, eq=False)
class Feature:
    id: int
    type: str  # as the file calls it, such as "cylinder"; the faces say more
    faces: tuple[int, ...]
    edges: tuple[int, ...] = ()  # on the solid
    name: str = ""
    carried_over: bool = False  # the file points at supplemental geometry that coincides with these faces


@dataclass(frozen=True, eq=False)
class DatumTarget:
    label: str
    faces: tuple[int, ...]
    points: Floats  # (n, 3): the point, the line's ends or the area's outline; none for a whole face


@dataclass(frozen=True, eq=False)
class Datum:
    label: str
    features: tuple[Feature, ...]
    targets: tuple[DatumTarget, ...] = ()

    @property
    def faces(self) -> tuple[int, ...]:
        owners: list[Feature | DatumTarget] = [*self.features, *self.targets]
        return tuple(dict.fromkeys(face for owner in owners for face in owner.faces))


@dataclass(frozen=True, eq=False)
class DatumReference:
    """One compartment of a feature control frame. A common datum such as A-B has several datums."""

    datums: tuple[Datum, ...]
    modifiers: tuple[Modifier, ...]

    @property
    def faces(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(face for datum in self.datums for face in datum.faces))

    @property
    def label(self) -> str:
        pairs = zip(self.datums, self.modifiers, strict=True)
        return "-".join(datum.label + _MODIFIER_TEXT[modifier] for datum, modifier in pairs)


@dataclass(frozen=True, eq=False)
class Zone:
    """One row of a feature control frame."""

    width: float
    frame: tuple[DatumReference, ...] = ()  # primary first
    shape: ZoneShape = "planar"
    modifier: Modifier = "none"
    offset: float = 0.0  # of an unequal profile zone's middle, out of the material
    projected: float = 0.0  # the height of a projected zone
    widest: float = math.inf  # the cap on width plus bonus
    direction: Floats | None = None  # across a planar zone, where the file gives it
    per: tuple[float, ...] = ()  # the length, or the area's diameter or sides, that a zone 'per unit' holds for


@dataclass(frozen=True, eq=False)
class Size:
    """A dimension. A limit or nominal that the file does not give is None."""

    nominal: float | None
    lower: float | None
    upper: float | None
    relative: bool = False  # the limits are offsets from a nominal that only the geometry gives
    fit: str = ""  # an ISO 286 class such as "H7", in place of limits
    angular: bool = False
    direction: Floats | None = None  # along which a distance is taken, where the file gives it


@dataclass(frozen=True, eq=False)
class Tolerance:
    id: int
    type: str  # such as "position" or "diameter"
    features: tuple[Feature, ...]
    zones: tuple[Zone, ...] = ()  # of a geometric tolerance; several in a composite frame
    size: Size | None = None
    name: str = ""
    flags: frozenset[str] = frozenset()  # such as "common_zone", "envelope", "tangent_plane"
    pairs: tuple[tuple[int, int], ...] = ()  # ids of the features that a distance lies between

    @property
    def faces(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(face for feature in self.features for face in feature.faces))

    @property
    def family(self) -> str:
        return family_of(self.type)

    @property
    def callout(self) -> str:
        """As on the drawing, in words that every font has: 'Position Ø0.3 (M) | A | B'."""
        title = self.type.replace("_", " ").capitalize()
        if self.size is not None:
            return f"{title} {_size_text(self.size)}".strip()
        common = " CZ" if "common_zone" in self.flags else ""
        return f"{title} {'; '.join(_zone_text(zone, common) for zone in self.zones)}".strip()


def family_of(kind: str) -> str:
    """Types that CAD systems and measuring programs use for one another share one."""
    is_distance = kind in ("width", "length", "height", "depth", "thickness", "distance_between", "square")
    return "distance" if is_distance else kind.removesuffix("_between")


_MODIFIER_TEXT = {"none": "", "maximum": " (M)", "least": " (L)"}
_SHAPE_TEXT = {"planar": "", "cylindrical": "Ø", "spherical": "SØ"}


def _zone_text(zone: Zone, common: str) -> str:
    text = f"{_SHAPE_TEXT[zone.shape]}{zone.width:.5g}{_MODIFIER_TEXT[zone.modifier]}{common}"
    if zone.offset:
        text += f" (U) {zone.offset + zone.width / 2:.5g}"
    if zone.projected:
        text += f" (P) {zone.projected:.5g}"
    return " | ".join([text, *(reference.label for reference in zone.frame)])


def _size_text(size: Size) -> str:
    scale, sign = (180 / math.pi, "°") if size.angular else (1.0, "")

    def number(value: float, form: str = ".6g") -> str:
        return format(round(value * scale, 9) + 0.0, form) + sign

    nominal = "" if size.nominal is None else number(size.nominal)
    if size.fit or (size.lower is None and size.upper is None):
        return f"{nominal} {size.fit}".strip()
    if size.upper is None or size.lower is None:
        limit = size.lower if size.upper is None else size.upper
        return f"{number(limit or 0)} {'min' if size.upper is None else 'max'}"
    if size.nominal is None and not size.relative:
        return f"{number(size.lower)} to {number(size.upper)}"
    lower, upper = size.lower - (size.nominal or 0), size.upper - (size.nominal or 0)
    if abs(lower + upper) < 1e-9:
        return f"{nominal} ±{number(upper, '.4g')}".strip()
    offsets = [number(value, "+.4g") if abs(value) > 1e-9 else "0" for value in (upper, lower)]
    return f"{nominal} {'/'.join(offsets)}".strip()
