"""Patches: the faces that deviate as one, and how their deviation vector moves their surface."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from qifvar_gui.geometry.arrays import Floats, Ints, length, unit
from qifvar_gui.geometry.frames import Poses, motion_along, tilt_matrices
from qifvar_gui.geometry.surfaces import Sphere, Torus
from qifvar_gui.product.groups import FaceGroup, group_faces
from qifvar_gui.product.neighbours import joints
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import PROFILE_TYPES, Tolerance
from qifvar_gui.product.topology import Face
from qifvar_gui.tolerancing.form import Shapes, correlation_length, form_shapes
from qifvar_gui.tolerancing.probes import Probes, Reaches, probe
from qifvar_gui.tolerancing.settings import Form

SHIFT, TILT, RIGID, OFFSET, INTRINSIC = slice(0, 3), slice(3, 6), slice(0, 6), 6, 7
IDEAL = 8  # the entries before those of the form
_ACROSS = 16  # probes across a square patch


@dataclass(frozen=True, eq=False)
class Patch(FaceGroup):
    """Its deviation vector holds a shift (mm), a tilt about its centre, an offset out of the material, the
    change of a torus's ring radius or of a cone's slope, and the weights of its form's shapes."""

    forms: tuple[tuple[int, Form], ...] = ()  # by the id of the tolerance that each belongs to
    reaches: Reaches = field(default_factory=dict)

    @cached_property
    def _probes(self) -> tuple[Probes, Probes]:
        spacings = [np.sqrt(self.area) / _ACROSS]
        if isinstance(self.surface, Sphere | Torus):
            spacings.append(max(self.surface.radius / 5, spacings[0] / 3))
        for _, form in self.forms:
            spacings += [correlation_length(form, self) / 7, np.sqrt(self.area) / (8 * form.lobes)]
        return probe(self, min(spacings), self.reaches)

    @property
    def modelled(self) -> Probes:
        return self._probes[0]

    @property
    def probes(self) -> Probes:
        return self._probes[1]

    @cached_property
    def radius(self) -> float:
        """The root mean square distance of its surface from its centre."""
        return float(np.sqrt(np.average(length(self.probes.points - self.centre) ** 2, weights=self.probes.weights)))

    @cached_property
    def growth(self) -> float:
        """How far its outline can move, as a share of its extent in that direction."""
        axes = np.linalg.eigh(np.cov(self.modelled.points.T, aweights=self.modelled.weights))[1]
        axes = self.frame.z[:, None] if self.kind == "cylinder" else axes[:, 1:]
        modelled, grown = self.modelled.points @ axes, self.probes.points @ axes
        farther = np.maximum(grown.max(axis=0) - modelled.max(axis=0), modelled.min(axis=0) - grown.min(axis=0))
        return float((farther / np.ptp(modelled, axis=0)).max(initial=0))

    @cached_property
    def _curvatures(self) -> Floats:
        """(probes,), 1/mm: the largest at each, from the turn of the normal to the probes around it."""
        points, normals = self.probes.points, self.probes.normals
        distances, near = KDTree(points).query(points, min(9, len(points)))
        return (length(normals[near] - normals[:, None]) / np.maximum(distances, 1e-3 * self.radius)).max(axis=1)

    @cached_property
    def _bending(self) -> Floats:
        """(36, probes): the sag is a quadratic form in the motion."""
        points, normals = self.probes.points, self.probes.normals
        rows = np.array([motion_along(points, along, self.centre) for along in (*np.eye(3), normals)])
        return np.einsum("d,dna,dnb->abn", [0.5, 0.5, 0.5, -0.5], rows, rows).reshape(36, -1) * self._curvatures

    def sags(self, motions: Floats, probes: Ints | slice) -> Floats:
        """(samples, probes): how far a shift and tilt (samples, 6) lift it by sliding it along its own curvature."""
        return (motions[:, :, None] * motions[:, None]).reshape(-1, 36) @ self._bending[:, probes]

    @cached_property
    def _ideal_fit(self) -> Floats:
        """(7, probes): the shift, tilt and offset that come nearest to some heights at the probes."""
        root = np.sqrt(self.probes.weights)
        scales = np.array([1, 1, 1, *[self.radius] * 3, 1])
        rows = self._ideal_influence(self.probes.points, self.probes.normals)[:, :INTRINSIC]
        return np.linalg.pinv(root[:, None] * rows / scales, rcond=1e-7) * root / scales[:, None]

    @cached_property
    def shapes(self) -> dict[int, Shapes]:
        if not self.forms:
            return {}
        probes = self.probes
        ideal = self._ideal_influence(probes.points, probes.normals)[:, :INTRINSIC]
        return {
            number: form_shapes(form, self, probes.points, probes.weights, lambda h: h - ideal @ (self._ideal_fit @ h))
            for number, form in self.forms
        }

    @cached_property
    def size(self) -> int:
        return IDEAL + sum(len(shapes.weights) for shapes in self.shapes.values())

    def form_columns(self, tolerance: int) -> Floats:
        """(size, n): the entries of the form that one tolerance has called for."""
        owners = np.repeat([np.nan, *self.shapes], [IDEAL, *(len(shapes.weights) for shapes in self.shapes.values())])
        return np.eye(self.size)[:, owners == tolerance]

    def _raw_form(self, points: Floats) -> Floats:
        return np.hstack([np.hstack([f(points) for f in own.functions]) * own.weights for own in self.shapes.values()])

    @cached_property
    def _form_fit(self) -> Floats:
        return self._ideal_fit @ self._raw_form(self.probes.points)

    def _ideal_influence(self, points: Floats, normals: Floats) -> Floats:
        normals = np.broadcast_to(normals, points.shape)
        rows = np.column_stack(
            [motion_along(points, normals, self.centre), np.ones(len(points)), np.zeros(len(points))]
        )
        if self.kind in ("torus", "cone"):
            rows[:, INTRINSIC] = np.sum(normals * self._widening(points), axis=1)
        return rows

    def _widening(self, points: Floats) -> Floats:
        """How the intrinsic entry moves points: all alike on a torus, and by their height on a cone."""
        local = self.frame.local(points)
        outward = self.frame.turn(unit(local * [1, 1, 0]))
        return outward * (
            1 if self.kind == "torus" else (local[..., 2:] - self.frame.local(self.centre)[2]) / self.radius
        )

    def influence(self, points: Floats, normals: Floats) -> Floats:
        """(n, size): how far each entry of the deviation moves the surface out of the material.

        The form is what is left after a least-squares fit, so the other entries are those of the fitted shape.
        """
        rows = self._ideal_influence(points, normals)
        if not self.forms:
            return rows
        return np.hstack([rows, self._raw_form(points) - rows[:, :INTRINSIC] @ self._form_fit])

    def rigid_influence(self, points: Floats, directions: Floats) -> Floats:
        """(n, size): how far each entry moves points of the axis or the centre along some directions."""
        rows = np.zeros((len(points), self.size))
        rows[:, RIGID] = motion_along(points, directions, self.centre)
        return rows

    def axis_ends(self) -> Floats:
        """(2, 3), as far as the patch can reach."""
        heights = self.frame.local(self.probes.points)[:, 2]
        return self.frame.origin + np.outer([heights.min(), heights.max()], self.frame.z)

    def poses(self, values: Floats) -> Poses:
        return Poses.about(self.centre, values[:, RIGID])

    def carried(self, values: Floats, points: Floats) -> Floats:
        """(samples, n, 3): where the shift and tilt in `values` (samples, size) take some points."""
        turned = (points - self.centre) @ tilt_matrices(values[:, TILT]).swapaxes(1, 2)
        return turned + (self.centre + values[:, SHIFT])[:, None]

    def heights_above(self, face: Face, values: Floats, points: Floats, near: Floats | None = None) -> Floats:
        """(samples, n): of points (samples, n, 3) above the exact deviated surface, without its form."""
        back = (points - (self.centre + values[:, SHIFT])[:, None]) @ tilt_matrices(values[:, TILT]) + self.centre
        if self.kind in ("torus", "cone") and values[:, INTRINSIC].any():
            back = back - values[:, INTRINSIC, None, None] * self._widening(back)
        return face.sign * face.surface.height(back, near) - values[:, OFFSET, None]


def find_patches(
    part: Part,
    tolerances: list[Tolerance],
    forms: dict[int, Form] | None = None,
    reaches: Reaches | None = None,
    measured: dict[int, tuple[int, Form]] | None = None,
) -> dict[int, Patch]:
    """The patch of every face. Tangent faces under one profile make one patch, or they would part in a step.

    A `measured` form, by the id of its face, takes the place of those of the tolerances.
    """
    profiles = [set(tolerance.faces) for tolerance in tolerances if tolerance.type in PROFILE_TYPES]
    links = [j.faces for j in joints(part).values() if j.tangent and any(own.issuperset(j.faces) for own in profiles)]
    patches: dict[int, Patch] = {}
    for faces in group_faces(part, links):
        ids = {face.id for face in faces}
        own = tuple((t.id, forms[t.id]) for t in tolerances if forms and t.id in forms and ids.intersection(t.faces))
        own = tuple(measured[face] for face in sorted(ids) if measured and face in measured)[:1] or own
        patches |= dict.fromkeys(ids, Patch(part, faces, own, reaches or {}))
    return patches


def together(patches: tuple[Patch, ...]) -> Floats:
    """(entries, 6): the patches' deviations when all move as one rigid body."""
    pivot = np.mean([patch.centre for patch in patches], axis=0)
    blocks = []
    for patch in patches:
        block = np.eye(patch.size, 6)
        block[SHIFT, TILT] = np.cross(np.eye(3), patch.centre - pivot).T
        blocks.append(block)
    return np.vstack(blocks)
