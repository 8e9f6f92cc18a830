"""Figures of a sample, each with its 95 % confidence interval."""

from typing import TypedDict

import numpy as np
from scipy.special import bdtr, betaincinv, ndtri, stdtrit

from qifvar_gui.geometry.arrays import Floats

RISK = 0.025  # on each side
Z = float(ndtri(1 - RISK))


class Estimate(TypedDict):
    """An end is None where the samples are too few to give one."""

    value: float
    low: float | None
    high: float | None


def estimate(value: float, low: float | None = None, high: float | None = None) -> Estimate:
    first, last = (float(own) if own is not None and np.isfinite(own) else None for own in (low, high))
    return {"value": float(value), "low": first, "high": last}


def mean(values: Floats) -> Estimate:
    if len(values) < 2:
        return estimate(values.mean())
    error = stdtrit(len(values) - 1, 1 - RISK) * values.std(ddof=1) / np.sqrt(len(values))
    return estimate(values.mean(), values.mean() - error, values.mean() + error)


def deviation(values: Floats) -> Estimate:
    """By Bonett (2006), which allows for the kurtosis. The textbook interval holds for normal samples only."""
    count, sigma = len(values), values.std(ddof=1)
    if count < 5 or not sigma:
        return estimate(sigma, *[None if count < 5 else 0.0] * 2)
    cut = int(count / (2 * np.sqrt(count - 4))) if count > 5 else 2
    trimmed = np.sort(values)[cut : count - cut].mean()
    kurtosis = ((((values - trimmed) / values.std()) ** 2) ** 2).mean()
    bias = count / (count - Z)
    error = Z * bias * np.sqrt((kurtosis - (count - 3) / count) / (count - 1))
    return estimate(sigma, *sigma * np.sqrt(bias * np.exp([-error, error])))


def percentile_bounds(ordered: Floats, share: float, risk: float = RISK) -> tuple[float, float]:
    """By order statistics, which assume no distribution. An end beyond all samples is infinite."""
    count, middle = len(ordered), len(ordered) * share
    reach = 6 * np.sqrt(middle * (1 - share)) + 10
    ranks = np.arange(max(int(middle - reach), 0), min(int(middle + reach), count - 1) + 1)
    below = bdtr(ranks, count, share)  # the chance that the sample of this rank lies above the percentile
    lows, highs = ranks[below <= risk], ranks[below >= 1 - risk]
    return ordered[lows[-1]] if len(lows) else -np.inf, ordered[highs[0]] if len(highs) else np.inf


def proportion(hits: int, count: int) -> Estimate:
    """By Clopper and Pearson, which is exact also for no hits at all."""
    low = betaincinv(hits, count - hits + 1, RISK) if hits else 0
    high = betaincinv(hits + 1, count - hits, 1 - RISK) if hits < count else 1
    return estimate(hits / count, low, high)
