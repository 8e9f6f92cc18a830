"""All that is known of a run's causes and extremes. It grows as the dearer methods are asked for."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qifvar_gui.analysis.capability import FEWEST
from qifvar_gui.analysis.experiment import Experiment
from qifvar_gui.analysis.figures import figures, joint_yield
from qifvar_gui.analysis.regression import Regression, regressions
from qifvar_gui.analysis.search import Extreme, sampled_extremes, searched
from qifvar_gui.analysis.sobol import Indices, sobol_indices, usual_rows
from qifvar_gui.analysis.swings import Swings, swings_of
from qifvar_gui.errors import Progress
from qifvar_gui.geometry.arrays import Floats

METHODS = {"regression": "Regression on the run", "high_low_median": "High-low-median", "sobol": "Sobol indices"}
INNER_BOUND = "A search gives an inner bound: these products obey the tolerances, but worse ones may exist."
NONLINEAR = 0.05  # the unexplained share from which Sobol's indices are worth their cost


@dataclass(frozen=True, eq=False)
class Findings:
    """Each table is keyed by the place of a column."""

    experiment: Experiment
    regressions: dict[int, Regression]
    swings: dict[int, Swings] = field(default_factory=dict)
    extremes: dict[int, list[Extreme]] = field(default_factory=dict)
    sobol: dict[int, Indices] = field(default_factory=dict)

    @classmethod
    def of(cls, experiment: Experiment, progress: Progress) -> "Findings":
        return cls(experiment, {n: own for n, own in enumerate(regressions(experiment, progress)) if own is not None})

    def reachable(self, columns: list[int] | None = None) -> list[int]:
        """Those that have values, and can be evaluated again."""
        experiment = self.experiment
        return [
            n
            for n in (range(len(experiment.columns)) if columns is None else columns)
            if (experiment.can_solve or not experiment.is_solved[n])
            and experiment.sources
            and not np.isnan(experiment.results.table[:, n]).all()
        ]

    def _by_engine(self, columns: list[int] | None) -> list[tuple[bool, list[int]]]:
        groups = [
            (own, [n for n in self.reachable(columns) if self.experiment.is_solved[n] == own]) for own in (False, True)
        ]
        return [own for own in groups if own[1]]

    def with_worst_cases(self, progress: Progress, columns: list[int] | None = None) -> "Findings":
        """High-low-median comes with them, as the search starts from it."""
        swings, extremes = dict(self.swings), dict(self.extremes)
        for solve, wanted in self._by_engine(columns):
            own = swings_of(self.experiment, wanted, solve, progress)
            swings, extremes = swings | own, extremes | searched(self.experiment, own, solve, progress)
        return replace(self, swings=swings, extremes=extremes)

    def with_sobol(self, progress: Progress, columns: list[int] | None = None, rows: int | None = None) -> "Findings":
        found = dict(self.sobol)
        for solve, wanted in self._by_engine(columns):
            indices = sobol_indices(self.experiment, rows or usual_rows(self.experiment, solve), solve, progress)
            found |= {n: own for n in wanted if (own := indices[n]) is not None}
        return replace(self, sobol=found)

    @property
    def nonlinear(self) -> list[int]:
        """The rigid columns that regression does not explain."""
        return [
            n for n, own in self.regressions.items() if own.unexplained > NONLINEAR and not self.experiment.is_solved[n]
        ]

    def shares(self, column: int, method: str) -> Floats | None:
        if method == "sobol":
            return np.array([own["value"] for own in self.sobol[column].first]) if column in self.sobol else None
        table = self.regressions if method == "regression" else self.swings
        return table[column].shares if column in table else None

    def best_method(self, column: int) -> str | None:
        """Sobol's indices count only where they are sharp enough to rank by."""
        is_sharp = column in self.sobol and self.sobol[column].count >= 1000
        order = ("sobol",) * is_sharp + ("regression", "high_low_median", "sobol")
        return next((own for own in order if self.shares(column, own) is not None), None)

    def contributors(self, column: int, method: str | None) -> list[dict[str, Any]]:
        """The largest first."""
        shares = None if method is None else self.shares(column, method)
        rows = []
        for place in () if shares is None else np.argsort(-shares, kind="stable").tolist():
            assert shares is not None
            source = self.experiment.sources[place]
            row: dict[str, Any] = {"name": source.name, "share": float(shares[place]), "kind": source.kind}
            row |= {"part": source.part or None, "tolerance": source.tolerance and source.tolerance.id}
            if method == "sobol":
                row |= {"first": self.sobol[column].first[place], "total": self.sobol[column].total[place]}
            elif method == "high_low_median":
                row |= dict(zip(("low", "high"), map(_known, self.swings[column].ends[place]), strict=True))
            rows.append(row)
        return rows

    def worst_case(self, column: int) -> dict[str, Any]:
        found: dict[str, Any] = dict.fromkeys(("min", "max", "method", "median", "linear", "rss"))
        if not np.isnan(self.experiment.results.table[:, column]).all():
            low, high = self.extremes.get(column) or sampled_extremes(self.experiment, column)
            found |= {"min": low.value, "max": high.value, "method": "search" if column in self.extremes else "samples"}
        if (swings := self.swings.get(column)) is not None and not np.isnan(swings.median):
            # Each way by itself, as a play or a stress may move one way only.
            moves = np.nan_to_num(swings.ends - swings.median)
            for key, order in (("linear", 1), ("rss", 2)):
                down, up = np.linalg.norm(moves, order, axis=0).tolist()
                found[key] = {"min": swings.median - down, "max": swings.median + up}
            found["median"] = swings.median
        return found

    def of_column(self, column: int) -> dict[str, Any]:
        own, method = self.experiment.columns[column], self.best_method(column)
        contributors, regression = self.contributors(column, method), self.regressions.get(column)
        return {
            "unit": own.unit,
            "statistics": figures(own, self.experiment.results.table[:, column]),
            "method": method,
            "contributors": contributors,
            "unexplained": max(1 - sum(own["share"] for own in contributors), 0) if contributors else None,
            "methods": {name: self.contributors(column, name) for name in METHODS},
            "regression_unexplained": regression and regression.unexplained,
            "worst_case": self.worst_case(column),
        }

    def notes(self) -> list[str]:
        experiment, notes = self.experiment, [INNER_BOUND] * bool(self.extremes)
        if self.extremes and not experiment.is_within_zones:
            notes.append("The search keeps to the tolerances, but samples of an untruncated distribution do not.")
        for place, column in enumerate(experiment.columns):
            count = int((~np.isnan(experiment.results.table[:, place])).sum())
            if count < FEWEST:
                notes.append(f"'{column.name}' has under {FEWEST} values, too few for a regression. Run more samples.")
            elif self.best_method(place) == "regression" and (left := self.regressions[place].unexplained) > 0.2:
                notes.append(
                    f"Regression leaves {left:.0%} of '{column.name}' unexplained, so "
                    "its ranking is incomplete. Run more samples, or ask for Sobol indices."
                )
            if place in self.sobol and count < len(experiment.valid):
                notes.append(f"The Sobol indices of '{column.name}' leave out the products in which it has no value.")
            if count and place not in self.extremes and experiment.sources:
                notes.append(f"No worst case was searched for '{column.name}'; its extremes are those of the samples.")
        return notes

    def report(self) -> dict[str, Any]:
        """With the keys of `qifvar analyze --json`."""
        results, columns = self.experiment.results, list(enumerate(self.experiment.columns))
        return {
            "samples": results.samples,
            "failed": len(results.failures),
            "joint": joint_yield(results),
            "measures": {own.name: self.of_column(n) for n, own in columns if not own.is_margin},
            "margins": {own.name: self.of_column(n) for n, own in columns if own.is_margin},
            "warnings": [*results.failure_notes(), *self.notes(), *results.notes],
        }


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
