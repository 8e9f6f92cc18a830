"""Step 5: what to measure."""

from PySide6.QtWidgets import QLineEdit

from qifvar_gui.errors import InputError
from qifvar_gui.study.runner import distance_gauge
from qifvar_gui.study.study import UNITS, Displacement, Distance, Measure, VonMises, unused_name
from qifvar_gui.ui.edits import with_entry
from qifvar_gui.ui.panels.panel import EntryList, Panel
from qifvar_gui.ui.selection import Chosen, Selection
from qifvar_gui.ui.session import Session
from qifvar_gui.ui.widgets import button, form, plain_label, row, show_row

_DIRECTIONS: dict[str, tuple[float, ...] | None] = {"Any": None} | {
    f"{word}{axis}": tuple(sign * (axis == own) + 0.0 for own in "XYZ")
    for axis in "XYZ"
    for word, sign in (("+", 1), ("−", -1))
}


class MeasuresPanel(Panel):
    title = "Measures"

    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__(session, selection)
        self.distance = button(
            "Distance",
            lambda: selection.ask("Click the first face", self._distance_from),
            "Between two faces",
        )
        self.displacement = button(
            "Displacement",
            lambda: selection.ask("Click the face to watch", self._displacement),
            "Of a face, under load",
        )
        self.stress = button("Stress", self._stress, "Von Mises, on the selected faces or else in the whole part")
        self.entries, self.meaning, self.name = EntryList(), plain_label(), QLineEdit()
        self.entries.setFixedHeight(62)
        self.name.editingFinished.connect(lambda: self._set(name=self.name.text().strip()))
        self.direction = self.choice(_DIRECTIONS, lambda direction: self._set(direction=direction))
        self.motion = self.choice({"Mean": "mean", "Maximum": "max"}, lambda own: self._set(statistic=own))
        statistics = {"Maximum": "max", "Percentile": "percentile", "Mean": "mean"}
        self.statistic = self.choice(statistics, lambda own: self._set(statistic=own))
        self.percentile = self.number(lambda value: self._set(percentile=value))
        self.lower_limit = self.number(lambda value: self._set(lower=value), "lower")
        self.upper_limit = self.number(lambda value: self._set(upper=value), "upper")
        self.remove = button("Remove", self._remove)
        self._stress_row = row(self.statistic, self.percentile)
        self.fields = form(
            ("Name", row(self.name, self.remove)),
            ("Direction", self.direction),
            ("Value", self.motion),
            ("Value", self._stress_row),
            ("Limits", row(self.lower_limit, self.upper_limit)),
        )
        self.entries.currentRowChanged.connect(self.refresh)
        self.lay_out(row(self.distance, self.displacement, self.stress), self.entries, self.fields, self.meaning)

    @property
    def _current(self) -> Measure | None:
        measures = self.session.study.measures
        return measures[self.entries.currentRow()] if 0 <= self.entries.currentRow() < len(measures) else None

    def refresh(self) -> None:
        self.setEnabled(bool(self.session.scene))
        self.entries.set_rows([self._title(measure) for measure in self.session.study.measures])
        measure = self._current
        self.fields.setVisible(measure is not None)
        self.meaning.setText("Add a measure with one of the buttons." if measure is None else self._meaning(measure))
        if measure is None:
            return
        self.name.setText(measure.name)
        self.lower_limit.set_value(measure.lower)
        self.upper_limit.set_value(measure.upper)
        show_row(self.direction, not isinstance(measure, VonMises))
        show_row(self.motion, isinstance(measure, Displacement))
        show_row(self._stress_row, isinstance(measure, VonMises))
        if isinstance(measure, VonMises):
            self.statistic.set_value(measure.statistic)
            self.percentile.set_value(measure.percentile)
            self.percentile.setVisible(measure.statistic == "percentile")
        else:
            self.direction.set_value(measure.direction)
        if isinstance(measure, Displacement):
            self.motion.set_value(measure.statistic)

    def _title(self, measure: Measure) -> str:
        text = f"{measure.name} ({UNITS[measure.kind]}): {self.faces_text(measure.part, measure.faces)}"
        if isinstance(measure, Distance):
            text += f" to {self.faces_text(measure.to_part or measure.part, measure.to_faces)}"
        return text

    def _meaning(self, measure: Measure) -> str:
        if isinstance(measure, VonMises):
            return "Von Mises stress, averaged at the nodes."
        if isinstance(measure, Displacement):
            return "How far the load moves the deviated part."
        scene = self.session.scene
        plans = {name: shown.plan for name, shown in scene.items() if shown.plan is not None}
        try:
            gauge = distance_gauge(measure, {name: shown.loaded for name, shown in scene.items()}, plans)
        except (KeyError, InputError) as error:
            return str(error) if isinstance(error, InputError) else ""
        return f"Nominally {gauge.nominal:.6g} mm, {gauge.description}, without load."

    def _add(self, kind: type[Measure], name: str, chosen: Chosen, **fields: object) -> None:
        name = unused_name(name, [measure.name for measure in self.session.study.measures])
        faces = self.session.face_names(chosen.part, chosen.faces)
        measure = kind.model_validate({"name": name, "part": chosen.part, "faces": faces, **fields})
        self.session.edit("Add measure", lambda study: study.changed(measures=(*study.measures, measure)))

    def _distance_from(self, start: Chosen) -> None:
        def finish(end: Chosen) -> None:
            other = None if end.part == start.part else end.part
            self._add(
                Distance,
                "distance",
                start,
                to_part=other,
                to_faces=self.session.face_names(end.part, end.faces),
            )

        self.selection.ask("Click the second face", finish)

    def _displacement(self, chosen: Chosen) -> None:
        self._add(Displacement, "displacement", chosen)

    def _stress(self) -> None:
        chosen = self.selection.chosen
        self._add(VonMises, "stress", self.selection.whole(chosen) if chosen.faces else Chosen(self.selection.part))

    def _set(self, **changes: object) -> None:
        measure, place = self._current, self.entries.currentRow()
        if measure is not None:
            self.session.edit(
                "Edit measure", lambda study: with_entry(study, "measures", place, measure.changed(**changes))
            )

    def _remove(self) -> None:
        self.session.edit(
            "Remove measure", lambda study: with_entry(study, "measures", self.entries.currentRow(), None)
        )
