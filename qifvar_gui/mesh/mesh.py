"""A finite element mesh."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from qifvar_gui.geometry.arrays import Bools, Floats, Ints
from qifvar_gui.mesh.elements import ElementType


@dataclass(frozen=True, eq=False)
class Block:
    """Elements of one type."""

    kind: ElementType
    nodes: Ints  # (elements, nodes): rows of the mesh's points
    numbers: Ints  # (elements,), as in the file

    @property
    def corners(self) -> Ints:
        return self.nodes[:, : self.kind.corners]


@dataclass(frozen=True, eq=False)
class Mesh:
    """Elements are counted through the blocks in order; element sets hold such indices."""

    points: Floats  # (nodes, 3), in the file's order
    blocks: tuple[Block, ...]
    node_numbers: Ints  # (nodes,), as in the file
    node_sets: dict[str, Ints] = field(default_factory=dict)  # rows of the points
    element_sets: dict[str, Ints] = field(default_factory=dict)
    other_elements: int = 0  # beams, contact and the like, which are counted and not used
    added_nodes: int = 0  # the last so many points are mid-side nodes that the file left out
    notes: tuple[str, ...] = ()  # what was assumed, mended or skipped

    @classmethod
    def numbered(cls, points: Floats, cells: list[tuple[ElementType, Ints]]) -> "Mesh":
        """With nodes and elements numbered from one."""
        starts = np.cumsum([1, *(len(nodes) for _, nodes in cells)])
        blocks = (
            Block(kind, np.asarray(nodes, dtype=np.int64), start + np.arange(len(nodes)))
            for (kind, nodes), start in zip(cells, starts, strict=False)
        )
        return cls(np.asarray(points, dtype=float), tuple(blocks), np.arange(1, len(points) + 1))

    @property
    def solids(self) -> tuple[Block, ...]:
        return tuple(block for block in self.blocks if block.kind.is_solid)

    @property
    def solid_count(self) -> int:
        return sum(len(block.nodes) for block in self.solids)

    @property
    def element_count(self) -> int:
        return sum(len(block.nodes) for block in self.blocks)

    @cached_property
    def body_of_node(self) -> Ints:
        """The connected piece that each node is in, counted from 0; −1 for a node of no element."""
        count = len(self.points)
        rows = np.concatenate([np.repeat(block.nodes[:, 0], block.kind.corners - 1) for block in self.blocks])
        columns = np.concatenate([block.corners[:, 1:].ravel() for block in self.blocks])
        labels = connected_components(
            coo_array((np.ones(len(rows), dtype=bool), (rows, columns)), (count, count)), False
        )[1]
        used = np.zeros(count, dtype=bool)
        used[rows], used[columns] = True, True
        bodies = np.full(count, -1)
        bodies[used] = np.unique(labels[used], return_inverse=True)[1]
        for block in self.blocks:
            bodies[block.nodes[:, block.kind.corners :]] = bodies[block.nodes[:, :1]]
        return bodies

    @cached_property
    def used_nodes(self) -> Ints:
        """Those of its elements."""
        return np.unique(np.concatenate([block.nodes.ravel() for block in self.blocks]))

    def nodes_of(self, elements: Ints) -> Ints:
        starts = np.cumsum([0, *(len(block.nodes) for block in self.blocks)])
        spans = zip(self.blocks, starts, starts[1:], strict=False)
        return np.unique(
            np.concatenate([b.nodes[elements[(elements >= s) & (elements < e)] - s].ravel() for b, s, e in spans])
        )

    def with_points(self, points: Floats) -> "Mesh":
        return replace(self, points=points)

    def only(self, elements: Bools) -> "Mesh":
        """Some of its elements, on all of its nodes."""
        masks = np.split(elements, np.cumsum([len(block.nodes) for block in self.blocks])[:-1])
        pairs = zip(self.blocks, masks, strict=True)
        blocks = tuple(Block(block.kind, block.nodes[own], block.numbers[own]) for block, own in pairs if own.any())
        index = np.cumsum(elements) - 1
        sets = {name: index[members[elements[members]]] for name, members in self.element_sets.items()}
        return replace(self, blocks=blocks, element_sets=sets)

    def with_notes(self, *notes: str) -> "Mesh":
        return replace(self, notes=(*self.notes, *notes))

    def midside_ends(self) -> Ints:
        """(n, 3): each mid-side node, and the two corners of its edge."""
        table = np.full((len(self.points), 2), -1)
        for block in self.blocks:
            if block.kind.quadratic:
                table[block.nodes[:, block.kind.corners :]] = block.nodes[:, np.array(block.kind.edges)]
        for block in self.blocks:
            table[block.corners] = -1
        midsides = np.flatnonzero(table[:, 0] >= 0)
        return np.column_stack([midsides, table[midsides]])
