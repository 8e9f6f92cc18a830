"""Reading a QIF file as a product: its parts, their tolerances and their places."""

from collections import Counter
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from qifvar_gui.errors import InputError, counted
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.product.part import Instance, Part, Product
from qifvar_gui.product.plausibility import doubts
from qifvar_gui.qif.characteristics import CharacteristicReader
from qifvar_gui.qif.document import Document, Element, text_of
from qifvar_gui.qif.features import FeatureReader
from qifvar_gui.qif.topology import BodyReader
from qifvar_gui.qif.units import Units

MOST_INSTANCES = 100_000

_NOMINALS = "Characteristics/CharacteristicNominals/*"


def read_qif(path: Path, unit: str | None = None, tolerance_unit: str | None = None) -> Product:
    """`unit` replaces the file's own length unit, `tolerance_unit` that of its geometric tolerances."""
    reader = _ProductReader(Document(path), unit, tolerance_unit)
    product = Product(path, reader.instances(), reader.units.name)
    notes = [*reader.notes(), *doubts(product, check_size=unit is None, check_zones=tolerance_unit is None)]
    return replace(product, notes=tuple(notes))


class _ProductReader:
    def __init__(self, document: Document, unit: str | None, tolerance_unit: str | None) -> None:
        self.document = document
        self.units = Units(document, unit, tolerance_unit)
        self._bodies = {
            body: BodyReader(document, body, self.units.geometry)
            for body in document.root.iterfind("Product/TopologySet/BodySet/Body")
        }
        self._definitions = document.root.findall("Product/PartSet/Part")
        self._parts: dict[Element, Part | None] = {}
        self._used: set[Element] = set()
        self._counts: dict[Element, int] = {}

    def notes(self) -> list[str]:
        left = [nominal for nominal in self.document.root.iterfind(_NOMINALS) if nominal not in self._used]
        if left:
            ids = ", ".join(nominal.get("id") or "" for nominal in left[:8]) + (", …" if left[8:] else "")
            self.document.notes.append(
                f"Left out, as on no single part: {counted(len(left), 'characteristic')} ({ids})."
            )
        return self.document.all_notes()

    def instances(self) -> tuple[Instance, ...]:
        document = self.document
        tops = self._tops()
        if sum(self._count(top, ()) for top in tops) > MOST_INSTANCES:
            raise InputError(f"{document.path}: over {MOST_INSTANCES:,} part instances. Export a sub-assembly.")
        found = [instance for top in tops for instance in self._expand(top, (), Frame())]
        if not found:
            # Damage is the likelier cause, and the more useful to hear of.
            for face in document.root.iterfind("Product/TopologySet/FaceSet/*"):
                if face in self._owners:
                    self._owners[face].face(face)
            held = "only surfaces, wires or points" if self._bodies else "no part geometry"
            if document.root.find("Results") is not None or document.root.find("MeasurementsResults") is not None:
                held = "inspection results, but no part geometry"
            raise InputError(f"{document.path}: the file holds {held}. Export the solid model (B-rep) with its PMI.")
        return _with_unique_names(found)

    def _tops(self) -> list[Element]:
        document, root = self.document, self.document.root
        for kind in ("Part", "Assembly", "Component"):
            if (reference := root.find(f"Product/Root{kind}")) is not None:
                return [document.target(reference, kind)]
        assemblies = root.findall("Product/AssemblySet/Assembly")
        for assembly in assemblies:
            self._count(assembly, ())
        components = root.findall("Product/ComponentSet/Component")
        inner = {child for owner in (*assemblies, *components) for child in self._children(owner)}
        return [e for e in (*assemblies, *components, *self._definitions) if e not in inner] or [root]

    def _children(self, element: Element) -> list[Element]:
        if element.tag == "Assembly":
            return self.document.follow_all(element, "ComponentIds", "Component")
        if element.tag == "Component":
            kind = "Part" if element.find("Part") is not None else "Assembly"
            return [self.document.follow(element, kind, kind)]
        return []

    def _count(self, element: Element, around: tuple[Element, ...]) -> int:
        """Counted before they are built, since a few nested assemblies can stand for billions."""
        self.document.check_nesting(element, around)
        if element not in self._counts:
            self._counts[element] = sum(self._count(c, (*around, element)) for c in self._children(element)) or 1
        return self._counts[element]

    def _expand(self, element: Element, names: tuple[str, ...], placement: Frame) -> list[Instance]:
        if element.tag == "Component":
            names = (*names, _label(element) or f"component {element.get('id')}")
            placement = (self.document.placement(element, self.units.geometry) or Frame()).moved(placement)
        elif element.tag != "Assembly":
            part = self._part(element)
            return [] if part is None else [Instance("/".join(names) or part.name, part, placement)]
        return [found for child in self._children(element) for found in self._expand(child, names, placement)]

    def _part(self, element: Element) -> Part | None:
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
        name = _label(element)
        if name in ("", "Model Entities"):  # what some exporters call every part
            name = text_of(element, "Header/Name") or text_of(element, "ModelNumber")
        return name or self.document.path.stem

    def _bodies_of(self, element: Element) -> list[Element]:
        listed = self.document.follow_all(element, "BodyIds", "Body")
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

        features = FeatureReader(document, shape, self.units.geometry, reader_of)
        characteristics = CharacteristicReader(document, self.units, features)
        listed = set(document.follow_all(element, "CharacteristicNominalIds"))
        read = []
        for nominal in document.root.iterfind(_NOMINALS):
            tolerance, limits = characteristics.read(nominal)
            reached = [bool(feature.faces or feature.edges) for feature in tolerance.features]
            if alone or nominal in listed or (reached and all(reached)):
                self._used.add(nominal)
                read.append((tolerance, limits))
        datums = [features.datum(definition) for definition in document.root.iterfind("DatumDefinitions/*")]
        for nominal in document.root.iterfind("Features/FeatureNominals/*"):
            features.members(nominal)
        return replace(
            shape,
            features=tuple(f for f in features.features.values() if alone or f.faces or f.edges),
            datums=tuple(d for d in dict.fromkeys([*datums, *features.datums.values()]) if alone or d.faces),
            tolerances=tuple(tolerance for tolerance, limits in read if limits),
            basic_dimensions=tuple(tolerance for tolerance, limits in read if not limits),
        )


def _label(element: Element) -> str:
    return " ".join((element.get("label") or "").split())


def _with_unique_names(instances: list[Instance]) -> tuple[Instance, ...]:
    """Without the path that all share, and numbered where names repeat."""
    paths = [instance.name.split("/") for instance in instances]
    while len(paths) > 1 and all(len(path) > 1 and path[0] == paths[0][0] for path in paths):
        paths = [path[1:] for path in paths]
    seen: Counter[str] = Counter()
    result = []
    for instance, path in zip(instances, paths, strict=True):
        name = "/".join(path)
        seen[name] += 1
        result.append(replace(instance, name=name if seen[name] == 1 else f"{name} #{seen[name]}"))
    return tuple(result)
