"""Many small linear programs that differ only in their right-hand sides, solved together.

Each is: least `cost · z` such that `rows · z + gaps ≥ 0`. As all share their rows and cost, an optimal basis of
one is a dual feasible start for any other, and the dual simplex method needs only a few pivots from there.
"""

import numpy as np

from qifvar_gui.geometry.arrays import Floats

_WITHIN = 1e-11  # of a gap, in its own unit
_MOST_PIVOTS = 300


class Programs:
    """A batch of `count`. Each solution starts from the last one's basis. No |z| exceeds `bound`."""

    def __init__(self, rows: Floats, cost: Floats, bound: float, count: int) -> None:
        size = len(cost)
        self._rows, self._cost, self._bound = np.vstack([rows, np.eye(size), -np.eye(size)]), cost, bound
        self._basis = np.tile(len(rows) + np.arange(size) + size * (cost < 0), (count, 1))
        self._inverses = np.tile(np.diag(np.where(cost < 0, -1.0, 1.0)), (count, 1, 1))

    def solve(self, gaps: Floats) -> Floats:
        """(count, size), for gaps (count, rows); not a number where nothing is feasible."""
        count, size = self._basis.shape
        if size == 1 and (self._rows[:-2, 0] * self._cost > 0).all():
            slopes = self._rows[:-2, 0]
            return -np.sign(self._cost) * (gaps / np.abs(slopes)).min(axis=1, keepdims=True)
        gaps = np.hstack([gaps, np.full((count, 2 * size), self._bound)])
        result, pending = np.full((count, size), np.nan), np.arange(count)
        basis, inverses = self._basis.copy(), self._inverses.copy()
        for _ in range(_MOST_PIVOTS):
            each = np.arange(len(pending))
            corner = -np.einsum("sij,sj->si", inverses, gaps[each[:, None], basis])
            slack = corner @ self._rows.T
            slack += gaps
            slack[each[:, None], basis] = 0
            entering = slack.argmin(axis=1)
            done = slack[each, entering] > -_WITHIN
            result[pending[done]] = corner[done]
            self._basis[pending[done]], self._inverses[pending[done]] = basis[done], inverses[done]
            shares = np.einsum("si,sij->sj", self._rows[entering], inverses)
            usable = shares > 1e-9
            going = ~done & usable.any(axis=1)
            if not going.any():
                break
            if not going.all():
                pending, basis, inverses, gaps = pending[going], basis[going], inverses[going], gaps[going]
                entering, shares, usable, each = entering[going], shares[going], usable[going], each[: going.sum()]
            prices = np.einsum("i,sij->sj", self._cost, inverses)
            leaving = np.where(usable, prices / np.where(usable, shares, 1), np.inf).argmin(axis=1)
            column = inverses[each, :, leaving] / shares[each, leaving, None]
            inverses -= column[:, :, None] * shares[:, None]
            inverses[each, :, leaving], basis[each, leaving] = column, entering
        return result
