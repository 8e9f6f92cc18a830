"""The user's own deck: imported, sampled, run by the real ccx, and collected."""

import csv
import shutil
import subprocess

import numpy as np
import pytest
from helpers.blocks import block
from helpers.command import qifvar, report
from helpers.structures import brick
from scipy.spatial.transform import Rotation

import qifvar_gui
from qifvar_gui.decks.formats import open_deck, read_mesh, write_mesh
from qifvar_gui.errors import InputError
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.study.exchange.tables import read_table
from qifvar_gui.study.study_file import read_study, write_study


@pytest.fixture
def study(tmp_path):
    return qifvar_gui.copy_example("own-deck", tmp_path)


def crush_force(height, travel=0.3):
    """Of a block of 10 × 10 that yields at 70 MPa and hardens by 1500 MPa, and keeps its volume."""
    left = 12 - travel
    stress = (70 + 1500 * np.log(height / left)) / (1 + 1500 / 117_000)
    return stress * 100 * height / left


def test_the_example_follows_its_hardening_curve(study):
    results = qifvar_gui.run_study(study, samples=5)
    assert not results.failures
    assert np.ptp(results.values["force"]) > 1000
    assert results.columns[1].nominal == pytest.approx(crush_force(12), rel=0.01)
    assert results.values["force"] == pytest.approx(crush_force(results.values["height"]), rel=0.04)


def test_a_run_is_neither_resumed_nor_analysed_once_a_file_that_its_deck_includes_has_changed(study, tmp_path):
    model, card, step = (deck := study.parent / "crush-stop.inp").read_text().partition("*STEP")
    deck.write_text(model + "*INCLUDE, INPUT=step.inp\n")
    (included := study.parent / "step.inp").write_text(card + step)
    qifvar_gui.run_study(study, tmp_path / "run", samples=1)
    included.write_text(card + step + "** edited\n")
    with pytest.raises(InputError, match=r"step\.inp: it has changed since the run"):
        qifvar_gui.run_study(study, tmp_path / "run", samples=2, resume=True)
    with pytest.raises(InputError, match=r"step\.inp: it has changed since the run"):
        qifvar_gui.analyze_results(tmp_path / "run", outside_solver=True)


def test_a_run_is_analysed_and_reported_without_its_solver(study, tmp_path, monkeypatch):
    forces = qifvar_gui.run_study(study, tmp_path / "run", samples=2).values["force"]
    monkeypatch.setenv("QIFVAR_CCX", "no-such-ccx")
    found = qifvar_gui.analyze_results(tmp_path / "run")["measures"]["force"]["worst_case"]
    assert (found["method"], found["max"]) == ("samples", forces.max())
    qifvar_gui.write_report(tmp_path / "run", tmp_path / "report.html")
    assert "No worst case was searched" in (tmp_path / "report.html").read_text()


def test_bare_parts_are_found_in_a_deck_and_take_its_named_selections(study):
    folder = study.parent
    found = report(
        "import", folder / "crush-stop.inp", folder / "stop.qif", folder / "punch.qif", "-o", folder / "new.toml"
    )
    assert [(own["body"], own["part"], own["mapped_share"]) for own in found["bodies"]] == [
        ("STOP", "Stop", 1),
        ("PUNCH", "Punch", 1),
    ]
    assert (found["solver"], found["bodies"][0]["selections"]) == ("calculix", ["STOP_BASE", "STOP_HEAD"])
    measure = '\n[[measures]]\nkind = "reaction"\nname = "force"\npart = "Stop"\nfaces = ["stop_base"]\n'
    (folder / "new.toml").write_text(text := (folder / "new.toml").read_text() + measure)
    assert qifvar_gui.run_study(folder / "new.toml", samples=1).columns[0].nominal == pytest.approx(
        crush_force(12), rel=0.01
    )
    (folder / "new.toml").write_text(text.replace("stop_base", "PILOT"))
    with pytest.raises(InputError, match=r"no named selection 'PILOT'.*STOP_BASE, STOP_HEAD"):
        qifvar_gui.run_study(folder / "new.toml")


def test_a_stack_in_another_frame_and_unit_is_assembled_in_that_frame(bench, tmp_path):
    """The study has one block; its deck has two more on top, and a remote point on the last."""
    turn, pieces = Rotation.from_rotvec([0.3, -1, 2]), []
    for start in (0, 30, 60):
        pieces.append(block("hexahedron", (2, 1, 1), lambda unit, start=start: unit * [30, 10, 6] + [start, 0, 0]))
    points = turn.apply(np.vstack([*(own.points for own in pieces), [[95, 5, 3]]])) / 1000 + 2
    nodes = np.vstack([own.blocks[0].nodes + 12 * place for place, own in enumerate(pieces)])
    write_mesh(deck := tmp_path / "stack.inp", Mesh.numbered(points, [(pieces[0].blocks[0].kind, nodes)]))
    deck.write_text(deck.read_text() + "*NSET,NSET=END\n33,34,35,36\n*RIGID BODY,NSET=END,REF NODE=37\n")
    part = brick("Block", (30, 10, 6), tolerance=0.5)
    for number in range(3):
        bench.part(f"B{number}", part, shift=(30 * number, 0, 0))
    steps = [bench.step(f"S{n}", bench.between("seat", f"B{n}: x0", f"B{n - 1}: x1")) for n in (1, 2)]
    bench.study(*steps, measures=[bench.between("distance", "B0: x0", "B2: x1", name="length")])
    study = tmp_path / "study.toml"
    assert qifvar_gui.import_deck(deck, [study], study)["unit"] == "m"
    files = qifvar_gui.sample_meshes(study, tmp_path / "out", samples=3, file_format="inp")["files"]
    lengths = qifvar_gui.run_study(study, samples=3, solver="rigid").values["length"]
    assert np.ptp(lengths) > 0.1
    for file, length in zip(files, lengths, strict=True):
        x = turn.inv().apply(read_mesh(tmp_path / file).points - 2)[:, 0] * 1000
        assert x[32:36].mean() - x[:4].mean() == pytest.approx(length, abs=1e-4)
        assert x[8:12] == pytest.approx(x[12:16], abs=1e-4)
        assert x[36] - x[32:36].mean() == pytest.approx(5, abs=1e-3)
    bare = qifvar_gui.import_deck(deck, [tmp_path / "block.qif"], tmp_path / "bare.toml")
    assert [own["part"] for own in bare["bodies"]] == ["Block", "Block 2", "Block 3"]


def test_a_deck_that_has_its_parts_elsewhere_is_refused(study):
    write_study(study, read_study(study).with_part("Punch", shift=(0, 0, 13)))
    with pytest.raises(InputError, match="Punch lies up to 1 mm from where the study has it"):
        qifvar_gui.run_study(study)


@pytest.mark.parametrize(
    ("old", "new", "solver", "message"),
    [
        ("U, RF", "U", "calculix", r"writes no forces. Add \*NODE FILE with RF"),
        ("*NODE FILE", "*NODE FILE, NSET=PUNCH_NODES", "calculix", "writes forces for only some"),
        ("*NODE FILE", "*NODE FILE, GLOBAL=NO", "calculix", r"line \d+: results must be in the global frame"),
        ("", "", "mapdl", "MAPDL cannot run this deck. Choose the solver calculix"),
        ("", "", "builtin", "Stop is not held"),
    ],
)
def test_what_a_deck_lacks_is_said_before_the_run(study, old, new, solver, message):
    deck = study.with_name("crush-stop.inp")
    deck.write_text(deck.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        qifvar_gui.run_study(study, solver=solver)


def test_samples_that_are_solved_elsewhere_are_collected(study):
    out = study.with_name("samples")
    report("sample", study, "-n", 5, "--format", "inp", "-o", out)
    diverging = out / "sample_0003.inp"
    diverging.write_text(diverging.read_text().replace("*STEP, NLGEOM", "*STEP, NLGEOM, INC=1"))
    for number in (0, 1, 3):
        subprocess.run(["ccx", f"sample_{number:04d}"], cwd=out, capture_output=True, check=False)
    shutil.copy(out / "sample_0001.frd", out / "sample_0002.frd")
    found = report("collect", out, "-o", study.with_name("results"))
    results, direct = qifvar_gui.open_results(study.with_name("results")), qifvar_gui.run_study(study, samples=2)
    assert results.table[:2] == pytest.approx(direct.table)
    assert found["failed"] == 3
    assert [results.failures[n].split(",")[0] for n in (2, 3, 4)] == [
        "its results are those of another mesh", "its .frd file is not finished", "it has no .frd file",
    ]  # fmt: skip
    rows = list(csv.DictReader((out / "parameters.csv").read_text().splitlines()))
    shifts = [
        sum(float(v) for k, v in row.items() if k.startswith("Stop") and k.endswith(("shift z", "offset")))
        for row in rows
    ]
    assert np.add(shifts[:2], 12) == pytest.approx(direct.values["height"], abs=1e-4)


def test_a_table_is_collected_beside_the_geometric_measures(study):
    write_study(
        study,
        (own := read_study(study)).changed(
            measures=[*own.measures, {"kind": "formula", "name": "kN", "formula": "force / 1000"}]
        ),
    )
    qifvar_gui.sample_meshes(study, out := study.with_name("samples"), samples=3, file_format="stl")
    (table := study.with_name("cfd.csv")).write_text(
        "Run 7\n\nSample;force;=flow;state\n2;1500,5;3;o.k.\nsample_0000;900;\n", "utf-16"
    )
    results = qifvar_gui.collect_results(out, table=table)
    assert results.failures == {1: "it has no row in the table"}
    np.testing.assert_allclose(results.table[:, 1:], [[900, np.nan, 0.9], [np.nan] * 3, [1500.5, 3, 1.5005]])
    assert results.values["height"][2] == qifvar_gui.run_study(study, samples=3, solver="rigid").values["height"][2]
    assert "Not in the table, and so not evaluated: stress." in results.notes
    (part := study.with_name("stop.qif")).write_text(part.read_text().replace(">0.2<", ">0.6<"))
    with pytest.raises(InputError, match=r"stop\.qif: it has changed"):
        qifvar_gui.collect_results(out, table=table)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2", "no header with a column 'sample'"),
        ("sample,a\n3,1", "line 2: '3' is no sample"),
        ("sample,a\n1,1\n1,2", "line 3: sample 1 has a row already"),
        ("sample,a\n1,1,5", "line 2: it has a value under no name"),
        ('sample,a\n1,"1,500"', "line 2: '1,500' is not a plain number"),
        ("sample,a,a\n1,1,2", "two columns are named 'a'"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "a.csv", 3)


def test_a_study_without_a_deck_is_written_whole(bench, tmp_path):
    for name, start in (("A", 0), ("B", 30)):
        bench.part(name, brick(name, (30, 10, 10), (start, 0, 0), 0.3), mesh={"size": 10})
    bench.study(
        bench.between("seat", "B: x0", "A: x1"),
        measures=[
            bench.between("distance", "A: x0", "B: x1", name="length"),
            bench.on("A: x0", kind="reaction", name="force"),
        ],
        solver="builtin",
        supports=[bench.on("A: x0")],
        loads=[bench.on("B: x1", force=(-1000, 0, 0), scatter={"share": 0.3})],
    )
    study, out = tmp_path / "study.toml", tmp_path / "inp"
    direct = qifvar_gui.run_study(study, samples=1)
    mesh = read_mesh(
        tmp_path / qifvar_gui.sample_meshes(study, tmp_path / "cdb", samples=1, file_format="cdb")["files"][0]
    )
    ends = [mesh.points[mesh.node_sets[name], 0].mean() for name in ("QIF1_X0", "QIF2_X1")]
    assert np.diff(ends) == pytest.approx(direct.values["length"], abs=0.02)
    qifvar_gui.sample_meshes(study, out, samples=1, file_format="inp")
    subprocess.run(["ccx", "sample_0000"], cwd=out, capture_output=True, check=True)
    assert qifvar_gui.collect_results(out).table == pytest.approx(direct.table, rel=2e-3)
    (row,) = csv.DictReader((out / "parameters.csv").read_text().splitlines())
    assert 1000 * float(row["load 1: factor"]) == pytest.approx(direct.values["force"], rel=2e-3)


def test_one_part_of_a_deck_is_patched_and_its_faces_are_exported_as_sets(study):
    folder, deck = study.parent, study.with_name("crush-stop.inp")
    (file,) = report(
        "sample", folder / "punch.qif", "--mesh", deck, "--align", "-n", 1, "--format", "inp", "-o", folder / "out"
    )["files"]
    pairs = zip(deck.read_text().splitlines(), (folder / file).read_text().splitlines(), strict=True)
    changed = [int(old.split(",")[0]) for old, new in pairs if old != new]
    assert 16 <= len(changed) <= 50
    assert min(changed) > 1000
    qifvar_gui.map_mesh(folder / "stop.qif", deck, folder / "sets.inp", align=True)
    deck.write_text(deck.read_text().replace("*BOUNDARY", "*INCLUDE, INPUT=sets.inp\n*BOUNDARY", 1))
    sets = {name: set(own) for name, own in open_deck(deck).mesh.node_sets.items()}
    assert sets["QIF_STOP_BASE"] | sets["QIF_STOP_HEAD"] == sets["STOP_BASE"] | sets["STOP_HEAD"]
    assert len([name for name in sets if name.startswith("QIF_STOP_FACE_")]) == 6
    with pytest.raises(InputError, match="may be a deck of yours"):
        qifvar_gui.map_mesh(folder / "stop.qif", deck, folder / "sets.inp", align=True)


def test_the_solver_is_tried_on_a_cube():
    assert "solved a test cube correctly" in qifvar("test-solver", "calculix").stdout


def test_a_mode_shape_is_not_taken_for_the_result(study):
    deck = study.with_name("crush-stop.inp")
    text = deck.read_text().replace("*ELASTIC", "*DENSITY\n8.e-9\n*ELASTIC")
    deck.write_text(f"{text}*STEP, PERTURBATION\n*FREQUENCY\n2\n*NODE FILE\nU, RF\n*EL FILE\nS\n*END STEP\n")
    assert qifvar_gui.run_study(study, samples=1).columns[1].nominal == pytest.approx(crush_force(12), rel=0.01)


def test_importing_again_keeps_the_place_and_the_units_and_a_first_guess_is_called_one(study):
    alone, deck = read_study(study).without_part("Punch").changed(seed=7), study.with_name("crush-stop.inp")
    write_study(study, alone := alone.changed(deck=alone.deck.changed(stress_unit="GPa")))
    assert not any("ambiguous" in own for own in qifvar_gui.import_deck(deck, [study], study)["warnings"])
    assert (read_study(study).parts[0].mesh, read_study(study).deck) == (alone.parts[0].mesh, alone.deck)
    qifvar_gui.sample_meshes(study, study.with_name("out"), samples=1)
    assert read_study(study.with_name("out") / "samples.toml").seed == 7
    write_study(study, alone.with_part("Stop", mesh={}))
    assert any("ambiguous" in own for own in qifvar_gui.import_deck(deck, [study], study)["warnings"])
