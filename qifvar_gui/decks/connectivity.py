"""Bringing the node lists of a file's elements into our types and order."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import permutations

import numpy as np

from qifvar_gui.geometry.arrays import Bools, Floats, Ints, length
from qifvar_gui.mesh.elements import TYPES, ElementType
from qifvar_gui.mesh.mesh import Block

_STRAY = 0.45  # of the chord; an arc of a third of a circle has 0.29, and a neighbouring edge's middle 0.5

QUADRATIC = {kind.family: kind for kind in TYPES.values() if kind.quadratic}


def node_order(name: str, edges: str) -> list[int]:
    """The columns to take from a format whose mid-side nodes follow `edges`, such as '01 12 20'."""
    kind, theirs = TYPES[name], [set(map(int, edge)) for edge in edges.split()]
    return [*range(kind.corners), *(kind.corners + theirs.index(set(edge)) for edge in kind.edges)]


GMSH_PYRAMID = node_order("pyramid13", "01 03 04 12 14 23 24 34")


def strays(kind: ElementType, nodes: Ints, points: Floats) -> Bools:
    """The elements with a mid-side node that is hardly on its edge, as a wrong node order would put it."""
    found = np.zeros(len(nodes), dtype=bool)
    for column, (a, b) in enumerate(kind.edges if kind.quadratic else (), kind.corners):
        start, end = points[nodes[:, a]], points[nodes[:, b]]
        found |= length(points[nodes[:, column]] - (start + end) / 2) > _STRAY * length(end - start)
    return found


def true_shapes(family: str, nodes: Ints) -> Iterator[tuple[ElementType | None, Ints, Ints]]:
    """Sorts elements by the shape that is left once repeated corners are one.

    `nodes` holds the corners and then any mid-side nodes, with −1 for those left out. Yields a type, the
    rows that have it and their nodes. The type is None for rows that collapse into no known shape.
    """
    kind = TYPES[family]
    corners = nodes[:, : kind.corners]
    patterns = (corners[:, :, None] == corners[:, None, :]).argmax(axis=2)
    _, examples, groups = np.unique(patterns @ 8 ** np.arange(kind.corners), return_index=True, return_inverse=True)
    for group in np.argsort(examples):
        rows, pattern = np.flatnonzero(groups == group), tuple(patterns[examples[group]].tolist())
        shape, order = _collapsed(kind, pattern)
        own = nodes[rows]
        if shape is None:
            yield None, rows, own
            continue
        midsides = np.full((len(rows), len(shape.edges)), -1)
        for column, (a, b) in enumerate(kind.edges[: nodes.shape[1] - kind.corners], kind.corners):
            if pattern[a] != pattern[b]:
                edge = shape.midside(order.index(pattern[a]), order.index(pattern[b])) - shape.corners
                midsides[:, edge] = np.where(midsides[:, edge] < 0, own[:, column], midsides[:, edge])
        curved = (midsides >= 0).any(axis=1)
        if not curved.all():
            yield shape, rows[~curved], own[~curved][:, order]
        if curved.any():
            yield QUADRATIC[shape.family], rows[curved], np.hstack([own[:, order], midsides])[curved]


@cache
def _collapsed(kind: ElementType, pattern: tuple[int, ...]) -> tuple[ElementType | None, tuple[int, ...]]:
    """The type with the same faces, and which corners make it. `pattern` gives each corner's first equal."""
    distinct, faces = sorted(set(pattern)), _loops([pattern[corner] for corner in face] for face in kind.faces)
    for shape in TYPES.values():
        if not shape.quadratic and shape.corners == len(distinct) and shape.is_solid == kind.is_solid:
            for order in permutations(distinct):
                edges = {frozenset((order[a], order[b])) for a, b in shape.edges}
                if _loops([order[corner] for corner in face] for face in shape.faces) == faces and all(
                    pattern[a] == pattern[b] or {pattern[a], pattern[b]} in edges for a, b in kind.edges
                ):
                    return shape, order
    return None, ()


def _loops(faces: Iterable[list[int]]) -> set[tuple[int, ...]]:
    """The faces that keep an area, each starting at its lowest corner."""
    loops = ([corner for i, corner in enumerate(face) if corner != face[i - 1]] for face in faces)
    return {min((*loop[i:], *loop[:i]) for i in range(len(loop))) for loop in loops if len(loop) > 2}


def fill_midsides(points: Floats, blocks: list[Block]) -> Floats:
    """Replaces each −1 in the blocks by a new node halfway along its edge, and returns those nodes."""
    gaps = [np.nonzero(block.nodes < 0) for block in blocks]
    ends = [np.zeros((0, 2), dtype=np.int64)]
    for block, (rows, columns) in zip(blocks, gaps, strict=True):
        ends.append(block.nodes[rows[:, None], np.array(block.kind.edges)[columns - block.kind.corners]])
    edges, new = np.unique(np.sort(np.vstack(ends), axis=1), axis=0, return_inverse=True)
    shares = np.split(new.ravel(), np.cumsum([len(rows) for rows, _ in gaps]))
    for block, gap, share in zip(blocks, gaps, shares, strict=False):
        block.nodes[gap] = len(points) + share
    return points[edges].mean(axis=1)
