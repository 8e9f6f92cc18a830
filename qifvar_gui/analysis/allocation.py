"""The cheapest widths that reach a required yield, confirmed by an independent run."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from qifvar_gui.analysis.experiment import saying
from qifvar_gui.analysis.figures import joint_yield, rejects
from qifvar_gui.analysis.knobs import Knob, Widths
from qifvar_gui.analysis.risk import PROBE, Side, calibrate, cheapest
from qifvar_gui.analysis.what_if import WhatIf, really_run
from qifvar_gui.errors import InputError, Progress
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.study.results import Results
from qifvar_gui.study.study import Cost, Study

USUAL_YIELD = 0.9973
_ROUNDS, _STRIDE = 4, 2.0  # a round changes a width by at most this factor
_BY_SURROGATE = 40_000  # samples; more would be finer than a surrogate is
_FAILURES = 800  # that the last calibration should see


def cost_entry(study: Study, knob: Knob) -> Cost:
    entries = (own for name in knob.parts for own in study.part(name).costs if own.id == knob.tolerance.id)
    return next(entries, Cost(id=knob.tolerance.id))


def bounds_of(entry: Cost, knob: Knob) -> tuple[float, float]:
    lowest = entry.lowest or min(knob.drawn / 4, entry.highest or np.inf)
    return lowest, entry.highest or max(4 * knob.drawn, lowest)


def cost_of(entry: Cost, knob: Knob, width: float) -> float:
    """For all copies of the part."""
    ratio = width / knob.drawn
    curve = ratio**-entry.exponent if entry.curve == "reciprocal" else np.exp(entry.exponent * (1 - ratio))
    return float(len(knob.parts) * entry.cost * curve)


@dataclass(frozen=True, eq=False)
class Allocation:
    widths: Widths
    states: dict[Knob, str]  # why a width stayed, or which bound it met
    costs: dict[Knob, tuple[float, float]]  # before and after
    required: float
    confirmation: Results
    notes: list[str]

    @property
    def verdict(self) -> str:
        joint = joint_yield(self.confirmation)
        if joint is None or joint["yield"]["high"] < self.required:
            return "missed"
        return "confirmed" if joint["yield"]["low"] >= self.required else "not refuted"

    @property
    def summary(self) -> str:
        before, after = np.sum(list(self.costs.values()), axis=0)
        text, joint = f"Cost {after:.4g}, from {before:.4g}. ", joint_yield(self.confirmation)
        if joint is None:
            return text + "Every sample of the confirming run failed, so do not use these widths."
        found = " to ".join(f"{100 * joint['yield'][key]:.5g}" for key in ("low", "high"))
        text += (
            f"An independent run of {joint['count']:,} samples yields {100 * joint['yield']['value']:.5g} % ({found}): "
        )
        endings = {
            "confirmed": "{} is confirmed.",
            "not refuted": "{} lies in that interval, and is neither proven nor refuted.",
            "missed": "{} is MISSED. Widen the bounds, unlock tolerances, or centre the design.",
        }
        return text + endings[self.verdict].format(f"the required {100 * self.required:.6g} %")

    def report(self) -> dict[str, Any]:
        rows = [
            {"name": knob.name, "parts": list(knob.parts), "id": knob.tolerance.id, "unit": knob.unit}
            | {"before": knob.width, "after": width, "state": self.states[knob], "cost": self.costs[knob][1]}
            for knob, width in self.widths.items()
        ]
        before, after = np.sum(list(self.costs.values()), axis=0).tolist()
        return {
            "tolerances": rows, "cost_before": before, "cost": after, "required_yield": self.required,
            "confirmation": joint_yield(self.confirmation), "verdict": self.verdict, "summary": self.summary,
            "warnings": [*self.notes, *self.confirmation.failure_notes()],
        }  # fmt: skip


class _Search:
    def __init__(self, what_if: WhatIf, study: Study, progress: Progress) -> None:
        self._what_if, self._progress, self._round = what_if, progress, 0
        self._seed, self._entries = study.seed + 2**63, {knob: cost_entry(study, knob) for knob in what_if.knobs}
        self.free = [knob for knob in what_if.knobs if not self._entries[knob].locked]
        self.states = {knob: "" if knob in self.free else "locked" for knob in what_if.knobs}
        self.widths = {knob: knob.width for knob in what_if.knobs}
        self.widths |= {knob: float(np.clip(knob.width, *self._bounds(knob))) for knob in self.free}
        self._sides: list[Side] = []
        self._base = np.zeros(0)  # the free widths that the sides were linearised at

    def _bounds(self, knob: Knob) -> tuple[float, float]:
        return bounds_of(self._entries[knob], knob)

    def cost(self, knob: Knob, width: float) -> float:
        return cost_of(self._entries[knob], knob, width)

    def _table(self, count: int, changes: Widths | None = None) -> Floats:
        self._round += changes is None
        said = saying(self._progress, f"Allocating: round {self._round}")
        return self._what_if.results(self.widths | (changes or {}), count, self._seed, said).table

    @property
    def _scales(self) -> Floats:
        return np.array([self.widths[knob] for knob in self.free]) / self._base

    def _move(self, risk: float, stride: float) -> None:
        def total(scales: Floats) -> float:
            return sum(map(self.cost, self.free, self._base * scales))

        limits = np.array([self._bounds(knob) for knob in self.free]) / self._base[:, None]
        scales = cheapest(self._sides, total, np.clip(limits, 1 / stride, stride), risk)
        self.widths |= dict(zip(self.free, (self._base * scales).tolist(), strict=True))

    def share_out(self, count: int, allowed: float) -> None:
        """One step towards the cheapest proportions."""
        is_first, table = not self._round, self._table(count)
        probed = [self._table(count, {knob: PROBE * self.widths[knob]}) for knob in self.free]
        ends = [
            (n, sign, limit)
            for n, own in enumerate(self._what_if.experiment.columns)
            for sign, limit in ((-1, own.lower), (1, own.upper))
        ]
        sides = [
            side
            for n, sign, limit in ends
            if limit is not None and (side := Side(n, sign, limit)).linearise(table, probed)
        ]
        if is_first:
            matters = np.any([np.zeros(len(self.free), bool), *(own.matters for own in sides)], axis=0)
            self.states |= dict.fromkeys(compress(self.free, ~matters), "no effect on a limit")
            self.widths |= {knob: knob.width for knob in compress(self.free, ~matters)}
            self.free, probed = list(compress(self.free, matters)), list(compress(probed, matters))
            _check(self._what_if, self.free)
            sides = [own for own in sides if own.linearise(table, probed)]
        if sides:
            self._sides, self._base = sides, np.array([self.widths[knob] for knob in self.free])
            calibrate(sides, table, self._scales, allowed)
            self._move(allowed, _STRIDE)

    def scale(self, count: int, allowed: float) -> None:
        """Until so many samples have the allowed share of rejects.

        Their tails tell how far to go, unless parts pile up just within a limit. Then the rejects are counted.
        """
        calibrate(self._sides, self._table(count // 5), self._scales, allowed)
        self._move(allowed, _STRIDE**2)
        aim, slope, expected = np.log(allowed), 1.0, count // 5 * allowed
        tried: list[tuple[float, float]] = []
        while expected > 10 and len(tried) < 5 and abs(miss := self._miss(count // 5, allowed)) > 3 / np.sqrt(expected):
            slope = float(np.clip((miss - tried[-1][1]) / (aim - tried[-1][0]), 0.5, 6)) if tried else 1.5
            tried.append((aim, miss))
            self._move(np.exp(aim := aim - miss / slope), _STRIDE**2)
        if tried:
            aim -= self._miss(count, allowed) / slope
        else:
            calibrate(self._sides, self._table(count), self._scales, allowed)
        self._move(np.exp(aim), _STRIDE**2)

    def _miss(self, count: int, allowed: float) -> float:
        return float(
            np.log((rejects(self._what_if.experiment.columns, self._table(count)).sum() + 0.5) / count / allowed)
        )

    def round_off(self) -> None:
        for knob in self.free:
            lowest, highest = self._bounds(knob)
            self.widths[knob] = width = float(np.clip(float(f"{self.widths[knob]:.3g}"), lowest, highest))
            self.states[knob] = (
                "at its lowest" if width < 1.005 * lowest else "at its highest" * (width > 0.995 * highest)
            )


def allocate(what_if: WhatIf, study: Study, progress: Progress) -> Allocation:
    """`study` gives the costs and the required yield."""
    experiment, required = what_if.experiment, study.required_yield or USUAL_YIELD
    search, batch = _Search(what_if, study, progress), experiment.rigid.batch_size
    _check(what_if, search.free)
    most = int(max(np.clip(_FAILURES / (1 - required), 10 * batch, 60 * batch), 4000))
    most = min(most, _BY_SURROGATE) if experiment.is_solved.any() else most
    # Aim twice the error of counting below the limit, so that the confirming run does not miss it by chance.
    allowed = (1 - required) * max(1 - 2 / np.sqrt(most * (1 - required)), 0.5)
    for _ in range(_ROUNDS):
        search.share_out(int(np.clip(batch // 2, 400, 2000)), allowed)
    search.scale(most, allowed)
    search.round_off()
    widths, count = search.widths, experiment.results.samples if experiment.is_solved.any() else most
    confirmation = really_run(experiment, widths, count, (study.seed + 1_000_003) % 2**63, progress)
    costs = {own: (search.cost(own, own.width), search.cost(own, widths[own])) for own in widths}
    limited = (n for n, own in enumerate(what_if.experiment.columns) if own.has_limits)
    notes = list(dict.fromkeys(note for place in limited for note in what_if.notes(widths, place)))
    if not any(own.costs for own in study.parts):
        notes.append("No costs are given, so each tolerance is assumed to cost 1 as drawn, and 2 at half its width.")
    return Allocation(widths, search.states, costs, required, confirmation, notes)


def _check(what_if: WhatIf, free: list[Knob]) -> None:
    columns = what_if.experiment.columns
    for place in (n for n, own in what_if.surrogates.items() if own.fit is None and columns[n].has_limits):
        raise InputError(f"'{columns[place].name}' has too few values to fit a surrogate to. Run more samples.")
    if not any(own.has_limits for own in columns):
        raise InputError("No measure has a limit, so there is no yield to reach. Give one a limit.")
    if not free:
        raise InputError("No unlocked tolerance has an effect on a limit. Unlock one, or give a measure limits.")
