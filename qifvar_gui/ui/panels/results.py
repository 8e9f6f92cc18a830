"""Step 8: the figures of each measure, and its extreme samples."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtGui import QAction

from qifvar_gui.analysis.figures import figure_rows
from qifvar_gui.errors import counted
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.running import Running
from qifvar_gui.ui.selection import Selection
from qifvar_gui.ui.session import Session
from qifvar_gui.ui.widgets import WARNING, TextTable, button, column, form, plain_label, row


class ResultsPanel(Panel):
    title = "Results"
    purpose = "How each measure varies. Read the Problems before you rely on a number."
    colouring = "Part"
    shows_assembly = True
    page = "window.md#results"
    sample_picked = Signal(int)

    def __init__(self, session: Session, selection: Selection, running: Running, export: QAction) -> None:
        super().__init__(session, selection)
        self._running = running
        self.state, self.table = plain_label(), TextTable()
        self.measure = self.choice({"": 0}, lambda _: self.refresh())
        self.lowest = button("Show lowest", lambda: self._show(np.nanargmin), "The sample with the lowest value, in 3D")
        self.highest = button("Show highest", lambda: self._show(np.nanargmax), "The one with the highest value")
        self.more = button("Run more", running.run_more, "Add samples to these: the rest, or else as many again")
        self.export = button("Export…", export.trigger, "All samples, as a results folder")
        self._figures = column(
            form(("Measure", self.measure)), self.table, row(self.lowest, self.highest), row(self.more, self.export)
        )
        for signal in (running.results_changed, running.state_changed):
            signal.connect(self.refresh_if_shown)
        self.lay_out(self.state, self._figures)

    def refresh(self) -> None:
        running, results = self._running, self._running.results
        self._figures.setVisible(results is not None)
        self.state.setStyleSheet(WARNING if running.outdated else "")
        if results is None:
            self.state.setText("No results yet. Press Run, and each measure's figures appear here.")
            return
        outdated = "Outdated: the study has changed since. " * running.outdated
        self.state.setText(f"{outdated}{counted(results.samples, 'sample')}, {len(results.failures):,} failed.")
        self.measure.set_options({own.name: place for place, own in enumerate(results.columns)})
        own, values = self.session.units.measure(
            results.columns[self.measure.value], results.table[:, self.measure.value]
        )
        if not running.active or len(values) < 200_000:
            self.table.set_rows(figure_rows(own, values))
        for extreme in (self.lowest, self.highest):
            extreme.setEnabled(not np.isnan(values).all() and not running.outdated)
        self.more.setEnabled(running.can_go_on)
        self.export.setEnabled(not running.active)

    def _show(self, extreme: Callable[[Floats], np.intp]) -> None:
        if (results := self._running.results) is not None:
            self.sample_picked.emit(int(extreme(results.table[:, self.measure.value])))
