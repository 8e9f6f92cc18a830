"""Reading inspection results and statistics. QIF 2 calls a measurement an 'actual'."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from qifvar_gui.errors import InputError
from qifvar_gui.geometry.arrays import Floats, cross, length, unit
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.product.measurements import (
    Characteristic,
    Inspected,
    Inspection,
    MeasuredFeature,
    MeasuredPart,
    Probed,
    Shape,
)
from qifvar_gui.qif.document import Document, Element, is_set, text_of
from qifvar_gui.qif.names import snake_case
from qifvar_gui.qif.reader import read_qif
from qifvar_gui.qif.units import Units

_LOCATIONS = ("Location", "Axis/AxisPoint", "CenterPlane/Point", "CenterLine/StartPoint")
_DIRECTIONS = ("Axis/Direction", "CenterPlane/Normal", "Normal")
_ANGULAR = ("Angle", "Angular", "UserDefinedAngular")


def holds_results(document: Document) -> bool:
    return any(document.root.find(tag) is not None for tag in ("Results", "MeasurementsResults", "Statistics", "Plan"))


def read_results(path: Path, unit: str | None = None) -> Inspection:
    """A file of statistics stands for the results that it refers to."""
    document = Document(path)
    if not holds_results(document):
        raise InputError(f"{path}: it holds no inspection results. Choose the results file of your CMM program.")
    reader, sources = _ResultsReader(document, unit), [document]
    if not _results_in(document):
        sources += [document.external(own) for own in document.root.iterfind("ExternalQIFReferences/*")]
    parts = [reader.part(own, place) for source in sources for place, own in enumerate(_results_in(source), 1)]
    statistics, models = reader.statistics(), ()
    if document.root.find("Product/TopologySet/BodySet") is not None:
        with suppress(InputError):
            models = read_qif(path, unit).parts  # type: ignore[assignment]
    notes = dict.fromkeys(note for own in document.files.values() for note in own.all_notes())
    others = tuple(own.path for own in document.files.values() if own is not document)
    return Inspection(path, tuple(parts), reader.value_count, statistics, tuple(notes), models, others)


def _results_in(document: Document) -> list[Element]:
    return [
        own
        for tag in ("Results", "MeasurementsResults")
        for own in document.root.iterfind(f"{tag}//MeasurementResults")
    ]


def _kind(element: Element, word: str) -> str:
    return snake_case(element.tag.partition(word)[0])


class _ResultsReader:
    def __init__(self, document: Document, unit: str | None) -> None:
        self._document, self._unit, self.value_count = document, unit, 0
        self._units: dict[Document, Units] = {}
        self._features: dict[object, Inspected] = {}
        self._characteristics: dict[Element, dict[tuple[Inspected, ...], Characteristic]] = {}
        self._names: Counter[str] = Counter()

    def _units_of(self, element: Element) -> Units:
        owner = self._document.owner(element)
        if owner not in self._units:
            self._units[owner] = Units(owner, self._unit, None)
        return self._units[owner]

    def _unique(self, name: str) -> str:
        self._names[name] += 1
        return name if self._names[name] == 1 else f"{name} #{self._names[name]}"

    def _qpid(self, element: Element) -> str:
        return text_of(self._document.owner(element).root, "QPId").lower()

    def part(self, results: Element, place: int) -> MeasuredPart:
        document = self._document
        serials = [text_of(own, "SerialNumber") for own in document.follow_all(results, "ActualComponentIds")]
        if len(set(filter(None, serials))) > 1:
            raise document.fault(results, "it measures several parts at once", "Export one result for each part.")
        part = MeasuredPart(next(filter(None, serials), f"{document.owner(results).path.stem} {place}"))
        measured: dict[Element, Inspected] = {}
        for own in (own for own in results.iterfind("MeasuredFeatures//*[@id]") if "Feature" in own.tag):
            feature = measured[own] = self._feature(own)
            if feature in part.features:
                document.count("Features that are measured again on one part, of which the first is used")
            else:
                part.features[feature] = MeasuredFeature(self._shape(own, own), self._probed(own))
        for own in results.iterfind("MeasuredCharacteristics//*[CharacteristicItemId]"):
            self.value_count += 1
            self._value(own, part, measured)
        return part

    def _feature(self, element: Element) -> Inspected:
        """Of a feature item, or of a measurement."""
        document = self._document
        item = element if element.find("FeatureItemId") is None else document.follow(element, "FeatureItemId")
        name = text_of(item, "FeatureName") or f"feature {item.get('id')}"
        if item.find("FeatureNominalId") is None:
            if name not in self._features:
                self._features[name] = Inspected(self._unique(name), _kind(item, "Feature"))
            return self._features[name]
        if item not in self._features:
            nominal = document.follow(item, "FeatureNominalId", "FeatureNominal")
            shape = self._shape(nominal, document.follow(nominal, "FeatureDefinitionId"))
            kind = _kind(nominal, "Feature")
            self._features[item] = Inspected(self._unique(name), kind, shape, document.id(nominal), self._qpid(nominal))
        return self._features[item]

    def _shape(self, placed: Element, sized: Element) -> Shape:
        document, units = self._document, self._units_of(placed)
        location = next(
            (units.geometry * document.vector(placed, p) for p in _LOCATIONS if placed.find(p) is not None), None
        )
        direction = next((document.direction(placed, p) for p in _DIRECTIONS if placed.find(p) is not None), None)
        if placed.find("CenterLine") is not None and direction is not None:
            across = cross(direction, document.direction(placed, "CenterLine/Vector"))
            direction = unit(across) if length(across) > 0.5 else None
        size = next((own for tag in ("Diameter", "Width") if (own := sized.find(tag)) is not None), None)
        shape = Shape(location, direction, None if size is None else self._units_of(sized).feature_length(size))
        if placed.find("ActualTransformId") is not None:
            document.count("Features in a frame of their own, of which only the size is used")
            return Shape(size=shape.size)
        return shape

    def _probed(self, feature: Element) -> Probed:
        document, pieces = self._document, [Probed()]
        for reference in feature.iterfind("PointList/*"):
            if (
                not reference.tag.endswith("PointSetId")
                or (source := document.target(reference)).tag != "MeasuredPointSet"
            ):
                document.count("References to points that lead to no point set, which were skipped")
                continue
            own = self._point_set(source)
            first, last = 1, len(own.points)
            if reference.get("range") or reference.get("index"):
                first, last = document.numbers(reference, "range" if reference.get("range") else "index").astype(int)[
                    [0, -1]
                ]
            if len(own.points) and not 1 <= first <= last <= len(own.points):
                raise document.fault(reference, f"it names points {first} to {last}, of {len(own.points)}")
            pieces.append(Probed(own.points[first - 1 : last], own.radii[first - 1 : last]))
        return Probed(np.vstack([own.points for own in pieces]), np.concatenate([own.radii for own in pieces]))

    def _point_set(self, source: Element) -> Probed:
        document = self._document
        if source.find("CoordinateSystemId") is not None or source.find("BinaryCompensated") is not None:
            document.count("Point sets in a coordinate system of their own, or with binary flags, which were skipped")
            return Probed()

        def array(name: str, columns: int) -> Floats:
            if (binary := source.find(f"Binary{name}")) is not None:
                binary.tag = f"{name}Binary"  # as geometry spells it
            return document.array(source, name, columns)

        units = self._units_of(source)
        scale = units.geometry if (own := source.find("Units/LinearUnit")) is None else units.size_of(own, True)
        points = scale * array("Points", 3)
        if (moved := source.find("TranformId")) is not None:  # the schema's own spelling
            frame: Frame = document.transform(document.target(moved, "Transform"), units.geometry)
            points = frame.place(points)
        is_centre = np.full(len(points), not is_set(source, "Compensated"))
        if source.find("Compensations") is not None:
            is_centre = ~np.isin(text_of(source, "Compensations").split(), ["true", "1"])
        radii = np.zeros(len(points))
        if source.find("ProbeRadius") is not None:
            radii = radii + scale * document.number(source, "ProbeRadius")
        elif any(source.find(tag) is not None for tag in ("ProbeRadii", "BinaryProbeRadii", "ProbeRadiiBinary")):
            radii = scale * array("ProbeRadii", 1)[:, 0]
        elif is_centre.any():
            document.count("Point sets of ball centres without the ball's radius, which were skipped")
            return Probed()
        if not len(radii) == len(is_centre) == len(points):
            raise document.fault(source, "its radii or flags are not one for each point")
        return Probed(points, radii * is_centre)

    def _characteristic(self, item: Element, features: tuple[Inspected, ...]) -> Characteristic:
        """An item on a pattern has a value for each of its features."""
        document, known = self._document, self._characteristics.setdefault(item, {})
        listed = tuple(self._feature(own) for own in document.follow_all(item, "FeatureItemIds"))
        if (features := features or listed) not in known:
            nominal = document.follow(item, "CharacteristicNominalId", "CharacteristicNominal")
            kind = _kind(item, "Characteristic")
            name = text_of(item, "Name") or text_of(item, "*/Designator") or text_of(nominal, "Name")
            name = name or f"{kind.replace('_', ' ')} {item.get('id')}"
            name += f" at {features[0].name}" if features and (known or len(features) < len(listed)) else ""
            known[features] = Characteristic(
                self._unique(name), kind, features, document.id(nominal), self._qpid(nominal)
            )
        return known[features]

    def _number(self, value: Element, owner: Element) -> float:
        units = self._units_of(owner)
        return (units.angle if owner.tag.startswith(_ANGULAR) else units.length)(value)

    def _value(self, element: Element, part: MeasuredPart, measured: dict[Element, Inspected]) -> None:
        document = self._document
        on = [own for tag in ("FeatureMeasurementIds", "FeatureActualIds") for own in document.follow_all(element, tag)]
        features = tuple(measured[own] for own in on if own in measured)
        characteristic = self._characteristic(document.follow(element, "CharacteristicItemId"), features)
        if (stated := element.find("Value")) is None or "Attribute" in element.tag:
            document.count("Characteristics without a number, which were skipped")
            return
        value = self._number(stated, element)
        if characteristic in part.values:
            is_filler = characteristic.type == "point_profile" and not value * part.values[characteristic]
            document.count(
                "Point profiles that come again as a zero"
                if is_filler
                else "Values that come again on one part, of which the first is used"
            )
            if not (is_filler and value):
                return
        part.values[characteristic] = value
        if characteristic.type == "point_profile" and len(features) == 1:
            # Its value is compensated, where the point's own location may be the ball's centre.
            nominal = features[0].nominal
            if nominal.location is not None and nominal.direction is not None:
                on_surface = Probed((nominal.location + value * nominal.direction)[None], np.zeros(1))
                part.features[features[0]] = replace(part.features[features[0]], probed=on_surface)

    def statistics(self) -> dict[Characteristic, tuple[float, float | None]]:
        document, found = self._document, {}
        for stats in document.root.iterfind("Statistics//CharacteristicsStats/*[ValueStats]"):
            mean, sigma = (
                next((e for path in (f"{tag}/Value", tag) if (e := stats.find(f"ValueStats/{path}")) is not None), None)
                for tag in ("Average", "StandardDeviation")
            )
            reference = next((own for own in stats.iterfind(".//Ids/Id")), None)
            if reference is None or mean is None:
                document.count("Statistics without a mean, or on no characteristic, which were skipped")
                continue
            item = document.follow(document.target(reference), "CharacteristicItemId")
            spread = None if sigma is None else self._number(sigma, stats)
            found[self._characteristic(item, ())] = self._number(mean, stats), spread
        return found
