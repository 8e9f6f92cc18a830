"""Deviated meshes, measured from their nodes by independent fits."""

import numpy as np
import pytest
from helpers import fits
from helpers.data import FLANGE, nist_mapping, part_of, tolerance, true_nodes

from qifvar_gui.cad.mesher import MeshSettings, mesh_part
from qifvar_gui.mapping.mapper import map_mesh
from qifvar_gui.morphing import morpher
from qifvar_gui.morphing.morpher import Morpher
from qifvar_gui.tolerancing.planner import make_plan
from qifvar_gui.tolerancing.sampler import Deviations, sample
from qifvar_gui.tolerancing.settings import Form, Settings, ToleranceEntry

X, Y, Z = np.eye(3)


def deviated(mapping, count, seed=1, off=()):
    """With ideal form."""
    ideal = [
        ToleranceEntry(id=own.id, enabled=own.id not in off, form=Form(shape="none")) for own in mapping.part.tolerances
    ]
    plan = make_plan(mapping.part, Settings(tolerances=ideal))
    morphed = Morpher(mapping, plan).morph(sample(plan, seed, range(count)))
    assert not morphed.failures
    return morphed.points


@pytest.fixture(scope="module")
def ctc():
    return nist_mapping("ctc_01"), deviated(nist_mapping("ctc_01"), 100)


@pytest.fixture(scope="module")
def flange():
    part = part_of(FLANGE)
    mapping = map_mesh(part, mesh_part(part, MeshSettings(8)))
    return mapping, deviated(mapping, 150, off=[tolerance(part, "Flatness").id])


def test_every_toleranced_hole_of_ctc_01_is_within_its_limits_and_spreads_over_them(ctc):
    mapping, samples = ctc
    limits = {561: (34.8, 35), 687: (35, 35.2), 992: (19.9, 20.05), 1010: (19.95, 20.1), 723: (34.8, 35.2)}
    limits |= {705: (34.8, 35.2), 543: (24.85, 25.15)}
    holes = [own for own in mapping.part.tolerances if own.type == "diameter"]
    assert sorted(hole.faces[0] for hole in holes) == sorted(limits)
    for hole in holes:
        nodes, along = true_nodes("ctc_01", hole.faces), mapping.part.faces[hole.faces[0]].surface.frame.z
        diameters, misses = np.array([fits.cylinder(points[nodes], along)[2:] for points in samples]).T
        shares = (diameters - limits[hole.faces[0]][0]) / np.ptp(limits[hole.faces[0]])
        assert 0 <= shares.min() < 0.1
        assert 0.9 < shares.max() <= 1
        assert np.histogram(shares, 4, (0, 1))[0].min() >= 12
        assert misses.max() < 1e-5


def test_no_element_of_ctc_01_is_inside_out(ctc):
    """By the textbook shape functions, at the corners and the Gauss points."""
    mapping, samples = ctc
    edges, unit = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)], np.vstack([-np.ones(3), np.eye(3)])
    places = np.vstack([np.eye(4), 0.1381966 + 0.4472136 * np.eye(4)])
    slopes = np.array(
        [
            [(4 * w[i] - 1) * unit[i] for i in range(4)] + [4 * (w[i] * unit[j] + w[j] * unit[i]) for i, j in edges]
            for w in places
        ]
    )
    for points in samples:
        assert np.linalg.det(slopes.swapaxes(1, 2) @ points[mapping.mesh.blocks[0].nodes][:, None]).min() > 0


def test_the_zones_of_ctc_01_hold_and_are_used(ctc):
    """Its datums keep their place, as they have only sizes and a flatness."""
    mapping, samples = ctc
    part, nominal = mapping.part, mapping.mesh.points
    for callout, width in (("Surface profile 1.25", 1.25), ("Surface profile 0.5", 0.5)):
        used = np.zeros(len(samples))
        for number in tolerance(part, callout).faces:
            heights = part.faces[number].surface.height(samples[:, true_nodes("ctc_01", [number])])
            used = np.maximum(used, 2 * np.abs(heights).max(axis=1) / width)
        assert 0.85 < used.max() <= 1, callout
    wall = true_nodes("ctc_01", tolerance(part, "Perpendicularity").faces)
    # One edge of this wall is also in the profile zone of 1.25, which keeps it from its full tilt.
    assert np.ptp(samples[:, wall, 0], axis=1).max() > 0.9
    for points in samples:
        normal = fits.plane(points[wall], X)[1] * [1, 1, 0]
        assert np.ptp(points[wall] @ normal) <= 1.5 * np.linalg.norm(normal)
    for place in range(2):
        walls = [true_nodes("ctc_01", [face]) for face in tolerance(part, "Position", place).faces]
        across = fits.plane(nominal[walls[0]], np.ones(3))[1]
        moves = [(samples[:, nodes] - nominal[nodes]) @ across for nodes in walls]
        assert 0.85 < np.abs(moves[0]).max() / 0.375 <= 1


def test_faces_without_a_tolerance_stay_on_their_surfaces(ctc):
    mapping, samples = ctc
    moving = {face for own in mapping.part.tolerances for face in own.faces}
    own = Morpher(mapping, make_plan(mapping.part))
    still = mapping.part.faces.keys() - moving - set(own.followers)
    assert len(still) > 70
    assert len(own.crowded) < 50
    for number in still:
        surface, nodes = mapping.part.faces[number].surface, np.setdiff1d(true_nodes("ctc_01", [number]), own.crowded)
        heights = surface.height(samples[:, nodes]) - surface.height(mapping.mesh.points[nodes])
        assert np.abs(heights).max() < 0.01 * 0.15, number


def test_the_flange_obeys_its_position_at_maximum_material_in_its_deviated_frame(flange):
    mapping, samples = flange
    bores, holes = (tolerance(mapping.part, name).faces for name in ("Perpendicularity", "Position Ø"))
    used, beyond_stated = [], 0
    for points in samples:
        centres = [fits.axis_ends(points[mapping.nodes_of([face])], Z)[0].mean(axis=0) for face in bores]
        origin, y = np.mean(centres, axis=0)[:2], np.subtract(*sorted(centres, key=lambda centre: -centre[1]))[:2]
        x = np.array([y[1], -y[0]]) / np.linalg.norm(y)
        for face in holes:
            ends, diameter = fits.axis_ends(points[mapping.nodes_of([face])], Z)
            position = 2 * np.linalg.norm(ends[:, :2] - origin - np.sign(ends[0, 0]) * 38 * x, axis=1).max()
            assert 9 <= diameter <= 9.2
            used.append(position / (0.3 + diameter - 9))
            beyond_stated += position > 0.3
    assert 0.95 < max(used) <= 1.01  # this frame is by least squares, and the real one touches the bores
    assert beyond_stated > 20


def test_the_flange_obeys_its_planar_zones(flange):
    mapping, samples = flange
    for place, height in enumerate((25, 10)):
        nodes = mapping.nodes_of(tolerance(mapping.part, "Position 0.2", place).faces)
        assert 0.095 < np.abs(samples[:, nodes, 2] - height).max() <= 0.1


def test_no_deviation_is_the_nominal_mesh(flange):
    mapping = flange[0]
    morphed = Morpher(mapping, make_plan(mapping.part)).morph(Deviations(1, {}, {}))
    assert (morphed.points[0] == mapping.mesh.points).all()


def test_modes_give_what_a_solve_for_each_sample_gives(flange, monkeypatch):
    mapping, samples = flange
    monkeypatch.setattr(morpher, "_MOST_MODES", 0)
    assert deviated(mapping, 3, off=[tolerance(mapping.part, "Flatness").id]) == pytest.approx(samples[:3], abs=1e-6)


def test_a_sample_that_cannot_be_a_mesh_is_a_failure(flange):
    mapping = flange[0]
    plan = make_plan(mapping.part)
    top = plan.patch_of[tolerance(mapping.part, "Position 0.2").faces[0]]
    values = np.zeros((2, top.size))
    values[1, 2] = -16  # through the plate's top
    assert list(Morpher(mapping, plan).morph(Deviations(2, {top: values}, {})).failures) == [1]
