"""Two runs side by side, or a run and its what-if."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from qifvar_gui.analysis.comparison import compared, side_by_side_rows
from qifvar_gui.study.store import open_results
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.state.analysing import Analysing
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import TextTable, button


class Comparison(QWidget):
    def __init__(self, session: Session, running: Running, analysing: Analysing) -> None:
        super().__init__()
        self._session, self._running, self._analysing = session, running, analysing
        self.table = TextTable(
            hint="Keep this run as the reference, edit the study and run it again. Or choose a stored run."
        )
        self.keep = button("Keep this run", lambda: analysing.compare_with(running.results), "As the reference")
        self.stored = button("Stored run…", self._open, "A results folder, as the reference")
        self.forget = button("No reference", lambda: analysing.compare_with(None))
        buttons, layout = QVBoxLayout(), QHBoxLayout(self)
        for own in (self.keep, self.stored, self.forget):
            buttons.addWidget(own)
        buttons.addStretch()
        layout.setContentsMargins(4, 4, 0, 0)
        layout.addLayout(buttons)
        layout.addWidget(self.table, 1)
        for signal in (analysing.tried, running.state_changed, session.study_changed):
            signal.connect(self._update)

    def _open(self) -> None:
        if folder := dialogs.choose_folder(self, "The results to compare with", self._session.folder):
            self._session.lane.start(lambda job: job.deliver(open_results(folder)), self._analysing.compare_with)

    def showEvent(self, event: QShowEvent) -> None:
        self._update()

    def _update(self) -> None:
        if not self.isVisible():
            return
        first, second, titles = self._analysing.pair
        self.keep.setEnabled(self._analysing.is_possible)
        self.forget.setEnabled(self._analysing.reference is not None)
        if first is None or second is None or self._running.active:
            self.table.set_rows([])
            return
        report = compared(*map(self._session.units.results, (first, second)))
        header, *rows = side_by_side_rows(report, titles)
        for cells in (own for own in rows if own[0] in self._analysing.doubtful):
            cells[-1] = "from a poor surrogate: confirm it"
        self.table.set_rows(rows + [["Note", "", "", "", "", text] for text in report["warnings"]], header)
