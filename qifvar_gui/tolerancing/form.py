"""The shapes of form deviations: systematic ones and Gaussian random fields (Schleich and Wartzack).

Each is a set of functions of the place on a face. With independent standard normal weights, their sum is
a form whose root mean square is about one; the zone then gives it its size.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from qifvar_gui.geometry.arrays import TURN, Floats, length
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.surfaces import Revolved
from qifvar_gui.product.groups import FaceGroup
from qifvar_gui.tolerancing.settings import Form

Functions = Callable[[Floats], Floats]  # from points (n, 3) to heights (n, functions)

_MOST_CENTRES = 250
_SYSTEMATIC = ("bow", "twist", "taper", "barrel", "lobes")


@dataclass(frozen=True, eq=False)
class Shapes:
    functions: tuple[Functions, ...]
    weights: Floats  # (functions,)
    detail: float  # mm: the node spacing that still carries it


def correlation_length(form: Form, group: FaceGroup) -> float:
    """A stated one is not used below an eighth of the face, where the field would need too many functions."""
    extent = max(float(np.ptp(face.bounds, axis=0).max()) for face in group.faces)
    natural = max(np.sqrt(group.area) / 2, extent / 4)
    return natural if form.correlation_length is None else max(form.correlation_length, natural / 4)


def form_shapes(
    form: Form, group: FaceGroup, points: Floats, areas: Floats, residual: Callable[[Floats], Floats]
) -> Shapes:
    """`residual` takes from heights at the points all that a shift, a tilt or an offset would explain."""
    names = {"mixed": _SYSTEMATIC, "random": ()}.get(form.shape, (form.shape,))
    families = [_systematic(names, form, group, points, areas)] if names else []
    details = [np.sqrt(group.area) / 3]
    if form.shape in ("mixed", "random"):
        families.append(_random_field(points, correlation_length(form, group)))
        details.append(correlation_length(form, group) / 2.5)
    if isinstance(group.surface, Revolved) and {"lobes", "twist"} & set(names):
        details.append(TURN * length(group.frame.local(points)[:, :2]).max() / (5 * form.lobes))
    weights = []
    for place, family in enumerate(families):
        squares = areas @ residual(family(points)) ** 2 / areas.sum()
        if names and place == 0:
            weights.append(np.where(squares > 1e-10, 1 / np.sqrt(np.maximum(squares, 1e-10) * len(squares)), 0))
        else:
            weights.append(np.full(len(squares), 1 / np.sqrt(max(squares.sum(), 1e-10))))
    return Shapes(tuple(families), np.concatenate(weights), float(min(details)))


def _systematic(names: tuple[str, ...], form: Form, group: FaceGroup, points: Floats, areas: Floats) -> Functions:
    is_round = isinstance(group.surface, Revolved)
    if is_round:
        frame = group.frame
    else:
        # Tilted a little, so that a square or a disk has the same axes on every machine.
        spread = np.cov(points.T, aweights=areas) @ np.diag([1.002, 1.001, 1])
        axes = np.linalg.eigh(spread + spread.T)[1]
        frame = Frame.along(group.centre, axes[:, 0], axes[:, 2])
    low, high = frame.local(points).min(axis=0), frame.local(points).max(axis=0)
    widest = length(frame.local(points)[:, :2]).max()

    def heights(at: Floats) -> Floats:
        local = frame.local(at)
        x, y, z = ((2 * local - low - high) / np.maximum(high - low, 1e-9)).T
        if is_round:
            angle, fade = np.arctan2(local[:, 1], local[:, 0]), length(local[:, :2]) / widest

            def waves(count: int, height: Floats | float = 1.0) -> list[Floats]:
                return [height * fade * np.cos(count * angle), height * fade * np.sin(count * angle)]

            lobes = waves(form.lobes) + (waves(2) if form.shape == "mixed" and form.lobes != 2 else [])
            shapes = {"bow": waves(1, z * z), "twist": waves(2, z), "taper": [z], "barrel": [z * z], "lobes": lobes}
        else:
            wavy = [np.cos(np.pi * form.lobes * x)] if form.shape == "lobes" else []
            shapes = {"bow": [x * x], "twist": [x * y], "taper": [x], "barrel": [x * x + y * y], "lobes": wavy}
        return np.column_stack([column for name in names for column in shapes[name]])

    return heights


def _random_field(points: Floats, correlation: float) -> Functions:
    """With the correlation exp(−(d/ℓ)²), by a pivoted Cholesky factor that leaves under 1 % of the variance."""

    def kernel(at: Floats, centres: Floats) -> Floats:
        return np.exp(-cdist(at, centres, "sqeuclidean") / correlation**2)

    factor, left = np.zeros((len(points), 0)), np.ones(len(points))
    chosen: list[int] = []
    while left.max() > 0.01 and len(chosen) < _MOST_CENTRES:
        chosen.append(int(np.argmax(np.round(left, 9))))
        column = (kernel(points, points[chosen[-1:]])[:, 0] - factor @ factor[chosen[-1]]) / np.sqrt(left[chosen[-1]])
        factor, left = np.column_stack([factor, column]), left - column**2
    centres, mixing = points[chosen], np.linalg.inv(factor[chosen]).T
    return lambda at: kernel(at, centres) @ mixing
