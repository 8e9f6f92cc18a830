"""Putting a scan onto its part, and sorting its points by face."""

from dataclasses import dataclass

import numpy as np

from qifvar_gui.errors import InputError
from qifvar_gui.geometry.arrays import Floats, dot, length
from qifvar_gui.geometry.frames import QUARTER_TURNS, Frame, motion_along, nudged
from qifvar_gui.geometry.triangles import principal_frame
from qifvar_gui.inspection.measured.nearest import nearest_points
from qifvar_gui.product.groups import touching
from qifvar_gui.product.part import Part

_FAR = 0.01  # of the part's diagonal: a point farther from it is of the fixture, or a stray
_SOME = 4000  # points that the registration works on


@dataclass(frozen=True, eq=False)
class SortedScan:
    points: dict[int, Floats]  # by the face, in the part's frame
    notes: tuple[str, ...]


def _refined(part: Part, points: Floats, pose: Frame, rounds: int) -> tuple[float, Frame]:
    """Point to plane. The score is the distance within which four in five points lie."""
    middle, scales = part.bounds.mean(axis=0), np.array([1, 1, 1, *[1 / part.diagonal] * 3])
    for _ in range(rounds):
        placed = pose.place(points)
        _, feet, normals = nearest_points(part, placed)
        distances = length(placed - feet)
        near = distances <= max(3 * np.median(distances), 0.3 * _FAR * part.diagonal)
        rows = motion_along(placed[near], normals[near], middle) * scales
        step = np.linalg.lstsq(rows, dot(feet - placed, normals)[near], rcond=1e-2)[0]
        pose = pose.moved(nudged(Frame(), middle, step * scales))
        if np.abs(step).max() < 1e-6:
            break
    return float(np.quantile(distances, 0.8)), pose


def _principal(points: Floats) -> Frame:
    axes = np.linalg.eigh(np.cov(points.T))[1]
    return Frame(points.mean(axis=0), axes * np.linalg.det(axes))


def _starts(part: Part, points: Floats) -> list[Frame]:
    """With the principal axes on each other."""
    model, scan = principal_frame(part.triangles)[0], _principal(points).inverse()
    return [scan.moved(Frame(np.zeros(3), own)).moved(model) for own in QUARTER_TURNS]


def sorted_scan(part: Part, points: Floats, name: str) -> SortedScan:
    """It is best-fitted first. Registering it to the datums needs the faces, and comes later."""
    some = points[np.random.default_rng(0).permutation(len(points))[:_SOME]]
    notes = []
    good = 0.2 * _FAR * part.diagonal
    score, pose = _refined(part, some, Frame(), 15)
    if score > good or length(pose.place(some) - some).max() > 0.2 * part.diagonal:
        tried = [_refined(part, some[:500], own, 25) for own in _starts(part, some)]
        score, pose = _refined(part, some, min([(score, pose), *tried], key=lambda own: own[0])[1], 30)
        notes.append(f"{name} was fitted from another frame. A symmetric part may have been turned.")
    if score > good:
        extent = np.ptp(_principal(some).local(some), axis=0).max()
        raise InputError(
            f"{name}: the scan does not fit {part.name}: a fifth of it is over {score:.2g} mm off. It is "
            f"{extent:.4g} mm long, the part {np.ptp(part.bounds, axis=0).max():.4g} mm. Check its unit."
        )
    points = pose.place(points)
    ids, feet, normals = nearest_points(part, points)
    distances, order = length(points - feet), np.argsort(ids, kind="stable")
    # A point beyond a face's rim has its foot on that rim, and is not above the face.
    is_above = np.abs(dot(points - feet, normals)) >= 0.9 * distances - 1e-4 * part.diagonal
    is_kept, found = (distances <= _FAR * part.diagonal) & is_above, {}
    if strays := int((distances > _FAR * part.diagonal).sum()):
        notes.append(f"{name}: {strays:,} of its {len(points):,} points are off the part, and left out.")
    is_near = is_above & (distances < 3 * _FAR * part.diagonal)
    for face in np.unique(ids[is_near & ~is_kept]).tolist():
        # What is left of a face that is itself so far off would give a wrong shape.
        if (~is_kept[is_near & (ids == face)]).mean() > 0.1:
            is_kept &= ~np.isin(ids, touching(part, [face]))
            notes.append(f"{name}: face {face} is not used, as much of it is over {_FAR * part.diagonal:.2g} mm off.")
    order = order[is_kept[order]]
    for rows in np.split(order, np.flatnonzero(np.diff(ids[order])) + 1) if len(order) else ():
        found[int(ids[rows[0]])] = points[rows]
    return SortedScan(found, tuple(notes))
