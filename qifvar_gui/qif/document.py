"""A QIF file as a tree: safe parsing, references by id, numbers, and errors that name their place."""

import base64
import binascii
import os
import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote

import numpy as np
from lxml import etree

from qifvar_gui.errors import InputError
from qifvar_gui.files import decode, read_bytes
from qifvar_gui.geometry.arrays import Floats, Ints, length
from qifvar_gui.geometry.frames import Frame

Element = etree._Element

LARGEST_FILE = 256 * 2**20  # bytes
MOST_TAGS = 10_000_000
MOST_FILES = 2000
DEEPEST_XML = 256  # libxml2's own limit
DEEPEST_NESTING = 64  # of assemblies, groups, common datums, aggregate curves and offset surfaces

_AGAIN = "Export the model again as QIF 3.0."


class Document:
    """Tags are without their namespace, so that one reader serves QIF 2.0, 2.1 and 3.0."""

    def __init__(self, path: Path, files: dict[Path, "Document"] | None = None) -> None:
        """`files` holds the documents that are open already, as they refer to each other."""
        self.path = path
        self.files = {} if files is None else files
        self.notes: list[str] = []
        self._tally: Counter[str] = Counter()
        self.root = self._parse(read_bytes(path, LARGEST_FILE))
        self._by_id: dict[int, Element] = {}
        for foreign in self.root.findall("{*}UserDataXML") + self.root.findall("{*}Signature"):
            self.root.remove(foreign)
        for element in self.root.iter(etree.Element):
            element.tag = element.tag.rpartition("}")[2]
            if element.get("id") is not None:
                first = self._by_id.setdefault(self.id(element), element)
                if first is not element:
                    raise self.fault(element, f"its id is also that of the {first.tag} on line {first.sourceline}")

        self.files[path.resolve()] = self

    def owner(self, element: Element) -> "Document":
        """The document that holds an element."""
        if len(self.files) == 1:
            return self
        root = element.getroottree().getroot()
        return next((document for document in self.files.values() if document.root is root), self)

    def external(self, entry: Element) -> "Document":
        """The document that an ExternalQIFDocument names. Only a local file is ever opened."""
        address = unquote(text_of(entry, "URI")).replace("\\", "/")
        if not address or address.startswith("//") or re.match(r"(?!file:///)\w\w+:", address):
            remedy = "Put that file beside this one, and give its name as the URI."
            raise self.fault(entry, f"its URI '{address}' names no local file", remedy)
        folder, address = self.owner(entry).path.parent, re.sub(r"^file://(/(?=\w:))?", "", address)
        # The exporter's own folders rarely exist here; the file may have been copied along.
        places = [folder / address, folder / address.rpartition("/")[2]]
        path = next((place for place in places if os.path.isfile(place)), None)  # noqa: PTH113, as it never raises
        if path is None:
            raise self.fault(entry, f"the file {address} that it refers to does not exist", "Put it beside this one.")
        if len(self.files) >= MOST_FILES:
            raise self.fault(entry, f"over {MOST_FILES:,} files are referred to", "Export a sub-assembly.")
        document = self.files.get(path.resolve()) or Document(path, self.files)
        wanted, found = text_of(entry, "QPId").lower(), text_of(document.root, "QPId").lower()
        if wanted and wanted != found:
            raise self.fault(entry, f"{path.name} has the QPId {found}, not {wanted}", "Export both files together.")
        return document

    def verbatim(self) -> Element:
        """A new tree with the namespaces, the comments and all that the readers skip."""
        return self._parse(read_bytes(self.path, LARGEST_FILE), whole=True)

    def _parse(self, data: bytes, whole: bool = False) -> Element:
        declared = re.match(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']([\w.-]+)", data[:300])
        text, note = decode(data, declared[1].decode() if declared else None)
        self.notes += [note] if note else []
        self._refuse_other_formats(text[:2000].lstrip(), data)
        if text.count("<") > MOST_TAGS:
            raise InputError(f"{self.path}: over {MOST_TAGS:,} XML tags. Export fewer parts in one file.")
        text = re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", text, count=1)
        # Some exporters declare this placeholder from the schema as a namespace, which is no legal URI.
        source = text.replace('"##other"', '"urn:other"').replace("'##other'", "'urn:other'").encode()
        for huge in (False, True):
            parser = etree.XMLParser(
                resolve_entities=False, no_network=True, remove_comments=not whole, remove_pis=not whole, huge_tree=huge
            )
            try:
                root = etree.fromstring(source, parser)
                break
            except etree.XMLSyntaxError as error:
                # Only a single array of over 10 MB is a reason to lift the parser's limits.
                if huge or not re.search("text node|buffer size", str(error), re.IGNORECASE):
                    raise self._syntax_fault(error, text) from None
        name = etree.QName(root).localname
        if name != "QIFDocument":
            raise InputError(f"{self.path}: this is not a QIF file: its XML root is <{name}>. {_AGAIN}")
        if "<!ENTITY" in text and root.getroottree().docinfo.internalDTD is not None:
            raise self._entity_fault()
        return root

    def _refuse_other_formats(self, head: str, data: bytes) -> None:
        if re.match(r"!(type:|account|option:|clear:)", head, re.IGNORECASE):
            raise InputError(
                f"{self.path}: this is a Quicken finance file, which also ends in .qif, and not a QIF model "
                "(Quality Information Framework). Choose a QIF file from a CAD system."
            )
        if not head.startswith("<"):
            what = "it does not hold XML"
            if head.startswith("ISO-10303"):
                what = "it is a STEP file, which needs the ending .stp or .step"
            elif data.startswith((b"PK", b"\x1f\x8b")):
                what = "it is a compressed archive, which must be unpacked first"
            raise InputError(
                f"{self.path}: this is not a QIF file: {what}. Choose a QIF file; CAD systems can export one."
            )

    def _entity_fault(self) -> InputError:
        return InputError(f"{self.path}: the file declares XML entities, which are never expanded. {_AGAIN}")

    def _syntax_fault(self, error: etree.XMLSyntaxError, text: str) -> InputError:
        place, reason = f"{self.path}, line {error.lineno}", str(error).split(", line ")[0]
        if "<!ENTITY" in text:
            return self._entity_fault()
        if "depth" in reason.lower():
            return InputError(f"{place}: the XML is nested deeper than the limit of {DEEPEST_XML}. {_AGAIN}")
        if "QIFDocument" not in text[:5000]:
            return InputError(f"{place}: this is not a QIF file, nor well-formed XML ({reason}). {_AGAIN}")
        if not re.search(r"</[\w.:-]*QIFDocument\s*>", text[-5000:]):
            return InputError(f"{place}: the file is cut off before its end. Copy or export it again.")
        return InputError(f"{place}: the XML is damaged ({reason}). {_AGAIN}")

    def fault(self, element: Element, problem: str, remedy: str = _AGAIN) -> InputError:
        """An error that names the element, and the nearest one around it that has an id."""
        owner = next((e for e in (element, *element.iterancestors()) if e.get("id") is not None), None)
        place = element.tag if owner is None else f"{owner.tag} {owner.get('id')}"
        if owner is not None and owner is not element:
            place += f", {element.tag}"
        return InputError(f"{self.owner(element).path}, line {element.sourceline}, {place}: {problem}. {remedy}")

    def count(self, what: str) -> None:
        """Count one more of something that was skipped, assumed or mended."""
        self._tally[what] += 1

    def all_notes(self) -> list[str]:
        return [*self.notes, *(f"{what}: {count:,}." for what, count in self._tally.items())]

    def id(self, element: Element) -> int:
        return self._integer(element, element.get("id"))

    def _integer(self, element: Element, text: str | None) -> int:
        try:
            return int(text or "")
        except ValueError:
            raise self.fault(element, f"'{(text or '')[:40]}' is not a whole number") from None

    def child(self, element: Element, path: str) -> Element:
        found = element.find(path)
        if found is None:
            raise self.fault(element, f"{path} is missing")
        return found

    def by_id(self, number: int) -> Element | None:
        return self._by_id.get(number)

    def target(self, reference: Element, *kinds: str) -> Element:
        """What a reference points at. Its tag must end in one of `kinds`."""
        if len(reference):
            reference = self.child(reference, "Id")
        number = self._integer(reference, reference.text)
        document = self.owner(reference)
        found = document.by_id(number)
        if found is not None and reference.get("xId") is not None:
            document, number = self.external(found), self._integer(reference, reference.get("xId"))
            found = document.by_id(number)
        if found is None:
            raise self.fault(reference, f"it refers to id {number}, which {document.path.name} does not hold")
        if kinds and not found.tag.endswith(kinds):
            raise self.fault(reference, f"id {number} is a {found.tag}, where a {kinds[0]} is needed")
        return found

    def follow(self, element: Element, path: str, *kinds: str) -> Element:
        return self.target(self.child(element, path), *kinds)

    def follow_all(self, element: Element, path: str, *kinds: str) -> list[Element]:
        return [self.target(reference, *kinds) for reference in element.iterfind(f"{path}/Id")]

    def numbers(self, element: Element, attribute: str | None = None, count: int | None = None) -> Floats:
        words = ((element.get(attribute) if attribute else element.text) or "").split()
        label = f"{attribute} " if attribute else ""
        try:
            values = np.array(words, dtype=float)
        except ValueError as error:
            word = str(error).rpartition(": ")[2][:40]
            raise self.fault(element, f"{label}{word} is not a number with a decimal point") from None
        if count is not None and len(values) != count:
            raise self.fault(element, f"{label}has {len(values)} numbers, where {count} are needed")
        return self._finite(element, values)

    def _finite(self, element: Element, values: Floats) -> Floats:
        if not (np.abs(values) < 1e100).all():
            raise self.fault(element, "it holds a number that is not finite")
        return values

    def number(self, element: Element, path: str) -> float:
        return float(self.numbers(self.child(element, path), count=1)[0])

    def positive(self, element: Element, path: str) -> float:
        value = self.number(element, path)
        if value <= 0:
            raise self.fault(self.child(element, path), f"it is {value:g}, and must be greater than zero")
        return value

    def vector(self, element: Element, path: str) -> Floats:
        return self.numbers(self.child(element, path), count=3)

    def direction(self, element: Element, path: str) -> Floats:
        vector = self.vector(element, path)
        if length(vector) < 1e-12:
            raise self.fault(self.child(element, path), "the direction has no length")
        return vector / length(vector)

    def span(self, element: Element, attribute: str) -> tuple[float, float]:
        low, high = self.numbers(element, attribute, 2)
        if not low < high:
            raise self.fault(element, f"its {attribute} from {low:g} to {high:g} is empty")
        return float(low), float(high)

    def array(self, element: Element, name: str, columns: int) -> Floats:
        """(n, columns), from text or from its binary twin."""
        return self._array(element, name, columns, "<f8")

    def indices(self, element: Element, name: str, columns: int, below: int) -> Ints:
        values = self._array(element, name, columns, "<i4")
        if values.size and not 0 <= values.min() <= values.max() < below:
            raise self.fault(element, f"{name} holds an index outside 0 to {below - 1}")
        return values.astype(np.int64)

    def _array(self, element: Element, name: str, columns: int, packed: str) -> Floats:
        source = element.find(name + "Binary")
        if source is None:
            source = self.child(element, name)
            values = self.numbers(source)
        else:
            try:
                values = np.frombuffer(base64.b64decode(source.text or ""), packed).astype(float)
            except (binascii.Error, ValueError):
                raise self.fault(source, "the binary array is damaged") from None
            self._finite(source, values)
        if len(values) % columns:
            raise self.fault(source, f"its {len(values)} numbers do not make rows of {columns}")
        return values.reshape(-1, columns)

    def placement(self, owner: Element, scale: float) -> Frame | None:
        """The transform that an element refers to, if any. `scale` is mm per stored length."""
        if owner.find("Transform") is None:
            return None
        return self.transform(self.follow(owner, "Transform", "Transform"), scale)

    def transform(self, transform: Element, scale: float) -> Frame:
        origin = np.zeros(3) if transform.find("Origin") is None else scale * self.vector(transform, "Origin")
        if transform.find("Rotation") is None:
            return Frame(origin)
        axes = np.column_stack([self.vector(transform, f"Rotation/{axis}Direction") for axis in "XYZ"])
        if np.abs(axes.T @ axes - np.eye(3)).max() > 1e-4 or np.linalg.det(axes) < 0:
            raise self.fault(transform, "it scales, shears or mirrors, and only rotations are allowed")
        return Frame.along(origin, axes[:, 2], axes[:, 0])

    def check_nesting(self, element: Element, around: tuple[Element, ...]) -> None:
        if element in around:
            raise self.fault(element, "it contains itself, through a cycle of references")
        if len(around) > DEEPEST_NESTING:
            raise self.fault(element, f"it is nested deeper than the limit of {DEEPEST_NESTING}")


def flag(element: Element, attribute: str, default: bool = False) -> bool:
    value = element.get(attribute)
    return default if value is None else value.strip().lower() in ("1", "true")


def text_of(element: Element, path: str) -> str:
    return " ".join((element.findtext(path) or "").split())


def is_set(element: Element, path: str) -> bool:
    return text_of(element, path).lower() in ("1", "true")
