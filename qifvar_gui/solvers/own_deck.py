"""The user's own deck as the FE model: a sample moves its nodes, and changes nothing else."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from qifvar_gui.assembly.sides import Component, Placed
from qifvar_gui.decks.deck import Deck
from qifvar_gui.decks.patching import Patcher
from qifvar_gui.decks.pilots import Pilots, pilots_of
from qifvar_gui.errors import InputError, Progress, counted
from qifvar_gui.geometry.arrays import Floats, Ints, length
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.motions import frame_of
from qifvar_gui.mapping.matching import Match
from qifvar_gui.morphing.morpher import Morpher
from qifvar_gui.product.units import MILLIMETRES
from qifvar_gui.solvers.model import Field, Solution

MEGAPASCALS = {"Pa": 1e-6, "kPa": 1e-3, "MPa": 1.0, "GPa": 1e3, "psi": 6.894757e-3, "ksi": 6.894757}
_USUAL = {"mm": "MPa", "m": "Pa", "inch": "psi"}


class NodalResults(Protocol):
    def __call__(self, what: str, numbers: Ints) -> Floats:
        """Of some nodes, in the deck's frame and units: "moves" or "forces" (n, 3), or von Mises "stresses" (n,)."""


@dataclass(frozen=True, eq=False)
class _Member:
    match: Match
    morpher: Morpher
    nominal: Frame  # its place in the nominal assembly
    nodes: Ints  # those of its elements
    pilots: Pilots

    @cached_property
    def to_deck(self) -> Frame:
        """From the assembly's frame, in mm."""
        return self.nominal.inverse().moved((self.match.motion or Frame()).inverse())


class OwnDeck:
    def __init__(
        self, deck: Deck, matches: dict[str, Match], components: dict[str, Component], progress: Progress
    ) -> None:
        self.deck, self.unit, self.notes = deck, next(iter(matches.values())).unit, []  # type: Deck, str, list[str]
        nodes = [own.mapping.mesh.used_nodes for own in matches.values()]
        self._users = np.bincount(np.concatenate(nodes), minlength=len(deck.mesh.points))
        self._members = {}
        for (name, match), own, pilots in zip(matches.items(), nodes, pilots_of(deck, nodes), strict=True):
            progress(f"Computing the modes of {name}")
            morpher = Morpher(match.mapping, components[name].plan)
            self._members[name] = _Member(match, morpher, components[name].placement, own, pilots)
            self._users[pilots.nodes] = 1
            self.notes += [f"{name}: {note}" for note in morpher.notes()]
        self.notes += deck.cautions
        self._check_places()
        self._note_nodes(sum(len(own.pilots.nodes) for own in self._members.values()))

    def _check_places(self) -> None:
        """All parts must lie to each other in the deck as they do in the study."""
        (first_name, first), path = next(iter(self._members.items())), self.deck.source.path
        for name, own in self._members.items():
            points = own.nominal.place(own.match.mapping.mesh.points[own.nodes])
            apart = length(own.to_deck.place(points) - first.to_deck.place(points)).max()
            words = f"{name} lies up to {apart:.3g} mm from where the study has it, as seen from {first_name}"
            if apart > 0.005 * own.match.mapping.part.diagonal or own.match.unit != self.unit:
                raise InputError(f"{path}: {words}. Import the deck again, or mend the steps.")
            if apart > 1e-4:
                self.notes.append(f"In the deck, {words}. Every sample keeps that difference.")
            if (self._users[own.nodes] > 1).mean() > 0.9:
                raise InputError(f"{path}: {name} has the same body as another part. Import the deck again.")

    def _note_nodes(self, pilots: int) -> None:
        mesh = self.deck.mesh
        for count, words in (
            (pilots, "Moved with the part that they are coupled to, as remote points are"),
            (((self._users == 0) & (mesh.body_of_node < 0)).sum(), "In no solid and coupled to none, so left in place"),
            (((self._users == 0) & (mesh.body_of_node >= 0)).sum(), "In bodies that are no part, so left in place"),
            ((self._users > 1).sum(), "Shared by parts, and moved by their mean"),
        ):
            self.notes += [f"{words}: {counted(int(count), 'node')} of the deck."] if count else []

    @cached_property
    def patcher(self) -> Patcher:
        return Patcher(self.deck)

    def stress_unit(self, given: str | None) -> str:
        if (unit := given or _USUAL.get(self.unit)) is None:
            raise InputError(f"{self.deck.source.path}: its lengths are in {self.unit}. Give the deck's stress_unit.")
        return unit

    def sample(self, placed: Placed, row: int) -> "MovedDeck":
        moves, shapes, axes = np.zeros_like(self.deck.mesh.points), {}, {}
        for name, own in self._members.items():
            points = nominal = own.match.mapping.mesh.points
            if (deviations := placed.deviations.get(name)) is not None:
                points = own.morpher.shape(deviations, row, name)
                own.pilots.follow(points, nominal)
            pose, rows = frame_of(placed.poses[name][row]), np.r_[own.nodes, own.pilots.nodes]
            moves[rows] += own.to_deck.turn(pose.place(points[rows]) - own.nominal.place(nominal[rows]))
            shapes[name], axes[name] = points, own.to_deck.axes @ pose.axes
        moves = np.where(np.abs(moves) < 1e-10, 0, moves) / np.maximum(self._users, 1)[:, None]
        return MovedDeck(self, self.deck.mesh.points + moves / MILLIMETRES[self.unit], shapes, axes)


@dataclass(frozen=True, eq=False)
class MovedDeck:
    own: OwnDeck
    points: Floats  # in the deck's frame and unit
    shapes: dict[str, Floats]  # of each part: deviated, in its own frame
    axes: dict[str, Floats]  # of each part, in the deck's frame

    def solution(self, results: NodalResults, needed: set[str], stress_unit: str | None) -> Solution:
        """What is not `needed` may be missing from the results. An element's stress is the mean of its nodes'."""
        mesh, mm, mpa = self.own.deck.mesh, MILLIMETRES[self.own.unit], MEGAPASCALS[self.own.stress_unit(stress_unit)]
        found, real, path = {}, len(mesh.points) - mesh.added_nodes, self.own.deck.source.path
        for what, shape, scale in (("moves", (3,), mm), ("forces", (3,), mpa * mm * mm), ("stresses", (), mpa)):
            found[what] = np.zeros((len(mesh.points), *shape))
            try:
                values = scale * results(what, mesh.node_numbers[:real])
                if np.isnan(values[(self.own._users[:real] > 0) & (mesh.body_of_node[:real] >= 0)]).any():
                    raise InputError(f"{path}: it writes {what} for only some of the parts' nodes. Remove NSET= there.")
                found[what][:real] = np.nan_to_num(values)
            except InputError:
                if what in needed:
                    raise
        middle, a, b = mesh.midside_ends().T
        # Ansys has no stress at mid-side nodes, and a deck may leave some out.
        for what, empty in (("stresses", found["stresses"][middle] == 0), ("moves", middle >= real)):
            found[what][middle[empty]] = (found[what][a[empty]] + found[what][b[empty]]) / 2
        fields, stresses = {}, found["stresses"]
        for name, member in self.own._members.items():
            means = np.concatenate([stresses[own.nodes].mean(axis=1) for own in member.match.mapping.mesh.solids])
            mine = np.isin(np.arange(len(stresses)), member.nodes)
            moves, forces = (found[what] @ self.axes[name] * mine[:, None] for what in ("moves", "forces"))
            fields[name] = Field(self.shapes[name], moves, forces, means, stresses * mine)
        return Solution(fields, {})
