import numpy as np
import pytest
import pyvista as pv
from helpers.blocks import SOLIDS, block

from qifvar_gui.mesh.quality import inverted, jacobian_range, scaled_jacobians
from qifvar_gui.mesh.skin import skin_of


@pytest.mark.parametrize("kind", SOLIDS)
def test_the_skin_of_a_cube_faces_outwards(kind):
    mesh = block(kind, (2, 3, 2))
    skin = skin_of(mesh)
    assert np.linalg.norm(skin.area_vectors(mesh.points), axis=1).sum() == pytest.approx(6)
    assert (skin.area_vectors(mesh.points) * skin.centres(mesh.points)).sum() / 3 == pytest.approx(1)
    assert not len(inverted(mesh))
    assert len(inverted(mesh, mesh.points * [1, 1, -1])) == mesh.solid_count


def test_a_midside_node_beyond_the_quarter_point_inverts_its_element():
    mesh = block("tetra10", (1, 1, 1))
    middle, a, b = mesh.midside_ends()[0]
    for share, valid in ((0.27, True), (0.23, False)):
        points = mesh.points.copy()
        points[middle] = points[a] + share * (points[b] - points[a])
        assert (len(inverted(mesh, points)) == 0) == valid
        assert (jacobian_range(mesh.blocks[0].kind, mesh.blocks[0].nodes, points).min() > 0) == valid


@pytest.mark.parametrize(("kind", "cell"), [("tetra", pv.CellType.TETRA), ("hexahedron", pv.CellType.HEXAHEDRON)])
def test_scaled_jacobians_agree_with_vtk(kind, cell):
    mesh = block(kind, (3, 3, 3), lambda unit: unit + np.random.default_rng(0).uniform(-0.05, 0.05, unit.shape))
    theirs = pv.UnstructuredGrid({cell: mesh.blocks[0].nodes}, mesh.points).cell_quality("scaled_jacobian")
    assert scaled_jacobians(mesh) == pytest.approx(theirs["scaled_jacobian"], abs=1e-6)
