"""Runs in other processes and on a cluster, and a study that is taken to another machine."""

import shutil

import pytest
from helpers.cluster import cluster
from helpers.lots import with_data, write_table

import qifvar_gui
from qifvar_gui.study.workers import computing


def run(user, **typed):
    user.step(settings := user.window.settings)
    for name, text in typed.items():
        user.type(getattr(settings, name), str(text))
    user.click(user.window.run_button)
    user.wait()


def test_workers_and_a_cluster_give_the_table_of_one_process(user, tmp_path, monkeypatch):
    user.open(disks := qifvar_gui.copy_example("box-and-disks", tmp_path / "disks"))
    running, started, start = user.window.running, [], computing.process_batches
    monkeypatch.setattr(computing, "_cores", lambda: 2)
    monkeypatch.setattr(computing, "process_batches", lambda *given: started.append(given[2]) or start(*given))
    run(user, samples=900, workers=2)
    assert started == [2]
    assert running.results.table == pytest.approx(qifvar_gui.run_study(disks, samples=900).table, abs=1e-9)

    with cluster(tmp_path / "cluster", 1) as (address, _):
        run(user, seed=7, scheduler=address)
    assert started == [2]
    assert running.results.table == pytest.approx(qifvar_gui.run_study(disks, samples=900, seed=7).table, abs=1e-9)

    run(user, seed=8, scheduler="head")
    assert "no scheduler's address" in user.messages()[0]
    run(user, scheduler=" ", workers=1)
    assert (running.results.samples, running.outdated) == (900, False)


def test_a_packed_study_opens_without_its_folder_and_no_export_replaces_an_input(user, tmp_path):
    disks = qifvar_gui.copy_example("box-and-disks", tmp_path / "disks")
    lot = write_table(disks.with_name("lot.csv"), other=[1.0])
    user.open(with_data(disks, "Box", lot))
    run(user, samples=50)
    table, measured = user.window.running.results.table, lot.read_bytes()
    user.will_choose(lot)
    user.window.exports.sheet("csv")
    user.wait()
    assert "lot.csv" in user.messages()[0]
    assert lot.read_bytes() == measured

    user.will_choose(pack := tmp_path / "sent.zip")
    user.menu("File", "Pack study")
    user.wait()
    user.menu("File", "Save")
    user.menu("File", "Close")
    shutil.rmtree(disks.parent)
    user.open(pack)
    run(user)
    assert user.window.session.path.parent == tmp_path / "sent"
    assert user.window.running.results.table == pytest.approx(table, abs=1e-9)

    (user.window.session.path.parent / "lot.csv").write_text("serial,other\nN0,2.0\n")
    user.until(lambda: user.window.running.outdated)
    user.open(pack)
    assert user.window.session.path.parent == tmp_path / "sent 2"
