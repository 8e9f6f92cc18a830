"""Deviated meshes from precomputed modes.

To first order the whole mesh moves linearly with the deviations, so a sample is one matrix product. The
nodes of the skin are then put exactly on the deviated surfaces and their intersections.
"""

from dataclasses import dataclass

import numpy as np

from qifvar_gui.errors import InputError, counted
from qifvar_gui.geometry.arrays import Floats, Ints
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.mesh.quality import inverted
from qifvar_gui.morphing.constraints import find_constraints
from qifvar_gui.morphing.relaxation import Relaxation
from qifvar_gui.product.topology import Face
from qifvar_gui.tolerancing.patches import OFFSET, Patch
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.sampler import Deviations

_MOST_MODES = 300e6  # bytes; beyond it, each batch is solved for instead
_ON_SURFACE = 1e-7  # mm


@dataclass(frozen=True, eq=False)
class _Target:
    """The nodes that must lie on one face."""

    face: Face
    patch: Patch | None  # None for a face that stays nominal
    nodes: Ints
    uv: Floats
    heights: Floats  # in the nominal mesh; a straight element's mid-side node keeps its distance
    corrections: Floats


@dataclass(frozen=True, eq=False)
class Morphed:
    points: Floats  # (samples, nodes, 3)
    failures: dict[int, str]  # why a row of the batch is no valid mesh


class Morpher:
    def __init__(self, mapping: Mapping, plan: Plan) -> None:
        self._mesh, self._plan = mapping.mesh, plan
        mesh, part = mapping.mesh, mapping.part
        if len(wrong := inverted(mesh)):
            first = np.concatenate([block.numbers for block in mesh.blocks])[wrong[0]]
            raise InputError(
                f"The mesh of {part.name} has {counted(len(wrong), 'inverted element')}, the first with number "
                f"{first}. Mend it in your pre-processor, or let qifvar mesh the part."
            )
        constraints = find_constraints(mapping, plan)
        corrections = constraints.corrections()
        self._corners = np.unique(np.concatenate([block.corners.ravel() for block in mesh.blocks]))
        self._midsides = mesh.midside_ends()
        self.followers, self.crowded = constraints.followers, constraints.crowded
        self._bare = [patch for patch in plan.patches if not mapping.facets_of(patch.ids).any()]

        at_corner = np.isin(constraints.nodes, self._corners)
        nodes, faces = constraints.nodes[at_corner], constraints.faces[at_corner]
        normals = constraints.normals[at_corner]
        self._relaxation = Relaxation(mesh, self._corners, nodes, normals, corrections[at_corner])
        self._rows = len(nodes)
        self._influences = {}
        for patch in plan.patches:
            rows = np.flatnonzero(np.isin(faces, patch.ids))
            influence = patch.influence(mesh.points[nodes[rows]], normals[rows])
            influence[constraints.is_pin[at_corner][rows], OFFSET:] = 0
            self._influences[patch] = rows, influence
        self._modes = self._precompute()

        self._targets = []
        for number in np.unique(constraints.faces[constraints.on_surface]).tolist():
            face, rows = part.faces[number], (constraints.faces == number) & constraints.on_surface
            patch = plan.patch_of[number]
            own, uv = constraints.nodes[rows], constraints.uv[rows]
            heights = face.sign * face.surface.height(mesh.points[own], uv)
            self._targets.append(
                _Target(face, patch if patch in self._influences else None, own, uv, heights, corrections[rows])
            )
        widths = [limit.width for limit in plan.limits if limit.width > 0]
        self._allowed_miss = max(0.01 * min(widths, default=0.0), 10 * _ON_SURFACE)

    def notes(self) -> list[str]:
        notes = []
        if self.followers:
            ids = ", ".join(map(str, self.followers[:8])) + (", …" if self.followers[8:] else "")
            notes.append(f"Following a deviated tangent neighbour: {counted(len(self.followers), 'face')} ({ids}).")
        if len(self.crowded):
            count = counted(len(self.crowded), "corner node")
            notes.append(f"On only three of the four or more faces that meet there: {count}.")
        notes += [f"Face {patch.ids[0]} has tolerances but no elements, so they move no node." for patch in self._bare]
        return notes

    def _precompute(self) -> tuple[dict[Patch, Floats], Floats] | None:
        """For each patch the matrix from its deviation to the weights of its modes, and all the modes."""
        weights, columns = {}, [np.zeros((self._rows, 0))]
        for patch, (rows, influence) in self._influences.items():
            shapes, sizes, entries = np.linalg.svd(influence, full_matrices=False)
            keep = sizes > 1e-9 * sizes.max(initial=0)
            weights[patch] = entries[keep].T * sizes[keep]
            columns.append(np.zeros((self._rows, keep.sum())))
            columns[-1][rows] = shapes[:, keep]
        if 24 * len(self._corners) * sum(matrix.shape[1] for matrix in weights.values()) > _MOST_MODES:
            return None
        return weights, self._relaxation.displacements(np.hstack(columns))

    def _corner_displacements(self, deviations: Deviations) -> Floats:
        if self._modes is not None:
            weights, modes = self._modes
            shares = [np.zeros((deviations.count, 0)), *(deviations.of(p) @ m for p, m in weights.items())]
            return np.hstack(shares) @ modes
        heights = np.zeros((self._rows, deviations.count))
        for patch, (rows, influence) in self._influences.items():
            heights[rows] = influence @ deviations.of(patch).T
        return self._relaxation.displacements(heights)

    def morph(self, deviations: Deviations) -> Morphed:
        moves = np.zeros((deviations.count, *self._mesh.points.shape))
        moves[:, self._corners] = self._corner_displacements(deviations).reshape(deviations.count, -1, 3)
        middle, a, b = self._midsides.T
        moves[:, middle] = (moves[:, a] + moves[:, b]) / 2
        points = moves + self._mesh.points
        misses = self._project(points, deviations)
        failures = dict(deviations.failures)
        for row in range(deviations.count):
            if not misses[row] <= self._allowed_miss:
                failures.setdefault(row, "the deviated faces no longer meet where the mesh has its edges")
            elif len(inverted(self._mesh, points[row])):
                failures.setdefault(row, "an element turned inside out")
        return Morphed(points, failures)

    def _project(self, points: Floats, deviations: Deviations) -> Floats:
        """Move the skin's nodes onto their surfaces. Returns each sample's largest remaining distance."""
        targets = [t for t in self._targets if t.patch is not None or t.face.surface.kind != "plane"]
        worst = np.zeros(deviations.count)
        for _ in range(12):
            misses = [self._misses(target, points, deviations) for target in targets]
            worst = np.max([np.zeros(deviations.count), *(np.abs(miss).max(axis=1) for miss in misses)], axis=0)
            unsettled = worst > _ON_SURFACE
            if not unsettled.any():
                break
            for target, miss in zip(targets, misses, strict=True):
                points[:, target.nodes] += (miss * unsettled[:, None])[..., None] * target.corrections
        return worst

    @staticmethod
    def _misses(target: _Target, points: Floats, deviations: Deviations) -> Floats:
        own, wanted = points[:, target.nodes], target.heights
        if target.patch is not None:
            values = deviations.of(target.patch)
            own, wanted = target.patch.carried_back(values, own), wanted + values[:, OFFSET, None]
        return wanted - target.face.sign * target.face.surface.height(own, target.uv)
