"""What is painted flat over the 3D view: callouts, labels, the hovered face, the colour scale and the triad."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget
from pyvistaqt import QtInteractor

from qifvar_gui.geometry.arrays import Floats, unit
from qifvar_gui.product.tolerances import Datum, Tolerance
from qifvar_gui.ui.frames import ROW, draw_callout
from qifvar_gui.ui.state.selection import Chosen
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.view.callouts import Stack
from qifvar_gui.ui.view.camera import Projection
from qifvar_gui.ui.view.colours import SELECTED, Scale

_TRIAD, _ARM = 44, 26  # pixels: from the corner to its origin, and from there to a ball
_AXES = {"X": "#d55e00", "Y": "#009e73", "Z": "#0072b2"}
_HOVER = QColor("#00b4e6")
CENTRED = Qt.AlignmentFlag.AlignCenter


@dataclass(frozen=True, eq=False)
class Hover:
    chosen: Chosen
    text: str
    outlines: list[Floats]


class Overlay(QWidget):
    """`arrange` is asked for the callouts whenever the view has changed, and is given the columns' room."""

    def __init__(
        self, plotter: QtInteractor, session: Session, arrange: Callable[[dict], tuple[list[Stack], int]]
    ) -> None:
        super().__init__(plotter)
        self._plotter, self._session, self._arrange = plotter, session, arrange
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.labels: list[tuple[Floats, str]] = []
        self.scale: Scale | None = None
        self.hover: Hover | None = None
        self.chosen = Chosen()
        self._arranged: tuple[list[Stack], int] | None = None
        self._sizes: dict[Tolerance, QSizeF] = {}
        session.opened.connect(self._sizes.clear)

    def refresh(self) -> None:
        self._arranged = None
        self.update()

    def set_hover(self, hover: Hover | None) -> None:
        if (hover and hover.chosen) != (self.hover and self.hover.chosen):
            self.hover = hover
            self.update()

    @property
    def stacks(self) -> list[Stack]:
        if self._arranged is None:
            room = {True: (34, self.height() - 2 * _TRIAD), False: (8, self.height() - (70 if self.scale else 22))}
            self._arranged = self._arrange(room)
        return self._arranged[0]

    def size_of(self, owner: Tolerance | Datum) -> QSizeF:
        if isinstance(owner, Datum):
            return QSizeF(max(ROW, self.fontMetrics().horizontalAdvance(owner.label) + 10), ROW)
        if (shown := self._session.units.tolerance(owner)) not in self._sizes:
            scrap = QImage(1, 1, QImage.Format.Format_RGB32)
            scrap.setDotsPerMeterY(round(self.logicalDpiY() / 0.0254))
            scrap.setDotsPerMeterX(round(self.logicalDpiX() / 0.0254))
            with QPainter(scrap) as painter:
                painter.setFont(self.font())
                self._sizes[shown] = draw_callout(painter, shown, QPointF(), QColor()).size()
        return self._sizes[shown]

    def callout_at(self, position: QPointF) -> Chosen | None:
        return next((own.chosen for stack in self.stacks for own in stack.callouts if own.box.contains(position)), None)

    def balls(self) -> list[tuple[QPointF, Floats]]:
        """Of the triad, the farthest first, each with the direction that it stands for."""
        axes = Projection.of(self._plotter).axes
        origin = np.array([_TRIAD, self.height() - _TRIAD])
        directions = sorted([*np.eye(3), *-np.eye(3)], key=lambda own: own @ axes[2])
        return [(QPointF(*(origin + _ARM * axes[:2] @ own)), own) for own in directions]

    def direction_at(self, position: QPointF) -> Floats | None:
        return next((own for ball, own in reversed(self.balls()) if (ball - position).manhattanLength() < 12), None)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._plotter.render_window is None:
            return
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            projection = Projection.of(self._plotter)
            if self.hover is not None:
                painter.setPen(QPen(_HOVER, 2.5))
                for outline in self.hover.outlines:
                    painter.drawPolyline(_polygon(projection.pixels(outline)))
            for stack in self.stacks:
                self._leader(painter, stack)
            taken = [self._callout(painter, own.owner, own.chosen, own.box) for s in self.stacks for own in s.callouts]
            for point, text in self.labels:
                taken.append(self._label(painter, QPointF(*projection.pixels(point)), text, taken))
            if self.scale is not None:
                self._scale(painter, self.scale)
            self._triad(painter)
            painter.setPen(self.palette().text().color())
            foot = QRectF(2 * _TRIAD, self.height() - 20, self.width() - 2 * _TRIAD - 8, 18)
            if self.hover is not None:
                painter.drawText(foot, Qt.AlignmentFlag.AlignVCenter, self.hover.text)
            elif self._arranged is not None and self._arranged[1]:
                text = f"{self._arranged[1]} more callouts: turn the part, or see the tree"
                painter.drawText(foot, Qt.AlignmentFlag.AlignVCenter, text)

    def _leader(self, painter: QPainter, stack: Stack) -> None:
        box, ink = stack.callouts[0].box, self.palette().text().color()
        start = np.array([box.right() if stack.is_left else box.left(), box.center().y()])
        knee = start + np.array([8 if stack.is_left else -8, 0])
        is_chosen = any(own.chosen in self.chosen.all for own in stack.callouts)
        pen = QPen(QColor("#e67800") if is_chosen else ink, 2 if is_chosen else 0.9)
        pen.setStyle(Qt.PenStyle.SolidLine if stack.is_seen else Qt.PenStyle.DashLine)
        painter.setPen(pen)
        painter.drawPolyline(_polygon(np.array([start, knee, stack.anchor])))
        along = unit(knee - stack.anchor + 1e-9)
        across = np.array([-along[1], along[0]])
        is_datum = isinstance(stack.owners[0], Datum)
        head = (
            [5 * across, -5 * across, 9 * along] if is_datum else [0 * along, *(9 * along + [[2.6], [-2.6]] * across)]
        )
        painter.setPen(QPen(pen.color(), 1))
        painter.setBrush(pen.color() if stack.is_seen else self.palette().base().color())
        painter.drawPolygon(_polygon(stack.anchor + np.array(head)))
        painter.setBrush(Qt.BrushStyle.NoBrush)

    def _callout(self, painter: QPainter, owner: Tolerance | Datum, chosen: Chosen, box: QRectF) -> QRectF:
        paper, ink = self.palette().base().color(), self.palette().text().color()
        plan = self._session.scene[chosen.part].plan
        if isinstance(owner, Tolerance) and plan is not None and owner.id in plan.reasons:
            ink = self.palette().placeholderText().color()
        if chosen in self.chosen.all:
            paper, ink = QColor(*SELECTED), QColor("black")
        elif self.hover is not None and chosen == self.hover.chosen:
            paper, ink = _HOVER.lighter(170), QColor("black")
        painter.fillRect(box, paper)
        if isinstance(owner, Datum):
            painter.setPen(QPen(ink, 1.6))
            painter.drawRect(box.translated(0.5, 0.5))
            painter.drawText(box.translated(0.5, 0.5), CENTRED, owner.label)
        else:
            draw_callout(painter, self._session.units.tolerance(owner), box.topLeft(), ink)
        return box

    def _label(self, painter: QPainter, place: QPointF, text: str, taken: list[QRectF]) -> QRectF:
        box = QRectF(place + QPointF(4, -ROW), QSizeF(self.fontMetrics().horizontalAdvance(text) + 10, ROW))
        if self.rect().contains(place.toPoint()):
            box.moveRight(min(box.right(), self.width() - 2))
        while any(box.intersects(other) for other in taken):
            box.translate(0, 4)
        paper = self.palette().base().color()
        paper.setAlphaF(0.88)
        painter.fillRect(box, paper)
        painter.setPen(self.palette().text().color())
        painter.drawText(box, CENTRED, text)
        return box

    def _scale(self, painter: QPainter, scale: Scale) -> None:
        bar = QRectF(self.width() - 236, self.height() - 36, 204, 12)
        colours = np.ascontiguousarray(scale.colours)
        painter.drawImage(bar, QImage(colours.data, len(colours), 1, 3 * len(colours), QImage.Format.Format_RGB888))
        painter.setPen(self.palette().text().color())
        units = self._session.units
        painter.drawText(bar.adjusted(-30, -18, 30, -12), CENTRED, f"{scale.title}, {units.name(scale.unit)}")
        for share in (0, 0.5, 1):
            x, value = bar.left() + share * bar.width(), scale.low + share * (scale.high - scale.low)
            painter.drawLine(QPointF(x, bar.top()), QPointF(x, bar.bottom() + 3))
            painter.drawText(
                QRectF(x - 40, bar.bottom() + 3, 80, 16), CENTRED, f"{value * units.factor(scale.unit):.4g}"
            )

    def _triad(self, painter: QPainter) -> None:
        for ball, direction in self.balls():
            name, colour = list(_AXES.items())[int(np.abs(direction).argmax())]
            is_positive = direction.sum() > 0
            painter.setPen(QPen(QColor(colour), 2 if is_positive else 1.2))
            if is_positive:
                painter.drawLine(QPointF(_TRIAD, self.height() - _TRIAD), ball)
            painter.setBrush(QColor(colour) if is_positive else self.palette().base().color())
            painter.drawEllipse(ball, *(2 * [8.5 if is_positive else 5.5]))
            painter.setPen(QColor("white"))
            painter.drawText(QRectF(ball - QPointF(9, 9), QSizeF(18, 18)), CENTRED, name if is_positive else "")


def _polygon(pixels: Floats) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in pixels.tolist()])
