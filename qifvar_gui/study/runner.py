"""A run: a seeded generator of result batches, which the window, the command line and Python all consume."""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from qifvar_gui.assembly.formulas import parse
from qifvar_gui.assembly.measures import Clearance, Formula
from qifvar_gui.assembly.sequence import Assembled
from qifvar_gui.errors import InputError, Progress, quiet
from qifvar_gui.fem.threads import in_order, one_blas_thread
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.solvers.calculix.running import find_program
from qifvar_gui.solvers.mapdl.server import check_installed
from qifvar_gui.solvers.model import Solution
from qifvar_gui.study.arrangement import Arrangement, arranged
from qifvar_gui.study.cache import recording
from qifvar_gui.study.inputs import Inputs
from qifvar_gui.study.loader import LoadedPart, Loader
from qifvar_gui.study.results import Batch, Column, Results, StressMap
from qifvar_gui.study.solving import MakeSolver, Solving, cases_of, make_model, own_deck
from qifvar_gui.study.structure import active_measures, obstacles, solved_parts
from qifvar_gui.study.study import Study, parts_of
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.review import review
from qifvar_gui.tolerancing.sampler import Sampler, sample_from
from qifvar_gui.tolerancing.streams import Streams

_LARGEST_BATCH, _LARGEST_SOLVED = 5000, 8
_NUMBERS = 1_000_000  # that a batch works on at a time


@dataclass(frozen=True, eq=False)
class Run:
    """All that does not depend on the sample."""

    study: Study
    parts: dict[str, LoadedPart]
    plans: dict[str, Plan]
    arrangement: Arrangement
    solving: Solving | None
    nominal: dict[str, Floats]
    inputs: Inputs
    draw: Sampler = sample_from
    cached: frozenset[str] = frozenset()  # the entries of the cache that went into it

    @classmethod
    def prepare(
        cls,
        study: Study,
        loader: Loader | None = None,
        progress: Progress = quiet,
        log: Progress = quiet,
        solver: MakeSolver | None = None,
        solve: bool = True,
    ) -> "Run":
        """`log` gets what an outside solver prints. `solver` takes the place of the study's own.

        Without `solve`, the parts are only drawn and assembled.
        """
        if found := obstacles(study):
            raise InputError(" ".join(found))
        source, solved = loader or Loader(), solved_parts(study)
        if solve and solved and solver is None and study.solver != "builtin":
            (find_program if study.solver == "calculix" else check_installed)()
        study = source.resolved(study, progress)
        users = (
            *active_measures(study),
            *(own for own in study.steps if own.enabled),
            *(study.contacts if solved else ()),
        )
        names = [p.name for p in study.parts if p.name in solved or any(p.name in parts_of(own) for own in users)]
        parts, plans, arrangement = arranged(study, names, source, progress)
        nominal, solving = {name: np.array([arrangement.nominal(name)]) for name in arrangement.gauges}, None
        cached: set[str] = set()
        if solve and solved:
            with one_blas_thread(), recording() as cached:
                model = make_model(study, arrangement, lambda name: source.mapping(parts[name], progress), progress)
                plans |= {name: own.morpher.plan for name, own in model.pieces.items() if own.morpher is not None}
                deck = own_deck(study, parts, arrangement, source, progress) if study.runs_deck else None
                solving = Solving(study, arrangement, model, progress, log, deck, solver)
                nominal |= solving.begin(arrangement.sample(study, plans, range(1)).placed, progress)
        inputs = Inputs.of(parts, solved, source)
        return cls(study, parts, plans, arrangement, solving, nominal, inputs, cached=frozenset(cached))

    def empty_maps(self) -> dict[str, StressMap]:
        return {
            name: StressMap(own.mapping.mesh.with_points(own.component.placement.place(own.mapping.mesh.points)))
            for name, own in ({} if self.solving is None else self.solving.model.pieces).items()
        }

    def empty_results(self) -> Results:
        return Results(self.columns(), tuple(self._notes()), stress_maps=self.empty_maps())

    @property
    def column_names(self) -> list[str]:
        return [*(own.name for own in active_measures(self.study)), *self.arrangement.assembly.nominal.margins]

    def columns(self) -> tuple[Column, ...]:
        nominal = self._with_formulas(self.nominal, 1)
        columns = [
            Column(m.name, m.unit, float(nominal[m.name][0]), m.lower, m.upper) for m in active_measures(self.study)
        ]
        margins = self.arrangement.assembly.nominal.margins
        columns += [
            Column(name, "mm", round(float(own[0]), 9) + 0.0, 0.0, is_margin=True) for name, own in margins.items()
        ]
        return tuple(columns)

    def _with_formulas(self, values: dict[str, Floats], count: int) -> dict[str, Floats]:
        for formula in self.study.formulas:
            if formula.inputs <= values.keys():
                values = values | {formula.name: parse(formula.formula)(values, count)}
        return values

    def _notes(self) -> list[str]:
        study, notes = self.study, []
        for name, loaded in self.parts.items():
            own = [*loaded.product.notes, *review(self.plans[name])]
            own += [] if self.plans[name].patches else ["None of its tolerances is simulated, so it does not vary."]
            notes += [f"{name}: {note}" for note in own]
        notes += self.arrangement.assembly.notes() + ([] if self.solving is None else self.solving.notes())
        notes += [f"The step '{step.name}' is switched off." for step in study.steps if not step.enabled]
        for name in (name for name, gauge in self.arrangement.gauges.items() if gauge.ignores_form):
            notes.append(f"'{name}' takes a face with form by its least-squares shape, and not by its high points.")
        if skipped := [m.name for m in study.measures if m not in active_measures(study)]:
            notes.append(f"Not evaluated in a rigid run: {', '.join(skipped)}.")
        if self.solving is None and (unloaded := [m.name for m in study.measures if getattr(m, "loaded", False)]):
            notes.append(f"Taken without load, as nothing is solved: {', '.join(unloaded)}.")
        clamps = [
            step.name for step in study.steps if step.enabled and any(mate.kind == "clamp" for mate in step.mates)
        ]
        if clamps and (
            self.solving is None or not any(own.entry.kind == "clamped" for own in self.solving.model.couplings)
        ):
            notes.append(f"The clamp of '{clamps[0]}' closes nothing. That takes an FE solver and a clamped contact.")
        return notes

    @property
    def batch_size(self) -> int:
        """It also tells how dear a sample is."""
        if self.solving is not None:
            pieces = self.solving.model.pieces.values()
            is_slow = self.study.solver != "builtin" or any(own.morpher is not None for own in pieces)
            nodes = sum(len(own.mapping.mesh.points) for own in pieces)
            return (
                1 + (self.study.solver == "builtin") if is_slow else int(np.clip(_NUMBERS // nodes, 2, _LARGEST_SOLVED))
            )
        if any(getattr(mate, "method", "") == "icp" for step in self.study.steps for mate in step.mates):
            return 2
        contacts = max(
            (sum(len(own.weights) for own in move.contacts) for move in self.arrangement.assembly.moves), default=0
        )
        load = max((plan.load for plan in self.plans.values()), default=0) + contacts // 4 + len(self.plans)
        return int(np.clip(_NUMBERS // (1 + load), 50, _LARGEST_BATCH))

    def ranges(self, first: int = 0, last: int = 0) -> Iterator[range]:
        """Of its batches. They end at the same samples wherever a run starts, so that even rounding is the same."""
        size, total = self.batch_size, last or self.study.samples
        # Solved samples take a while, so the first ones are shown sooner.
        starts = range(2 * (self.solving is not None and size > 2), total, size)
        return (range(*own) for own in pairwise([first, *(own for own in (*starts, total) if own > first)]))

    def batches(self, progress: Progress = quiet, first: int = 0, last: int = 0) -> Generator[Batch, None, None]:
        """Sample i is the same whatever the number of samples."""
        work, ranges = partial(self.batch, progress=progress), self.ranges(first, last)
        with one_blas_thread(), closing(self):
            yield from map(work, ranges) if self.solving and self.study.solver != "builtin" else in_order(work, ranges)

    def close(self) -> None:
        if self.solving is not None:
            self.solving.solver.close()

    def batch(self, samples: range, progress: Progress = quiet) -> Batch:
        return self.outcome(samples, progress)[0]

    def outcome(
        self, samples: range, progress: Progress = quiet, streams: Streams | None = None
    ) -> tuple[Batch, Assembled, dict[int, Solution]]:
        """With the assembled parts, and the solutions by their row."""
        progress("Solving" if self.solving else "Sampling")
        count, measures = len(samples), active_measures(self.study)
        assembled, solutions = self.arrangement.sample(self.study, self.plans, samples, streams, self.draw), {}
        failures, placed = dict(assembled.failures), assembled.placed
        values = {name: gauge.measure(placed) for name, gauge in self.arrangement.gauges.items()}
        # A product that cannot be put together has no gap to measure, but its interference is of interest.
        for name in (m.name for m in measures if m.name in values and not isinstance(m, Clearance | Formula)):
            values[name] = np.where(assembled.jammed, np.nan, values[name])
        if self.solving is not None:
            rows = [row for row in range(count) if row not in failures]
            for row, own in self.solving.solver.solve(
                cases_of(self.study, self.solving.model, placed), rows, progress
            ).items():
                if isinstance(own, str):
                    failures[row] = own
                else:
                    solutions[row] = own
            values |= self.solving.values(placed, solutions)
        values = self._with_formulas(values, count)
        table = np.column_stack(
            [*(values.get(m.name, np.full(count, np.nan)) for m in measures), *assembled.margins.values()]
        )
        table[list(failures)] = np.nan
        warnings = [text for own in solutions.values() for text in own.warnings]
        parts = () if self.solving is None or not solutions else self.solving.model.pieces
        stresses = {name: np.array([own.fields[name].nodal_stresses for own in solutions.values()]) for name in parts}
        return (
            Batch(samples, table, {samples[row]: why for row, why in failures.items()}, warnings, stresses),
            assembled,
            solutions,
        )
