"""What of a study is solved: which parts, in contact with which, and what it still lacks."""

from dataclasses import dataclass
from typing import Literal

from qifvar_gui.assembly.sides import Component
from qifvar_gui.assembly.steps import Clamp, Clock, Locators
from qifvar_gui.solvers.building import proposed_contacts
from qifvar_gui.solvers.entries import ContactEntry, is_idle
from qifvar_gui.solvers.measures import ContactForce, ContactPressure, Reaction, Solved, VonMises
from qifvar_gui.study.study import Measure, Study

Topic = Literal["parts", "mesh", "tolerances", "assembly", "loads", "measures", "run", "results"]


def active_measures(study: Study) -> list[Measure]:
    """A rigid run leaves out those that need a solver, and takes the others without load."""
    solved = {measure.name for measure in study.measures if isinstance(measure, Solved)}
    return study.measures_without(solved if study.solver == "rigid" else set())


def solved_measures(study: Study) -> list[Measure]:
    """Those whose values come from a solver."""
    direct = {own.name for own in study.measures if isinstance(own, Solved) or getattr(own, "loaded", False)}
    return [own for own in study.measures if own not in study.measures_without(direct)]


def contacts_of(study: Study, components: dict[str, Component]) -> list[ContactEntry]:
    """Its own; or, if it lists none, those that its steps suggest."""
    return list(study.contacts) or proposed_contacts(study.steps, components, study.left_out)


def _touching(study: Study) -> list[set[str]]:
    """The pairs of parts that may be in contact."""
    mates = [(step.part, mate) for step in study.steps if step.enabled for mate in step.mates]
    pairs = [
        (mate, {mate.part or part, mate.to_part}) for part, mate in mates if not isinstance(mate, Clock | Locators)
    ]
    return [own.parts for own in study.contacts] or [
        pair for mate, pair in pairs if isinstance(mate, Clamp) or not pair & study.left_out
    ]


def solved_groups(study: Study) -> list[set[str]]:
    """Parts that touch each other, and of which something is measured."""
    wanted: set[str] = set()
    for measure in study.measures if study.solver != "rigid" else ():
        if isinstance(measure, ContactForce | ContactPressure):
            wanted |= next((own.parts for own in study.contacts if own.name == measure.contact), set())
        elif isinstance(measure, VonMises) and measure.part is None:
            wanted |= {part.name for part in study.parts}
        elif isinstance(measure, Solved) or getattr(measure, "loaded", False):
            wanted |= measure.parts
    if study.runs_deck:
        return [set(study.in_deck)] if wanted and study.in_deck else []
    groups = [{part.name} for part in study.parts if part.name not in study.left_out]
    for pair in _touching(study):
        joined = [group for group in groups if group & pair]
        groups = [group for group in groups if not group & pair] + [set().union(*joined)] * bool(joined)
    return [group for group in groups if group & wanted]


def solved_parts(study: Study) -> list[str]:
    solved = set().union(*solved_groups(study))
    return [part.name for part in study.parts if part.name in solved]


@dataclass(frozen=True)
class Obstacle:
    text: str
    topic: Topic  # where to mend it
    part: str = ""
    measure: str = ""


def obstacles(study: Study) -> list[str]:
    return [own.text for own in located_obstacles(study)]


def located_obstacles(study: Study) -> list[Obstacle]:
    """Why the study cannot run yet, as far as can be told without its files."""
    if not study.parts:
        return [Obstacle("The study has no part. Open a QIF or STEP file.", "parts")]
    if not active_measures(study):
        rigid = "A rigid run needs a geometric measure, such as a distance. Add one."
        return [Obstacle(rigid if study.measures else "The study has no measure. Add one.", "measures")]
    found, solved = [], set(solved_parts(study))
    for measure in (own for own in active_measures(study) if isinstance(own, Solved)):
        contact = next((own for own in study.contacts if own.name == getattr(measure, "contact", None)), None)
        if measure.parts - solved or not solved or (contact is not None and not contact.parts & solved):
            text = f"'{measure.name}' is on a part that is left out of the FE model. Put it in, or remove the measure."
            found.append(Obstacle(text, "measures", measure=measure.name))
    if study.runs_deck or study.solver == "mapdl":
        for own in (own for own in study.measures if isinstance(own, ContactForce | ContactPressure)):
            text = f"'{own.name}' is on a contact, which this solver does not report. Measure a reaction."
            found.append(Obstacle(text, "measures", measure=own.name))
    if study.solver == "mapdl" and not study.runs_deck:
        askew = {own.part for own in study.supports if own.along != "all" or own.during != "both"}
        for name in (own.name for own in study.measures if isinstance(own, Reaction) and own.part in askew):
            text = f"'{name}' is on a part with a partial support, whose reaction MAPDL does not report."
            found.append(Obstacle(text, "measures", measure=name))
    for group in () if study.runs_deck else solved_groups(study):
        names = ", ".join(own.name for own in study.parts if own.name in group)
        pairs = [pair for pair in _touching(study) if pair & group]
        supports = [own for own in study.supports if own.part in group and own.during != "assembly"]
        if not supports and all(pair <= group for pair in pairs):
            remedy = (
                "Hold a face of one of them"
                if len(group) > 1
                else "Hold one of its faces" + ", give it a contact, or leave it out" * bool(study.parts[1:])
            )
            text = f"{names} {'are' if len(group) > 1 else 'is'} not held. {remedy}."
            found.append(Obstacle(text, "loads", min(group)))
        is_loaded = any(load.part in (None, *group) and not is_idle(load) for load in study.loads)
        if not (pairs or is_loaded or any(any(own.displacement or ()) for own in supports)):
            text = f"{names} has no load, so there is no displacement or stress to measure. Load a face."
            found.append(Obstacle(text, "loads", min(group)))
    return found
