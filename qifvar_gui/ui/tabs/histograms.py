"""A plot for each measure, which grows while a run goes on."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QScrollArea

from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.report.figures import side_by_side
from qifvar_gui.report.plots import convergence, histogram
from qifvar_gui.study.results import Column, Results
from qifvar_gui.ui.state.analysing import Analysing
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.tabs.plot_view import PlotView

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH = 320  # pixels, at least, for each measure


class _ByMeasure(QScrollArea):
    def __init__(self, session: Session, running: Running, analysing: Analysing, hint: str) -> None:
        super().__init__(widgetResizable=True)
        self._session, self._running, self._analysing = session, running, analysing
        self._column = 0
        self.canvas = PlotView(session, hint)
        self.setWidget(self.canvas)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        for signal in (running.results_changed, running.state_changed, session.units_changed, analysing.tried):
            signal.connect(self._update)
        analysing.changed.connect(self._follow)

    def _follow(self) -> None:
        if self._column != self._analysing.column and (results := self._running.results) is not None:
            self._column, each = self._analysing.column, self.canvas.width() // len(results.columns)
            self.ensureVisible(self._column * each + each // 2, 0, each // 2, 0)

    def _plotter(self) -> "tuple[Results | None, Callable[[Axes, Column, Floats], None]]":
        raise NotImplementedError

    def _update(self) -> None:
        (results, plot), units = self._plotter(), self._session.units
        self.canvas.outdated = self._running.outdated
        self.canvas.setMinimumWidth(0 if results is None else WIDTH * len(results.columns))
        if results is None:
            self.canvas.plot(None)
            return
        columns, table = results.columns, results.table

        def draw(figure: "Figure") -> None:
            for axes, column, values in zip(side_by_side(figure, len(columns)), columns, table.T, strict=True):
                plot(axes, *units.measure(column, values))

        self.canvas.plot(draw, sparing=self._running.active and not self._running.paused)


class Histograms(_ByMeasure):
    sample_picked = Signal(int)

    def __init__(self, session: Session, running: Running, analysing: Analysing) -> None:
        super().__init__(session, running, analysing, "Press Run, and a histogram of each measure grows here.")
        self.canvas.setToolTip("Click a bar to see one of its samples. Right-click to save the plot.")
        self.canvas.clicked.connect(self._on_click)

    def _plotter(self) -> "tuple[Results | None, Callable[[Axes, Column, Floats], None]]":
        (other, results, titles), units = self._analysing.pair, self._session.units
        pairs = () if other is None else zip(other.columns, other.table.T, strict=True)
        outlines = {(own.name, units.name(own.unit)): (own, values) for own, values in pairs}

        doubtful = self._analysing.doubtful

        def plot(axes: "Axes", column: Column, values: Floats) -> None:
            outline = outlines.get((column.name, column.unit))
            caution = ", POOR SURROGATE" * (column.name in doubtful)
            drawn = None if outline is None else units.measure(*outline)[1]
            histogram(axes, column, values, drawn, (titles[0], titles[1] + caution))

        return results, plot

    def _on_click(self, place: int, value: float, _: float) -> None:
        if (
            (results := self._running.results) is not None
            and self._analysing.trial is None
            and place < len(results.columns)
        ):
            distances = np.abs(self._session.units.measure(results.columns[place], results.table[:, place])[1] - value)
            if not np.isnan(distances).all():
                self.sample_picked.emit(int(np.nanargmin(distances)))


class Convergence(_ByMeasure):
    def __init__(self, session: Session, running: Running, analysing: Analysing) -> None:
        super().__init__(session, running, analysing, "Press Run, and see here whether the samples are enough.")

    def _plotter(self) -> "tuple[Results | None, Callable[[Axes, Column, Floats], None]]":
        return self._running.results, convergence
