import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from helpers.command import qifvar, report
from helpers.structures import brick, motion, press_fit

import qifvar_gui
from qifvar_gui.errors import Cancelled, InputError
from qifvar_gui.study.checking import worst_samples
from qifvar_gui.study.results import Batch, Column, Results


def test_a_loaded_press_fit_with_friction_agrees_with_calculix(bench, tmp_path):
    press_fit(bench, (20.03, 20.05), length=24)
    measures = [
        motion(bench, "Pin: tip", (1, 0, 0), name="shift"),
        bench.between("angle", "Ring: end", "Pin: tip", about=(0, 1, 0), loaded=True, name="tilt"),
        {"kind": "von_mises", "name": "stress", "statistic": "interval", "above": 200, "percentile": 99.99},
        {"kind": "contact_force", "name": "force", "contact": "c", "direction": (1, 0, 0)},
    ]
    bench.study(
        measures=measures,
        solver="builtin",
        samples=6,
        supports=[bench.on("Ring: rim")],
        loads=[bench.on("Pin: tip", force=(700, 0, 0))],
        contacts=[bench.between("friction", "Pin: shank", "Ring: bore", name="c", friction=0.2)],
    )
    results = qifvar_gui.run_study(tmp_path / "study.toml", tmp_path / "out")
    (check,) = report("check", tmp_path / "out", "--worst", 1)["samples"]
    found = check["measures"]
    print(check)
    assert found["shift"]["builtin"] == pytest.approx(results.values["shift"][check["sample"]])
    assert found["shift"]["builtin"] == pytest.approx(found["shift"]["calculix"], rel=0.02)
    assert found["stress"]["builtin"] == pytest.approx(found["stress"]["calculix"], rel=0.05)
    assert found["tilt"]["builtin"] == pytest.approx(found["tilt"]["calculix"], abs=0.001)
    assert found["force"]["calculix"] == pytest.approx(-700, rel=1e-3)
    assert 0 < check["displacements"]["rms"] < 0.02


@pytest.fixture
def study(bench, tmp_path):
    bench.part("Bar", brick("Bar", (30, 10, 10), tolerance=0.5), mesh={"size": 8})
    bench.study(
        measures=[motion(bench, "Bar: x1", (1, 0, 0), name="stretch")],
        solver="builtin",
        samples=3,
        time_limit=2,
        supports=[bench.on("Bar: x0")],
        loads=[bench.on("Bar: x1", force=(1000, 0, 0))],
    )
    return tmp_path / "study.toml"


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Puts a script in the place of ccx. It notes its process id."""

    def made(code):
        program = tmp_path / "my ccx"
        note = f"pathlib.Path({str(tmp_path / 'pid')!r}).write_text(str(os.getpid()))"
        program.write_text(f"#!{sys.executable}\nimport os, pathlib, sys, time\n{note}\n{code}\n")
        program.chmod(0o755)
        monkeypatch.setenv("QIFVAR_CCX", str(program))

    return made


def has_started(folder):
    return (folder / "pid").exists() and (folder / "pid").read_text()


def assert_ended(folder):
    with pytest.raises(ProcessLookupError):
        os.kill(int((folder / "pid").read_text()), 0)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("time.sleep(60)", "CalculiX did not end within 2 s"),
        ("print(' *ERROR: increment size smaller than minimum')", "CalculiX did not converge"),
        ("sys.exit(3)", "CalculiX crashed with code 3"),
        ("print('Job finished')", "CalculiX wrote no qifvar_job.frd"),
    ],
)
def test_a_solver_that_fails_fails_its_sample(study, stand_in, code, cause):
    stand_in(code)
    assert qifvar_gui.run_study(study, solver="calculix", samples=1).failures == {0: cause}
    assert_ended(study.parent)


@pytest.mark.parametrize(
    ("code", "cause"),
    [("os.kill(os.getpid(), 9)", "was killed"), ("sys.exit('No space left on device')", "found no room")],
)
def test_a_fault_of_the_machine_ends_the_run_and_fails_no_sample(study, stand_in, code, cause):
    stand_in(f"if os.path.exists({str(study.parent / 'run' / 'results.sqlite')!r}): {code}")
    with pytest.raises(InputError, match=cause):
        qifvar_gui.run_study(study, study.parent / "run", solver="calculix", samples=1)
    assert qifvar_gui.open_results(study.parent / "run").samples == 0


def test_stop_ends_the_child(study, stand_in):
    def stop(_):
        if has_started(study.parent):
            raise Cancelled

    stand_in("time.sleep(60)")
    with pytest.raises(Cancelled):
        qifvar_gui.run_study(study, solver="calculix", progress=stop)
    assert_ended(study.parent)


def test_terminating_the_command_ends_the_child(study, stand_in):
    stand_in("time.sleep(60)")
    command = [sys.executable, "-m", "qifvar_gui", "run", study, "-o", study.parent / "out", "--solver", "calculix"]
    with subprocess.Popen(command) as process:
        while process.poll() is None and not has_started(study.parent):
            time.sleep(0.02)
        process.send_signal(signal.SIGTERM)
    assert process.returncode == 143
    assert_ended(study.parent)


def test_without_calculix_the_user_is_told_what_to_install(study, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match=r"not installed.*calculix-ccx"):
        qifvar_gui.run_study(study, solver="calculix")


def test_a_check_refuses_what_it_cannot_compare(study):
    out = study.with_name("out")
    qifvar_gui.run_study(study, out)
    assert "Displacements" in qifvar("check", out, "--sample", 2).stdout
    with pytest.raises(InputError, match="no sample 3"):
        qifvar_gui.check_samples(out, samples=[3])
    part = study.with_name("bar.qif")
    part.write_text(part.read_text().replace("30.5", "30.9").replace(">0.5<", ">0.9<"))
    with pytest.raises(InputError, match="no longer give sample"):
        qifvar_gui.check_samples(out)


def test_the_worst_samples_are_taken_from_each_measure_in_turn():
    results = Results((Column("gap", "mm", 0, lower=0), Column("stress", "MPa", 0), Column("other", "mm", 0)))
    results.add(Batch(range(5), np.array([[9, 1, 0], [-1, 80, 0], [np.nan] * 3, [3, 90, 0], [2, 85, 9]]), {2: "why"}))
    assert worst_samples(results, ["gap", "stress"], 3) == [1, 3, 4]
