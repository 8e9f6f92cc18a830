"""Showing in 3D what the analysis has found: a worst case, or one contributor in motion."""

import numpy as np
from PySide6.QtCore import QObject, Signal

from qifvar_gui.analysis.regression import swing
from qifvar_gui.ui.state.analysing import Analysing
from qifvar_gui.ui.state.assembling import Assembling, Product, deviated_product
from qifvar_gui.ui.state.clock import Clock
from qifvar_gui.ui.state.fields import Fields, solved_fields
from qifvar_gui.ui.state.jobs import Job, Lane
from qifvar_gui.ui.state.posing import exaggerated
from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session

_PERIOD, _SWINGS = 2.0, 3  # seconds; how often a contributor goes to and fro


class Staging(QObject):
    staged = Signal(bool)  # whether it has fields

    def __init__(
        self, session: Session, selection: Selection, analysing: Analysing, assembling: Assembling, fields: Fields
    ) -> None:
        super().__init__(session)
        self._session, self._selection, self._analysing = session, selection, analysing
        self._assembling, self._fields, self.lane = assembling, fields, Lane(self)
        self._ends: list[Product] = []
        self._clock = Clock(self)
        self._clock.ticked.connect(self._tick)
        self.lane.failed.connect(session.failed)
        session.study_changed.connect(self.clear)

    def clear(self) -> None:
        self._clock.stop()
        self.lane.cancel()
        self._fields.pin({})
        self._assembling.pose(None)

    def show_extreme(self, side: int) -> None:
        findings, column = self._analysing.findings, self._analysing.column
        assert findings is not None
        experiment, extreme, scene = findings.experiment, findings.extremes[column][side], self._session.scene
        own = experiment.columns[column]
        value = self._session.units.text(extreme.value, own.unit, 6)
        caption = f"The worst case with {own.name} at {value}"

        def work(job: Job) -> None:
            batch, assembled, solutions = experiment.outcome(extreme.point, job.progress)
            product = deviated_product(experiment.run.arrangement, assembled, scene, caption)
            job.deliver((product, solved_fields(experiment.run, batch, solutions) if solutions else {}))

        def receive(found: tuple[Product, dict]) -> None:
            self.staged.emit(bool(found[1]))
            self._fields.pin(found[1])
            self._assembling.pose(found[0])

        self.clear()
        self.lane.start(work, receive)

    def show_source(self, place: int) -> None:
        findings, column, scene = self._analysing.findings, self._analysing.column, self._session.scene
        assert findings is not None
        experiment, source = findings.experiment, findings.experiment.sources[place]
        self.clear()
        self._analysing.choose(source=place)
        self._selection.clear(Chosen(source.part, source.faces, source.tolerance.id if source.tolerance else None))
        if column not in findings.regressions or source.kind in ("load", "material"):
            return

        def work(job: Job) -> None:
            ends = map(experiment.assembled, swing(experiment, findings.regressions[column], place))
            caption = f"{source.name}, alone, from limit to limit"
            job.deliver([deviated_product(experiment.run.arrangement, own, scene, caption) for own in ends])

        def receive(ends: list[Product]) -> None:
            self.staged.emit(False)
            self._ends = ends
            self._clock.start()

        self.lane.start(work, receive)

    def _tick(self) -> None:
        (low, high), turns = self._ends, self._clock.seconds / _PERIOD
        if turns > _SWINGS:
            self.clear()
            return
        share, scene = (1 + float(np.sin(2 * np.pi * turns))) / 2, self._session.scene
        places = {
            name: exaggerated(own, high.placements[name], scene[name].part.bounds.mean(axis=0), share)
            for name, own in low.placements.items()
        }
        moves = {
            n: (drawing, own + share * (high.moves[n][1] - own))
            for n, (drawing, own) in low.moves.items()
            if n in high.moves
        }
        self._assembling.pose(Product(places, {}, {}, low.caption, moves))
