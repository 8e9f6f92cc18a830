"""Distances, angles and positions of the planes, axes and points that deviated faces stand for."""

from abc import ABC, abstractmethod

import numpy as np

from qifvar_gui.assembly.ends import End
from qifvar_gui.assembly.references import ReferenceFrame
from qifvar_gui.assembly.sides import Anchor, Placed, Side, Unfit
from qifvar_gui.geometry.arrays import Floats, cross, dot, length, unit
from qifvar_gui.geometry.motions import angle_about, inverse, placed


class Gauge(ABC):
    description: str
    drawing: Floats  # (n, 3): a line that shows it on the nominal assembly
    ignores_form = False

    @abstractmethod
    def measure(self, batch: Placed) -> Floats:
        """(samples,), in mm or degrees."""


class DistanceGauge(Gauge):
    def __init__(self, start: End, end: End, direction: Floats | None, nominal: Placed) -> None:
        order = {"plane": 0, "axis": 1, "point": 2}
        swapped = direction is None and order[end.kind] < order[start.kind]
        self._ends = (end, start) if swapped else (start, end)
        self._direction, self._sign = None if direction is None else unit(direction), 1.0
        if direction is None and self.measure(nominal)[0] < -1e-9:
            self._sign = -1.0
        self.ignores_form = start.ignores_form or end.ignores_form
        base, other = ("second", "first") if swapped else ("first", "second")
        kind, spot = self._ends[0].kind, "point" if self._ends[1].is_picked else "centre"
        self.description = f"from the {kind} of the {base} faces to the {spot} of the {other}"
        if direction is not None or kind == "point":
            self.description = "between the two points" + ("" if direction is None else ", along the given direction")
        (origin, along), (tip, _) = (own.locate(nominal) for own in self._ends)
        along = along if self._direction is None else self._direction[None]
        reach = dot(tip - origin, along)[:, None] * along
        is_along = self._direction is not None or kind == "plane"
        self.drawing = np.vstack([tip - reach if is_along else origin + (kind == "axis") * reach, tip])

    def measure(self, batch: Placed) -> Floats:
        (start, along), (end, _) = (own.locate(batch) for own in self._ends)
        if self._direction is not None:
            return (end - start) @ self._direction
        if self._ends[0].kind == "plane":
            return self._sign * dot(end - start, along)
        return length(cross(end - start, along) if self._ends[0].kind == "axis" else end - start)


class AngleGauge(Gauge):
    """Seen along an axis, a plane is a line too. Its nominal value is from 0° up to 180°, and it varies around that."""

    def __init__(self, start: End, end: End, about: Floats | None, nominal: Placed) -> None:
        self._ends, self._about = (start, end), None if about is None else unit(about)
        self.ignores_form = start.ignores_form or end.ignores_form
        (origin, first), (tip, second) = (own.locate(nominal) for own in self._ends)
        for own, direction in ((start, first), (end, second)):
            if own.kind == "point":
                raise Unfit(f"{own.sides[0].title} has no one direction here. Pick one plane, or faces on one axis")
            if self._about is not None and length(cross(direction, self._about))[0] < 0.05:
                raise Unfit(f"seen along that axis, {own.sides[0].title} is no line. Choose another axis")
        self._sense, self._nominal = np.copysign(1, dot(first, second)[0] + 1e-9), 90.0
        self._nominal = (self.measure(nominal)[0] + 0.5) % 180 - 0.5
        self.description = f"from the first {start.kind} to the second {end.kind}, " + (
            "in space" if about is None else "right-handed about the given axis"
        )
        arms = [first, second] if self._about is None else self._lines(nominal)
        size = 0.6 * np.sqrt(max(side.area for own in self._ends for side in own.sides))
        turn = np.radians(self.measure(nominal)[0]) * np.linspace(0, 1, 13)[:, None]
        across = (
            unit(second - dot(second, first) * first) * self._sense
            if self._about is None
            else cross(self._about, unit(arms[0]))
        )
        arc = np.cos(turn) * unit(arms[0]) + np.sin(turn) * across
        legs = [origin, tip, tip + size * arc[:1], tip + size / 2 * arc, tip + size * arc[-1:], tip]
        self.drawing = np.vstack(
            legs if self._about is not None else [origin + size * first, origin, tip, tip + size * second]
        )

    def _lines(self, batch: Placed) -> list[Floats]:
        assert self._about is not None
        traces = [cross(self._about, own.locate(batch)[1]) for own in self._ends]
        return [t if own.kind == "plane" else cross(t, self._about) for own, t in zip(self._ends, traces, strict=True)]

    def measure(self, batch: Placed) -> Floats:
        if self._about is not None:
            angles = np.degrees(angle_about(self._about, *self._lines(batch)))
            return (angles - self._nominal + 90) % 180 + self._nominal - 90
        first, second = (own.locate(batch)[1] for own in self._ends)
        angles = np.degrees(np.arctan2(length(cross(first, second)), self._sense * dot(first, second)))
        return angles if self._ends[0].kind == self._ends[1].kind else 90 - angles


class PositionGauge(Gauge):
    """Twice the farthest that an axis lies from its nominal place, as seen from the reference."""

    def __init__(self, sides: list[Side], reference: Anchor | ReferenceFrame, nominal: Placed) -> None:
        for side in (side for side in sides if not side.is_round):
            raise Unfit(f"{side.title} has no axis. Pick a hole, a shaft or a ball")
        self._reference = reference
        self._ends = [(side, side.on_axis(side.span) if side.has_axis else side.centre[None]) for side in sides]
        self._nominal = self._seen(nominal)
        self.ignores_form = any(side.patch.forms for side in sides)
        seen_from = (
            "the reference faces" if isinstance(reference, ReferenceFrame) else reference.name or "the assembly's frame"
        )
        self.description = (
            f"the diameter of the zone about its nominal place that holds the axis, seen from {seen_from}"
        )
        side = sides[0]
        self.drawing = side.placement.place(side.on_axis(side.span + np.array([-0.3, 0.3]) * np.ptp(side.span)))

    def _seen(self, batch: Placed) -> list[Floats]:
        back = inverse(
            batch.pose(self._reference) if isinstance(self._reference, Anchor) else self._reference.pose(batch)
        )
        return [placed(back @ batch.pose(side), points) for side, points in self._ends]

    def measure(self, batch: Placed) -> Floats:
        offsets = []
        for now, nominal in zip(self._seen(batch), self._nominal, strict=True):
            is_axis = nominal.shape[1] == 2
            offsets.append(cross(now - nominal, unit(nominal[0, 1] - nominal[0, 0])) if is_axis else now - nominal)
        return 2 * length(np.concatenate(offsets, axis=1)).max(axis=1)
