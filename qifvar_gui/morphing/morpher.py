"""Deviated meshes from precomputed modes.

To first order the whole mesh moves linearly with the deviations, so a sample is one matrix product. The
nodes of the skin are then put exactly on the deviated surfaces and their intersections.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from qifvar_gui.errors import InputError, SolveError, counted
from qifvar_gui.geometry.arrays import Floats, dot
from qifvar_gui.inspection.clouds import Clouds
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.mesh.quality import inverted
from qifvar_gui.morphing.constraints import find_constraints
from qifvar_gui.morphing.projection import ON_SURFACE, Projection
from qifvar_gui.morphing.relaxation import Relaxation
from qifvar_gui.morphing.repair import repaired
from qifvar_gui.product.dimensions import Unsupported
from qifvar_gui.tolerancing.draws import mm_per_unit
from qifvar_gui.tolerancing.patches import OFFSET, Patch
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.probes import Probes
from qifvar_gui.tolerancing.sampler import Deviations

_MOST_MODES = 300e6  # bytes; beyond it, each batch is solved for instead


@dataclass(frozen=True, eq=False)
class Morphed:
    points: Floats  # (samples, nodes, 3)
    failures: dict[int, str]  # why a row of the batch is no valid mesh
    repaired: tuple[int, ...]  # the rows in which an inverted element was mended


def _contact(clouds: Clouds, patch: Patch) -> Probes | None:
    try:
        cloud = clouds.of(patch)
    except Unsupported:
        return None
    return Probes(cloud.places, cloud.heights(cloud.places)[1], cloud.weights)


class Morpher:
    def __init__(self, mapping: Mapping, plan: Plan) -> None:
        self._mapping, self._mesh = mapping, mapping.mesh
        # Sample with this one, whose datums rest on the mesh.
        self.plan = plan.resting_on(partial(_contact, Clouds(mapping)))
        mesh = mapping.mesh
        if len(wrong := inverted(mesh)):
            first = np.concatenate([block.numbers for block in mesh.blocks])[wrong[0]]
            raise InputError(
                f"The mesh of {mapping.part.name} has {counted(len(wrong), 'inverted element')}, the first with "
                f"number {first}. Mend it in your pre-processor, or let qifvar mesh the part."
            )
        self.constraints = constraints = find_constraints(mapping, plan)
        self.followers, self.crowded = constraints.followers, constraints.crowded
        self._bare = [patch for patch in plan.patches if not mapping.facets_of(patch.ids).any()]
        self._corners = np.unique(np.concatenate([block.corners.ravel() for block in mesh.blocks]))
        middle, a, b = mesh.midside_ends().T
        entries = np.r_[self._corners, middle, middle], np.searchsorted(self._corners, np.r_[self._corners, a, b])
        shares = np.repeat([1.0, 0.5], [len(self._corners), 2 * len(middle)])
        self._spreading = sparse.csr_array((shares, entries), shape=(len(mesh.points), len(self._corners)))

        at_corner = np.isin(constraints.nodes, self._corners)
        nodes = constraints.nodes[at_corner]
        faces = constraints.faces[at_corner]
        normals = constraints.normals[at_corner]
        self._relaxation = Relaxation(mesh, self._corners, nodes, normals, constraints.corrections[at_corner])
        self._rows, self._influences = len(nodes), {}
        for patch in plan.patches:
            rows = np.flatnonzero(np.isin(faces, patch.ids))
            influence = patch.influence(mesh.points[nodes[rows]], normals[rows])
            influence[constraints.is_pin[at_corner][rows], OFFSET:] = 0
            self._influences[patch] = rows, influence
        self._modes = self._precompute()
        self._projection = Projection(
            mapping,
            plan,
            constraints,
            lambda heights: self._at_all_nodes(self._relaxation.displacements(heights[at_corner])),
        )
        widths = [limit.span * mm_per_unit(limit) for limit in plan.limits if limit.span > 0]
        self._allowed_miss = max(0.01 * min(widths, default=0.0), 10 * ON_SURFACE)

    def notes(self) -> list[str]:
        notes = []
        if self.followers:
            ids = ", ".join(map(str, self.followers[:8])) + (", …" if self.followers[8:] else "")
            notes.append(
                f"Bent to stay joined to a deviated tangent neighbour, as a real blend is: "
                f"{counted(len(self.followers), 'face')} ({ids})."
            )
        if len(self.crowded):
            count = counted(len(self.crowded), "node")
            notes.append(
                f"Slightly off one face, at vertices where four or more deviated faces no longer meet in one "
                f"point: {count}. Do not rely on stresses there."
            )
        notes += [f"Face {patch.ids[0]} has tolerances but no elements, so they move no node." for patch in self._bare]
        for patch in (patch for patch in self.plan.patches if patch.forms and patch not in self._bare):
            spacing = np.sqrt(patch.area / len(self._mapping.nodes_of(patch.ids)))
            if spacing > (needed := min(shapes.detail for shapes in patch.shapes.values())):
                notes.append(
                    f"The mesh is too coarse to carry the form of face {patch.ids[0]}: its nodes are {spacing:.2g} mm "
                    f"apart, and should be at most {needed:.2g}. Refine that face."
                )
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

    def _at_all_nodes(self, at_corners: Floats) -> Floats:
        """(samples, nodes, 3), from (samples, corners × 3)."""
        return np.array([self._spreading @ own.reshape(-1, 3) for own in at_corners])

    def morph(self, deviations: Deviations) -> Morphed:
        points = self._mesh.points + self._at_all_nodes(self._corner_displacements(deviations))
        misses = self._projection.project(points, deviations)
        failures, mended = dict(deviations.failures), []
        for row in range(deviations.count):
            if not misses[row].max(initial=0) <= self._allowed_miss:
                face = self.constraints.faces[misses[row].argmax()]
                failures.setdefault(
                    row, f"face {face} no longer meets its neighbours; a tolerance there is too wide for it"
                )
            elif row not in failures and len(inverted(self._mesh, points[row])):
                if self._repair(points[row : row + 1], deviations.only(row)):
                    mended.append(row)
                else:
                    failures[row] = "an element turned inside out, and could not be repaired"
        return Morphed(points, failures, tuple(mended))

    def shape(self, deviations: Deviations, row: int, name: str) -> Floats:
        """The nodes of one sample of the part with this name. It is an error if that is no valid mesh."""
        morphed = self.morph(deviations.only(row))
        if morphed.failures:
            raise SolveError(f"{name}: {morphed.failures[0]}")
        return morphed.points[0]

    def _repair(self, points: Floats, deviations: Deviations) -> bool:
        for attempt in range(5):
            if (better := repaired(self._mesh, points[0], self.constraints, pins_hold=attempt == 0)) is None:
                return False
            points[0] = better
            if self._projection.project(points, deviations).max(initial=0) <= self._allowed_miss and not len(
                inverted(self._mesh, points[0])
            ):
                # A boss that has sunk below its base can be mended into a valid pocket, which is another part.
                before, after = (self._mapping.skin.area_vectors(own) for own in (self._mesh.points, points[0]))
                return bool((dot(before, after) > 0).all())
        return False
