"""Writing the samples of one part, or of a whole assembled study, for other programs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from qifvar_gui.assembly.sides import Placed
from qifvar_gui.decks.formats import DECKS
from qifvar_gui.decks.pilots import Pilots, pilots_of
from qifvar_gui.errors import InputError, Progress, SolveError, counted
from qifvar_gui.geometry.arrays import Floats, Ints
from qifvar_gui.geometry.motions import frame_of
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.quality import scaled_jacobians
from qifvar_gui.morphing.morpher import Morpher
from qifvar_gui.solvers.bodies import Shaping
from qifvar_gui.solvers.calculix.deck import deck_text
from qifvar_gui.solvers.conditions import Conditions
from qifvar_gui.solvers.mapdl import apdl
from qifvar_gui.study.arrangement import Arrangement, arranged
from qifvar_gui.study.exchange.sample_folder import SampleFolder, check_no_samples, parameters_of
from qifvar_gui.study.exchange.selections import face_sets
from qifvar_gui.study.loader import LoadedPart, Loader
from qifvar_gui.study.solving import cases_of, make_model, own_deck
from qifvar_gui.study.structure import obstacles, solved_parts
from qifvar_gui.study.study import Study
from qifvar_gui.tolerancing.review import review
from qifvar_gui.tolerancing.sampler import sample

_BATCH = 4


def write_part_samples(
    folder: Path, study: Study, loaded: LoadedPart, file_format: str, loader: Loader, progress: Progress
) -> dict[str, Any]:
    """In the frame and unit of the input. A sample that is no valid mesh gets no file."""
    name = loaded.entry.name
    file = loaded.entry.mesh.file
    count = study.samples
    plan = loader.plan(loaded, study.sampling)
    check_no_samples(folder)
    match = loader.match(loaded, progress)
    mapping, deck = match.mapping, loader.deck(file) if file is not None and file.suffix.lower() in DECKS else None
    target = SampleFolder(folder, file_format, deck)
    sets = face_sets(mapping, "QIF_") if file is None and file_format != "vtu" else match.source.node_sets
    progress("Computing the modes")
    morpher, repaired, qualities = Morpher(mapping, plan), 0, []
    pilots = Pilots({}) if deck is None else pilots_of(deck, [mapping.mesh.used_nodes])[0]
    for start in range(0, count, _BATCH):
        numbers = range(start, min(start + _BATCH, count))
        deviations = sample(morpher.plan, study.seed, numbers, name, count)
        morphed = morpher.morph(deviations)
        repaired += len(morphed.repaired)
        for row, number in enumerate(numbers):
            progress(f"Writing sample {number + 1} of {count}")
            if row in morphed.failures:
                target.failures[number] = morphed.failures[row]
                continue
            points = morphed.points[row]
            pilots.follow(points, mapping.mesh.points)
            target.write(number, replace(match.in_source(points), node_sets=sets), match.source.points)
            target.parameters[number] = parameters_of(Placed(len(numbers), {name: deviations}, {}), row)
            qualities.append(_quality(mapping.mesh, points))
    notes = [*loaded.product.notes, *mapping.mesh.notes, *mapping.notes(), *review(plan), *morpher.notes()]
    notes += [] if plan.patches else ["No tolerance is simulated, so all samples are the nominal mesh."]
    moved = len(pilots.nodes)
    notes += [f"Moved with the nodes that they are coupled to: {counted(moved, 'remote point')}."] * bool(moved)
    notes += [f"Repaired, as an element had turned inside out: {counted(repaired, 'sample')}."] if repaired else []
    quality = None
    if qualities and mapping.mesh.solids:
        (mean, least), (means, leasts) = _quality(mapping.mesh, mapping.mesh.points), np.array(qualities).T
        quality = {"mean_before": mean, "mean_after": means.mean(), "min_before": least, "min_after": leasts.min()}
    alone = Study(samples=count, seed=study.seed, sampling=study.sampling, parts=(loaded.entry,))
    return target.finish(alone, notes) | {"repaired": repaired, "scaled_jacobian": quality}


def _quality(mesh: Mesh, points: Floats) -> tuple[float, float]:
    values = scaled_jacobians(mesh, points)
    return float(values.sum() / max(len(values), 1)), float(values.min(initial=1))


class _Meshes:
    """The parts' meshes as one, with a set for each part, face and feature."""

    def __init__(self, mappings: dict[str, Mapping], arrangement: Arrangement) -> None:
        self._morphers = {name: Morpher(own, arrangement.components[name].plan) for name, own in mappings.items()}
        self._used = {name: own.mesh.used_nodes for name, own in mappings.items()}
        cells, element_sets, nodes, elements = [], {}, 0, 0
        node_sets: dict[str, Ints] = {}
        for number, (name, own) in enumerate(mappings.items(), 1):
            used = self._used[name]
            cells += [(block.kind, nodes + np.searchsorted(used, block.nodes)) for block in own.mesh.blocks]
            node_sets |= {k: nodes + np.searchsorted(used, rows) for k, rows in face_sets(own, f"QIF{number}_").items()}
            element_sets[name] = elements + np.arange(own.mesh.element_count)
            nodes, elements = nodes + len(used), elements + own.mesh.element_count
        self.mesh = replace(Mesh.numbered(np.zeros((nodes, 3)), cells), node_sets=node_sets, element_sets=element_sets)

    def points(self, placed: Placed) -> Floats:
        found = []
        for name, morpher in self._morphers.items():
            points = morpher.shape(placed.deviations[name], 0, name)
            found.append(frame_of(placed.poses[name][0]).place(points[self._used[name]]))
        return np.vstack(found)


def _poses(placed: Placed, arrangement: Arrangement) -> dict[str, float]:
    """How far each part's origin has moved from its nominal place, and how it has turned, in degrees."""
    found: dict[str, float] = {}
    for name, own in arrangement.components.items():
        pose = frame_of(placed.poses[name][0])
        turn = Rotation.from_matrix(pose.axes @ own.placement.axes.T).as_rotvec(degrees=True)
        for word, values in (("moved", pose.origin - own.placement.origin), ("turned", turn)):
            found |= {f"{name}: {word} {axis}": float(value) for axis, value in zip("xyz", values, strict=True)}
    return found


def write_study_samples(
    folder: Path, study: Study, file_format: str, loader: Loader, progress: Progress
) -> dict[str, Any]:
    """Its deck with moved nodes; else, if it solves, complete decks for CalculiX or MAPDL; else its meshes."""
    check_no_samples(folder)
    is_solved = study.deck is None and file_format in ("inp", "dat") and bool(solved_parts(study))
    if is_solved and (found := obstacles(study)):
        raise InputError(" ".join(found))
    solver = {"inp": "calculix", "dat": "mapdl"}[file_format] if is_solved else study.solver
    study = study.changed(solver=solver, stiffness="nominal")
    parts, plans, arrangement = arranged(study, [own.name for own in study.parts], loader, progress)
    notes = [f"{name}: {note}" for name, own in parts.items() for note in (*own.product.notes, *review(plans[name]))]
    notes, jammed = notes + arrangement.assembly.notes(), 0

    def mapping_of(name: str) -> Mapping:
        return loader.mapping(parts[name], progress)

    deck = None if study.deck is None else own_deck(study, parts, arrangement, loader, progress)
    model = make_model(study, arrangement, mapping_of, progress) if is_solved else None
    shaping = None if model is None else Shaping(model, arrangement.components, progress)
    meshes = None if deck or model else _Meshes({name: mapping_of(name) for name in parts}, arrangement)
    target = SampleFolder(folder, file_format, None if deck is None else deck.deck)
    for number in range(study.samples):
        progress(f"Writing sample {number + 1} of {study.samples}")
        assembled = arrangement.sample(study, plans, range(number, number + 1))
        placed, values, jammed = assembled.placed, {}, jammed + int(assembled.jammed[0])
        try:
            if assembled.failures:
                raise SolveError(assembled.failures[0])
            if deck is not None:
                target.write(number, deck.deck.mesh.with_points(deck.sample(placed, 0).points), deck.deck.mesh.points)
            elif meshes is not None:
                target.write(number, meshes.mesh.with_points(meshes.points(placed)), meshes.mesh.points)
            elif model is not None and shaping is not None:
                own = Conditions(model, shaping.bodies(cases := cases_of(study, model, placed), 0))
                target.write_text(
                    number, deck_text(own) if file_format == "inp" else apdl.model_text(own) + apdl.solution_text(own)
                )
                values = {
                    f"load {n + 1}: factor": float(f)
                    for n, f in enumerate(cases.load_factors[0])
                    if study.loads[n].scatter
                }
                values |= {
                    f"{n}: modulus": b.modulus for n, b in own.bodies.items() if b.piece and b.piece.entry.scatter
                }
        except SolveError as error:
            target.failures[number] = str(error)
        else:
            target.parameters[number] = parameters_of(placed, 0) | _poses(placed, arrangement) | values
    notes += [] if deck is None else deck.notes
    notes += [f"Written with interference, as they do not assemble: {counted(jammed, 'sample')}."] * bool(jammed)
    return target.finish(study, notes)
