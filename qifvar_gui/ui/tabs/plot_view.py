"""A plot that is drawn in a worker, so that the window never waits for it."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QColor, QContextMenuEvent, QImage, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QMenu, QWidget

from qifvar_gui.report.figures import drawn, pixels, save_figure
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.state.jobs import Job
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.theme import is_dark

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Draw = Callable[["Figure"], None]


class PlotView(QWidget):
    clicked = Signal(int, float, float)  # which axes, and the point in their data

    def __init__(self, session: Session, hint: str) -> None:
        super().__init__()
        self._session, self.hint = session, hint
        self.figure: Figure | None = None
        self.outdated = False
        self._draw: Draw | None = None
        self._picture = QImage()
        self._is_due = self._is_drawing = self._sparing = False
        self.setMinimumHeight(110)
        session.plots.changed.connect(self._on_lane)

    def plot(self, draw: Draw | None, sparing: bool = False) -> None:
        """`draw` must not read what the window may change. `sparing` leaves most of the time to other work."""
        self._draw, self._sparing, self._is_due = draw, sparing, draw is not None
        if draw is None:
            self.figure, self._picture = None, QImage()
        self.update()
        self._start()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Show, QEvent.Type.Resize, QEvent.Type.PaletteChange) and hasattr(self, "_draw"):
            self.plot(self._draw, self._sparing)
        return super().event(event)

    def _on_lane(self) -> None:
        if not self._session.plots.busy:
            self._is_drawing = False
            self._start()

    def _start(self) -> None:
        if self._draw is None or not self._is_due or self._is_drawing or not self.isVisible():
            return
        self._is_due, self._is_drawing = False, True
        draw, size, ratio, dark = self._draw, (self.width(), self.height()), self.devicePixelRatioF(), is_dark()

        def work(job: Job) -> None:
            began = time.perf_counter()
            figure = drawn(draw, size, ratio, dark)
            data = pixels(figure)
            picture = QImage(data.data, data.shape[1], data.shape[0], QImage.Format.Format_RGBA8888).copy()
            picture.setDevicePixelRatio(ratio)
            job.deliver((figure, picture))
            rest = time.perf_counter() + min(3 * (time.perf_counter() - began), 1.5)
            while self._sparing and not job.cancelled and time.perf_counter() < rest:
                time.sleep(0.02)

        self._session.plots.start(work, self._receive)

    def _receive(self, result: "tuple[Figure, QImage]") -> None:
        if self._draw is not None:
            self.figure, self._picture = result
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), self.palette().base())
        painter.setOpacity(0.35 if self.outdated else 1)
        painter.drawImage(0, 0, self._picture)
        painter.setOpacity(1)
        if self._draw is None:
            painter.setPen(self.palette().placeholderText().color())
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.hint)
        elif self.outdated:
            painter.setPen(QColor("#d55e00"))
            painter.drawText(self.visibleRegion().boundingRect(), Qt.AlignmentFlag.AlignCenter, "OUTDATED")

    def position_of(self, place: int, x: float, y: float) -> QPointF:
        assert self.figure is not None
        left, up = self.figure.axes[place].transData.transform((x, y)) / self._picture.devicePixelRatio()
        return QPointF(left, self._picture.deviceIndependentSize().height() - up)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.figure is not None and event.button() == Qt.MouseButton.LeftButton:
            ratio = self._picture.devicePixelRatio()
            point = event.position().x() * ratio, self._picture.height() - event.position().y() * ratio
            for place, axes in enumerate(self.figure.axes):
                if axes.bbox.contains(*point):
                    self.clicked.emit(place, *map(float, axes.transData.inverted().transform(point)))

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if self._draw is not None:
            menu = QMenu(self)
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            menu.addAction("Save as PNG…", lambda: self.save("png"))
            menu.addAction("Save as SVG…", lambda: self.save("svg"))
            menu.popup(event.globalPos())

    def save(self, ending: str) -> None:
        draw, size = self._draw, (self.width(), max(self.height(), 280))
        if draw and (path := dialogs.choose_target(self, "Save the plot", self._session.folder / f"plot.{ending}")):
            self._session.plots.start(lambda _: save_figure(drawn(draw, size, 2), path))
