"""A plot for each measure, which grows while a run goes on."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QScrollArea

from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.report.figures import side_by_side
from qifvar_gui.report.plots import convergence, histogram
from qifvar_gui.study.results import Column
from qifvar_gui.ui.running import Running
from qifvar_gui.ui.session import Session
from qifvar_gui.ui.tabs.plot_view import PlotView

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH = 320  # pixels, at least, for each measure


class _ByMeasure(QScrollArea):
    def __init__(
        self, session: Session, running: Running, plot: "Callable[[Axes, Column, Floats], None]", hint: str
    ) -> None:
        super().__init__(widgetResizable=True)
        self._session, self._running, self._plot = session, running, plot
        self.canvas = PlotView(session, hint)
        self.setWidget(self.canvas)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        for signal in (running.results_changed, running.state_changed, session.units_changed):
            signal.connect(self._update)

    def _update(self) -> None:
        results, units, plot = self._running.results, self._session.units, self._plot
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

    def __init__(self, session: Session, running: Running) -> None:
        super().__init__(session, running, histogram, "Press Run, and a histogram of each measure grows here.")
        self.canvas.setToolTip("Click a bar to see one of its samples. Right-click to save the plot.")
        self.canvas.clicked.connect(self._on_click)

    def _on_click(self, place: int, value: float, _: float) -> None:
        if (results := self._running.results) is not None and place < len(results.columns):
            distances = np.abs(self._session.units.measure(results.columns[place], results.table[:, place])[1] - value)
            if not np.isnan(distances).all():
                self.sample_picked.emit(int(np.nanargmin(distances)))


class Convergence(_ByMeasure):
    def __init__(self, session: Session, running: Running) -> None:
        super().__init__(session, running, convergence, "Press Run, and see here whether the samples are enough.")
