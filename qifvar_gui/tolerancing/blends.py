"""Fillets that have a radius and nothing else: they take their place from the faces that they join."""

from dataclasses import dataclass

import numpy as np

from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.product.topology import Face
from qifvar_gui.tolerancing.limits import Limit
from qifvar_gui.tolerancing.patches import IDEAL, INTRINSIC, OFFSET, TILT, Patch


@dataclass(frozen=True, eq=False)
class _Rail:
    """An edge that a blend stays on."""

    neighbour: Patch
    face: Face  # the neighbour's
    points: Floats
    normals: Floats
    form: Floats  # (points, the neighbour's form entries)


@dataclass(frozen=True, eq=False)
class Blend:
    patch: Patch
    rails: tuple[_Rail, ...]
    fit: Floats  # (size, points): the motion that raises it by some heights on its rails

    def follow(self, values: dict[Patch, Floats], undecided: set[Patch]) -> None:
        """Move it, at the radius that it has, until it passes through its neighbours' deviated edges."""
        own, targets = values[self.patch], []
        for rail in self.rails:
            points = np.broadcast_to(rail.points, (len(own), *rail.points.shape))
            if rail.neighbour in values and rail.neighbour not in undecided:
                theirs = values[rail.neighbour]
                points = rail.neighbour.carried(theirs, rail.points)
                raised = theirs[:, IDEAL:] @ rail.form.T - rail.neighbour.heights_above(rail.face, theirs, points)
                points = points + raised[..., None] * rail.normals
            targets.append(points)
        for _ in range(10):
            own += self.patch.heights_above(self.patch.faces[0], own, np.concatenate(targets, axis=1)) @ self.fit.T


def find_blends(limits: list[Limit], patch_of: dict[int, Patch]) -> tuple[Blend, ...]:
    """In an order in which corner blends come after the fillets that they join."""
    held = {p for limit in limits if limit.dimension is None or limit.dimension.kind != "round" for p in limit.terms}
    held |= {patch for limit in limits if limit.frame is not None for patch in limit.frame.patches}
    rounds = dict.fromkeys(
        patch for limit in limits for patch in limit.terms if patch not in held and patch.tangent_edges
    )

    def firm_edges(patch: Patch) -> dict[int, int]:
        return {edge: face for edge, face in patch.tangent_edges.items() if patch_of[face] not in rounds}

    blends = []
    for patch in sorted(rounds, key=lambda own: -len({patch_of[face] for face in firm_edges(own).values()})):
        edges = firm_edges(patch)
        edges = edges if len({patch_of[face] for face in edges.values()}) > 1 else patch.tangent_edges
        rails = tuple(_rail(patch_of[face], edge, face) for edge, face in edges.items())
        rows = np.vstack([patch.influence(rail.points, rail.normals) for rail in rails])
        scales = np.ones(patch.size)
        scales[TILT], scales[OFFSET], scales[INTRINSIC + 1 :] = 1 / patch.radius, 0, 0
        fit = scales[:, None] * np.linalg.pinv(rows * scales, rcond=1e-3)
        # The round end of a slot cannot change its radius and stay on both walls; it leads them instead.
        is_corner = not firm_edges(patch)
        if (is_corner or np.abs(rows @ fit.sum(axis=1) - 1).max() < 0.05) and not patch.forms:
            blends.append(Blend(patch, rails, fit))
    return tuple(blends)


def _rail(neighbour: Patch, edge: int, number: int) -> _Rail:
    curve, face = neighbour.part.edges[edge].curve, neighbour.part.faces[number]
    points = curve.at(curve.span[0] + np.ptp(curve.span) * (np.arange(12) + 0.5) / 12)
    normals = face.normal_near(points)
    return _Rail(neighbour, face, points, normals, neighbour.influence(points, normals)[:, IDEAL:])
