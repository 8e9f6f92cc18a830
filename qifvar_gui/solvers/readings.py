"""From a solution to the values of the measures."""

import numpy as np
from scipy import sparse

from qifvar_gui.assembly.sides import Deformation, Side
from qifvar_gui.errors import InputError
from qifvar_gui.fem.holds import Holds
from qifvar_gui.geometry.arrays import Floats, length, unit
from qifvar_gui.geometry.frames import motion_along
from qifvar_gui.geometry.motions import about
from qifvar_gui.mapping.interpolation import interpolation
from qifvar_gui.solvers.building import facets_of, holds_of
from qifvar_gui.solvers.measures import ContactForce, ContactPressure, Displacement, Reaction, Solved, VonMises
from qifvar_gui.solvers.model import Model, Piece, Solution
from qifvar_gui.solvers.regions import Region, interval_mean, statistic_of


class Reading:
    def __init__(self, model: Model, measure: Solved, knows_supports: bool) -> None:
        self.measure, self.regions = measure, {}  # type: Solved, dict[str, Region]
        self._holds: Holds | None = None
        if isinstance(measure, ContactForce | ContactPressure):
            return
        for name, piece in model.pieces.items():
            if measure.part in (None, name):
                user = f"the measure '{measure.name}'"
                facets = facets_of(piece.component, piece.mapping, measure.faces, user) if measure.faces else None
                self.regions[name] = Region(piece.mapping, facets)
                self._nodes = slice(None) if facets is None else piece.mapping.skin.nodes_of(facets)
                if isinstance(measure, Reaction) and knows_supports:
                    self._holds = _holds_on(piece, measure)

    def value(self, solution: Solution, axes: dict[str, Floats]) -> float:
        """`axes` are those of each part, in the assembly's frame."""
        measure, fields = self.measure, solution.fields
        if isinstance(measure, ContactPressure):
            transfer = solution.transfers[measure.contact]
            return transfer.peak if measure.statistic == "max" else transfer.mean
        if isinstance(measure, ContactForce):
            return float(_along(solution.transfers[measure.contact].force, measure))
        if isinstance(measure, Reaction):
            forces = fields[measure.part].reactions
            forces = forces if self._holds is None else self._holds.on_held(forces.ravel()).reshape(-1, 3)
            return float(_along(axes[measure.part] @ forces[self._nodes].sum(axis=0), measure))
        if isinstance(measure, VonMises) and measure.above is not None:
            stresses = np.concatenate(
                [fields[name].element_stresses[own.elements] for name, own in self.regions.items()]
            )
            return interval_mean(stresses, measure.above, measure.percentile)
        shares = np.concatenate(
            [own.shares(fields[name].points, measure.statistic == "mean") for name, own in self.regions.items()]
        )
        if isinstance(measure, Displacement):
            values = _along(fields[measure.part].displacements @ axes[measure.part].T, measure)
            return statistic_of(values, shares, measure.statistic)
        values = np.concatenate([fields[name].nodal_stresses for name in self.regions])
        return statistic_of(values, shares, measure.statistic, measure.percentile)


def _holds_on(piece: Piece, measure: Reaction) -> Holds:
    """Of the supports on its faces alone, since the nodes on their edges are held by their neighbours' too."""
    wanted = {face.id for face in measure.faces}
    own = [support for support in piece.supports if not wanted or wanted & {face.id for face in support.faces}]
    if not own:
        raise InputError(f"The measure '{measure.name}' is where {piece.name} is not held. Pick a held face.")
    return holds_of(piece.component, piece.mapping, own)


def _along(vectors: Floats, measure: Displacement | Reaction | ContactForce) -> Floats:
    return length(vectors) if measure.direction is None else vectors @ unit(measure.direction)


class Fits:
    """What takes a part's nodal displacements to those of its faces. It is made once, on first use."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._motions: dict[object, tuple[np.ndarray, Floats, np.ndarray]] = {}
        self._shapes: dict[object, sparse.csr_array] = {}

    def motion(self, name: str, side: Side | None) -> tuple[np.ndarray, Floats, Floats]:
        """The nodes, a centre, and the least-squares fit (6, nodes × 3) of a shift and tilt about it."""
        if (name, side) not in self._motions:
            piece = self._model.pieces[name]
            skin, points = piece.mapping.skin, piece.mapping.mesh.points
            facets = np.ones(len(skin), bool) if side is None else piece.facets(side)
            if not facets.any():
                raise InputError(
                    f"{side.title if side else name} has no elements, so it cannot be measured under load."
                )
            nodes = skin.nodes_of(facets)
            weights, centre = skin.nodal_areas(points, facets)[nodes], points[nodes].mean(axis=0)
            rows = np.stack([motion_along(points[nodes], axis, centre) for axis in np.eye(3)], axis=1)
            # As a measuring machine does: by the motion along the normals, and with the size free.
            normals = np.zeros((len(nodes), 3)) if side is None else side.normals(points[nodes])
            metric = weights[:, None, None] * (normals[:, :, None] * normals[:, None] + 1e-7 * np.eye(3))
            if side is not None and side.is_round:
                rows = np.concatenate([rows, normals[..., None]], axis=2)
            weighted = (metric @ rows).reshape(3 * len(nodes), -1).T
            self._motions[name, side] = (
                nodes,
                centre,
                np.linalg.solve(weighted @ rows.reshape(3 * len(nodes), -1), weighted)[:6],
            )
        return self._motions[name, side]

    def shapes(self, side: Side, points: Floats) -> sparse.csr_array:
        if (key := (side, points.tobytes())) not in self._shapes:
            piece = self._model.pieces[side.name]
            self._shapes[key] = interpolation(piece.mapping.skin, piece.mapping.mesh.points, piece.facets(side), points)
        return self._shapes[key]


class Deformed(Deformation):
    """The displacements (samples, nodes, 3) of the solved parts, for the geometric measures."""

    def __init__(self, fits: Fits, displacements: dict[str, Floats]) -> None:
        self._fits, self._displacements = fits, displacements

    def _fitted(self, name: str, side: Side | None) -> tuple[Floats, Floats]:
        nodes, centre, fit = self._fits.motion(name, side)
        own = self._displacements[name][:, nodes]
        return centre, own.reshape(len(own), -1) @ fit.T

    def motion(self, name: str, side: Side | None) -> Floats | None:
        return about(*self._fitted(name, side)) if name in self._displacements else None

    def bulge(self, side: Side, points: Floats) -> Floats | float:
        if side.name not in self._displacements:
            return 0.0
        centre, motions = self._fitted(side.name, side)
        normals = side.normals(points)
        shapes = self._fits.shapes(side, points)
        moves = np.array([np.vecdot(shapes @ own, normals) for own in self._displacements[side.name]])
        return moves - motions @ motion_along(points, normals, centre).T
