"""Measuring geometric tolerances: the least zone that holds the nodes, placed as its datums allow."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag, orth

from qifvar_gui.geometry.arrays import TURN, Floats, Ints, length
from qifvar_gui.geometry.frames import Frame, motion_along, nudged
from qifvar_gui.geometry.minimax import minimax
from qifvar_gui.geometry.surfaces import Revolved
from qifvar_gui.inspection.clouds import Cloud, Clouds, TooFewNodes
from qifvar_gui.inspection.datums import SetUp
from qifvar_gui.inspection.sizes import IDEAL, axis_ends
from qifvar_gui.product import rules
from qifvar_gui.product.groups import FaceGroup
from qifvar_gui.product.tolerances import Zone

Seen = tuple[Floats, Floats, Floats]
"""From a pose: deviations (n, components), their places (n, 3) and their directions (n, components, 3)."""


@dataclass(frozen=True, eq=False)
class Subject:
    """What must lie in one zone."""

    seen_from: Callable[[Frame], Seen]
    width: float  # with its bonus
    offset: float
    sections: Ints | None = None  # the section of each deviation, if each has its own zone


def least_share(
    subjects: list[Subject], set_up: SetUp, slides: bool, grows: bool, points: Floats, start: Frame | None = None
) -> Floats:
    """The share of each subject's width that it needs, with all zones placed together to make the worst least."""
    motions = np.hstack([set_up.free, set_up.shift, np.eye(6, 3 * slides)])
    pose = start or set_up.pose
    for _ in range(3):
        seen = [subject.seen_from(pose) for subject in subjects]
        components = max(deviations.shape[1] for deviations, _, _ in seen)
        residuals, rows = [], []
        for subject, (deviations, places, directions) in zip(subjects, seen, strict=True):
            half, missing = max(subject.width, 1e-9) / 2, ((0, 0), (0, components - deviations.shape[1]))
            own = motion_along(np.broadcast_to(places[:, None], directions.shape), directions, set_up.pivot) @ motions
            own = np.concatenate(
                [own * (np.abs(own).max(axis=(0, 1)) > 1e-7), np.ones((*own.shape[:2], int(grows)))], axis=2
            )
            residuals.append(np.pad((deviations - subject.offset) / half, missing))
            rows.append(np.pad(own / half, (*missing, (0, 0))))
        if (sections := subjects[0].sections) is not None:
            return np.array([_by_sections(residuals[0][:, 0], rows[0][:, 0], sections)])
        barriers, gaps = set_up.barriers(pose, points, motions)
        barriers = np.pad(barriers, ((0, 0), (0, int(grows))))
        # In a basis without the motions that change nothing, which a linear program would push to its bounds.
        matrix = (
            np.vstack([np.concatenate(rows).reshape(-1, barriers.shape[1] or 1)[:, : barriers.shape[1]], barriers])
            if barriers.shape[1]
            else barriers
        )
        basis = orth(matrix.T @ matrix, 1e-12) if matrix.size else np.zeros((barriers.shape[1], 0))
        answer, left = minimax(np.concatenate(residuals), np.concatenate(rows) @ basis, walls=(barriers @ basis, gaps))
        motion = motions @ (basis @ answer)[: motions.shape[1]]
        if length(motion[3:]) < 2e-4 and (length(motion[:3]) < 0.01 or slides):
            break
        pose = nudged(pose, set_up.pivot, motion)
    return np.array([length(own).max() for own in np.split(left, np.cumsum([len(own) for own in residuals])[:-1])])


def _by_sections(residuals: Floats, rows: Floats, sections: Ints) -> float:
    members = [np.flatnonzero(sections == number) for number in np.unique(sections)]
    bases = [orth(rows[own], 1e-5) for own in members]
    if all(basis.shape[1] == 1 and np.ptp(basis) < 1e-6 for basis in bases):
        return float(max(np.ptp(residuals[own]) for own in members)) / 2
    centred = np.concatenate(
        [residuals[own] - b @ (b.T @ residuals[own]) for own, b in zip(members, bases, strict=True)]
    )
    return float(np.abs(minimax(centred[:, None], block_diag(*bases)[:, None])[1]).max())


@lru_cache(maxsize=256)
def _sections(
    cloud: Cloud, along_axis: bool, centre: tuple[float, ...] | None
) -> tuple[Ints, Floats, sparse.csr_array]:
    """Rings or lines over a face: each point's section, its nominal place, and its weights on the nodes."""
    face, angles = cloud.group.faces[0], np.arange(72) * TURN / 72
    shares = np.r_[0.001, np.linspace(0.04, 0.96, 13), 0.999]
    if isinstance(face.surface, Revolved):
        levels = face.domain.wrapped(face.surface.parameters(cloud.places))[:, 1]
        grid = face.surface.at(np.stack(np.meshgrid(angles, levels.min() + shares * np.ptp(levels)), axis=-1))
    else:
        frame = Frame(np.array(centre), cloud.group.frame.axes)
        radii = length(frame.local(cloud.places)[:, :2])
        spokes = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        # The outermost nodes make a polygon, and a ring must lie inside it.
        grid = frame.place((radii.min() + 0.97 * shares * np.ptp(radii))[:, None, None] * spokes)
    grid = grid[:, ::3].swapaxes(0, 1) if along_axis else grid
    places, numbers = grid.reshape(-1, 3), np.repeat(np.arange(len(grid)), grid.shape[1])
    over = cloud.group.covers(places)
    found, between = cloud.between(places[over])
    if not found.any():
        raise TooFewNodes(f"face {face.id} has too few nodes for its sections")
    return numbers[over][found], places[over][found], between


def subject_of(
    kind: str, groups: tuple[FaceGroup, ...], zone: Zone, width: float, clouds: Clouds, points: Floats,
    envelope: Frame | None, centre: Floats | None, alike: tuple[int, ...],
) -> Subject:  # fmt: skip
    """`envelope` is the pose of the mating envelope, where the standard takes the axis from it."""
    cloud = clouds.of(groups[0], alike)
    if kind in ("surface", "rings", "lines"):
        numbers = between = None
        if kind != "surface":
            numbers, nominal, between = _sections(cloud, kind == "lines", None if centre is None else tuple(centre))

        def surface(pose: Frame) -> Seen:
            local = pose.local(points[cloud.nodes])
            heights, normals = cloud.heights(local)
            if between is not None:
                heights, local, normals = between @ heights, nominal, cloud.heights(nominal)[1]
            return heights[:, None], local, normals[:, None]

        return Subject(surface, width, zone.offset, numbers)
    if kind == "centre plane":
        across, places = groups[0].normal[None], _median_points(cloud, clouds.of(groups[1]), points)
        origin = (groups[0].centre + groups[1].centre) / 2
    else:
        across, origin = rules.zone_directions(zone, kind, groups[0]), groups[0].frame.origin
        places = _axis_points(kind, cloud, zone, points, envelope)

    def line(pose: Frame) -> Seen:
        local = pose.local(places)
        return (local - origin) @ across.T, local, np.broadcast_to(across, (len(local), *across.shape))

    return Subject(line, width, 0.0)


def _median_points(first: Cloud, second: Cloud, points: Floats) -> Floats:
    """Halfway from each node of a wall to the other wall."""
    result = []
    for own, other in ((first, second), (second, first)):
        fitted = other.fit(points)
        local = fitted.pose.local(points[own.nodes])
        # Where a tilted wall reaches past the other one, nothing lies across from it.
        flat, ends = other.group.frame.local(local), other.group.frame.local(fitted.local)
        inside = np.clip(flat[:, :2], ends[:, :2].min(axis=0), ends[:, :2].max(axis=0))
        slope = np.linalg.lstsq(flat[:, :2] - flat[:, :2].mean(axis=0), flat[:, 2] - flat[:, 2].mean())[0]
        local = other.group.frame.place(np.column_stack([inside, flat[:, 2] + (inside - flat[:, :2]) @ slope]))
        depths = other.heights(local)[0]
        if np.ptp(fitted.form) > IDEAL:
            found, between = other.between(own.places)
            depths[found] -= between @ fitted.form
        result.append(fitted.pose.place(local - np.outer(depths / 2, other.group.normal)))
    return np.vstack(result)


def _axis_points(kind: str, cloud: Cloud, zone: Zone, points: Floats, envelope: Frame | None) -> Floats:
    fitted, frame = cloud.fit(points, may_flare=cloud.group.kind == "cone"), cloud.group.frame
    has_form = np.ptp(fitted.form) > IDEAL
    pose = envelope if envelope is not None and has_form else fitted.pose
    if kind == "centre":
        return pose.place(frame.origin[None])
    ends = rules.zone_axis(cloud.group.part, zone, axis_ends(cloud, fitted))
    if not has_form or (kind == "axis" and (envelope is not None or zone.projected)):
        return pose.place(ends)
    # The median line: the centres of the least-squares circles of its rings.
    numbers, places, between = _sections(cloud, False, None)
    heights, normals, centres = between @ fitted.form, cloud.heights(places)[1], []
    for own in (np.flatnonzero(numbers == number) for number in np.unique(numbers)):
        circle = np.column_stack([normals[own] @ frame.axes[:, :2], np.ones(len(own))])
        if len(own) > 3 and np.linalg.cond(circle) < 10:
            x, y, _ = np.linalg.lstsq(circle, heights[own])[0]
            centres.append(frame.place(np.array([x, y, frame.local(places[own[0]])[2]])))
    return fitted.pose.place(np.array(centres) if len(centres) > 2 else ends)
