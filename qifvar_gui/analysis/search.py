"""The worst case, as the optimisation over the zones that Polini describes.

Every point of the unit cube obeys the tolerances, so the search needs no constraints of its own. It changes a few
inputs at a time, and then tries together all changes that have helped. What it finds is an inner bound.
"""

from dataclasses import dataclass

import numpy as np

from qifvar_gui.analysis.experiment import Experiment, Point, saying
from qifvar_gui.analysis.sources import Input
from qifvar_gui.analysis.swings import Swings
from qifvar_gui.errors import Progress
from qifvar_gui.geometry.arrays import Floats


@dataclass(frozen=True, eq=False)
class Extreme:
    value: float
    point: Point


def sampled_extremes(experiment: Experiment, column: int) -> list[Extreme]:
    """The run's own lowest and highest sample."""
    values = experiment.results.table[:, column]
    rows = np.array([np.nanargmin(values), np.nanargmax(values)])
    return [
        Extreme(float(values[r]), Point(own, False)) for r, own in zip(rows, experiment.numbers_of(rows), strict=True)
    ]


def _mutated(own: Input, numbers: Floats, random: np.random.Generator) -> Floats:
    step = np.exp(random.uniform(np.log(0.02), np.log(2)))
    if not own.directions:
        return np.clip(
            numbers + random.choice([-1, 1, step * random.normal() / 3], p=[0.25, 0.25, 0.5]), own.end, 1 - own.end
        )
    direction = own.direction(numbers) + step * random.normal(size=own.directions) / np.sqrt(own.directions)
    reach = 1 if random.random() < 0.85 else random.random()
    return own.pointing(direction, np.clip(numbers[1] + step * random.normal() / 2, 0, 1), reach)


class _Climber:
    def __init__(self, experiment: Experiment, column: int, side: int, swings: Swings) -> None:
        self.column, self.sign, self.best, self.idle = column, 2 * side - 1, -np.inf, 0
        self._inputs = [own for source in experiment.sources for own in source.inputs]
        weights = np.repeat(np.sqrt(swings.shares), [len(own.inputs) for own in experiment.sources]) + 0.15
        self._weights = weights / weights.sum()
        self.sampled = sampled_extremes(experiment, column)[side]
        self.numbers = swings.points[side]
        self._offers = [self.numbers, self.sampled.point.numbers, experiment.median]

    def offer(self, count: int, random: np.random.Generator) -> Floats:
        while np.isfinite(self.best) and len(self._offers) < count:
            self._offers.append(own := self.numbers.copy())
            for place in random.choice(len(self._inputs), random.choice([1, 1, 2, 4]), p=self._weights):
                columns = self._inputs[place].columns
                own[columns] = _mutated(self._inputs[place], own[columns], random)
        return np.array(self._offers)

    def take(self, values: Floats, scale: float) -> None:
        gains, offers, before = np.nan_to_num(self.sign * values, nan=-np.inf), self._offers, self.numbers
        better = [row for row in np.argsort(-gains, kind="stable") if gains[row] > self.best]
        self.idle = 0 if better and gains[better[0]] > self.best + 1e-4 * scale else self.idle + 1
        self._offers = []
        if better:
            was_started, self.best, self.numbers = np.isfinite(self.best), gains[better[0]], offers[better[0]]
            joined = self.numbers
            for place, row in enumerate(better[1:] if was_started else (), 1):
                joined = np.where(joined == before, offers[row], joined)
                if place in (1, 3, 7, len(better) - 1):
                    self._offers.append(joined)
        elif not np.isfinite(self.best):
            self.idle = 99


def searched(
    experiment: Experiment, swings: dict[int, Swings], solve: bool, progress: Progress
) -> dict[int, list[Extreme]]:
    """For each column, the lowest and the highest product that were found."""
    count, rounds = (12, 7) if solve else (int(np.clip(experiment.rigid.batch_size // 8, 24, 120)), 40)
    climbers = [_Climber(experiment, column, side, own) for column, own in swings.items() for side in (0, 1)]
    random = np.random.default_rng(experiment.run.study.seed)
    for number in range(rounds):
        if not (active := [own for own in climbers if own.idle < 4]):
            break
        offers = [own.offer(count, random) for own in active]
        table = experiment.evaluate(np.vstack(offers), solve, True, saying(progress, f"Worst case: round {number + 1}"))
        for own, rows in zip(active, np.split(table, np.cumsum([len(own) for own in offers])[:-1]), strict=True):
            own.take(rows[:, own.column], float(swings[own.column].halves.sum()))
    found: dict[int, list[Extreme]] = {column: [] for column in swings}
    for own in climbers:
        is_beaten = experiment.is_within_zones and own.sign * own.sampled.value > own.best
        use_sample = is_beaten or not np.isfinite(own.best)
        found[own.column].append(own.sampled if use_sample else Extreme(float(own.sign * own.best), Point(own.numbers)))
    return found
