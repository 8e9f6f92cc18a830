"""The cases with closed forms or published values."""

import make_examples
import numpy as np
import pytest
from helpers import solids
from helpers.assemblies import assembled, drafted, drawn, example_run, measured, patch_at
from helpers.clutch import clutch

import qifvar_gui
from qifvar_gui.product.tolerances import Size
from qifvar_gui.study.runner import Run
from qifvar_gui.study.study_file import read_study


def growth(run, deviations, place):
    """Of a plane or a radius, out of the material."""
    patch = patch_at(run, place)
    values = deviations[place.split(": ")[0]].of(patch)
    return values[:, 6] + (values[:, :3] @ patch.normal if patch.kind == "plane" else 0)


def test_box_and_disks_sample_by_sample():
    run = example_run("box-and-disks")
    deviations = drawn(run, 20_000)
    height = 80 - growth(run, deviations, "Box: Bottom") - growth(run, deviations, "Box: Top")
    width = 50 - growth(run, deviations, "Box: Left wall") - growth(run, deviations, "Box: Right wall")
    both = 40 + growth(run, deviations, "Disk 1: Rim") + growth(run, deviations, "Disk 2: Rim")
    gaps = run.batch(range(20_000)).table[:, 0]
    assert gaps == pytest.approx(height - both - np.sqrt(both**2 - (width - both) ** 2), abs=1e-9)
    assert run.empty_results().columns[0].nominal == pytest.approx(1.27017, abs=5e-6)
    assert gaps.std() == pytest.approx(0.1760, rel=0.02)


@pytest.mark.parametrize("order", [1, -1])
def test_the_clutch_sample_by_sample(bench, order):
    """The roller's two contacts may come in either order."""
    run = clutch(bench, order)
    deviations = drawn(run, 20_000)
    a = 27.645 + growth(run, deviations, "Hub: flat") - deviations["Hub"].of(patch_at(run, "Hub: shaft"))[:, 1]
    c, e = 11.43 + growth(run, deviations, "Roller: rim"), 50.8 - growth(run, deviations, "Ring: bore")
    angles = run.batch(range(20_000)).table[:, 2]
    assert angles == pytest.approx(np.degrees(np.arccos((a + c) / (e - c))), abs=1e-7)
    assert run.empty_results().columns[2].nominal == pytest.approx(7.0184, abs=5e-5)
    assert angles.std() == pytest.approx(0.2196, rel=0.02)


def test_pins_always_assemble_with_a_clearance_of_twice_their_position(tmp_path):
    make_examples.two_pins(make_examples.Example(tmp_path), position=0.05)
    study = read_study(tmp_path / "study.toml")
    at_the_limits = study.sampling.changed(distribution={"kind": "beta", "alpha": 0.1, "beta": 0.1})
    batch = Run.prepare(study.changed(sampling=at_the_limits)).batch(range(4000))
    assert not batch.failures
    assert 0 <= batch.table[:, -1].min() < 0.01


def test_the_share_of_two_pins_that_assemble_is_reported_and_stored(tmp_path):
    results = qifvar_gui.run_study(qifvar_gui.copy_example("two-pins", tmp_path), tmp_path / "out", samples=500)
    report = qifvar_gui.summarise(qifvar_gui.open_results(tmp_path / "out"))
    jammed = int((results.values["Join margin"] < 0).sum())
    assert 25 < jammed < 475
    assert (report["assembled"], report["failed"], list(report["measures"])) == (500 - jammed, 0, ["clearance"])
    assert (
        report["margins"]["Join margin"]["outside_limits"]
        == report["measures"]["clearance"]["outside_limits"]
        == jammed
    )
    assert any(f"Not assembling: {jammed} of 500" in note for note in report["warnings"])


def test_form_narrows_the_gap_of_the_cubes_and_a_better_process_narrows_its_scatter():
    run = example_run("cubes-in-bracket")
    better = run.study.sampling.changed(distribution={"kind": "normal", "cp": 2})
    rough, fine = (own.batch(range(200)).table[:, 0] for own in (run, Run.prepare(run.study.changed(sampling=better))))
    assert rough.mean() < fine.mean() - 0.03 < 20 - 0.03
    assert fine.std() < 0.5 * rough.std()


def test_a_long_chain_adds_its_lengths(bench):
    block, on = drafted("Block", solids.box(20, 20, 10), bottom=(5, 5, 0), top=(5, 5, 10))
    block.tolerance("distance_between", list(on.values()), Size(10, 9.9, 10.2))
    for number in range(50):
        bench.part(f"B{number}", block.part, turn=(number, 2 * number, 17))
    steps = [bench.step(f"S{n}", bench.between("seat", f"B{n}: bottom", f"B{n - 1}: top")) for n in range(1, 50)]
    run = bench.run(*steps, measures=[bench.between("distance", "B0: bottom", "B49: top", name="height")])
    deviations = drawn(run, 50)
    total = 500 + sum(growth(run, deviations, f"B{n}: {face}") for n in range(50) for face in on)
    assert measured(run, assembled(run, deviations))["height"] == pytest.approx(total, abs=1e-9)
