import csv

import meshio
import numpy as np
import pytest
from helpers.command import qifvar, report
from helpers.data import FLANGE, nist_qif, public, true_faces


def test_help_loads_no_heavy_library():
    result = qifvar("--help", python=["-X", "importtime"])
    loaded = {line.rpartition("|")[2].strip().split(".")[0] for line in result.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "PySide6", "OCP", "vtkmodules", "lxml", "pydantic"}
    assert {"gui", "demo", "example", "inspect", "mesh", "map", "sample", "verify", "run"} <= set(result.stdout.split())


def test_inspect_a_part_and_a_mesh():
    part = report("inspect", nist_qif("ctc_01"))
    assert (part["faces"], len(part["tolerances"])) == (117, 14)
    assert part["volume_mm3"] == pytest.approx(14_644_823.29)
    hole = next(tolerance for tolerance in part["tolerances"] if tolerance["id"] == 1473)
    assert (hole["type"], hole["faces"], hole["simulated"], hole["reason"]) == ("diameter", [561, 566], True, None)
    assert all(tolerance["simulated"] or tolerance["reason"] for tolerance in part["tolerances"])
    assert report("inspect", public("meshes/nist_ctc_01.vtu"))["nodes"] == 34_569


def test_map_writes_the_surface_with_its_faces(tmp_path):
    result = report("map", nist_qif("ctc_01"), public("meshes/nist_ctc_01.vtu"), "-o", tmp_path / "surface.vtu")
    assert result["element_faces"] == result["mapped"] == 9968
    surface = meshio.read(tmp_path / "surface.vtu")
    assert (surface.cell_data["qif_face"][0] == true_faces("ctc_01", surface.cells_dict["triangle"])).all()


def test_mesh_then_sample(tmp_path):
    made = report("mesh", FLANGE, "-o", tmp_path / "mesh.vtu", "--size", 10)
    nominal = meshio.read(tmp_path / "mesh.vtu")
    assert (len(nominal.points), len(nominal.cells_dict["tetra10"])) == (made["nodes"], made["solid_elements"])
    for folder, count in (("a", 5), ("b", 2)):
        report("sample", FLANGE, "--mesh", tmp_path / "mesh.vtu", "-n", count, "--seed", 3, "-o", tmp_path / folder)
    first, again, other = (
        meshio.read(tmp_path / f"{name}.vtu") for name in ("a/sample_0001", "b/sample_0001", "a/sample_0004")
    )
    assert (first.cells_dict["tetra10"] == nominal.cells_dict["tetra10"]).all()
    assert 0.01 < np.abs(first.points - nominal.points).max() < 0.5
    assert first.points == pytest.approx(again.points, abs=1e-9)
    assert np.abs(first.points - other.points).max() > 0.01


def test_sample_then_verify(tmp_path):
    report("mesh", FLANGE, "-o", tmp_path / "mesh.vtu", "--size", 8)
    options = "--distribution", "normal", "--design", "sobol", "--method", "two_stage", "--off", 134
    made = report("sample", FLANGE, "--mesh", tmp_path / "mesh.vtu", "-n", 3, "-o", tmp_path / "a", *options)
    assert abs(made["scaled_jacobian"]["mean_before"] - made["scaled_jacobian"]["mean_after"]) < 0.01
    good = report("verify", FLANGE, tmp_path / "a")
    assert (good["violations"], len(good["meshes"])) == (0, 3)
    mesh = meshio.read(tmp_path / "mesh.vtu")
    mesh.points[mesh.points[:, 2] > 24.999, 2] += 0.105
    meshio.write(tmp_path / "high.vtu", mesh)
    result = qifvar("verify", FLANGE, tmp_path / "high.vtu")
    assert result.returncode == 1
    assert any(line.startswith("134") and "0.21 " in line and "105%" in line for line in result.stdout.splitlines())
    # Taken for the nominal mesh, its top lies on no face, and what was not measured must not pass.
    assert qifvar("verify", FLANGE, tmp_path / "high.vtu", "--nominal", tmp_path / "high.vtu").returncode == 1


def test_example_then_run(tmp_path):
    assert qifvar("example", "flange", tmp_path).returncode == 0
    result = report("run", tmp_path / "study.toml", "-o", tmp_path / "out", "-n", 6, "--seed", 2)
    rows = list(csv.DictReader((tmp_path / "out" / "samples.csv").read_text().splitlines()))
    assert (result["samples"], result["failed"], [row["sample"] for row in rows]) == (6, 0, list("012345"))
    assert list(result["measures"]) == ["height", "deflection", "stress"]
    for name, summary in result["measures"].items():
        values = np.array([float(row[name]) for row in rows])
        expected = [values.mean(), values.std(ddof=1), values.min(), values.max()]
        assert [summary[key] for key in ("mean", "std", "min", "max")] == pytest.approx(expected)
        assert summary["std"] > 0


def test_with_no_display_the_demo_says_so_and_runs_here():
    result = qifvar("demo", "box-and-disks")  # the benchmark `installing` runs the wheel this way
    assert result.returncode == 0
    assert "There is no display" in result.stderr
    assert "samples, 0 failed" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["inspect", "missing.qif"], "missing.qif: the file does not exist"),
        (["inspect", FLANGE, "--unit", "furlong"], "'furlong' is not a length unit"),
        (["example", "teapot", "OUT"], "Choose one of: box-and-disks, "),
        (["gui"], "no display"),
        (["mesh", FLANGE, "-o", "OUT.vtu", "--order", 3], "mesh.order"),
        (["sample", FLANGE, "-o", "OUT", "-n", 0], "samples"),
        (["run", FLANGE, "-o", "OUT"], "not a study"),
        (["run", FLANGE.with_name("study.toml"), "-o", "OUT", "--solver", "abacus"], "solver"),
    ],
)
def test_a_fault_in_the_input_is_one_line_and_exit_code_2(arguments, message, tmp_path):
    result = qifvar(*(tmp_path / word if str(word).startswith("OUT") else word for word in arguments))
    assert (result.returncode, result.stdout, len(result.stderr.splitlines())) == (2, "", 1)
    assert message in result.stderr
    assert not list(tmp_path.iterdir())
