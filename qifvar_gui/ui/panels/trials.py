"""The pages of step 8 that try other tolerances: by hand, and by their cost."""

import math

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSlider

from qifvar_gui.analysis.allocation import USUAL_YIELD
from qifvar_gui.analysis.figures import joint_yield, yield_rows
from qifvar_gui.analysis.findings import Findings
from qifvar_gui.analysis.knobs import Knob
from qifvar_gui.ui.panels.findings import Page
from qifvar_gui.ui.state.analysing import Analysing
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import TextTable, button, form, row, silenced

_NOTCHES = 20  # of the slider, for twice the width


class WhatIfPage(Page):
    title = "What if"

    def __init__(self, session: Session, selection: Selection, running: Running, analysing: Analysing) -> None:
        super().__init__(session, selection, running, analysing)
        self._knobs: list[Knob] = []
        self._knob: Knob | None = None
        self.table = TextTable(selectable=True)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.typed = self.number(self._set)
        self.table.cellClicked.connect(self._on_row)
        self.slider.setRange(-2 * _NOTCHES, 2 * _NOTCHES)
        self.slider.setToolTip("From a quarter of the width to four times")
        self.slider.valueChanged.connect(self._on_slider)
        self.typed.setFixedWidth(80)
        self.reset = button("Reset", lambda: analysing.try_widths({}))
        self.confirm = button("Confirm", analysing.confirm, "Solve these samples again, in place of the surrogate")
        self.apply = button(
            "Apply", lambda: analysing.apply("Change tolerances", analysing.widths), "Put these widths into the study"
        )
        self.lay_out_page(self.table, row(self.slider, self.typed), row(self.reset, self.confirm, self.apply))

    def _on_row(self, place: int) -> None:
        self._knob = knob = self._knobs[place]
        if knob.parts[0] in self.session.scene:
            self.selection.clear(Chosen(knob.parts[0], knob.tolerance.faces, knob.tolerance.id))
        self.refresh()

    def _on_slider(self, notch: int) -> None:
        if self._knob is not None:
            factor = self.session.units.factor(self._knob.unit)
            self._set(
                float(f"{self._knob.width * factor * 2 ** (notch / _NOTCHES):.3g}") / factor
                if notch
                else self._knob.width
            )

    def _set(self, width: float) -> None:
        if not 0 < width < math.inf:
            self.session.refuse("A tolerance must be wider than zero. To leave it out, switch it off in step 3.")
        elif self._knob is not None:
            self.analysing.try_widths(self.analysing.widths | {self._knob: width})

    def show_findings(self, findings: Findings, column: int) -> str:
        analysing, what_if, units = self.analysing, self.analysing.what_if, self.session.units
        assert what_if is not None
        shares = {(own["part"], own["tolerance"]): own["share"] for own in findings.contributors(column, "regression")}
        self._knobs = sorted(
            what_if.knobs, key=lambda own: -sum(shares.get((p, own.tolerance.id), 0) for p in own.parts)
        )
        if not self._knobs:
            return "No tolerance is simulated, so there is none to change."
        self._knob = knob = self._knob if self._knob in self._knobs else self._knobs[0]
        widths = {own: analysing.widths.get(own, own.width) for own in self._knobs}
        rows = [
            ["→ " * (own in analysing.widths) + units.text(width, own.unit, 4), units.knob(own)]
            for own, width in widths.items()
        ]
        self.table.set_rows(rows, ["Width", "Tolerance, the largest cause first"])
        self.table.mark(self._knobs.index(knob))
        self.typed.set_units(units if knob.unit == "mm" else None)
        self.typed.set_value(widths[knob])
        if not self.slider.isSliderDown():
            with silenced(self.slider):
                self.slider.setValue(round(_NOTCHES * math.log2(widths[knob] / knob.width)))
        self.reset.setEnabled(bool(analysing.widths))
        self.apply.setEnabled(bool(analysing.widths) and not self.running.outdated)
        self.confirm.setVisible(bool(what_if.surrogates))
        self.confirm.setEnabled(
            bool(analysing.widths)
            and analysing.may_act
            and not analysing.is_confirmed
            and findings.experiment.can_solve
        )
        notes = ["Drag the slider, and the histograms follow."] if analysing.trial is None else []
        if (
            analysing.trial is not None
            and (after := joint_yield(analysing.trial))
            and (before := joint_yield(what_if.baseline))
        ):
            notes.append(f"Joint yield {yield_rows(after)[0][1]}, from {yield_rows(before)[0][1]}.")
        return " ".join(
            notes
            + (["These samples were solved."] if analysing.is_confirmed else what_if.notes(analysing.widths, column))
        )


class AllocationPage(Page):
    title = "Allocate"

    def __init__(self, session: Session, selection: Selection, running: Running, analysing: Analysing) -> None:
        super().__init__(session, selection, running, analysing)
        self.required = self.number(self._require)
        self.start = button("Find the cheapest", analysing.allocate, "And confirm them by an independent run")
        self.apply = button("Apply", self._apply, "Put these widths into the study")
        self.table = TextTable()
        self.lay_out_page(form(("Required yield, %", self.required)), row(self.start, self.apply), self.table)

    def _require(self, per_cent: float) -> None:
        if not 50 <= per_cent < 100:
            self.session.refuse("The required yield is in per cent, from 50 to below 100. Type one such as 99.73.")
        else:
            self.session.edit(
                "Set the required yield", lambda study: study.changed(required_yield=round(per_cent / 100, 12))
            )

    def _apply(self) -> None:
        if self.analysing.allocation is not None:
            self.analysing.apply("Allocate tolerances", self.analysing.allocation.widths)

    def show_findings(self, findings: Findings, column: int) -> str:
        found, units = self.analysing.allocation, self.session.units
        self.required.set_value(100 * (self.session.study.required_yield or USUAL_YIELD))
        self.start.setEnabled(self.analysing.may_act)
        self.apply.setEnabled(found is not None and found.verdict != "missed" and self.analysing.may_act)
        changed = {} if found is None else {own: width for own, width in found.widths.items() if width != own.width}
        rows = [
            [units.text(own.width, own.unit, 3), units.text(new, own.unit, 3), units.knob(own)]
            for own, new in changed.items()
        ]
        self.table.set_rows(rows, ["From", "To", "Tolerance"])
        if found is None:
            return "The yield is that of all limits together. Set costs, bounds and locks in the Costs table."
        return " ".join([found.summary, *found.notes])
