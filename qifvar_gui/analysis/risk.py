"""The share of rejects as a smooth function of the widths, and the cheapest widths on that model.

Every sample is linearised in the widths, which gives each limit's distance from the mean in standard deviations.
The samples' own tails then correct that normal model.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri

from qifvar_gui.geometry.arrays import Bools, Floats

PROBE = 0.8  # a width is probed at this share of itself


class Side:
    """One limit of one measure. Its excess is how far a sample lies beyond it."""

    def __init__(self, column: int, sign: int, limit: float) -> None:
        self._column, self._sign, self._limit = column, sign, limit
        self.means, self.covariance, self.shift = np.zeros(1), np.zeros((1, 1)), 0.0

    def excess(self, table: Floats) -> Floats:
        return self._sign * (table[:, self._column] - self._limit)

    def linearise(self, table: Floats, probed: list[Floats]) -> bool:
        """The excess becomes a rest, plus one term in proportion to each width. Returns whether it can be broken."""
        excess = self.excess(table)
        terms = np.array([(excess - self.excess(own)) / (1 - PROBE) for own in probed])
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
    def matters(self) -> Bools:
        return np.diag(self.covariance)[1:] + self.means[1:] ** 2 > 1e-7 * self.covariance.trace()


def _log_risk(sides: list[Side], scales: Floats, more: float = 0) -> float:
    return float(logsumexp([log_ndtr(-own.room(scales) - more) for own in sides]))


def calibrate(sides: list[Side], table: Floats, scales: Floats, allowed: float) -> None:
    """Shift the model until it agrees with the samples on how far all limits would have to move."""
    from scipy.optimize import brentq

    level = max(allowed, min(10 / len(table), 0.3))
    excesses = np.array([own.excess(table) / own.sigma(scales) for own in sides])
    excesses[np.isnan(excesses) | ((excesses > -1e-5) & (excesses <= 0))] = -50  # what just touches is in no danger
    for own, excess in zip(sides, excesses, strict=True):
        own.shift += -ndtri(level) - np.quantile(excess, 1 - level) - own.room(scales)
    needed = np.quantile(excesses.max(axis=0), 1 - level)
    common = brentq(lambda more: _log_risk(sides, scales, needed + more) - np.log(level), -30, 30)
    for own in sides:
        own.shift += common


def cheapest(sides: list[Side], cost: Callable[[Floats], float], bounds: Floats, allowed: float) -> Floats:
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
