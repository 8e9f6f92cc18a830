"""Writing measured or simulated parts as QIF 3.0 results, in one file with their model."""

import math
from collections.abc import Iterable
from pathlib import Path

from qifvar_gui.product.measurements import Characteristic, Inspected, MeasuredFeature, MeasuredPart
from qifvar_gui.product.part import Instance, Part
from qifvar_gui.qif.building import NAMESPACE, Ids, listed, node, references
from qifvar_gui.qif.document import Element
from qifvar_gui.qif.shape_writer import axis_element
from qifvar_gui.qif.writer import product_document, save_document

Verdicts = dict[tuple[str, Characteristic], bool]  # whether a value is within its limits, by the serial number


def write_results(path: Path, model: Part, parts: list[MeasuredPart], passes: Verdicts, remark: str) -> None:
    """The ids of the features and characteristics are those of the model's own."""
    document = product_document(model.name, [Instance(model.name, model)])
    document[0].append(node("Description", remark))
    ids = Ids([int(document.get("idMax") or 0)])
    kinds = {
        int(own.get("id") or 0): own.tag.removeprefix(f"{{{NAMESPACE}}}").removesuffix("Nominal")
        for tag in ("Feature", "Characteristic")
        for own in document.iterfind(f"{{*}}{tag}s/{{*}}{tag}Nominals/*")
    }
    items: dict[Inspected | Characteristic, int] = {}
    for own in (own for part in parts for group in (part.features, part.values) for own in group if own not in items):
        items[own] = ids.new()
    features, characteristics = [], []
    for own, number in items.items():
        tag = kinds[own.id or 0] + "Item"
        if isinstance(own, Inspected):
            content = node("FeatureNominalId", own.id), node("FeatureName", own.name)
            features.append(node(tag, *content, node("DeterminationMode", node("Checked")), id=number))
        else:
            on = references("FeatureItemIds", [items[feature] for feature in own.features if feature in items])
            characteristics.append(
                node(tag, node("Name", own.name), on, node("CharacteristicNominalId", own.id), id=number)
            )
    for tag, made in (("Feature", features), ("Characteristic", characteristics)):
        if (listing := listed(f"{tag}Items", made)) is not None:
            next(document.iterfind(f"{{*}}{tag}s/{{*}}{tag}Nominals")).addnext(listing)
    results, components = [], []
    for part in parts:
        status = "PASS" if all(passes[part.serial, own] for own in part.values) else "FAIL"
        component = ids.new()
        verdicts = [node(tag, node("InspectionStatusEnum", status)) for tag in ("Status", "InspectionStatus")]
        components.append(node("ActualComponent", node("SerialNumber", part.serial), verdicts[0], id=component))
        sets: list[Element] = []
        measured = [_feature(kinds[own.id or 0], items[own], found, sets, ids) for own, found in part.features.items()]
        values = listed("CharacteristicMeasurements", _values(part, kinds, items, passes, ids))
        content = listed("MeasuredFeatures", measured), listed("MeasuredPointSets", sets)  # type: ignore[assignment]
        more = None if values is None else node("MeasuredCharacteristics", values), verdicts[1]
        results.append(
            node("MeasurementResults", *content, *more, references("ActualComponentIds", [component]), id=ids.new())
        )
    owners = node("ActualComponentSets", listed("ActualComponentSet", components), n=1)
    document.append(node("Results", listed("MeasurementResultsSet", results), owners))
    document.set("idMax", str(ids.last))
    save_document(path, document)


def _feature(kind: str, item: int, found: MeasuredFeature, sets: list[Element], ids: Ids) -> Element:
    content: list[Element | None] = [node("FeatureItemId", item)]
    if len(points := found.probed.points):
        sets.append(
            node(
                "MeasuredPointSet",
                node("Points", points.round(9)),
                node("Compensated", True),
                count=len(points),
                id=ids.new(),
            )
        )
        content.append(listed("PointList", [node("WholePointSetId", ids.last)]))
    shape = found.shape
    if kind == "PlaneFeature":
        content += [node("Location", shape.location), node("Normal", shape.direction)]
    elif kind == "CylinderFeature":
        assert shape.location is not None and shape.direction is not None
        content += [axis_element(shape.location, shape.direction), node("Diameter", shape.size)]
    return node(kind + "Measurement", *content, id=ids.new())


def _values(
    part: MeasuredPart, kinds: dict[int, str], items: dict[Inspected | Characteristic, int], passes: Verdicts, ids: Ids
) -> Iterable[Element]:
    for own, value in part.values.items():
        status = node("Status", node("CharacteristicStatusEnum", "PASS" if passes[part.serial, own] else "FAIL"))
        stated = node("Value", math.degrees(value) if own.type.startswith("angle") else value)
        yield node(
            kinds[own.id or 0] + "Measurement", status, node("CharacteristicItemId", items[own]), stated, id=ids.new()
        )
