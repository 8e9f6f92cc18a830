"""The wheel with contact: a thousand samples, the demo's first bar, and a mesh near the paper's size."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import peak_megabytes, table, timed

import qifvar_gui
from qifvar_gui.study.examples import example_study
from qifvar_gui.study.runner import Run
from qifvar_gui.study.study_file import read_study

FIRST_BAR = """
import os
from qifvar_gui.ui.tabs import histograms

def drawn(axes, column, values, *rest, draw=histograms.histogram):
    draw(axes, column, values, *rest)
    if len(values):
        os._exit(0)

histograms.histogram = drawn
from qifvar_gui.cli.main import app
app(["demo"])
"""


def thousand():
    rows = []
    for name, samples in (("wheel", 1000),):
        with tempfile.TemporaryDirectory() as folder:
            os.environ["QIFVAR_CACHE"] = folder
            results = qifvar_gui.run_study(example_study(name), Path(folder) / "out", samples=samples)
        tilt, stress = results.values["tilt"], results.values["stress"]
        nodes = sum(len(own.mesh.points) for own in results.stress_maps.values())
        figures = f"{np.nanmean(tilt):.3f}", float(np.nanmax(tilt) - np.nanmin(tilt)), float(np.nanmean(stress))
        rows.append(
            [name, nodes, samples, results.setup_seconds, results.sample_seconds, len(results.failures), *figures]
        )
        print(*results.failure_notes(), sep="\n")
    table(
        [
            "Example",
            "Nodes",
            "Samples",
            "Set-up, s",
            "All samples, s",
            "Failed",
            "Mean tilt",
            "Its range",
            "Mean stress",
        ],
        rows,
    )


def first_bar():
    """From the start of the process, under Xvfb."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"QIFVAR_CACHE": folder}
        command = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24", sys.executable, "-c", FIRST_BAR]
        times = [timed(lambda: subprocess.run(command, env=environment, check=True))[1] for _ in range(2)]
    table(["First bar: cold, s", "Warm, s"], [times])


def papers_size():
    study = read_study(example_study("wheel")).changed(samples=30)
    for part, size, fine in (("Pin", 1.5, 0), ("Wheel", 4, 1.8), ("Support 1", 3, 1.3), ("Support 2", 3, 1.3)):
        own = study.part(part).mesh
        study = study.with_part(part, mesh={"size": size, "face_sizes": [f.changed(size=fine) for f in own.face_sizes]})
    run, setup = timed(lambda: Run.prepare(study))
    failed, seconds = timed(lambda: sum(len(batch.failures) for batch in run.batches()))
    nodes = [len(own.mapping.mesh.points) for own in run.solving.model.pieces.values()]
    table(
        ["Nodes", "Of the pin", "Set-up with meshing, s", "Per sample, s", "Failed of 30", "Peak MB"],
        [[sum(nodes), nodes[1], setup, seconds / 30, failed, round(peak_megabytes())]],
    )


for part in (thousand, first_bar, papers_size):
    if part.__name__ in (sys.argv[1:] or [part.__name__]):
        part()
