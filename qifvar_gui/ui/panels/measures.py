"""Step 6: what to measure."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtWidgets import QPushButton

from qifvar_gui.assembly.formulas import FUNCTIONS, written
from qifvar_gui.assembly.measures import (
    Angle,
    Between,
    Clearance,
    Distance,
    Flush,
    Formula,
    Gap,
    Position,
    SmallestDistance,
)
from qifvar_gui.entries import Vector, unused_name
from qifvar_gui.geometry.arrays import cross, length, perpendicular, unit
from qifvar_gui.solvers.measures import ContactForce, ContactPressure, Displacement, Reaction, VonMises
from qifvar_gui.study.study import Measure
from qifvar_gui.ui.panels.measure_editor import MeasureEditor
from qifvar_gui.ui.panels.panel import EntryList, Panel
from qifvar_gui.ui.state.assembling import Assembling
from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import WARNING, button, grid, plain_label

_MEANINGS = {
    "von_mises": "Von Mises stress, averaged at the nodes.",
    "reaction": "The force of the supports on these faces.",
    "contact_force": "On the contact's first part.",
    "contact_pressure": "The mean is over the area that touches.",
    "displacement": "How far the load moves the deviated part.",
    "formula": f"Measures by name, or in [brackets]; + − * / ^, pi, {', '.join(FUNCTIONS)}. In mm and degrees.",
}


class MeasuresPanel(Panel):
    title = "Measures"
    purpose = "Add what you want to know, and give it limits."
    page = "assembly.md#measures"
    colouring = "Part"
    shows_assembly = True

    def __init__(self, session: Session, selection: Selection, assembling: Assembling) -> None:
        super().__init__(session, selection)
        self._assembling = assembling
        self.distance = self._pair("Distance", Distance, "Between the planes, axes or points of two faces")
        self.smallest = self._pair("Smallest", SmallestDistance, "The distance between the nearest points of two faces")
        self.gap = self._pair("Gap", Gap, "Between two faces that lie over each other")
        self.flush = self._pair("Flush", Flush, "How far one face stands proud of its neighbour")
        self.angle = self._pair("Angle", Angle, "Between two planes or axes, about an axis")
        self.clearance = self._pair("Clearance", Clearance, "Or interference, as of a pin in its hole")
        self.position = self._single("Position", Position, "Click a hole or a shaft", "Of an axis")
        self.formula = button("Formula", self._formula, "Over other measures")
        self.displacement = self._single(
            "Motion", Displacement, "Click the face to watch", "The displacement of a face under load"
        )
        self.stress = button("Stress", self._stress, "Von Mises, on the selected faces or else in the whole part")
        self.reaction = self._single("Reaction", Reaction, "Click a held face", "The force of a support")
        self.contact = button("Contact", self._contact, "The force or the pressure in a contact")
        self.entries = EntryList("Press a kind of measure, and click its faces.", self._remove)
        self.meaning = plain_label()
        self.entries.setFixedHeight(90)
        self.editor = MeasureEditor(self, lambda: self._current, self._remove)
        self.entries.currentRowChanged.connect(self.refresh)
        assembling.changed.connect(self.refresh_if_shown)
        kinds = (
            self.distance,
            self.smallest,
            self.gap,
            self.flush,
            self.angle,
            self.clearance,
            self.position,
            self.formula,
        )
        self.lay_out(
            grid(4, *kinds, self.displacement, self.stress, self.reaction, self.contact),
            self.entries,
            self.editor.fields,
            self.meaning,
        )

    def _pair(self, title: str, kind: Callable[..., Measure], hint: str) -> QPushButton:
        def second(start: Chosen) -> None:
            self.selection.ask("Click the second face", partial(self._between, kind, start), marking=start)

        return button(title, lambda: self.selection.ask("Click the first face", second), hint)

    def _single(self, title: str, kind: type[Measure], prompt: str, hint: str) -> QPushButton:
        return button(title, lambda: self.selection.ask(prompt, partial(self._add, kind)), hint)

    @property
    def _current(self) -> Measure | None:
        measures = self.session.study.measures
        return measures[self.entries.currentRow()] if 0 <= self.entries.currentRow() < len(measures) else None

    def reveal(self, name: str) -> None:
        for place in (place for place, own in enumerate(self.session.study.measures) if own.name == name):
            self.entries.setCurrentRow(place)

    def refresh(self) -> None:
        self.setEnabled(bool(self.session.scene))
        self.entries.set_rows([self._title(measure) for measure in self.session.study.measures])
        self.contact.setEnabled(bool(self._assembling.contacts))
        measure = self._current
        self.editor.show(measure)
        text, is_problem = ("", False) if measure is None else self._meaning(measure)
        self.meaning.setText(text)
        self.meaning.setStyleSheet(WARNING if is_problem else "")
        if self.isVisible():
            self._assembling.focus(measure="" if measure is None else measure.name)

    def _contact(self) -> None:
        contacts, names = self._assembling.contacts, [own.name for own in self.session.study.measures]
        measure = ContactForce(name=unused_name("contact", names), contact=contacts[0].name)
        self.session.edit("Add measure", lambda own: own.changed(contacts=contacts, measures=(*own.measures, measure)))

    def _title(self, measure: Measure) -> str:
        if isinstance(measure, Formula):
            return f"{measure.name} = {measure.formula}"
        title = f"{measure.name} ({self.session.units.name(measure.unit)})" + " under load" * getattr(
            measure, "loaded", False
        )
        if isinstance(measure, ContactForce | ContactPressure):
            return f"{title}: {measure.contact}"
        if measure.part is None:
            return f"{title}: the whole model"
        text = f"{title}: {self.faces_text(measure.part, measure.faces)}"
        if isinstance(measure, Between):
            text += f" to {self.faces_text(measure.to_part or measure.part, measure.to_faces)}"
        return text

    def _meaning(self, measure: Measure) -> tuple[str, bool]:
        """And whether it is a problem."""
        arrangement, nominal = self._assembling.arrangement, self._assembling.nominal
        if isinstance(measure, VonMises) and measure.above is not None:
            return "The mean von Mises stress of the elements from that stress up to that percentile.", False
        if measure.kind in _MEANINGS or arrangement is None or nominal is None or not self._assembling.is_current:
            return _MEANINGS.get(measure.kind, ""), False
        if measure.name not in arrangement.gauges:
            return arrangement.measure_problems.get(measure.name, ""), True
        value = self.session.units.text(nominal.values[measure.name], measure.unit, 6)
        text = f"Nominally {value}, {arrangement.gauges[measure.name].description}."
        if isinstance(measure, Position) and measure.to_faces:
            datums = self.session.scene[measure.to_part or measure.part].part.datums
            titles = (
                next((d.label for d in datums if own.id in d.faces), f"face {own.id}") for own in measure.to_faces
            )
            text += f" In order: {', '.join(dict.fromkeys(titles))}."
        return text, False

    def _add(self, kind: Callable[..., Measure], chosen: Chosen | None, name: str = "", **fields: object) -> None:
        if chosen is not None:
            fields |= {"part": chosen.part, "faces": self.session.face_names(chosen.part, chosen.faces)}
        measure, study = kind(name="new", **fields), self.session.study
        if "loaded" in dict(measure) and study.loads and study.solver != "rigid":
            measure = measure.changed(loaded=True)
        name = unused_name(name or measure.kind.replace("_", " "), [own.name for own in self.session.study.measures])
        self.session.edit(
            "Add measure", lambda study: study.changed(measures=(*study.measures, measure.changed(name=name)))
        )

    def _between(self, kind: Callable[..., Measure], start: Chosen, end: Chosen) -> None:
        fields = {"about": self._hinge(start, end)} if kind is Angle else {}
        other = None if end.part == start.part else end.part
        self._add(kind, start, "", to_part=other, to_faces=self.session.face_names(end.part, end.faces), **fields)

    def _hinge(self, start: Chosen, end: Chosen) -> Vector | None:
        """The axis at right angles to both; for parallel ones, also to the way from one to the other."""
        components = self._assembling.components
        if not {start.part, end.part} <= components.keys():
            return None
        ends = [
            (self._assembling.placement(own.part), components[own.part].sides_of(list(own.faces))[0])
            for own in (start, end)
        ]
        first, second = (place.turn(side.direction) for place, side in ends)
        way = np.subtract(*(place.place(side.centre) for place, side in ends))
        way /= components[start.part].plan.part.diagonal
        across = (unit(cross(first, own)) for own in (second, way) if length(cross(first, own)) > 0.01)
        axis = next(across, perpendicular(np.round(first, 9)))
        axis = np.round(axis) if np.abs(axis).max() > 0.9999 else axis
        x, y, z = (np.round(axis * np.sign(axis[np.abs(axis).argmax()]), 9) + 0.0).tolist()
        return x, y, z

    def _stress(self) -> None:
        chosen = self.selection.chosen
        self._add(VonMises, self.selection.whole(chosen) if chosen.faces else Chosen(self.selection.part), "stress")

    def _formula(self) -> None:
        self._add(
            Formula,
            None,
            formula=" - ".join(written(own.name) for own in self.session.study.measures[:2] if "]" not in own.name)
            or "0",
        )
        self.editor.text.setFocus()
        self.editor.text.selectAll()

    def _remove(self) -> None:
        if (measure := self._current) is not None:
            self.session.edit(
                "Remove measure", lambda study: study.changed(measures=study.measures_without({measure.name}))
            )
