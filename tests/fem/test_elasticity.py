import os

import numpy as np
import pytest
from helpers.blocks import SOLIDS, block
from scipy import sparse

from qifvar_gui.errors import SolveError
from qifvar_gui.fem.elasticity import Body, Material
from qifvar_gui.fem.factor import Factor
from qifvar_gui.fem.flexibility import Flexibility
from qifvar_gui.fem.holds import Holds
from qifvar_gui.fem.stresses import Stresses
from qifvar_gui.mesh.shapes import shapes_of
from qifvar_gui.mesh.skin import skin_of

STEEL = Material(210_000, 0.3)
BOTH_LIBRARIES = pytest.mark.parametrize("pardiso", [True, False], ids=["pardiso", "scipy"])


def nodal_stresses(body, displacements):
    """(nodes, 3, 3): extrapolated to each element's nodes, and averaged over the elements there."""
    total, count = np.zeros((len(displacements), 9)), np.zeros(len(displacements))
    for own in body.blocks:
        stresses = own.stresses(displacements, body.material)
        at_nodes = (shapes_of(own.kind).extrapolation @ stresses.reshape(*own.volumes.shape, 9)).reshape(-1, 9)
        rows = own.nodes.ravel()
        total += np.column_stack([np.bincount(rows, column, len(displacements)) for column in at_nodes.T])
        count += np.bincount(rows, minlength=len(displacements))
    return (total / np.maximum(count, 1)[:, None]).reshape(-1, 3, 3)


def distorted(kind, seed):
    """A unit cube whose inner corner nodes are out of line."""
    mesh = block(kind, (3, 3, 3))
    points = mesh.points.copy()
    inner = ((points > 0) & (points < 1)).all(axis=1)
    points[inner] += np.random.default_rng(seed).uniform(-0.04, 0.04, (inner.sum(), 3))
    middle, a, b = mesh.midside_ends().T
    points[middle] = (points[a] + points[b]) / 2
    return mesh.with_points(points), inner


def solved(mesh, held, forces, pardiso=True):
    """The displacements and the body. `held` is (nodes, 3)."""
    nodes, ways = np.nonzero(held)
    body, holds = Body(mesh, mesh.points, STEEL), Holds.of(mesh, nodes, np.eye(3)[ways], np.zeros(len(nodes)))
    return Flexibility(body.stiffness(), holds, pardiso=pardiso).elastic(forces.reshape(-1, 1)).reshape(-1, 3), body


def traction(mesh, axis, place, vector):
    skin = skin_of(mesh)
    facets = np.isclose(mesh.points[skin.corners][..., axis], place).all(axis=1)
    return np.outer(skin.nodal_areas(mesh.points, facets), vector)


@pytest.mark.parametrize("kind", SOLIDS)
def test_patch_with_any_constant_strain(kind):
    mesh, inner = distorted(kind, 1)
    gradient = np.random.default_rng(2).normal(size=(3, 3)) * 1e-3
    exact, body, free = mesh.points @ gradient.T, Body(mesh, mesh.points, STEEL), np.repeat(inner, 3)
    stiffness = body.stiffness()
    found = Factor(stiffness[free][:, free]).solve(-stiffness[free][:, ~free] @ exact.ravel()[~free])
    assert found == pytest.approx(exact.ravel()[free], abs=1e-12)
    strain = (gradient + gradient.T) / 2
    stress = 210_000 / 1.3 * (strain + 0.3 / 0.4 * np.trace(strain) * np.eye(3))
    assert np.abs(nodal_stresses(body, exact) - stress).max() < 1e-7
    assert body.forces(exact).ravel() == pytest.approx(stiffness @ exact.ravel(), abs=1e-9)


@BOTH_LIBRARIES
@pytest.mark.parametrize("kind", SOLIDS)
def test_patch_under_uniform_traction(kind, pardiso):
    mesh, _ = distorted(kind, 3)
    moves, body = solved(mesh, mesh.points == 0, traction(mesh, 0, 1, [100, 0, 0]), pardiso)
    assert moves == pytest.approx(mesh.points * [1, -0.3, -0.3] * 100 / 210_000, abs=1e-12)
    assert np.hstack(Stresses(body, len(moves)).von_mises(moves.reshape(-1, 1))) == pytest.approx(100)


@pytest.mark.parametrize(("kind", "counts"), [("tetra10", (10, 14, 6)), ("hexahedron20", (12, 14, 10))])
def test_nafems_le10(kind, counts):
    def ring(unit):
        out, angle = unit[:, 0] ** 1.6, np.pi / 2 * unit[:, 1] ** 1.5
        x, y = (2000 + 1250 * out) * np.cos(angle), (1000 + 1750 * out) * np.sin(angle)
        return np.column_stack([x, y, 600 * unit[:, 2] - 300])

    mesh = block(kind, counts, ring)
    middle, a, b = mesh.midside_ends().T
    unit = block(kind, counts).points
    # Mid-side nodes belong halfway along their edges, however the corners are graded.
    graded = np.column_stack([unit[:, 0] ** 1.6, unit[:, 1] ** 1.5, unit[:, 2]])
    graded[middle] = (graded[a] + graded[b]) / 2
    mesh = mesh.with_points(ring(graded ** [1 / 1.6, 1 / 1.5, 1]))
    outer = unit[:, 0] == 1
    held = np.column_stack([outer | (unit[:, 1] == 1), outer | (unit[:, 1] == 0), outer & (unit[:, 2] == 0.5)])
    moves, body = solved(mesh, held, traction(mesh, 2, 300, [0, 0, -1]))
    point_d = np.flatnonzero((unit == [0, 0, 1]).all(axis=1))[0]
    stress = nodal_stresses(body, moves)[point_d, 1, 1]
    print(f"LE10 with {kind}, {len(mesh.points)} nodes: {stress:.3f} MPa")
    assert stress == pytest.approx(-5.38, rel=0.02)


def test_von_mises_of_shear_under_any_pressure():
    mesh = block("tetra10", (1, 1, 1))
    moves = 1e-3 * mesh.points @ [[7, 0, 0], [1, 7, 0], [0, 0, 7]]
    found = Stresses(Body(mesh, mesh.points, STEEL), len(moves)).von_mises(moves.reshape(-1, 1))
    assert np.hstack(found) == pytest.approx(3**0.5 * 210 / 2.6)


def test_a_part_that_can_still_move_is_refused():
    mesh = block("tetra10", (2, 2, 2))
    with pytest.raises(SolveError, match="can still move in 3 of 6 ways"):
        solved(mesh, (mesh.points == 0) & [True, False, False], traction(mesh, 0, 1, [1, 0, 0]))


@BOTH_LIBRARIES
def test_an_unsupported_spring_chain_is_refused(pardiso):
    stretch = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(49, 50))
    chain = stretch.T @ sparse.diags_array(np.random.default_rng(0).uniform(1, 2, 49)) @ stretch
    with pytest.raises(SolveError):
        Factor(chain, pardiso).solve(np.ones(50))


@pytest.mark.skipif(os.environ.get("QIFVAR_SPARSE") == "scipy", reason="PARDISO is switched off")
def test_a_wrong_answer_from_pardiso_is_caught_and_scipy_takes_over(monkeypatch):
    pypardiso = pytest.importorskip("pypardiso")
    factor = Factor(sparse.diags_array([1.0, 2, 4]))
    assert factor.library == "PARDISO"
    monkeypatch.setattr(pypardiso.PyPardisoSolver, "solve", lambda self, matrix, loads: 1e13 * loads)
    assert factor.solve(np.ones(3)) == pytest.approx([1, 0.5, 0.25])
    assert factor.library == "SciPy"
