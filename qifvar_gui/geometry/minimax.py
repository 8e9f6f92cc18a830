"""Minimum-zone, inscribed and circumscribed fits, as linear programs over the points that matter."""

import numpy as np

from qifvar_gui.errors import SolveError
from qifvar_gui.geometry.arrays import Floats, length, unit

_CLOSE = 1e-5  # of the largest residual


def minimax(
    residuals: Floats, motions: Floats, one_sided: bool = False, walls: tuple[Floats, Floats] | None = None
) -> tuple[Floats, Floats]:
    """The parameters z that make the largest of `residuals − motions · z` least, and what is then left.

    Residuals are vectors (points, components) and count by their length, or by their sign if `one_sided`.
    `motions` is (points, components, parameters). `walls` are G and g of further conditions G · z ≤ g.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    count, components, freedoms = motions.shape
    scale = float(np.abs(residuals).max())
    sizes = np.abs(motions).max(axis=(0, 1), initial=0)
    if scale < 1e-12 or not (sizes > 1e-9).any():
        return np.zeros(freedoms), residuals
    units = np.where(sizes > 1e-9, 1 / np.maximum(sizes, 1e-9), 0)
    wanted, rows = residuals / scale, motions * units
    barriers, gaps = (np.zeros((0, freedoms)), np.zeros(0)) if walls is None else (walls[0] * units, walls[1] / scale)
    first = np.unique(
        np.r_[rows[:, 0].argmax(axis=0), rows[:, 0].argmin(axis=0), np.linspace(0, count - 1, 24).astype(int)]
    )
    compass = np.ones((1, 1)) if one_sided else np.vstack([np.eye(components), -np.eye(components)])
    points, directions = np.repeat(first, len(compass)), np.tile(compass, (len(first), 1))
    active = np.zeros(len(gaps), dtype=bool)
    for _ in range(200):
        cuts = np.einsum("nc,ncp->np", directions, rows[points])
        matrix = np.block([[-cuts, -np.ones((len(cuts), 1))], [barriers[active], np.zeros((active.sum(), 1))]])
        upper = np.r_[-np.einsum("nc,nc->n", directions, wanted[points]), gaps[active]]
        # The bound keeps a motion that hardly matters from leaving the range in which it is linear.
        answer = milp(np.eye(freedoms + 1)[-1], constraints=LinearConstraint(matrix, ub=upper), bounds=Bounds(-50, 50))
        if answer.x is None:
            raise SolveError("a minimum-zone fit did not converge")
        left = wanted - rows @ answer.x[:-1]
        excess = (left[:, 0] if one_sided else length(left)) - answer.x[-1]
        through = barriers @ answer.x[:-1] - gaps
        if excess.max() < _CLOSE and through.max(initial=0) < _CLOSE:
            break
        worst = np.argsort(-excess)[: 30 + 4 * freedoms]
        worst = np.union1d(worst, np.flatnonzero(excess > _CLOSE)[:: 1 + int((excess > _CLOSE).sum()) // 30])
        points = np.r_[points, worst]
        directions = np.vstack([directions, np.ones((len(worst), 1)) if one_sided else unit(left[worst])])
        active[np.argsort(-through)[:30]] = True
    return answer.x[:-1] * units * scale, left * scale
