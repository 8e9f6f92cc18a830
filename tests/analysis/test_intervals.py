"""Each interval must hold the true value in 95 % of all runs."""

import json

import numpy as np
import pytest
from scipy import stats

from qifvar_gui.analysis.capability import TAIL
from qifvar_gui.analysis.figures import PERCENTILES, figure_rows, figures, joint_yield
from qifvar_gui.analysis.sobol import indices_of
from qifvar_gui.study.results import Batch, Column, Results

RUNS = 400
LAWS = {"normal": stats.norm(10, 1), "uniform": stats.uniform(7, 6), "skewed": stats.gamma(4, 8, 0.5)}


def holds(own, truth):
    return (own["low"] is None or own["low"] <= truth) and (own["high"] is None or truth <= own["high"])


@pytest.mark.parametrize("count", [300, 4000])
@pytest.mark.parametrize("name", LAWS)
def test_intervals_cover_the_truth_at_their_stated_rate(name, count):
    law, column, random = LAWS[name], Column("x", "mm", 10, 7.5, 12.8), np.random.default_rng(count)
    low, middle, high = law.ppf([TAIL, 0.5, 1 - TAIL])
    good = law.cdf(12.8) - law.cdf(7.5)
    truths = {"mean": law.mean(), "std": law.std(), "yield": good, "ppm": 1e6 * (1 - good), "cp": 5.3 / (high - low)}
    truths |= {"lower_spread": middle - low, "upper_spread": high - middle}
    truths["cpk"] = min((middle - 7.5) / (middle - low), (12.8 - middle) / (high - middle))
    truths |= {key: law.ppf(share) for key, share in PERCENTILES.items()}
    runs = [figures(column, own) for own in law.rvs((RUNS, count), random_state=random)]
    for key, truth in truths.items():
        rate = np.mean([holds((own | own["percentiles"])[key], truth) for own in runs])
        assert rate > 0.95 - 3 * np.sqrt(0.05 * 0.95 / RUNS), key
        if key in ("mean", "std", "50") or (name == "normal" and key in ("cp", "cpk")):
            assert rate < 0.985, key  # and they are no wider than they must be
    assert np.mean([own["is_normal"] for own in runs]) == pytest.approx(float(name == "normal"), abs=0.04)
    assert np.median([own["cpk"]["value"] for own in runs]) == pytest.approx(truths["cpk"], rel=0.07)


def test_sobol_intervals_cover_the_truth():
    """Of x + 2y + 3xy on standard normals, whose variances are 1, 4 and 9."""
    random, hits = np.random.default_rng(0), []
    for _ in range(RUNS):
        a, b = random.normal(size=(2, 2, 2000))
        found = indices_of(np.array([x + 2 * y + 3 * x * y for x, y in (a, b, (b[0], a[1]), (a[0], b[1]))]))
        hits.append(list(map(holds, found.first + found.total, np.array([1, 4, 10, 13]) / 14)))
    assert np.mean(hits, axis=0) == pytest.approx(0.95, abs=0.033)


def test_no_reject_is_a_bound_and_never_zero():
    found = figures(Column("x", "mm", 0, None, 9), np.linspace(0, 1, 1000))
    assert found["ppm"]["high"] == pytest.approx(1e6 * (1 - 0.025 ** (1 / 1000)))
    assert ["Rejects", "< 3,682 ppm", "0 in 1,000"] in figure_rows(found, "mm")
    assert (found["cp"], found["cpk"]["low"]) == (None, None)


def test_the_joint_yield_counts_a_product_once_and_leaves_failed_ones_out():
    results = Results(
        (Column("a", "mm", 0, None, 1), Column("b", "mm", 0, 0), Column("fit", "mm", 0, 0, is_margin=True))
    )
    table = [[0, 0, 0], [2, -1, 0], [0, -1, 0], [np.nan, np.nan, -1], [np.nan] * 3, [1, np.nan, 1]]
    results.add(Batch(range(6), np.array(table), {4: "no rest"}))
    assert (joint_yield(results)["count"], joint_yield(results)["yield"]["value"]) == (5, 0.4)


@pytest.mark.parametrize("values", [[], [np.nan], [1.0], [1.0, 2], [3.0] * 50, [0.0] * 49 + [1], list(range(5))])
def test_few_or_equal_samples_give_no_infinite_figure(values):
    found = figures(Column("x", "", np.nan, 0, 2), np.array(values, float))
    assert json.loads(json.dumps(found, allow_nan=False))["count"] == np.isfinite(values).sum()
    assert "nan" not in str(figure_rows(found, ""))
