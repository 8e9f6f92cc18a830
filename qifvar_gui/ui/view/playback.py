"""The slider that explodes the view, and the clock that plays the sequence."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QLabel, QSlider, QWidget

from qifvar_gui.assembly.exploding import box_of, exploded
from qifvar_gui.assembly.moves import Move
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.ui.state.assembling import Assembling
from qifvar_gui.ui.state.clock import Clock
from qifvar_gui.ui.state.posing import exaggerated, on_the_way
from qifvar_gui.ui.state.session import Session

_STEP_SECONDS, _LONGEST_SECONDS = 1.4, 15


class Playback(QWidget):
    changed = Signal()

    def __init__(self, session: Session, assembling: Assembling) -> None:
        super().__init__()
        self._session, self._assembling = session, assembling
        self.time: float | None = None  # in steps, while the sequence plays
        self._clock = Clock(self)
        self.explode = QSlider(Qt.Orientation.Horizontal)
        self.explode.setRange(0, 100)
        self.explode.setPageStep(25)
        self.explode.setFixedWidth(90)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(QLabel("Explode"))
        layout.addWidget(self.explode)
        self.setFixedWidth(layout.sizeHint().width())
        self.explode.valueChanged.connect(self.changed)
        self._clock.ticked.connect(self._tick)
        session.opened.connect(lambda: self.explode.setValue(0))
        session.study_changed.connect(self._on_study)
        self.hide()

    @property
    def _moves(self) -> list[Move]:
        return [] if self._assembling.arrangement is None else self._assembling.arrangement.assembly.moves

    @property
    def is_together(self) -> bool:
        return self.time is None and not (self.explode.value() and len(self._session.scene) > 1)

    @property
    def step(self) -> str:
        """The one that is being played, or else edited."""
        playing = [] if self.time is None else self._moves[int(self.time) :]
        return playing[0].step.name if playing else self._assembling.step

    @property
    def caption(self) -> str:
        return "" if self.time is None else f"Step {int(self.time) + 1}: {self.step}"

    def has_arrived(self, step: str) -> bool:
        return self.time is None or any(move.step.name == step for move in self._moves[: int(self.time + 0.2)])

    def play(self) -> None:
        self.explode.setValue(0)
        self.time = 0.0
        self._clock.start()

    def _on_study(self) -> None:
        self.setVisible(len(self._session.study.parts) > 1)
        self._clock.stop()
        self.time = None

    def _tick(self) -> None:
        if self._assembling.lane.busy:
            self._clock.start()
        self.time = self._clock.seconds / min(_STEP_SECONDS, _LONGEST_SECONDS / max(len(self._moves), 1))
        if self.time >= len(self._moves):
            self._clock.stop()
            self.time = None
        self.changed.emit()

    def places(self, scale: float) -> dict[str, Frame]:
        """Of the parts that are to be seen."""
        scene, sample = self._session.scene, self._assembling.sample
        places = {name: self._assembling.placement(name) for name in scene}
        boxes = {name: box_of(scene[name].part, own) for name, own in places.items()}
        for name in places.keys() & sample.placements.keys() if sample is not None else ():
            assert sample is not None
            places[name] = exaggerated(
                places[name], sample.placements[name], scene[name].part.bounds.mean(axis=0), scale or 1
            )
        moves = [move for move in self._moves if move.step.parts <= places.keys()]
        if self.is_together:
            return places
        if self.time is not None:
            shifts = on_the_way(boxes, moves, self.time)
        else:
            shifts = {name: own * self.explode.value() / 100 for name, own in exploded(boxes, moves).items()}
        return {name: places[name].moved(Frame(shift)) for name, shift in shifts.items()}
