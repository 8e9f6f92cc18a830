"""Sobol's indices for whole sources, by the estimators of Saltelli et al. (2010) and Jansen (1999)."""

from dataclasses import dataclass

import numpy as np

from qifvar_gui.analysis.capability import FEWEST, varies
from qifvar_gui.analysis.estimates import Estimate, Z, estimate
from qifvar_gui.analysis.experiment import Experiment, saying
from qifvar_gui.errors import Progress
from qifvar_gui.geometry.arrays import Floats


@dataclass(frozen=True)
class Indices:
    first: list[Estimate]  # for each source: its share of the variance, alone
    total: list[Estimate]  # with all of its interactions
    count: int  # of the rows in which every evaluation has a value


def usual_rows(experiment: Experiment, solve: bool) -> int:
    """A power of two that takes seconds for a rigid model, and minutes with the solver."""
    affordable = 30 * experiment.rigid.batch_size / (len(experiment.sources) + 2)
    return 64 if solve else int(2 ** np.clip(np.round(np.log2(affordable)), 8, 14))


def sobol_indices(experiment: Experiment, rows: int, solve: bool, progress: Progress) -> list[Indices | None]:
    """For each column. It takes `rows` evaluations for each source, and twice that besides."""
    seed, sources = experiment.run.study.seed, experiment.sources
    first, second = (experiment.numbers(range(rows), seed + own, "sobol") for own in (2**63, 2**64))
    tables = []
    for place, columns in enumerate([[], list(range(experiment.size)), *(source.columns for source in sources)], 1):
        mixed = first.copy()
        mixed[:, columns] = second[:, columns]
        said = saying(progress, f"Sobol indices: round {place} of {len(sources) + 2}")
        tables.append(experiment.evaluate(mixed, solve, progress=said))
    return [indices_of(own) for own in np.stack(tables).transpose(2, 0, 1)]


def indices_of(values: Floats) -> Indices | None:
    """From (2 + sources, rows): two independent samples, and the first with each source taken from the second."""
    values = values[:, ~np.isnan(values).any(axis=0)]
    if values.shape[1] < FEWEST or not varies(values[:2].ravel()):
        return None
    a, b, *mixed = values - values[:2].mean()
    squares = (a**2 + b**2) / 2

    def share(terms: Floats) -> Estimate:
        """A ratio of two means, with its error to first order."""
        value = terms.mean() / squares.mean()
        error = Z * (terms - value * squares).std(ddof=1) / np.sqrt(len(terms)) / squares.mean()
        return estimate(*np.clip([value, value - error, value + error], 0, 1))

    return Indices([share(b * (own - a)) for own in mixed], [share((own - a) ** 2 / 2) for own in mixed], len(a))
