"""Setting up a datum reference frame on the nodes of its features."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.geometry.association import TouchingFit
from qifvar_gui.geometry.frames import Frame, motion_along, nudged
from qifvar_gui.inspection.clouds import Cloud, Clouds
from qifvar_gui.product.coincidence import target_spots
from qifvar_gui.product.dimensions import Dimension
from qifvar_gui.product.groups import FaceGroup
from qifvar_gui.product.rules import boundary
from qifvar_gui.product.tolerances import DatumReference, Tolerance


@dataclass(frozen=True, eq=False)
class Wall:
    """A datum feature that must stay within its material boundary, but need not touch it."""

    cloud: Cloud
    side: float
    place: float


@dataclass(frozen=True, eq=False)
class SetUp:
    pose: Frame
    pivot: Floats
    free: Floats  # (6, n): the motions that no datum stops
    shift: Floats  # (6, n): those that datums at a material boundary allow a little of
    walls: tuple[Wall, ...]

    def barriers(self, pose: Frame, points: Floats, motions: Floats) -> tuple[Floats, Floats]:
        """G and g of G · z ≤ g, for z along `motions`. A feature beyond its boundary gets no worse."""
        rows, gaps = [np.zeros((0, motions.shape[1]))], [np.zeros(0)]
        for wall in self.walls:
            local = pose.local(points[wall.cloud.nodes])
            heights, normals = wall.cloud.heights(local)
            rows.append(-wall.side * motion_along(local, normals, self.pivot) @ motions)
            gaps.append(np.maximum(wall.place - wall.side * heights, 0))
        return np.vstack(rows), np.concatenate(gaps)


@dataclass(frozen=True, eq=False)
class Datums:
    clouds: Clouds
    groups: dict[int, FaceGroup]
    sizes: dict[frozenset[FaceGroup], Dimension]
    tolerances: list[Tolerance]

    def unconstrained(self) -> SetUp:
        part = next(iter(self.groups.values())).part
        return SetUp(
            Frame(), part.bounds.mean(axis=0), np.diag([1, 1, 1, *[1 / part.diagonal] * 3]), np.zeros((6, 0)), ()
        )

    def next_datum(self, earlier: SetUp, references: tuple[DatumReference, ...], points: Floats) -> SetUp:
        """The frame with the last of the references added: it touches its feature from outside the material."""
        touches = self._touches(references[-1], points)
        weights = np.concatenate([own for *_, own in touches])
        root = np.sqrt(weights / weights.sum())[:, None]
        # What a datum can stop is a matter of its nominal shape.
        nominal = [cloud.group.faces[0].surface for cloud, _, _ in touches]
        feet = [s.at(s.parameters(earlier.pose.local(at))) for s, (_, at, _) in zip(nominal, touches, strict=True)]
        normals = np.vstack([cloud.heights(own)[1] for (cloud, _, _), own in zip(touches, feet, strict=True)])
        _, values, directions = np.linalg.svd(
            root * motion_along(np.vstack(feet), normals, earlier.pivot) @ earlier.free, full_matrices=len(root) < 6
        )
        stops = int((values > 1e-6).sum())
        taken, free = earlier.free @ directions[:stops].T, earlier.free @ directions[stops:].T
        own_size = block_diag(*(np.ones((len(own), 1)) for own in feet))
        is_plane = np.array([cloud.group.kind == "plane" for cloud, _, _ in touches])
        pose = earlier.pose
        for _ in range(3):
            local = [pose.local(at) for _, at, _ in touches]
            heights, normals = map(
                np.concatenate,
                zip(*(c.heights(own) for (c, _, _), own in zip(touches, local, strict=True)), strict=True),
            )
            rows = motion_along(np.vstack(local), normals, earlier.pivot) @ taken
            if np.abs(rows @ np.linalg.lstsq(root * rows, root[:, 0])[0] - 1).max() > 1e-2:
                rows = np.column_stack([rows, own_size[:, ~is_plane], own_size[:, is_plane].sum(axis=1)])
            pose = nudged(pose, earlier.pivot, taken @ TouchingFit(rows, weights)(heights[None])[0, :stops])
        if (walls := self._walls(references)) is None:
            return SetUp(pose, earlier.pivot, free, np.zeros((6, 0)), ())
        return SetUp(pose, earlier.pivot, free, np.hstack([earlier.shift, taken]), (*earlier.walls, *walls))

    def _touches(self, reference: DatumReference, points: Floats) -> list[tuple[Cloud, Floats, Floats]]:
        """Points and weights: all nodes of each feature, or else the surface at its targets."""
        whole: dict[FaceGroup, None] = {}
        touches = []
        for datum in reference.datums:
            spots = target_spots(self.groups[datum.faces[0]].part, datum)
            whole |= dict.fromkeys(() if spots else (self.groups[face] for face in datum.faces))
            for face, places in spots:
                cloud = self.clouds.of(self.groups[face.id])
                fitted, (found, between) = cloud.fit(points), cloud.between(places)
                heights = np.full(len(places), fitted.offset)
                heights[found] += between @ fitted.form
                at = fitted.pose.place(places + heights[:, None] * face.normal_near(places))
                touches.append((cloud, at, np.full(len(at), 1 / len(at))))
        return touches + [(cloud, points[cloud.nodes], cloud.weights) for cloud in map(self.clouds.of, whole)]

    def _walls(self, references: tuple[DatumReference, ...]) -> list[Wall] | None:
        walls, own = [], {self.groups[face] for face in references[-1].faces}
        for datum, modifier in zip(references[-1].datums, references[-1].modifiers, strict=True):
            for group in dict.fromkeys(self.groups[face] for face in datum.faces):
                size = next((size for groups, size in self.sizes.items() if group in groups and groups <= own), None)
                if size is None or modifier == "none":
                    return None
                place = boundary(size, modifier, references[:-1], self.tolerances)
                walls.append(Wall(self.clouds.of(group), 1 if modifier == "maximum" else -1, place))
        return walls
