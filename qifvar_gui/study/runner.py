"""A run: a seeded generator of result batches, which the window, the command line and Python all consume."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qifvar_gui.assembly.distances import DistanceGauge, End
from qifvar_gui.errors import InputError, Progress, SolveError, quiet
from qifvar_gui.fem.threads import one_blas_thread
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.study.loader import LoadedPart, Loader
from qifvar_gui.study.results import Batch, Column, Results
from qifvar_gui.study.structure import Structure
from qifvar_gui.study.study import UNITS, Distance, FaceName, Measure, Study, parts_of
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.review import review
from qifvar_gui.tolerancing.sampler import sample

_RIGID_BATCH = 250
_SOLVED_BATCH = 2


def active_measures(study: Study) -> list[Measure]:
    """A rigid run leaves out those that need a solver."""
    return [m for m in study.measures if isinstance(m, Distance) or study.solver != "rigid"]


def obstacles(study: Study) -> list[str]:
    """Why the study cannot run yet, as far as can be told without its files."""
    if not study.parts:
        return ["The study has no part. Open a QIF file."]
    if not active_measures(study):
        return [
            "A rigid run needs a distance to measure. Add one."
            if study.measures
            else "The study has no measure. Add one."
        ]
    found = []
    for name in dict.fromkeys(m.part for m in active_measures(study) if not isinstance(m, Distance)):
        if not any(support.part == name for support in study.supports):
            found.append(f"{name} is not held. Hold one of its faces.")
        if not any(load.part == name and any(load.force) for load in study.loads):
            found.append(f"{name} has no load, so there is no displacement or stress to measure. Load a face.")
    return found


def distance_gauge(measure: Distance, parts: dict[str, LoadedPart], plans: dict[str, Plan]) -> DistanceGauge:
    def end(name: str, faces: tuple[FaceName, ...]) -> End:
        loaded = parts[name]
        ids = dict.fromkeys(loaded.face_ids(faces, f"the measure '{measure.name}'"))
        return End(tuple((loaded.part.faces[n], plans[name].patch_of[n]) for n in ids), loaded.placement)

    direction = None if measure.direction is None else np.array(measure.direction)
    return DistanceGauge(
        end(measure.part, measure.faces), end(measure.to_part or measure.part, measure.to_faces), direction
    )


@dataclass(frozen=True, eq=False)
class Run:
    """All that does not depend on the sample."""

    study: Study
    parts: dict[str, LoadedPart]
    plans: dict[str, Plan]
    gauges: dict[Distance, DistanceGauge]
    structures: dict[str, Structure]

    @classmethod
    def prepare(cls, study: Study, loader: Loader | None = None, progress: Progress = quiet) -> "Run":
        if found := obstacles(study):
            raise InputError(" ".join(found))
        loader, measures = loader or Loader(), active_measures(study)
        parts, plans, structures = {}, {}, {}
        for entry in (entry for entry in study.parts if any(entry.name in parts_of(m) for m in measures)):
            progress(f"Reading {entry.file.name}")
            parts[entry.name] = loader.part(entry)
            plans[entry.name] = loader.plan(parts[entry.name], study.sampling)
        gauges = {m: distance_gauge(m, parts, plans) for m in measures if isinstance(m, Distance)}
        for name in dict.fromkeys(m.part for m in measures if not isinstance(m, Distance)):
            structures[name] = Structure(
                study, parts[name], loader.mapping(parts[name], progress), plans[name], progress
            )
            plans[name] = structures[name].morpher.plan
        return cls(study, parts, plans, gauges, structures)

    def empty_results(self) -> Results:
        nominal = {measure.name: gauge.nominal for measure, gauge in self.gauges.items()}
        for structure in self.structures.values():
            nominal |= structure.nominal
        columns = [
            Column(m.name, UNITS[m.kind], nominal[m.name], m.lower, m.upper) for m in active_measures(self.study)
        ]
        return Results(tuple(columns), tuple(self._notes()))

    def _notes(self) -> list[str]:
        notes = []
        for name, loaded in self.parts.items():
            own = [*loaded.product.notes, *review(self.plans[name])]
            own += self.structures[name].notes() if name in self.structures else []
            own += [] if self.plans[name].draws else ["None of its tolerances is simulated, so it does not vary."]
            notes += [f"{name}: {note}" for note in own]
        for m in self.gauges:
            ends = (m.part, m.faces), (m.to_part or m.part, m.to_faces)
            if any(self.plans[part].patch_of[face.id].forms for part, faces in ends for face in faces):
                notes.append(
                    f"'{m.name}' takes a face with form by its least-squares shape, and not by its high points."
                )
        if skipped := [m.name for m in self.study.measures if m not in active_measures(self.study)]:
            notes.append(f"Not evaluated in a rigid run: {', '.join(skipped)}.")
        return notes

    def batches(self, progress: Progress = quiet) -> Iterator[Batch]:
        """Sample i is the same whatever the number of samples."""
        size = _SOLVED_BATCH if self.structures else _RIGID_BATCH
        for start in range(0, self.study.samples, size):
            with one_blas_thread():
                batch = self.batch(range(start, min(start + size, self.study.samples)), progress)
            yield batch

    def batch(self, samples: range, progress: Progress = quiet) -> Batch:
        progress("Sampling")
        deviations = {
            name: sample(plan, self.study.seed, samples, name, self.study.samples) for name, plan in self.plans.items()
        }
        failures = {row: f"{name}: {why}" for name, own in deviations.items() for row, why in own.failures.items()}
        values: dict[str, Floats] = {m.name: np.full(len(samples), np.nan) for m in active_measures(self.study)}
        for measure, gauge in self.gauges.items():
            values[measure.name] = gauge.measure(deviations[measure.part], deviations[measure.to_part or measure.part])
        for name, structure in self.structures.items():
            morphed = structure.morpher.morph(deviations[name])
            failures = {row: f"{name}: {why}" for row, why in morphed.failures.items()} | failures
            for row in (row for row in range(len(samples)) if row not in failures):
                progress("Solving")
                try:
                    for measure_name, value in structure.solve(morphed.points[row]).items():
                        values[measure_name][row] = value
                except SolveError as error:
                    failures[row] = f"{name}: {error}"
        table = np.column_stack(list(values.values()))
        table[list(failures)] = np.nan
        return Batch(samples, table, {samples[row]: why for row, why in failures.items()})
