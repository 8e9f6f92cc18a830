import numpy as np
import pytest
from geomdl import NURBS
from scipy.spatial.transform import Rotation

from qifvar_gui.geometry.curves import Arc, NurbsCurve, Segment, joined
from qifvar_gui.geometry.frames import Frame, tilt_matrices
from qifvar_gui.geometry.nurbs import NurbsSurface
from qifvar_gui.geometry.surfaces import Cone, Cylinder, Plane, Sphere, Torus

FRAME = Frame(np.array([3.0, -2, 7]), Rotation.random(rng=1).as_matrix())


def wavy(seed):
    rng = np.random.default_rng(seed)
    grid = np.stack(np.meshgrid(np.arange(6.0), np.arange(5.0), indexing="ij"), axis=-1) * 10
    net = np.dstack([grid, rng.uniform(-3, 3, (6, 5))])
    knots = np.array([0, 0, 0, 0, 0.3, 0.8, 1, 1, 1, 1]), np.array([0, 0, 0, 0.4, 0.5, 1, 1, 1])
    return NurbsSurface((3, 2), knots, net, rng.uniform(0.7, 1.4, (6, 5)))


SURFACES = [
    Plane(FRAME),
    Cylinder(FRAME, 4),
    Cone(FRAME, 4, 0.5),
    Sphere(FRAME, 4),
    Torus(FRAME, 2, 9),
    *(wavy(seed) for seed in range(4)),
]


@pytest.mark.parametrize("surface", SURFACES, ids=lambda surface: surface.kind)
def test_the_inverse_finds_the_foot_of_a_point_above_the_surface(surface):
    rng = np.random.default_rng(0)
    uv, heights = rng.uniform(0.02, 0.98, (300, 2)), rng.uniform(-0.3, 0.3, 300)
    points = surface.at(uv) + heights[:, None] * surface.normal(uv)
    assert surface.parameters(points) == pytest.approx(uv, abs=1e-6)
    assert surface.height(points) == pytest.approx(heights, abs=1e-9)


@pytest.mark.parametrize("surface", SURFACES, ids=lambda surface: surface.kind)
def test_the_normal_is_the_cross_product_of_the_slopes(surface):
    uv = np.random.default_rng(1).uniform(0.02, 0.98, (50, 2))
    slopes = [surface.at(uv + step) - surface.at(uv - step) for step in 1e-6 * np.eye(2)]
    expected = np.cross(*slopes)
    assert surface.normal(uv) == pytest.approx(expected / np.linalg.norm(expected, axis=1)[:, None], abs=1e-6)


def test_nurbs_points_agree_with_geomdl():
    ours, theirs = wavy(7), NURBS.Surface()
    theirs.degree_u, theirs.degree_v = ours.degrees
    weights = ours.weights[..., None]
    theirs.set_ctrlpts(np.dstack([ours.points * weights, weights]).reshape(-1, 4).tolist(), 6, 5)
    theirs.knotvector_u, theirs.knotvector_v = (knots.tolist() for knots in ours.knots)
    uv = np.random.default_rng(2).random((40, 2))
    assert ours.at(uv) == pytest.approx(np.array(theirs.evaluate_list(uv.tolist())), abs=1e-10)


def test_joined_curves_keep_their_shape():
    arc = Arc(Frame(), (5, 5), (0, 2.5))
    line = Segment(arc.at(np.array(2.5)), np.array([-9.0, 0, 1]))
    whole = joined([arc.as_nurbs(), line.as_nurbs(), NurbsCurve.through(np.array([line.end, [0, 0, 4], [1, 1, 1]]))])
    assert np.linalg.norm(whole.at(np.linspace(0, 2.5, 50)), axis=1) == pytest.approx(5)
    assert whole.at(np.array([3.0, 4.5, 5.5])) == pytest.approx(
        np.array([line.at(np.array(0.5)), [0, 0, 4], [1, 1, 1]])
    )


def test_a_tilt_is_the_rotation_whose_tangent_it_gives():
    tilts = np.random.default_rng(3).normal(size=(20, 3))
    sizes = np.linalg.norm(tilts, axis=1, keepdims=True)
    assert tilt_matrices(tilts) == pytest.approx(Rotation.from_rotvec(tilts / sizes * np.arctan(sizes)).as_matrix())
