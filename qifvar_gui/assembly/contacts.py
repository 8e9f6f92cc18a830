"""The gaps between two deviated faces, from their exact surfaces and however they are placed."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from qifvar_gui.assembly.footprints import Footprint, shared_span
from qifvar_gui.assembly.relief import Relief, form_at, form_rows
from qifvar_gui.assembly.sides import Anchor, Placed, Side
from qifvar_gui.geometry.arrays import Floats, dot, length
from qifvar_gui.geometry.frames import Frame, motion_along
from qifvar_gui.geometry.motions import chained, inverse, matrix_of, placed, turned
from qifvar_gui.tolerancing.patches import OFFSET

Gaps = Callable[[Floats], Floats]
"""From the motions (samples, 4, 4) that take the moving side into the fixed one's frame, to gaps (samples, n)."""


class Contact(ABC):
    """`points` and `normals` are nominal, in the assembly's frame. A motion along a normal opens its gap."""

    moving: Side
    fixed: Anchor
    points: Floats
    normals: Floats
    weights: Floats
    outward = -1.0  # along the normals, from the points to the other face

    @abstractmethod
    def of(self, batch: Placed) -> Gaps: ...

    def gaps(self, batch: Placed) -> Floats:
        return self.of(batch)(chained(inverse(batch.pose(self.fixed)), batch.pose(self.moving)))

    @property
    def centre(self) -> Floats:
        return np.average(self.points, axis=0, weights=self.weights)

    def rows(self, pivot: Floats) -> Floats:
        """(n, 6): how a small shift and tilt open the gaps."""
        return motion_along(self.points, self.normals, pivot)

    def mean_row(self, pivot: Floats) -> Floats:
        return np.average(self.rows(pivot), axis=0, weights=self.weights)

    def openings(self, relative: Floats, direction: Floats) -> Floats | float:
        """How much faster than nominally a shift along a direction now opens the gaps."""
        return 1.0


class Conforming(Contact):
    """Faces of like shape. The gaps over the footprint are the difference surface of Schleich and Wartzack."""

    fixed: Side

    def __init__(self, moving: Side, fixed: Side, footprint: Footprint) -> None:
        self.moving, self.fixed, self.footprint, self.weights = moving, fixed, footprint, footprint.weights
        own, motion = footprint.points, moving.to(fixed)
        self._feet = feet = fixed.feet(motion.place(own))
        self.points, self.normals = moving.placement.place(own), fixed.placement.turn(fixed.normals(feet))
        self._nominal, self._local = matrix_of(motion), matrix_of(fixed.frame.inverse())
        self._columns = np.vstack([own.T, np.ones(len(own)), moving.normals(own).T])
        self._form = form_rows(moving, own) if moving.has_relief else None
        self._relief = Relief(fixed, feet) if fixed.has_relief else None
        if self._relief is not None:
            self._slides = np.einsum("tna,bn->tabn", self._relief.tangents, self._columns[:4]).reshape(2, 12, -1)

    @property
    def is_planar(self) -> bool:
        return self.footprint.hull_centre is not None

    @property
    def centre(self) -> Floats:
        return self.moving.placement.place(self.footprint.centre)

    def mean_row(self, pivot: Floats) -> Floats:
        return motion_along(self.centre, self.normals[0], pivot) if self.is_planar else super().mean_row(pivot)

    def of(self, batch: Placed) -> Gaps:
        moving, fixed = self.moving, self.fixed
        grown, raised = batch.values(moving)[:, OFFSET, None, None], batch.values(fixed)[:, OFFSET, None]
        raised = raised + batch.bulge(fixed, self._feet) + batch.bulge(moving, self.footprint.points)
        form = None if self._form is None else form_at(moving, self._form, batch)
        relief = None if self._relief is None else self._relief.of(batch)
        axes = {"plane": self._local[2:3], "cylinder": self._local[:2]}.get(fixed.kind, np.eye(4)[:3])

        def gaps(relative: Floats) -> Floats:
            own = chained(axes, relative)
            own = np.concatenate([own, grown * own[..., :3]], axis=2).swapaxes(0, 1)
            local = (own.reshape(-1, 7) @ self._columns).reshape(len(axes), len(relative), -1)
            if fixed.kind == "plane":
                result = fixed.sign * local[0] - raised
            elif fixed.kind == "cylinder":
                result = fixed.sign * np.sqrt(local[0] ** 2 + local[1] ** 2) - (raised + fixed.sign * fixed.radius)
            else:
                result = fixed.heights(np.moveaxis(local, 0, -1)) - raised
            if form is not None:
                result -= form
            if relief is not None:
                result -= relief(*((relative - self._nominal)[:, :3].reshape(-1, 12) @ self._slides))
            return result

        return gaps


class Rolling(Contact):
    """A roller or a ball against any face: its axis or centre stays one radius above that."""

    fixed: Side

    def __init__(self, moving: Side, fixed: Side, roller: Side, stations: Floats) -> None:
        self.moving, self.fixed, self._stations = moving, fixed, stations
        self._roller, self._other = roller, other = (moving, fixed) if roller is moving else (fixed, moving)
        motion = roller.to(other)
        self._feet = other.feet(motion.place(stations))
        outward = other.normals(self._feet)
        self._touching = stations - roller.radius * outward @ motion.axes
        self.points = roller.placement.place(self._touching)
        self.normals = other.placement.turn(outward) * (1 if roller is moving else -1)
        self.outward = -1.0 if roller is moving else 1.0
        self.weights = np.full(len(stations), 0.01 * roller.area / len(stations))
        pairs = (roller, self._touching), (other, self._feet)
        self._reliefs = [Relief(side, points) if side.has_relief else None for side, points in pairs]

    def _from_roller(self, relative: Floats) -> Floats:
        return relative if self._roller is self.moving else inverse(relative)

    def of(self, batch: Placed) -> Gaps:
        roller, other = self._roller, self._other
        radii, raised = roller.radius + batch.values(roller)[:, OFFSET, None], batch.values(other)[:, OFFSET, None]
        raised = raised + batch.bulge(roller, self._touching) + batch.bulge(other, self._feet)
        reliefs = [None if relief is None else relief.of(batch) for relief in self._reliefs]

        def gaps(relative: Floats) -> Floats:
            motions = self._from_roller(relative)
            centres = placed(motions, self._stations)
            heights, normals = other.heights(centres), other.normals(centres)
            slant = dot(normals, turned(motions, roller.frame.z)[:, None]) if roller.has_axis else 0.0
            result = heights - raised - radii * np.sqrt(np.maximum(1 - slant**2, 0))
            slides = (
                self._stations - roller.radius * normals @ motions[:, :3, :3] - self._touching,
                centres - heights[..., None] * normals - self._feet,
            )
            for relief, heights_at, slide in zip(self._reliefs, reliefs, slides, strict=True):
                if relief is not None and heights_at is not None:
                    result -= heights_at(*np.einsum("tni,sni->tsn", relief.tangents, slide))
            return result

        return gaps

    def openings(self, relative: Floats, direction: Floats) -> Floats | float:
        """A roller in a wedge finds another slope wherever it goes."""
        nominal = self.normals @ direction
        if self._other.kind == "plane" or np.abs(nominal).min() < 1e-6:
            return 1.0
        normals = self._other.normals(placed(self._from_roller(relative), self._stations))
        normals = normals @ relative[:, :3, :3] if self._roller is self.moving else -normals
        return np.clip(self.moving.placement.turn(normals) @ direction / nominal, 0.2, 5)


class Pinned(Contact):
    """A face on the points of a fixture. `lifts` gives their heights' deviations, (samples, n)."""

    def __init__(self, moving: Side, fixed: Anchor, feet: Floats, lifts: Callable[[Placed], Floats]) -> None:
        self.moving, self.fixed, self._feet, self._lifts = moving, fixed, feet, lifts
        motion, inward = moving.to(fixed), -moving.normals(feet)
        self._tips, self._along = motion.place(feet), motion.turn(inward)
        self.points, self.normals = moving.placement.place(feet), moving.placement.turn(inward)
        self.weights, self._relief = np.ones(len(feet)), Relief(moving, feet) if moving.has_relief else None

    def of(self, batch: Placed) -> Gaps:
        tips = self._tips + self._lifts(batch)[..., None] * self._along
        raised = batch.values(self.moving)[:, OFFSET, None]
        relief = None if self._relief is None else self._relief.of(batch)

        def gaps(relative: Floats) -> Floats:
            points = placed(inverse(relative), tips)
            result = self.moving.heights(points) - raised
            if self._relief is not None and relief is not None:
                result -= relief(*np.einsum("tni,sni->tsn", self._relief.tangents, points - self._feet))
            return result

        return gaps


class Coaxial(Contact):
    """Its "gaps" are the offsets between two fitted axes, at both ends of what they share; or between two centres."""

    fixed: Side

    def __init__(self, moving: Side, fixed: Side) -> None:
        self.moving, self.fixed = moving, fixed
        if moving.has_axis:
            span = shared_span(moving, fixed)
            if span[1] - span[0] < 0.01 * np.ptp(moving.span):
                span = span.mean() + np.array([-0.5, 0.5]) * np.ptp(moving.span)  # they meet end to end
            self._stations, self._components = moving.on_axis(span), 2
        else:
            self._stations, self._components = moving.centre[None], 2 if fixed.has_axis else 3
        self.points = np.repeat(moving.placement.place(self._stations), self._components, axis=0)
        self.normals = np.tile(fixed.placement.turn(fixed.frame.axes.T[: self._components]), (len(self._stations), 1))
        self.weights = np.full(len(self.points), min(moving.area, fixed.area) / len(self.points))

    def of(self, batch: Placed) -> Gaps:
        local = matrix_of(Frame(self.fixed.centre, self.fixed.frame.axes).inverse())[: self._components]
        # Entry (a, b) of a motion adds local[c, a] · station[b] to the offset along c.
        table = np.einsum("ca,nb->abnc", local, np.column_stack([self._stations, np.ones(len(self._stations))]))
        return lambda relative: relative.reshape(-1, 16) @ table.reshape(16, -1)

    def widest(self, offsets: Floats) -> Floats:
        return length(offsets.reshape(len(offsets), -1, self._components)).max(axis=1)

    def sizes_apart(self, batch: Placed) -> Floats:
        """(samples,): the radius of the hole less that of the pin."""
        return -sum(own.sign * own.radius + batch.values(own)[:, OFFSET] for own in (self.moving, self.fixed))  # type: ignore[return-value]
