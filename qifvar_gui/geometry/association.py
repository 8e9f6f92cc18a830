"""Fitting an ideal shape so that it touches a real one from outside its material."""

import numpy as np

from qifvar_gui.geometry.arrays import Floats

_TRIED = 80  # points at a time


class TouchingFit:
    """Least squares such that `rows · parameters` is nowhere below the heights (constrained L2).

    This is the default datum of ASME Y14.5.1-2019: unique, and stable where a feature could rock.
    """

    def __init__(self, rows: Floats, weights: Floats) -> None:
        root = np.sqrt(weights / weights.sum())
        left, values, right = np.linalg.svd(root[:, None] * rows, full_matrices=False)
        keep = values > 1e-9 * values.max(initial=0)
        self._parameters = right[keep].T / values[keep]  # from coordinates in which the cost is a plain norm
        self._rows, self._project = rows @ self._parameters, left[:, keep].T * root

    def least_squares(self) -> Floats:
        """(parameters, points): the fit without the constraint, which is linear."""
        return self._parameters @ self._project

    def __call__(self, heights: Floats) -> Floats:
        """(samples, parameters), for heights (samples, points)."""
        from scipy.optimize import nnls

        fitted = heights @ self._project.T
        above = heights - fitted @ self._rows.T
        peaks = above.max(axis=1)
        goal = np.eye(self._rows.shape[1] + 1)[-1]
        # The least step that clears all points, by Lawson and Hanson's reduction to non-negative least squares.
        for row in np.flatnonzero(peaks > 1e-9):
            left, chosen = above[row], np.zeros(0, dtype=int)
            # Only the highest points can touch. Any that are then still above the shape are added.
            while len(higher := np.flatnonzero(left > 1e-9 * peaks[row])):
                chosen = np.concatenate([chosen, higher[np.argsort(-left[higher])[:_TRIED]]])
                matrix = np.vstack([self._rows[chosen].T, above[row, chosen] / peaks[row]])
                miss = matrix @ nnls(matrix, goal, maxiter=50 * len(goal) + 500)[0] - goal
                step = -peaks[row] * miss[:-1] / min(miss[-1], -1e-300)
                left = above[row] - self._rows @ step
                left[chosen] = 0
            fitted[row] += step
        return fitted @ self._parameters.T
