"""High-low-median: how far each source alone moves a measure, with all others in the middle of their zones."""

from dataclasses import dataclass

import numpy as np

from qifvar_gui.analysis.experiment import Experiment, saying
from qifvar_gui.analysis.sources import Input, Source
from qifvar_gui.errors import Progress
from qifvar_gui.geometry.arrays import Floats

_SOLVED_AXES = 8  # of a form's many shapes, so many are tried with the solver


@dataclass(frozen=True, eq=False)
class Swings:
    median: float  # not a number if the measure has no value there
    ends: Floats  # (sources, 2): the lowest and the highest value
    points: Floats  # (2, size): every source at its lowest, and at its highest

    @property
    def halves(self) -> Floats:
        return np.nan_to_num(np.ptp(self.ends, axis=1)) / 2

    @property
    def shares(self) -> Floats:
        return self.halves**2 / max((self.halves**2).sum(), 1e-24)


def _probes(own: Input, most: int) -> Floats:
    """(2, n, count): its limits, downwards and upwards, along each of its axes."""
    if not own.directions:
        return np.array([[[own.end]], [[1 - own.end]]])
    axes = np.eye(own.directions)[:most]
    return np.array([own.pointing(-axes), own.pointing(axes)])


def _aimed(source: Source, median: Floats, probes: dict[Input, Floats], gains: dict[Input, Floats]) -> Floats:
    """Rows with all of a source's inputs turned the way in which they gained: along the gradient, or the best axis."""
    rows = np.tile(median, (4, 1))
    for own in (own for own in source.inputs if gains[own].max() > 0):
        rows[:, own.columns] = probes[own][np.unravel_index(gains[own].argmax(), gains[own].shape)]
        gradient = np.pad(gains[own][1] - gains[own][0], (0, max(own.directions - gains[own].shape[1], 0)))
        if own.directions and gradient.any():
            rows[1:, own.columns] = own.pointing(np.tile(gradient, (3, 1)), np.array([0, 0.5, 1]))
    return np.unique(rows, axis=0)


def swings_of(experiment: Experiment, columns: list[int], solve: bool, progress: Progress) -> dict[int, Swings]:
    progress, median, sources = saying(progress, "High-low-median"), experiment.median, experiment.sources
    probes = {own: _probes(own, _SOLVED_AXES if solve else 1000) for source in sources for own in source.inputs}
    blocks, owners = [median[None]], [-1]
    for place, own in ((place, own) for place, source in enumerate(sources) for own in source.inputs):
        blocks.append(np.tile(median, (2 * probes[own].shape[1], 1)))
        blocks[-1][:, own.columns] = probes[own].reshape(-1, own.count)
        owners += [place] * len(blocks[-1])
    table = experiment.evaluate(np.vstack(blocks), solve, True, progress)
    tried, spans = len(blocks), np.cumsum([len(own) for own in blocks])[:-1]
    for values in (own for own in table[:, columns].T if not np.isnan(own).all()):
        changes = np.nan_to_num(values - (np.nanmedian(values) if np.isnan(values[0]) else values[0]))
        for sign in (-1, 1):
            gains = {
                own: sign * got.reshape(2, -1) for own, got in zip(probes, np.split(changes, spans)[1:], strict=True)
            }
            least = np.abs(changes).max() * (0.03 if solve else 1e-6)
            for place, source in enumerate(sources):
                if len(source.columns) > 1 and max(gains[own].max() for own in source.inputs) > least:
                    blocks.append(_aimed(source, median, probes, gains))
                    owners += [place] * len(blocks[-1])
    rows = np.vstack(blocks)
    if blocks[tried:]:
        table = np.vstack([table, experiment.evaluate(np.vstack(blocks[tried:]), solve, True, progress)])
    return {column: _best(experiment, rows, np.array(owners), table[:, column]) for column in columns}


def _best(experiment: Experiment, rows: Floats, owners: np.ndarray, values: Floats) -> Swings:
    ends, points = np.full((len(experiment.sources), 2), np.nan), np.tile(experiment.median, (2, 1))
    for place, source in enumerate(experiment.sources):
        own = np.flatnonzero(np.isin(owners, (-1, place)) & ~np.isnan(values))
        for side, row in enumerate(own[[values[own].argmin(), values[own].argmax()]] if len(own) else ()):
            ends[place, side], points[side, source.columns] = values[row], rows[row, source.columns]
    return Swings(float(values[0]), ends, points)
