"""The open study's assembly, kept up with its edits: nominal, and as one sample."""

from dataclasses import dataclass, field, replace

import numpy as np
from PySide6.QtCore import QObject, Signal

from qifvar_gui.assembly.measures import Geometric
from qifvar_gui.assembly.sequence import Assembled
from qifvar_gui.assembly.sides import TOUCHING, Component
from qifvar_gui.assembly.steps import Mate
from qifvar_gui.entries import Entry
from qifvar_gui.errors import InputError
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.motions import frame_of
from qifvar_gui.solvers.building import proposed_contacts
from qifvar_gui.solvers.entries import ContactEntry
from qifvar_gui.study.arrangement import Arrangement
from qifvar_gui.study.study import Study
from qifvar_gui.ui.state.jobs import Job, Lane
from qifvar_gui.ui.state.posing import surface_moves
from qifvar_gui.ui.state.scene import Drawing, ShownPart
from qifvar_gui.ui.state.session import Session


@dataclass(frozen=True, eq=False)
class Product:
    """One assembled product to look at."""

    placements: dict[str, Frame]
    touches: dict[str, list[tuple[str, Floats]]]  # by the step: a part, and points in its frame
    values: dict[str, float]  # of the measures
    caption: str = ""
    moves: dict[str, tuple[Drawing, Floats]] = field(default_factory=dict)  # of each drawing's points
    notes: tuple[str, ...] = ()


def product_of(arrangement: Arrangement, assembled: Assembled, caption: str = "") -> Product:
    touches: dict[str, list[tuple[str, Floats]]] = {}
    for move in arrangement.assembly.moves:
        touches[move.step.name] = [
            (own.moving.name, own.moving.placement.local(own.points[own.gaps(assembled.placed)[0] < TOUCHING]))
            for own in move.contacts
        ]
    values = {name: float(gauge.measure(assembled.placed)[0]) for name, gauge in arrangement.gauges.items()}
    return Product({name: frame_of(own[0]) for name, own in assembled.placed.poses.items()}, touches, values, caption)


def deviated_product(
    arrangement: Arrangement, assembled: Assembled, scene: dict[str, ShownPart], caption: str
) -> Product:
    """The caption says what it is, without a full stop."""
    if assembled.failures:
        return product_of(arrangement, arrangement.assembly.nominal, f"{caption} failed: {assembled.failures[0]}.")
    if assembled.jammed[0]:
        name, margin = min(assembled.margins.items(), key=lambda own: own[1][0])
        caption = f"{caption} does not assemble: the {name} is {margin[0]:.3g} mm"
    product = product_of(arrangement, assembled, f"{caption}.")
    for name in scene.keys() & assembled.placed.deviations.keys():
        drawing, plan = scene[name].drawing, arrangement.components[name].plan
        product.moves[name] = drawing, surface_moves(drawing, plan, assembled.placed.deviations[name])
    return product


def _sample(study: Study, arrangement: Arrangement, scene: dict[str, ShownPart], number: int) -> Product:
    plans = {name: own.plan for name, own in arrangement.components.items()}
    return deviated_product(
        arrangement, arrangement.sample(study, plans, range(number, number + 1)), scene, f"Sample {number}"
    )


class Assembling(QObject):
    changed = Signal()
    posed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self.lane = session, Lane(self)
        self.arrangement: Arrangement | None = None
        self.nominal: Product | None = None
        self._sample: Product | None = None
        self._posed: Product | None = None
        self.step, self.measure = "", ""  # those that the panels work on
        self.mate: Mate | None = None
        self.entry: Entry | None = None  # a support, load or contact
        self._number: int | None = None
        self._asked: tuple[object, ...] = ()
        self._made: tuple[object, ...] = ()
        self.lane.failed.connect(session.failed)
        session.opened.connect(lambda: self._receive(((), None, None, None)))
        for signal in (session.study_changed, session.scene_changed):
            signal.connect(self._update)

    @property
    def sample(self) -> Product | None:
        return self._posed or self._sample

    def pose(self, product: Product | None) -> None:
        """One that is no sample of the run takes a sample's place."""
        if product is not self._posed:
            self._posed = product
            self.posed.emit()

    @property
    def is_current(self) -> bool:
        return self.arrangement is not None and self._made[:2] == self._asked[:2]

    @property
    def problems(self) -> list[str]:
        return self.arrangement.problems if self.arrangement is not None and self.is_current else []

    @property
    def components(self) -> dict[str, Component]:
        """As the files and the study place them, before any step."""
        return {
            name: Component(name, shown.plan, shown.loaded.placement, shown.loaded.entry.file)
            for name, shown in self._session.scene.items()
            if shown.plan is not None
        }

    @property
    def proposed_contacts(self) -> list[ContactEntry]:
        if self.arrangement is None or not self.is_current or self.arrangement.assembly.problems:
            return []
        study = self._session.study
        if not all(step.parts <= self.arrangement.components.keys() for step in study.steps):
            return []
        try:
            return proposed_contacts(study.steps, self.arrangement.components, study.left_out)
        except InputError:  # a step has just been edited, and will show its own problem
            return []

    @property
    def contacts(self) -> list[ContactEntry]:
        """Those that a run would have."""
        return list(self._session.study.contacts) or self.proposed_contacts

    def placement(self, part: str) -> Frame:
        known = {} if self.nominal is None else self.nominal.placements
        return known.get(part) or self._session.scene[part].loaded.placement

    def show(self, number: int | None) -> None:
        self._number = number
        self._update()

    def focus(self, step: str = "", measure: str = "", mate: Mate | None = None, entry: Entry | None = None) -> None:
        if (step, measure, mate, entry) != (self.step, self.measure, self.mate, self.entry):
            self.step, self.measure, self.mate, self.entry = step, measure, mate, entry
            self.changed.emit()

    def _receive(self, result: tuple[tuple[object, ...], Arrangement | None, Product | None, Product | None]) -> None:
        self._made, self.arrangement, self.nominal, self._sample = result
        self._asked = self._asked if self.arrangement else ()
        self.changed.emit()

    def _update(self) -> None:
        study, components, number = self._session.study, self.components, self._number
        if not components or list(components) != [entry.name for entry in study.parts]:
            self.lane.cancel()
            self._receive(((), None, None, None))
            return
        scene = self._session.scene
        drawings = {name: shown.drawing for name, shown in scene.items()}
        places = [
            (own.name, own.plan, np.r_[own.placement.origin, own.placement.axes.ravel()].tolist())
            for own in components.values()
        ]
        gauges = [own.changed(lower=None, upper=None) for own in study.measures if isinstance(own, Geometric)]
        asked = (places, study.steps), gauges, None if number is None else (number, study.seed, study.samples, drawings)
        if asked == self._asked:
            return
        self._asked, made, earlier = asked, self._made, self.arrangement
        self.lane.cancel()

        def work(job: Job) -> None:
            assembly = earlier.assembly if earlier is not None and made[0] == asked[0] else None
            arrangement = (
                earlier
                if earlier is not None and made[:2] == asked[:2]
                else Arrangement.of(study, components, job.progress, assembly)
            )
            nominal = replace(
                product_of(arrangement, arrangement.assembly.nominal), notes=tuple(arrangement.assembly.notes())
            )
            job.deliver(
                (asked, arrangement, nominal, None if number is None else _sample(study, arrangement, scene, number))
            )

        self.lane.start(work, self._receive)
