"""Writing a part's features, datums and tolerances."""

import math
from collections.abc import Mapping

import numpy as np

from qifvar_gui.errors import InputError
from qifvar_gui.geometry.arrays import Floats, dot, parallel
from qifvar_gui.geometry.surfaces import Analytic, Cylinder, Plane
from qifvar_gui.product.neighbours import same_surface
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import (
    ORIENTATION_TYPES,
    PROFILE_TYPES,
    Datum,
    DatumReference,
    DatumTarget,
    Feature,
    Size,
    Tolerance,
    Zone,
)
from qifvar_gui.qif.building import Ids, listed, node, references
from qifvar_gui.qif.document import Element
from qifvar_gui.qif.names import COMMON_FLAGS, PRECEDENCE, REQUIREMENTS, SEGMENTS, SHAPES, camel_case
from qifvar_gui.qif.shape_writer import axis_element, target_zone

_WRITTEN_FLAGS = {
    *COMMON_FLAGS.values(),
    "tangent_plane",
    "offset_zone",
    "orientation_only",
    "all_around",
    "all_over",
    "controlled_radius",
    "not_convex",
    "per_unit",
    "reciprocity",
    *REQUIREMENTS,
}


def unwritten_flags(tolerance: Tolerance) -> frozenset[str]:
    has_unit = tolerance.type in ("flatness", "straightness") and any(zone.per for zone in tolerance.zones)
    return tolerance.flags - (_WRITTEN_FLAGS if has_unit else _WRITTEN_FLAGS - {"per_unit"})


class AnnotationWriter:
    """Its lists hold the elements for the document's sections. Features and tolerances keep their ids."""

    def __init__(self, part: Part, ids: Ids, present: Mapping[Feature | Datum, int] | None = None) -> None:
        """`present` are the features and datums that the document has already, with their ids."""
        self._part, self._ids, self._present = part, ids, present or {}
        self.targets: list[Element] = []
        self.zones: list[Element] = []
        self.feature_definitions: list[Element] = []
        self.features: dict[Feature, Element] = {}
        self.datums: dict[Datum, Element] = {}
        self.frames: dict[tuple[str, ...], Element] = {}
        self.definitions: list[Element] = []
        self.nominals: list[Element] = []
        for feature in part.features:
            self._feature(feature)
        for datum in part.datums:
            self._datum(datum)
        for tolerance in (*part.tolerances, *part.basic_dimensions):
            self._tolerance(tolerance)

    def _refuse(self, what: str) -> InputError:
        return InputError(f"{self._part.name}: {what} cannot be written to QIF. Remove it, or keep the original file.")

    def _feature(self, feature: Feature) -> int:
        if feature not in self.features and feature not in self._present:
            kind, shared, placed = self._describe(feature)
            number = self._ids.new()
            self.feature_definitions.append(node(kind + "FeatureDefinition", *shared, id=number))
            self.features[feature] = node(
                kind + "FeatureNominal",
                node("Name", feature.name) if feature.name else None,
                node("FeatureDefinitionId", number),
                references("EntityInternalIds", (*feature.faces, *feature.edges)),
                *placed,
                id=feature.id,
            )
        return feature.id

    def _describe(self, feature: Feature) -> tuple[str, list[Element], list[Element]]:
        """The QIF type that fits its faces, and the content of its definition and of its nominal."""
        faces = [self._part.faces[number] for number in feature.faces]
        if faces and all(same_surface(self._part, faces[0].id, face.id) for face in faces):
            face, surface = faces[0], faces[0].surface
            if isinstance(surface, Plane):
                return (
                    "Plane",
                    [],
                    [node("Location", face.centre), node("Normal", face.sign * surface.frame.z)],
                )
            if isinstance(surface, Cylinder):
                low, high = face.domain.bounds[:, 1]
                shared = [
                    _side(face.flipped),
                    node("Diameter", 2 * surface.radius),
                    node("Length", float(high - low)),
                ]
                return (
                    "Cylinder",
                    shared,
                    [axis_element(surface.frame.origin + low * surface.frame.z, surface.frame.z)],
                )
        if len(faces) == 2 and all(isinstance(face.surface, Plane) for face in faces):
            first, second = (face.normal_near(face.centre) for face in faces)
            if parallel(first, second) and dot(first, second) < 0:
                width = float(dot(faces[1].centre - faces[0].centre, first))
                shared = [
                    _side(width > 0),
                    node("Width", abs(width)),
                    node("EndType", node("SlotEndEnum", "OPEN")),
                ]
                middle = node("Point", (faces[0].centre + faces[1].centre) / 2)
                return "OppositeParallelPlanes", shared, [node("CenterPlane", middle, node("Normal", first))]
        return "OtherShape", [node("Description", feature.type)], []

    def _datum(self, datum: Datum) -> object:
        if datum in self._present:
            return self._present[datum]
        if datum not in self.datums:
            targets = references("DatumTargetIds", [self._target(target) for target in datum.targets])
            features = references("FeatureNominalIds", [self._feature(feature) for feature in datum.features])
            label = node("DatumLabel", datum.label)
            self.datums[datum] = node("DatumDefinition", label, targets, features, id=self._ids.new())
        return self.datums[datum].get("id")

    def _target(self, target: DatumTarget) -> int:
        content, number = [node("DatumTargetLabel", target.label)], self._ids.new()
        if target.faces:
            content.append(node("FeatureNominalId", self._feature(Feature(self._ids.new(), "other", target.faces))))
        if len(target.points):
            zone = self._ids.new()
            self.zones.append(target_zone(target.points, zone))
            content.append(node("TargetZoneId", zone))
        self.targets.append(node("DatumTarget", *content, id=number))
        return number

    @property
    def requirements(self) -> list[Element]:
        """The groups that say which tolerances are simultaneous, and which separate."""
        return [
            node("SimultaneousRequirementGroup", members, node("Requirement", word))
            for flag, word in REQUIREMENTS.items()
            if (
                members := references(
                    "CharacteristicNominalIds", [t.id for t in self._part.tolerances if flag in t.flags]
                )
            )
            is not None
        ]

    def _frame(self, frame: tuple[DatumReference, ...]) -> Element | None:
        key = tuple(entry.label for entry in frame)
        if frame and key not in self.frames:
            entries = [
                node("Datum", self._entry(entry), node("Precedence", node("PrecedenceEnum", rank)))
                for entry, rank in zip(frame, PRECEDENCE, strict=False)
            ]
            self.frames[key] = node("DatumReferenceFrame", listed("Datums", entries), id=self._ids.new())
        return node("DatumReferenceFrameId", self.frames[key].get("id")) if frame else None

    def _entry(self, entry: DatumReference) -> Element | None:
        simple = [
            node(
                "SimpleDatum",
                node("DatumDefinitionId", self._datum(datum)),
                node("MaterialModifier", modifier.upper()),
                node("ReferencedComponent", "NOMINAL"),
            )
            for datum, modifier in zip(entry.datums, entry.modifiers, strict=True)
        ]
        if len(simple) == 1:
            return simple[0]
        return listed("CompoundDatum", (node("Datum", datum, node("SequenceNumber", 1)) for datum in simple))

    def _tolerance(self, tolerance: Tolerance) -> None:
        if (lost := unwritten_flags(tolerance)) or not (tolerance.zones or tolerance.size):
            raise self._refuse(f"tolerance {tolerance.id} ({', '.join(sorted(lost)) or tolerance.type})")
        kind, number, size = camel_case(tolerance.type) + "Characteristic", self._ids.new(), tolerance.size
        flags = [node(tag, True) for tag, name in COMMON_FLAGS.items() if name in tolerance.flags]
        content = self._geometric(tolerance) if size is None else _limits(size)
        if tolerance.type == "radius" and "controlled_radius" in tolerance.flags:
            content.append(node("ControlledRadius", True))
        self.definitions.append(node(kind + "Definition", *flags, *content, id=number))
        more: list[Element | None] = []
        if tolerance.type == "line_profile":
            more.append(node("Vector", self._section_normal(tolerance)))
        if size is not None:
            more.append(None if size.nominal is None else node("TargetValue", _stored(size, size.nominal)))
        if size is not None and tolerance.type.endswith("_between"):
            pairs = (node("FeaturePair", node("FirstFeature", a), node("SecondFeature", b)) for a, b in tolerance.pairs)
            more.append(listed("FeatureNominalPairs", pairs))
            more.append(None if size.direction is None else node("AnalysisVector", size.direction))
            more.append(node("AnalysisMode", "THREEDIMENSIONAL" if size.direction is None else "ONEDIMENSIONAL"))
        self.nominals.append(
            node(
                kind + "Nominal",
                node("CharacteristicDefinitionId", number),
                references("FeatureNominalIds", [self._feature(feature) for feature in tolerance.features]),
                node("Name", tolerance.name) if tolerance.name else None,
                *more,
                id=tolerance.id,
            )
        )

    def _section_normal(self, tolerance: Tolerance) -> Floats:
        """QIF wants the plane of a line profile's sections. A face's own axis is the likeliest."""
        surface = self._part.faces[tolerance.faces[0]].surface if tolerance.faces else None
        if isinstance(surface, Analytic):
            return surface.frame.x if isinstance(surface, Plane) else surface.frame.z
        return np.array([0.0, 0, 1])

    def _geometric(self, tolerance: Tolerance) -> list[Element | None]:
        """The content of the definition, in the order that the schema has for its type."""
        kind, (zone, *lower) = tolerance.type, tolerance.zones
        value, frame = node("ToleranceValue", float(zone.width)), self._frame(zone.frame)
        value = _per_unit(kind, zone) if "per_unit" in tolerance.flags else value
        reciprocal = "_RPR" if "reciprocity" in tolerance.flags and zone.modifier != "none" else ""
        modifier = node("MaterialCondition", zone.modifier.upper() + reciprocal)
        projected = node("ProjectedToleranceZoneValue", float(zone.projected)) if zone.projected else None

        def flag(tag: str, name: str) -> Element | None:
            return node(tag, True) if name in tolerance.flags else None

        only_orients = flag("OrientationOnly", "orientation_only")
        if kind in ORIENTATION_TYPES:
            shape = _shape(zone, "PlanarZone")
            return [
                value,
                frame,
                modifier,
                shape,
                flag("TangentPlane", "tangent_plane"),
                _cap(zone),
                projected,
            ]
        if kind == "position":
            return [
                value,
                frame,
                modifier,
                _shape(zone),
                _cap(zone),
                projected,
                *self._rows(kind, lower),
                only_orients,
            ]
        if kind in PROFILE_TYPES:
            extent = next((name.upper() for name in ("all_around", "all_over") if name in tolerance.flags), None)
            around = node("Extent", node("ExtentEnum", extent)) if extent else None
            rows = flag("OffsetZone", "offset_zone"), *self._rows("profile", lower)
            return [value, _outer(zone), *rows, frame, only_orients, around]
        if kind == "straightness":
            return [value, modifier, _shape(zone), _cap(zone)]
        if kind == "flatness":
            return [value, modifier, _cap(zone), flag("NotConvex", "not_convex")]
        if kind == "coaxiality" or kind == "concentricity":
            return [value, frame, _shape(zone) if kind == "concentricity" else None]
        return [value, frame]

    def _rows(self, kind: str, zones: list[Zone]) -> list[Element]:
        rows = []
        for name, zone in zip(SEGMENTS, zones, strict=False):
            own = [_outer(zone)]
            if kind == "position":
                projected = node("ProjectedToleranceZone", float(zone.projected)) if zone.projected else None
                own = [node("MaterialCondition", zone.modifier.upper()), _shape(zone), _cap(zone), projected]
            tag = f"{name}CompositeSegment{kind.title()}Definition"
            rows.append(node(tag, self._frame(zone.frame), node("ToleranceValue", float(zone.width)), *own))
        return rows


def _side(internal: bool) -> Element:
    return node("InternalExternal", "INTERNAL" if internal else "EXTERNAL")


def _shape(zone: Zone, planar: str = "NonDiametricalZone") -> Element:
    tag = next((tag for tag, shape in SHAPES.items() if shape == zone.shape), planar)
    return node(
        "ZoneShape",
        node(tag, None if zone.direction is None else node("ZoneOrientationVector", zone.direction)),
    )


def _per_unit(kind: str, zone: Zone) -> Element:
    value = node("ToleranceValuePerUnit", float(zone.width))
    if kind == "straightness":
        return node("ToleranceZonePerUnitLength", value, node("UnitLength", zone.per[0]))
    area = node("CircularUnitArea", node("CircularUnitAreaDiameter", zone.per[0]))
    if zone.per[1:]:
        area = node(
            "RectangularUnitArea", *map(node, ("RectangularUnitAreaLength", "RectangularUnitAreaWidth"), zone.per)
        )
    return node("ToleranceZonePerUnitArea", value, area)


def _cap(zone: Zone) -> Element | None:
    return node("MaximumToleranceValue", float(zone.widest)) if math.isfinite(zone.widest) else None


def _outer(zone: Zone) -> Element | None:
    return node("OuterDisposition", float(zone.offset + zone.width / 2)) if zone.offset else None


def _stored(size: Size, value: float) -> float:
    return math.degrees(value) if size.angular else float(value)


def _limits(size: Size) -> list[Element | None]:
    if size.fit:
        letters = size.fit.rstrip("0123456789")
        content = node("FormVariance", letters), node("Grade", size.fit.removeprefix(letters))
        return [node("LimitsAndFitsSpecification", *content, zoneVariance="HOLE" if letters.isupper() else "SHAFT")]
    if size.lower is None and size.upper is None:
        return [node("DimensionType", "BASIC_OR_TED"), node("NonTolerance", "MEASURED")]
    limits = [
        None if limit is None else node(tag, _stored(size, limit - (size.nominal or 0.0)))
        for tag, limit in (("MaxValue", size.upper), ("MinValue", size.lower))
    ]
    return [node("Tolerance", *limits, node("DefinedAsLimit", size.nominal is None and not size.relative))]
