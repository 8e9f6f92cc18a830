"""The slider that steps through the samples."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QLabel, QSlider, QSpinBox, QWidget

from qifvar_gui.ui.state.previewing import Previewing
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import silenced


class SampleBar(QWidget):
    scale_changed = Signal()

    def __init__(self, session: Session, previewing: Previewing) -> None:
        super().__init__()
        self._session, self._previewing = session, previewing
        self.on, self.slider = QCheckBox("Show sample"), QSlider(Qt.Orientation.Horizontal)
        self.number, self.exaggeration = QSpinBox(), QSpinBox()
        self.exaggeration.setRange(0, 100_000)
        self.exaggeration.setPrefix("× ")
        self.exaggeration.setSpecialValueText("automatic")
        self.exaggeration.setStepType(QSpinBox.StepType.AdaptiveDecimalStepType)
        for box in (self.number, self.exaggeration):
            box.setKeyboardTracking(False)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(6, 0, 6, 2)
        self.on.setToolTip("One deviated part, or from step 4 on one assembled product")
        for widget in (self.on, self.slider, self.number, QLabel("Exaggerate"), self.exaggeration):
            layout.addWidget(widget, int(widget is self.slider))
        self.on.clicked.connect(lambda on: self.show_sample(self.number.value() if on else None))
        self.slider.valueChanged.connect(self.show_sample)
        self.number.valueChanged.connect(self.show_sample)
        self.exaggeration.valueChanged.connect(self.scale_changed)
        for signal in (session.study_changed, session.scene_changed, previewing.changed):
            signal.connect(self._update)
        session.opened.connect(self._reset)
        self._update()

    def _reset(self) -> None:
        with silenced(self.slider, self.number):
            for widget in (self.slider, self.number, self.exaggeration):
                widget.setValue(0)

    def show_sample(self, number: int | None) -> None:
        self._previewing.show(number)
        self._update()

    def _update(self) -> None:
        number, last = self._previewing.number, self._session.study.samples - 1
        self.setEnabled(bool(self._session.scene))
        self.on.setChecked(number is not None)
        with silenced(self.slider, self.number):
            for widget in (self.slider, self.number):
                widget.setMaximum(last)
                widget.setValue(widget.value() if number is None else number)
        if number is not None and number > last:
            self._previewing.show(last)
