"""The per-sample procedure of Roth 2026, section 3.3, as the reference for our precomputed modes.

New edges where the faces meet; as-rigid-as-possible relaxation in each deviated face's (u, v); then an
elastic solve of the volume, in which the nodes of the other faces may only slide. Faces must not be tangent.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from qifvar_gui.fem.elasticity import Body, Material
from qifvar_gui.fem.factor import Factor
from qifvar_gui.geometry.surfaces import Cylinder
from qifvar_gui.tolerancing.patches import IDEAL

_ARAP_STEPS = 5
_STIFF = 1e5  # of the springs that prescribe a move, relative to the material


def _misses(plan, deviation, face, nominal, points):
    """How far points lie above a deviated face, and its normals."""
    patch, normals = plan.patch_of[face.id], face.normal_near(nominal)
    values = deviation.of(patch)
    form = patch.influence(nominal, normals)[:, IDEAL:] @ values[0, IDEAL:]
    return patch.heights_above(face, values, points[None])[0] - form, normals


def _onto_faces(mapping, plan, deviation, points, chosen):
    """Move the chosen nodes the least way onto all of their faces."""
    for _ in range(4):
        matrices, pulls = np.zeros((len(points), 3, 3)), np.zeros_like(points)
        for number, (nodes, _) in mapping.parameters.items():
            nodes = nodes[chosen[nodes]]
            misses, normals = _misses(
                plan, deviation, mapping.part.faces[number], mapping.mesh.points[nodes], points[nodes]
            )
            matrices[nodes] += normals[:, :, None] * normals[:, None]
            pulls[nodes] += misses[:, None] * normals
        points[chosen] -= (np.linalg.pinv(matrices[chosen], rcond=1e-3) @ pulls[chosen, :, None])[..., 0]


def _relax(mapping, number, points, on_edge):
    """Local regularisation (Sorkine and Alexa's iteration), with (u, v) as complex numbers in mm."""
    surface, (nodes, uv) = mapping.part.faces[number].surface, mapping.parameters[number]
    radius = surface.radius if isinstance(surface, Cylinder) else None

    def difference(to, start):
        du, dv = (to - start).T
        return (radius * np.angle(np.exp(1j * du)) if radius else du) + 1j * dv

    table = mapping.skin.nodes[mapping.faces == number]
    ring = table[:, [0, 4, 1, 5, 2, 6]] if table[0, 4] >= 0 else table[:, :3]
    a, b = (np.searchsorted(nodes, own.ravel()) for own in (ring, np.roll(ring, 1, axis=1)))
    links = sparse.csr_array((np.repeat([1.0, -1.0], len(a)), (np.tile(np.arange(len(a)), 2), np.r_[a, b])))
    free, sides = ~on_edge[nodes], difference(uv[a], uv[b])
    moves, laplacian = difference(surface.parameters(points[nodes]), uv) * ~free, (links.T @ links).tocsr()
    if free.any():
        factor = splu(laplacian[free][:, free].astype(complex).tocsc())
        turns = np.ones(len(nodes), dtype=complex)
        for _ in range(_ARAP_STEPS):
            wanted = links.T @ (((turns[a] + turns[b]) / 2 - 1) * sides) - laplacian @ (moves * ~free)
            moves[free] = factor.solve(wanted[free])
            turns = np.exp(1j * np.angle(abs(links).T @ ((sides + links @ moves) * sides.conj())))
        points[nodes[free]] = surface.at(uv + np.column_stack([moves.real / (radius or 1), moves.imag]))[free]


def morph_by_the_paper(mapping, plan, deviation):
    """The nodes (n, 3) of one sample."""
    mesh, points = mapping.mesh, mapping.mesh.points.copy()
    deviated = [number for patch in plan.patches for number in patch.ids]
    on_edge = (
        np.bincount(np.concatenate([nodes for nodes, _ in mapping.parameters.values()]), minlength=len(points)) > 1
    )
    sampled = np.isin(np.arange(len(points)), mapping.nodes_of(deviated))
    _onto_faces(mapping, plan, deviation, points, sampled & on_edge)
    for number in deviated:
        _relax(mapping, number, points, on_edge)
    _onto_faces(mapping, plan, deviation, points, sampled & ~on_edge)

    springs = np.where(sampled[:, None, None], np.eye(3), 0.0)
    for number in mapping.parameters.keys() - set(deviated):
        nodes = mapping.parameters[number][0]
        normals = mapping.part.faces[number].normal_near(mesh.points[nodes]) * ~sampled[nodes, None]
        springs[nodes] += normals[:, :, None] * normals[:, None]
    stiffness = Body(mesh, mesh.points, Material(1.0, 0.3)).stiffness()
    blocks = _STIFF * stiffness.diagonal().mean() * springs
    supports = sparse.bsr_array((blocks, np.arange(len(points)), np.arange(len(points) + 1))).tocsr()
    factor = Factor((stiffness + supports).tocsr())
    moves = factor.solve(supports @ (points - mesh.points).ravel()).reshape(-1, 3)
    factor.close()
    return mesh.points + moves
