"""Simulated parts, written as the QIF results that an inspection of them would give."""

from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from qifvar_gui.errors import InputError, Progress, counted
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.geometry.frames import tilt_matrices
from qifvar_gui.product.anchors import spots_on
from qifvar_gui.product.editing import ids_in
from qifvar_gui.product.measurements import Characteristic, Inspected, MeasuredFeature, MeasuredPart, Probed, Shape
from qifvar_gui.product.rules import GENERAL
from qifvar_gui.product.tolerances import Feature
from qifvar_gui.qif.results_writer import Verdicts, write_results
from qifvar_gui.qif.writer import writable
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.qif_export import check_target
from qifvar_gui.study.study import Study
from qifvar_gui.tolerancing.patches import IDEAL, OFFSET, TILT, Patch
from qifvar_gui.tolerancing.readings import readings
from qifvar_gui.tolerancing.sampler import sample

MOST_PARTS = 10_000
_POINTS = 400  # on a patch


def _shapes(patch: Patch, values: Floats) -> list[Shape]:
    if patch.kind not in ("plane", "cylinder"):
        return [Shape()] * len(values)
    frame, turns = patch.frame, tilt_matrices(values[:, TILT])
    if patch.kind == "plane":
        normals = turns @ patch.normal
        return list(
            map(Shape, patch.carried(values, patch.centre[None])[:, 0] + values[:, [OFFSET]] * normals, normals)
        )
    middle = frame.origin + frame.local(patch.centre)[2] * frame.z
    sizes = 2 * (patch.surface.radius + patch.faces[0].sign * values[:, OFFSET])  # type: ignore[union-attr]
    return list(map(Shape, patch.carried(values, middle[None])[:, 0], turns @ frame.z, sizes.tolist()))


def surface_points(patch: Patch, values: Floats, wanted: int = _POINTS) -> Floats:
    """(samples, n, 3): on the deviated surface, with its form."""
    found = []
    for face in patch.faces:
        spots = spots_on(face, max(round(wanted * face.area / patch.area), 4))
        normals = face.normal_near(spots)
        form, points = values[:, IDEAL:] @ patch.influence(spots, normals)[:, IDEAL:].T, patch.carried(values, spots)
        for _ in range(4):
            points = points + (form - patch.heights_above(face, values, points))[..., None] * normals
        found.append(points)
    return np.concatenate(found, axis=1)


def write_batch(study: Study, name: str, path: Path, points: bool, loader: Loader, progress: Progress) -> list[str]:
    """The study's own samples. Points are written for all faces, or else where an ideal feature would not do."""
    check_target(path, study)
    if study.samples > MOST_PARTS:
        raise InputError(f"{path}: a batch holds at most {MOST_PARTS:,} parts. Ask for fewer.")
    plan = loader.plan(loader.part(study.part(name)), study.sampling)
    if not plan.patches:
        raise InputError(f"{name}: none of its tolerances is simulated, so there is nothing to measure. Add one.")
    progress(f"Sampling {name}")
    made = sample(plan, study.seed, range(study.samples), name, study.samples)
    ids, parts = count(1 + max(ids_in(plan.part))), [MeasuredPart(f"SIM-{own:04d}") for own in range(study.samples)]
    model, notes = writable(replace(plan.part, tolerances=tuple(t for t in plan.part.tolerances if t.id != GENERAL)))
    inspected: dict[Patch, Inspected] = {}
    datums = [patch for own in plan.limits if own.frame for stage in own.frame.stages for patch in stage.probes]
    for patch in dict.fromkeys([*plan.patches, *(patch for own in plan.limits for patch in own.terms), *datums]):
        progress(f"Measuring {name}")
        feature = next((f for f in model.features if set(f.faces) == set(patch.ids) and not f.edges), None)
        if feature is None or patch.kind == "mixed":
            feature = Feature(next(ids), patch.kind, patch.ids) if feature is None else feature
            model = replace(model, features=tuple(dict.fromkeys((*model.features, feature))))
        inspected[patch] = own = Inspected(feature.name or f"Face {patch.ids[0]}", patch.kind, id=feature.id)
        has_points = points or bool(patch.forms) or patch.kind not in ("plane", "cylinder")
        clouds = surface_points(patch, made.of(patch)) if has_points else np.zeros((len(parts), 0, 3))
        for part, shape, cloud in zip(parts, _shapes(patch, made.of(patch)), clouds, strict=True):
            part.features[own] = MeasuredFeature(shape, Probed(cloud))
    passes: Verdicts = {}
    found = [
        (limit, member, *own)
        for (limit, member), own in readings(plan, made).items()
        if limit.tolerance in model.tolerances
    ]
    for limit, member, values, within in found:
        tolerance, on = limit.tolerance, tuple(inspected[own] for own in member.patches if own in inspected)
        kind = tolerance.type.removesuffix("_between").replace("_", " ").capitalize()
        title = f"{kind} of {', '.join(own.name for own in on) or tolerance.id}"
        named = Characteristic(title, tolerance.type, on, tolerance.id)
        for part, value, is_within in zip(parts, values.tolist(), within.tolist(), strict=True):
            part.values[named], passes[part.serial, named] = value, is_within
    progress(f"Writing {path.name}")
    whole = [own for row, own in enumerate(parts) if row not in made.failures]
    if not whole:
        raise InputError(f"{name}: every sample failed, as {made.failures[0]}. Switch one of them off.")
    write_results(
        path, model, whole, passes, f"Simulated measurements, with seed {study.seed}. No real part was measured."
    )
    return notes + [f"Left out, as they failed: {counted(len(made.failures), 'sample')}."] * bool(made.failures)
