"""From a few measured parts to a virtual batch with their means, scatter and correlations."""

from dataclasses import dataclass

import numpy as np

from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.inspection.measured.laws import Law, fitted_law, normal_law
from qifvar_gui.tolerancing.patches import OFFSET, SHIFT, Patch

_KEPT = 0.9999  # of the variance, by the principal components


@dataclass(frozen=True, eq=False)
class Column:
    """One characteristic."""

    values: Floats  # for each part; not a number where it has none
    is_zone: bool
    noise: float  # one standard deviation of the measuring
    stated: tuple[float, float] | None = None  # mean and σ, from a file's statistics
    is_repeated: bool = False  # a part has other values of it too


def _shrinking(variance: float, noise: float) -> float:
    """The measured scatter is that of the parts and of the measuring together."""
    return float(np.sqrt(max(1 - noise**2 / variance, 0))) if variance > 0 else 0.0


def law_of(column: Column) -> Law:
    known = column.values[~np.isnan(column.values)]
    if len(known) < 2 and column.stated is not None:
        mean, sigma = column.stated
        return normal_law(mean, sigma * _shrinking(sigma**2, column.noise), column.is_zone)
    factor = _shrinking(known.var(ddof=1), column.noise) if len(known) > 1 else 0
    return fitted_law(known.mean() + factor * (known - known.mean()), column.is_zone)


def centred(table: Floats) -> Floats:
    """Such that its square is the covariance. A missing entry adds nothing, and the others count for more."""
    counts = (~np.isnan(table)).sum(axis=0)
    return np.nan_to_num(table - np.nansum(table, axis=0) / np.maximum(counts, 1)) / np.sqrt(np.maximum(counts - 1, 1))


def principal_modes(
    tables: dict[Patch, Floats], columns: list[Column], laws: list[Law], noise: float
) -> tuple[Floats, Floats]:
    """The mean and the modes, over the patches' entries and the normal scores of the values."""
    blocks, weighed, means, loose = [], [], [], []
    for patch, table in tables.items():
        own, probes = centred(table), patch.modelled
        heights = (
            own
            @ (
                patch.influence(probes.points, probes.normals) * np.sqrt(probes.weights / probes.weights.sum())[:, None]
            ).T
        )
        variance = float((heights**2).sum())
        blocks.append(own * _shrinking(variance, noise))
        weighed.append(heights / np.sqrt(variance) if variance > 1e-24 else 0 * heights)
        means.append(np.nanmean(table, axis=0))
    for column, law in zip(columns, laws, strict=True):
        own = centred(np.where(np.isnan(column.values), np.nan, law.scores(np.nan_to_num(column.values)))[:, None])
        size = float(np.linalg.norm(own))
        blocks.append(own / size if size else own)
        weighed.append(blocks[-1])
        means.append(np.zeros(1))
        loose += [sum(len(own) for own in means) - 1] * (not size and law.frozen is not None)
    table = np.hstack(blocks)
    modes = np.eye(table.shape[1])[loose]
    if table.any():
        # Each patch and each value weighs the same, so that a small one is not cut off with the last modes.
        left, sizes, _ = np.linalg.svd(np.hstack(weighed), full_matrices=False)
        count = int(np.searchsorted(np.cumsum(sizes**2), _KEPT * (sizes**2).sum())) + 1
        left = left[:, :count]
        left = left * np.sign(left[np.abs(left).argmax(axis=0), np.arange(left.shape[1])])
        modes = np.vstack([left.T @ table, modes])
    return np.concatenate(means), modes


def doubt_modes(patches: list[Patch], columns: list[Column], noise: float) -> Floats:
    """For real parts: how far each feature and each value may be from what was measured."""
    width, start, modes = sum(own.size for own in patches) + len(columns), 0, []
    for patch in patches:
        own = np.zeros((3, width))
        if patch.kind == "plane":
            own[0, start:][SHIFT] = noise * patch.normal
        elif patch.kind == "cylinder":
            own[:2, start:][:, SHIFT], own[2, start + OFFSET] = noise * patch.frame.axes.T[:2], noise / 2
        else:
            own[0, start + OFFSET] = noise
        modes += list(own)
        start += patch.size
    modes += [column.noise * np.eye(1, width, start + place)[0] for place, column in enumerate(columns)]
    return np.array([own for own in modes if own.any()]).reshape(-1, width)
