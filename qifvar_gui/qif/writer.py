"""Writing a part as a QIF 3.0 document, in mm and degrees."""

import math
import uuid
from collections.abc import Iterable
from pathlib import Path

from lxml import etree

from qifvar_gui.files import replacing
from qifvar_gui.product.part import Part
from qifvar_gui.qif.annotation_writer import AnnotationWriter
from qifvar_gui.qif.building import Ids, listed, node, reference, references
from qifvar_gui.qif.document import Element
from qifvar_gui.qif.shape_writer import shape_sets

_STANDARDS = {"ASME": "Y14.5-2018", "ISO": "1101:2017"}


def write_qif(path: Path, part: Part) -> None:
    """The ids of the part's solids, faces, edges, vertices, features and tolerances must all differ."""
    ids = Ids(_taken(part))
    geometry, topology = shape_sets(part, ids)
    annotations = AnnotationWriter(part, ids)
    standard, definition = ids.new(), ids.new()
    owned = (
        _ids("FeatureNominalIds", annotations.features.values()),
        _ids("CharacteristicNominalIds", annotations.nominals),
        _ids("DatumDefinitionIds", annotations.datums.values()),
        _ids("DatumReferenceFrameIds", annotations.frames.values()),
        references("BodyIds", (solid.id for solid in part.solids)),
    )
    features = (
        listed("FeatureDefinitions", annotations.feature_definitions),
        listed("FeatureNominals", annotations.features.values()),
    )
    characteristics = (
        node("FormalStandardId", standard),
        listed("CharacteristicDefinitions", annotations.definitions),
        listed("CharacteristicNominals", annotations.nominals),
    )
    named = node("Organization", node("StandardsOrganizationEnum", part.standard))
    document = node(
        "QIFDocument",
        node("Header", node("Application", node("Name", "qifvar"))),
        listed(
            "StandardsDefinitions",
            [node("Standard", named, node("Designator", _STANDARDS[part.standard]), id=standard)],
        ),
        node("FileUnits", node("PrimaryUnits", *_units())),
        listed("DatumDefinitions", annotations.datums.values()),
        listed("DatumReferenceFrames", annotations.frames.values()),
        node(
            "Product",
            geometry,
            topology,
            listed("PartSet", [node("Part", *owned, id=definition, label=part.name)]),
            reference("RootPart", definition),
        ),
        node("Features", *features) if annotations.features else None,
        node("Characteristics", *characteristics) if annotations.nominals else None,
        versionQIF="3.0.0",
        idMax=ids.last,
    )
    # From the content, so that the same part is the same file.
    document.insert(0, node("QPId", uuid.uuid5(uuid.NAMESPACE_OID, etree.tostring(document).decode())))
    with replacing(path) as draft:
        draft.write_bytes(etree.tostring(document, xml_declaration=True, encoding="UTF-8", pretty_print=True))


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
