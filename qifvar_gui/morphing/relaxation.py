"""The paper's global regularisation: how the corner nodes follow the surfaces (Roth 2026, 3.3).

It is an elastic problem in which nodes slide along their faces. Every element has the same weight,
whatever its volume, so that small and thin elements are carried along rather than crushed.
"""

import numpy as np
from scipy import sparse

from qifvar_gui.fem.elasticity import Elements, Material
from qifvar_gui.fem.factor import Factor
from qifvar_gui.geometry.arrays import Floats, Ints, length
from qifvar_gui.mesh.elements import TYPES
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.quality import corner_tetrahedra


class Relaxation:
    """`nodes`, `normals` and `corrections` are the constraints on corner nodes."""

    def __init__(self, mesh: Mesh, corners: Ints, nodes: Ints, normals: Floats, corrections: Floats) -> None:
        count = len(corners)
        index = np.full(len(mesh.points), -1)
        index[corners] = np.arange(count)
        rows = index[nodes]
        stiffness = _stiffness(mesh, corners, index)
        entries = (3 * rows[:, None] + np.arange(3)).ravel(), np.repeat(np.arange(len(rows)), 3)
        self._lift = sparse.csr_array((corrections.ravel(), entries), shape=(3 * count, len(rows)))
        self._sliding = _sliding(count, rows, normals)
        self._load = -(self._sliding.T @ (stiffness @ self._lift))
        reduced = self._sliding.T @ stiffness @ self._sliding
        # A trace of grounding, for motions that no face resists, such as the spin of a plain pin.
        reduced = reduced + 1e-9 * sparse.diags_array(reduced.diagonal() + 1e-9 * stiffness.diagonal().mean())
        self._factor = Factor(reduced) if reduced.shape[0] else None

    def displacements(self, heights: Floats) -> Floats:
        """(cases, corners × 3), for heights (constraints, cases) along the normals."""
        result = self._lift @ heights
        if self._factor is not None and heights.size:
            result += self._sliding @ self._factor.solve(self._load @ heights)
        return np.ascontiguousarray(result.T)


def _stiffness(mesh: Mesh, corners: Ints, index: Ints) -> sparse.csr_array:
    count, points = len(corners), mesh.points[corners]
    total = sparse.csr_array((3 * count, 3 * count))
    for block in mesh.blocks:
        own = index[block.corners]
        if block.kind.is_solid:
            table = corner_tetrahedra(block.kind)[: 1 if block.kind.family == "tetra" else None]
            elements = Elements(TYPES["tetra"], own[:, table].reshape(-1, 4), points)
            total += elements.stiffness(count, Material(1.0, 0.3), np.full_like(elements.volumes, 1 / len(table)))
        else:
            a, b = own[:, np.array(block.kind.edges)].reshape(-1, 2).T
            springs = sparse.coo_array((1 / length(points[a] - points[b]) ** 2, (a, b)), shape=(count, count))
            total += sparse.kron(sparse.csgraph.laplacian((springs + springs.T).tocsr()), np.eye(3), "csr")
    return total


def _sliding(count: int, rows: Ints, normals: Floats) -> sparse.csr_array:
    """Orthonormal columns for the directions in which each node is free."""
    held = np.zeros((count, 3, 3))
    np.add.at(held, rows, normals[:, :, None] * normals[:, None, :])
    vectors = np.linalg.eigh(held)[1]
    node, column = np.nonzero(np.arange(3) < 3 - np.bincount(rows, minlength=count)[:, None])
    entries = (3 * node[:, None] + np.arange(3)).ravel(), np.repeat(np.arange(len(node)), 3)
    return sparse.csr_array((vectors[node, :, column].ravel(), entries), shape=(3 * count, len(node)))
