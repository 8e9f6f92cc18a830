"""Least squares on those of many features that matter, with an error that is measured on samples left out."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from qifvar_gui.geometry.arrays import Floats, Ints

_FOLDS, _MOST_TERMS, _PAIRED = 5, 120, 8


@dataclass(frozen=True, eq=False)
class Fit:
    """A constant, plus weights on single features, and on products of two about their means."""

    constant: float
    first: Ints
    second: Ints  # −1 for a single feature
    weights: Floats
    centres: Floats

    def terms(self, features: Floats) -> Floats:
        others = np.where(self.second < 0, 1, features[:, self.second] - self.centres[self.second])
        return (features[:, self.first] - self.centres[self.first]) * others * self.weights

    def __call__(self, features: Floats) -> Floats:
        return self.constant + self.terms(features).sum(axis=1)


def _selected(features: Floats, values: Floats) -> list[int]:
    """Forward selection. A feature is taken while it gains more than the best of so many would by chance."""
    count, about = len(values), features - features.mean(axis=0)
    sizes = np.linalg.norm(about, axis=0)
    about /= np.where(sizes > 1e-9 * np.sqrt(count), sizes, np.inf)
    left, own = values - values.mean(), (about**2).sum(axis=0)
    products, total = about.T @ left, left @ left
    chosen: list[int] = []
    rows, rest = np.zeros((0, len(own))), total
    while len(chosen) < min(count // 4, _MOST_TERMS) and rest > 1e-14 * total and (own > 1e-8).any():
        gains = np.where(own > 1e-8, products**2 / np.maximum(own, 1e-8), 0)
        best = int(gains.argmax())
        if gains[best] * (count - len(chosen) - 2) < max(2 * np.log(len(own)), 4) * (rest - gains[best]):
            break
        row = (about.T @ about[:, best] - rows.T @ rows[:, best]) / np.sqrt(own[best])
        products, rest = products - row * products[best] / np.sqrt(own[best]), rest - gains[best]
        own, rows = own - row**2, np.vstack([rows, row])
        chosen.append(best)
    return chosen


def fitted(features: Floats, values: Floats, products: bool) -> Fit:
    """With `products`, those of the first few features that are taken compete too."""
    centres, chosen = features.mean(axis=0), _selected(features, values)
    pairs = [(own, -1) for own in range(features.shape[1])]
    if products and chosen:
        pairs += combinations_with_replacement(chosen[:_PAIRED], 2)
    first, second = np.array(pairs, int).reshape(-1, 2).T
    terms = Fit(0, first, second, np.ones(len(pairs)), centres).terms(features)
    chosen = _selected(terms, values) if products else chosen
    terms, means = terms[:, chosen], terms[:, chosen].mean(axis=0)
    scales = terms.std(axis=0)
    weights = np.linalg.lstsq((terms - means) / scales, values - values.mean())[0] / scales
    return Fit(float(values.mean() - means @ weights), first[chosen], second[chosen], weights, centres)


def left_out_errors(features: Floats, values: Floats, products: bool) -> Floats:
    """Of each sample, from a fit that has not seen it. The features are chosen anew for each fold."""
    errors, folds = np.empty(len(values)), np.arange(len(values)) % _FOLDS
    for out in (folds == fold for fold in range(_FOLDS)):
        errors[out] = values[out] - fitted(features[~out], values[~out], products)(features[out])
    return errors


def unexplained(errors: Floats, values: Floats) -> float:
    return float(min((errors**2).mean() / values.var(), 1))
