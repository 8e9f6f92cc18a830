"""Whether points lie in a part's material."""

import numpy as np

from qifvar_gui.geometry.arrays import Bools, Floats, cross, dot, length
from qifvar_gui.product.part import Part


def outer_triangles(part: Part) -> tuple[Floats, Floats]:
    """Their corners (n, 3, 3), counter-clockwise seen from outside, and their normals."""
    faces = part.faces.values()
    corners = part.triangles
    normals = np.vstack([face.normal(face.tessellation.uv.mean(axis=1)) for face in faces])
    is_right = dot(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), normals) >= 0
    return np.where(is_right[:, None, None], corners, corners[:, ::-1]), normals


def in_material(part: Part, points: Floats) -> Bools:
    """By the solid angle of its faces (Van Oosterom and Strackee 1983). For a few points, clear of those faces."""
    corners, angles = outer_triangles(part)[0].swapaxes(0, 1), []
    for point in points:
        (a, b, c), (p, q, r) = corners - point, length(corners - point)
        angles.append(np.arctan2(dot(a, cross(b, c)), p * q * r + dot(a, b) * r + dot(b, c) * p + dot(c, a) * q).sum())
    return np.array(angles) > np.pi
