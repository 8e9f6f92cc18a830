"""Contributors and worst cases, against closed forms."""

import numpy as np
import pytest
from helpers.clutch import clutch
from helpers.stacks import stack, stored
from helpers.structures import E, brick

import qifvar_gui
from qifvar_gui.analysis.experiment import Experiment
from qifvar_gui.analysis.findings import Findings
from qifvar_gui.errors import InputError, quiet


def ends(found):
    return np.array([found["min"], found["max"]])


def test_box_and_disks(tmp_path):
    folder = stored(qifvar_gui.copy_example("box-and-disks", tmp_path))
    gap = qifvar_gui.analyze_results(folder, sobol=8192)["measures"]["gap"]
    for rows in (gap["contributors"], *gap["methods"].values()):
        assert [own["share"] for own in rows] == pytest.approx([0.896, 0.047, 0.047, 0.010], abs=0.01)
        assert "80 ±0.5" in rows[0]["name"]
    worst = gap["worst_case"]
    assert ends(worst) - 1.27017 == pytest.approx([-0.7793, 0.7822], abs=1e-4)
    assert ends(worst["linear"]) - 1.27017 == pytest.approx([-0.7807, 0.7807], abs=1e-3)
    assert ends(worst["rss"]) - 1.27017 == pytest.approx([-0.5281, 0.5281], abs=1e-3)

    (tmp_path / "disk.qif").write_text((tmp_path / "disk.qif").read_text() + "\n")
    with pytest.raises(InputError, match=r"disk\.qif: it has changed since the run"):
        qifvar_gui.analyze_results(folder)


def test_the_clutchs_extremes_are_unequal(bench, tmp_path):
    clutch(bench)
    worst = qifvar_gui.analyze_results(stored(tmp_path / "study.toml"))["measures"]["angle"]["worst_case"]
    assert ends(worst) - 7.0184 == pytest.approx([-1.061, 0.920], abs=1e-3)


def test_ishigami_is_seen_to_be_nonlinear_and_gets_its_sobol_indices(bench):
    """Each length runs over ±1, which stands for ±π."""
    formula = "sin(180 * (a - 30)) * (1 + 0.1 * (pi * (c - 30))^4) + 7 * sin(180 * (b - 30))^2"
    found = qifvar_gui.analyze_results(stored(stack(bench, [1, 1, 1], formula, samples=2000)))["measures"]
    rows = sorted(found["y"]["contributors"], key=lambda own: own["part"])
    assert (found["y"]["method"], found["a"]["method"]) == ("sobol", "regression")
    assert [own["share"] for own in rows] == pytest.approx([0.3139, 0.4424, 0], abs=0.02)
    assert [own["total"]["value"] for own in rows] == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.02)
    assert found["y"]["regression_unexplained"] > 0.24
    # The extremes lie inside the zones.
    assert ends(found["y"]["worst_case"]) == pytest.approx([-1 - np.pi**4 / 10, 8 + np.pi**4 / 10], abs=0.05)


def test_zones_of_several_parameters_count_as_one_and_reach_their_worst_together(tmp_path):
    """At maximum material the pins have 0.1 of clearance, and each may lie 0.15 off its hole."""
    folder = stored(qifvar_gui.copy_example("two-pins", tmp_path), samples=500)
    experiment = Experiment.of_folder(folder)
    found = Findings.of(experiment, quiet).with_worst_cases(quiet, [1])
    assert (len(experiment.sources), experiment.size) == (4, 24)
    lowest = found.extremes[1][0]
    assert -0.1 <= lowest.value < -0.098 < np.nanmin(experiment.results.table)
    assert experiment.evaluate(lowest.point.numbers[None], False, True)[0, 1] == pytest.approx(lowest.value, abs=1e-7)


def test_a_stress_has_contributors_a_worst_case_and_a_surrogate(bench, tmp_path):
    """A bar is pushed by a pressure of 100 ± 20 %, and its modulus varies by 10 %."""
    bar = brick("A", (30, 10, 10), tolerance=3)
    bench.part("A", bar, mesh={"size": 10, "order": 1}, material={"scatter": {"share": 0.1}})
    measures = [
        bench.on("A: x1", kind="displacement", name="give", direction=(-1, 0, 0)),
        {"kind": "von_mises", "name": "stress", "part": "A", "statistic": "mean"},
    ]
    supports = [bench.on(f"A: {axis}0", along="normal") for axis in "xyz"]
    loads = [bench.on("A: x1", kind="pressure", pressure=100, scatter={"share": 0.2})]
    bench.study(measures=measures, solver="builtin", supports=supports, loads=loads, samples=120)
    folder = stored(tmp_path / "study.toml")
    found = qifvar_gui.analyze_results(folder)["measures"]
    assert found["stress"]["contributors"][0]["kind"] == "load"
    assert found["stress"]["contributors"][0]["share"] > 0.999
    assert ends(found["stress"]["worst_case"]) == pytest.approx([80, 120], rel=1e-4)
    assert ends(found["give"]["worst_case"]) * E == pytest.approx([80 * 27 / 1.1, 120 * 33 / 0.9], rel=1e-3)
    shares = [own["share"] for own in found["give"]["methods"]["high_low_median"]]
    assert shares == pytest.approx(np.array([4, 1, 1]) / 6, abs=0.01)

    change = {("A", bar.tolerances[0].id): 1.0}
    guess, truth = (qifvar_gui.what_if(folder, change, confirm=own) for own in (False, True))
    before, after = (truth["measures"]["give"][key]["std"]["value"] for key in ("first", "second"))
    assert abs(after / before - 1) > 0.01
    assert guess["measures"]["give"]["second"]["std"]["value"] == pytest.approx(after, rel=0.002)
    assert 0 < guess["surrogates"]["give"]["error"] < 0.03 * before

    qifvar_gui.export_results(folder, tmp_path / "one.vtu", sample=7)
    stresses = pytest.importorskip("meshio").read(tmp_path / "one.vtu").point_data["von_mises"]
    assert stresses == pytest.approx(qifvar_gui.open_results(folder).values["stress"][7], rel=1e-4)
