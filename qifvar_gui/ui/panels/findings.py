"""The pages of step 8 that tell of the run as it is."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from qifvar_gui.analysis.capability import FEWEST
from qifvar_gui.analysis.figures import figure_rows, figures, joint_yield, method_note, yield_rows
from qifvar_gui.analysis.findings import INNER_BOUND, METHODS, NONLINEAR, Findings
from qifvar_gui.analysis.sobol import usual_rows
from qifvar_gui.analysis.tables import worst_case_rows
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.ui.dialogs import tooltip
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.state.analysing import Analysing
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.selection import Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.state.staging import Staging
from qifvar_gui.ui.widgets import TextTable, button, column, plain_label, row

_LIVE = 200_000  # samples, up to which the figures follow a run


class Page(Panel):
    """It shows its content once the run has been analysed, and until then says what it waits for."""

    def __init__(self, session: Session, selection: Selection, running: Running, analysing: Analysing) -> None:
        super().__init__(session, selection)
        self.running, self.analysing, self.note = running, analysing, plain_label()
        self.note.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.resume = button("Analyse the run", lambda: analysing.prepare(again=True))
        for signal in (analysing.changed, analysing.tried):
            signal.connect(self.refresh_if_shown)

    def lay_out_page(self, *widgets: QWidget) -> None:
        self._content = column(*widgets)
        self.lay_out(self._content, self.resume, self.note, stretch=self._content)

    def refresh(self) -> None:
        analysing = self.analysing
        if self.isVisible():
            analysing.prepare()
        self._content.setVisible(analysing.findings is not None)
        self.resume.setVisible(analysing.findings is None and analysing.is_possible and not analysing.lane.busy)
        if analysing.findings is not None:
            self.note.setText(self.show_findings(analysing.findings, analysing.column))
        else:
            self.note.setText("Analysing the run…" if analysing.lane.busy else "This needs a run that has ended.")

    def show_findings(self, findings: Findings, column: int) -> str:
        """Returns a note."""
        raise NotImplementedError


def _cost(findings: Findings, column: int, count: str) -> str:
    experiment = findings.experiment
    if column not in findings.reachable():
        return "This measure cannot be evaluated again here."
    each = experiment.results.sample_seconds / experiment.results.samples
    return f"It takes {count} solves, of {each:.2g} s each." if experiment.is_solved[column] else ""


class FiguresPage(Panel):
    title = "Figures"
    sample_picked = Signal(int)

    def __init__(self, session: Session, selection: Selection, running: Running, analysing: Analysing) -> None:
        super().__init__(session, selection)
        self._running, self._analysing = running, analysing
        self._shown: object = None
        self.table, self.method = TextTable(), plain_label()
        self.lowest = button("Show lowest", lambda: self._show(np.nanargmin), "The sample with the lowest value, in 3D")
        self.highest = button("Show highest", lambda: self._show(np.nanargmax), "The one with the highest value")
        for signal in (running.results_changed, analysing.changed):
            signal.connect(self.refresh_if_shown)
        self.lay_out(self.table, self.method, row(self.lowest, self.highest), stretch=self.table)

    def refresh(self) -> None:
        running, results, place = self._running, self._running.results, self._analysing.column
        if results is None or (running.active and results.samples > _LIVE):
            return
        if self._shown == (
            now := (results, results.samples, results.columns, place, self.session.units, running.outdated)
        ):
            return
        self._shown = now
        own, values = self.session.units.measure(results.columns[place], results.table[:, place])
        found, joint = figures(own, values), joint_yield(results)
        rows = figure_rows(found, own.unit) + ([] if joint is None else yield_rows(joint, "Joint yield")[:1])
        # What decides comes first, and the percentiles last.
        rows.sort(key=lambda row: row[0].endswith("%") or row[0].startswith("Spread"))
        self.table.set_rows(rows, ["", "Value", "95 % interval"])
        self.method.setText(method_note(found))
        for extreme in (self.lowest, self.highest):
            extreme.setEnabled(bool(found["count"]) and not running.outdated)

    def _show(self, extreme: Callable[[Floats], np.intp]) -> None:
        if (results := self._running.results) is not None:
            self.sample_picked.emit(int(extreme(results.table[:, self._analysing.column])))


class CausesPage(Page):
    title = "Causes"

    def __init__(
        self, session: Session, selection: Selection, running: Running, analysing: Analysing, staging: Staging
    ) -> None:
        super().__init__(session, selection, running, analysing)
        self.method = self.choice(
            {title: name for name, title in METHODS.items()}, lambda own: analysing.choose(method=own)
        )
        self.rows = self.choice(
            {"Usual rows": None} | {f"{2**n:,} rows": 2**n for n in range(6, 17, 2)}, lambda _: self.refresh()
        )
        self.compute = button(
            "Compute",
            lambda: analysing.find_sobol(self.rows.value) if analysing.method == "sobol" else analysing.search(),
        )
        self.table, self.coloured = TextTable(selectable=True), QCheckBox("Colour the model by contribution")
        self.table.setToolTip(tooltip("Click a contributor to see its faces move"))
        self.table.cellClicked.connect(lambda row, _: staging.show_source(self._places[row]))
        self._places: list[int] = []
        self._computing = row(self.rows, self.compute)
        self.lay_out_page(self.method, self._computing, self.table, self.coloured)

    def show_findings(self, findings: Findings, column: int) -> str:
        method, sources = self.analysing.method, findings.experiment.sources
        rows = [
            own
            for own in findings.contributors(column, method)
            if own.get("total", {"value": own["share"]})["value"] >= 0.0005
        ]
        names = [own.name for own in sources]
        self._places = [names.index(own["name"]) for own in rows]
        titles = [self.session.units.source(sources[place]) for place in self._places]
        self.table.set_rows([[f"{100 * own['share']:.1f} %", title] for own, title in zip(rows, titles, strict=True)])
        self.table.mark(self._places.index(self.analysing.source) if self.analysing.source in self._places else None)
        self.table.setEnabled(not self.running.outdated)
        self.method.set_value(method)
        shares = findings.shares(column, method)
        self._computing.setVisible(method == "sobol" or (shares is None and method != "regression"))
        self.rows.setVisible(method == "sobol")
        self.compute.setEnabled(self.analysing.may_act and column in findings.reachable())
        if method == "regression":
            if shares is None:
                return f"This measure does not vary, or has under {FEWEST} values."
            left = findings.regressions[column].unexplained
            return f"Unexplained: {left:.0%}." + " Try more samples, or Sobol indices." * (left > NONLINEAR)
        if method == "high_low_median":
            cost = _cost(findings, column, "some hundred")
            return f"Each source alone, from limit to limit, whatever its distribution. {cost}"
        count = self.rows.value or usual_rows(findings.experiment, bool(findings.experiment.is_solved[column]))
        cost = _cost(findings, column, f"{count * (len(sources) + 2):,}")
        return f"They hold for any model; the rest is interaction. {cost}"


class WorstPage(Page):
    title = "Worst"

    def __init__(
        self, session: Session, selection: Selection, running: Running, analysing: Analysing, staging: Staging
    ) -> None:
        super().__init__(session, selection, running, analysing)
        self.search, self.table = button("Search for the worst case", analysing.search), TextTable()
        self.lowest = button("Show lowest", lambda: staging.show_extreme(0), "That product, in 3D")
        self.highest = button("Show highest", lambda: staging.show_extreme(1), "That product, in 3D")
        self.lay_out_page(self.search, self.table, row(self.lowest, self.highest))

    def show_findings(self, findings: Findings, column: int) -> str:
        units, unit = self.session.units, findings.experiment.columns[column].unit
        self.table.set_rows(
            worst_case_rows(findings.of_column(column), units.name(unit), units.factor(unit)), ["", "Lowest", "Highest"]
        )
        self.search.setEnabled(
            self.analysing.may_act and column in findings.reachable() and column not in findings.extremes
        )
        for own in (self.lowest, self.highest):
            own.setEnabled(column in findings.extremes and not self.running.outdated)
        if column not in findings.extremes:
            return f"The search moves all features within their zones. {_cost(findings, column, 'some hundred')}"
        return f"{INNER_BOUND} Linear adds up each tolerance's own effect; RSS adds their squares."
