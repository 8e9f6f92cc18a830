"""The fits behind datums and minimum zones, against general-purpose optimisers."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog, minimize

from qifvar_gui.geometry.association import TouchingFit
from qifvar_gui.geometry.minimax import minimax


def plane(seed):
    rng = np.random.default_rng(seed)
    return np.column_stack([np.ones(300), rng.uniform(-1, 1, (300, 2))]), rng.normal(size=300), rng.uniform(0.1, 1, 300)


@pytest.mark.parametrize("seed", range(4))
def test_the_touching_plane(seed):
    rows, heights, weights = plane(seed)
    best = minimize(
        lambda z: np.average((rows @ z - heights) ** 2, weights=weights),
        [9, 0, 0],
        constraints=LinearConstraint(rows, heights),
        tol=1e-12,
    )
    assert TouchingFit(rows, weights)(heights[None])[0] == pytest.approx(best.x, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_the_minimum_zone(seed):
    rows, heights, _ = plane(seed)
    best = linprog(
        [0, 0, 0, 1], np.c_[np.vstack([rows, -rows]), -np.ones(600)], np.r_[heights, -heights], bounds=(None, None)
    )
    assert np.abs(minimax(heights[:, None], rows[:, None])[1]).max() == pytest.approx(best.fun, rel=1e-4)


def test_the_smallest_circle_around_an_equilateral_triangle():
    angles = 0.3 + np.arange(3) * 2 * np.pi / 3
    points = np.vstack([np.column_stack([np.cos(angles), np.sin(angles)]), [[0.5, 0.1]]]) + np.array([2, 3])
    assert minimax(points, np.tile(np.eye(2), (4, 1, 1)))[0] == pytest.approx([2, 3], abs=1e-3)
