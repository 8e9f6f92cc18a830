"""The numbers of a section, one after the other, from text or from binary data."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qifvar_gui.decks.fields import Fields
from qifvar_gui.decks.source import Source
from qifvar_gui.errors import InputError
from qifvar_gui.geometry.arrays import Floats, Ints


def _wrong_length(source: Source, place: int) -> InputError:
    return source.error(place, "the section does not hold what its counts announce. Copy or export the file again.")


class TextStream:
    def __init__(self, source: Source, start: int, end: int) -> None:
        self.source, self.end = source, end
        self.words, self.at = Fields.spaced(source, start, end), 0

    @property
    def place(self) -> int:
        return int(self.words.starts[self.at]) if self.at < len(self.words) else self.end

    def take(self, count: int) -> Fields:
        if not 0 <= count <= len(self.words) - self.at:
            raise _wrong_length(self.source, self.place)
        self.at += count
        return self.words[self.at - count : self.at]

    def ints(self, count: int) -> Ints:
        return self.take(count).integers()

    sizes = ints

    def reals(self, count: int) -> Floats:
        return self.take(count).reals()

    def skip_reals(self, count: int) -> None:
        self.take(count)

    def count_line(self) -> int:
        return int(self.ints(1)[0])

    def records(self, count: int, width: int) -> tuple[Ints, Ints]:
        """(count, width) sizes, and the place of each record."""
        words = self.take(count * width)
        return words.integers().reshape(count, width), words.starts[::width]

    def close(self) -> int:
        if self.at != len(self.words):
            raise _wrong_length(self.source, self.place)
        return self.end


class BinaryStream:
    def __init__(self, source: Source, data: bytes, start: int, byte_order: str, size: int) -> None:
        self.source, self.data, self.place = source, data, start
        self.byte_order, self.size = byte_order, size

    def take(self, count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
        if not 0 <= count * dtype.itemsize <= len(self.data) - self.place:
            raise _wrong_length(self.source, self.place)
        values = np.frombuffer(self.data, dtype.newbyteorder(">" if self.byte_order == ">" else "<"), count, self.place)
        self.place += values.nbytes
        return values

    def ints(self, count: int) -> Ints:
        return self.take(count, np.dtype("i4")).astype(np.int64)

    def sizes(self, count: int) -> Ints:
        return self.take(count, np.dtype(f"i{self.size}")).astype(np.int64)

    def reals(self, count: int) -> Floats:
        return self.take(count, np.dtype("f8")).astype(float)

    def skip_reals(self, count: int) -> None:
        self.reals(count)

    def count_line(self) -> int:
        """Version 2 writes its counts as text."""
        line, found, _ = self.data[self.place : self.place + 20].partition(b"\n")
        if not found or not line.strip().isdigit():
            raise _wrong_length(self.source, self.place)
        self.place += len(line) + 1
        return int(line)

    def records(self, count: int, width: int) -> tuple[Ints, Ints]:
        start, values = self.place, self.sizes(count * width)
        return values.reshape(count, width), start + np.arange(count) * width * self.size

    def close(self) -> int:
        if not self.data[self.place : self.place + 8].lstrip().startswith(b"$End"):
            raise _wrong_length(self.source, self.place)
        return self.place


Stream = TextStream | BinaryStream
