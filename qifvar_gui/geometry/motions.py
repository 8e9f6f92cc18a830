"""Batches of rigid motions as 4 × 4 matrices, which compose in one product.

They are (samples, 4, 4), and fastest in Fortran's order, which has the samples next to each other in memory.
"""

import numpy as np

from qifvar_gui.geometry.arrays import Floats, cross, dot, length
from qifvar_gui.geometry.frames import Frame, Poses


def matrix_of(frame: Frame) -> Floats:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = frame.axes, frame.origin
    return matrix


def frame_of(matrix: Floats) -> Frame:
    return Frame(matrix[:3, 3].copy(), matrix[:3, :3].copy())


def chained(first: Floats, *others: Floats) -> Floats:
    """Their product. `@` would call BLAS once for each sample, and two threads would queue at its lock."""
    for other in others:
        first = np.einsum("...ij,...jk->...ik", first, other, order="F")
    return first


def inverse(matrices: Floats) -> Floats:
    result = np.zeros(matrices.shape, order="F")
    result[..., :3, :3], result[..., 3, 3] = matrices[..., :3, :3].swapaxes(-1, -2), 1
    result[..., :3, 3] = -np.einsum("...ij,...i->...j", matrices[..., :3, :3], matrices[..., :3, 3])
    return result


def squared(matrices: Floats) -> Floats:
    """With the rounding taken out of their rotations. `inverse` would triple it at each link of a chain."""
    result, turns = matrices.copy("F"), matrices[:, :3, :3]
    result[:, :3, :3] = 1.5 * turns - 0.5 * chained(turns, turns.swapaxes(1, 2), turns)
    return result


def placed(matrices: Floats, points: Floats) -> Floats:
    """(samples, n, 3), for points (n, 3) or (samples, n, 3)."""
    return points @ np.ascontiguousarray(matrices[:, :3, :3].swapaxes(1, 2)) + matrices[:, None, :3, 3]


def turned(matrices: Floats, direction: Floats) -> Floats:
    """(samples, 3), for a direction (3,) or (samples, 3)."""
    return np.einsum("...ij,...j->...i", matrices[:, :3, :3], direction)


def about(centre: Floats, motions: Floats) -> Floats:
    """(samples, 4, 4), from shifts and tilts (samples, 6) about a centre; tilts are as in `tilt_matrices`."""
    poses, result = Poses.about(centre, motions), np.empty((len(motions), 4, 4), order="F")
    result[:, :3, :3], result[:, :3, 3], result[:, 3] = poses.rotations.transpose(2, 0, 1), poses.shifts.T, (0, 0, 0, 1)
    return result


def screwed(pivot: Floats, motion: Floats) -> Frame:
    """The screw of a shift and a turn (rad) about a pivot. However large, it keeps the screw's axis in place."""
    angle = float(length(motion[3:]))
    skew = np.cross(np.eye(3), motion[3:])
    half = np.sinc(angle / (2 * np.pi)) ** 2 / 2
    third = (angle - np.sin(angle)) / angle**3 if angle > 1e-3 else 1 / 6
    turn = np.eye(3) + np.sinc(angle / np.pi) * skew + half * skew @ skew
    return Frame(pivot - turn @ pivot + (np.eye(3) + half * skew + third * skew @ skew) @ motion[:3], turn)


def angle_about(axis: Floats, start: Floats, end: Floats) -> Floats:
    """Right-handed, between two vectors as seen along a unit axis."""
    return np.arctan2(dot(cross(start, end), axis), dot(start, end) - dot(start, axis) * dot(end, axis))


def absolute_orientation(points: Floats, targets: Floats) -> Floats:
    """(samples, 4, 4): takes points (samples, n, 3) nearest to their targets, by least squares (Horn 1987)."""
    start, end = points.mean(axis=1), targets.mean(axis=1)
    left, _, right = np.linalg.svd((targets - end[:, None]).swapaxes(1, 2) @ (points - start[:, None]))
    left[:, :, 2] *= np.linalg.det(left @ right)[:, None]
    result = np.tile(np.eye(4), (len(points), 1, 1))
    result[:, :3, :3] = left @ right
    result[:, :3, 3] = end - turned(result, start)
    return result
