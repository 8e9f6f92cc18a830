"""Reading the parts of one document, each with its annotations."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import Tolerance
from qifvar_gui.qif.characteristics import CharacteristicReader
from qifvar_gui.qif.document import Document, Element, text_of
from qifvar_gui.qif.features import FeatureReader
from qifvar_gui.qif.topology import BodyReader
from qifvar_gui.qif.units import Units

NOMINALS = "Characteristics/CharacteristicNominals/*"


class PartReader:
    """`opened` is the document that the user chose. It may put its own tolerances on this one's parts."""

    def __init__(self, document: Document, opened: Document, units_of: Callable[[Element], Units]) -> None:
        self.document, self._opened, self._units_of = document, opened, units_of
        self._scale = units_of(document.root).geometry
        bodies = document.root.iterfind("Product/TopologySet/BodySet/Body")
        self._bodies = {body: BodyReader(document, body, self._scale) for body in bodies}
        self._definitions = document.root.findall("Product/PartSet/Part")
        self._parts: dict[Element, Part | None] = {}
        self.used: set[Element] = set()  # the characteristics that went to some part

    def check_faces(self) -> None:
        """Read all faces, also those on no solid, for the sake of their errors."""
        for face in self.document.root.iterfind("Product/TopologySet/FaceSet/*"):
            if face in self._owners:
                self._owners[face].face(face)

    def part(self, element: Element) -> Part | None:
        if element not in self._parts:
            bodies = self._bodies_of(element)
            solids = [solid for body in bodies if (solid := self._bodies[body].solid()) is not None]
            if solids:
                shape = Part(self._name(element), tuple(solids), standard=self._standard())
                self._parts[element] = self._annotated(element, shape)
            else:
                self.document.count("Parts without a solid, which were left out")
                self._parts[element] = None
        return self._parts[element]

    def _name(self, element: Element) -> str:
        name = label_of(element)
        if name in ("", "Model Entities"):  # what some exporters call every part
            name = text_of(element, "Header/Name") or text_of(element, "ModelNumber")
        return name or (f"part {element.get('id')}" if self._definitions[1:] else self.document.path.stem)

    def _bodies_of(self, element: Element) -> list[Element]:
        listed = self.document.follow_all(element, "BodyIds", "Body")
        for body in (body for body in listed if body not in self._bodies):
            raise self.document.fault(element, f"its body {body.get('id')} is not among its own file's bodies")
        if not listed and len(self._definitions) <= 1:
            return list(self._bodies)
        in_folders = [self.document.target(e, "Body") for e in element.iterfind("FoldersPart//BodyIds/Id")]
        return list(dict.fromkeys(listed + in_folders))

    def _standard(self) -> str:
        root = self.document.root
        named = text_of(root, "Characteristics/FormalStandard/FormalStandardEnum")
        if (reference := root.find("Characteristics/FormalStandardId")) is not None:
            standard = self.document.target(reference, "Standard")
            named = text_of(standard, "Organization/*") or text_of(standard, "Designator")
        return "ASME" if named.upper().startswith(("ASME", "ANSI")) or not named else "ISO"

    @cached_property
    def _owners(self) -> dict[Element, BodyReader]:
        return {
            entity: reader
            for body, reader in self._bodies.items()
            for kind in ("Face", "Edge", "Vertex")
            for entity in self.document.follow_all(body, kind + "Ids")
        }

    def _annotated(self, element: Element, shape: Part) -> Part:
        document, alone = self.document, len(self._definitions) <= 1
        # Among several parts, geometry that coincides may well belong to a neighbour.
        own = {self._bodies[body] for body in (self._bodies if alone else self._bodies_of(element))}

        def reader_of(entity: Element) -> BodyReader | None:
            return reader if (reader := self._owners.get(entity)) in own else None

        features = FeatureReader(document, shape, self._scale, reader_of)
        listed = set(document.follow_all(element, "CharacteristicNominalIds"))
        read: list[tuple[Tolerance, bool]] = []
        for source in dict.fromkeys((document, self._opened)):
            characteristics = CharacteristicReader(source, self._units_of, features)
            shift = max((tolerance.id for tolerance, _ in read), default=0)  # as two files may use one id
            for nominal in source.root.iterfind(NOMINALS):
                tolerance, limits = characteristics.read(nominal)
                reached = [bool(feature.faces or feature.edges) for feature in tolerance.features]
                if (alone and source is document) or nominal in listed or (reached and all(reached)):
                    self.used.add(nominal)
                    read.append((replace(tolerance, id=tolerance.id + shift), limits))
        datums = [features.datum(definition) for definition in document.root.iterfind("DatumDefinitions/*")]
        for nominal in document.root.iterfind("Features/FeatureNominals/*"):
            features.members(nominal)
        return replace(
            shape,
            features=tuple(f for f in features.features.values() if alone or f.faces or f.edges),
            datums=tuple(d for d in dict.fromkeys([*datums, *features.datums.values()]) if alone or d.faces),
            general=CharacteristicReader(document, self._units_of, features).general() if alone else None,
            tolerances=tuple(tolerance for tolerance, limits in read if limits),
            basic_dimensions=tuple(tolerance for tolerance, limits in read if not limits),
        )


def label_of(element: Element) -> str:
    return " ".join((element.get("label") or "").split())
