"""The run of the open study, and its growing results."""

import threading
import time
from contextlib import closing
from copy import copy
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, Signal

from qifvar_gui.analysis.stopping import Stopping
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.results import Results
from qifvar_gui.study.runner import Run
from qifvar_gui.study.structure import obstacles, solved_parts
from qifvar_gui.study.study import MOST_SAMPLES, Study
from qifvar_gui.ui.state.jobs import Job, Lane
from qifvar_gui.ui.state.journal import Journal
from qifvar_gui.ui.state.preferences import read_preferences
from qifvar_gui.ui.state.session import Session


class Running(QObject):
    state_changed = Signal()
    results_changed = Signal()
    logged = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self.lane = session, Lane(self)
        self._waiting = False  # for the meshes
        self._sampling, self._going = False, threading.Event()
        self._going.set()
        self._idle, self._paused_at, self._ticked = 0.0, 0.0, 0.0
        self._stopping: Stopping | None = None
        self.run: Run | None = None  # kept, to solve samples again
        self.results: Results | None = None
        self.study: Study | None = None  # that the results belong to
        self.outdated = False  # an edit has changed what the samples would be
        self.file_hashes: dict[str, str] = {}
        self.journal_folder = session.draft.with_suffix(".run")
        self.lane.changed.connect(self._on_lane)
        self.lane.failed.connect(session.failed)
        session.lane.changed.connect(self._start_if_loaded)
        session.study_changed.connect(self._on_study)
        session.scene_changed.connect(self._on_study)
        session.opened.connect(self._forget)

    @property
    def active(self) -> bool:
        return self._waiting or self.lane.busy

    @property
    def preparing(self) -> bool:
        return self.active and not self._sampling

    @property
    def paused(self) -> bool:
        return not self._going.is_set()

    @property
    def seconds_left(self) -> float | None:
        if not self.active or self.results is None or self.study is None or not self.results.samples:
            return None
        return (self.study.samples - self.results.samples) * self.results.sample_seconds / self.results.samples

    @property
    def can_go_on(self) -> bool:
        return self.run is not None and not self.active and not self.outdated

    def log(self, text: str) -> None:
        """From any thread: what an outside solver prints."""
        if text:
            self.logged.emit(text)

    def start(self) -> None:
        if not self.active and not obstacles(self._session.study):
            self._waiting, self._sampling = True, False
            self.state_changed.emit()
            self._start_if_loaded()

    def run_more(self) -> None:
        """Up to the study's number of samples; once they are there, as many again."""
        self._on_study()  # a file may have changed unnoticed
        if not self.can_go_on or self.run is None or self.results is None:
            return
        done = self.results.samples
        if done >= self._session.study.samples:
            self._session.edit("Run more", lambda study: study.changed(samples=min(2 * done, MOST_SAMPLES)))
        if self.outdated:
            self.start()
            return
        self.study = self.run.study.changed(samples=self._session.study.samples, until=None)
        self.run = run = replace(self.run, study=self.study)
        self._sampling, self._stopping = True, None
        self.results.planned = 0
        self._tick()
        so_far = self.results.first(done)
        so_far.stress_maps, so_far.sample_seconds = self.results.stress_maps, self.results.sample_seconds
        self.lane.start(partial(self._sample, run=run, kept=so_far, loader=self._session.loader), self._receive)

    def pause(self, paused: bool) -> None:
        """It takes hold once the samples that are under way are done."""
        if paused and self.active and not self.paused:
            self._paused_at = time.perf_counter()
            self._going.clear()
        elif not paused and self.paused:
            self._idle += time.perf_counter() - self._paused_at
            self._going.set()
        self.state_changed.emit()

    def stop(self) -> None:
        self._waiting = False
        self._note_planned()
        self.lane.cancel()
        self.pause(False)

    def adopt(self, study: Study, results: Results, run: Run | None = None) -> None:
        """Results that were solved elsewhere, or stored."""
        self.stop()
        self._sampling = False
        self.run, self.study, self.results, self.file_hashes = run, study, results, run.inputs.hashes if run else {}
        self._compare()
        self.results_changed.emit()
        self.state_changed.emit()

    def _forget(self) -> None:
        self.stop()
        old = [self.run, self.results]
        self._session.plots.start(lambda _: old.clear())  # freeing a factorisation takes a while
        self.run = self.results = self.study = None
        self.outdated = False
        self.results_changed.emit()

    def _note_planned(self) -> None:
        """Only as a run ends, or it would be called unfinished all along."""
        if self._sampling and self.results is not None and self.study is not None:
            is_enough = self._stopping is not None and self._stopping.is_narrow
            self.results.planned = 0 if is_enough else self.study.samples

    def _on_lane(self) -> None:
        if not self.lane.busy and self._sampling:
            self._note_planned()
            self._sampling = False
            self.results_changed.emit()
        self.pause(self.paused and self.active)

    def _on_study(self) -> None:
        if self.results is not None:
            before = self.outdated, self.results.columns
            self._compare()
            if before != (self.outdated, self.results.columns):
                self.results_changed.emit()

    def _compare(self) -> None:
        """New limits apply to the samples that there are."""
        assert self.study is not None and self.results is not None
        now = self._session.study
        alike = {} if self.run is not None else {"solver": now.solver, "stiffness": now.stiffness}  # were collected
        self.outdated = self.study.model_copy(update=alike).essence != now.essence
        self.outdated |= any(own.loaded.is_changed for own in self._session.scene.values())
        self.outdated |= self.run is not None and self.run.inputs.have_changed()
        if not self.outdated and now.measures != self.study.measures:
            self.study = self.study.changed(measures=now.measures)
            self.run = self.run and replace(self.run, study=self.study)
            limits = {own.name: own for own in now.measures}
            self.results.columns = tuple(
                replace(own, lower=limits[own.name].lower, upper=limits[own.name].upper) if own.name in limits else own
                for own in self.results.columns
            )

    def _start_if_loaded(self) -> None:
        if not self._waiting or (self._session.lane.busy and solved_parts(self._session.study)):
            return
        study, loader = self._session.study, self._session.loader

        def work(job: Job) -> None:
            read_preferences().computing.check()
            with closing(Run.prepare(study, loader, job.progress, self.log)) as run:
                results = run.empty_results()
                job.deliver((run, results, Stopping(run.study, results)))
                self._sample(job, run, replace(results.first(0), stress_maps=results.stress_maps), loader)

        self._waiting = False
        self._tick()
        self.lane.start(work, self._receive)

    def _sample(self, job: Job, run: Run, kept: Results, loader: Loader) -> None:
        """`kept` is this thread's copy of the results. The maps of stress are added up here, and handed over."""
        computing, began = read_preferences().computing, time.perf_counter() - kept.sample_seconds
        count, notes = computing.allowed(run)
        kept.stress_maps = kept.stress_maps or run.empty_maps()
        kept.planned = 0 if run.study.until else run.study.samples
        batches = computing.batches(run, loader, count, job.progress, kept.samples)
        with closing(Journal(self.journal_folder, run, kept)) as journal, closing(batches):
            for batch in batches:
                kept.stress_maps = {name: copy(own) for name, own in kept.stress_maps.items()}
                kept.add(batch)
                kept.sample_seconds = time.perf_counter() - began
                journal.add(batch)
                job.deliver((replace(batch, stresses={}), kept.stress_maps, [*notes, *filter(None, [journal.problem])]))
                self._going.wait()  # between batches, a pause counts against no solver's time limit

    def _tick(self) -> float:
        """The seconds since the last call, without pauses."""
        now = (self._paused_at if self.paused else time.perf_counter()) - self._idle
        elapsed, self._ticked = now - self._ticked, now
        return elapsed

    def _receive(self, message: tuple) -> None:
        """The run with its empty results, and then each batch with the maps so far."""
        if isinstance(message[0], Run):
            self.run, self.results, self._stopping = message
            self.study, self.file_hashes = self.run.study, self.run.inputs.hashes
            self.results.setup_seconds, self._sampling = self._tick(), True
            self._compare()
        elif self.results is not None:
            self.results.add(message[0])
            self.results.stress_maps = message[1]
            self.results.notes = tuple(dict.fromkeys((*self.results.notes, *message[2])))
            self.results.sample_seconds += self._tick()
            if self._stopping is not None and self._stopping.is_reached(self.results):
                self.stop()
        self.results_changed.emit()
