"""Writing parts as a QIF 3.0 document, in mm and degrees."""

import math
import uuid
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from lxml import etree

from qifvar_gui.files import replacing
from qifvar_gui.product.part import Instance, Part
from qifvar_gui.qif.annotation_writer import AnnotationWriter, unwritten_flags
from qifvar_gui.qif.building import Ids, listed, node, reference, references
from qifvar_gui.qif.document import Element
from qifvar_gui.qif.shape_writer import shape_sets

_STANDARDS = {"ASME": "Y14.5-2018", "ISO": "1101:2017"}


def write_qif(path: Path, part: Part) -> None:
    write_product(path, part.name, [Instance(part.name, part)])


def write_product(path: Path, name: str, instances: Sequence[Instance]) -> None:
    save_document(path, product_document(name, instances))


def product_document(name: str, instances: Sequence[Instance]) -> Element:
    """The ids of all solids, faces, edges, vertices, features and tolerances must differ."""
    parts = list(dict.fromkeys(instance.part for instance in instances))
    ids = Ids(number for part in parts for number in _taken(part))
    geometry, topology = shape_sets(parts, ids)
    writers = {part: AnnotationWriter(part, ids) for part in parts}
    standard, numbers = ids.new(), {part: ids.new() for part in parts}

    def section(tag: str, of: Callable[[AnnotationWriter], Iterable[Element]]) -> Element | None:
        return listed(tag, (element for writer in writers.values() for element in of(writer)))

    features = (
        section("FeatureDefinitions", lambda own: own.feature_definitions),
        section("FeatureNominals", lambda own: own.features.values()),
    )
    characteristics = (
        node("FormalStandardId", standard),
        section("CharacteristicDefinitions", lambda own: own.definitions),
        section("CharacteristicNominals", lambda own: own.nominals),
        section("SimultaneousRequirementGroups", lambda own: own.requirements),
    )
    transforms, structure = _structure(name, instances, numbers, ids)
    return node(
        "QIFDocument",
        node("Header", node("Application", node("Name", "qifvar"))),
        listed("StandardsDefinitions", [standard_element(parts[0].standard, standard)]),
        node("FileUnits", node("PrimaryUnits", *_units())),
        section("DatumDefinitions", lambda own: own.datums.values()),
        section("DatumTargetDefinitions", lambda own: own.targets),
        transforms,
        section("DatumReferenceFrames", lambda own: own.frames.values()),
        node(
            "Product",
            geometry,
            topology,
            listed("PartSet", (_definition(part, writers[part], numbers[part]) for part in parts)),
            *structure,
        ),
        node("Features", *features) if features[1] is not None else None,
        section("FeatureZones", lambda own: own.zones),
        node("Characteristics", *characteristics) if characteristics[2] is not None else None,
        versionQIF="3.0.0",
        idMax=ids.last,
    )


def save_document(path: Path, document: Element) -> None:
    # From the content, so that the same part is the same file.
    document.insert(0, node("QPId", uuid.uuid5(uuid.NAMESPACE_OID, etree.tostring(document).decode())))
    with replacing(path) as draft:
        draft.write_bytes(etree.tostring(document, xml_declaration=True, encoding="UTF-8", pretty_print=True))


def standard_element(standard: str, number: int) -> Element:
    named = node("Organization", node("StandardsOrganizationEnum", standard))
    return node("Standard", named, node("Designator", _STANDARDS[standard]), id=number)


def writable(part: Part) -> tuple[Part, list[str]]:
    """Without what we cannot write, and a note for each such thing."""
    lost = {own: sorted(unwritten_flags(own)) for own in (*part.tolerances, *part.basic_dimensions)}
    notes = [
        f"Tolerance {own.id} ({own.callout}) is not written, as its {' and '.join(flags).replace('_', ' ')} cannot be."
        if flags
        else f"Characteristic {own.id} ({own.callout}) is not written, as it is no size or geometric tolerance."
        for own, flags in lost.items()
        if flags or not (own.zones or own.size)
    ]
    tolerances, basic = (
        tuple(own for own in group if not lost[own] and (own.zones or own.size))
        for group in (part.tolerances, part.basic_dimensions)
    )
    return replace(part, tolerances=tolerances, basic_dimensions=basic), notes


def _definition(part: Part, annotations: AnnotationWriter, number: int) -> Element:
    return node(
        "Part",
        _ids("FeatureNominalIds", annotations.features.values()),
        _ids("CharacteristicNominalIds", annotations.nominals),
        _ids("DatumDefinitionIds", annotations.datums.values()),
        _ids("DatumReferenceFrameIds", annotations.frames.values()),
        references("BodyIds", (solid.id for solid in part.solids)),
        id=number,
        label=part.name,
    )


def _structure(
    name: str, instances: Sequence[Instance], parts: dict[Part, int], ids: Ids
) -> tuple[Element | None, list[Element | None]]:
    """The transforms, and what follows the parts in the product. An assembly is written flat."""
    first = instances[0].placement
    if not instances[1:] and not first.origin.any() and np.array_equal(first.axes, np.eye(3)):
        return None, [reference("RootPart", parts[instances[0].part])]
    transforms, components = [], []
    for instance in instances:
        number, place = ids.new(), instance.placement
        rotation = node("Rotation", *map(node, ("XDirection", "YDirection", "ZDirection"), place.axes.T))
        transforms.append(node("Transform", rotation, node("Origin", place.origin), id=number))
        content = reference("Transform", number), reference("Part", parts[instance.part])
        components.append(node("Component", *content, id=ids.new(), label=instance.name))
    assembly = node("Assembly", _ids("ComponentIds", components), id=ids.new(), label=name)
    sets = listed("AssemblySet", [assembly]), listed("ComponentSet", components)
    return listed("Transforms", transforms), [*sets, reference("RootAssembly", ids.last)]


def _taken(part: Part) -> list[int]:
    tolerances = (*part.tolerances, *part.basic_dimensions)
    features = {
        *part.features,
        *(f for t in tolerances for f in t.features),
        *(f for d in part.datums for f in d.features),
    }
    vertices = {vertex for edge in part.edges.values() for vertex in edge.vertices}
    taken = [*part.faces, *part.edges, *vertices, *(s.id for s in part.solids), *(f.id for f in features)]
    taken += [tolerance.id for tolerance in tolerances]
    if len(set(taken)) < len(taken):
        raise ValueError(f"{part.name} uses an id twice")
    return taken


def _ids(tag: str, elements: Iterable[Element]) -> Element | None:
    return references(tag, (int(element.get("id") or 0) for element in elements))


def _units() -> list[Element]:
    return [
        node(
            tag,
            node("SIUnitName", base),
            node("UnitName", name),
            node("UnitConversion", node("Factor", f"{factor:.18f}".rstrip("0"))),
        )
        for tag, base, name, factor in (
            ("PMIAngularUnit", "radian", "degree", math.pi / 180),
            ("LinearUnit", "meter", "mm", 0.001),
        )
    ]
