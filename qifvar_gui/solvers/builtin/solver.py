"""Linear elastic parts in contact. A sample changes the gaps, and needs one back-substitution for each part."""

from dataclasses import replace

import numpy as np

from qifvar_gui.assembly.sides import Placed
from qifvar_gui.errors import Progress, SolveError, quiet
from qifvar_gui.fem.elasticity import Body
from qifvar_gui.fem.stresses import Stresses
from qifvar_gui.fem.threads import in_order
from qifvar_gui.geometry.arrays import length
from qifvar_gui.solvers.builtin.condensed import Cache, Compliance, Elastic, Links
from qifvar_gui.solvers.builtin.friction import Laws, State
from qifvar_gui.solvers.builtin.interfaces import Interface
from qifvar_gui.solvers.builtin.sample import Loaded, Sample
from qifvar_gui.solvers.model import ASSEMBLY, SERVICE, Cases, Field, Model, Solution, Transfer
from qifvar_gui.solvers.solver import Solver, check_held

_BALANCED = 1e-5  # of the forces on a part
_NARROW = 3  # grid lines across a contact patch


class BuiltinSolver(Solver):
    def __init__(self, model: Model, cache: Cache, progress: Progress) -> None:
        self._model, pieces = model, model.pieces.values()
        force = float(sum(length(own.nominal_forces).sum() for own in pieces))
        progress("Laying out the contacts")
        self._links = links = Links([Interface(model, coupling, force) for coupling in model.couplings])
        # The largest first, so that the others are made beside it.
        by_size = sorted(pieces, key=lambda own: -len(own.mapping.mesh.points))
        made = {
            own.piece: own
            for own in in_order(lambda piece: Elastic(piece, links, cache, progress), by_size, len(by_size))
        }
        self._parts = [made[piece] for piece in pieces]
        self._steps: list[tuple[Laws, Compliance]] = []
        self._starts: list[State | None] = [None, None]
        if links.size:
            service = Compliance(links, self._parts, SERVICE)
            is_alike = all(own.steps[ASSEMBLY] is own.steps[SERVICE] for own in self._parts)
            assembly = service if is_alike else Compliance(links, self._parts, ASSEMBLY)
            self._steps = [(self._laws(ASSEMBLY), assembly), (self._laws(SERVICE), service)]

    def _laws(self, step: int) -> Laws:
        rows = []
        for own, span in zip(self._links.interfaces, self._links.spans, strict=True):
            entry, ones = own.coupling.entry, np.ones(len(own.grid.sizes))
            is_bonded = entry.kind == "bonded" or (entry.kind == "clamped" and step == SERVICE)
            friction = np.inf if is_bonded else entry.coefficient
            stiffness = 0.1 * own.modulus * np.sqrt(own.grid.sizes)
            rows.append(
                (
                    np.arange(span.start, span.stop, own.width),
                    friction * ones,
                    entry.is_tied & (ones > 0),
                    stiffness,
                    own.give,
                    np.arange(len(ones)) >= len(own.grid.lines),
                )
            )
        return Laws(*map(np.concatenate, zip(*rows, strict=True)))

    def learn(self, typical: Cases) -> None:
        if self._steps and not isinstance(sample := self._samples(typical, [0], quiet)[0], str):
            self._starts = sample.states

    def _samples(self, cases: Cases, rows: list[int], progress: Progress) -> dict[int, Sample | str]:
        links, placed = self._links, cases.placed
        gaps = np.zeros((placed.count, links.size))
        corrections = np.zeros((placed.count, 6 * len(links.sides), len(links.resultants)))
        peaks = np.zeros((placed.count, 0))
        for own, span in zip(links.interfaces, links.spans, strict=True):
            gaps[:, span.start : span.stop : own.width], heights = own.gaps(placed)
            peaks = np.hstack([peaks, heights])
        for number, (place, side) in enumerate(links.sides):
            corrections[:, 6 * number : 6 * number + 6, 6 * place : 6 * place + 6] = links.interfaces[
                place
            ].corrections(placed, side)
        samples: dict[int, Sample | str] = {}
        for row in rows:
            progress("Solving")
            try:
                samples[row] = sample = Sample(
                    links, [self._loaded(own, cases, row) for own in self._parts], gaps[row], corrections[row]
                )
                steps = [(replace(laws, peaks=peaks[row]), compliance) for laws, compliance in self._steps]
                sample.run(cases, row, steps, self._starts)
            except SolveError as error:
                samples[row] = str(error)
        return samples

    @staticmethod
    def _loaded(part: Elastic, cases: Cases, row: int) -> Loaded:
        piece, mesh, deviations = part.piece, part.piece.mapping.mesh, cases.placed.deviations.get(part.piece.name)
        factor = float(cases.stiffness_factors[piece.name][row])
        if piece.morpher is None or deviations is None:
            return Loaded(part, factor, mesh.points, None)
        points = piece.morpher.shape(deviations, row, piece.name)
        return Loaded(part, factor, points, Body(mesh, points, piece.material))

    def solve(self, cases: Cases, rows: list[int], progress: Progress = quiet) -> dict[int, Solution | str]:
        samples = self._samples(cases, rows, progress)
        results: dict[int, Solution | str] = {row: own for row, own in samples.items() if isinstance(own, str)}
        solved = {row: own for row, own in samples.items() if not isinstance(own, str)}
        try:
            fields = [self._fields(place, list(solved.values())) for place in range(len(self._parts))] if solved else []
        except SolveError as error:
            return results | dict.fromkeys(solved, str(error))
        for column, (row, sample) in enumerate(solved.items()):
            own = {part.piece.name: found[column] for part, found in zip(self._parts, fields, strict=True)}
            try:
                warnings = self._check(sample, own)
                transfers, narrow = self._transfers(sample, cases.placed, row)
                results[row] = Solution(own, transfers, warnings + narrow)
            except SolveError as error:
                results[row] = str(error)
        return results

    def _fields(self, place: int, samples: list[Sample]) -> list[Field]:
        """Of one part, for all samples in one back-substitution, whose residuals are checked."""
        part, loaded = self._parts[place], [sample.parts[place] for sample in samples]
        flexibility = part.steps[SERVICE].flexibility
        factors = np.array([own.factor for own in loaded])
        nominal = part.piece.mapping.mesh.points
        forces = np.column_stack([own.forces(sample.forces) for own, sample in zip(loaded, samples, strict=True)])
        elastic, drift = flexibility.elastic(forces / factors), flexibility.drift(forces / factors)
        strained = np.column_stack([own.strained(u, nominal) for own, u in zip(loaded, elastic.T, strict=True)])
        reactions = np.zeros_like(forces)
        reactions[part.held_rows] = part.held_stiffness @ strained * factors - forces[part.held_rows]
        shared = part.stresses.von_mises(strained) if loaded[0].body is None else None
        fields = []
        for column, own in enumerate(loaded):
            if shared is not None:
                stresses = [values[column] * own.factor for values in shared]
            else:
                assert own.body is not None
                found = Stresses(own.body, len(nominal)).von_mises(
                    own.strained(elastic[:, column], own.points)[:, None]
                )
                stresses = [values[0] * own.factor for values in found]
            moves = elastic[:, column] + drift[:, column] + own.offset
            fields.append(
                Field(
                    own.points,
                    moves.reshape(-1, 3),
                    flexibility.holds.on_held(reactions[:, column]).reshape(-1, 3),
                    *stresses,
                )
            )
        return fields

    def _check(self, sample: Sample, fields: dict[str, Field]) -> list[str]:
        """Every part must be in equilibrium, and owe next to nothing to its weak springs."""
        warnings = []
        for own in sample.parts:
            piece, forces = own.part.piece, own.forces(sample.forces)
            modes, reactions = piece.holds[SERVICE].modes, fields[piece.name].reactions
            springs = modes @ (modes.T @ forces)
            warnings += check_held(
                piece,
                springs.reshape(-1, 3),
                (own.part.patterns @ own.coefficients).reshape(-1, 3),
            )
            left = (forces - springs).reshape(-1, 3) + reactions
            arms = piece.mapping.mesh.points - piece.mapping.mesh.points.mean(axis=0)
            miss = length(left.sum(axis=0)) + length(np.cross(arms, left).sum(axis=0)) / piece.mapping.part.diagonal
            if not miss <= _BALANCED * (np.abs(forces).sum() + np.abs(reactions).sum()) + 1e-4:
                raise SolveError(f"{piece.name} is not in equilibrium")
        return warnings

    def _transfers(self, sample: Sample, placed: Placed, row: int) -> tuple[dict[str, Transfer], list[str]]:
        found: dict[str, list[Transfer]] = {}
        carried = [
            float(length(own.resultants[:3] @ sample.forces[span]))
            for own, span in zip(self._links.interfaces, self._links.spans, strict=True)
        ]
        warnings = []
        for own, span, load in zip(self._links.interfaces, self._links.spans, carried, strict=True):
            entry = own.coupling.entry
            grid = own.grid
            pushes = np.bincount(own.grid.parents, sample.forces[span][:: own.width])
            force = own.coupling.sense * own.frames(placed)[row, :3, :3] @ own.resultants[:3] @ sample.forces[span]
            touching = entry.is_tied | (pushes > max(1e-3 * pushes.max(), 0))
            peak = float((pushes / grid.sizes[: len(pushes)]).max())
            area = float(grid.sizes[: len(pushes)][touching].sum())
            found.setdefault(entry.name, []).append(Transfer(force, peak, float(pushes.sum()), area))
            if not entry.is_tied and load > max(0.01 * max(carried), 1e-3):
                if (touching & grid.cut).any():
                    raise SolveError(f"the contact '{entry.name}' spreads beyond its grid; give it a wider spacing")
                lines = np.array([len(np.unique(along)) for along in grid.lines[touching].T])
                if (lines < np.minimum(_NARROW, grid.counts)).any():
                    is_mesh = grid.spacings[lines.argmin()] < 1.3 * own.element
                    remedy = "Refine the mesh on its faces" if is_mesh else f"Give it a spacing of {own.element:.2g} mm"
                    warnings.append(
                        f"the contact '{entry.name}' is too narrow for its grid, so its pressure is wrong. {remedy}"
                    )
        return {name: Transfer.joined(own) for name, own in found.items()}, warnings
