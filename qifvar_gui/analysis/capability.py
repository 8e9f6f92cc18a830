"""Cp and Cpk: from σ where the samples are normal, and otherwise from percentiles, as in ISO 22514-2."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from qifvar_gui.analysis.estimates import RISK, Estimate, Z, estimate, percentile_bounds
from qifvar_gui.geometry.arrays import Floats

TAIL = float(ndtr(-3))  # 0.135 %
FEWEST = 20  # samples that a capability is given for
COUNTED = 3000  # from here on, enough samples lie in each tail to read its percentile off them


@dataclass(frozen=True, eq=False)
class Spread:
    """Where the percentiles 0.135, 50 and 99.865 lie. Each row holds the value, and its lower and upper bound."""

    points: Floats
    count: int
    is_normal: bool

    def side(self, upper: bool) -> Estimate:
        """From the middle to one of the two tails."""
        if self.is_normal:
            return estimate(*(self.points[2, 0] - self.points[1, 0]) * np.r_[1, self._sigma_range])
        above, below = self.points[1 + upper], self.points[int(upper)]
        return estimate(above[0] - below[0], max(above[1] - below[2], 0), above[2] - below[1])

    @property
    def _sigma_range(self) -> Floats:
        return np.sqrt((self.count - 1) / chdtri(self.count - 1, [RISK, 1 - RISK]))

    def cp(self, lower: float, upper: float) -> Estimate:
        low, _, high = self.points
        if self.is_normal:
            return estimate(*(upper - lower) / (high[0] - low[0]) / np.r_[1, self._sigma_range[::-1]])
        return _ratio(np.full(3, upper - lower), high - low[[0, 2, 1]])

    def cpk(self, lower: float | None, upper: float | None) -> Estimate:
        low, middle, high = self.points
        turned = middle[[0, 2, 1]]
        sides = [] if lower is None else [_ratio(middle - lower, middle - low[[0, 2, 1]])]
        sides += [] if upper is None else [_ratio(upper - turned, high - turned)]
        value = min(own["value"] for own in sides)
        if self.is_normal:
            error = Z * np.sqrt(1 / (9 * self.count) + value**2 / (2 * (self.count - 1)))  # Bissell 1990
            return estimate(value, value - error, value + error)
        lows, highs = [own["low"] for own in sides], [own["high"] for own in sides]
        least = None if None in lows else min(own for own in lows if own is not None)
        return estimate(value, least, min((own for own in highs if own is not None), default=None))


def _ratio(top: Floats, bottom: Floats) -> Estimate:
    """Of two rows of `Spread.points`. A tail that no sample bounds leaves the ratio open towards zero."""
    floor = 1e-9 * max(np.abs(top[0]), np.abs(bottom[0]), 1e-200)
    ends = np.outer(top[1:], 1 / np.maximum(bottom[1:], floor))
    low, high = ends.min(), ends.max()
    return estimate(top[0] / max(bottom[0], floor), low or None, high if high and high < 1e8 else None)


def is_normal(values: Floats) -> bool:
    """By skewness and kurtosis. A departure must be both significant and large enough to move a tail."""
    scores, count = (values - values.mean()) / values.std(), len(values)
    skewness, excess = (scores**2 * scores).mean(), ((scores**2) ** 2).mean() - 3
    return bool(
        abs(skewness) < max(2.8 * np.sqrt(6 / count), 0.02) and abs(excess) < max(2.8 * np.sqrt(24 / count), 0.04)
    )


def varies(values: Floats) -> bool:
    """By more than rounding."""
    return len(values) > 1 and bool(np.ptp(values) > 1e-10 * max(np.abs(values).max(), 1))


def percentile(ordered: Floats, share: float) -> Estimate:
    """A small run has no sample as far out as 0.135 %, and its extremes would flatter it.

    Its outer tenth is then continued as a straight line on normal paper.
    """
    count, bounds = len(ordered), percentile_bounds(ordered, share)
    value = np.quantile(ordered, share, method="median_unbiased")
    if FEWEST <= count < COUNTED and min(share, 1 - share) < 0.002:
        outer = int(np.clip(count // 10, 6, 40))
        scores = ndtri((np.arange(outer) + 0.625) / (count + 0.25))
        slope, level = np.polyfit(scores, (ordered if share < 0.5 else ordered[::-1])[:outer], 1)
        value = np.clip(level + slope * ndtri(min(share, 1 - share)), *bounds)
    return estimate(value, *bounds)


def spread_of(ordered: Floats) -> Spread | None:
    if len(ordered) < FEWEST or not varies(ordered):
        return None
    if is_normal(ordered):
        points = ordered.mean() + ordered.std(ddof=1) * np.array([-3, 0, 3])
        return Spread(np.repeat(points[:, None], 3, axis=1), len(ordered), True)
    rows = [[percentile(ordered, own)["value"], *percentile_bounds(ordered, own)] for own in (TAIL, 0.5, 1 - TAIL)]
    return Spread(np.array(rows), len(ordered), False)
