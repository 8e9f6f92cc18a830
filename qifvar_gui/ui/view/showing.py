"""Which parts are hidden or transparent, and where the section cuts. None of it is part of the study."""

from collections.abc import Iterable

import numpy as np
from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QLabel, QSlider, QWidget

from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.view.picking import Section


class Showing(QObject):
    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self.hidden: set[str] = set()
        self.transparent: set[str] = set()
        session.opened.connect(self.show_all)

    def hide(self, parts: Iterable[str]) -> None:
        """Or show them again, if they are all hidden."""
        self.hidden = _toggled(self.hidden, set(parts))
        self.changed.emit()

    def isolate(self, parts: Iterable[str]) -> None:
        self.hidden = self._session.scene.keys() - set(parts)
        self.changed.emit()

    def see_through(self, parts: Iterable[str]) -> None:
        self.transparent = _toggled(self.transparent, set(parts))
        self.changed.emit()

    def show_all(self) -> None:
        self.hidden, self.transparent = set(), set()
        self.changed.emit()


def _toggled(members: set[str], parts: set[str]) -> set[str]:
    return members - parts if parts <= members else members | parts


class SectionBar(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.axis, self.flip = QComboBox(), QCheckBox("Other side")
        self.axis.addItems(["X", "Y", "Z"])
        self.axis.setCurrentIndex(1)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, 400)
        self.slider.setValue(200)
        self.place = QLabel()
        self.place.setMinimumWidth(80)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(6, 0, 6, 3)
        for widget in (QLabel("Cut across"), self.axis, self.slider, self.place, self.flip):
            layout.addWidget(widget, int(widget is self.slider))
        for signal in (self.axis.currentIndexChanged, self.slider.valueChanged, self.flip.toggled):
            signal.connect(self.changed)
        self.hide()

    def section(self, corners: Floats) -> Section:
        """Through the box around these points. At first, it takes away the side that the isometric view sees."""
        axis = self.axis.currentIndex()
        sign = (1, -1, 1)[axis] * (-1 if self.flip.isChecked() else 1)
        height = corners[:, axis].min() + np.ptp(corners[:, axis]) * self.slider.value() / self.slider.maximum()
        return sign * np.eye(3)[axis], sign * float(height)
