"""Writing changed tolerances into a copy of a QIF 3.0 file. All else stays as it is, understood or not."""

import copy
import uuid
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from lxml import etree

from qifvar_gui.errors import counted
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import Datum, Feature, Tolerance
from qifvar_gui.qif.annotation_writer import AnnotationWriter
from qifvar_gui.qif.building import NAMESPACE, Ids, node, written
from qifvar_gui.qif.document import Document, Element
from qifvar_gui.qif.names import FLAGS
from qifvar_gui.qif.units import Units
from qifvar_gui.qif.writer import standard_element

# The schema's order of the children that we may add, with those that can follow them.
_ORDER = {
    "QIFDocument": "StandardsDefinitions SoftwareDefinitions AlgorithmDefinitions PreInspectionTraceability FileUnits "
    "DatumDefinitions DatumTargetDefinitions Transforms CoordinateSystems DatumReferenceFrames MeasurementResources "
    "ThreadSpecifications Product Features FeatureZones Characteristics Plan Results Statistics "
    "ManufacturingProcessTraceabilities Rules UserDataXML Signature",
    "Features": "FeatureDefinitions FeatureNominals FeatureItems NominalPointSets",
    "Characteristics": "FormalStandardId CharacteristicDefinitions DefaultCharacteristicDefinitions "
    "DefaultToleranceDefinitions CharacteristicNominals CharacteristicItems CharacteristicGroups "
    "SimultaneousRequirementGroups",
    "Part": "FeatureNominalIds FeatureZoneIds CharacteristicNominalIds NoteIds PartNoteIds DatumDefinitionIds "
    "DatumTargetDefinitionIds DatumReferenceFrameIds BodyIds CoordinateSystemIds AuxiliaryIds ViewIds PointCloudIds "
    "DefinitionExternal PartFamily FoldersPart",
}
_ZONE_LENGTHS = {"ToleranceValue", "ToleranceValuePerUnit", "OuterDisposition", "MaximumToleranceValue"}
_SIZES = {"MaxValue", "MinValue", "TargetValue"}
_LENGTHS = {"ProjectedToleranceZoneValue", "ProjectedToleranceZone", "UnitLength", "CircularUnitAreaDiameter"} | {
    f"RectangularUnitArea{side}" for side in ("Length", "Width")
}
_GEOMETRY = {"Location", "Diameter", "Length", "Width", "Point"} | {
    f"{own}Point" for own in ("Axis", "Start", "End", "Corner", "Center")
}
# What a definition says in its own words, which our writer's version of it replaces.
_OURS = (
    "Tolerance", "LimitsAndFitsSpecification", "DatumReferenceFrameId", "MaterialCondition", "ZoneShape",
    "UnequallyDisposedZone", "ToleranceDualValue", *_ZONE_LENGTHS,
)  # fmt: skip


def can_amend(path: Path) -> bool:
    document = Document(path)
    return document.root.get("versionQIF", "").startswith("3") and document.root.find("ExternalQIFReferences") is None


def _tag(element: Element) -> str:
    return etree.QName(element).localname


class Amendment:
    def __init__(self, path: Path, unit: str | None, tolerance_unit: str | None) -> None:
        document = Document(path)
        self._units, self._root = Units(document, unit, tolerance_unit), document.verbatim()
        self._by_id = {int(own.get("id") or 0): own for own in self._root.iter(f"{{{NAMESPACE}}}*") if own.get("id")}
        self._ids = Ids([*self._by_id, int(self._root.get("idMax") or 0)])
        self._redrawn = self._removed = 0

    def change(self, old: Part, new: Part) -> Part:
        """Returns the new part with the ids that the file has for it."""
        before, after = ({own.id: own for own in part.tolerances} for part in (old, new))
        present: dict[Feature | Datum, int] = {
            f: f.id for f in old.features if _tag(self._by_id[f.id]).endswith("FeatureNominal")
        }
        definitions = {
            own.findtext("{*}DatumLabel", "").strip(): own for own in self._root.iterfind("{*}DatumDefinitions/*")
        }
        present |= {own: int(definitions[own.label].get("id") or 0) for own in old.datums if own.label in definitions}
        changed = [own for own in new.tolerances if own is not before.get(own.id)]
        datums = [own for own in new.datums if own not in old.datums]
        owners: list[Tolerance | Datum] = [*changed, *new.datums]
        self._ids = Ids([self._ids.last, *(f.id for owner in owners for f in owner.features if f in present)])
        fresh = {f: replace(f, id=self._ids.new()) for owner in owners for f in owner.features if f not in present}
        remade = {own: replace(own, features=tuple(fresh.get(f, f) for f in own.features)) for own in datums}
        numbers = {own.id: own.id if own.id in before else self._ids.new() for own in changed}
        added = tuple(_renumbered(own, numbers[own.id], fresh, remade) for own in changed)
        only = replace(new, features=(), datums=tuple(remade.values()), tolerances=added, basic_dimensions=())
        self._add(old, AnnotationWriter(only, self._ids, present), definitions)
        for number in before.keys() - after.keys():
            self._remove(self._by_id[number])
        for label in {own.label for own in old.datums} - {own.label for own in new.datums}:
            self._remove(definitions[label])
        characteristics = self._root.find("{*}Characteristics")
        if characteristics is not None and (
            new.standard != old.standard or characteristics.find("{*}FormalStandardId") is None
        ):
            self._append("StandardsDefinitions", [standard_element(new.standard, number := self._ids.new())])
            _child(characteristics, "FormalStandardId").text = str(number)
        if characteristics is not None and characteristics.find("{*}CharacteristicNominals") is None:
            self._root.remove(characteristics)
        return replace(new, tolerances=tuple(replace(own, id=numbers.get(own.id, own.id)) for own in new.tolerances))

    def _add(self, part: Part, writer: AnnotationWriter, datums: dict[str, Element]) -> None:
        for element in (*writer.feature_definitions, *writer.features.values(), *writer.zones):
            _rescale(element, _GEOMETRY, self._units.geometry)
        for element in (*writer.definitions, *writer.nominals):
            _rescale(element, _ZONE_LENGTHS, self._units.zone_unit)
            _rescale(element, _LENGTHS, self._units.length_unit)
            is_angle = _tag(element).startswith("Angle")
            _rescale(element, _SIZES, np.degrees(self._units.angle_unit) if is_angle else self._units.length_unit)
        nominals = []
        for nominal, definition in zip(writer.nominals, writer.definitions, strict=True):
            if (former := self._by_id.get(int(nominal.get("id") or 0))) is None:
                nominals.append(nominal)
            else:
                self._replace(former, nominal, definition)
        self._append("Characteristics/CharacteristicDefinitions", writer.definitions)
        self._append("Characteristics/SimultaneousRequirementGroups", writer.requirements)
        self._append("Features/FeatureDefinitions", writer.feature_definitions)
        self._append("FeatureZones", writer.zones)
        self._append("DatumTargetDefinitions", writer.targets)
        bodies = {str(solid.id) for solid in part.solids}
        parts = self._root.findall("{*}Product/{*}PartSet/{*}Part")
        owners = [own for own in parts if not parts[1:] or bodies & {e.text for e in own.iterfind(".//{*}BodyIds/*")}]
        for path, tag, elements in (
            ("Features/FeatureNominals", "FeatureNominalIds", list(writer.features.values())),
            ("Characteristics/CharacteristicNominals", "CharacteristicNominalIds", nominals),
            ("DatumDefinitions", "DatumDefinitionIds", list(writer.datums.values())),
            ("DatumReferenceFrames", "DatumReferenceFrameIds", list(writer.frames.values())),
        ):
            self._append(path, elements)
            for owner in owners[:1] if elements else ():
                _extend(_child(owner, tag), (node("Id", own.get("id")) for own in elements))
        for datum, element in writer.datums.items():
            if (former := datums.get(datum.label)) is not None:
                for reference in self._references(former, ("DatumDefinitionId",)):
                    reference.text = element.get("id")
                self._remove(former)

    def _replace(self, former: Element, nominal: Element, definition: Element) -> None:
        """The nominal keeps its id, and both keep the children that we have no opinion on."""
        link = former.find("{*}CharacteristicDefinitionId")
        assert link is not None
        old = self._by_id[int(link.text or 0)]
        for display in self._references(former, ("Id",)):
            if (drawn := next(display.iterancestors("{*}PMIDisplay"), None)) is not None:
                _take_out(drawn)
                self._redrawn += 1
            elif next(display.iterancestors("{*}SimultaneousRequirementGroup"), None) is not None:
                _take_out(display)
        if former.tag != nominal.tag:
            for item in self._references(former, ("CharacteristicNominalId",)):
                self._remove(item.getparent())
            former.tag, former[:] = nominal.tag, list(nominal)
        else:
            _merge(definition, old, _OURS)
            _merge(nominal, former, ("TargetValue", "FeatureNominalPairs"))
            former[:] = list(nominal)
        if not self._references(old):
            _take_out(old)

    def _references(self, element: Element, tags: tuple[str, ...] = ()) -> list[Element]:
        number = element.get("id")
        found = (
            own for own in self._root.iter(f"{{{NAMESPACE}}}*") if own.tag.endswith("Id") and own.get("xId") is None
        )
        return [own for own in found if (own.text or "").strip() == number and (not tags or _tag(own) in tags)]

    def _remove(self, element: Element | None) -> None:
        """With all that cannot stand without it."""
        if element is None or element.getparent() is None:
            return
        _take_out(element)
        for reference in self._references(element) if element.get("id") else ():
            if (drawn := next(reference.iterancestors("{*}PMIDisplay"), None)) is not None:
                _take_out(drawn)
            elif _tag(reference) == "Id" or _tag(reference) == "SizeCharacteristicDefinitionId":
                _take_out(reference)
            else:
                self._removed += 1
                self._remove(next((own for own in reference.iterancestors() if own.get("id")), None))

    def _append(self, path: str, elements: list[Element]) -> None:
        owner = self._root
        for tag in path.split("/") if elements else ():
            owner = _child(owner, tag)
        if elements:
            _extend(owner, elements)

    def finished(self) -> tuple[bytes, list[str]]:
        root, notes = self._root, []
        root.set("idMax", str(self._ids.last))
        for tag in ("ValidationCounts", "Signature"):
            for outdated in root.findall("{*}" + tag):
                root.remove(outdated)
                notes.append(f"The file's {tag} no longer holds, and is left out.")
        for name in root.findall("{*}QPId"):
            name.text = str(uuid.uuid5(uuid.NAMESPACE_OID, etree.tostring(root).decode()))
        if self._redrawn:
            notes.append(
                f"Left out, as they show the old values: the drawn graphics of {counted(self._redrawn, 'tolerance')}."
            )
        if self._removed:
            notes.append(f"Left out, as they refer to what was deleted: {counted(self._removed, 'element')}.")
        return etree.tostring(root.getroottree(), xml_declaration=True, encoding="UTF-8"), notes


def _renumbered(own: Tolerance, number: int, features: dict[Feature, Feature], datums: dict[Datum, Datum]) -> Tolerance:
    ids = {old.id: new.id for old, new in features.items() if old in own.features}
    zones = tuple(
        replace(zone, frame=tuple(replace(r, datums=tuple(datums.get(d, d) for d in r.datums)) for r in zone.frame))
        for zone in own.zones
    )
    pairs = tuple((ids.get(a, a), ids.get(b, b)) for a, b in own.pairs)
    return replace(own, id=number, features=tuple(features.get(f, f) for f in own.features), zones=zones, pairs=pairs)


def _rescale(element: Element, tags: set[str], unit: float) -> None:
    """From mm or degrees to the file's own unit."""
    for own in (own for own in element.iter() if _tag(own) in tags and not len(own)):
        own.text = " ".join(written(float(word) / unit) for word in (own.text or "").split())


def _merge(new: Element, old: Element, ours: tuple[str, ...]) -> None:
    """Copy the old children that the new element has no word on, each to its old place among the others."""
    place = 0
    for child in old.iterchildren(etree.Element):
        tag = _tag(child)
        if (same := new.find(child.tag)) is not None:
            place = new.index(same) + 1
        elif tag not in (*ours, *FLAGS, *_LENGTHS, "Extent") and "CompositeSegment" not in tag:
            new.insert(place, copy.deepcopy(child))
            place += 1
    for name, value in old.items():
        new.set(name, new.get(name) or value)


def _child(owner: Element, tag: str) -> Element:
    """Made in its place, if it is missing."""
    if (found := owner.find("{*}" + tag)) is None:
        order = _ORDER[_tag(owner)].split()
        later = [own for own in owner.iterchildren(etree.Element) if _tag(own) in order[order.index(tag) :]]
        owner.insert(owner.index(later[0]) if later else len(owner), found := node(tag))
    return found


def _extend(owner: Element, elements: Iterable[Element]) -> None:
    owner.extend(elements)
    owner.set("n", str(len(list(owner.iterchildren(etree.Element)))))


def _take_out(element: Element) -> None:
    """The schema allows no empty list."""
    if (owner := element.getparent()) is not None:
        owner.remove(element)
        if owner.get("n") is not None:
            _extend(owner, ())
        is_group = _tag(owner) == "SimultaneousRequirementGroup" and _tag(element) == "CharacteristicNominalIds"
        if owner.get("n") == "0" or is_group:
            _take_out(owner)
