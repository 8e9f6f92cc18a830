"""APDL text as commands, and the values of their arguments."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from qifvar_gui.decks.source import Include, Source
from qifvar_gui.errors import InputError

_LINE = re.compile(r"^[ \t]*([A-Za-z_/*][^!\n]*).*", re.MULTILINE)
_REMARK = re.compile(r"/com|/tit|/sti|c\*\*\*", re.IGNORECASE)
_ASSIGNMENT = re.compile(r"\s*(\w+)\s*=(.*)")
_TERM = re.compile(r"([-+]?)((?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?|[A-Z_]\w*)")
_INPUT = re.compile(r"^[ \t]*(?:/inp\w*[ \t,]|(cdre)\w*[ \t]*,[^,\n]*,)([^!$\n]*)", re.IGNORECASE | re.MULTILINE)


def includes(text: str) -> Iterator[Include]:
    """/INPUT and CDREAD give a name, an ending and a folder. One that starts partway is left to be refused."""
    for found in _INPUT.finditer(text):
        name, ending, folder, *rest = (part.strip().strip("'") for part in f"{found[2]},,".split(","))
        if found[1] and not ending and "." not in name:
            ending = "cdb"
        if found[1] or not any(rest[:1]):
            name += f".{ending}" if ending else ""
            yield Include(found.start(), found.end(), f"{folder}/{name}" if folder else name, optional=True)


@dataclass(frozen=True, eq=False)
class Command:
    source: Source
    name: str  # in upper case
    arguments: list[str]
    place: int
    end: int  # of its line

    @property
    def key(self) -> str:
        """Four characters are enough to name a command."""
        return self.name[:4]

    def word(self, index: int) -> str:
        """Counted from 1, as in Ansys's manuals."""
        return self.arguments[index - 1].upper() if index <= len(self.arguments) else ""

    def error(self, message: str) -> InputError:
        return self.source.error(self.place, message)


@dataclass
class Script:
    source: Source
    place: int = 0  # a block's reader moves it past the block
    parameters: dict[str, float | None] = field(default_factory=dict)

    def commands(self) -> Iterator[Command]:
        while line := _LINE.search(self.source.text, self.place):
            self.place = line.end()
            for text in line[1].split("$"):
                if _REMARK.match(text.strip()):
                    break
                if assignment := _ASSIGNMENT.match(text):
                    text = f"*SET,{assignment[1]},{assignment[2]}"
                name, *arguments = (part.strip() for part in text.split(","))
                name = name.split()[0] if name.startswith("/") else name
                yield Command(self.source, name.upper(), arguments, line.start(), line.end())

    def value(self, text: str, blank: float | None = None) -> float | None:
        """A sum of numbers and known parameters; None for anything else."""
        if not text:
            return blank
        total, at = 0.0, 0
        while at < len(text):
            term = _TERM.match(text, at)
            if term is None or (at and not term[1]):
                return None
            size = float(term[2]) if term[2][0] in "0123456789." else self.parameters.get(term[2])
            if size is None:
                return None
            total, at = total + (-size if term[1] == "-" else size), term.end()
        return total if abs(total) < 1e18 else None

    def whole(self, text: str, blank: int | None = None) -> int | None:
        value = self.value(text, blank)
        return None if value is None else round(value)

    def real(self, command: Command, index: int, blank: float | None = None) -> float:
        value = self.value(command.word(index), blank)
        if value is None:
            raise command.error(
                f"the value of {command.word(index)[:30]!r} in {command.name} is not known without running Ansys. "
                "Read the deck into Ansys and write the mesh with CDWRITE."
            )
        return value

    def integer(self, command: Command, index: int, blank: int | None = None) -> int:
        return round(self.real(command, index, blank))
