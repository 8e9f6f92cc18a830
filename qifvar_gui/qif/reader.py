"""Reading a QIF file as a product: its parts, their tolerances and their places."""

from dataclasses import replace
from pathlib import Path

from qifvar_gui.errors import InputError, counted
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.product.part import MOST_INSTANCES, Instance, Product, with_unique_names
from qifvar_gui.product.plausibility import doubts
from qifvar_gui.qif.document import Document, Element, text_of
from qifvar_gui.qif.parts import NOMINALS, PartReader, label_of
from qifvar_gui.qif.units import Units


def read_qif(path: Path, unit: str | None = None, tolerance_unit: str | None = None) -> Product:
    """`unit` replaces the files' own length unit, `tolerance_unit` that of their geometric tolerances."""
    document = Document(path)
    reader = _ProductReader(document, unit, tolerance_unit)
    product = Product(path, reader.instances(), reader.units_of(document.root).name)
    notes = [*reader.notes(), *doubts(product, check_size=unit is None, check_zones=tolerance_unit is None)]
    others = tuple(other.path for other in document.files.values() if other is not document)
    return replace(product, notes=tuple(notes), referenced=others, qpid=text_of(document.root, "QPId").lower())


class _ProductReader:
    def __init__(self, document: Document, unit: str | None, tolerance_unit: str | None) -> None:
        self._document, self._overrides = document, (unit, tolerance_unit)
        self._units: dict[Document, Units] = {}
        self._readers: dict[Document, PartReader] = {}
        self._counts: dict[Element, int] = {}

    def units_of(self, element: Element) -> Units:
        owner = self._document.owner(element)
        if owner not in self._units:
            self._units[owner] = Units(owner, *self._overrides)
        return self._units[owner]

    def _reader_of(self, element: Element) -> PartReader:
        owner = self._document.owner(element)
        if owner not in self._readers:
            self._readers[owner] = PartReader(owner, self._document, self.units_of)
        return self._readers[owner]

    def notes(self) -> list[str]:
        used, notes = {nominal for reader in self._readers.values() for nominal in reader.used}, []
        for document in self._document.files.values():
            own = document.all_notes()
            if left := [nominal.get("id") or "" for nominal in document.root.iterfind(NOMINALS) if nominal not in used]:
                ids = ", ".join(left[:8]) + (", …" if left[8:] else "")
                own.append(f"Left out, as on no single part: {counted(len(left), 'characteristic')} ({ids}).")
            notes += own if document is self._document else [f"{document.path.name}: {note}" for note in own]
        return notes

    def instances(self) -> tuple[Instance, ...]:
        path, root = self._document.path, self._document.root
        if self._count(root, ()) > MOST_INSTANCES:
            raise InputError(f"{path}: over {MOST_INSTANCES:,} part instances. Export a sub-assembly.")
        found = self._expand(root, (), Frame())
        if not found:
            self._reader_of(root).check_faces()  # damage is the likelier cause, and the more useful to hear of
            held = "no part geometry" if root.find("Product/TopologySet") is None else "only surfaces, wires or points"
            if root.find("Results") is not None or root.find("MeasurementsResults") is not None:
                held = "inspection results, but no part geometry"
            raise InputError(f"{path}: the file holds {held}. Export the solid model (B-rep) with its PMI.")
        return with_unique_names(found)

    def _tops(self, root: Element) -> list[Element]:
        document = self._document
        for kind in ("Part", "Assembly", "Component"):
            if (reference := root.find(f"Product/Root{kind}")) is not None:
                return [document.target(reference, kind)]
        owners = [*root.iterfind("Product/AssemblySet/Assembly"), *root.iterfind("Product/ComponentSet/Component")]
        for owner in owners:
            self._count(owner, ())
        inner = {child for owner in owners for child in self._children(owner)}
        tops = [element for element in (*owners, *root.iterfind("Product/PartSet/Part")) if element not in inner]
        if tops or root.find("Product/TopologySet") is not None:
            return tops
        # A file of tolerances alone stands for the models that it refers to.
        return [document.external(entry).root for entry in root.iterfind("ExternalQIFReferences/*")]

    def _children(self, element: Element) -> list[Element]:
        if element.tag == "QIFDocument":
            return self._tops(element)
        if element.tag == "Assembly":
            return self._document.follow_all(element, "ComponentIds", "Component")
        if element.tag == "Component":
            kind = "Part" if element.find("Part") is not None else "Assembly"
            return [self._document.follow(element, kind, kind)]
        return []

    def _count(self, element: Element, around: tuple[Element, ...]) -> int:
        """Counted before they are built, since a few nested assemblies can stand for billions."""
        self._document.check_nesting(element, around)
        if element not in self._counts:
            self._counts[element] = sum(self._count(c, (*around, element)) for c in self._children(element)) or 1
        return self._counts[element]

    def _expand(self, element: Element, names: tuple[str, ...], placement: Frame) -> list[Instance]:
        children = self._children(element)
        if element.tag == "Component":
            names = (*names, label_of(element) or f"component {element.get('id')}")
            own = self._document.placement(element, self.units_of(element).geometry)
            placement = placement if own is None else own.moved(placement)
        elif element.tag == "Part" or (not children and element.find("Product/TopologySet") is not None):
            part = self._reader_of(element).part(element)
            return [] if part is None else [Instance("/".join(names) or part.name, part, placement)]
        return [found for child in children for found in self._expand(child, names, placement)]
