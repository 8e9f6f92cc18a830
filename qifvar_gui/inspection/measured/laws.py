"""The distribution that fits a characteristic's measured values best."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from qifvar_gui.geometry.arrays import Floats

_FEWEST = 15  # values, for any other law than the normal one


@dataclass(frozen=True, eq=False)
class Law:
    name: str
    frozen: Any = None  # of scipy.stats; none if the values do not vary
    mean: float = 0.0
    floor: float = -np.inf

    def __call__(self, scores: Floats) -> Floats:
        """From standard normal scores."""
        if self.frozen is None:
            return np.full(len(scores), self.mean)
        return np.maximum(self.frozen.ppf(np.clip(ndtr(scores), 1e-15, 1 - 1e-15)), self.floor)

    def scores(self, values: Floats) -> Floats:
        return 0 * values if self.frozen is None else ndtri(np.clip(self.frozen.cdf(values), 1e-3, 1 - 1e-3))


def normal_law(mean: float, sigma: float, is_zone: bool) -> Law:
    from scipy import stats

    return (
        Law("normal", stats.norm(mean, sigma), mean, 0 if is_zone else -np.inf)
        if sigma > 1e-12
        else Law("fixed", mean=mean)
    )


def fitted_law(values: Floats, is_zone: bool) -> Law:
    """By Akaike's criterion. A size is normal unless another law is clearly better."""
    from scipy import stats

    mean, count = float(values.mean()), len(values)
    normal = normal_law(mean, float(values.std(ddof=1)) if count > 1 else 0, is_zone)
    if normal.frozen is None or (count < _FEWEST and not is_zone):
        return normal
    # The range of n uniform values is (n − 1)/(n + 1) of the whole.
    margin = np.ptp(values) / (count - 1)
    options = [
        (0.0, normal),
        (4.0, Law("uniform", stats.uniform(values.min() - margin, np.ptp(values) + 2 * margin), mean, normal.floor)),
    ]
    options = options[: 1 + (count >= _FEWEST)]
    if is_zone and values.min() > 0:
        logs = np.log(values)
        options.append((0, Law("lognormal", stats.lognorm(logs.std(ddof=1), scale=np.exp(logs.mean())), mean)))
        options.append((-1, Law("Rayleigh", stats.rayleigh(scale=np.sqrt(np.mean(values**2) / 2)), mean)))
    return min(options, key=lambda own: own[0] - own[1].frozen.logpdf(values).sum())[1]
