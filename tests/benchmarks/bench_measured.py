"""Selective assembly, a scan of a million points, and how well parts come back from their points."""

import tempfile
from pathlib import Path

import numpy as np
from helpers.lots import plan_of, scan_of, with_data, write_table
from measuring import table, timed
from scipy.spatial.transform import Rotation

import qifvar_gui
from qifvar_gui.morphing.morpher import Morpher
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.study_file import read_study, write_study
from qifvar_gui.tolerancing.sampler import sample


def pairing(folder):
    """The pin and the wheel of the example, with 1,000 measured diameters each."""
    path, random = qifvar_gui.copy_example("measured-wheel", folder), np.random.default_rng(1)
    for name, callout, sizes in (
        ("Pin", "Diameter 36 -0.025/-0.041", random.normal(35.967, 0.003, 1000)),
        ("Wheel", "Diameter 36 +0.025/0", random.normal(36.0125, 0.004, 1000)),
    ):
        with_data(path, name, write_table(folder / f"{name}.csv", **{callout: sizes}))
    whole = read_study(path).changed(solver="rigid")
    pair = whole.without_part("Spacer").without_part("Support 1").without_part("Support 2")
    rows = []
    for title, study in (("Pin and wheel", pair), ("The whole wheel, of five parts", whole)):
        write_study(path, study)
        found, seconds = timed(lambda: qifvar_gui.select_parts(path))
        run = timed(lambda: qifvar_gui.run_study(path, samples=20_000))[0]
        rows.append([title, seconds, 50 * run.sample_seconds, 100 * found["yield"], 100 * found["random_yield"]])
    table(["1,000 × 1,000", "Pairing, s", "A run of a million, from 20,000, s", "Yield, %", "At random, %"], rows)


def scanning(folder):
    path, random = qifvar_gui.copy_example("flange", folder), np.random.default_rng(1)
    source, loader, study = plan_of(path), Loader(), read_study(path)
    mapping = loader.mapping(loader.part(study.parts[0]))
    some, made = scan_of(source, 3, 60_000)
    points = some[random.integers(len(some), size=1_000_000)] + random.normal(0, 0.005, (1_000_000, 3))
    points = Rotation.from_euler("xyz", (40, 10, 100), degrees=True).apply(points) + 50
    header = "ply\nformat binary_little_endian 1.0\nelement vertex 1000000\n"
    header += "".join(f"property double {own}\n" for own in "xyz") + "end_header\n"
    (folder / "S1.ply").write_bytes(header.encode() + points.tobytes())
    study = read_study(with_data(path, "Flange", folder / "S1.ply", serial="S1"))

    def land():
        morpher = Morpher(mapping, plan := loader.plan(loader.part(study.parts[0]), study.sampling))
        return plan, morpher.morph(sample(morpher.plan, 1, range(1)))

    (plan, morphed), seconds = timed(land)
    assert not morphed.failures
    patch = next(own for own in source.patches if own.forms)
    twin, probes = plan.patch_of[patch.ids[0]], patch.modelled
    real, found = (
        p.influence(probes.points, probes.normals)[:, 8:] @ d.of(p)[0, 8:]
        for p, d in ((patch, made), (twin, sample(plan, 1, range(1))))
    )
    table(
        ["A million points, noise 5 µm", "From the file to the moved nodes, s", "Form, µm", "Its largest error, µm"],
        [[f"{len(mapping.mesh.points):,} nodes", seconds, 1e3 * np.ptp(real), 1e3 * np.abs(real - found).max()]],
    )


def round_trips(folder):
    rows = []
    for name, points in (("box-and-disks", False), ("wheel", False), ("flange", True), ("cubes-in-bracket", True)):
        path = qifvar_gui.copy_example(name, folder / name)
        write_study(path, study := read_study(path).changed(solver="rigid", samples=5))
        before, names = (
            qifvar_gui.run_study(path).table,
            [own.name for own in study.parts if plan_of(path, own.name).patches],
        )
        for own in names:
            qifvar_gui.write_virtual_batch(path, path.with_name(f"{own} results.qif"), part=own, points=points)
        for own in names:
            with_data(path, own, path.with_name(f"{own} results.qif"))
        after = [
            qifvar_gui.run_study(path, samples=1, serials=dict.fromkeys(names, f"SIM-{n:04d}")).table[0]
            for n in range(5)
        ]
        rows.append(
            [
                name,
                "points" if points else "features",
                float(np.abs(after - before).max()),
                float(before.std(axis=0).max()),
            ]
        )
    table(["Five products", "Read back from", "Largest difference, mm or °", "σ"], rows)


for part in (round_trips, scanning, pairing):
    with tempfile.TemporaryDirectory() as scratch:
        part(Path(scratch))
