"""The entities of a STEP file (ISO 10303-21). One is parsed only when it is asked for."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qifvar_gui.errors import InputError

AGAIN = "Export the model again as STEP AP242."

_STRING = r"'[^']*(?:''[^']*)*'"
_COMMENT = re.compile(rf"({_STRING})|/\*.*?\*/", re.DOTALL)
_RECORD = re.compile(r"#(\d+)\s*=\s*([^;']*(?:'[^']*'[^;']*)*);")
_TOKEN = re.compile(rf"{_STRING}|[()]|[^\s(),']+")
_NAME = re.compile(r"(\w+)\s*\(")
_DEEPEST = 32


@dataclass(frozen=True)
class Reference:
    number: int


@dataclass(frozen=True, eq=False)
class Entity:
    """A simple entity has one type, with all its values. A complex one has several, each with its own."""

    number: int
    types: dict[str, list[Any]]

    def __contains__(self, name: str) -> bool:
        return name in self.types

    def values(self, name: str = "") -> list[Any]:
        return self.types.get(name) or next(iter(self.types.values()))


class Exchange:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.text = path, text.lstrip()
        self._tally: Counter[str] = Counter()
        plain = _COMMENT.sub(lambda found: found[1] or "", self.text).strip()
        if not plain.upper().startswith("ISO-10303-21"):
            raise InputError(f"{path}: this is not a STEP file, which starts with ISO-10303-21. {AGAIN}")
        if "END-ISO-10303-21" not in plain[-2000:].upper():
            raise InputError(f"{path}: the file is cut off before its end. Copy or export it again.")
        self._records: dict[int, str] = {}
        self._by_type: dict[str, list[int]] = defaultdict(list)
        for number, record in _RECORD.findall(plain.replace("\n", "")):
            if self._records.setdefault(int(number), record) is not record:
                raise InputError(f"{path}: two entities have the number #{number}. {AGAIN}")
            names = _NAME.findall(record if record.startswith("(") else record[: record.find("(") + 1])
            for name in set(names):
                self._by_type[name.upper()].append(int(number))
        self.numbers = list(self._records)
        self._parsed: dict[int, Entity] = {}

    def __getitem__(self, reference: Reference) -> Entity:
        number = reference.number
        if number not in self._records:
            raise InputError(f"{self.path}: the entity #{number} is referred to, but missing. {AGAIN}")
        if number not in self._parsed:
            tokens = iter(_TOKEN.findall(self._records[number] + ")"))
            items = _items(tokens, 0)
            self._parsed[number] = Entity(number, dict(items[0] if isinstance(items[0], list) else items))
        return self._parsed[number]

    def all(self, *names: str) -> list[Entity]:
        numbers = {number for name in names for number in self._by_type.get(name, ())}
        return [self[Reference(number)] for number in sorted(numbers)]

    @property
    def type_names(self) -> list[str]:
        return list(self._by_type)

    def count(self, what: str) -> None:
        self._tally[what] += 1

    @property
    def notes(self) -> list[str]:
        return [f"{what}: {count:,}." for what, count in self._tally.items()]


def _items(tokens: Iterator[str], depth: int) -> list[Any]:
    """Up to the closing bracket. NAME(...) becomes a pair, and .WORD. a word in lower case."""
    if depth > _DEEPEST:
        raise ValueError("its brackets are nested too deeply")
    items: list[Any] = []
    for token in tokens:
        if token == ")":
            break
        if token == "(":
            items.append(_items(tokens, depth + 1))
        elif token[0] == "'":
            items.append(_text(token))
        elif token[0] == "#":
            items.append(Reference(int(token[1:])))
        elif token in "$*":
            items.append(None)
        elif token[0] == "." and token[1].isalpha():
            items.append(token.strip(".").lower())
        elif token[0].isalpha():
            next(tokens)
            items.append((token.upper(), _items(tokens, depth + 1)))
        else:
            items.append(float(token))
    return items


def _text(token: str) -> str:
    text = token[1:-1].replace("''", "'")
    text = re.sub(r"\\X2\\((?:[0-9A-F]{4})+)\\X0\\", lambda m: bytes.fromhex(m[1]).decode("utf-16-be", "replace"), text)
    text = re.sub(r"\\X\\([0-9A-F]{2})", lambda m: chr(int(m[1], 16)), text)
    return "".join(own for own in " ".join(text.split()) if own.isprintable())


def references_in(value: Any) -> list[Reference]:
    if isinstance(value, list | tuple):
        return [found for own in value for found in references_in(own)]
    return [value] if isinstance(value, Reference) else []


def words_in(value: Any) -> list[str]:
    """Strings and enumerations, at any depth."""
    if isinstance(value, tuple):
        return words_in(value[1])
    if isinstance(value, list):
        return [found for own in value for found in words_in(own)]
    return [value.lower()] if isinstance(value, str) else []


_PREFIXES = {None: 1.0, "milli": 1e-3, "centi": 1e-2, "deci": 0.1, "micro": 1e-6, "nano": 1e-9, "kilo": 1e3}


def unit_size(file: Exchange, unit: Entity, depth: int = 0) -> float:
    """In mm or radians."""
    if "SI_UNIT" in unit:
        prefix, name = unit.types["SI_UNIT"][-2:]
        return _PREFIXES[prefix] * (1000 if name == "metre" else 1)
    if depth > 8:
        raise ValueError("its unit is defined by itself")
    return measure(file, unit.types["CONVERSION_BASED_UNIT"][-1], depth + 1)


def stated(file: Exchange, reference: Reference) -> float:
    """A measure's number, in whichever unit."""
    value = file[reference].values("MEASURE_WITH_UNIT")[-2]
    return value[1][0] if isinstance(value, tuple) else value


def measure(file: Exchange, reference: Reference, depth: int = 0) -> float:
    """In mm or radians. Only the unit counts: exporters mislabel lengths as angles."""
    unit = file[file[reference].values("MEASURE_WITH_UNIT")[-1]]
    return float(f"{stated(file, reference) * unit_size(file, unit, depth):.14g}")
