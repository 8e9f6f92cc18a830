"""Putting the nodes of the skin exactly on the deviated surfaces and their intersections."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qifvar_gui.geometry.arrays import Floats, Ints, length
from qifvar_gui.mapping.mapper import nearness
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.morphing.constraints import Constraints
from qifvar_gui.product.topology import Face
from qifvar_gui.tolerancing.patches import IDEAL, Patch
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.sampler import Deviations

ON_SURFACE = 1e-7  # mm


@dataclass(frozen=True, eq=False)
class _Target:
    """The nodes that must lie on one face."""

    face: Face
    patch: Patch | None  # None for a face that stays nominal
    rows: Ints  # of the constraints
    nodes: Ints
    uv: Floats
    heights: Floats  # in the nominal mesh
    kept: Floats  # of these on a deviated face: a straight element's sag, but not the model's own gaps
    form: Floats  # (nodes, the patch's form entries)

    def only(self, chosen: np.ndarray) -> "_Target":
        return replace(
            self, **{name: getattr(self, name)[chosen] for name in ("rows", "nodes", "uv", "heights", "kept", "form")}
        )

    def misses(self, own: Floats, deviations: Deviations) -> Floats:
        """(samples, nodes): how far its nodes at `own` lie below where they belong."""
        if self.patch is None:
            return self.heights - self.face.sign * self.face.surface.height(own, self.uv)
        values = deviations.of(self.patch)
        wanted = np.where(values.any(axis=1, keepdims=True), self.kept, self.heights) + values[:, IDEAL:] @ self.form.T
        return wanted - self.patch.heights_above(self.face, values, own, self.uv)


class Projection:
    """`carry` takes heights (constraints, samples) to the moves (samples, nodes, 3) of the whole mesh."""

    def __init__(
        self, mapping: Mapping, plan: Plan, constraints: Constraints, carry: Callable[[Floats], Floats]
    ) -> None:
        points, gaps = mapping.mesh.points, nearness(mapping.part)
        self._constraints, self._carry = constraints, carry
        self._large = 0.05 * float(np.sqrt(np.quantile(mapping.areas, 0.05)))
        self._targets = []
        for number in np.unique(constraints.faces[constraints.on_surface]).tolist():
            face, patch = mapping.part.faces[number], plan.patch_of[number]
            rows = np.flatnonzero((constraints.faces == number) & constraints.on_surface)
            nodes, uv, moves = constraints.nodes[rows], constraints.uv[rows], patch in plan.patches
            # A nominal plane is linear, so the modes and every later step keep its nodes on it.
            if moves or face.surface.kind != "plane":
                heights = face.sign * face.surface.height(points[nodes], uv)
                form = patch.influence(points[nodes], constraints.normals[rows])[:, IDEAL:]
                kept = heights * (
                    np.abs(heights)
                    > min(gaps, 3 * face.gap + 1e-6 * mapping.part.diagonal) + np.sqrt(3) * mapping.rounding
                )
                self._targets.append(_Target(face, patch if moves else None, rows, nodes, uv, heights, kept, form))

    def _misses(self, targets: list[_Target], points: Floats, deviations: Deviations) -> Floats:
        """(samples, constraints)."""
        misses = np.zeros((deviations.count, len(self._constraints.nodes)))
        for target in targets:
            misses[:, target.rows] = target.misses(points[:, target.nodes], deviations)
        return misses

    def project(self, points: Floats, deviations: Deviations) -> Floats:
        """Moves the points. Returns the distances (samples, constraints) from the surfaces that remain."""
        constraints = self._constraints
        misses = self._misses(self._targets, points, deviations)
        large = np.flatnonzero(np.abs(misses).max(axis=1, initial=0) > self._large)
        if len(large):
            # The inside of the mesh must go along with a large step, or the outer elements would be crushed.
            points[large] += self._carry(misses[large].T)
            misses = self._misses(self._targets, points, deviations)
        # Nominal normals serve nearly all nodes. The few that have slid far get Newton's method.
        points += np.array([constraints.lift @ own for own in misses * (np.abs(misses) < self._large)]).reshape(
            points.shape
        )
        misses = self._misses(self._targets, points, deviations)
        for row in range(deviations.count):
            self._settle(points[row], misses[row], deviations.only(row))
        return np.abs(misses)

    def _settle(self, points: Floats, misses: Floats, deviations: Deviations) -> None:
        constraints, targets = self._constraints, self._targets
        for _ in range(30):
            unsettled = np.zeros(len(points), dtype=bool)
            unsettled[constraints.nodes[np.abs(misses) > ON_SURFACE]] = True
            if not unsettled.any():
                return
            targets = [target.only(own) for target in targets if (own := unsettled[target.nodes]).any()]
            rows = np.flatnonzero(unsettled[constraints.nodes])
            nodes, index = np.unique(constraints.nodes[rows], return_inverse=True)
            slopes = constraints.normals[rows]
            for target in targets:
                ahead = points[target.nodes] + 1e-5 * np.eye(3)[:, None]
                changes = misses[target.rows] - target.misses(ahead, deviations.only(0, copies=3))
                slopes[np.searchsorted(rows, target.rows)] = changes.T / 1e-5
            matrices, pulls = np.zeros((len(nodes), 3, 3)), np.zeros((len(nodes), 3))
            np.add.at(matrices, index, slopes[:, :, None] * slopes[:, None])
            np.add.at(pulls, index, slopes * misses[rows, None])
            steps = np.linalg.solve(matrices + 1e-6 * np.eye(3), pulls[..., None])[..., 0].astype(float)
            points[nodes] += steps * np.minimum(1, 4 * self._large / np.maximum(length(steps), 1e-300))[:, None]
            for target in targets:
                misses[target.rows] = target.misses(points[None, target.nodes], deviations)[0]
