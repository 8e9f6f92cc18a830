"""Editing a distribution, with a preview of it."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPolygonF
from PySide6.QtWidgets import QCheckBox, QLabel, QWidget

from qifvar_gui.tolerancing.distributions import shares
from qifvar_gui.tolerancing.settings import Distribution
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.widgets import form, row, show_row

KINDS = {name.capitalize(): name for name in ("uniform", "normal", "triangular", "beta", "rayleigh", "fixed")}


class Preview(QWidget):
    """The density between two limits, from the very function that the sampler draws with."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(62)
        self.density, self._labels = np.zeros(70), ("", "")

    def show_distribution(self, distribution: Distribution, of_zone: bool, labels: tuple[str, str]) -> None:
        numbers = (np.arange(20_000) + 0.5) / 20_000
        values = shares(
            distribution, numbers, np.full_like(numbers, 0 if of_zone else -9), np.full_like(numbers, 9), of_zone
        )
        counts = np.histogram(values, 70, (-0.2, 1.2))[0]
        self.density, self._labels = counts / max(counts.max(), 1), labels
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, base = QPainter(self), self.height() - 15
        edges = np.linspace(0, self.width(), len(self.density) + 1)
        tops = zip(np.repeat(edges, 2)[1:-1], base * (1 - 0.92 * np.repeat(self.density, 2)), strict=True)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor("#4a90c8"))
        painter.drawPolygon(
            QPolygonF([QPointF(0, base), *(QPointF(x, y) for x, y in tops), QPointF(self.width(), base)])
        )
        for x, label in zip(edges[[10, 60]], self._labels, strict=True):
            painter.setPen(QColor("#c0392b"))
            painter.drawLine(QPointF(x, 0), QPointF(x, base))
            painter.setPen(self.palette().text().color())
            painter.drawText(QRectF(x - 45, base, 90, 15), Qt.AlignmentFlag.AlignCenter, label)


class DistributionEditor:
    """Its `widget` goes into a panel. `change` gets the fields that the user has changed, or None for the default."""

    def __init__(self, panel: Panel, change: Callable[[dict[str, object] | None], None], has_default: bool) -> None:
        options = ({"As the study's": None} if has_default else {}) | KINDS
        self.kind = panel.choice(options, lambda kind: change(None if kind is None else {"kind": kind}))
        names = {"cp": "", "cpk": "as Cp", "share": "", "alpha": "", "beta": ""}
        self.numbers = {
            n: panel.number(partial(lambda name, value: change({name: value}), n), empty) for n, empty in names.items()
        }
        self.towards = panel.choice(
            {"Upper limit": "upper", "Lower limit": "lower"}, lambda side: change({"towards": side})
        )
        self.truncated, self.preview, self._cpk = QCheckBox("Truncated at the limits"), Preview(), QLabel("Cpk")
        self.truncated.clicked.connect(lambda on: change({"truncated": on}))
        self._capability = row(self.numbers["cp"], self._cpk, self.numbers["cpk"])
        self._shape = row(self.numbers["alpha"], QLabel("β"), self.numbers["beta"])
        self.widget = form(
            ("Distribution", self.kind),
            ("Cp", self._capability),
            ("Shifted to", self.towards),
            ("", self.truncated),
            ("At, from 0 to 1", self.numbers["share"]),
            ("α", self._shape),
        )

    def show(self, own: Distribution | None, default: Distribution, of_zone: bool, labels: tuple[str, str]) -> None:
        kind, effective = own and own.kind, own or default
        self.kind.set_value(kind)
        for name, field in self.numbers.items():
            field.set_value(getattr(effective, name))
        self.towards.set_value(effective.towards)
        self.truncated.setChecked(effective.truncated)
        for widget in (self._cpk, self.numbers["cpk"]):
            widget.setVisible(kind == "normal")
        show_row(self._capability, kind in ("normal", "rayleigh"))
        show_row(self.truncated, kind in ("normal", "rayleigh"))
        show_row(self.towards, kind == "normal" and not of_zone and effective.cpk not in (None, effective.cp))
        show_row(self.numbers["share"], kind in ("triangular", "fixed"))
        show_row(self._shape, kind == "beta")
        self.preview.show_distribution(effective, of_zone, labels)
