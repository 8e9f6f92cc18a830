"""Patches: the faces that deviate as one, and how their deviation vector moves their surface."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from qifvar_gui.geometry.arrays import Floats, cross, dot, length, unit
from qifvar_gui.geometry.frames import Poses, motion_along, tilt_matrices
from qifvar_gui.geometry.surfaces import Cylinder, Surface
from qifvar_gui.product.neighbours import joints, same_surface
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import PROFILE_TYPES, Tolerance
from qifvar_gui.product.topology import Face

SHIFT, TILT, RIGID, OFFSET = slice(0, 3), slice(3, 6), slice(0, 6), 6
_ACROSS = 16  # probes across a square patch


@dataclass(frozen=True, eq=False)
class Probes:
    """Points on a patch at which its zones are taken."""

    points: Floats  # (n, 3)
    normals: Floats  # (n, 3), out of the material
    weights: Floats  # (n,): the area that each stands for; zero on the outline


@dataclass(frozen=True, eq=False)
class Patch:
    """Its deviation vector holds a shift (mm), a tilt about its centre and an offset out of the material."""

    part: Part
    faces: tuple[Face, ...]

    size = 7

    @property
    def ids(self) -> tuple[int, ...]:
        return tuple(face.id for face in self.faces)

    @cached_property
    def surface(self) -> Surface | None:
        """The one surface that all its faces lie on, if there is one."""
        first, *others = self.ids
        return self.faces[0].surface if all(same_surface(self.part, first, other) for other in others) else None

    @property
    def kind(self) -> str:
        return "mixed" if self.surface is None else self.surface.kind

    @cached_property
    def area(self) -> float:
        return sum(face.area for face in self.faces)

    @cached_property
    def centre(self) -> Floats:
        return np.average([face.centre for face in self.faces], axis=0, weights=[face.area for face in self.faces])

    @cached_property
    def radius(self) -> float:
        """The root mean square distance of its surface from its centre."""
        return float(np.sqrt(np.average(length(self.probes.points - self.centre) ** 2, weights=self.probes.weights)))

    @cached_property
    def probes(self) -> Probes:
        spacing = np.sqrt(self.area) / _ACROSS
        points, normals, weights = [], [], []
        for face in self.faces:
            uv, areas = face.quadrature(spacing)
            outline = _outline(self.part, face, self.ids, spacing)
            uv = np.vstack([uv, face.surface.parameters(outline)])
            points.append(face.surface.at(uv))
            normals.append(face.normal(uv))
            weights.append(np.r_[areas, np.zeros(len(outline))])
        return Probes(np.vstack(points), np.vstack(normals), np.concatenate(weights))

    def influence(self, points: Floats, normals: Floats) -> Floats:
        """(n, size): how far each entry of the deviation moves the surface out of the material."""
        return np.column_stack([motion_along(points, normals, self.centre), np.ones(len(points))])

    def rigid_influence(self, points: Floats, directions: Floats) -> Floats:
        """(n, size): how far each entry moves points of the axis or the centre along some directions."""
        rows = np.zeros((len(points), self.size))
        rows[:, RIGID] = motion_along(points, directions, self.centre)
        return rows

    def poses(self, values: Floats) -> Poses:
        return Poses.about(self.centre, values[:, RIGID])

    def carried(self, values: Floats, points: Floats) -> Floats:
        """(samples, n, 3): where the shift and tilt in `values` (samples, size) take some points."""
        turned = (points - self.centre) @ tilt_matrices(values[:, TILT]).swapaxes(1, 2)
        return turned + (self.centre + values[:, SHIFT])[:, None]

    def carried_back(self, values: Floats, points: Floats) -> Floats:
        """The inverse of `carried`, for points (samples, n, 3)."""
        return (points - (self.centre + values[:, SHIFT])[:, None]) @ tilt_matrices(values[:, TILT]) + self.centre


def find_patches(part: Part, tolerances: list[Tolerance]) -> dict[int, Patch]:
    """The patch of every face.

    Faces of one surface deviate as one if they touch or are one feature. So do tangent faces under one
    profile tolerance, as they would otherwise part in a step.
    """
    profiles = [set(tolerance.faces) for tolerance in tolerances if tolerance.type in PROFILE_TYPES]
    links = [
        joint.faces
        for joint in joints(part).values()
        if joint.one_surface or (joint.tangent and any(faces.issuperset(joint.faces) for faces in profiles))
    ]
    features = [f for owner in (*part.tolerances, *part.datums) for f in owner.features]  # type: ignore[attr-defined]
    for faces in {feature.faces for feature in features}:
        leaders: list[int] = []
        for face in faces:
            leader = next((other for other in leaders if same_surface(part, other, face)), None)
            if leader is None:
                leaders.append(face)
            else:
                links.append((leader, face))
    index = {number: row for row, number in enumerate(part.faces)}
    rows, columns = np.array([(index[a], index[b]) for a, b in links], dtype=int).reshape(-1, 2).T
    labels = connected_components(coo_array((np.ones(len(rows)), (rows, columns)), (len(index),) * 2), False)[1]
    groups: dict[int, list[Face]] = {}
    for face, label in zip(part.faces.values(), labels, strict=True):
        groups.setdefault(label, []).append(face)
    patches = [Patch(part, tuple(faces)) for faces in groups.values()]
    return {number: patch for patch in patches for number in patch.ids}


def reach(part: Part, face: int) -> float:
    """About how far a face can move, in mm, by the loosest of its own tolerances."""
    reaches = [0.0]
    for tolerance in part.tolerances_on(face):
        reaches += [zone.width / 2 + abs(zone.offset) for zone in tolerance.zones]
        size = tolerance.size
        if size and not size.angular and size.lower is not None and size.upper is not None:
            reaches.append((size.upper - size.lower) / 2)
    return max(reaches)


def _outline(part: Part, face: Face, own: tuple[int, ...], spacing: float) -> Floats:
    """Points on the face's edges, pushed out by as much as the neighbours' deviations can enlarge it.

    A hole gets longer when the face that it starts in moves out, and its axis must still be in its zone.
    """
    result, lean = [np.zeros((0, 3))], 0.0
    if isinstance(face.surface, Cylinder):
        # Along its own tilted axis, a cylinder's rim reaches farther than its centre does.
        lean = 4 * reach(part, face.id) * face.surface.radius / np.ptp(face.domain.bounds[:, 1])
    for use in (use for loop in face.loops for use in loop):
        joint = joints(part).get(use.edge.id)
        if joint is None or joint.other(face.id) in own:
            continue
        line = use.edge.polyline if use.forward else use.edge.polyline[::-1]
        run = np.r_[0, np.cumsum(length(np.diff(line, axis=0)))]
        count = int(np.clip(max(run[-1] / spacing, min(len(line), 48)), 3, 200))
        steps = np.linspace(0, run[-1], count + 1)
        line = np.column_stack([np.interp(steps, run, axis) for axis in line.T])
        if not joint.tangent:
            normals = face.normal_near(line)
            cosines = np.abs(dot(normals, part.faces[joint.other(face.id)].normal_near(line)))
            slide = reach(part, joint.other(face.id)) + cosines * reach(part, face.id) + lean
            slide = np.minimum(slide / np.sqrt(np.maximum(1 - cosines**2, 0.02)), 4 * spacing)
            line = line + slide[:, None] * unit(cross(np.gradient(line, axis=0), normals))
        result.append(line)
    return np.vstack(result)
