"""Cutting text into fields and reading their numbers, a whole block at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qifvar_gui.decks.source import Source
from qifvar_gui.errors import InputError
from qifvar_gui.geometry.arrays import Bools, Floats, Ints

_WIDEST = 48  # characters of a number
_SPACE, _PLUS, _MINUS, _ZERO = b" +-0"


def _among(characters: bytes) -> Bools:
    return np.isin(np.arange(256), list(characters))


_IN_REAL, _IN_MANTISSA = _among(b"0123456789.+-EeDd "), _among(b"0123456789.")


@dataclass(frozen=True, eq=False)
class Fields:
    """Stretches of a source without white space around them, in an array of any shape."""

    source: Source
    starts: Ints
    ends: Ints

    @classmethod
    def trimmed(cls, source: Source, starts: Ints, ends: Ints) -> "Fields":
        word_starts, word_ends = source.words
        if not len(word_starts):
            return cls(source, starts, starts)
        first, last = np.searchsorted(word_ends, starts, "right"), np.searchsorted(word_starts, ends) - 1
        filled = (first <= last) & (starts < ends)
        left = np.where(filled, np.maximum(starts, word_starts.take(first, mode="clip")), starts)
        return cls(source, left, np.where(filled, np.minimum(ends, word_ends[last]), starts))

    @classmethod
    def spaced(cls, source: Source, start: int, end: int) -> "Fields":
        first, last = np.searchsorted(source.words[0], [start, end])
        return cls(source, source.words[0][first:last], source.words[1][first:last])

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: Any) -> "Fields":
        return Fields(self.source, self.starts[index], self.ends[index])

    @property
    def filled(self) -> Bools:
        return self.ends > self.starts

    @property
    def initials(self) -> NDArray[np.uint8]:
        return np.where(self.filled, self.source.codes.take(self.starts, mode="clip"), np.uint8(_SPACE))

    @property
    def numeric(self) -> Bools:
        return self.initials - np.uint8(_ZERO) < 10

    def texts(self) -> list[str]:
        return [self.source.text[a:b] for a, b in zip(self.starts.ravel(), self.ends.ravel(), strict=True)]

    def labels(self, width: int = 8) -> NDArray[np.bytes_]:
        """(fields,): the first characters, in upper case."""
        table = self._characters(width, 0)
        table[(table >= ord("a")) & (table <= ord("z"))] -= 32
        return table.view(f"S{width}").ravel()

    def integers(self, blank: int | None = None) -> Ints:
        """A blank field gives `blank`, or else an error."""
        starts, sizes = self.starts.ravel(), (self.ends - self.starts).ravel()
        initials = self.initials.ravel()
        signed = ((initials == _MINUS) | (initials == _PLUS)) & (sizes > 1)
        starts, sizes = starts + signed, sizes - signed
        values, bad = np.zeros(len(starts), dtype=np.int64), sizes > 18
        for column in range(min(sizes.max(initial=0), 18)):
            digits, inside = self.source.codes.take(starts + column, mode="clip") - np.uint8(_ZERO), sizes > column
            bad |= inside & (digits > 9)
            values = np.where(inside, values * 10 + digits, values)
        if blank is None:
            bad |= sizes == 0
        else:
            values[sizes == 0] = blank
        if bad.any():
            raise self._not_a("whole number", int(bad.argmax()))
        return np.where(initials == _MINUS, -values, values).reshape(self.starts.shape)

    def reals(self, blank: float | None = None) -> Floats:
        """Also in Fortran's forms 1.5D-3 and 1.5-3."""
        sizes = (self.ends - self.starts).ravel()
        table = self._characters(min(sizes.max(initial=0), _WIDEST) + 2, _SPACE)
        bad = (sizes > _WIDEST) | ~_IN_REAL[table].all(axis=1) | ((sizes == 0) & (blank is None))
        if bad.any():
            raise self._not_a("number", int(bad.argmax()))
        table[sizes == 0, 0] = _ZERO
        table[(table | 32) == ord("d")] = ord("E")
        bare = ((table[:, 1:] == _PLUS) | (table[:, 1:] == _MINUS)) & _IN_MANTISSA[table[:, :-1]]
        rows = np.flatnonzero(bare.any(axis=1))
        signs, columns = bare[rows].argmax(axis=1) + 1, np.arange(table.shape[1])
        table[rows] = table[rows[:, None], columns - (columns > signs[:, None])]
        table[rows, signs] = ord("E")
        texts = table.view(f"S{table.shape[1]}").ravel()
        try:
            with np.errstate(over="ignore"):
                values = texts.astype(float)
        except ValueError:
            values = np.array([_real_or_nan(text) for text in texts])
        if not np.isfinite(values).all():
            raise self._not_a("number", int(np.isfinite(values).argmin()))
        values[sizes == 0] = blank or 0.0
        return values.reshape(self.starts.shape)

    def _characters(self, width: int, padding: int) -> NDArray[np.uint8]:
        starts, sizes = self.starts.ravel(), (self.ends - self.starts).ravel()
        table = np.empty((len(starts), width), dtype=np.uint8)
        for column in range(width):
            table[:, column] = np.where(sizes > column, self.source.codes.take(starts + column, mode="clip"), padding)
        return table

    def _not_a(self, noun: str, index: int) -> InputError:
        start, end = self.starts.ravel()[index], self.ends.ravel()[index]
        text = self.source.text[start : min(end, start + 30)]
        fault = f"{text!r} is not a {noun}" if text else f"a {noun} is missing"
        return self.source.error(start, f"{fault}. Mend the line, or export the mesh again.")


def _real_or_nan(text: bytes) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def positions(counts: Ints) -> Ints:
    """0 to count − 1 for each count, one run after the other."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


@dataclass(frozen=True, eq=False)
class Rows:
    """Lines or records, each a run of fields."""

    fields: Fields
    firsts: Ints
    counts: Ints

    @classmethod
    def starting(cls, fields: Fields, firsts: Ints) -> "Rows":
        """Each row reaches to the next."""
        return cls(fields, firsts, np.diff(firsts, append=len(fields)))

    def __len__(self) -> int:
        return len(self.firsts)

    def __getitem__(self, index: Any) -> "Rows":
        return Rows(self.fields, self.firsts[index], self.counts[index])

    @property
    def places(self) -> Ints:
        return self.fields.starts[self.firsts]

    def table(self, start: int, stop: int) -> Fields:
        """(rows, stop − start); blank beyond the end of a row."""
        columns, last = np.arange(start, stop), self.counts[:, None] - 1
        fields = self.fields[self.firsts[:, None] + np.minimum(columns, last)]
        return Fields(fields.source, fields.starts, np.where(columns <= last, fields.ends, fields.starts))

    def column(self, index: int) -> Fields:
        return self.table(index, index + 1)[:, 0]

    def refuse(self, faulty: Bools, message: str) -> None:
        if faulty.any():
            raise self.fields.source.error(self.places[faulty.argmax()], message)


def _by_line(fields: Fields, start: int, end: int) -> Rows:
    firsts = np.unique(np.searchsorted(fields.starts, fields.source.lines(start, end)[0]))
    return Rows.starting(fields, firsts[firsts < len(fields)])


def spaced_rows(source: Source, start: int, end: int) -> Rows:
    """The lines that are not blank, cut at white space."""
    return _by_line(Fields.spaced(source, start, end), start, end)


def comma_rows(source: Source, start: int, end: int) -> Rows:
    """The lines that are not blank, cut at commas. Blank fields at the end of a line are left out."""
    codes = source.codes[start:end]
    cuts = np.flatnonzero((codes == ord(",")) | (codes == ord("\n")))
    fields = Fields.trimmed(source, start + np.r_[0, cuts + 1], np.r_[start + cuts, end])
    lines = np.r_[0, np.cumsum(codes[cuts] == ord("\n"))]
    next_filled = np.minimum.accumulate(np.where(fields.filled, lines, len(lines))[::-1])[::-1]
    return _by_line(fields[next_filled == lines], start, end)


def fixed_rows(source: Source, start: int, end: int, widths: list[int]) -> Rows:
    """The lines that are not blank, cut into columns. Blank fields at the end of a line are left out."""
    starts, ends = source.lines(start, end)
    lines = Fields.trimmed(source, starts, ends)
    starts, ends = starts[lines.filled], lines.ends[lines.filled]
    edges = np.cumsum([0, *widths])
    if (long := ends - starts > edges[-1]).any():
        raise source.error(starts[long.argmax()], "the line is longer than its format. Export the mesh again.")
    counts = np.searchsorted(edges, ends - starts)
    columns, origins = positions(counts), np.repeat(starts, counts)
    rights = np.minimum(origins + edges[columns + 1], np.repeat(ends, counts))
    return Rows(Fields.trimmed(source, origins + edges[columns], rights), np.cumsum(counts) - counts, counts)
