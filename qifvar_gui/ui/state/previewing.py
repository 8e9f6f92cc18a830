"""One deviated mesh to look at: a sample of the study, or a file that is being verified."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from qifvar_gui.decks.formats import read_mesh
from qifvar_gui.errors import counted
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.inspection.verifier import Verdict, Verifier
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.mesh.quality import scaled_jacobians
from qifvar_gui.morphing.morpher import Morpher
from qifvar_gui.study.verification import FileVerifier, is_like, verifier_for
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.sampler import sample
from qifvar_gui.ui.state.jobs import Job, Lane
from qifvar_gui.ui.state.selection import Selection
from qifvar_gui.ui.state.session import Session


@dataclass(frozen=True, eq=False)
class View:
    part: str
    mapping: Mapping
    moves: Floats | None  # (nodes, 3), from the nominal mesh; None if there is nothing to draw
    caption: str
    verdict: Verdict | None = None
    notes: tuple[str, ...] = ()


@lru_cache(maxsize=2)
def _tools(mapping: Mapping, plan: Plan) -> tuple[Morpher, Verifier]:
    return Morpher(mapping, plan), verifier_for(mapping, plan.settings)


class Previewing(QObject):
    changed = Signal()

    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__(session)
        self._session, self._selection, self.lane = session, selection, Lane(self)
        self.view: View | None = None
        self.number: int | None = None  # of the sample that is wanted
        self.paused = False  # while the assembled product is shown instead
        self._asked: object = None
        self.lane.failed.connect(session.failed)
        session.opened.connect(lambda: self.show(None))
        for signal in (session.scene_changed, session.study_changed, selection.changed):
            signal.connect(self._update)

    def show(self, number: int | None) -> None:
        self.number = number
        self._update()

    def pause(self, paused: bool) -> None:
        self.paused = paused
        self._update()

    def _receive(self, view: View | None) -> None:
        self.view = view
        self.changed.emit()

    def _update(self) -> None:
        name, study, number = self._selection.part, self._session.study, self.number
        shown = self._session.scene.get(name)
        mapping, plan = (None, None) if shown is None else (shown.mapping, shown.plan)
        if self._asked == (asked := (name, mapping, plan, study.seed, study.samples, number, self.paused)):
            return
        self._asked = asked
        self.lane.cancel()
        if number is None or self.paused or mapping is None or plan is None:
            self._receive(None)
            return

        def work(job: Job) -> None:
            job.progress("Making the sample")
            morpher, verifier = _tools(mapping, plan)
            morphed = morpher.morph(sample(morpher.plan, study.seed, range(number, number + 1), name, study.samples))
            notes, points, mesh = tuple(morpher.notes()), morphed.points[0], mapping.mesh
            if morphed.failures:
                job.deliver(View(name, mapping, None, f"Sample {number} failed: {morphed.failures[0]}.", notes=notes))
                return
            caption = f"Sample {number}."
            if mesh.solids:
                before, after = (scaled_jacobians(mesh, own).mean() for own in (mesh.points, points))
                caption += f" Mean scaled Jacobian {after:.4f}, nominally {before:.4f}."
            job.deliver(View(name, mapping, points - mesh.points, caption, notes=notes))
            job.progress("Measuring the sample")
            verdict = verifier.verify(points)
            job.deliver(View(name, mapping, points - mesh.points, f"{caption} {_summary(verdict)}", verdict, notes))

        self.lane.start(work, self._receive)

    def verify_file(self, path: Path) -> None:
        """If it has the nodes of the part's own mesh, it is drawn too."""
        self.show(None)
        name, study = self._selection.part, self._session.study
        shown, settings = self._session.scene[name], study.part(name).settings(study.sampling)

        def work(job: Job) -> None:
            assert shown.match is not None
            mesh, mapping = read_mesh(path), shown.match.mapping
            nominal = shown.match if is_like(mesh, shown.match.source) else None
            verifier = FileVerifier(shown.loaded.part, settings, nominal)
            verdict = verifier.verify(path, job.progress)
            moves = None if nominal is None else nominal.in_part(mesh.points) - mapping.mesh.points
            job.deliver(View(name, mapping, moves, f"{path.name}: {_summary(verdict)}", verdict, tuple(verifier.notes)))

        self.lane.start(work, self._receive)


def _summary(verdict: Verdict) -> str:
    left = f", {len(verdict.unmeasured)} not measured" if verdict.unmeasured else ""
    return f"{counted(len(verdict.violations), 'violation')}{left}."
