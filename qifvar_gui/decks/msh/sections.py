"""The node, element and entity sections of versions 2 and 4.1."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qifvar_gui.decks.fields import positions, spaced_rows
from qifvar_gui.decks.msh.streams import BinaryStream, Stream, TextStream
from qifvar_gui.decks.source import Source
from qifvar_gui.geometry.arrays import Floats, Ints

# Gmsh's type: family, dimension, nodes.
KINDS = {
    15: ("point", 0, 1), 1: ("line", 1, 2), 8: ("line", 1, 3), 2: ("triangle", 2, 3), 9: ("triangle", 2, 6),
    3: ("quad", 2, 4), 16: ("quad", 2, 8), 10: ("quad", 2, 9), 4: ("tetra", 3, 4), 11: ("tetra", 3, 10),
    5: ("hexahedron", 3, 8), 17: ("hexahedron", 3, 20), 12: ("hexahedron", 3, 27), 6: ("wedge", 3, 6),
    18: ("wedge", 3, 15), 13: ("wedge", 3, 18), 7: ("pyramid", 3, 5), 19: ("pyramid", 3, 13), 14: ("pyramid", 3, 14),
}  # fmt: skip
_AGAIN = "Copy or export the file again."


@dataclass(frozen=True, eq=False)
class Cells:
    code: int
    numbers: Ints
    nodes: Ints
    places: Ints
    tags: Ints  # version 2: the physical group of each; version 4: the entity


def _node_count(source: Source, code: int, place: int) -> int:
    if code not in KINDS:
        raise source.error(place, f"Gmsh's element type {code} cannot be used. Mesh with order 1 or 2.")
    return KINDS[code][2]


def nodes_2(stream: Stream) -> Iterator[tuple[Ints, Floats, Ints]]:
    """Numbers, coordinates and places."""
    count = stream.count_line()
    if isinstance(stream, TextStream):
        words = stream.take(4 * count)[np.arange(4 * count).reshape(-1, 4)]
        yield words[:, 0].integers(), words[:, 1:].reals(), words.starts[:, 0]
    else:
        start, records = stream.place, stream.take(count, np.dtype([("number", "i4"), ("point", "f8", 3)]))
        yield records["number"].astype(np.int64), records["point"].astype(float), start + 28 * np.arange(count)


def nodes_4(stream: Stream) -> Iterator[tuple[Ints, Floats, Ints]]:
    start, (blocks, total, _, _) = stream.place, stream.sizes(4).tolist()
    for _ in range(blocks):
        (dimension, _, parametric), count = stream.ints(3).tolist(), int(stream.sizes(1)[0])
        numbers, places = stream.records(count, 1)
        width = 3 + (dimension % 4 if parametric else 0)
        yield numbers[:, 0], stream.reals(count * width).reshape(count, width)[:, :3], places
        total -= count
    if total:
        raise stream.source.error(start, f"the section does not hold as many nodes as it announces. {_AGAIN}")


def elements_4(stream: Stream) -> Iterator[Cells]:
    start, (blocks, total, _, _) = stream.place, stream.sizes(4).tolist()
    for _ in range(blocks):
        place, (_, entity, code), count = stream.place, stream.ints(3).tolist(), int(stream.sizes(1)[0])
        records, places = stream.records(count, 1 + _node_count(stream.source, code, place))
        yield Cells(code, records[:, 0], records[:, 1:], places, np.full(count, entity))
        total -= count
    if total:
        raise stream.source.error(start, f"the section does not hold as many elements as it announces. {_AGAIN}")


def elements_2(stream: Stream) -> Iterator[Cells]:
    count = stream.count_line()
    values, table = _text_records(stream, count) if isinstance(stream, TextStream) else _binary_records(stream, count)
    for code in dict.fromkeys(table[:, 0].tolist()):
        _, numbers, tag_counts, at, places = table[table[:, 0] == code].T
        nodes = values[(at + tag_counts)[:, None] + np.arange(KINDS[code][2])]
        yield Cells(code, numbers, nodes, places, np.where(tag_counts > 0, values[at], 0))


def _text_records(stream: TextStream, count: int) -> tuple[Ints, Ints]:
    """All values; and for each element its type, number, count of tags, index of its first tag, and place."""
    source, start = stream.source, stream.place
    rows = spaced_rows(source, start, stream.end)
    if len(rows) != count:
        raise source.error(start, f"the section announces {count:,} elements and holds {len(rows):,}. {_AGAIN}")
    values, (numbers, codes, tags) = stream.ints(len(rows.fields)), rows.table(0, 3).integers().T
    kinds, firsts, which = np.unique(codes, return_index=True, return_inverse=True)
    sizes = [_node_count(source, code, place) for code, place in zip(kinds.tolist(), rows.places[firsts], strict=True)]
    wrong = (tags < 0) | (rows.counts != 3 + tags + np.array(sizes)[which])
    rows.refuse(wrong, f"this element has too few or too many nodes for its type. {_AGAIN}")
    return values, np.column_stack([codes, numbers, tags, rows.firsts + 3, rows.places])


def _binary_records(stream: BinaryStream, count: int) -> tuple[Ints, Ints]:
    """As `_text_records`. A header gives a type, a count of elements and their count of tags."""
    header, start, at, groups = struct.Struct(f"{stream.byte_order}3i"), stream.place, 0, []
    while count > 0:
        place = start + 4 * at
        code, size, tags = header.unpack_from(stream.data, place) if place + 12 <= len(stream.data) else (1, 0, 0)
        if not 0 < size <= count or tags < 0:
            raise stream.source.error(place, f"the elements are damaged or cut off here. {_AGAIN}")
        width = 1 + tags + _node_count(stream.source, code, place)
        groups.append((code, size, tags, at + 3, width))
        at, count = at + 3 + size * width, count - size
    values, table = stream.ints(at), np.array(groups, dtype=np.int64).reshape(-1, 5)
    codes, _, tag_counts, firsts, widths = np.repeat(table, table[:, 1], axis=0).T
    firsts = firsts + positions(table[:, 1]) * widths
    return values, np.column_stack([codes, values[firsts], tag_counts, firsts + 1, start + 4 * firsts])


def entities_4(stream: Stream) -> dict[tuple[int, int], list[int]]:
    """The physical groups of each entity, by its dimension and tag."""
    groups = {}
    for dimension, count in enumerate(stream.sizes(4).tolist()):
        for _ in range(count):
            tag = int(stream.ints(1)[0])
            stream.skip_reals(6 if dimension else 3)
            groups[dimension, tag] = np.abs(stream.ints(int(stream.sizes(1)[0]))).tolist()
            if dimension:
                stream.ints(int(stream.sizes(1)[0]))
    return groups
