"""What each tolerance costs, and how far an allocation may change it."""

from functools import partial

from PySide6.QtWidgets import QCheckBox, QHeaderView, QTableWidget, QTableWidgetItem

from qifvar_gui.analysis.allocation import bounds_of, cost_entry
from qifvar_gui.analysis.knobs import Knob
from qifvar_gui.study.study import Cost, Study
from qifvar_gui.ui.dialogs import tooltip
from qifvar_gui.ui.panels.panel import Choice, Panel
from qifvar_gui.ui.state.analysing import Analysing
from qifvar_gui.ui.state.selection import Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import NumberField, silenced

_COLUMNS = "Tolerance", "Locked", "Curve", "Cost", "Exponent", "Lowest", "Highest", "Allocated"
_NUMBERS = "cost", "exponent", "lowest", "highest"
_CURVES = {"Reciprocal": "reciprocal", "Exponential": "exponential"}


class Costs(Panel):
    def __init__(self, session: Session, selection: Selection, analysing: Analysing) -> None:
        super().__init__(session, selection)
        self._analysing, self.table = analysing, QTableWidget(0, len(_COLUMNS))
        self.rows: dict[Knob, tuple[QCheckBox, Choice, dict[str, NumberField]]] = {}
        self.table.setHorizontalHeaderLabels(_COLUMNS)
        self.table.setToolTip(
            "The cost is that of one part at the width in its file. Halving a width multiplies it by 2 to the exponent."
        )
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(25)
        self.table.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for place, width in enumerate((58, 105, 64, 72, 74, 74, 175), 1):
            self.table.setColumnWidth(place, width)
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.table.setWordWrap(False)
        analysing.changed.connect(self.refresh_if_shown)
        self.lay_out(self.table, stretch=self.table)

    def _fill(self, knobs: list[Knob]) -> None:
        self.table.setRowCount(0)
        self.table.setRowCount(len(knobs))
        self.rows = {}
        for row, knob in enumerate(knobs):
            locked, curve = QCheckBox(), self.choice(_CURVES, partial(self._set, knob, "curve"))
            locked.toggled.connect(partial(self._set, knob, "locked"))
            numbers = {key: self.number(partial(self._set, knob, key), "…" * key.endswith("est")) for key in _NUMBERS}
            self.rows[knob] = locked, curve, numbers
            for place, widget in enumerate((locked, curve, *numbers.values()), 1):
                self.table.setCellWidget(row, place, widget)

    def refresh(self) -> None:
        if self.isVisible():
            self._analysing.prepare()
        what_if, found, units = self._analysing.what_if, self._analysing.allocation, self.session.units
        names = {own.name for own in self.session.study.parts}
        if list(self.rows) != (knobs := [own for own in (what_if.knobs if what_if else ()) if names >= set(own.parts)]):
            self._fill(knobs)
        for row, (knob, (locked, curve, numbers)) in enumerate(self.rows.items()):
            entry = cost_entry(self.session.study, knob)
            with silenced(locked):
                locked.setChecked(entry.locked)
            curve.set_value(entry.curve)
            for key, usual in zip(_NUMBERS[2:], bounds_of(entry, knob), strict=True):
                numbers[key].set_units(units if knob.unit == "mm" else None)
                numbers[key].setPlaceholderText(f"{usual * units.factor(knob.unit):.3g}")
            for key, field in numbers.items():
                field.set_value(getattr(entry, key))
            outcome = "" if found is None else f"{units.text(found.widths[knob], knob.unit, 3)}  {found.states[knob]}"
            for place, text in ((0, units.knob(knob)), (len(_COLUMNS) - 1, outcome)):
                self.table.setItem(row, place, item := QTableWidgetItem(text))
                item.setToolTip(tooltip(text))

    def _set(self, knob: Knob, key: str, value: object) -> None:
        def change(study: Study) -> Study:
            new = cost_entry(study, knob).changed(**{key: value})
            for name in knob.parts:
                others = [own for own in study.part(name).costs if own.id != new.id]
                study = study.with_part(
                    name, costs=sorted(others + [new] * (new != Cost(id=new.id)), key=lambda own: own.id)
                )
            return study

        self.session.edit("Set a cost", change)
