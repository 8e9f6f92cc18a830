"""Other meshes than our own tetrahedra, and the paper's procedure as the reference."""

import numpy as np
import pytest
from helpers import solids
from helpers.blocks import SOLIDS, block
from helpers.gallery import Drawing, pin
from helpers.paper import morph_by_the_paper
from helpers.proving import off_surface, prove
from helpers.settings import with_entry

from qifvar_gui.inspection.verifier import Verifier
from qifvar_gui.mapping.mapper import map_mesh
from qifvar_gui.mesh.elements import TYPES
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.quality import inverted, scaled_jacobians
from qifvar_gui.morphing.morpher import Morpher
from qifvar_gui.morphing.repair import repaired
from qifvar_gui.product.drafting import Drafting
from qifvar_gui.tolerancing.planner import make_plan
from qifvar_gui.tolerancing.sampler import sample
from qifvar_gui.tolerancing.settings import Form


def test_the_modes_give_the_part_that_the_papers_procedure_gives():
    mapping = pin(4)
    morpher, verifier, mesh = Morpher(mapping, make_plan(mapping.part)), Verifier(mapping), mapping.mesh
    for number in range(3):
        deviation = sample(morpher.plan, 1, range(number, number + 1))
        ours, theirs = morpher.morph(deviation).points[0], morph_by_the_paper(mapping, morpher.plan, deviation)
        assert off_surface(mapping, morpher, deviation, theirs[None])[0] < 3e-4
        for mine, reference in zip(*(verifier.verify(own).readings for own in (ours, theirs)), strict=True):
            assert mine.used == pytest.approx(reference.used, abs=0.01)
        assert scaled_jacobians(mesh, ours).mean() > scaled_jacobians(mesh, theirs).mean() - 1e-3


def box():
    drawing = Drafting(solids.part(solids.box(30, 20, 10)))
    drawing.datum("A", drawing.feature("bottom", (1, 1, 0)))
    top = drawing.feature("top", (1, 1, 10))
    drawing.tolerance("position", [top], drawing.zone(0.4, "A"))
    return drawing, drawing.tolerance("flatness", [top], drawing.zone(0.1))


@pytest.mark.parametrize("name", SOLIDS)
def test_every_solid_element(name):
    proof = prove(map_mesh(box()[0].part, block(name, (6, 4, 2), lambda unit: unit * [30, 20, 10])), 16)
    assert not (proof.violations or proof.failures or proof.unmeasured)
    assert min(proof.used.values()) > 0.7
    assert proof.off_surface < 0.01 * proof.smallest


@pytest.mark.parametrize(("name", "columns"), [("triangle", [0, 1, 2]), ("triangle6", [0, 1, 2, 4, 5, 6])])
def test_shells_on_the_outer_surface(name, columns):
    drawing = Drawing("shaft")
    drawing.size("diameter", "collar", 30, -0.1, 0.1)
    drawing.zone("total_runout", "collar", 0.1, "A-B")
    solid = drawing.mapping
    nodes, facets = np.unique(solid.skin.nodes[:, columns], return_inverse=True)
    proof = prove(map_mesh(drawing.part, Mesh.numbered(solid.mesh.points[nodes], [(TYPES[name], facets)])), 16)
    assert not (proof.violations or proof.failures or proof.unmeasured)
    assert min(used for (_, what), used in proof.used.items() if what != "envelope") > 0.7
    assert proof.off_surface < 0.01 * proof.smallest


@pytest.mark.parametrize(("counts", "warns"), [((2, 2, 1), True), ((30, 20, 1), False)])
def test_a_mesh_that_is_too_coarse_for_its_form(counts, warns):
    drawing, flatness = box()
    mapping = map_mesh(drawing.part, block("hexahedron", counts, lambda unit: unit * [30, 20, 10]))
    plan = make_plan(drawing.part, with_entry(flatness, form=Form(shape="random", correlation_length=4)))
    assert any("too coarse" in note for note in Morpher(mapping, plan).notes()) == warns


def test_an_inverted_element_is_repaired_without_moving_the_faces():
    mesh = block("tetra", (3, 3, 3), lambda unit: unit * [30, 20, 10])
    mapping = map_mesh(box()[0].part, mesh)
    points = mesh.points.copy()
    points[np.linalg.norm(points - np.array([10, 20 / 3, 10 / 3]), axis=1).argmin(), 2] += 4
    assert len(inverted(mesh, points))
    better = repaired(mesh, points, Morpher(mapping, make_plan(mapping.part)).constraints, pins_hold=True)
    assert not len(inverted(mesh, better))
    for number, face in mapping.part.faces.items():
        assert face.surface.height(better[mapping.nodes_of([number])]) == pytest.approx(0, abs=1e-9)
