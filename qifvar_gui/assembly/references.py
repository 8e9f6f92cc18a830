"""The frame that some reference faces make in order, as datums do."""

from dataclasses import replace

import numpy as np

from qifvar_gui.assembly.freedoms import Freedoms
from qifvar_gui.assembly.sides import Anchor, Placed, Side
from qifvar_gui.geometry.arrays import Floats, cross, dot, length, parallel
from qifvar_gui.geometry.frames import Poses, motion_along
from qifvar_gui.geometry.motions import about, inverse, placed
from qifvar_gui.product.tolerances import Datum, DatumReference, Feature
from qifvar_gui.tolerancing.datums import Frames
from qifvar_gui.tolerancing.patches import OFFSET
from qifvar_gui.tolerancing.plan import Plan


def _is_common(first: Side, other: Side) -> bool:
    """Parallel planes, such as the walls of a slot, and faces on one axis act as one datum."""
    if not parallel(first.direction, other.direction):
        return False
    if first.has_axis and other.has_axis:
        return bool(length(cross(other.centre - first.centre, first.direction)) < 1e-4)
    return first.kind == other.kind == "plane"


def _spots(side: Side) -> tuple[Floats, Floats]:
    """Points, and the directions in which they locate. A round face locates by its axis or centre alone."""
    if not side.is_round:
        points = side.patch.modelled.points
        points = points[side.holds(points)]
        if side.kind == "plane":  # four points do for all
            _, spreads, axes = np.linalg.svd((points - side.centre) / np.sqrt(len(points)), full_matrices=False)
            points = side.centre + np.vstack([spreads[:2, None] * axes[:2], -spreads[:2, None] * axes[:2]])
        points = points[:: 1 + len(points) // 60]
        return points, side.normals(points)
    points, ways = (side.on_axis(side.span), side.frame.axes.T[:2]) if side.has_axis else (side.centre[None], np.eye(3))
    return np.repeat(points, len(ways), axis=0), np.tile(ways, (len(points), 1))


class _FittedFrame:
    """Each datum takes the freedoms that those before it have left. The rest stay those of the part."""

    def __init__(self, groups: list[list[Side]]) -> None:
        sides = [side for group in groups for side in group]
        self._part, self._pivot = Anchor(sides[0].name, sides[0].placement), sides[0].centre
        free = Freedoms.all(self._pivot, float(np.sqrt(max(side.area for side in sides))))
        self._datums = []
        for group in groups:
            spots = [(side, *_spots(side)) for side in group]
            rows = np.vstack([motion_along(points, ways, self._pivot) for _, points, ways in spots])
            roots = np.concatenate([np.full(len(points), len(points) ** -0.5) for _, points, _ in spots])
            taken, free = free.split(rows)
            if taken.size:
                self._datums.append((spots, taken @ np.linalg.pinv(roots[:, None] * rows @ taken) * roots))

    def pose(self, batch: Placed) -> Floats:
        """(samples, 4, 4)."""
        frame = batch.pose(self._part)
        for spots, fit in self._datums * 4:
            misses = []
            for side, points, ways in spots:
                grown = points + (not side.is_round) * batch.values(side)[:, OFFSET, None, None] * ways
                misses.append(dot(placed(inverse(frame) @ batch.pose(side), grown) - points, ways))
            frame = frame @ about(self._pivot, np.hstack(misses) @ fit.T)
        return frame


class ReferenceFrame:
    """It touches the faces as the drawing's own datum frames do. A load moves it as it moves their least squares."""

    def __init__(self, sides: list[Side], plan: Plan) -> None:
        groups: list[list[Side]] = []
        for side in sides:
            groups[-1].append(side) if groups and _is_common(groups[-1][0], side) else groups.append([side])
        references = []
        for place, group in enumerate(groups):
            faces = tuple(face.id for side in group for face in side.faces)
            drawn = (own for own in plan.part.datums if set(own.faces) == set(faces))  # with its targets
            datum = next(drawn, Datum(f"#{place}", (Feature(-1, "datum", faces),)))
            references.append(DatumReference((datum,), ("none",)))
        self._name, self._fitted = sides[0].name, _FittedFrame(groups)
        self._frame = Frames(plan.patch_of, []).of(tuple(references))
        # What no datum stops stays as in the part, the turns above all.
        weights = np.repeat([1, 1e3 * plan.part.diagonal], 3)
        self._undoing = self._frame.free @ np.linalg.pinv(weights[:, None] * self._frame.free) * weights

    def pose(self, batch: Placed) -> Floats:
        """(samples, 4, 4)."""
        deviations, motions = batch.deviations.get(self._name), np.tile(np.eye(4), (batch.count, 1, 1))
        if deviations is not None and (own := self._frame.place(deviations.values, batch.count).poses) is not None:
            own = own.after(Poses.about(self._frame.pivot, -own.motions(self._frame.pivot) @ self._undoing.T))
            motions[:, :3, :3], motions[:, :3, 3] = own.rotations.transpose(2, 0, 1), own.shifts.T
        pose = batch.poses[self._name] @ motions
        if batch.deformation is None:
            return pose
        return self._fitted.pose(batch) @ inverse(self._fitted.pose(replace(batch, deformation=None))) @ pose
