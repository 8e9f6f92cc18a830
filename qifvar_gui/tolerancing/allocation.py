"""Polini's allocation flow chart: a tolerance is the root sum of squares of its contributors."""

import numpy as np

from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.tolerancing.draws import Draw, mm_per_unit
from qifvar_gui.tolerancing.limits import Limit


def allocated(draw: Draw, draws: tuple[Draw, ...]) -> Floats:
    """(dimensions,): the share of the tolerance that each gets as its six sigma (equations 4 to 6).

    The tighter tolerances on the same faces are known contributors. What they leave goes in equal parts to
    location, orientation and form, as far as this tolerance varies them, and on to their freedoms.
    """
    limit = draw.limit
    nearby = [other for other in draws if limit in other.effects and not other.basis.keys().isdisjoint(draw.basis)]
    inner = {other.limit for other in nearby if _mm(other.limit) < _mm(limit)}
    left = 1 - sum(_mm(other) ** 2 for other in inner) / max(_mm(limit) ** 2, 1e-300)
    kinds = {kind for other in nearby if other.limit is limit for kind in _kinds(other)}
    own = np.array(_kinds(draw))
    counts = np.array([1 if kind == "form" else (own == kind).sum() for kind in own])
    return np.sqrt(max(left, 0) / len(kinds) / counts)


def _mm(limit: Limit) -> float:
    return limit.span * mm_per_unit(limit)


def _kinds(draw: Draw) -> list[str]:
    if draw.is_form:
        return ["form"] * draw.dimensions
    return ["location"] * draw.shifts + ["orientation"] * (draw.dimensions - draw.shifts)
