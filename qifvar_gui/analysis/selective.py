"""Selective assembly: which measured parts to put together, for the best yield."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from qifvar_gui.analysis.experiment import Experiment, saying
from qifvar_gui.analysis.pairing import best_picks, product_count, random_picks
from qifvar_gui.errors import InputError, Progress, counted
from qifvar_gui.geometry.arrays import Floats, Ints
from qifvar_gui.inspection.measured.survey import Survey
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.results import Column, Results
from qifvar_gui.study.runner import Run
from qifvar_gui.study.structure import active_measures
from qifvar_gui.study.study import Study
from qifvar_gui.tables import write_csv
from qifvar_gui.tolerancing.measured import CHOICE
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.sampler import Deviations, sample_from
from qifvar_gui.tolerancing.streams import Streams

MOST_PAIRS = 25_000_000
_TRIALS = 10_000  # products, for each of the two yields


@dataclass(frozen=True)
class _Medians(Streams):
    medians: dict[tuple[str, tuple[int, ...]], Floats] | None = None

    def numbers(self, key: tuple[int, ...], samples: range, count: int) -> Floats:
        return np.tile((self.medians or {})[self.part, key], (len(samples), 1))


@dataclass(frozen=True)
class _Choosing(Streams):
    """Other streams, with the measured parts chosen."""

    inner: Streams | None = None
    choices: dict[str, Floats] | None = None  # by the part: a number for each sample

    def numbers(self, key: tuple[int, ...], samples: range, count: int) -> Floats:
        if key == CHOICE.key and self.choices and self.part in self.choices:
            return self.choices[self.part][samples.start : samples.stop, None]
        return replace(self.inner or Streams(self.seed), part=self.part).numbers(key, samples, count)


@dataclass(frozen=True, eq=False)
class PickList:
    parts: list[str]
    serials: list[list[str]]  # for each product
    columns: tuple[Column, ...]
    table: Floats  # (products, columns), with all that is not measured in its middle
    is_optimal: bool
    picked: float  # the expected yield, with all that is not measured varying
    random: float
    left_over: int
    notes: list[str]

    @property
    def summary(self) -> str:
        how = "The optimal pairing" if self.is_optimal else "The best pairing that a search found"
        gain = f"{100 * (self.picked - self.random):+.1f} points"
        products = counted(len(self.serials), "product")
        return f"{how} of {products} yields {self.picked:.1%}, and random pairing {self.random:.1%}: {gain}."

    def write(self, path: Path) -> None:
        if path.suffix.lower() != ".csv":
            raise InputError(f"{path}: a pick list is written as CSV. Give the file the ending .csv.")
        rows = zip(self.serials, self.table.tolist(), within(self.table, self.columns).tolist(), strict=True)
        header = ["product", *self.parts, *(own.name for own in self.columns), "within limits"]
        write_csv(
            path,
            header,
            (
                [n, *a, *("" if v != v else round(v, 6) for v in b), "yes" if c else "no"]
                for n, (a, b, c) in enumerate(rows, 1)
            ),
        )

    def report(self) -> dict[str, Any]:
        return {
            "parts": self.parts,
            "picks": self.serials,
            "optimal": self.is_optimal,
            "within_limits": int(within(self.table, self.columns).sum()),
            "yield": self.picked,
            "random_yield": self.random,
            "left_over": self.left_over,
            "verdict": self.summary,
            "warnings": self.notes,
        }


def within(table: Floats, columns: tuple[Column, ...]) -> np.ndarray:
    """A product without a value is not."""
    limits = [
        (n, -np.inf if c.lower is None else c.lower, np.inf if c.upper is None else c.upper)
        for n, c in enumerate(columns)
        if c.has_limits
    ]
    return np.all([(table[:, n] >= lower) & (table[:, n] <= upper) for n, lower, upper in limits], axis=0)


def _costs(table: Floats, columns: tuple[Column, ...], scales: Floats, products: int) -> Floats:
    """A reject costs more than all else together. Among the rest, nearness to a limit does."""
    nearness = np.zeros(len(table))
    for values, column, scale in zip(table.T, columns, scales, strict=True):
        for limit, side in ((column.lower, 1), (column.upper, -1)):
            if limit is not None:
                nearness += np.exp(-np.clip(np.nan_to_num(side * (values - limit) / scale), 0, 50))
    return ~within(table, columns) + nearness / (2 * len(columns) * products + 1)


def select(study: Study, loader: Loader, progress: Progress) -> PickList:
    """On the rigid measures and the assembly steps' margins."""
    rigid = study.changed(solver="rigid", until=None)
    for own in (own for own in study.parts if own.measured):
        rigid = rigid.with_part(own.name, measured=own.measured and own.measured.changed(use="parts", serial=None))
    run = Run.prepare(rigid, loader, progress)
    surveys = {
        n: p.survey
        for n, p in run.plans.items()
        if isinstance(p.survey, Survey) and p.measured and len(p.measured.parts) > 1
    }
    names, serials = list(surveys), [list(own.linked.parts) for own in surveys.values()]
    experiment, counts = Experiment(run, Results(run.columns())), [len(own) for own in serials]
    columns, files = experiment.columns, [own.linked.inspections for own in surveys.values()]
    if len(names) < 2:
        raise InputError(
            "Selective assembly needs two kinds of part with several linked, measured parts each. Add their data."
        )
    if not any(own.has_limits for own in columns):
        raise InputError("No rigid measure has limits, so there is no yield to improve. Give one its limits.")
    if max(counts) * min(counts) > MOST_PAIRS:
        raise InputError(f"These parts make over {MOST_PAIRS:,} pairs. Pair them in smaller lots.")
    pools = [files.index(own) for own in files]
    if (products := product_count(counts, pools)) < 1:
        raise InputError("There are fewer measured parts than one product takes. Add more.")
    medians = _Medians(0, medians={(own.owner, own.key): own.median for own in experiment.inputs})
    each = {}
    for name, plan in run.plans.items():
        count = counts[names.index(name)] if name in names else 1
        streams = _Choosing(0, name, inner=medians, choices={name: (np.arange(count) + 0.5) / count})
        each[name] = sample_from(plan, streams, range(count))
    pairing = saying(progress, "Pairing the parts")

    def tables(own: Run, count: int, streams: Streams) -> Floats:
        return np.vstack([table for table, _ in experiment.outcomes(own, count, streams, pairing)])

    def evaluate(picks: Ints) -> Floats:
        def draw(plan: Plan, streams: Streams, samples: range) -> Deviations:
            rows = picks[samples.start : samples.stop]
            return each[streams.part].rows(
                rows[:, names.index(streams.part)] if streams.part in names else 0 * rows[:, 0]
            )

        return tables(replace(run, draw=draw), len(picks), medians)

    def expected(picks: Ints) -> float:
        choices = dict(zip(names, (picks.T + 0.5) / np.array(counts)[:, None], strict=True))
        streams = _Choosing(study.seed, choices=choices)
        return float(within(tables(run, len(picks), streams), columns).mean())

    random = np.random.default_rng(study.seed)
    lots = -(-_TRIALS // products)
    anyhow = np.vstack([random_picks(counts, pools, random) for _ in range(lots)])
    scales = np.ma.masked_invalid(evaluate(anyhow[:2000])).std(axis=0).filled(0) + 1e-9
    picks, is_optimal = best_picks(
        counts, pools, lambda own: _costs(evaluate(own), columns, scales, products), study.seed
    )
    notes = [note for note in run.empty_results().notes if "measured" in note or "Not linked" in note]
    if skipped := [
        own.name for own in study.measures if own not in active_measures(rigid) or getattr(own, "loaded", False)
    ]:
        notes.append(f"The pairing solves nothing, so these are left out or taken without load: {', '.join(skipped)}.")
    chosen = [[serials[kind][own] for kind, own in enumerate(row)] for row in picks.tolist()]
    left_over = sum(counts[own] for own in set(pools)) - picks.size
    for kind in (kind for kind in set(pools) if left_over):
        spare = np.setdiff1d(np.arange(counts[kind]), picks[:, np.equal(pools, kind)])
        notes += [
            f"Left over of {names[kind]}: {', '.join(serials[kind][own] for own in spare[:50])}"
            + ", …" * (len(spare) > 50)
        ] * bool(len(spare))
    yields = expected(np.tile(picks, (lots, 1))), expected(anyhow)
    return PickList(names, chosen, columns, evaluate(picks), is_optimal, *yields, left_over, notes)
