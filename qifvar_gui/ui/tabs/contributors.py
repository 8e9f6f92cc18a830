"""The Pareto chart of the current measure, and the scatter plot of one contributor."""

from functools import partial

from PySide6.QtGui import QShowEvent

from qifvar_gui.report.causes import BARS, draw_causes
from qifvar_gui.ui.state.analysing import Analysing
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.state.staging import Staging
from qifvar_gui.ui.tabs.plot_view import PlotView


class Contributors(PlotView):
    def __init__(self, session: Session, running: Running, analysing: Analysing, staging: Staging) -> None:
        super().__init__(session, "")
        self._running, self._analysing, self._staging = running, analysing, staging
        self._shown: object = None
        self.setToolTip("Click a bar to see that tolerance move its faces")
        self.clicked.connect(self._on_click)
        for signal in (analysing.changed, session.units_changed):
            signal.connect(self._update)

    def showEvent(self, event: QShowEvent) -> None:
        self._update()

    def _update(self) -> None:
        own, units = self._analysing, self._session.units
        if self.isVisible():
            own.prepare()
        self.outdated = self._running.outdated
        if own.findings is None or own.findings.shares(own.column, own.method) is None:
            self.hint = (
                "Working…" if own.lane.busy else "Once a run has ended, step 8 shows here what causes its scatter."
            )
            self._shown = None
            self.plot(None)
        elif self._shown != (now := (own.findings, own.column, own.method, own.source, units)):
            self._shown = now
            self.plot(
                partial(
                    draw_causes, findings=own.findings, column=own.column, method=own.method, source=own.source,
                    factor=units.factor(), unit=units.length, title_of=units.source,
                )
            )  # fmt: skip
        self.update()

    def _on_click(self, place: int, _: float, bar: float) -> None:
        own = self._analysing
        rows = (
            []
            if own.findings is None or place or self.outdated
            else own.findings.contributors(own.column, own.method)[:BARS]
        )
        if own.findings is not None and 0 <= round(bar) < len(rows) and rows[round(bar)]["share"]:
            self._staging.show_source([s.name for s in own.findings.experiment.sources].index(rows[round(bar)]["name"]))
