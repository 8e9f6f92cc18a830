"""Bulk data as cards of fields, whatever the width of the fields."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qifvar_gui.decks.fields import Fields, Rows, positions
from qifvar_gui.decks.source import Include, Source, read_source
from qifvar_gui.geometry.arrays import Bools, Ints

_FLAGS = re.IGNORECASE | re.MULTILINE
_INCLUDE = re.compile(r"""^ *include\b[ ,]*(?:'([^']{0,2000})'|"([^"]{0,2000})"|([^\s$]*)).*""", _FLAGS)
_BEGIN = r"^ *begin +bulk *$"
_PLUS, _STAR = b"+*"


@dataclass(frozen=True, eq=False)
class Cards:
    source: Source
    names: dict[str, Ints]  # the cards of each name
    rows: Rows  # the data fields of each card, without its name and continuation marks
    broken: Bools  # its lines do not fit together

    def named(self, name: str) -> Rows:
        which = self.names.get(name, np.zeros(0, dtype=np.int64))
        self.rows[which].refuse(
            self.broken[which],
            f"the continuation of this {name} is missing or out of order, or its fields do not fit their lines. "
            "Export the deck again, with each card's lines together.",
        )
        return self.rows[which]


def _includes(text: str) -> Iterator[Include]:
    for found in _INCLUDE.finditer(text):
        lines = (found[1] or found[2] or found[3] or "").split("\n")
        yield Include(found.start(), found.end(), "".join(line.strip() for line in lines))


def read_cards(path: Path) -> Cards:
    source = read_source(path, _includes, tab=8)
    source.blank(r"\$.*|^ *(?:#|//).*")
    begin = re.search(_BEGIN, source.text, _FLAGS)
    source.blank(_BEGIN)
    start = begin.end() if begin else 0
    if end := re.compile(r"^ *enddata", _FLAGS).search(source.text, start):
        if later := len(re.compile(r"^(?:GRID|C[A-Z]{3})", _FLAGS).findall(source.text, end.end())):
            source.notes.append(
                f"Not read, as they follow the ENDDATA in {source.where(end.start())}: {later:,} cards."
            )
    elif begin:
        raise source.error(len(source.text) - 1, "the file is cut off before ENDDATA. Copy or export it again.")
    else:
        source.notes.append("The file has no ENDDATA, so nothing shows whether it is whole.")
    starts, ends = source.lines(start, end.start() if end else len(source.text))
    filled = Fields.trimmed(source, starts, ends).filled
    return _cards(source, starts[filled], ends[filled])


def _cards(source: Source, starts: Ints, ends: Ints) -> Cards:
    commas = np.r_[np.flatnonzero(source.codes == ord(",")), len(source.codes)]
    first = np.searchsorted(commas, starts)
    free = commas[first] < np.minimum(starts + 10, ends)
    given = np.where(free, np.searchsorted(commas, ends) - first, 0)  # fields after the name
    heads = Fields.trimmed(source, starts, np.where(free, commas[first], np.minimum(starts + 8, ends)))
    goes_on = ~heads.filled | (heads.initials == _PLUS) | (heads.initials == _STAR)
    large = (heads.initials == _STAR) | (heads.filled & (source.codes[heads.ends - 1] == _STAR))
    counts = np.where(large, 4, 8)

    def cut(lines: Ints, columns: Ints) -> Fields:
        width, comma = np.where(large[lines], 16, 8), first[lines] + columns
        left = np.where(free[lines], commas.take(comma, mode="clip") + 1, starts[lines] + 8 + width * columns)
        fixed_right = np.minimum(left + width, starts[lines] + 80)
        right = np.where(free[lines], commas.take(comma + 1, mode="clip"), fixed_right)
        return Fields.trimmed(source, np.minimum(left, ends[lines]), np.minimum(right, ends[lines]))

    marks = cut(np.arange(len(starts)), counts)
    # A free-field line may simply run on, with data where the continuation mark would be.
    runs_on = free & (marks.numeric | (given > counts + 1))
    runs_on &= marks.filled | cut(np.arange(len(starts)), counts + 1).filled
    counts = np.where(runs_on, given, counts)
    named = ~runs_on & ((marks.initials == _PLUS) | (marks.initials == _STAR)) & (marks.ends - marks.starts > 1)

    cards, followed = np.flatnonzero(~goes_on), np.r_[goes_on[1:], False][: len(starts)]
    if len(starts) and goes_on[0]:
        raise source.error(starts[0], "this line continues no card. Check that the file is Nastran bulk data.")
    asked = Fields.trimmed(source, marks.starts + 1, marks.ends).labels(7)
    answered = np.roll(Fields.trimmed(source, heads.starts + 1, heads.ends).labels(7), -1)
    broken = named & (~followed | ((answered != b"") & (answered != asked)))
    offsets, owner = np.cumsum(counts) - counts, np.cumsum(~goes_on) - 1
    broken |= goes_on & ~large & ((offsets - offsets[cards][owner]) % 8 != 0)
    # Nastran stops at column 80; a writer that puts data there means it to be read.
    broken |= ~free & marks.numeric & Fields.trimmed(source, np.minimum(starts + 80, ends), ends).numeric

    labels, kinds = np.unique(heads[cards].labels(), return_inverse=True)
    names: dict[str, Ints] = {}
    for label, which in zip(labels, np.split(np.argsort(kinds), np.cumsum(np.bincount(kinds))), strict=False):
        name = label.decode("latin-1").rstrip("*_ ")  # meshio marks quadratic solids with "_"
        names[name] = np.sort(np.r_[names.get(name, which[:0]), which])
    fields = cut(np.repeat(np.arange(len(starts)), counts), positions(counts))
    return Cards(source, names, Rows.starting(fields, offsets[cards]), np.bincount(owner, broken, len(cards)) > 0)
