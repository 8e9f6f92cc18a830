import numpy as np
import pytest
from helpers import solids
from helpers.blocks import SOLIDS, block
from helpers.data import NIST, nist_mapping, nist_mesh, nist_part, true_faces

from qifvar_gui.mapping.mapper import map_mesh
from qifvar_gui.mesh.mesh import Mesh


@pytest.mark.parametrize("model", NIST)
def test_every_triangle_of_an_independent_mesh_is_on_its_true_face(model):
    mapping = nist_mapping(model)
    assert (mapping.faces == true_faces(model, mapping.skin.nodes[:, :3])).all()
    assert not mapping.notes()


def test_the_numbering_of_nodes_and_elements_does_not_matter():
    mesh, rng = nist_mesh("ctc_01"), np.random.default_rng(0)
    order = rng.permutation(len(mesh.points))
    cells = [(mesh.blocks[0].kind, np.argsort(order)[rng.permutation(mesh.blocks[0].nodes)])]
    mapping = map_mesh(nist_part("ctc_01"), Mesh.numbered(mesh.points[order], cells))
    assert len(mapping.faces) == 9968
    assert (mapping.faces == true_faces("ctc_01", order[mapping.skin.nodes[:, :3]])).all()


def test_the_facets_around_a_stray_node_are_unmapped_and_counted():
    mesh, skin = nist_mesh("ctc_01"), nist_mapping("ctc_01").skin
    node, points = skin.nodes[100, 0], mesh.points.copy()
    points[node] += [0.2, 0.3, 0.4]
    mapping = map_mesh(nist_part("ctc_01"), mesh.with_points(points))
    around = (skin.nodes == node).any(axis=1)
    assert ((mapping.faces == -1) == around).all()
    assert f"{around.sum()} element faces" in mapping.notes()[0]


def test_each_node_keeps_its_parameters():
    mapping = nist_mapping("ctc_01")
    for number, (nodes, uv) in mapping.parameters.items():
        assert np.abs(mapping.part.faces[number].surface.at(uv) - mapping.mesh.points[nodes]).max() < 0.005


@pytest.mark.parametrize("kind", SOLIDS)
def test_every_element_type_maps(kind):
    part = solids.part(solids.box(30, 20, 10))
    mapping = map_mesh(part, block(kind, (3, 2, 2), lambda unit: unit * [30, 20, 10]))
    for number, face in part.faces.items():
        assert mapping.skin.nodal_areas(mapping.mesh.points, mapping.faces == number).sum() == pytest.approx(face.area)
