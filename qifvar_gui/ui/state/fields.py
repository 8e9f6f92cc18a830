"""Solved fields to look at: one sample's displacements and stresses, or the stress over all samples."""

from contextlib import closing
from dataclasses import dataclass, field

from PySide6.QtCore import QObject, QTimer, Signal

from qifvar_gui.errors import counted
from qifvar_gui.fem.threads import one_blas_thread
from qifvar_gui.geometry.arrays import Floats, length
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.solvers.model import Solution
from qifvar_gui.study.results import Batch
from qifvar_gui.study.runner import Run
from qifvar_gui.ui.state.jobs import Job, Lane
from qifvar_gui.ui.state.previewing import Previewing
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.session import Session

OF_A_SAMPLE, OF_ALL = ("Stress", "Displacement"), ("Mean stress", "Scatter of stress")


@dataclass(frozen=True, eq=False)
class Shown:
    """By the part, for each node of its mesh."""

    caption: str
    unit: str = ""
    values: dict[str, Floats] = field(default_factory=dict)
    displacements: dict[str, Floats] = field(default_factory=dict)
    measures: dict[str, float] = field(default_factory=dict)


def solved_fields(run: Run, batch: Batch, solutions: dict[int, Solution]) -> dict[str, Shown]:
    """Of a batch of one, by the mode."""
    fields = solutions[0].fields
    moves = {name: own.displacements for name, own in fields.items()}
    values = dict(zip(run.column_names, batch.table[0].tolist(), strict=True))
    stresses = {name: own.nodal_stresses for name, own in fields.items()}
    return {
        "Stress": Shown("Von Mises stress under load.", "MPa", stresses, moves, values),
        "Displacement": Shown(
            "Displacement under load.", "mm", {n: length(own) for n, own in moves.items()}, moves, values
        ),
    }


class Fields(QObject):
    """A run keeps no fields, so a sample is solved again when it is looked at."""

    changed = Signal()

    def __init__(self, session: Session, running: Running, previewing: Previewing) -> None:
        super().__init__(session)
        self._running, self._previewing, self.lane = running, previewing, Lane(self)
        self._mode = ""
        self._asked: object = None
        self._sample: dict[str, Shown] = {}
        self._pinned: dict[str, Shown] = {}
        self.lane.failed.connect(session.failed)
        # Drawing takes longer than a batch.
        self._timer = QTimer(self, singleShot=True, interval=1500)
        self._timer.timeout.connect(self.changed)
        running.results_changed.connect(self._on_results)
        for signal in (previewing.changed, session.study_changed):
            signal.connect(self._update)

    def set_mode(self, mode: str) -> None:
        self._mode = mode
        self._update()

    def pin(self, fields: dict[str, Shown]) -> None:
        """Those of a product that is no sample."""
        if fields or self._pinned:
            self._pinned = fields
            self.changed.emit()

    def mapping(self, part: str) -> Mapping | None:
        run = self._running.run
        return None if run is None or run.solving is None else run.solving.model.pieces[part].mapping

    @property
    def shown(self) -> Shown | None:
        running, number = self._running, self._previewing.number
        if self._mode not in OF_A_SAMPLE + OF_ALL:
            return None
        if running.run is None or running.results is None or not running.results.stress_maps or running.outdated:
            return Shown("Run the study with an FE solver to see this.")
        if self._mode in OF_A_SAMPLE:
            waiting = "Click a histogram's bar, or show a sample." if number is None else "Solving the sample…"
            return (self._pinned or self._sample).get(self._mode) or Shown(waiting)
        maps, is_mean = running.results.stress_maps, self._mode == OF_ALL[0]
        if (count := min(own.count for own in maps.values())) < 2 - is_mean:
            return Shown("Too few samples are solved yet.")
        caption = f"Von Mises stress, {'mean' if is_mean else 'standard deviation'} of {counted(count, 'sample')}."
        return Shown(caption, "MPa", {name: own.mean if is_mean else own.std for name, own in maps.items()})

    def _on_results(self) -> None:
        self._update()
        if self._mode in OF_ALL and not self._timer.isActive():
            self._timer.start()

    def _receive(self, sample: dict[str, Shown]) -> None:
        self._sample = sample
        self.changed.emit()

    def _update(self) -> None:
        run, number = self._running.run, self._previewing.number
        if run is None or run.solving is None or number is None or self._running.outdated:
            run = None
        if run is not None and self._asked == (run, number):
            return
        if self._asked is not None:
            self._asked = None
            self.lane.cancel()
            self._receive({})
        if run is None or number is None or self._mode not in OF_A_SAMPLE:
            return

        def work(job: Job) -> None:
            with one_blas_thread(), closing(run):
                batch, _, solutions = run.outcome(range(number, number + 1), job.progress)
            if batch.failures:
                job.deliver(dict.fromkeys(OF_A_SAMPLE, Shown(f"It has no solution: {batch.failures[number]}.")))
                return
            job.deliver(solved_fields(run, batch, solutions))

        self._asked = run, number
        self.lane.start(work, self._receive)
