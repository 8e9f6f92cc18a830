import numpy as np
import pytest
from helpers import solids
from helpers.data import FLANGE, nist_part, part_of, tolerance
from helpers.settings import without
from scipy import stats

from qifvar_gui.errors import InputError
from qifvar_gui.product.drafting import Drafting
from qifvar_gui.product.tolerances import Size
from qifvar_gui.tolerancing.planner import make_plan
from qifvar_gui.tolerancing.review import review
from qifvar_gui.tolerancing.sampler import deviate, sample

CORNERS = np.array([[0, 0], [60, 0], [60, 40], [0, 40.0]])


def moved(plan, deviations, feature, points):
    """Where a plane's points go."""
    patch = plan.patch_of[feature.faces[0]]
    values = deviations.of(patch)
    return patch.carried(values, np.array(points, float)) + values[:, 6, None, None] * patch.probes.normals[0]


@pytest.fixture
def plate():
    drawing = Drafting(solids.plate())
    bottom, top = drawing.feature("bottom", (1, 1, 0)), drawing.feature("top", (1, 1, 10))
    drawing.datum("A", bottom)
    return drawing, bottom, top


def test_a_sample_depends_on_neither_its_batch_nor_other_tolerances():
    part = part_of(FLANGE)
    plan, fewer = make_plan(part), make_plan(part, without(tolerance(part, "Diameter 12").id))
    whole, some = sample(plan, 5, range(20)), sample(plan, 5, range(13, 17))
    for patch in plan.patches:
        assert some.of(patch) == pytest.approx(whole.of(patch)[13:17], abs=1e-12)
    top = tolerance(part, "Position 0.2").faces[0]
    expected = whole.of(plan.patch_of[top])
    assert sample(fewer, 5, range(20)).of(fewer.patch_of[top]) == pytest.approx(expected, abs=1e-5)
    for other in (sample(plan, 6, range(20)), sample(plan, 5, range(20), "a second flange")):
        assert not np.isclose(other.of(plan.patch_of[top]), expected).all(axis=1).any()


def test_a_size_is_uniform_over_limits_of_one_sign(plate):
    drawing, bottom, top = plate
    drawing.tolerance("distance_between", [bottom, top], Size(10, 10.1, 10.4))
    plan = make_plan(drawing.part)
    deviations = sample(plan, 1, range(2000))
    thickness = (moved(plan, deviations, top, [[5, 5, 10]]) - moved(plan, deviations, bottom, [[5, 5, 0]]))[:, 0, 2]
    assert stats.kstest(thickness, stats.uniform(10.1, 0.3).cdf).pvalue > 0.01


def test_the_used_share_of_a_zone_is_uniform(plate):
    drawing, _, top = plate
    drawing.tolerance("surface_profile", [top], drawing.zone(0.4, "A", offset=0.1))
    plan = make_plan(drawing.part)
    heights = moved(plan, sample(plan, 1, range(2000)), top, np.c_[CORNERS, [10] * 4])[..., 2]
    assert stats.kstest(np.abs(heights - 10.1).max(axis=1), stats.uniform(0, 0.2).cdf).pvalue > 0.01


@pytest.mark.parametrize("seed", range(6))
def test_orientation_nests_inside_location_anywhere_in_the_unit_cube(seed, plate):
    drawing, _, top = plate
    rng = np.random.default_rng(seed)
    position, parallelism = rng.uniform(0.05, 0.5, 2)
    drawing.tolerance("position", [top], drawing.zone(position, "A"))
    drawing.tolerance("parallelism", [top], drawing.zone(parallelism, "A"))
    plan = make_plan(drawing.part)
    deviations = deviate(plan, 1000, lambda draw: rng.beta(0.3, 0.3, (1000, draw.numbers)).clip(1e-12, 1 - 1e-12))
    heights = moved(plan, deviations, top, np.c_[CORNERS, [10] * 4])[..., 2] - 10
    assert 0.98 * position < 2 * np.abs(heights).max() <= position + 1e-9
    assert 0.98 * min(position, parallelism) < np.ptp(heights, axis=1).max() <= parallelism + 1e-9


def test_a_zone_follows_its_deviated_datum(plate):
    drawing, bottom, top = plate
    drawing.datum("S", drawing.feature("side", (0, 1, 1)))
    drawing.tolerance("position", [top], drawing.zone(0.02, "A"))
    drawing.tolerance("perpendicularity", [bottom], drawing.zone(0.5, "S"))
    plan = make_plan(drawing.part)
    deviations = sample(plan, 2, range(500))
    base, lid = (moved(plan, deviations, f, np.c_[CORNERS, [z] * 4]) for f, z in ((bottom, 0), (top, 10)))
    normals = np.cross(base[:, 1] - base[:, 0], base[:, 3] - base[:, 0])
    heights = np.einsum("spx,sx->sp", lid - base[:, :1], normals / np.linalg.norm(normals, axis=1)[:, None])
    assert np.ptp(lid[..., 2], axis=1).max() > 0.4
    assert 0.009 < np.abs(heights - 10).max() <= 0.01


def test_tolerances_that_contradict_each_other_fail_their_samples(plate):
    drawing, bottom, top = plate
    drawing.tolerance("position", [top], drawing.zone(0.1, "A"))
    drawing.tolerance("distance_between", [bottom, top], Size(10, 10.2, 10.5))
    failures = sample(make_plan(drawing.part), 1, range(5)).failures
    assert len(failures) == 5
    assert "cannot be met together" in failures[0]


def test_what_is_not_simulated_has_its_reason(plate):
    drawing, bottom, top = plate
    hole = drawing.feature("hole", (15, 24, 5))
    reasons = {
        drawing.tolerance("diameter", [hole], Size(0.315, 0.31, 0.32)): "measure 8 mm in the model",
        drawing.tolerance("diameter", [hole], Size(8, 0, 0.018)): "far from the 8 mm",
        drawing.tolerance("diameter", [top], Size(8, 7.9, 8.1)): "(plane)",
        drawing.tolerance("parallelism", [top], drawing.zone(0.1)): "no datum reference frame",
        drawing.tolerance("width", [bottom, top], Size(10, 9.9, None)): "both of its limits",
        drawing.tolerance("position", [], drawing.zone(0.1, "A")): "reaches no face",
    }
    plan = make_plan(drawing.part)
    for own, reason in reasons.items():
        assert reason in plan.reasons[own.id]
    assert len(review(plan)) == len(reasons)
    assert not plan.patches


def test_switching_off():
    part = nist_part("ctc_01")
    assert not make_plan(part, without(*(own.id for own in part.tolerances))).draws
    with pytest.raises(InputError, match="no tolerance 7"):
        make_plan(part, without(7))
