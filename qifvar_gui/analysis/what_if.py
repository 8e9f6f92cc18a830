"""The run again with other widths, on the same random numbers. What needs the solver comes from a surrogate."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from qifvar_gui.analysis.capability import FEWEST, varies
from qifvar_gui.analysis.experiment import Experiment, saying
from qifvar_gui.analysis.fitting import Fit, fitted, left_out_errors, unexplained
from qifvar_gui.analysis.knobs import Widths, knobs_of, with_widths
from qifvar_gui.analysis.regression import other_features
from qifvar_gui.assembly.sequence import Assembled
from qifvar_gui.errors import Progress, quiet
from qifvar_gui.fem.threads import one_blas_thread
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.study.arrangement import Arrangement
from qifvar_gui.study.results import Batch, Results
from qifvar_gui.study.runner import Run
from qifvar_gui.tolerancing.planner import make_plan
from qifvar_gui.tolerancing.sampler import sample_from
from qifvar_gui.tolerancing.streams import Streams

MOST_SAMPLES = 5000
POOR = 0.2  # the unexplained share from which a surrogate is not to be trusted

_plan = lru_cache(maxsize=64)(make_plan)


@dataclass(frozen=True, eq=False)
class Surrogate:
    fit: Fit | None  # none if the run has too few values
    residuals: Floats  # for each sample of the run; not a number where it has no value
    errors: Floats  # the same, from fits that have not seen the sample
    error: float  # their root mean square
    unexplained: float


class WhatIf:
    def __init__(self, experiment: Experiment, progress: Progress = quiet) -> None:
        self.experiment, self.knobs = experiment, knobs_of(experiment.run)
        self.count = min(experiment.results.samples, MOST_SAMPLES)
        self.surrogates: dict[int, Surrogate] = {}
        # The parts that a change leaves alone are drawn once.
        batches = 2 + MOST_SAMPLES // experiment.rigid.batch_size
        self._draw = lru_cache(maxsize=3 * batches * len(experiment.run.plans))(sample_from)
        self._middles: Floats | float = 0.0
        if experiment.is_solved.any():
            self._fit(saying(progress, "Fitting the surrogates"))

    def _fit(self, progress: Progress) -> None:
        plain = np.vstack([own for _, own in self._batches({}, self.count, None, progress)])
        self._middles = np.median(plain, axis=0)
        features = self._expanded(plain)
        for column in np.flatnonzero(self.experiment.is_solved).tolist():
            progress("")
            values = self.experiment.results.table[: self.count, column]
            known, residuals, errors = ~np.isnan(values), values * np.nan, values * np.nan
            if known.sum() < FEWEST:
                self.surrogates[column] = Surrogate(None, residuals, errors, np.nan, 1.0)
                continue
            fit = fitted(features[known], values[known], True)
            residuals, errors[known] = values - fit(features), left_out_errors(features[known], values[known], True)
            left = unexplained(errors[known], values[known]) if varies(values[known]) else 0.0
            self.surrogates[column] = Surrogate(fit, residuals, errors, float(np.sqrt(np.nanmean(errors**2))), left)

    def _expanded(self, plain: Floats) -> Floats:
        return np.hstack([plain, np.abs(plain - self._middles)])

    def _features(self, table: Floats, assembled: Assembled, numbers: Floats) -> Floats:
        """The deviations, the poses and the rigid measures, none of which hangs on how the sampler shares a zone."""
        run, placed = self.experiment.run, assembled.placed
        blocks = [np.nan_to_num(table - np.nan_to_num([own.nominal for own in self.experiment.columns]))]
        for name, plan in run.plans.items():
            pose, home = placed.poses[name], run.arrangement.components[name].placement
            turn = (pose[:, :3, :3] @ home.axes.T)[:, [2, 0, 1], [1, 2, 0]]
            blocks += [pose[:, :3, 3], turn, *map(placed.deviations[name].on(plan).of, plan.patches)]
        others = (own for own in self.experiment.inputs if not own.is_draw)
        return np.hstack([*blocks, *(other_features(own, numbers[:, own.columns]) for own in others)])

    def _rigid(self, widths: Widths) -> Run:
        run = self.experiment.rigid
        study = with_widths(run.study, widths)
        changed = [name for name in run.plans if study.part(name) != run.study.part(name)]
        with one_blas_thread():
            plans = {
                name: _plan(run.parts[name].part, study.part(name).settings(study.sampling), run.plans[name].survey)
                for name in changed
            }
        if any(patch.forms for plan in plans.values() for patch in plan.patches):
            # The shapes of a form hang on how far its face may grow, so its contacts must be found anew.
            parts = run.arrangement.assembly.components
            components = {
                name: replace(own, plan=plans.get(name, own.plan), placement=run.parts[name].placement)
                for name, own in parts.items()
            }
            run = replace(run, arrangement=Arrangement.of(run.study, components))
        return replace(run, plans=run.plans | plans, draw=self._draw)

    def _batches(
        self, widths: Widths, count: int, seed: int | None, progress: Progress
    ) -> Iterator[tuple[Batch, Floats]]:
        experiment, start = self.experiment, 0
        streams = None if seed is None else Streams(seed)
        for table, assembled in experiment.outcomes(self._rigid(widths), count, streams, progress):
            samples, start = range(start, start + len(table)), start + len(table)
            features = np.zeros((len(table), 0))
            if experiment.is_solved.any():
                features = self._features(table, assembled, experiment.numbers(samples, seed))
            yield Batch(samples, table, {samples[row]: why for row, why in assembled.failures.items()}), features

    def results(
        self, widths: Widths, count: int | None = None, seed: int | None = None, progress: Progress = quiet
    ) -> Results:
        """With a seed, of other samples than the run's.

        A sample of the run keeps what the surrogate has missed in it, so that no change gives the run itself.
        Other samples borrow the errors in turn, so that the scatter does not shrink.
        """
        experiment = self.experiment
        results = Results(experiment.columns)
        for batch, plain in self._batches(widths, count or self.count, seed, progress):
            rows, features = np.array(batch.samples), self._expanded(plain) if self.surrogates else plain
            for column, own in self.surrogates.items():
                missed = (own.residuals if seed is None else own.errors)[rows % self.count]
                batch.table[:, column] = missed if own.fit is None else own.fit(features) + missed
            if seed is None and self.surrogates:
                batch.failures.update({n: why for n, why in experiment.results.failures.items() if n in batch.samples})
            batch.table[np.array(list(batch.failures), int) - batch.samples.start] = np.nan
            results.add(batch)
        return results

    @property
    def baseline(self) -> Results:
        """The same samples, as they were run."""
        return self.experiment.results.first(self.count)

    def notes(self, widths: Widths, only: int | None = None) -> list[str]:
        notes = []
        for place, own in ((n, own) for n, own in self.surrogates.items() if only in (None, n)):
            column = self.experiment.columns[place]
            if own.fit is None:
                notes.append(f"'{column.name}' has under {FEWEST} values, too few for a surrogate. Run more samples.")
                continue
            error = f"{own.error:.2g} {column.unit}".replace(" °", "°")
            text = f"'{column.name}' comes from a surrogate. Its cross-validated error is {error}"
            text += f", {own.unexplained:.0%} of the variance."
            text += " That is too much to rely on: it understates any change." * (own.unexplained > POOR)
            text += " Samples without a value keep none." * bool(
                np.isnan(own.errors).sum() > len(self.baseline.failures)
            )
            notes.append(text)
        if notes and any(width > 1.25 * knob.width for knob, width in widths.items()):
            notes.append("Wider tolerances take a surrogate beyond the samples that it was fitted to.")
        return notes


def really_run(experiment: Experiment, widths: Widths, count: int, seed: int | None, progress: Progress) -> Results:
    """Set up anew and solved, with no short cut."""
    run = experiment.run
    study = with_widths(run.study, widths).changed(until=None)
    study = study.changed(seed=seed, samples=count) if seed is not None else study
    again = Run.prepare(study, progress=progress)
    results = replace(again.empty_results(), stress_maps={})
    for batch in again.batches(lambda _: progress(f"Confirming: {results.samples:,} of {count:,} samples"), last=count):
        results.add(replace(batch, stresses={}))
    return results
