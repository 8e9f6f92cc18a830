"""The FE part of a run: its model, its solver, and the measures of the solved samples."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qifvar_gui.assembly.sides import Placed
from qifvar_gui.errors import InputError, Progress, quiet
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.morphing.morpher import Morpher
from qifvar_gui.solvers.building import couplings_of, facets_of, make_piece
from qifvar_gui.solvers.builtin.solver import BuiltinSolver
from qifvar_gui.solvers.calculix.solver import CalculixSolver
from qifvar_gui.solvers.entries import Scatter
from qifvar_gui.solvers.mapdl.solver import MapdlSolver
from qifvar_gui.solvers.measures import ContactPressure, Solved, VonMises
from qifvar_gui.solvers.model import Cases, Model, Solution
from qifvar_gui.solvers.outside import Job
from qifvar_gui.solvers.own_deck import OwnDeck
from qifvar_gui.solvers.readings import Deformed, Fits, Reading
from qifvar_gui.solvers.review import review
from qifvar_gui.solvers.solver import NOT_HELD, Solver
from qifvar_gui.study.arrangement import Arrangement
from qifvar_gui.study.cache import cached_array
from qifvar_gui.study.loader import LoadedPart, Loader
from qifvar_gui.study.structure import active_measures, contacts_of, solved_parts
from qifvar_gui.study.study import DeckEntry, Study
from qifvar_gui.tolerancing.distributions import shares

MakeSolver = Callable[[Model, Job, Progress], Solver]

_NEEDS = {"reaction": "forces", "von_mises": "stresses"}
_LEAST_FACTOR = 0.05  # on a stiffness; the tail of a normal distribution would make it negative


def make_model(
    study: Study, arrangement: Arrangement, mapping_of: Callable[[str], Mapping], progress: Progress
) -> Model:
    components, names, pieces = arrangement.components, solved_parts(study), {}
    if study.runs_deck:
        study = study.changed(supports=(), loads=(), stiffness="nominal")
    contacts = (
        [] if study.runs_deck else [own for own in contacts_of(study, components) if own.parts.intersection(names)]
    )
    couplings = tuple(coupling for own in contacts for coupling in couplings_of(own, components))
    for name in names:
        entry, component, mapping = study.part(name), components[name], mapping_of(name)
        if not mapping.mesh.solids:
            raise InputError(f"{entry.mesh.file}: it has no solid elements to solve. Use a volume mesh.")
        touches = [(own, own.faces if own.part == name else own.to_faces) for own in contacts if name in own.parts]
        for contact, faces in touches:
            facets_of(component, mapping, faces, f"the contact '{contact.name}'")
        morpher = None
        if study.stiffness == "per_sample" or (study.stiffness == "auto" and not touches):
            progress(f"Computing the modes of {name}")
            morpher = Morpher(mapping, component.plan)
        supports = [own for own in study.supports if own.part == name]
        pieces[name] = make_piece(component, mapping, entry.material, supports, study.loads, morpher)
    return Model(pieces, couplings, mapping_of)


def own_deck(
    study: Study, parts: dict[str, LoadedPart], arrangement: Arrangement, loader: Loader, progress: Progress
) -> OwnDeck:
    assert study.deck is not None
    if not study.in_deck:
        raise InputError(f"{study.deck.file}: no part has its mesh from this deck. Import it again.")
    matches = {name: loader.match(parts[name], progress) for name in study.in_deck}
    return OwnDeck(loader.deck(study.deck.file), matches, arrangement.components, progress)


def calculix_notes(study: Study) -> list[str]:
    return [
        f"CalculiX takes '{own.name}' at single points, where it is noisy on curved faces. A bond has no peak there."
        for own in study.measures
        if isinstance(own, ContactPressure)
    ]


def cases_of(study: Study, model: Model, placed: Placed) -> Cases:
    def factors(scatter: Scatter | None, owner: str, place: int) -> Floats:
        if scatter is None or placed.streams is None:
            return np.ones(placed.count)
        numbers = placed.numbers(owner, (place,), 1)[:, 0]
        law = scatter.distribution or study.sampling.distribution
        return 1 + scatter.share * (2 * shares(law, numbers, np.array(-np.inf), np.array(np.inf), of_zone=False) - 1)

    loads = [factors(own.scatter, "loads", place) for place, own in enumerate(study.loads)]
    moduli = {
        n: np.maximum(factors(own.entry.scatter, f"material {n}", 0), _LEAST_FACTOR) for n, own in model.pieces.items()
    }
    return Cases(placed, np.reshape(loads, (-1, placed.count)).T, moduli)


class Solving:
    def __init__(
        self,
        study: Study,
        arrangement: Arrangement,
        model: Model,
        progress: Progress,
        log: Progress = quiet,
        deck: OwnDeck | None = None,
        solver: MakeSolver | None = None,
    ) -> None:
        self._study = study
        self._arrangement = arrangement
        self.model = model
        self._fits = Fits(model)
        self._deck = deck
        measures = [own for own in active_measures(study) if isinstance(own, Solved)]
        self._readings = [Reading(model, own, deck is None) for own in measures]
        self._loaded = [own.name for own in study.measures if getattr(own, "loaded", False)]
        if study.solver == "builtin":
            self.solver: Solver = BuiltinSolver(model, cached_array, progress)
        else:
            needed = {_NEEDS.get(own.kind, "moves") for own in measures} | ({"moves"} if self._loaded else set())
            job = Job(
                arrangement.components, study.time_limit, needed, deck, getattr(study.deck, "stress_unit", None), log
            )
            self.solver = (solver or (CalculixSolver if study.solver == "calculix" else MapdlSolver))(
                model, job, progress
            )

    def begin(self, typical: Placed, progress: Progress) -> dict[str, Floats]:
        """The nominal values. A part that even then is not held ends the run before it starts."""
        progress("Solving the nominal model")
        nominal = cases_of(self._study, self.model, self._arrangement.assembly.nominal.placed)
        try:
            self._nominal = self.solver.solve(nominal, [0], progress)[0]
        except BaseException:
            self.solver.close()
            raise
        self.solver.learn(cases_of(self._study, self.model, typical))
        if isinstance(self._nominal, str) and NOT_HELD in self._nominal:
            # A press fit that is modelled without its interference holds only in real samples.
            first = self.solver.solve(cases_of(self._study, self.model, typical), [0], progress)[0]
            if isinstance(first, str) and NOT_HELD in first and not any(own.presses for own in self.model.couplings):
                self.solver.close()
                raise InputError(f"{self._nominal}. Hold it, or give it a contact that bears that load.")
        return self.values(nominal.placed, {} if isinstance(self._nominal, str) else {0: self._nominal})

    def notes(self) -> list[str]:
        study, nominal, model = self._study, None if isinstance(self._nominal, str) else self._nominal, self.model
        notes = review(model, self._readings, None if self._deck else nominal, study.solver == "builtin")
        notes += ["The MAPDL back end has never been run against real MAPDL."] * (study.solver == "mapdl")
        if study.deck is not None:
            notes += self._deck_notes(study.deck)
        notes += [] if nominal else [f"The nominal model has no solution: {self._nominal}."]
        notes += calculix_notes(study) if study.solver == "calculix" else []
        if unloaded := [own.name for own in study.measures if not getattr(own, "loaded", True)]:
            notes.append(f"Taken without load, as set: {', '.join(unloaded)}.")
        notes += [
            f"'{own.name}' has no value where no element reaches {own.above:g} MPa, and tells only of other samples."
            for own in active_measures(study)
            if isinstance(own, VonMises) and own.above
        ]
        if model.couplings and not study.contacts:
            names = ", ".join(dict.fromkeys(own.entry.name for own in model.couplings))
            notes.append(f"The study lists no contacts, so those of its steps are assumed, with friction 0.1: {names}.")
        rigid = {side.name for own in model.couplings for side in (own.first, own.second)} - model.pieces.keys()
        if left := [
            f"{own.name} (rigid)" if own.name in rigid else own.name
            for own in study.parts
            if own.name not in model.pieces
        ]:
            notes.append(f"Not solved: {', '.join(left)}.")
        for kind, entries in (("supports", study.supports), ("loads", study.loads)):
            if idle := dict.fromkeys(
                own.part for own in entries if own.part is not None and own.part not in model.pieces
            ):
                notes.append(f"The {kind} of {', '.join(idle)} have no effect, as that is not solved.")
        return notes

    def _deck_notes(self, entry: DeckEntry) -> list[str]:
        if (deck := self._deck) is None:
            return [f"Only the mesh of {entry.file.name} is used: the built-in solver takes the study's own loads."]
        assumed = "" if entry.stress_unit else "; the unit of stress is assumed"
        notes = [f"The deck has lengths in {deck.unit} and stresses in {deck.stress_unit(entry.stress_unit)}{assumed}."]
        if self._study.supports or self._study.loads or self._study.contacts:
            notes.append("The study's supports, loads and contacts have no effect, as the deck has its own.")
        return notes + deck.notes

    def values(self, placed: Placed, solutions: dict[int, Solution]) -> dict[str, Floats]:
        """Not a number in the rows that have no solution."""
        values = {own.measure.name: np.full(placed.count, np.nan) for own in self._readings}
        for row, solution in solutions.items():
            axes = {name: poses[row, :3, :3] for name, poses in placed.poses.items()}
            for reading in self._readings:
                values[reading.measure.name][row] = reading.value(solution, axes)
        if self._loaded:
            moves = {
                n: np.zeros((placed.count, *own.mapping.mesh.points.shape)) for n, own in self.model.pieces.items()
            }
            for row, name in ((row, name) for row in solutions for name in moves):
                moves[name][row] = solutions[row].fields[name].displacements
            loaded = replace(placed, deformation=Deformed(self._fits, moves))
            known = np.isin(range(placed.count), list(solutions))
            values |= {
                name: np.where(known, self._arrangement.gauges[name].measure(loaded), np.nan) for name in self._loaded
            }
        return values
