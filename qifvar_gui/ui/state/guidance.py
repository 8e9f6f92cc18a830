"""What the user should look at next: each problem with its cause, and the state of each step."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from PySide6.QtCore import QObject, Signal

from qifvar_gui.errors import counted
from qifvar_gui.study.structure import Topic, located_obstacles
from qifvar_gui.ui.state.assembling import Assembling
from qifvar_gui.ui.state.previewing import Previewing
from qifvar_gui.ui.state.recovery import Autosave
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.scene import ShownPart
from qifvar_gui.ui.state.selection import Chosen
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.state.units import Units

Severity = Literal["error", "warning", "note"]

STEPS: tuple[Topic, ...] = ("parts", "mesh", "tolerances", "assembly", "loads", "measures", "run", "results")
_SERIOUS = re.compile(
    r"is assumed|Contradiction|not simulated: (?!it is switched off)|does not vary|"
    r"Not linked|only weakly|is not used|far out of|Unmapped|Without elements|of it is mapped"
)


@dataclass(frozen=True)
class Problem:
    text: str
    severity: Severity
    topic: Topic
    chosen: Chosen | None = None
    name: str = ""  # of the assembly step or the measure
    sample: int | None = None
    stops_run: bool = False


class Guidance(QObject):
    changed = Signal()

    def __init__(
        self, session: Session, running: Running, previewing: Previewing, assembling: Assembling, autosave: Autosave
    ) -> None:
        super().__init__(session)
        self._session, self._running, self._previewing = session, running, previewing
        self._assembling, self._autosave = assembling, autosave
        self.problems: list[Problem] = []
        self.marks: dict[Topic, tuple[str, str]] = {}  # each step's mark, and the reason for it
        for signal in (
            session.study_changed, session.scene_changed, session.lane.changed, running.results_changed,
            running.state_changed, previewing.changed, assembling.changed, autosave.lane.changed,
        ):  # fmt: skip
            signal.connect(self._update)
        self._update()

    @property
    def obstacles(self) -> list[Problem]:
        return [own for own in self.problems if own.stops_run]

    def _update(self) -> None:
        found = [*self._of_study(), *_merged([*self._of_parts(), *self._of_assembly(), *self._of_results()])]
        problems = sorted(found, key=lambda own: ("error", "warning", "note").index(own.severity))
        marks = {topic: self._mark(topic, problems) for topic in STEPS}
        if (problems, marks) != (self.problems, self.marks):
            self.problems, self.marks = problems, marks
            self.changed.emit()

    def _of_study(self) -> list[Problem]:
        study, scene, arrangement = self._session.study, self._session.scene, self._assembling.arrangement
        found = [
            Problem(own.text, "error", own.topic, Chosen(own.part) if own.part else None, own.measure, stops_run=True)
            for own in located_obstacles(study)
        ]
        if arrangement is not None and (texts := self._assembling.problems):
            steps = [step.name for step in study.steps if step.name in arrangement.assembly.problems]
            for name, text in zip(steps or arrangement.measure_problems, texts, strict=False):
                found.append(Problem(text, "error", "assembly" if steps else "measures", name=name, stops_run=True))
        for name, shown in scene.items():
            if shown.loaded.is_changed:
                text = f"{name}: {shown.loaded.entry.file.name} has changed. Relink the part; its set-up is kept."
                found.append(Problem(text, "error", "parts", Chosen(name, is_part=True), stops_run=True))
            elif shown.error:
                found.append(Problem(shown.error, "error", "mesh" if shown.plan else "tolerances", Chosen(name)))
        if self._autosave.problem:
            found.append(Problem(self._autosave.problem, "warning", "run"))
        return found

    def _of_parts(self) -> list[Problem]:
        scene, view = self._session.scene, self._previewing.view
        notes = [(name, note) for name, shown in scene.items() for note in shown.notes]
        notes += [] if view is None or view.part not in scene else [(view.part, note) for note in view.notes]
        return [_of_part(name, scene[name], note, self._session.units) for name, note in notes]

    def _of_assembly(self) -> list[Problem]:
        nominal, names = self._assembling.nominal, [step.name for step in self._session.study.steps]
        if nominal is None or not self._assembling.is_current or not names:
            return []
        return [
            Problem(text, "note", "assembly", name=next((own for own in names if f"'{own}'" in text), ""))
            for text in nominal.notes
        ]

    def _of_results(self) -> list[Problem]:
        results, scene = self._running.results, self._session.scene
        if results is None or self._running.outdated:
            return []
        found = []
        for text in results.failure_notes():
            sample = next((number for number, why in results.failures.items() if f"({why})" in text), None)
            name = next((own for own in results.values if text.startswith(f"'{own}'")), "")
            contact = next((own.name for own in self._session.study.contacts if f"contact '{own.name}'" in text), "")
            if name or text.startswith("Not assembling"):
                margins = results.table[:, [own.is_margin for own in results.columns]]
                sample = int((np.isnan(results.values[name]) if name else (margins < 0).any(axis=1)).argmax())
            found.append(
                Problem(text, "warning", "loads" if contact else "results", name=contact or name, sample=sample)
            )
        for text in results.notes:
            name = next((own for own in scene if text.startswith(f"{own}: ")), "")
            plain = Problem(text, "note", "run")
            found.append(
                plain if not name else _of_part(name, scene[name], text.removeprefix(f"{name}: "), self._session.units)
            )
        return found

    def _mark(self, topic: Topic, problems: list[Problem]) -> tuple[str, str]:
        study, scene, running = self._session.study, self._session.scene, self._running
        worst = next((own for own in problems if own.topic == topic and own.severity != "note"), None)
        if not study.parts:
            return "to do", "Add a part first."
        if topic == "measures" and not study.measures:
            return "to do", "Add what you want to know."
        if worst is not None:
            return "to do" if worst.stops_run and topic == "loads" else "warning", worst.text
        if topic == "mesh" and (waiting := sum(own.mapping is None for own in scene.values())):
            return "to do", f"{counted(waiting, 'part')} not yet meshed."
        if topic == "tolerances" and not any(own.plan and own.plan.patches for own in scene.values()):
            return "warning", "No tolerance is simulated, so nothing varies. Add one, or a general profile."
        if topic == "assembly" and not study.steps:
            return ("to do", "No part is mated yet.") if study.parts[1:] else ("optional", "One part needs none.")
        if topic == "loads" and not (study.supports or study.loads or study.runs_deck):
            return "optional", "Without loads, the parts are rigid."
        if topic in ("run", "results") and (
            running.results is None or not running.results.samples or (topic == "run" and running.active)
        ):
            return "to do", "Press Run."
        if topic in ("run", "results") and running.outdated:
            return "warning", "The study has changed since its results."
        return "done", "Done."


def _of_part(name: str, shown: ShownPart, note: str, units: Units) -> Problem:
    chosen = Chosen(name)
    topic: Topic = (
        "parts" if note in shown.loaded.product.notes else "mesh" if note in shown.mesh_notes else "tolerances"
    )
    for tolerance in (own for own in shown.part.tolerances if note.startswith(f"Tolerance {own.id} ")):
        chosen = Chosen(name, tolerance.faces, tolerance=tolerance.id)
        note = note.replace(tolerance.callout, units.callout(tolerance), 1)
    is_serious = topic == "parts" or _SERIOUS.search(note)
    return Problem(note, "warning" if is_serious else "note", topic, chosen)


def _merged(problems: list[Problem]) -> list[Problem]:
    """The same note on several parts is shown once. Options of the command line are left out."""
    alike: dict[str, list[Problem]] = {}
    for own in problems:
        alike.setdefault(re.sub(r" \(--[a-z-]+\)", "", own.text), []).append(own)
    merged = []
    for text, group in alike.items():
        names = ", ".join(dict.fromkeys(own.chosen.part for own in group if own.chosen is not None))
        merged.append(replace(group[0], text=f"{names}: {text}" if names else text))
    return merged
