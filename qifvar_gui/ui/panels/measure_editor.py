"""The fields of one measure."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QCheckBox, QLineEdit

from qifvar_gui.assembly.measures import (
    Distance,
    Gap,
    Position,
)
from qifvar_gui.solvers.measures import ContactForce, ContactPressure, Displacement, VonMises
from qifvar_gui.study.study import Measure
from qifvar_gui.ui.panels.direction import DirectionField
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.state.edits import with_entry
from qifvar_gui.ui.state.selection import Chosen
from qifvar_gui.ui.widgets import button, form, plain_label, row, show_row

_STATISTICS: dict[type, dict[str, str]] = {
    Gap: {"Narrowest": "min", "Widest": "max", "Mean": "mean"},
    Displacement: {"Mean": "mean", "Maximum": "max"},
    VonMises: {"Maximum": "max", "Percentile": "percentile", "Mean": "mean", "Interval": "interval"},
    ContactPressure: {"Maximum": "max", "Mean": "mean"},
}


class MeasureEditor:
    def __init__(self, panel: Panel, current: Callable[[], Measure | None], remove: Callable[[], None]) -> None:
        self._session, self._selection, self._current = panel.session, panel.selection, current
        selection = panel.selection
        self.name, self.text, self.unit = QLineEdit(), QLineEdit(), QLineEdit()
        self.unit.setPlaceholderText("unit")
        self.unit.setFixedWidth(44)
        self.name.editingFinished.connect(self._rename)
        self.text.editingFinished.connect(lambda: self._set(formula=self.text.text().strip()))
        self.unit.editingFinished.connect(lambda: self._set(unit=self.unit.text().strip()))
        self.direction = DirectionField(panel, "Any", lambda direction: self._set(direction=direction))
        self.about = DirectionField(panel, "In space", lambda about: self._set(about=about))
        self.statistic = panel.choice(_STATISTICS[VonMises], self._set_statistic)
        self.statistic.setMinimumWidth(100)
        self.above = panel.number(lambda value: self._set(above=value))
        self.scope = panel.choice({"The whole model": None}, lambda own: self._set(part=own, faces=()))
        self.which = panel.choice({"": ""}, lambda own: self._set(contact=own))
        self.quantity = panel.choice({"Force": ContactForce, "Pressure": ContactPressure}, self._set_quantity)
        self.loaded = QCheckBox("Under load")
        self.loaded.clicked.connect(lambda on: self._set(loaded=on))
        self.percentile = panel.number(lambda value: self._set(percentile=value))
        self.percentile.setToolTip("The percentile")
        self._per_cent = plain_label("%")
        references = {"By least squares": "fitted", "On their high points": "touching"}
        self.reference = panel.choice(references, lambda own: self._set(reference=own))
        self.diametral = QCheckBox("Of the sizes alone")
        self.diametral.clicked.connect(lambda on: self._set(diametral=on))
        self.points = button("Pick…", self._pick_points, "Measure at points, in place of the centres")
        self.centres = button(
            "Reset", lambda: self._set(**dict.fromkeys({"at", "to_at"} & dict(self._current() or {}).keys()))
        )
        self.seen_from = button(
            "Add datum…", lambda: selection.ask("Click the next datum", self._seen_from), "The primary one first"
        )
        self.in_frame = button("Reset", lambda: self._set(to_part=None, to_faces=()), "The assembly's frame")
        self.lower_limit = panel.number(lambda value: self._set(lower=value), "lower")
        self.upper_limit = panel.number(lambda value: self._set(upper=value), "upper")
        self.remove = button("Remove", remove, "With the formulas that use it")
        self._value, self._text = row(self.statistic, self.percentile, self._per_cent), row(self.text, self.unit)
        self._points, self._seen = row(self.points, self.centres), row(self.seen_from, self.in_frame)
        self._limit_unit = plain_label()
        limits = row(self.lower_limit, self.upper_limit, self._limit_unit)
        self.fields = form(
            ("Name", row(self.name, self.remove)), ("Formula", self._text), ("Contact", self.which),
            ("Of", self.quantity), ("In", self.scope),
            ("Direction", self.direction),
            ("About", self.about), ("Value", self._value), ("From, MPa", self.above),
            ("Value", self.diametral), ("Planes", self.reference), ("Taken", self.loaded),
            ("Points", self._points), ("Seen from", self._seen), ("Limits", limits),
        )  # fmt: skip

    @property
    def _place(self) -> int:
        return next((n for n, own in enumerate(self._session.study.measures) if own is self._current()), -1)

    def show(self, measure: Measure | None) -> None:
        self.fields.setVisible(measure is not None)
        if measure is None:
            return
        keys = dict(measure)
        for line, key in ((self.name, "name"), (self.text, "formula"), (self.unit, "unit")):
            if not (line.isModified() and line.hasFocus()):
                line.setText(keys.get(key, ""))
        for field, key in (
            (self.direction, "direction"), (self.about, "about"), (self._value, "statistic"), (self._text, "formula"),
            (self.diametral, "diametral"), (self.reference, "reference"), (self._points, "to_at"),
            (self.which, "contact"), (self.quantity, "contact"),
        ):  # fmt: skip
            show_row(field, key in keys)
        show_row(self._seen, isinstance(measure, Position))
        for field in (self.lower_limit, self.upper_limit):
            field.set_units(self._session.units if measure.unit == "mm" else None)
        self._limit_unit.setText(self._session.units.name(measure.unit))
        self.lower_limit.set_value(measure.lower)
        self.upper_limit.set_value(measure.upper)
        self.direction.set_value(keys.get("direction"))
        self.about.set_value(keys.get("about"))
        self.reference.set_value(keys.get("reference", "fitted"))
        self.diametral.setChecked(keys.get("diametral", False))
        self.centres.setEnabled(keys.get("to_at") is not None or keys.get("at") is not None)
        self.in_frame.setEnabled(bool(keys.get("to_part") or keys.get("to_faces")))
        if "statistic" in keys:
            self.statistic.set_options(_STATISTICS[type(measure)])
            self.statistic.set_value(keys["statistic"])
        self.percentile.set_value(keys.get("percentile"))
        for widget in (self.percentile, self._per_cent):
            widget.setVisible(keys.get("statistic") in ("percentile", "interval"))
        self._show_solved(measure)

    def _show_solved(self, measure: Measure) -> None:
        study, keys = self._session.study, dict(measure)
        show_row(self.above, keys.get("above") is not None)
        self.above.set_value(keys.get("above"))
        show_row(self.loaded, "loaded" in keys and bool(study.supports or study.loads or keys["loaded"]))
        self.loaded.setChecked(keys.get("loaded", False))
        show_row(self.scope, isinstance(measure, VonMises) and not measure.faces and len(study.parts) > 1)
        if isinstance(measure, VonMises):
            self.scope.set_options({"The whole model": None} | {own.name: own.name for own in study.parts})
            self.scope.set_value(measure.part)
        if "contact" in keys:
            self.which.set_options({own.name: own.name for own in study.contacts})
            self.which.set_value(keys["contact"])
            self.quantity.set_value(type(measure))

    def _set_statistic(self, statistic: str) -> None:
        """An interval starts at the yield stress of mild steel, and leaves out only the very highest elements."""
        bounds = {"above": 235, "percentile": 99.99} if statistic == "interval" else {"above": None}
        self._set(statistic=statistic, **(bounds if isinstance(self._current(), VonMises) else {}))

    def _set_quantity(self, kind: type[ContactForce | ContactPressure]) -> None:
        if isinstance(old := self._current(), ContactForce | ContactPressure) and not isinstance(old, kind):
            place, new = self._place, kind(name=old.name, contact=old.contact)
            self._session.edit("Edit measure", lambda study: with_entry(study, "measures", place, new))

    def _pick_points(self) -> None:
        def second(first: Chosen | None, end: Chosen) -> None:
            faces = self._session.face_names(end.part, end.faces)
            start = (
                {}
                if first is None
                else {"part": first.part, "faces": self._session.face_names(first.part, first.faces), "at": first.point}
            )
            self._set(to_part=end.part, to_faces=faces, to_at=end.point, **start)

        def first(start: Chosen) -> None:
            self._selection.ask_point("Click the second point", partial(second, start))

        if isinstance(self._current(), Distance):
            self._selection.ask_point("Click the first point", first)
        else:
            self._selection.ask_point("Click the point on the second face", partial(second, None))

    def _seen_from(self, chosen: Chosen) -> None:
        keys = dict(self._current() or {})
        before = keys.get("to_faces", ()) if (keys.get("to_part") or keys.get("part")) == chosen.part else ()
        self._set(
            to_part=chosen.part,
            to_faces=tuple(dict.fromkeys((*before, *self._session.face_names(chosen.part, chosen.faces)))),
        )

    def _set(self, **changes: object) -> None:
        measure, place = self._current(), self._place
        if measure is not None and changes.keys() <= dict(measure).keys():
            self._session.edit(
                "Edit measure", lambda study: with_entry(study, "measures", place, measure.changed(**changes))
            )

    def _rename(self) -> None:
        self.name.setModified(False)
        if (measure := self._current()) is not None and (name := self.name.text().strip()) != measure.name:
            self._session.edit("Rename measure", lambda study: study.with_measure_renamed(measure.name, name))
