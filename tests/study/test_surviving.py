import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers.command import qifvar, report
from helpers.stacks import stack
from helpers.structures import brick

import qifvar_gui
from qifvar_gui.errors import InputError, SolveError
from qifvar_gui.study import cache, store
from qifvar_gui.study.study_file import read_study, write_study

# Forked after the imports, so that twenty lives take seconds. It says each batch once that is committed.
LIVES = """
import os, sys, time
from pathlib import Path
import qifvar_gui
from qifvar_gui.study import runner, study_file
runner._LARGEST_BATCH = 50
path, folder = map(Path, sys.argv[1:])
qifvar_gui.run_study(path, samples=1)
for job in sys.stdin:
    if not (child := os.fork()):
        def tell(count): os.write(1, b"%d %d\\n" % (os.getpid(), count))
        if job.strip() == "run":
            qifvar_gui.run_study(path, folder, resume=True, on_batch=lambda results, _: tell(results.samples))
        study = study_file.read_study(path)
        while True:
            study_file.write_study(path, study.changed(name=f"Saved at {time.time()}"))
            tell(0)
    os.waitpid(child, 0)
    os.write(1, b"dead\\n")
"""


@pytest.fixture
def blocks(bench):
    return stack(bench, [0.1, 0.2], "a + b", samples=12_000)


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
def test_twenty_kills_lose_no_committed_sample_and_no_study(blocks, tmp_path, monkeypatch):
    random, folder, study, said = np.random.default_rng(1), tmp_path / "run", read_study(blocks), 0
    with subprocess.Popen(
        [sys.executable, "-c", LIVES, blocks, folder], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as lives:
        for job in ["run", "run", "save", "run"] * 5:
            print(job, file=lives.stdin, flush=True)
            lines = [lives.stdout.readline()]
            time.sleep(random.uniform(0, 0.03))
            os.kill(int(lines[0].split()[0]), signal.SIGKILL)
            said = max(said, *(int(own.split()[1]) for own in [*lines, *iter(lives.stdout.readline, "dead\n")]))
            assert qifvar_gui.open_results(folder).samples >= said
            assert read_study(blocks).changed(name=study.name) == study
    assert 0 < said < 12_000
    monkeypatch.setattr("qifvar_gui.study.runner._LARGEST_BATCH", 50)
    qifvar_gui.run_study(blocks, folder, resume=True)
    qifvar_gui.run_study(blocks, tmp_path / "unbroken")
    assert (folder / "samples.csv").read_bytes() == (tmp_path / "unbroken" / "samples.csv").read_bytes()


def test_after_a_full_disk_it_goes_on_to_the_same_table(blocks, tmp_path, monkeypatch):
    def small(*arguments, connect=sqlite3.connect, **options):
        (database := connect(*arguments, **options)).execute("PRAGMA max_page_count = 150")
        return database

    with monkeypatch.context() as patch:
        patch.setattr(store.sqlite3, "connect", small)
        with pytest.raises(InputError, match="disk is full"):
            qifvar_gui.run_study(blocks, tmp_path / "run")
    assert 0 < qifvar_gui.open_results(tmp_path / "run").samples < 12_000
    assert report("run", blocks, "-o", tmp_path / "run", "--resume")["samples"] == 12_000
    assert np.array_equal(qifvar_gui.open_results(tmp_path / "run").table, qifvar_gui.run_study(blocks).table)


def test_a_run_that_was_broken_off_says_so_and_keeps_no_table_of_an_earlier_end(blocks, tmp_path, monkeypatch):
    def stop(*_):
        assert not (folder / "samples.csv").exists()
        raise KeyboardInterrupt

    def warnings():
        return " ".join(qifvar_gui.export_results(folder, tmp_path / "all.csv")["warnings"])

    qifvar_gui.run_study(blocks, folder := tmp_path / "run", samples=100)
    assert "unfinished" not in warnings()
    with pytest.raises(KeyboardInterrupt):
        qifvar_gui.run_study(blocks, folder, resume=True, on_batch=stop)
    assert "it has 5,000 of its 12,000 samples" in warnings()
    assert "holds 5,000 samples already" in qifvar_gui.run_study(blocks, folder, resume=True, samples=10).notes[-1]
    assert "unfinished" not in warnings()
    read_study(blocks).parts[0].file.unlink()
    with pytest.raises(InputError, match="was made from this file, which is gone"):
        qifvar_gui.analyze_results(folder)


def test_a_resumed_run_ends_by_its_interval_where_an_unbroken_one_does(blocks, tmp_path, monkeypatch):
    def fail(results, _):
        if results.samples > 300:
            raise KeyboardInterrupt

    monkeypatch.setattr("qifvar_gui.study.runner._LARGEST_BATCH", 50)
    whole = qifvar_gui.run_study(blocks, until="y:mean=0.015")
    with pytest.raises(KeyboardInterrupt):
        qifvar_gui.run_study(blocks, tmp_path / "run", until="y:mean=0.015", on_batch=fail)
    for _ in range(2):
        assert (
            400
            < qifvar_gui.run_study(blocks, tmp_path / "run", until="y:mean=0.015", resume=True).samples
            == whole.samples
            < 5000
        )
    assert not qifvar_gui.open_results(tmp_path / "run").failure_notes()


def test_it_refuses_other_inputs_another_run_and_a_second_writer(blocks, tmp_path):
    def second(*_):
        with pytest.raises(InputError, match="another program is writing"):
            qifvar_gui.run_study(blocks, folder, samples=10, resume=True)

    qifvar_gui.run_study(blocks, folder := tmp_path / "run", samples=10, on_batch=second)
    before = (folder / "samples.csv").read_bytes()
    with pytest.raises(InputError, match="holds results already"):
        qifvar_gui.run_study(blocks, folder)
    with pytest.raises(InputError, match="has changed since that run, in: seed"):
        qifvar_gui.run_study(blocks, folder, seed=9, resume=True)
    (file := read_study(blocks).parts[0].file).write_text(file.read_text().replace("<MaxValue>0.1", "<MaxValue>0.3"))
    with pytest.raises(InputError, match=f"{file.name}: it has changed since the run"):
        qifvar_gui.run_study(blocks, folder, resume=True)
    assert (folder / "samples.csv").read_bytes() == before


def pulled(bench, **keys):
    bench.part("Bar", brick("Bar", (30, 10, 10), tolerance=0.2), mesh={"size": 10})
    measures = [{"kind": "von_mises", "name": "stress", "part": "Bar"}]
    loads = [bench.on("Bar: x1", force=(0, 0, 100))]
    bench.study(measures=measures, solver="builtin", supports=[bench.on("Bar: x0")], loads=loads, **keys)
    return bench._folder / "study.toml"


def test_solved_samples_and_their_maps_do_not_hang_on_resuming_or_on_workers(bench, tmp_path):
    whole = qifvar_gui.run_study(study := pulled(bench, samples=9))
    qifvar_gui.run_study(study, tmp_path / "run", samples=4)
    again = qifvar_gui.run_study(study, tmp_path / "run", resume=True, workers=2, memory=100)
    assert again.table == pytest.approx(whole.table, rel=1e-9) and np.ptp(whole.table) > 0
    assert again.stress_maps["Bar"].std == pytest.approx(whole.stress_maps["Bar"].std, rel=1e-6, abs=1e-9)


def test_the_scipy_fallback_gives_the_same_run(bench, monkeypatch):
    whole = qifvar_gui.run_study(study := pulled(bench, samples=2))
    monkeypatch.setattr("qifvar_gui.fem.factor._pardiso_class", lambda: None)
    assert qifvar_gui.run_study(study).table == pytest.approx(whole.table, rel=1e-6)


def test_a_local_worker_that_dies_is_replaced_and_memory_limits_their_number(blocks):
    def kill(results, _):
        if results.samples == 5000:
            next(own for own in psutil.Process().children() if "qifvar_gui.study.workers.child" in own.cmdline()).kill()

    results = qifvar_gui.run_study(blocks, samples=60_000, workers=2, memory=100, on_batch=kill)
    assert np.array_equal(results.table, qifvar_gui.run_study(blocks, samples=60_000).table)
    assert not [own for own in psutil.Process().children() if "qifvar_gui.study.workers.child" in own.cmdline()]
    assert any("1 of the 2 workers" in own for own in qifvar_gui.run_study(blocks, workers=2, memory=0.01).notes)


def test_a_cluster_with_no_shared_files_survives_a_lost_worker(bench, tmp_path):
    from helpers.cluster import cluster

    def kill(results, _):
        if results.samples >= 4:
            workers[0].kill()

    whole = qifvar_gui.run_study(study := pulled(bench, samples=40))
    with cluster(tmp_path / "cluster", 2) as (address, (scheduler, *workers)):
        results = qifvar_gui.run_study(study, scheduler=address, on_batch=kill)
        assert (workers[0].wait(5), workers[1].poll()) == (-9, None)

        def end(*_):
            workers[1].kill()
            scheduler.kill()

        with pytest.raises(SolveError, match="the scheduler was lost"):
            qifvar_gui.run_study(study, tmp_path / "run", scheduler=address, on_batch=end)
    assert qifvar_gui.open_results(tmp_path / "run").samples > 0
    assert results.table == pytest.approx(whole.table, rel=1e-9)
    assert list((tmp_path / "cluster" / "cache1").glob("*.npz"))  # the mesh was sent


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:abc", "foo://127.0.0.1:8786", "tls://127.0.0.1:8786"])
def test_an_address_that_cannot_work_is_refused_without_connecting(blocks, address, monkeypatch):
    monkeypatch.setattr("qifvar_gui.study.workers.cluster.Client", None)
    with pytest.raises(InputError, match=r"Write it as tcp://HOST:PORT|no certificates"):
        qifvar_gui.run_study(blocks, scheduler=address)


def test_the_cache_keeps_to_its_limit_and_mends_itself(tmp_path, monkeypatch):
    monkeypatch.setenv("QIFVAR_CACHE", str(tmp_path))
    monkeypatch.setenv("QIFVAR_CACHE_GB", "0.00025")
    (tmp_path / "mine.npz").write_bytes(bytes(10**6))
    for age, key in enumerate("abacd"):
        cache.cached_array(key * 32, lambda: np.ones(10_000))
        os.utime(tmp_path / f"{key * 32}.npz", (age, age))
    assert sorted(own.name[0] for own in tmp_path.iterdir()) == ["a", "c", "d", "m"]
    data = bytearray((path := tmp_path / f"{'d' * 32}.npz").read_bytes())
    data[5000] ^= 1
    path.write_bytes(data)
    assert (cache.cached_array("d" * 32, lambda: np.ones(10_000)) == 1).all()


def test_a_packed_study_runs_elsewhere(tmp_path):
    study = qifvar_gui.copy_example("two-pins", tmp_path / "here" / "study")
    own = read_study(study)
    (moved := tmp_path / "here" / "cad").mkdir()
    write_study(study, own.with_part(own.parts[0].name, file=shutil.move(own.parts[0].file, moved)))
    study.write_text("# For the review\n" + study.read_text())
    before = qifvar_gui.run_study(study, samples=20).table
    qifvar_gui.pack_study(study, tmp_path / "all.zip")
    shutil.rmtree(tmp_path / "here")
    there = report("unpack", tmp_path / "all.zip", tmp_path / "there")["study"]
    assert np.array_equal(qifvar_gui.run_study(there, samples=20).table, before, equal_nan=True)
    assert Path(there).read_text().startswith("# For the review")
    with pytest.raises(InputError, match="Unpack it first"):
        qifvar_gui.run_study(tmp_path / "all.zip")
    with zipfile.ZipFile(tmp_path / "all.zip", "a") as archive:
        archive.writestr("../outside.txt", "")
    with pytest.raises(InputError, match="outside its folder"):
        qifvar_gui.unpack_study(tmp_path / "all.zip", tmp_path / "third")
    assert not (tmp_path / "third").exists()


def test_the_doctor_says_what_is_missing(monkeypatch):
    monkeypatch.setenv("QIFVAR_CCX", "no-such-ccx")
    result = qifvar("doctor")
    lines = {own.split("  ")[0]: own for own in result.stdout.splitlines()}
    assert result.returncode == 0 and "meshed a test part" in lines["gmsh"]
    assert "No display" in lines["OpenGL"] and "'no-such-ccx' is no program" in lines["CalculiX"]
