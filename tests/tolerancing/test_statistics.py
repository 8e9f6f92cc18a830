"""Distributions, designs, the allocation and random fields, against SciPy and closed forms."""

import numpy as np
import pytest
from helpers import solids
from helpers.settings import with_entry
from scipy import stats

from qifvar_gui.product.drafting import Drafting
from qifvar_gui.product.tolerances import Size
from qifvar_gui.tolerancing.form import _random_field
from qifvar_gui.tolerancing.patches import OFFSET
from qifvar_gui.tolerancing.planner import make_plan
from qifvar_gui.tolerancing.review import review
from qifvar_gui.tolerancing.sampler import sample
from qifvar_gui.tolerancing.settings import Distribution, Sampling, Settings
from qifvar_gui.tolerancing.streams import Streams

CORNERS = np.array([[0, 0], [60, 0], [60, 40], [0, 40.0]])
RAYLEIGH = stats.rayleigh(scale=1 / 3.4393)  # 0.27 % lie beyond 1


def hole_shares(count, **distribution):
    """Of the way from the lower limit to the upper."""
    drawing = Drafting(solids.plate())
    tolerance = drawing.tolerance("diameter", [drawing.feature("hole", (15, 24, 5))], Size(8, 7.9, 8.2))
    plan = make_plan(drawing.part, with_entry(tolerance, distribution=Distribution(**distribution)))
    return (0.1 - 2 * sample(plan, 1, range(count)).of(plan.patches[0])[:, OFFSET]) / 0.3, plan


@pytest.mark.parametrize(
    ("distribution", "law"),
    [
        ({"kind": "uniform"}, stats.uniform()),
        ({"kind": "normal", "cp": 0.5}, stats.truncnorm(-1.5, 1.5, 0.5, 1 / 3)),
        ({"kind": "normal", "cp": 0.5, "truncated": False}, stats.norm(0.5, 1 / 3)),
        ({"kind": "triangular", "share": 0.2}, stats.triang(0.2)),
        ({"kind": "beta", "alpha": 2, "beta": 5}, stats.beta(2, 5)),
        ({"kind": "rayleigh", "truncated": False}, RAYLEIGH),
    ],
)
def test_a_size_follows_its_distribution(distribution, law):
    shares, plan = hole_shares(4000, **distribution)
    assert stats.kstest(shares, law.cdf).pvalue > 0.01
    assert any("not truncated" in note for note in review(plan)) == ("truncated" in distribution)


def test_cp_and_cpk_are_those_of_the_samples():
    shares, _ = hole_shares(20000, kind="normal", cp=2, cpk=1.33, towards="lower")
    assert 1 / (6 * shares.std()) == pytest.approx(2, rel=0.02)
    assert shares.mean() / (3 * shares.std()) == pytest.approx(1.33, rel=0.02)


def test_a_fixed_size():
    assert hole_shares(5, kind="fixed", share=0.25)[0] == pytest.approx(0.25)


@pytest.mark.parametrize(("design", "total"), [("latin_hypercube", 37), ("latin_hypercube", 200), ("sobol", 128)])
def test_a_design_has_one_sample_in_each_stratum_however_it_is_batched(design, total):
    streams = Streams(3, "part", design, total)
    numbers = streams.numbers((1,), range(total), 6)
    assert (np.sort(np.floor(numbers * total), axis=0) == np.arange(total)[:, None]).all()
    assert (streams.numbers((1,), range(11, 23), 6) == numbers[11:23]).all()
    both = np.hstack([numbers, streams.numbers((2,), range(total), 6)])
    assert np.abs(np.corrcoef(both.T) - np.eye(12)).max() < 4 / np.sqrt(total)


def test_a_random_field_has_its_correlation():
    points = np.column_stack([np.array(list(np.ndindex(31, 21))) * 2.0, np.zeros(31 * 21)])
    others = np.random.default_rng(0).random((60, 3)) * [60, 40, 0]
    functions = _random_field(points, 12.0)(others)
    distances = np.linalg.norm(others[:, None] - others, axis=2)
    assert functions @ functions.T == pytest.approx(np.exp(-((distances / 12) ** 2)), abs=0.02)


def corner_heights(plan, deviations, feature, level):
    """(samples, 4): how far a plane's corners have moved up."""
    patch = plan.patch_of[feature.faces[0]]
    return -patch.normal[2] * patch.heights_above(
        patch.faces[0], deviations.of(patch), np.broadcast_to(np.c_[CORNERS, [level] * 4], (deviations.count, 4, 3))
    )


@pytest.mark.parametrize("method", ["two_stage", "allocation"])
@pytest.mark.parametrize("rule", ["independency", "envelope"])
def test_polinis_equations_14_and_15(method, rule):
    drawing = Drafting(solids.plate())
    bottom, top = drawing.feature("bottom", (1, 1, 0)), drawing.feature("top", (1, 1, 10))
    size = drawing.tolerance("thickness", [bottom, top], Size(10, 9.9, 10.1))
    plan = make_plan(drawing.part, with_entry(size, rule=rule).model_copy(update={"sampling": Sampling(method=method)}))
    deviations = sample(plan, 1, range(3000))
    assert not deviations.failures
    low, high = corner_heights(plan, deviations, bottom, 0), corner_heights(plan, deviations, top, 10)

    def tilts(heights):
        return np.abs(heights[:, 1] - heights[:, 0]) + np.abs(heights[:, 3] - heights[:, 0])

    shift = (high - low).mean(axis=1)
    assert 0.19 < (2 * np.abs(shift) + tilts(high - low)).max() <= 0.2 + 3e-5  # they are of first order
    if rule == "envelope":
        assert 0.18 < (2 * shift + tilts(high) + tilts(low)).max() <= 0.2 + 3e-5


def test_the_allocation_makes_the_tolerance_six_sigma_of_its_contributors():
    drawing = Drafting(solids.plate())
    drawing.datum("A", drawing.feature("bottom", (1, 1, 0)))
    top = drawing.feature("top", (1, 1, 10))
    drawing.tolerance("position", [top], drawing.zone(0.5, "A"))
    drawing.tolerance("parallelism", [top], drawing.zone(0.3, "A"))
    plan = make_plan(drawing.part, Settings(sampling=Sampling(method="allocation")))
    heights = corner_heights(plan, sample(plan, 1, range(10000)), top, 10)
    assert 6 * heights.mean(axis=1).std() == pytest.approx(np.sqrt(0.5**2 - 0.3**2), rel=0.04)
