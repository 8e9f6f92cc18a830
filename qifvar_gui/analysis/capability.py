"""Cp and Cpk: from σ where the samples are normal, and otherwise from percentiles, as in ISO 22514-2."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from qifvar_gui.geometry.arrays import Floats

TAIL = float(ndtr(-3))  # 0.135 %
FEWEST = 20  # samples that a capability is given for
COUNTED = 3000  # from here on, enough samples lie in each tail to read its percentile off them


@dataclass(frozen=True)
class Capability:
    cp: float | None = None  # it needs both limits
    cpk: float | None = None
    is_normal: bool = True


def is_normal(values: Floats) -> bool:
    """By skewness and kurtosis. A departure must be both significant and large enough to move a tail."""
    scores, count = (values - values.mean()) / values.std(), len(values)
    skewness, excess = (scores**2 * scores).mean(), ((scores**2) ** 2).mean() - 3
    return bool(
        abs(skewness) < max(2.8 * np.sqrt(6 / count), 0.05) and abs(excess) < max(2.8 * np.sqrt(24 / count), 0.1)
    )


def natural_limits(values: Floats) -> Floats:
    """(..., 3): the percentiles 0.135, 50 and 99.865, along the last axis.

    A small run has no sample that far out, and its extremes would flatter it. Its outer tenths are then continued
    as straight lines on normal paper.
    """
    count = values.shape[-1]
    if count >= COUNTED:
        return np.moveaxis(np.quantile(values, [TAIL, 0.5, 1 - TAIL], axis=-1, method="median_unbiased"), 0, -1)
    ordered, outer = np.sort(values), int(np.clip(count // 10, 6, 40))
    scores = ndtri((np.arange(outer) + 0.625) / (count + 0.25))
    about = scores - scores.mean()
    weights = 1 / outer + about * (-3 - scores.mean()) / (about @ about)
    return np.stack(
        [ordered[..., :outer] @ weights, np.median(ordered, -1), ordered[..., ::-1][..., :outer] @ weights], -1
    )


def indices(natural: Floats, lower: float | None, upper: float | None) -> tuple[Floats | None, Floats]:
    """Cp and Cpk from `natural_limits`. One limit at least is given."""
    low, middle, high = np.moveaxis(natural, -1, 0)
    tiny = 1e-12 * (high - low) + 1e-300
    sides = [] if lower is None else [(middle - lower) / np.maximum(middle - low, tiny)]
    sides += [] if upper is None else [(upper - middle) / np.maximum(high - middle, tiny)]
    return None if lower is None or upper is None else (upper - lower) / np.maximum(high - low, tiny), np.min(sides, 0)


def varies(values: Floats) -> bool:
    """By more than rounding."""
    return len(values) > 1 and bool(np.ptp(values) > 1e-11 * max(np.abs(values).max(), 1))


def capability(values: Floats, lower: float | None, upper: float | None) -> Capability:
    if len(values) < FEWEST or (lower is None and upper is None) or not varies(values):
        return Capability()
    normal = is_normal(values)
    natural = values.mean() + values.std(ddof=1) * np.array([-3, 0, 3]) if normal else natural_limits(values)
    cp, cpk = indices(natural, lower, upper)
    return Capability(None if cp is None else float(cp), float(cpk), normal)
