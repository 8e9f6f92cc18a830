"""The cheapest widths that reach a required yield.

Each round linearises every sample in the widths, which gives each limit's distance from the mean in standard
deviations. The samples' own tails then correct that normal model, and the cost is minimised on it.
"""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri

from qifvar_gui.analysis.experiment import saying
from qifvar_gui.analysis.figures import joint_yield
from qifvar_gui.analysis.knobs import Knob, Widths
from qifvar_gui.analysis.what_if import WhatIf, really_run
from qifvar_gui.errors import InputError, Progress
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.study.results import Results
from qifvar_gui.study.study import Cost, Study

USUAL_YIELD = 0.9973
_ROUNDS, _STRIDE, _PROBE = 4, 2.0, 0.8  # a round changes a width by at most the stride, and probes it at this share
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


class _Side:
    """One limit of one measure. Its excess is how far a sample lies beyond it."""

    def __init__(self, column: int, sign: int, limit: float) -> None:
        self._column, self._sign, self._limit = column, sign, limit
        self.means, self.covariance, self.shift = np.zeros(1), np.zeros((1, 1)), 0.0

    def excess(self, table: Floats) -> Floats:
        return self._sign * (table[:, self._column] - self._limit)

    def linearise(self, table: Floats, probed: list[Floats]) -> bool:
        """The excess becomes a rest, plus one term in proportion to each width. Returns whether it can be broken."""
        excess = self.excess(table)
        terms = np.array([(excess - self.excess(own)) / (1 - _PROBE) for own in probed])
        parts = np.vstack([excess - terms.sum(axis=0), terms])
        parts = parts[:, ~np.isnan(parts).any(axis=0)]
        # A face that rests on its partner has a margin of exactly zero, and never less.
        if parts.shape[1] < 10 or np.nanstd(excess) < 1e-9 or (np.nanmax(excess) <= 0 and (excess == 0).mean() > 0.01):
            return False
        self.means, covariance = parts.mean(axis=1), np.cov(parts)
        sigmas = np.sqrt(np.diag(covariance))
        # Chance correlations with a large term would swamp a small one.
        self.covariance = np.where(
            np.abs(covariance) >= 4 * np.outer(sigmas, sigmas) / np.sqrt(parts.shape[1]), covariance, 0
        )
        np.fill_diagonal(self.covariance, sigmas**2)
        self.means[1:] *= np.abs(self.means[1:]) > 4 * sigmas[1:] / np.sqrt(parts.shape[1])
        self.means[0] = parts.sum(axis=0).mean() - self.means[1:].sum()
        return True

    def sigma(self, scales: Floats) -> float:
        weights = np.r_[1, scales]
        return float(np.sqrt(max(weights @ self.covariance @ weights, 1e-4 * self.covariance.trace())))

    def room(self, scales: Floats) -> float:
        """In standard deviations."""
        return float(-self.means @ np.r_[1, scales] / self.sigma(scales) + self.shift)

    @property
    def matters(self) -> np.ndarray:
        return np.diag(self.covariance)[1:] + self.means[1:] ** 2 > 1e-7 * self.covariance.trace()


def _log_risk(sides: list[_Side], scales: Floats, more: float = 0) -> float:
    return float(logsumexp([log_ndtr(-own.room(scales) - more) for own in sides]))


def _calibrate(sides: list[_Side], table: Floats, scales: Floats, allowed: float) -> None:
    """Shift the model until it agrees with the samples on how far all limits would have to move."""
    from scipy.optimize import brentq

    level = max(allowed, min(10 / len(table), 0.3))
    excesses = np.nan_to_num([own.excess(table) / own.sigma(scales) for own in sides], nan=-50)
    for own, excess in zip(sides, excesses, strict=True):
        own.shift += -ndtri(level) - np.quantile(excess, 1 - level) - own.room(scales)
    needed = np.quantile(excesses.max(axis=0), 1 - level)
    common = brentq(lambda more: _log_risk(sides, scales, needed + more) - np.log(level), -30, 30)
    for own in sides:
        own.shift += common


def _cheapest(sides: list[_Side], cost: Any, bounds: Floats, allowed: float) -> Floats:
    """The scales on the widths of the last linearisation. Where none is good enough, those that come nearest."""
    from scipy.optimize import minimize

    logs, total = np.log(bounds), cost(np.ones(len(bounds)))
    start, options = np.clip(0, *logs.T), {"ftol": 1e-10, "maxiter": 300}

    def slack(own: Floats) -> float:
        return float(np.log(allowed)) - _log_risk(sides, np.exp(own))

    safest = minimize(lambda own: -slack(own), start, bounds=logs, method="L-BFGS-B").x
    if slack(safest) <= 0:
        return np.exp(safest)
    rule = {"type": "ineq", "fun": lambda own: np.arcsinh(slack(own))}
    found = minimize(
        lambda own: cost(np.exp(own)) / total, start, bounds=logs, method="SLSQP", constraints=rule, options=options
    )
    return np.exp(found.x if slack(found.x) > -1e-3 else safest)


def allocate(what_if: WhatIf, study: Study, progress: Progress) -> Allocation:
    """`study` gives the costs and the required yield."""
    experiment, required = what_if.experiment, study.required_yield or USUAL_YIELD
    entries = {knob: cost_entry(study, knob) for knob in what_if.knobs}
    ends = [
        (n, sign, limit)
        for n, own in enumerate(experiment.columns)
        for sign, limit in ((-1, own.lower), (1, own.upper))
    ]
    everything = [_Side(n, sign, limit) for n, sign, limit in ends if limit is not None]
    free = [knob for knob in what_if.knobs if not entries[knob].locked]
    _check(what_if, free)
    most = int(np.clip(_FAILURES / (1 - required), 4000, 60 * experiment.rigid.batch_size))
    few, seed = int(np.clip(experiment.rigid.batch_size // 2, 400, 2000)), study.seed + 2**63
    # Aim twice the error of counting below the limit, so that the confirming run does not miss it by chance.
    allowed = (1 - required) * max(1 - 2 / np.sqrt(most * (1 - required)), 0.5)
    widths = {knob: knob.width for knob in what_if.knobs}
    states = {knob: "" if knob in free else "locked" for knob in what_if.knobs}
    widths |= {knob: float(np.clip(knob.width, *bounds_of(entries[knob], knob))) for knob in free}

    for number in range(1, _ROUNDS + 1):
        said = saying(progress, f"Allocating: round {number} of {_ROUNDS + 2}")
        table = what_if.results(widths, few, seed, said).table
        probed = [what_if.results(widths | {own: _PROBE * widths[own]}, few, seed, said).table for own in free]
        sides = [own for own in everything if own.linearise(table, probed)]
        matters = np.any([np.zeros(len(free), bool), *(own.matters for own in sides)], axis=0)
        if number == 1:
            states |= {knob: "no effect on a limit" for knob, own in zip(free, matters, strict=True) if not own}
            free, probed = list(compress(free, matters)), list(compress(probed, matters))
            _check(what_if, free)
            sides = [own for own in sides if own.linearise(table, probed)]
        base = np.array([widths[knob] for knob in free])
        limits = np.array([bounds_of(entries[knob], knob) for knob in free]) / base[:, None]

        def cost(scales: Floats, base: Floats = base, free: list[Knob] = free) -> float:
            return sum(cost_of(entries[knob], knob, own) for knob, own in zip(free, base * scales, strict=True))

        _calibrate(sides, table, np.ones(len(free)), allowed)
        scales = _cheapest(sides, cost, np.clip(limits, 1 / _STRIDE, _STRIDE), allowed)
        widths |= dict(zip(free, (base * scales).tolist(), strict=True))
    for number, count in enumerate((most // 5, most), _ROUNDS + 1):
        table = what_if.results(
            widths, count, seed, saying(progress, f"Allocating: round {number} of {_ROUNDS + 2}")
        ).table
        _calibrate(sides, table, scales, allowed)
        scales = _cheapest(sides, cost, np.clip(limits, 1 / _STRIDE**2, _STRIDE**2), allowed)
        widths |= dict(zip(free, (base * scales).tolist(), strict=True))

    for knob in free:
        lowest, highest = bounds_of(entries[knob], knob)
        widths[knob] = float(np.clip(float(f"{widths[knob]:.3g}"), lowest, highest))
        states[knob] = (
            "at its lowest" if widths[knob] < 1.005 * lowest else "at its highest" * (widths[knob] > 0.995 * highest)
        )
    count = experiment.results.samples if experiment.is_solved.any() else most
    confirmation = really_run(experiment, widths, count, (study.seed + 1_000_003) % 2**63, progress)
    costs = {own: (cost_of(entries[own], own, own.width), cost_of(entries[own], own, widths[own])) for own in widths}
    notes = what_if.notes(widths)
    if not any(own.costs for own in study.parts):
        notes.append(
            "No costs are given, so each tolerance is assumed to cost 1 as drawn, and twice that at half its width."
        )
    return Allocation(widths, states, costs, required, confirmation, notes)


def _check(what_if: WhatIf, free: list[Knob]) -> None:
    columns = what_if.experiment.columns
    for place in (n for n, own in what_if.surrogates.items() if own.fit is None and columns[n].has_limits):
        raise InputError(f"'{columns[place].name}' has too few values to fit a surrogate to. Run more samples.")
    if not any(own.has_limits for own in columns):
        raise InputError("No measure has a limit, so there is no yield to reach. Give one a limit.")
    if not free:
        raise InputError("No unlocked tolerance has an effect on a limit. Unlock one, or give a measure limits.")
