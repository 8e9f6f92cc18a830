"""Turning inverted elements back, by sliding the nodes around them along their faces."""

import numpy as np

from qifvar_gui.geometry.arrays import Floats, Ints, cross, dot, length
from qifvar_gui.mesh.mesh import Block, Mesh
from qifvar_gui.mesh.quality import check_slopes, inverted
from qifvar_gui.morphing.constraints import Constraints

_MOST = 300  # inverted elements; more than these are no accident of the mesh
_WANTED = 0.25  # of the nominal Jacobian determinant


def repaired(mesh: Mesh, points: Floats, constraints: Constraints, pins_hold: bool) -> Floats | None:
    """Other positions for a few nodes. They keep their faces to first order only."""
    from scipy.optimize import minimize

    wrong = np.zeros(mesh.element_count, dtype=bool)
    wrong[inverted(mesh, points)] = True
    if wrong.sum() > _MOST:
        return None
    free = _nodes(_touching(mesh, _nodes(mesh.only(wrong).blocks)))
    blocks = _touching(mesh, free)
    sliding = np.tile(np.eye(3), (len(free), 1, 1))
    for node in np.intersect1d(free, constraints.nodes):
        rows = slice(*np.searchsorted(constraints.nodes, [node, node + 1]))
        normals = constraints.normals[rows] * (pins_hold | ~constraints.is_pin[rows, None])
        sliding[np.searchsorted(free, node)] -= np.linalg.pinv(normals) @ normals
    nominal = [_determinants(block, mesh.points)[0] for block in blocks]
    scale = 0.1 * float(np.median(np.concatenate([length(np.ptp(mesh.points[b.nodes], axis=1)) for b in blocks])))
    result = points.copy()

    def cost(steps: Floats) -> tuple[float, Floats]:
        result[free] = points[free] + scale * np.einsum("nij,nj->ni", sliding, steps.reshape(-1, 3))
        total, slopes = 1e-4 * float(steps @ steps), np.zeros_like(points)
        for block, before in zip(blocks, nominal, strict=True):
            determinants, cofactors = _determinants(block, result)
            lack = np.maximum(_WANTED - determinants / before, 0)
            total += float((lack**2).sum())
            pulls = np.einsum(
                "qdn,eqdx->enx", check_slopes(block.kind), (-2 * lack / before)[..., None, None] * cofactors
            )
            np.add.at(slopes, block.nodes, pulls)
        return total, scale * np.einsum("nij,ni->nj", sliding, slopes[free]).ravel() + 2e-4 * steps

    cost(minimize(cost, np.zeros(3 * len(free)), jac=True, method="L-BFGS-B", options={"maxiter": 150}).x)
    return result


def _nodes(blocks: tuple[Block, ...]) -> Ints:
    return np.unique(np.concatenate([block.nodes.ravel() for block in blocks]))


def _touching(mesh: Mesh, nodes: Ints) -> tuple[Block, ...]:
    marked = np.zeros(len(mesh.points), dtype=bool)
    marked[nodes] = True
    return mesh.only(np.concatenate([marked[block.nodes].any(axis=1) for block in mesh.blocks])).solids


def _determinants(block: Block, points: Floats) -> tuple[Floats, Floats]:
    jacobians = check_slopes(block.kind) @ points[block.nodes][:, None]
    cofactors = cross(jacobians[..., [1, 2, 0], :], jacobians[..., [2, 0, 1], :])
    return dot(jacobians[..., 0, :], cofactors[..., 0, :]), cofactors
