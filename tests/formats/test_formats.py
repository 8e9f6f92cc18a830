"""Files that a release has written. They stay as they are, and every later release must open them whole."""

import csv
import shutil
from pathlib import Path

import pytest
from helpers.data import FLANGE

import qifvar_gui
from qifvar_gui.study.store import stored_study
from qifvar_gui.study.study_file import read_study, write_study


@pytest.fixture
def first(tmp_path):
    shutil.copytree(Path(__file__).with_name("1"), tmp_path, dirs_exist_ok=True)
    shutil.copy(FLANGE, tmp_path)
    return tmp_path


def test_a_study_of_format_1(first):
    study = read_study(first / "study.toml")
    (part,), (size, flatness, _) = study.parts, study.parts[0].tolerances
    assert (study.seed, study.sampling.design, part.mesh.size, part.material.youngs_modulus) == (7, "sobol", 9, 70000)
    assert (size.distribution.cpk, size.rule, flatness.form.shape) == (1.1, "independency", "twist")
    write_study(first / "again.toml", study)
    assert read_study(first / "again.toml") == study
    results = qifvar_gui.run_study(first / "study.toml")
    assert (results.samples, results.failures, list(results.values)) == (3, {}, ["height", "deflection", "stress"])


def test_results_of_format_1(first):
    results = qifvar_gui.open_results(first / "results")
    rows = list(csv.DictReader((first / "results" / "samples.csv").read_text().splitlines()))
    assert len(rows) == results.samples == 3
    for name in ("height", "deflection", "stress"):
        assert results.values[name].tolist() == [float(row[name]) for row in rows]
    assert qifvar_gui.summarise(results)["measures"]["height"]["nominal"] == pytest.approx(25)
    assert any("switched off" in note for note in results.notes)


def test_a_study_of_format_2_and_its_results(tmp_path):
    qifvar_gui.copy_example("wheel-clamped", tmp_path)
    shutil.copytree(Path(__file__).with_name("2"), tmp_path, dirs_exist_ok=True)
    study = read_study(tmp_path / "study.toml")
    assert [mate.kind for step in study.steps for mate in step.mates][-4:] == ["fit", "seat", "clock", "clamp"]
    assert [load.kind for load in study.loads] == ["force", "gravity", "temperature"]
    assert (len(study.contacts), study.supports[1].during, study.left_out) == (7, "service", {"Spacer"})
    assert (study.part("Wheel").material.scatter.share, study.measures[0].loaded) == (0.05, True)
    assert stored_study(tmp_path / "results") == study
    results = qifvar_gui.open_results(tmp_path / "results")
    rows = list(csv.DictReader((tmp_path / "results" / "samples.csv").read_text().splitlines()))
    for name in ("tilt", "screw", "lean", "Slide the wheel on margin"):
        assert results.values[name].tolist() == [float(row[name]) for row in rows]
    assert list(qifvar_gui.summarise(results)["margins"]) == ["Slide the wheel on margin"]
    assert not qifvar_gui.run_study(tmp_path / "study.toml", solver="rigid").failures


def test_a_study_of_format_3_and_its_results(tmp_path):
    shutil.copytree(Path(__file__).with_name("3"), tmp_path, dirs_exist_ok=True)
    study = read_study(tmp_path / "study.toml")
    (part,) = study.parts
    assert [own.type for own in part.callouts] == ["diameter", "position", "surface_profile", "surface_profile"]
    assert ([own.label for own in part.datums], part.standard, len(part.anchors)) == (["A", "B", "C"], "ISO", 7)
    assert (part.tolerances[0].width, part.costs[0].locked, study.until.width, study.required_yield) == (
        0.3,
        True,
        0.01,
        0.99,
    )
    assert (part.measured.files, part.measured.links[0].name) == ((tmp_path / "lot.csv",), "bore")
    assert stored_study(tmp_path / "results") == study
    rows = list(csv.DictReader((tmp_path / "results" / "samples.csv").read_text().splitlines()))
    assert qifvar_gui.open_results(tmp_path / "results").values["wall"].tolist() == [float(row["wall"]) for row in rows]
    assert not qifvar_gui.run_study(tmp_path / "study.toml").failures
