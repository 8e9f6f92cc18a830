"""Step 8: one measure's figures, causes and worst case, and what other tolerances would give."""

from PySide6.QtWidgets import QMenu, QPushButton, QTabWidget

from qifvar_gui.errors import counted
from qifvar_gui.ui.panels.findings import CausesPage, FiguresPage, WorstPage
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.panels.trials import AllocationPage, WhatIfPage
from qifvar_gui.ui.state.analysing import Analysing
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.selection import Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.state.staging import Staging
from qifvar_gui.ui.widgets import WARNING, button, column, form, plain_label, row


class ResultsPanel(Panel):
    title = "Results"
    purpose = "Read the Problems before you rely on a number."
    colouring = "Part"
    shows_assembly = True
    page = "analysis.md"

    def __init__(
        self,
        session: Session,
        selection: Selection,
        running: Running,
        analysing: Analysing,
        staging: Staging,
        exports: QMenu,
    ) -> None:
        super().__init__(session, selection)
        self._running, self._analysing = running, analysing
        self.state, self.pages = plain_label(), QTabWidget(documentMode=True, usesScrollButtons=False)
        self.measure = self.choice({"": 0}, lambda own: analysing.choose(column=own, source=None))
        shared = session, selection, running, analysing
        self.figures = FiguresPage(*shared)
        self.causes = CausesPage(*shared, staging)
        self.worst = WorstPage(*shared, staging)
        self.what_if, self.allocation = WhatIfPage(*shared), AllocationPage(*shared)
        for own in (self.figures, self.causes, self.worst, self.what_if, self.allocation):
            self.pages.addTab(own, own.title)
        self.pages.tabBar().setExpanding(True)
        self.pages.setStyleSheet(
            "QTabBar::tab { padding: 5px 6px; border: none; border-bottom: 2px solid palette(mid) }"
            "QTabBar::tab:selected { border-bottom: 3px solid palette(highlight) }"
        )
        self.more = button("Run more", running.run_more, "Add samples to these: the rest, or else as many again")
        self.export = QPushButton("Report and export")
        self.export.setMenu(exports)
        self._all = column(form(("Measure", self.measure)), self.pages, row(self.more, self.export))
        for signal in (running.results_changed, running.state_changed, analysing.changed):
            signal.connect(self.refresh_if_shown)
        self.lay_out(self.state, self._all, stretch=self._all)

    def reveal(self, name: str) -> None:
        results = self._running.results
        if results is not None and name in results.values:
            self._analysing.choose(column=list(results.values).index(name), source=None)

    def refresh(self) -> None:
        running, results = self._running, self._running.results
        self._all.setVisible(results is not None)
        self.state.setStyleSheet(WARNING if running.outdated else "")
        if results is None:
            waiting = "Setting up the run…" if running.active else "No results yet. Press Run, and they appear here."
            self.state.setText(waiting)
            return
        outdated = "Outdated: the study has changed since. " * running.outdated
        self.state.setText(f"{outdated}{counted(results.samples, 'sample')}, {len(results.failures):,} failed.")
        self.measure.set_options({own.name: place for place, own in enumerate(results.columns)})
        self.measure.set_value(self._analysing.column)
        self.more.setEnabled(running.can_go_on)
        self.export.setEnabled(self._analysing.is_possible)
