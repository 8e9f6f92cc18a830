"""How the faces of a part meet."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qifvar_gui.geometry.arrays import dot
from qifvar_gui.product.part import Part

TANGENT = np.cos(np.radians(8))  # faces that meet flatter than this have no stable line of intersection


@dataclass(frozen=True)
class Joint:
    faces: tuple[int, int]
    cosine: float  # between the outward normals, as is typical along the edge
    one_surface: bool  # as with the two halves of a hole

    @property
    def tangent(self) -> bool:
        return self.cosine > TANGENT

    def other(self, face: int) -> int:
        return self.faces[self.faces[0] == face]


def same_surface(part: Part, a: int, b: int) -> bool:
    first, second = part.faces[a], part.faces[b]
    return first.surface.coincides(second.surface, 1e-6 * part.diagonal) and first.faces_like(second)


@lru_cache(maxsize=32)
def joints(part: Part) -> dict[int, Joint]:
    """By edge id. A seam, which has one face on both sides, is no joint."""
    result = {}
    for number, faces in part.faces_of_edge.items():
        if len(faces) == 2:
            curve = part.edges[number].curve
            points = curve.at(curve.span[0] + np.ptp(curve.span) * np.array([0.1, 0.5, 0.9]))
            a, b = faces
            cosine = float(np.median(dot(part.faces[a].normal_near(points), part.faces[b].normal_near(points))))
            result[number] = Joint((a, b), cosine, cosine > TANGENT and same_surface(part, a, b))
    return result
