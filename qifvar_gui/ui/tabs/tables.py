"""The tabs under the view."""

from PySide6.QtWidgets import QTabWidget, QWidget

from qifvar_gui.study.structure import Topic
from qifvar_gui.ui.state.analysing import Analysing
from qifvar_gui.ui.state.guidance import Guidance
from qifvar_gui.ui.state.previewing import Previewing
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.selection import Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.state.staging import Staging
from qifvar_gui.ui.tabs.checks import Checks
from qifvar_gui.ui.tabs.comparison import Comparison
from qifvar_gui.ui.tabs.contributors import Contributors
from qifvar_gui.ui.tabs.costs import Costs
from qifvar_gui.ui.tabs.deck_table import DeckTable
from qifvar_gui.ui.tabs.drawing_check import DrawingCheck
from qifvar_gui.ui.tabs.face_table import FaceTable
from qifvar_gui.ui.tabs.histograms import Convergence, Histograms
from qifvar_gui.ui.tabs.measured import MeasuredData
from qifvar_gui.ui.tabs.problems import Problems
from qifvar_gui.ui.tabs.samples import Samples
from qifvar_gui.ui.tabs.solver_log import SolverLog
from qifvar_gui.ui.tabs.tolerance_table import ToleranceTable
from qifvar_gui.ui.widgets import WARNING, plain_label


class Tables(QTabWidget):
    def __init__(
        self, session: Session, selection: Selection, running: Running, analysing: Analysing, staging: Staging,
        previewing: Previewing, guidance: Guidance,
    ) -> None:  # fmt: skip
        super().__init__(documentMode=True)
        self._session, self._running, self._guidance = session, running, guidance
        self.problems, self.measured = Problems(guidance), MeasuredData(session, selection)
        self.face_table, self.deck_table = FaceTable(session, selection), DeckTable(session, selection)
        self.tolerance_table = ToleranceTable(session, selection, previewing)
        self.drawing_check = DrawingCheck(session, selection)
        self.histograms = Histograms(session, running, analysing)
        self.convergence = Convergence(session, running, analysing)
        self.contributors = Contributors(session, running, analysing, staging)
        self.comparison, self.costs = Comparison(session, running, analysing), Costs(session, selection, analysing)
        self.samples, self.checks, self.log = Samples(session, running), Checks(session, running), SolverLog(running)
        for title, tab in {
            "Problems": self.problems, "Measured": self.measured,
            "Mapping": self.face_table, "Deck": self.deck_table,
            "Tolerances": self.tolerance_table, "Drawing": self.drawing_check,
            "Histograms": self.histograms, "Convergence": self.convergence,
            "Contributors": self.contributors, "Compare": self.comparison, "Costs": self.costs,
            "Samples": self.samples, "Check": self.checks, "Log": self.log,
        }.items():  # fmt: skip
            self.addTab(tab, title)
        self.outdated = plain_label("Outdated results")
        self.outdated.setWordWrap(False)
        self.outdated.setStyleSheet(WARNING)
        self.setCornerWidget(self.outdated)
        session.deck_imported.connect(lambda: self.setCurrentWidget(self.deck_table))

    def go_to(self, step: Topic) -> None:
        """To the tab that belongs to a step; a run keeps its own."""
        self.refresh(step)
        if not self._running.active:
            has_plots = self._running.results is not None and step in ("measures", "run", "results")
            own: dict[Topic, QWidget] = {"mesh": self.face_table, "tolerances": self.tolerance_table}
            self.setCurrentWidget(own.get(step, self.histograms if has_plots else self.problems))

    def refresh(self, step: Topic) -> None:
        """Only those that have something to show are there, so that all fit on a small screen."""
        study, results = self._session.study, self._running.results
        of_results = self.convergence, self.contributors, self.comparison, self.costs, self.samples
        wanted: dict[QWidget, bool] = dict.fromkeys(of_results, results is not None)
        wanted[self.face_table] = results is None or step == "mesh"
        wanted[self.drawing_check] = step == "tolerances"
        wanted[self.measured] = step == "parts" or (step == "tolerances" and any(own.measured for own in study.parts))
        wanted[self.deck_table] = study.deck is not None
        wanted[self.checks] = results is not None and bool(results.stress_maps)
        has_log = self.checks.lane.busy or not self.log.document().isEmpty()
        wanted[self.log] = has_log or study.solver in ("calculix", "mapdl")
        for tab, is_wanted in wanted.items():
            if self.isTabVisible(place := self.indexOf(tab)) != is_wanted:
                self.setTabVisible(place, is_wanted)
        self.setTabText(self.indexOf(self.problems), f"Problems ({len(self._guidance.problems)})")
        self.outdated.setVisible(self._running.outdated)
