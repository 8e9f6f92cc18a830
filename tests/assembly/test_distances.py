import numpy as np
import pytest
from helpers import solids

from qifvar_gui.assembly.distances import DistanceGauge, End
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.product.drafting import Drafting
from qifvar_gui.tolerancing.patches import find_patches
from qifvar_gui.tolerancing.sampler import Deviations

PATCHES = find_patches(solids.plate(), [])


def end(point, placement=None):
    (face,) = Drafting(solids.plate()).feature("", point).faces
    return End(((solids.plate().faces[face], PATCHES[face]),), placement or Frame())


def deviation(end, **entries):
    patch = end.faces[0][1]
    values = np.zeros((1, patch.size))
    for name, value in entries.items():
        values[0, ["x", "y", "z", "about_x", "about_y", "about_z", "offset"].index(name)] = value
    return Deviations(1, {patch: values}, {})


def test_between_planes_it_is_taken_along_the_first_ones_deviated_normal():
    bottom, top = end((1, 1, 0)), end((1, 1, 10))
    gauge = DistanceGauge(bottom, top)
    found = gauge.measure(deviation(bottom, about_y=0.1), deviation(top, offset=0.3, z=0.2))
    assert gauge.nominal == pytest.approx(10)
    assert found == pytest.approx(10.5 * np.cos(np.arctan(0.1)))


def test_between_holes_it_is_that_of_their_axes_whatever_their_size():
    left, right = end((15, 24, 5)), end((45, 24, 5))
    found = DistanceGauge(left, right).measure(deviation(left, offset=0.5), deviation(right, x=0.3, y=4))
    assert found == pytest.approx(np.hypot(30.3, 4))


def test_from_a_hole_to_a_plane_and_along_a_direction_between_placed_parts():
    hole, side = end((15, 24, 5)), end((60, 1, 1))
    assert DistanceGauge(hole, side).measure(deviation(hole, x=1), deviation(side, offset=0.1)) == pytest.approx(44.1)
    turned = end((15, 24, 5), Frame.along((100, 0, 0), (0, 0, 1), (0, 1, 0)))
    assert DistanceGauge(hole, turned, np.array([-2.0, 0, 0])).nominal == pytest.approx(-65)
