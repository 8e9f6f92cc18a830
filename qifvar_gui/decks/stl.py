"""STL triangles, as text or binary."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from qifvar_gui.decks.fields import Fields
from qifvar_gui.decks.source import Source
from qifvar_gui.errors import InputError, counted
from qifvar_gui.files import decode, read_bytes
from qifvar_gui.geometry.arrays import Floats, Ints
from qifvar_gui.mesh.elements import TYPES
from qifvar_gui.mesh.mesh import Block, Mesh

_HEADER = 84  # bytes, of which the last four count the facets
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def read_stl(path: Path) -> Mesh:
    data = read_bytes(path)
    count = int.from_bytes(data[80:_HEADER], "little")
    # The size decides, since many binary files also start with "solid".
    if count and 0 <= len(data) - _HEADER - count * _FACET.itemsize < _FACET.itemsize:
        corners = np.frombuffer(data, _FACET, count, _HEADER)["corners"]
        if not (finite := np.isfinite(corners).all(axis=(1, 2))).all():
            raise InputError(f"{path}, facet {finite.argmin() + 1}: it has no finite place. Export the file again.")
        return _merged(corners.astype(float), {})
    text, note = decode(data)
    if "\0" in text or not re.match(r"\s*(solid|facet)", text, re.IGNORECASE):
        raise InputError(
            f"{path}: this is no STL text, and as a binary STL its size does not fit the {counted(count, 'facet')} "
            "that it announces. It may be cut off; copy or export it again."
        )
    source = Source.of_text(path, text, note)
    mesh = _merged(*_text_facets(source))
    return replace(mesh, notes=(*source.notes, *mesh.notes))


def _text_facets(source: Source) -> tuple[Floats, dict[str, Ints]]:
    """(facets, 3, 3), and the facets of each named solid."""
    frame = r"^[ \t]*(end[ \t]*)?solid(.*)"
    marks = list(re.finditer(frame, source.text, re.IGNORECASE | re.MULTILINE))
    if not marks or not marks[-1][1] or re.search("(?i)facet|vertex", source.text[marks[-1].end() :]):
        raise source.error(len(source.text) - 1, "the file is cut off before 'endsolid'. Copy or export it again.")
    source.blank(frame)
    words = Fields.spaced(source, 0, len(source.text))
    labels = words.labels()
    facets = np.flatnonzero(labels == b"FACET")
    loops = np.flatnonzero(labels == b"LOOP")
    # After "loop": three times "vertex x y z", then "endloop".
    found = labels.take(loops[:, None] + np.array([1, 5, 9, 13]), mode="clip")
    whole = (found == [b"VERTEX", b"VERTEX", b"VERTEX", b"ENDLOOP"]).all(axis=1)
    strays = np.setdiff1d(np.flatnonzero(labels == b"VERTEX"), loops[whole, None] + [1, 5, 9])
    bare = facets[np.diff(np.searchsorted(loops, facets), append=len(loops)) == 0]
    if len(faults := np.r_[loops[~whole], strays, bare]):
        raise source.error(words.starts[faults.min()], "a facet needs three vertices of three numbers. Export again.")
    corners = words[loops[:, None, None] + np.array([[2, 3, 4], [6, 7, 8], [10, 11, 12]])].reals()
    bounds = np.searchsorted(words.starts[loops], [*(mark.start() for mark in marks), len(source.text)])
    sets: dict[str, list[Ints]] = {}
    for mark, first, last in zip(marks, bounds, bounds[1:], strict=False):
        if not mark[1] and mark[2].strip() and last > first:
            sets.setdefault(mark[2].strip(), []).append(np.arange(first, last))
    return corners, {name: np.concatenate(parts) for name, parts in sets.items()}


def _merged(corners: Floats, sets: dict[str, Ints]) -> Mesh:
    """Equal vertices become one node, numbered in the order of their first use."""
    vertices = corners.reshape(-1, 3) + 0.0  # turns −0 into 0, since bytes are compared
    _, firsts, inverse = np.unique(vertices.view("V24").ravel(), return_index=True, return_inverse=True)
    nodes = np.argsort(np.argsort(firsts))[inverse].reshape(-1, 3)
    kept = (nodes != np.roll(nodes, 1, axis=1)).all(axis=1)
    indices, flat = np.cumsum(kept) - 1, int((~kept).sum())
    return Mesh(
        vertices[np.sort(firsts)],
        (Block(TYPES["triangle"], nodes[kept], np.flatnonzero(kept) + 1),) if kept.any() else (),
        np.arange(1, len(firsts) + 1),
        element_sets={name: indices[rows[kept[rows]]] for name, rows in sets.items()},
        other_elements=flat,
        notes=(f"Not used, having two equal corners: {counted(flat, 'triangle')}.",) if flat else (),
    )
