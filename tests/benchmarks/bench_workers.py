"""Local workers, Dask and memory, on the flange, each beside one process in the same run."""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")

from helpers.cluster import cluster
from measuring import table, timed

import qifvar_gui
from qifvar_gui.solvers.calculix.running import find_program
from qifvar_gui.study.examples import example_study
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.runner import Run
from qifvar_gui.study.study_file import read_study, write_study
from qifvar_gui.study.workers.parcel import Parcel

MEMORY = """
import sys, psutil, qifvar_gui
def note(results, _):
    if results.samples in (1002, 10_000):
        print(psutil.Process().memory_info().rss / 1e6)
qifvar_gui.run_study(sys.argv[1], sys.argv[2], samples=10_000, on_batch=note)
"""


def steady(study, **options):
    """Seconds until the first batch, and for each sample from the fourth batch on."""
    start, marks = time.perf_counter(), []
    qifvar_gui.run_study(study, on_batch=lambda own, _: marks.append((time.perf_counter(), own.samples)), **options)
    return marks[0][0] - start, (marks[-1][0] - marks[3][0]) / (marks[-1][1] - marks[3][1])


def bare(decks, count):
    """Seconds for each deck, with so many `ccx` side by side and nothing else."""

    def solve(deck):
        subprocess.run([find_program(), "-i", deck.stem], cwd=deck.parent, stdout=subprocess.DEVNULL, check=True)

    with ThreadPoolExecutor(count) as pool:
        return timed(lambda: list(pool.map(solve, decks)))[1] / len(decks)


with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    flange, wheel = qifvar_gui.copy_example("flange", folder), example_study("wheel")
    one, two = (steady(flange, solver="calculix", samples=40, workers=own) for own in (1, 2))
    qifvar_gui.sample_meshes(flange, folder / "decks", samples=12, file_format="inp")
    decks = sorted((folder / "decks").glob("sample_*.inp"))
    for number, deck in enumerate(decks):  # `ccx` also writes files with fixed names
        (folder / str(number)).mkdir()
        decks[number] = deck.rename(folder / str(number) / deck.name)
    alone, paired = bare(decks, 1), bare(decks, 2)
    table(
        ["CalculiX", "To the first batch, s", "Per sample, s", "Bare ccx, s"],
        [["One worker", *one, alone], ["Two", *two, paired], ["Ratio", "", one[1] / two[1], alone / paired]],
    )
    local = steady(wheel, samples=200)
    with cluster(folder / "cluster", 2) as (address, _):
        remote = steady(wheel, samples=200, scheduler=address)
    table(
        ["The wheel", "To the first batch, s", "Per sample, s"],
        [["Two threads", *local], ["Two Dask workers", *remote], ["Ratio", "", remote[1] / local[1]]],
    )
    run = Run.prepare(read_study(wheel), loader := Loader())
    parcel, batch = Parcel.of(run, loader, True), timed(lambda: run.batch(range(2, 10)))
    sizes = [len(pickle.dumps(own)) / 1e6 for own in (parcel, batch[0])]
    table(
        ["Sent once, MB", "Eight samples, MB", "Their time on one core, s", "A worker's set-up, s"],
        [[*sizes, batch[1], timed(parcel.opened)[1]]],
    )
    study = read_study(flange).changed(stiffness="nominal")
    write_study(flange, study.with_part("Flange", mesh={"size": 12}))
    said = subprocess.run(
        [sys.executable, "-c", MEMORY, flange, folder / "run"], capture_output=True, text=True, check=True
    )
    table(["Memory at 1,000 samples, MB", "At 10,000"], [[*map(float, said.stdout.split())]])
