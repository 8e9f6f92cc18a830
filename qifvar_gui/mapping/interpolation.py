"""The shape functions of a mesh's facets at any points of a face."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from qifvar_gui.geometry.arrays import Bools, Floats, dot, length
from qifvar_gui.mesh.elements import ElementType
from qifvar_gui.mesh.shapes import values_at
from qifvar_gui.mesh.skin import Skin

_CANDIDATES = (1, 4, 24)  # facets tried for a point, for as long as it lies on none
_FARTHEST = 0.25  # beyond a facet's border, in its own coordinates; a curved edge cuts off less


def _inside(kind: ElementType, local: Floats, by: float) -> Floats:
    if kind.corners == 4:
        return np.clip(local, -1 - 2 * by, 1 + 2 * by)
    local = np.maximum(local, -by)
    return local - np.maximum(local.sum(axis=1, keepdims=True) - 1 - by, 0) / 2


def _project(kind: ElementType, corners: Floats, points: Floats) -> tuple[Floats, Floats, Floats]:
    """For facets (n, nodes, 3): the shapes' values, how far outside each point lies in mm, and its distance."""
    local = np.full((len(points), 2), 0.0 if kind.corners == 4 else 1 / 3)
    for _ in range(4):
        here, along_a, along_b = (
            np.einsum("nk,nkx->nx", values_at(kind, local + d), corners) for d in 1e-6 * np.eye(3, 2, -1)
        )
        a, b, miss = (along_a - here) * 1e6, (along_b - here) * 1e6, points - here
        aa, ab, bb, am, bm = dot(a, a), dot(a, b), dot(b, b), dot(a, miss), dot(b, miss)
        steps = np.column_stack([bb * am - ab * bm, aa * bm - ab * am]) / np.maximum(aa * bb - ab * ab, 1e-300)[:, None]
        local = _inside(kind, local + steps, _FARTHEST)
    values, within = values_at(kind, local), values_at(kind, _inside(kind, local, 0))
    outside = length(np.einsum("nk,nkx->nx", values - within, corners))
    return values, outside, length(np.einsum("nk,nkx->nx", within, corners) - points)


def interpolation(skin: Skin, nodes: Floats, facets: Bools, points: Floats) -> sparse.csr_array:
    """(points, nodes). `nodes` are the mesh's coordinates."""
    values = np.zeros((len(points), 8))
    columns = np.zeros((len(points), 8), dtype=int)
    best = np.full(len(points), np.inf)
    for kind, rows in skin.groups():
        table = skin.nodes[rows[facets[rows]]][:, np.r_[: kind.corners, 4 : 4 + kind.node_count - kind.corners]]
        tree, pending, tried = KDTree(nodes[table].mean(axis=1)), np.arange(len(points)), 0
        for count in (min(own, len(table)) for own in _CANDIDATES):
            if count <= tried or not len(pending):
                break
            near = tree.query(points[pending], list(range(tried + 1, count + 1)))[1]
            found, outside, distances = _project(
                kind, nodes[table[near.ravel()]], np.repeat(points[pending], near.shape[1], 0)
            )
            chosen = np.arange(len(near)) * near.shape[1] + (distances + outside).reshape(near.shape).argmin(axis=1)
            better = (distances + outside)[chosen] < best[pending]
            own, picks = pending[better], chosen[better]
            best[own], values[own] = (distances + outside)[picks], 0
            values[own, : table.shape[1]], columns[own, : table.shape[1]] = found[picks], table[near.ravel()[picks]]
            pending, tried = pending[~better | (outside[chosen] > 1e-6)], count
    matrix = sparse.csr_array(
        (values.ravel(), columns.ravel(), np.arange(0, values.size + 1, 8)), (len(points), len(nodes))
    )
    matrix.eliminate_zeros()
    return matrix
