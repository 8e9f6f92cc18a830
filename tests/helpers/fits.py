"""Least-squares fits to nodes. They share no code with the product."""

import numpy as np
from scipy.optimize import least_squares


def plane(points, towards):
    centre = points.mean(axis=0)
    normal = np.linalg.svd(points - centre, full_matrices=False)[2][2]
    return centre, normal * np.sign(normal @ towards)


def cylinder(points, along):
    """A point of the axis, its direction, the diameter, and the largest distance of a point from the fit."""
    along, middle = np.asarray(along, float), points.mean(axis=0)
    across = np.linalg.svd(along[None])[2][1:]

    def axis(x):
        direction = along + x[2:4] @ across
        return middle + x[:2] @ across, direction / np.linalg.norm(direction)

    def misses(x):
        centre, direction = axis(x)
        return np.linalg.norm(np.cross(points - centre, direction), axis=1) - x[4]

    start = np.r_[np.zeros(4), misses(np.zeros(5)).mean()]
    fit = least_squares(misses, start, method="lm", xtol=1e-14, ftol=1e-14)
    return *axis(fit.x), 2 * fit.x[4], np.abs(fit.fun).max()


def axis_ends(points, along):
    centre, direction, diameter, _ = cylinder(points, along)
    heights = (points - centre) @ direction
    return centre + np.outer([heights.min(), heights.max()], direction), diameter
