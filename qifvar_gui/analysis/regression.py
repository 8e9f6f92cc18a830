"""Contributors from the run's own samples: each measure as a sum of one effect for each source."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from qifvar_gui.analysis.capability import FEWEST, varies
from qifvar_gui.analysis.experiment import Experiment, Point, saying
from qifvar_gui.analysis.fitting import fitted, left_out_errors, unexplained
from qifvar_gui.analysis.sources import Input, Source
from qifvar_gui.assembly.sequence import Assembled
from qifvar_gui.errors import Progress
from qifvar_gui.geometry.arrays import Floats, Ints

_MOST_SAMPLES, _MOST_NUMBERS = 50_000, 1_500_000


@dataclass(frozen=True, eq=False)
class Regression:
    shares: Floats  # (sources,), of the variance; with `unexplained`, they add up to one
    unexplained: float
    samples: Ints  # that it rests on
    causes: Floats  # (samples, sources): what to plot the measure over
    is_size: list[bool]  # a cause is then a deviation from the middle of the limits, and else a fitted effect
    effects: Floats  # (samples, sources)


def sample_count(experiment: Experiment) -> int:
    """How many of the run's first samples are fitted."""
    return min(experiment.results.samples, _MOST_SAMPLES, max(_MOST_NUMBERS // max(experiment.size, 1), 2000))


def other_features(own: Input, numbers: Floats) -> Floats:
    """Of a source that is no tolerance."""
    if own.directions:
        return own.direction(numbers) * np.sqrt(numbers[:, :1])
    return np.hstack([numbers - 0.5, ndtri(numbers)])


def _parameters(own: Input, assembled: Assembled, numbers: Floats) -> Floats:
    """A stress may answer to how far a feature is off, whichever way; so that is a feature too."""
    steps = assembled.placed.deviations[own.owner].steps[own.key] if own.is_draw else other_features(own, numbers)
    size = np.linalg.norm(steps, axis=1, keepdims=True)
    return np.hstack([steps, size, size**2])


def regressions(experiment: Experiment, progress: Progress) -> list[Regression | None]:
    """For each column; None where it does not vary, or has too few values."""
    count, sources, progress = sample_count(experiment), experiment.sources, saying(progress, "Fitting the samples")
    if not sources:
        return [None] * len(experiment.columns)
    numbers, inputs = experiment.numbers(range(count)), [own for source in sources for own in source.inputs]
    batches, start = [], 0
    for table, assembled in experiment.outcomes(experiment.rigid, count, None, progress):
        rows, start = slice(start, start + len(table)), start + len(table)
        batches.append([_parameters(own, assembled, numbers[rows, own.columns]) for own in inputs])
    places = [place for place, source in enumerate(sources) for _ in source.inputs]
    owners, features = np.repeat(places, [own.shape[1] for own in batches[0]]), np.block(batches)
    sizes = {
        place: features[:, np.argmax(owners == place)] * _growth(experiment, source)
        for place, source in enumerate(sources)
        if source.tolerance and source.tolerance.size and len(source.columns) == 1
    }
    found: list[Regression | None] = []
    for values in experiment.results.table[:count].T:
        progress("")
        samples = np.flatnonzero(~np.isnan(values))
        if len(samples) < FEWEST or not varies(values := values[samples]):
            found.append(None)
            continue
        own = features[samples]
        fit, left = fitted(own, values, False), unexplained(left_out_errors(own, values, False), values)
        effects = fit.terms(own) @ (owners[fit.first, None] == np.arange(len(sources)))
        variances, causes = effects.var(axis=0), effects.copy()
        for place, size in sizes.items():
            causes[:, place] = size[samples]
        shares = (1 - left) * variances / max(variances.sum(), 1e-300)
        is_size = [place in sizes for place in range(len(sources))]
        found.append(Regression(shares, float(1 - shares.sum()), samples, causes, is_size, effects))
    return found


def _growth(experiment: Experiment, source: Source) -> float:
    """Of a size, for a unit step of its draw; for an angle, in degrees."""
    draw = next(own for own in experiment.run.plans[source.part].draws if own.key == source.inputs[0].key)
    is_angle = source.tolerance and source.tolerance.size and source.tolerance.size.angular
    return float(draw.effects[draw.limit].mean()) * (180 / np.pi if is_angle else 1)


def swing(experiment: Experiment, regression: Regression, place: int) -> tuple[Point, Point]:
    """One source at its limit, both ways along the direction in which it acts most; all others at their medians."""
    source, effects = experiment.sources[place], regression.effects[:, place]
    (highest,) = experiment.numbers_of(regression.samples[[int(effects.argmax())]])
    ends = np.tile(experiment.median, (2, 1))
    for own in source.inputs:
        numbers = highest[own.columns]
        if own.directions:
            ends[:, own.columns] = own.pointing(np.outer([-1, 1], own.direction(numbers)), numbers[1])
        else:
            ends[:, own.start] = np.array([own.end, 1 - own.end])[:: 1 if numbers[0] > 0.5 else -1]
    return Point(ends[0]), Point(ends[1])
