"""What-if, allocation, and running until an interval is narrow."""

import numpy as np
import pytest
from helpers.assemblies import example_run
from helpers.command import qifvar, report
from helpers.stacks import stack, stored
from scipy.stats import norm

import qifvar_gui
from qifvar_gui.analysis.experiment import Experiment
from qifvar_gui.analysis.what_if import WhatIf, really_run
from qifvar_gui.errors import InputError, quiet
from qifvar_gui.product.tolerances import Size, Tolerance, Zone
from qifvar_gui.product.widths import at_width
from qifvar_gui.study.study_file import read_study

NORMAL = {"distribution": {"kind": "normal", "truncated": False}}


@pytest.mark.parametrize("name", ["wheel", "cubes-in-bracket"])
def test_a_what_if_equals_a_new_run_with_those_widths(name):
    run, random = example_run(name), np.random.default_rng(3)
    results = run.empty_results()
    results.add(run.batch(range(40)))
    what_if = WhatIf(Experiment(run, results))
    widths = {knob: knob.width * random.uniform(0.4, 2.5) for knob in what_if.knobs}
    table = what_if.results(widths).table
    assert table == pytest.approx(really_run(what_if.experiment, widths, 40, None, quiet).table, abs=1e-7)
    assert np.abs(table - results.table).max() > 0.01


def test_a_width_keeps_the_middle_of_a_size_and_the_proportions_of_a_frame():
    def callout(width, *zones, size=None):
        return at_width(Tolerance(1, "diameter" if size else "position", (), zones, size), width).callout

    assert callout(0.1, size=Size(10, 10, 10.2)) == "Diameter 10 +0.15/+0.05"
    assert callout(0.011, size=Size(30, None, None, fit="H7")) == "Diameter 30 +0.016/+0.005"
    assert callout(4, size=Size(np.pi / 2, 1.56, np.pi - 1.56, angular=True)) == "Diameter 90° ±2°"
    assert callout(0.2, Zone(0.4, offset=0.1), Zone(0.1)) == "Position 0.2 (U) 0.15; 0.05"


def test_allocation_reaches_the_closed_form_optimum(bench, tmp_path):
    """The least Σ a / t with Σ (s t)² fixed has t in proportion to (a / s²)^⅓."""
    drawn, costs, slopes = np.array([0.2, 0.1, 0.4, 0.2]), np.array([1.0, 6, 2, 3]), np.array([1, 2, 1, 0.5])
    entries = [{"cost": own} for own in costs] + [{}]
    limits = {"lower": 74.8, "upper": 75.2}
    study = stack(bench, [*drawn / 2, 0.1], "a + 2*b - c + d/2", costs=entries, limits=limits, sampling=NORMAL)
    found = qifvar_gui.allocate_tolerances(study, tmp_path / "new.toml")
    best = (costs * drawn / slopes**2) ** (1 / 3)
    best *= 0.2 / norm.ppf(1 - 0.0027 / 2) / np.linalg.norm(slopes * best / 6)
    *widths, idle = (own["after"] for own in found["tolerances"])
    assert widths == pytest.approx(best, rel=0.02)
    assert found["cost"] - 1 == pytest.approx((costs * drawn / best).sum(), rel=0.02)
    assert (idle, found["tolerances"][4]["state"]) == (0.2, "no effect on a limit")
    assert found["verdict"] != "missed"
    assert [own.tolerances[0].width for own in read_study(tmp_path / "new.toml").parts[:4]] == widths


def test_locks_and_bounds_hold_and_an_impossible_yield_is_not_passed_off(bench, tmp_path):
    """Uniform lengths, whose sum has 5 % beyond each limit where (w₁ + w₂ − 2 L)² = 0.4 w₁ w₂."""
    costs = [{"locked": True}, {"lowest": 0.05, "curve": "exponential"}]
    study = stack(bench, [0.1, 0.1], "a + b", costs=costs, limits={"lower": 59.9, "upper": 60.1})
    found = qifvar_gui.allocate_tolerances(study, required_yield=0.9)
    assert [own["after"] for own in found["tolerances"]] == pytest.approx([0.2, 0.08], rel=0.1)
    assert found["confirmation"]["yield"]["value"] == pytest.approx(0.9, abs=0.015)
    found = qifvar_gui.allocate_tolerances(study, tmp_path / "new.toml", required_yield=0.99)
    assert (found["verdict"], found["tolerances"][1]["state"], found["study"]) == ("missed", "at its lowest", None)
    assert not (tmp_path / "new.toml").exists()


def test_a_run_ends_once_its_interval_is_narrow_enough(bench):
    study = stack(bench, [0.1], "a", samples=200_000)
    needed = (2 * 1.96 * 0.2 / np.sqrt(12) / 0.002) ** 2
    folder = stored(study, until="y:mean=0.002")
    results = qifvar_gui.open_results(folder)
    assert needed < results.samples < needed + 5000
    assert "as asked" in results.notes[-1]
    assert "Allow more samples" in qifvar_gui.run_study(study, samples=50, until="y:std=0.002").notes[-1]
    for text, cause in (("y:cpk=1", "needs limits"), ("z:mean=1", "does not measure"), ("y", "cannot read")):
        with pytest.raises(InputError, match=cause):
            qifvar_gui.run_study(study, until=text)


def test_the_commands(bench, tmp_path):
    study = stack(bench, [0.1, 0.2], "a + b", limits={"upper": 60.2}, samples=300)
    folder = stored(study)
    number = qifvar_gui.inspect(tmp_path / "b.qif")["tolerances"][0]["id"]
    found = report("analyze", folder)["measures"]["y"]
    assert [own["share"] for own in found["contributors"]] == pytest.approx([0.8, 0.2], abs=0.04)
    assert (found["worst_case"]["min"], found["worst_case"]["max"]) == pytest.approx((59.7, 60.3))
    assert "> 98.778 %" in qifvar("what-if", folder, "--set", f"B:{number}=0.2").stdout
    assert "Choose one of: A:" in qifvar("what-if", folder, "--set", "B:1=0.2").stderr
    other = qifvar_gui.run_study(study, tmp_path / "other", seed=2)
    compared = qifvar_gui.compare_results(folder, tmp_path / "other")["measures"]["y"]
    assert compared["second"]["mean"]["value"] == pytest.approx(other.values["y"].mean())
