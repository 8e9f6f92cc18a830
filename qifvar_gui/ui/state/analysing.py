"""The analysis of the finished run: its findings, the widths that are being tried, and the run to compare with."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QObject, Signal

from qifvar_gui.analysis.allocation import Allocation, allocate
from qifvar_gui.analysis.experiment import Experiment
from qifvar_gui.analysis.findings import Findings
from qifvar_gui.analysis.knobs import Widths, with_widths
from qifvar_gui.analysis.what_if import POOR, WhatIf, really_run
from qifvar_gui.errors import Progress
from qifvar_gui.study.results import Results
from qifvar_gui.study.runner import Run
from qifvar_gui.ui.state.jobs import Job, Lane
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.session import Session


class Analysing(QObject):
    changed = Signal()
    tried = Signal()  # other results are to be drawn

    def __init__(self, session: Session, running: Running) -> None:
        super().__init__(session)
        self._session, self._running, self.lane = session, running, Lane(self)
        self.findings: Findings | None = None
        self.what_if: WhatIf | None = None
        self.widths: Widths = {}
        self.trial: Results | None = None  # with those widths
        self.is_confirmed = False  # the trial was really solved
        self.allocation: Allocation | None = None
        self.reference: Results | None = None
        self.column, self.method = 0, "regression"
        self.source: int | None = None
        self._of: tuple[Results | None, int] = None, 0
        self._is_asked = self._is_due = False
        self.lane.failed.connect(session.failed)
        self.lane.changed.connect(self._on_lane)
        for signal in (running.results_changed, running.state_changed):
            signal.connect(self._on_results)
        session.opened.connect(lambda: self.compare_with(None))

    @property
    def is_possible(self) -> bool:
        results = self._running.results
        return results is not None and not self._running.active and results.samples > len(results.failures)

    @property
    def may_act(self) -> bool:
        return self.findings is not None and not self.lane.busy and not self._running.outdated

    def _on_results(self) -> None:
        results, study = self._running.results, self._running.study
        if self._of != (now := (results, -1 if results is None or self._running.active else results.samples)):
            self._of, self._is_asked, self._is_due = now, False, False
            self.lane.cancel()
            self.findings = self.what_if = self.trial = self.allocation = self.source = None
            self.widths, self.column = {}, self.column if results and self.column < len(results.columns) else 0
            self.tried.emit()
            self.changed.emit()
        elif self.findings is not None and results is not None and study is not None:  # its limits may be new
            self.findings.experiment.run = replace(self.findings.experiment.run, study=study)
            if self.trial is not None:
                self.trial.columns = results.columns
            if self.allocation is not None and self.allocation.confirmation.columns != results.columns:
                self.allocation = None
            self.changed.emit()

    def _on_lane(self) -> None:
        if self._is_due and not self.lane.busy:
            self._try()
        self.changed.emit()

    def choose(self, **choices: Any) -> None:
        """The column, the method or the source."""
        for name, value in choices.items():
            setattr(self, name, value)
        self.changed.emit()

    def prepare(self, again: bool = False) -> None:
        """Once for each run, when something of it is first looked at; `again` after that was stopped."""
        if not self.is_possible or self.findings is not None or self.lane.busy or (self._is_asked and not again):
            return
        self._is_asked = True
        run = self._running.run
        study = self._running.study
        results = self._running.results
        loader = self._session.loader
        assert study is not None and results is not None

        def work(job: Job) -> None:
            experiment = Experiment(run or Run.prepare(study, loader, job.progress, solve=False), results)
            job.deliver((Findings.of(experiment, job.progress), WhatIf(experiment, job.progress)))

        def receive(found: tuple[Findings, WhatIf]) -> None:
            self.findings, self.what_if = found

        self.lane.start(work, receive)

    def extend(
        self, work: Callable[[Findings, Progress], Findings], then: Callable[[Findings, Job], None] | None = None
    ) -> None:
        self.prepare(again=True)

        def extended(job: Job) -> None:
            if self.findings is not None:
                job.deliver(findings := work(self.findings, job.progress))
                if then is not None:
                    then(findings, job)

        self.lane.start(extended, lambda findings: self.choose(findings=findings))

    def search(self) -> None:
        column = self.column
        self.extend(lambda findings, progress: findings.with_worst_cases(progress, [column]))

    def find_sobol(self, rows: int | None) -> None:
        """All measures that take the same evaluations get theirs too."""
        assert self.findings is not None
        is_solved = self.findings.experiment.is_solved
        columns = [n for n, own in enumerate(is_solved) if own == is_solved[self.column]]
        self.extend(lambda findings, progress: findings.with_sobol(progress, columns, rows))

    def try_widths(self, widths: Widths) -> None:
        """While a slider is dragged, each trial ends before the newest widths get theirs."""
        self.widths = {knob: width for knob, width in widths.items() if width != knob.width}
        self._is_due = True
        self.lane.cancel("confirm")
        self._on_lane()

    def _try(self) -> None:
        self._is_due, what_if, widths = False, self.what_if, self.widths
        if what_if is None or not widths:
            self._show(None, False)
        else:
            self.lane.start(lambda job: job.deliver(what_if.results(widths)), lambda own: self._show(own, False))

    def _show(self, trial: Results | None, is_confirmed: bool) -> None:
        self.trial, self.is_confirmed = trial, is_confirmed
        self.tried.emit()

    def confirm(self) -> None:
        what_if, widths = self.what_if, self.widths
        if what_if is not None:
            self.lane.start(
                lambda job: job.deliver(really_run(what_if.experiment, widths, what_if.count, None, job.progress)),
                lambda own: self._show(own, True),
                "confirm",
            )

    def allocate(self) -> None:
        what_if, study = self.what_if, self._session.study
        if what_if is not None:
            self.allocation = None
            self.lane.start(
                lambda job: job.deliver(allocate(what_if, study, job.progress)), lambda own: self.choose(allocation=own)
            )

    def apply(self, title: str, widths: Widths) -> None:
        """As one edit. The next run is then shown beside this one."""
        self.compare_with(self._running.results)
        self.try_widths({})
        self._session.edit(title, lambda study: with_widths(study, widths))

    def compare_with(self, results: Results | None) -> None:
        self.reference = None if results is None else results.first(results.samples)
        self.tried.emit()
        self.changed.emit()

    @property
    def doubtful(self) -> set[str]:
        """The measures whose trial values are not to be trusted."""
        if self.trial is None or self.what_if is None or self.is_confirmed:
            return set()
        return {
            self.trial.columns[place].name for place, own in self.what_if.surrogates.items() if own.unexplained > POOR
        }

    @property
    def pair(self) -> tuple[Results | None, Results | None, tuple[str, str]]:
        """The results to compare with, those to show, and their titles."""
        if self.trial is not None and self.what_if is not None:
            title = "What if, solved" if self.is_confirmed else "What if"
            return self.what_if.baseline, self.trial, ("As run", title)
        return self.reference, self._running.results, ("Reference", "This run")
