"""The FE model that every solver gets, and what differs in it from sample to sample."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qifvar_gui.assembly.contacts import Contact, Rolling
from qifvar_gui.assembly.sides import Component, Placed, Side
from qifvar_gui.fem.elasticity import Material
from qifvar_gui.fem.holds import Holds
from qifvar_gui.geometry.arrays import Bools, Floats, length
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.morphing.morpher import Morpher
from qifvar_gui.solvers.entries import ContactEntry, MaterialEntry, Support
from qifvar_gui.solvers.loads import Applied

ASSEMBLY, SERVICE = 0, 1
_WEAK = 1e-7  # of Young's modulus times the part's size: 2 N/mm for 100 mm of steel


@dataclass(frozen=True, eq=False)
class Piece:
    """One part that is solved. Its nodes and vectors are in its own frame."""

    component: Component
    mapping: Mapping
    entry: MaterialEntry
    holds: tuple[Holds, Holds]  # in the two load steps; the same object if they hold alike
    supports: tuple[Support, ...]  # in service
    loads: tuple[Applied, ...]
    warmings: dict[int, float]  # the strain of each temperature change, by its place among the loads
    morpher: Morpher | None  # if its stiffness is that of each sample's own shape

    @property
    def name(self) -> str:
        return self.component.name

    @property
    def material(self) -> Material:
        return Material(self.entry.youngs_modulus, self.entry.poisson_ratio)

    @cached_property
    def spring(self) -> float:
        """N/mm per node: what keeps it in place in the ways in which nothing else does. A light load gets less."""
        size, modulus = self.mapping.part.diagonal, self.entry.youngs_modulus
        load = float(length(self.nominal_forces).sum()) or np.inf
        return float(np.clip(load / size, 0.01 * _WEAK * modulus * size, _WEAK * modulus * size)) / int(
            self.holds[0].in_solid.sum()
        )

    @cached_property
    def nominal_forces(self) -> Floats:
        """(nodes, 3): its loads."""
        coefficients = np.concatenate(
            [np.zeros(0), *(own.coefficients(self.component.placement.axes) for own in self.loads)]
        )
        return (patterns(self, self.mapping.mesh.points) @ coefficients).reshape(-1, 3)

    def facets(self, side: Side) -> Bools:
        return self.mapping.facets_of(side.ids)


@dataclass(frozen=True, eq=False)
class Coupling:
    """One pair of surfaces of a contact. A roller is the first side; `sense` is −1 if that is not the entry's."""

    entry: ContactEntry
    first: Side
    second: Side
    sense: float
    contact: Contact
    presses: bool  # its sizes allow interference

    @property
    def rolls(self) -> bool:
        return isinstance(self.contact, Rolling)


@dataclass(frozen=True, eq=False)
class Model:
    pieces: dict[str, Piece]
    couplings: tuple[Coupling, ...]  # a side whose part is no piece is rigid, and stays where the assembly put it
    meshes_of: Callable[[str], Mapping]  # for a solver that needs a rigid part's mesh too

    def couplings_of(self, part: str) -> list[Coupling]:
        return [own for own in self.couplings if part in (own.first.name, own.second.name)]


@dataclass(frozen=True, eq=False)
class Cases:
    """A batch of samples."""

    placed: Placed
    load_factors: Floats  # (samples, the study's loads)
    stiffness_factors: dict[str, Floats]  # (samples,), by the part

    def coefficients(self, piece: Piece, row: int) -> Floats:
        """Of the patterns of its loads."""
        axes = self.placed.poses[piece.name][row, :3, :3]
        return np.concatenate(
            [np.zeros(0), *(self.load_factors[row, own.place] * own.coefficients(axes) for own in piece.loads)]
        )

    def strain(self, piece: Piece, row: int) -> float:
        return float(sum(self.load_factors[row, place] * own for place, own in piece.warmings.items()))


def patterns(piece: Piece, points: Floats) -> Floats:
    return np.hstack([np.zeros((points.size, 0)), *(own.patterns(points) for own in piece.loads)])


@dataclass(frozen=True, eq=False)
class Field:
    """One part after the service load, in its own frame."""

    points: Floats  # the mesh that was solved
    displacements: Floats  # (nodes, 3), mm
    reactions: Floats  # (nodes, 3), N
    element_stresses: Floats  # (elements,), von Mises in MPa
    nodal_stresses: Floats  # (nodes,)


@dataclass(frozen=True)
class Transfer:
    """What one contact carries."""

    force: Floats  # N, on its first part, in the assembly's frame
    peak: float  # MPa
    thrust: float  # N: the pressure's integral
    area: float  # mm² that touch

    @property
    def mean(self) -> float:
        return self.thrust / self.area if self.area else 0.0

    @classmethod
    def joined(cls, pieces: list["Transfer"]) -> "Transfer":
        force, peak = np.sum([own.force for own in pieces], axis=0), float(np.max([own.peak for own in pieces]))
        return cls(force, peak, sum(own.thrust for own in pieces), sum(own.area for own in pieces))


@dataclass(frozen=True, eq=False)
class Solution:
    fields: dict[str, Field]
    transfers: dict[str, Transfer]
    warnings: list[str] = field(default_factory=list)
