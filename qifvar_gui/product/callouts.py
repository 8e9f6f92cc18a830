"""Datums and tolerances that a study puts on a part, or in the place of its file's. In mm and degrees."""

import math
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from qifvar_gui.entries import Direction, Entry, NotNegative, Positive, Vector
from qifvar_gui.product.dimensions import SIZE_TYPES
from qifvar_gui.product.names import FaceName, Faces
from qifvar_gui.product.part import Part
from qifvar_gui.product.rules import ZONE_TYPES
from qifvar_gui.product.tolerances import PROFILE_TYPES, Datum, Feature, Modifier, Size, Tolerance, Zone, ZoneShape

Flag = Literal[
    "all_around", "all_over", "common_tolerance", "common_zone", "continuous_feature", "controlled_radius",
    "each_element", "envelope", "free_state", "independency", "limited_area", "median_feature", "not_convex",
    "offset_zone", "orientation_only", "per_unit", "reciprocity", "separate_requirement", "separate_zone",
    "simultaneous", "statistical", "tangent_plane", "variable_angle",
]  # fmt: skip

_REFERENCE = re.compile(r"([^()\-|]+?)\s*(?:\(([MmLl])\))?")
_LETTERS: dict[str, Modifier] = {"": "none", "M": "maximum", "L": "least"}


def compartment(text: str) -> list[tuple[str, Modifier]]:
    """The datums of 'A', 'B (M)' or 'A-B', each with its modifier."""
    found = [_REFERENCE.fullmatch(word.strip()) for word in text.split("-")]
    if not all(found):
        raise ValueError(f"'{text}' is no datum reference such as A, B (M) or A-B")
    return [(own[1], _LETTERS[(own[2] or "").upper()]) for own in found if own]


def _label(text: str) -> str:
    if not text.isprintable() or compartment(text) != [(text, "none")]:
        raise ValueError("a datum's label is a letter or a word, with no brackets or hyphens")
    return text


def _compartment(text: str) -> str:
    compartment(text)
    return text


class FeatureEntry(Entry):
    faces: Faces


class TargetEntry(Entry):
    label: str
    faces: Faces
    points: tuple[Vector, ...] = ()


class OnFaces(Entry):
    """Give `faces`, which are sorted into features by their surfaces; or else the `features` themselves."""

    faces: tuple[FaceName, ...] = ()
    features: tuple[FeatureEntry, ...] = ()

    @property
    def names(self) -> tuple[FaceName, ...]:
        return (*self.faces, *(name for feature in self.features for name in feature.faces))


class DatumEntry(OnFaces):
    label: Annotated[str, AfterValidator(_label)]
    targets: tuple[TargetEntry, ...] = ()

    @model_validator(mode="after")
    def _somewhere(self) -> Self:
        if not self.names and not self.targets:
            raise ValueError("a datum needs faces")
        return self

    @classmethod
    def of(cls, part: Part, datum: Datum) -> Self:
        targets = [
            {"label": own.label, "faces": _names(part, own.faces), "points": own.points.round(6).tolist()}
            for own in datum.targets
            if own.faces
        ]
        return cls.model_validate(
            {"label": datum.label, "features": _features(part, datum.features), "targets": targets}
        )


class Row(Entry):
    """Of a feature control frame."""

    width: NotNegative
    datums: Annotated[tuple[Annotated[str, AfterValidator(_compartment)], ...], Field(max_length=6)] = ()
    shape: ZoneShape = "planar"
    modifier: Modifier = "none"
    offset: float | None = None
    projected: Positive | None = None
    widest: Positive | None = None
    direction: Direction | None = None
    per: Annotated[tuple[Positive, ...], Field(max_length=2)] = ()

    @property
    def labels(self) -> list[str]:
        return [label for text in self.datums for label, _ in compartment(text)]

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if not self.width and self.modifier == "none":
            raise ValueError("a zone of no width needs a material condition")
        if len(set(self.labels)) < len(self.labels):
            raise ValueError("a datum can stand only once in a frame")
        return self

    @classmethod
    def of(cls, zone: Zone) -> Self:
        return cls(
            width=_tidy(zone.width),
            datums=tuple(reference.label for reference in zone.frame),
            shape=zone.shape,
            modifier=zone.modifier,
            offset=_tidy(zone.offset) or None,
            projected=zone.projected or None,
            widest=zone.widest if math.isfinite(zone.widest) else None,
            direction=None if zone.direction is None else zone.direction.tolist(),
            per=zone.per,
        )


class Limits(Entry):
    """Of a size. Without a nominal, `lower` and `upper` are offsets from the model's own value if `relative`."""

    nominal: float | None = None
    lower: float | None = None
    upper: float | None = None
    fit: Annotated[str, Field(pattern=r"^[A-Za-z]{1,2}\d{1,2}$")] | None = None
    relative: bool | None = None
    direction: Direction | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if (self.fit is None) == (self.lower is None and self.upper is None):
            raise ValueError("a size needs either its limits, or a fit such as H7")
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError("the lower limit must be below the upper one")
        return self

    @classmethod
    def of(cls, size: Size) -> Self:
        scale = 180 / math.pi if size.angular else 1
        nominal, lower, upper = (
            None if v is None else _tidy(v * scale) for v in (size.nominal, size.lower, size.upper)
        )
        direction = None if size.direction is None else size.direction.tolist()
        more = {"fit": size.fit or None, "relative": size.relative or None, "direction": direction}
        return cls.model_validate({"nominal": nominal, "lower": lower, "upper": upper, **more})


class Callout(OnFaces):
    """With the id of one of the file's tolerances, it takes that one's place."""

    id: Annotated[int, Field(ge=1, lt=2**31)]
    type: str
    name: str | None = None
    rows: Annotated[tuple[Row, ...], Field(max_length=4)] = ()
    size: Limits | None = None
    flags: tuple[Flag, ...] = ()
    pairs: tuple[tuple[int, int], ...] = ()  # the places, in `features`, of those that a distance lies between

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.type not in SIZE_TYPES | ZONE_TYPES:
            raise ValueError(f"the type '{self.type}' is not one of {', '.join(sorted(SIZE_TYPES | ZONE_TYPES))}")
        if (self.size is None, bool(self.rows)) != (self.type in ZONE_TYPES,) * 2:
            raise ValueError("a size needs `size`, and a geometric tolerance needs `rows`")
        if self.rows[1:] and self.type not in PROFILE_TYPES | {"position"}:
            raise ValueError("only positions and profiles can have several rows")
        if bool(self.faces) == bool(self.features):
            raise ValueError("give either `faces` or `features`")
        if any(not 0 <= place < len(self.features) for pair in self.pairs for place in pair):
            raise ValueError("`pairs` must count its `features`, from 0")
        return self

    @classmethod
    def of(cls, part: Part, tolerance: Tolerance) -> Self:
        places = {own.id: place for place, own in enumerate(own for own in tolerance.features if own.faces)}
        return cls.model_validate(
            {
                "id": tolerance.id,
                "type": tolerance.type,
                "name": tolerance.name or None,
                "features": _features(part, tolerance.features),
                "rows": [Row.of(zone) for zone in tolerance.zones],
                "size": tolerance.size and Limits.of(tolerance.size),
                "flags": sorted(tolerance.flags),
                "pairs": [(places[a], places[b]) for a, b in tolerance.pairs if a in places and b in places],
            }
        )


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")


def _names(part: Part, faces: tuple[int, ...]) -> list[FaceName]:
    return [FaceName.of(part.faces[face]) for face in faces]


def _features(part: Part, features: tuple[Feature, ...]) -> list[dict[str, Any]]:
    return [{"faces": _names(part, own.faces)} for own in features if own.faces]
