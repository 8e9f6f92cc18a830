"""The element types, by the names and in the node order of VTK: corners first, then one node per edge.

Corners are numbered so that a solid's base runs counter-clockwise seen from its top.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qifvar_gui.geometry.arrays import Ints


@dataclass(frozen=True, eq=False)
class ElementType:
    name: str
    family: str  # the name of its linear form
    corners: int
    edges: tuple[tuple[int, int], ...]  # in the order of the mid-side nodes
    faces: tuple[tuple[int, ...], ...]  # corners, counter-clockwise seen from outside
    mirror: tuple[int, ...]  # the corner order that turns it inside out
    quadratic: bool

    @property
    def is_solid(self) -> bool:
        return len(self.faces) > 1

    @property
    def node_count(self) -> int:
        return self.corners + self.quadratic * len(self.edges)

    def midside(self, a: int, b: int) -> int:
        return self.corners + next(i for i, edge in enumerate(self.edges) if set(edge) == {a, b})

    @cached_property
    def face_nodes(self) -> Ints:
        """(faces, 8): four corners, then the node after each corner; −1 where there is none."""
        table = np.full((len(self.faces), 8), -1)
        for row, face in zip(table, self.faces, strict=True):
            row[: len(face)] = face
            if self.quadratic:
                row[4 : 4 + len(face)] = [self.midside(a, b) for a, b in zip(face, (*face[1:], face[0]), strict=True)]
        return table

    @cached_property
    def mirrored_nodes(self) -> Ints:
        midsides = [self.midside(self.mirror[a], self.mirror[b]) for a, b in self.edges if self.quadratic]
        return np.array([*self.mirror, *midsides])


def _digits(words: str) -> tuple[tuple[int, ...], ...]:
    return tuple(tuple(map(int, word)) for word in words.split())


_FAMILIES = (
    ("triangle", "01 12 20", "012", "021"),
    ("quad", "01 12 23 30", "0123", "0321"),
    ("tetra", "01 12 20 03 13 23", "021 013 123 203", "0213"),
    ("pyramid", "01 12 23 30 04 14 24 34", "0321 014 124 234 304", "03214"),
    ("wedge", "01 12 20 34 45 53 03 14 25", "021 345 0143 1254 2035", "021354"),
    ("hexahedron", "01 12 23 30 45 56 67 74 04 15 26 37", "0321 4567 0154 1265 2376 3047", "03214765"),
)

TYPES: dict[str, ElementType] = {
    name: ElementType(
        name,
        family,
        len(mirror),
        tuple((a, b) for a, b in _digits(edges)),
        _digits(faces),
        _digits(mirror)[0],
        quadratic,
    )
    for family, edges, faces, mirror in _FAMILIES
    for name, quadratic in ((family, False), (f"{family}{len(mirror) + len(edges.split())}", True))
}
