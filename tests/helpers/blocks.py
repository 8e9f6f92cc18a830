"""Structured meshes of every solid element type, made without the mesher."""

from itertools import permutations

import numpy as np

from qifvar_gui.mesh.elements import TYPES
from qifvar_gui.mesh.mesh import Mesh

SOLIDS = [name for name, kind in TYPES.items() if kind.is_solid]
_CUBE = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)], float)


def _pieces(family):
    if family == "hexahedron":
        return [_CUBE]
    if family == "wedge":
        return [_CUBE[[0, 1, 2, 4, 5, 6]], _CUBE[[0, 2, 3, 4, 6, 7]]]
    if family == "pyramid":
        return [np.vstack([_CUBE[list(face[::-1])], [0.5] * 3]) for face in TYPES["hexahedron"].faces]
    paths = [np.vstack([np.zeros(3), np.cumsum(np.eye(3)[list(order)], axis=0)]) for order in permutations(range(3))]
    return [path if np.linalg.det(path[1:]) > 0 else path[[0, 2, 1, 3]] for path in paths]


def block(name, counts, shape=lambda unit: unit):
    """`shape` takes the unit cube's points (n, 3) to their places."""
    kind = TYPES[name]
    pieces = np.array(_pieces(kind.family))
    if kind.quadratic:
        pieces = np.concatenate([pieces, pieces[:, np.array(kind.edges)].mean(axis=2)], axis=1)
    places = np.array(list(np.ndindex(*counts)))[:, None, None] + pieces
    points, nodes = np.unique(np.round(4 * places).reshape(-1, 3), axis=0, return_inverse=True)
    return Mesh.numbered(shape(points / 4 / np.array(counts)), [(kind, nodes.reshape(-1, kind.node_count))])
