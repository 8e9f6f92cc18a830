"""Reading characteristics: sizes and geometric tolerances."""

import math
from collections.abc import Callable

from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.product.tolerances import Feature, Size, Tolerance, Zone
from qifvar_gui.qif.document import Document, Element, is_set, text_of
from qifvar_gui.qif.features import FeatureReader
from qifvar_gui.qif.names import FLAGS, MODIFIERS, SEGMENTS, SHAPES, snake_case
from qifvar_gui.qif.units import Units

_ANGULAR = ("Angle", "AngleBetween", "AngleFrom", "AngularCoordinate", "UserDefinedAngular")
_UNIT_SIZES = ("UnitLength", "RectangularUnitAreaLength", "RectangularUnitAreaWidth", "CircularUnitAreaDiameter")
_NOT_LENGTHS = ("Area", "Attribute", "Force", "Mass", "Pressure", "Speed", "Temperature", "Time", "Unit")


class CharacteristicReader:
    """`units_of` gives the units of the file that holds an element."""

    def __init__(self, document: Document, units_of: Callable[[Element], Units], features: FeatureReader) -> None:
        self._document, self._units_of, self._features = document, units_of, features
        self._items: dict[Element, list[Element]] = {}
        for item in document.root.iterfind("Characteristics/CharacteristicItems/*"):
            if item.find("CharacteristicNominalId") is not None:
                self._items.setdefault(document.follow(item, "CharacteristicNominalId"), []).append(item)
        self._requirements = {
            nominal: "separate_requirement" if text_of(group, "Requirement") == "SEP_REQ" else "simultaneous"
            for group in document.root.iterfind("Characteristics/SimultaneousRequirementGroups/*")
            for nominal in document.follow_all(group, "CharacteristicNominalIds")
        }

    def read(self, nominal: Element) -> tuple[Tolerance, bool]:
        """The characteristic, and whether it limits anything: a basic or reference dimension does not."""
        document = self._document
        definition = document.follow(nominal, "CharacteristicDefinitionId", "CharacteristicDefinition")
        kind = nominal.tag.removesuffix("CharacteristicNominal")
        zones = self._zones(definition)
        is_size = (
            not zones
            and not kind.endswith(_NOT_LENGTHS)
            and any(
                definition.find(tag) is not None for tag in ("Tolerance", "NonTolerance", "LimitsAndFitsSpecification")
            )
        )
        flags = self._flags(nominal, definition)
        tolerance = Tolerance(
            document.id(nominal),
            snake_case(kind),
            self._features_of(nominal),
            zones,
            self._size(nominal, definition, kind in _ANGULAR) if is_size else None,
            text_of(nominal, "Name") or text_of(definition, "Name") or text_of(nominal, "Description"),
            flags,
            tuple(
                (
                    document.id(document.follow(pair, "FirstFeature")),
                    document.id(document.follow(pair, "SecondFeature")),
                )
                for pair in nominal.iterfind("FeatureNominalPairs/FeaturePair")
            ),
        )
        is_basic = text_of(definition, "DimensionType").startswith(("BASIC", "REFERENCE"))
        return tolerance, definition.find("NonTolerance") is None and not is_basic

    def general(self) -> Zone | None:
        path = "Characteristics/DefaultCharacteristicDefinitions/SurfaceProfileCharacteristicDefinition"
        definition = self._document.root.find(path)
        return None if definition is None else self._zone(definition)

    def _flags(self, nominal: Element, definition: Element) -> frozenset[str]:
        flags = {ours for theirs, ours in FLAGS.items() if is_set(definition, theirs)}
        extent = text_of(definition, "Extent/ExtentEnum")
        flags |= {extent.lower()} if extent.startswith("ALL") else set()
        flags |= {self._requirements[nominal]} if nominal in self._requirements else set()
        flags |= {"reciprocity"} if text_of(definition, "MaterialCondition").endswith("RPR") else set()
        if definition.find("ToleranceValue") is None and definition.find("*/ToleranceValuePerUnit") is not None:
            flags.add("per_unit")
        if nominal.find("FeatureZoneIds") is not None or nominal.find("DirectionalZoneLimit") is not None:
            flags.add("limited_area")
        return frozenset(flags)

    def _features_of(self, nominal: Element) -> tuple[Feature, ...]:
        document = self._document
        nominals = document.follow_all(nominal, "FeatureNominalIds", "FeatureNominal")
        if not nominals:
            items = [f for item in self._items.get(nominal, ()) for f in document.follow_all(item, "FeatureItemIds")]
            nominals = [document.follow(item, "FeatureNominalId", "FeatureNominal") for item in items]
        features = [feature for member in nominals for feature in self._features.members(member)]
        if nominal.find("EntityInternalIds") is not None and not any(f.faces for f in features):
            features.append(self._features.feature(nominal))
        return tuple(dict.fromkeys(features))

    def _zones(self, definition: Element) -> tuple[Zone, ...]:
        segments = [child for child in definition if child.tag.startswith(tuple(s + "Composite" for s in SEGMENTS))]
        if definition.find("ToleranceValue") is None and definition.find("*/ToleranceValuePerUnit") is None:
            return ()
        return tuple(self._zone(segment) for segment in (definition, *segments))

    def _zone(self, segment: Element) -> Zone:
        units = self._units_of(segment)

        def optional(path: str, convert: Callable[[Element], float] = units.zone_length) -> float | None:
            element = segment.find(path)
            return None if element is None else convert(element)

        width = optional("ToleranceValue")
        width = optional("*/ToleranceValuePerUnit") or 0.0 if width is None else width
        if width < 0:
            raise self._document.fault(segment, "its tolerance value is negative")
        outer = optional("OuterDisposition")
        shape = segment.find("ZoneShape/*")
        projected = [optional(f"ProjectedToleranceZone{end}", units.length) for end in ("Value", "")]
        return Zone(
            width,
            self._features.frame(segment),
            "planar" if shape is None else SHAPES.get(shape.tag, "planar"),
            MODIFIERS.get(text_of(segment, "MaterialCondition"), "none"),
            offset=optional("UnequallyDisposedZone") or 0.0 if outer is None else outer - width / 2,
            projected=projected[0] or projected[1] or 0.0,
            widest=optional("MaximumToleranceValue") or math.inf,
            direction=self._direction(segment, "ZoneShape/*/ZoneOrientationVector"),
            per=tuple(units.length(own) for own in segment.iterfind("*//*") if own.tag in _UNIT_SIZES),
        )

    def _direction(self, owner: Element, path: str) -> Floats | None:
        return None if owner.find(path) is None else self._document.direction(owner, path)

    def _size(self, nominal: Element, definition: Element, angular: bool) -> Size:
        document = self._document

        def value(owner: Element, path: str) -> float | None:
            element = owner.find(path)
            units = self._units_of(owner)
            return None if element is None else (units.angle if angular else units.length)(element)

        target, direction = value(nominal, "TargetValue"), self._direction(nominal, "AnalysisVector")
        if (fit := definition.find("LimitsAndFitsSpecification")) is not None:
            letter = text_of(fit, "FormVariance")
            letter = letter.upper() if fit.get("zoneVariance") == "HOLE" else letter.lower()
            return Size(target, None, None, fit=letter + text_of(fit, "Grade").upper().removeprefix("IT"))
        stated = definition.find("Tolerance")
        if stated is None:
            return Size(target, None, None, angular=angular, direction=direction)
        source = stated if stated.find("DefinitionId") is None else document.follow(stated, "DefinitionId")
        lower, upper = value(source, "MinValue"), value(source, "MaxValue")
        if lower is not None and upper is not None and lower > upper:
            raise document.fault(source, "its MinValue is greater than its MaxValue")
        relative = not is_set(stated, "DefinedAsLimit")
        if relative and target is not None:
            lower, upper = (None if limit is None else target + limit for limit in (lower, upper))
        return Size(target, lower, upper, relative and target is None, angular=angular, direction=direction)
