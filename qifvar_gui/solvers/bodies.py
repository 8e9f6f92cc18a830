"""One sample as an outside solver gets it: deviated meshes where the assembly has put them, numbered throughout."""

from dataclasses import dataclass, replace

import numpy as np

from qifvar_gui.assembly.sides import Component, Side
from qifvar_gui.errors import Progress
from qifvar_gui.geometry.arrays import Floats, Ints, length
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.motions import frame_of
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.mesh.mesh import Block
from qifvar_gui.morphing.morpher import Morpher
from qifvar_gui.solvers.loads import spread
from qifvar_gui.solvers.model import SERVICE, Cases, Model, Piece, patterns


@dataclass(frozen=True, eq=False)
class Body:
    mapping: Mapping
    piece: Piece | None  # none for a rigid part
    points: Floats  # deviated, in its own frame
    pose: Frame
    first_node: int
    first_element: int
    forces: Floats  # (nodes, 3): the service loads, in the assembly's frame
    strain: float  # thermal
    modulus: float  # MPa
    # A loose, loaded part would fall through its play in the first iteration, unless springs stop it.
    bearer: Side | None = None  # what they are on
    travel: float = 0.0  # mm, under the whole load

    @property
    def nodes(self) -> Ints:
        return self.first_node + np.arange(len(self.points))

    @property
    def poisson_ratio(self) -> float:
        return 0.3 if self.piece is None else self.piece.entry.poisson_ratio

    @property
    def blocks(self) -> list[Block]:
        """Its solid elements, with the numbers that they and their nodes have in the deck."""
        blocks = self.mapping.mesh.blocks
        starts = self.first_element + np.cumsum([0, *(len(own.nodes) for own in blocks)])
        return [
            Block(own.kind, own.nodes + self.first_node, start + np.arange(len(own.nodes)))
            for own, start in zip(blocks, starts, strict=False)
            if own.kind.is_solid
        ]

    def moorings(self, side: Side | None = None) -> Ints:
        """A few nodes far apart, as rows of its points."""
        rows = self.mapping.skin.nodes_of(self.mapping.skin.on_solid if side is None else self.facets(side))
        ways = np.array(list(np.ndindex(3, 3, 3))) - 1
        return np.unique(rows[(self.points[rows] @ ways.T).argmax(axis=0)])

    def resultant(self, about: Floats) -> Floats:
        """(6,): of its loads."""
        return np.r_[self.forces.sum(axis=0), np.cross(self.pose.place(self.points) - about, self.forces).sum(axis=0)]

    def spreading(self, rows: Ints, about: Floats) -> Floats:
        """(n, 3, 6): takes a resultant to forces on some nodes."""
        return spread(self.pose.place(self.points[rows]), np.ones(len(rows)), about)

    def facets(self, side: Side) -> np.ndarray:
        return self.mapping.facets_of(side.ids) & self.mapping.skin.on_solid

    def element_faces(self, side: Side) -> Ints:
        """(n, 2): the numbers of elements, and of their faces from one."""
        skin, facets, found = self.mapping.skin, self.facets(side), []
        for block in self.blocks:
            rows = np.flatnonzero(facets & np.isin(skin.elements + self.first_element, block.numbers))
            numbers = skin.elements[rows] + self.first_element
            faces = block.nodes[numbers - block.numbers[0]][:, block.kind.face_nodes[:, :3]]
            is_it = (faces == skin.nodes[rows, None, :3] + self.first_node).all(axis=2)
            found.append(np.column_stack([numbers, is_it.argmax(axis=1) + 1]))
        return np.vstack(found)


class Shaping:
    """Makes the bodies of each sample."""

    def __init__(self, model: Model, components: dict[str, Component], progress: Progress) -> None:
        self._model, self._mappings, self._morphers = model, {}, {}
        touched = (side.name for own in model.couplings for side in (own.first, own.second))
        for name in dict.fromkeys([*model.pieces, *touched]):
            piece = model.pieces.get(name)
            self._mappings[name] = mapping = model.meshes_of(name) if piece is None else piece.mapping
            progress(f"Computing the modes of {name}")
            self._morphers[name] = (piece and piece.morpher) or Morpher(mapping, components[name].plan)

    def _caught(self, body: Body, cases: Cases, row: int) -> Body:
        if (piece := body.piece) is None or not piece.holds[SERVICE].modes.size:
            return body
        couplings = self._model.couplings_of(piece.name)
        plays = [float(np.median(own.contact.gaps(cases.placed)[row])) for own in couplings]
        is_gripped = any(own.entry.is_tied or play < -1e-4 for own, play in zip(couplings, plays, strict=True))
        driving = length(body.spreading(body.moorings(), body.pose.origin) @ body.resultant(body.pose.origin)).sum()
        if is_gripped or not couplings or driving <= 1e-9 * length(body.forces).sum():
            return body
        widest = max(couplings, key=lambda own: own.contact.weights.sum())
        bearer = widest.second if widest.first.name == piece.name else widest.first
        return replace(body, bearer=bearer, travel=1.5 * max(plays) + 2e-4 * piece.mapping.part.diagonal)

    def bodies(self, cases: Cases, row: int) -> dict[str, Body]:
        bodies, node, element = {}, 1, 1
        for name, mapping in self._mappings.items():
            piece, points = self._model.pieces.get(name), mapping.mesh.points
            if (deviations := cases.placed.deviations.get(name)) is not None:
                points = self._morphers[name].shape(deviations, row, name)
            pose, forces, strain, modulus = frame_of(cases.placed.poses[name][row]), 0 * points, 0.0, 210_000.0
            if piece is not None:
                forces = pose.turn((patterns(piece, points) @ cases.coefficients(piece, row)).reshape(-1, 3))
                strain = cases.strain(piece, row)
                modulus = piece.entry.youngs_modulus * float(cases.stiffness_factors[name][row])
            bodies[name] = self._caught(
                Body(mapping, piece, points, pose, node, element, forces, strain, modulus), cases, row
            )
            node, element = node + len(points), element + mapping.mesh.element_count
        return bodies
