"""The parts under the supports of one load step, condensed onto their contacts."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from qifvar_gui.errors import InputError, Progress, SolveError
from qifvar_gui.fem.elasticity import Body
from qifvar_gui.fem.flexibility import Flexibility
from qifvar_gui.fem.holds import Holds
from qifvar_gui.fem.stresses import Stresses
from qifvar_gui.geometry.arrays import Floats, Ints
from qifvar_gui.solvers.builtin.interfaces import Interface
from qifvar_gui.solvers.model import Piece, patterns

Cache = Callable[[str, Callable[[], Floats]], Floats]
"""Gives the array that is stored under a key, or else makes and stores it."""


class Links:
    """The unknowns of all contacts, and after them six corrections for each side of each."""

    def __init__(self, interfaces: list[Interface]) -> None:
        self.interfaces, ends = interfaces, np.cumsum([0, *(own.size for own in interfaces)])
        self.size, self.spans = int(ends[-1]), [slice(a, b) for a, b in pairwise(ends)]
        self.sides = [(place, side) for place, own in enumerate(interfaces) for side in own.sides]
        self.resultants = np.zeros((6 * len(interfaces), self.size))
        for place, own in enumerate(interfaces):
            self.resultants[6 * place : 6 * place + 6, self.spans[place]] = own.resultants

    def of(self, piece: Piece) -> tuple[Ints, sparse.csc_array]:
        """The places of those that act on a part, and their nodal forces."""
        places, columns = [np.zeros(0, dtype=int)], [sparse.csc_array((piece.mapping.mesh.points.size, 0))]
        for number, (place, side) in enumerate(self.sides):
            if side.name == piece.name:
                places += [np.arange(self.size)[self.spans[place]], self.size + 6 * number + np.arange(6)]
                columns.append(self.interfaces[place].columns(piece, side))
        return np.concatenate(places), sparse.hstack(columns, format="csc")


@dataclass(frozen=True, eq=False)
class Held:
    """One part under one set of supports. Its fields are (3 × nodes,)."""

    flexibility: Flexibility
    compliance: Floats  # on its links, with the weak springs
    under_loads: Floats  # (links, patterns)
    moved: Floats  # by the given displacements
    warmed: Floats  # by a thermal strain of one


class Elastic:
    """One part with its nominal stiffness."""

    def __init__(self, piece: Piece, links: Links, cache: Cache, progress: Progress) -> None:
        self.piece, mesh = piece, piece.mapping.mesh
        progress(f"Factorising the stiffness of {piece.name}")
        self.places, self.columns = links.of(piece)
        body = Body(mesh, mesh.points, piece.material)
        self.stiffness = body.stiffness()
        self.stresses = Stresses(body, len(mesh.points))
        self.patterns = patterns(piece, mesh.points)
        self.held_rows = np.flatnonzero(np.repeat(piece.holds[1].held.any(axis=1), 3))
        self.held_stiffness = self.stiffness[self.held_rows]
        try:
            service = self._held(piece.holds[1], cache, progress)
            is_alike = piece.holds[0] is piece.holds[1] or not len(self.places)
            self.steps = service if is_alike else self._held(piece.holds[0], cache, progress), service
        except SolveError as error:
            raise InputError(f"{piece.name} cannot be solved: {error}. Hold more of its faces.") from None

    def _held(self, holds: Holds, cache: Cache, progress: Progress) -> Held:
        piece, columns, mesh = self.piece, self.columns, self.piece.mapping.mesh
        flexibility = Flexibility(self.stiffness, holds, piece.spring if len(self.places) else 0.0)
        compliance, under_loads = np.zeros((0, 0)), np.zeros((0, self.patterns.shape[1]))
        if len(self.places):
            digest = hashlib.sha256(repr(piece.material).encode())
            for array in (
                mesh.points,
                *(own.nodes for own in mesh.solids),
                holds.held,
                holds.axes,
                columns.indices,
                columns.indptr,
            ):
                digest.update(np.ascontiguousarray(array).data)
            digest.update(columns.data.astype(np.float32).data)
            title = f"Condensing {piece.name} onto its contacts"
            compliance = cache(digest.hexdigest(), lambda: flexibility.condensed(columns, progress, title))
            flexibility.check(columns, compliance)
            on_modes = columns.T @ holds.modes
            compliance = compliance + on_modes @ on_modes.T / piece.spring
            if self.patterns.size:
                under_loads = columns.T @ (flexibility.elastic(self.patterns) + flexibility.drift(self.patterns))
            else:
                under_loads = np.zeros((len(self.places), 0))
        arms = ((mesh.points - mesh.points.mean(axis=0)) * holds.in_solid[:, None]).reshape(-1, 1)
        warmed = arms - flexibility.lifted(arms) if piece.warmings else 0 * arms
        return Held(
            flexibility, compliance, under_loads, flexibility.lifted(holds.given.reshape(-1, 1))[:, 0], warmed[:, 0]
        )


class Compliance:
    """Of all parts together, in one load step."""

    def __init__(self, links: Links, parts: list[Elastic], step: int) -> None:
        self._links, self._total = links, np.zeros((links.size + 6 * len(links.sides),) * 2)
        self._varying = [
            (own.piece.name, own.places, own.steps[step].compliance) for own in parts if own.piece.entry.scatter
        ]
        for own in parts:
            self._total[np.ix_(own.places, own.places)] += own.steps[step].compliance

    def of(self, corrections: Floats, stiffness_factors: dict[str, float]) -> Floats:
        """In one sample, whose corrections take the resultants to the further links."""
        total = self._total.copy() if self._varying else self._total
        size = self._links.size
        resultants = self._links.resultants
        for name, places, compliance in self._varying:
            total[np.ix_(places, places)] += (1 / stiffness_factors[name] - 1) * compliance
        half = (
            total[:size, size:] @ corrections + resultants.T @ (corrections.T @ total[size:, size:] @ corrections) / 2
        )
        result = np.hstack([half, resultants.T]) @ np.vstack([resultants, half.T])
        result += total[:size, :size]
        return result
