"""A deck with other node coordinates, and every other byte as it was."""

import codecs
import os
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from qifvar_gui.decks.deck import Deck, Instance, NodeBlock
from qifvar_gui.decks.slots import Slots
from qifvar_gui.errors import InputError
from qifvar_gui.files import marked_encoding, read_bytes
from qifvar_gui.geometry.arrays import Floats, Ints

_ORDERS = {codecs.BOM_UTF16_LE: "le", codecs.BOM_UTF16_BE: "be", codecs.BOM_UTF32_BE[:2]: "be"}


class _File:
    """Its text as it is stored, cut at every place that may change."""

    def __init__(self, path: Path) -> None:
        self.data = read_bytes(path)
        encoding = (marked_encoding(self.data) or "utf-8").removesuffix("-sig")
        self.encoding = f"{encoding}-{_ORDERS[self.data[:2]]}" if encoding in ("utf-16", "utf-32") else encoding
        try:
            self.text = self.data.decode(self.encoding)
        except UnicodeError:
            self.text, self.encoding = self.data.decode("latin-1"), "latin-1"
        self.cuts, self.pieces = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=object)

    def line_starts(self) -> Ints:
        codes = np.frombuffer((self.text + " ").encode("latin-1", "replace"), np.uint8)
        ends = (codes[:-1] == ord("\n")) | ((codes[:-1] == ord("\r")) & (codes[1:] != ord("\n")))
        return np.r_[int(self.text.startswith("\ufeff")), np.flatnonzero(ends) + 1]

    def expand_tabs(self, lines: Ints, width: int) -> None:
        starts = np.r_[0, self.line_starts()[1:], len(self.text)].tolist()
        texts = [self.text[a:b] for a, b in pairwise(starts)]
        for line in np.unique(lines).tolist():
            texts[line] = texts[line].expandtabs(width)
        self.text = "".join(texts)

    def cut(self, stretches: Ints) -> Ints:
        """Of (n, 3): start, end, and an order for equal ones. Returns the place of each among the pieces."""
        unique, places = np.unique(stretches, axis=0, return_inverse=True)
        self.cuts = np.r_[0, unique[:, :2].ravel(), len(self.text)]
        bounds = self.cuts.tolist()
        self.pieces = np.array([self.text[a:b] for a, b in pairwise(bounds)], dtype=object)
        return 2 * places.ravel() + 1


@dataclass(eq=False)
class _Placed:
    block: NodeBlock
    rows: slice  # of the mesh's nodes
    slots: list[Slots]
    files: list[Ints] = field(default_factory=list)  # for each of those, (nodes, 3)
    pieces: list[Ints] = field(default_factory=list)


class Patcher:
    def __init__(self, deck: Deck) -> None:
        self._deck, source = deck, deck.source
        self._paths = list(dict.fromkeys(piece.path for piece in source.pieces))
        self._files = [_File(path) for path in self._paths]
        ends = np.cumsum([own.count for own in deck.node_blocks]).tolist()
        self._blocks = [
            _Placed(b, slice(e - b.count, e), b.slots()) for b, e in zip(deck.node_blocks, ends, strict=True)
        ]
        instances = list(dict.fromkeys(own.instance for own in deck.node_blocks if own.instance is not None))
        marks = [np.array([[own.part[0]] * 2, [own.part[1]] * 2, own.part_name, own.reference]) for own in instances]
        stretches = [np.stack([s.starts, s.ends], axis=-1).reshape(-1, 2) for own in self._blocks for s in own.slots]
        sizes = np.cumsum([len(own) for own in (*stretches, *marks)])[:-1]
        orders = [np.arange(len(own)) % 3 for own in stretches] + [np.full(4, 3)] * len(marks)
        found = self._locate(np.vstack([*stretches, *marks]), np.concatenate(orders))
        located = zip(*(np.split(own, sizes) for own in found), strict=True)
        for own in self._blocks:
            for _, (files, pieces) in zip(own.slots, located, strict=False):
                own.files.append(files.reshape(-1, 3))
                own.pieces.append(pieces.reshape(-1, 3))
        self._marks = dict(zip(instances, located, strict=True))
        local = [Path(os.path.abspath(path)) for path in self._paths if path not in source.absolute]  # noqa: PTH100
        self._root = Path(os.path.commonpath([path.parent for path in local]))
        self.main = local[0].relative_to(self._root)

    def _locate(self, stretches: Ints, orders: Ints) -> tuple[Ints, Ints]:
        """For stretches of the source: their files, and their pieces there."""
        source = self._deck.source
        breaks, starts = source.places_of("\n"), np.array([piece.start for piece in source.pieces])
        lines, within = np.searchsorted(breaks, stretches[:, 0]), np.searchsorted(starts, stretches[:, 0], "right") - 1
        columns = stretches - np.where(lines > 0, breaks[lines - 1] + 1, 0)[:, None]
        lines += (np.array([piece.line for piece in source.pieces]) - 1 - np.searchsorted(breaks, starts))[within]
        files = np.array([self._paths.index(piece.path) for piece in source.pieces])[within]
        pieces = np.zeros(len(files), dtype=np.int64)
        for number, file in enumerate(self._files):
            if (own := files == number).any():
                if source.tab and "\t" in file.text:
                    file.expand_tabs(lines[own], source.tab)
                pieces[own] = file.cut(
                    np.column_stack([file.line_starts()[lines[own], None] + columns[own], orders[own]])
                )
        return files, pieces

    def _write(self, blocks: list[_Placed], points: Floats, texts: list[np.ndarray]) -> set[int]:
        """Returns the files that have changed."""
        changed: set[int] = set()
        for own in blocks:
            moved = np.asarray((points[own.rows] != self._deck.mesh.points[own.rows]).any(axis=1))
            written = own.block.as_written(points[own.rows]) + 0.0
            for slots, files, pieces in zip(own.slots, own.files, own.pieces, strict=True):
                rows = moved[slots.rows]
                fields = np.array(slots.write(written[slots.rows[rows]].ravel()), dtype=object)
                leads, files, pieces = slots.leads[rows].ravel(), files[rows].ravel(), pieces[rows].ravel()
                fields[leads > 0] = leads[leads > 0].astype(object) * slots.filler + fields[leads > 0]
                for number in np.flatnonzero(np.bincount(files)).tolist():
                    texts[number][pieces[files == number]] = fields[files == number]
                    changed.add(number)
        return changed

    def files(self, points: Floats) -> dict[Path, bytes]:
        """By their paths from one folder, the deck and all that it includes. `points` are in its own frame and unit."""
        texts = [file.pieces.copy() for file in self._files]
        groups: dict[Instance | None, list[_Placed]] = {}
        for own in self._blocks:
            groups.setdefault(own.block.instance, []).append(own)
        changed = self._write(groups.pop(None, []), points, texts)
        firsts: dict[tuple[int, int], Floats] = {}
        for number, (instance, blocks) in enumerate(groups.items(), 1):
            assert instance is not None
            moves = np.vstack([b.block.as_written(points[b.rows]) for b in blocks])
            first = firsts.setdefault(instance.part, moves)
            if first is moves:
                changed |= self._write(blocks, points, texts)
            elif np.abs(moves - first).max() > 1e-12 * np.abs(first).max():
                changed |= self._copy_part(instance, number, blocks, points, texts)
        result = {}
        for number, (path, file) in enumerate(zip(self._paths, self._files, strict=True)):
            if path not in self._deck.source.absolute:
                data = "".join(texts[number].tolist()).encode(file.encoding) if number in changed else file.data
                result[Path(os.path.abspath(path)).relative_to(self._root)] = data  # noqa: PTH100
            elif number in changed:
                raise InputError(f"{path}: it holds nodes, and is included by its full path. Use a relative one.")
        return result

    def _copy_part(
        self, instance: Instance, number: int, blocks: list[_Placed], points: Floats, texts: list[np.ndarray]
    ) -> set[int]:
        """An instance that deviates in its own way needs a part of its own."""
        (file, *files), (start, end, name, reference) = self._marks[instance]
        copies = [own.pieces.copy() for own in self._files]
        if {*files[:2], *self._write(blocks, points, copies)} - {file}:
            raise InputError(
                f"{self._deck.source.path}: the instance {instance.name} shares nodes that are in an included file, so "
                "it cannot deviate on its own. Put them into its *PART."
            )
        copies[file][name] = texts[files[2]][reference] = f"qifvar_copy_{number}"
        texts[file][end] += ("\r\n" if "\r\n" in self._files[file].text else "\n") + "".join(copies[file][start:end])
        return {file, files[2]}
