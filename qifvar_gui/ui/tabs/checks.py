"""The check with CalculiX: which samples, and the table of its differences."""

import re

from PySide6.QtWidgets import QLineEdit, QTableWidget, QTableWidgetItem, QVBoxLayout, QWidget

from qifvar_gui.analysis.tables import comparison_rows
from qifvar_gui.errors import InputError
from qifvar_gui.study.checking import chosen_samples, compared
from qifvar_gui.study.results import Results
from qifvar_gui.study.solving import calculix_notes
from qifvar_gui.ui.state.jobs import Job, Lane
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import button, plain_label, row

_WORST = 3


class Checks(QWidget):
    def __init__(self, session: Session, running: Running) -> None:
        super().__init__()
        self._session, self._running, self.lane = session, running, Lane(self)
        self._results: Results | None = None  # that the checks belong to
        self.checks: list[dict] = []
        self.samples, self.state, self.table = QLineEdit(), plain_label(), QTableWidget(0, 5)
        self.samples.setPlaceholderText("the worst three, or numbers")
        self.samples.setFixedWidth(190)
        self.start = button("Check with CalculiX", self._start, "Solve samples of the run again, and compare")
        self.start.setFixedWidth(self.start.sizeHint().width())
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.horizontalHeader().setDefaultSectionSize(150)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.verticalHeader().setDefaultSectionSize(22)
        self.table.verticalHeader().hide()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 0)
        layout.addWidget(row(self.start, self.samples, self.state))
        layout.addWidget(self.table, 1)
        self.lane.failed.connect(session.failed)
        for signal in (self.lane.changed, running.state_changed, running.results_changed):
            signal.connect(self._update)
        self._update()

    def _update(self) -> None:
        running, run = self._running, self._running.run
        if running.results is not self._results:
            self._results, self.checks = running.results, []
            self.lane.cancel()
        can_check = run is not None and run.solving is not None and run.study.solver == "builtin"
        self.start.setEnabled(can_check and not running.active and not self.lane.busy)
        text = "Run the study with the built-in solver first."
        if run is not None and can_check:
            text = " ".join(calculix_notes(run.study)) or "A sample with contact takes CalculiX minutes."
        self.state.setText("CalculiX is solving. Stop ends it." if self.lane.busy else text)
        header, *rows = comparison_rows(self.checks)
        self.table.setHorizontalHeaderLabels(header)
        self.table.setRowCount(len(rows))
        for place, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                self.table.setItem(place, column, QTableWidgetItem(cell))

    def _start(self) -> None:
        run, results, words = self._running.run, self._running.results, re.findall(r"[^\s,;]+", self.samples.text())
        assert run is not None and results is not None
        try:
            for word in (own for own in words if not (own.isdecimal() and len(own) < 12)):
                raise InputError(f"'{word}' is no sample number. Type some such as 4, 17, or leave the field empty.")
            numbers = chosen_samples(run.study, results, [int(own) for own in words], _WORST)
        except InputError as error:
            self._session.refuse(str(error))
            return

        def work(job: Job) -> None:
            for check in compared(run, numbers, job.progress, self._running.log):
                job.deliver(check)

        def receive(check: dict) -> None:
            self.checks = [*(own for own in self.checks if own["sample"] != check["sample"]), check]
            self._update()

        self.lane.start(work, receive)
