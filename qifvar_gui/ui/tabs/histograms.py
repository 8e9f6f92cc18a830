"""Histograms of the measures, which grow while a run goes on."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QScrollArea

from qifvar_gui.analysis.summary import statistics
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.study.results import Column
from qifvar_gui.ui.running import Running

_WIDTH = 340  # pixels, at least, for each measure


class Histograms(QScrollArea):
    sample_picked = Signal(int)

    def __init__(self, running: Running) -> None:
        super().__init__()
        self._running = running
        self.figure = Figure()
        self.canvas = FigureCanvasQTAgg(self.figure)
        self.setWidget(self.canvas)
        self.setWidgetResizable(True)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        # Drawing takes longer than a batch, so several batches share one redraw.
        self._timer = QTimer(self, singleShot=True, interval=300)
        self._timer.timeout.connect(self._draw)
        running.results_changed.connect(self._schedule)
        self.canvas.mpl_connect("resize_event", lambda _: self._arrange())
        self.canvas.mpl_connect("button_press_event", self._on_click)
        self.canvas.setToolTip("Click a bar to see one of its samples")
        self._draw()

    def _on_click(self, event: Any) -> None:
        if (results := self._running.results) is not None and event.inaxes in self.figure.axes:
            distances = np.abs(results.table[:, self.figure.axes.index(event.inaxes)] - event.xdata)
            if not np.isnan(distances).all():
                self.sample_picked.emit(int(np.nanargmin(distances)))

    def _schedule(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _arrange(self) -> None:
        """Margins in pixels; an automatic layout would cost more than the drawing."""
        width, height = max(self.canvas.width(), 200), max(self.canvas.height(), 120)
        each = width / max(len(self.figure.axes), 1)
        for place, axes in enumerate(self.figure.axes):
            axes.set_position(((place * each + 60) / width, 38 / height, (each - 84) / width, 1 - 82 / height))

    def _draw(self) -> None:
        results = self._running.results
        columns = () if results is None else results.columns
        if len(self.figure.axes) != len(columns) or not columns:
            self.figure.clear()
            for _ in columns:
                self.figure.add_axes((0, 0, 1, 1))
            self.canvas.setMinimumWidth(_WIDTH * len(columns))
            self._arrange()
        if results is None:
            self.figure.text(
                0.5, 0.5, "Press Run, and a histogram of each measure grows here.", ha="center", color="0.4"
            )
        else:
            for axes, column, values in zip(self.figure.axes, columns, results.table.T, strict=True):
                _histogram(axes, column, values[~np.isnan(values)])
        self.canvas.draw_idle()


def _histogram(axes: Axes, column: Column, values: Floats) -> None:
    axes.clear()
    named = ((column.nominal, "nominal"), (column.lower, "limit"), (column.upper, "limit"))
    marks = {mark: word for mark, word in named if mark is not None and not np.isnan(mark)}
    centre = next(iter(marks), 0.0)
    least = max(1e-7 * abs(centre), 1e-9)
    low, high = (values.min(), values.max()) if len(values) else (centre, centre)
    first, last = min([low, *marks]), max([high, *marks])
    spread = max(last - first, 100 * least)
    if len(values):
        margin = max(0.0, spread / 40 - (high - low)) / 2
        bins = 1 if margin else int(np.clip(1.5 * np.sqrt(len(values)), 5, 50))
        counts, edges = np.histogram(values, bins, (low - margin, high + margin))
        axes.stairs(counts, edges, fill=True, color="#4a90c8", label="samples")
        axes.vlines(edges[1:-1], 0, np.minimum(counts[1:], counts[:-1]), color="white", linewidth=0.6)
    for mark, word in marks.items():
        colour = "0.25" if word == "nominal" else "#c0392b"
        axes.axvline(mark, color=colour, linestyle="--" if word == "nominal" else "-", linewidth=1.1)
        axes.text(mark, 0.98, f" {word}", transform=axes.get_xaxis_transform(), va="top", fontsize=7.5, color=colour)
    axes.set_xlim((first + last) / 2 - 0.56 * spread, (first + last) / 2 + 0.64 * spread)
    axes.set_ylim(0, max(axes.get_ylim()[1], 1) * 1.12)
    axes.set_title(
        f"{column.name}\n{_caption(statistics(column, values), len(values))}",
        fontsize=8.5,
        parse_math=False,
        y=1,
    )
    axes.set_xlabel(column.unit, parse_math=False, fontsize=8, labelpad=1)
    axes.set_ylabel("samples", fontsize=8)
    axes.tick_params(labelsize=8)
    axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 6))
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.spines[["top", "right"]].set_visible(False)


def _caption(own: dict[str, Any], count: int) -> str:
    if own["std"] is None:
        return f"n = {count}"
    outside = "" if own["outside_limits"] is None else f"   outside {own['outside_limits']:,}"
    return f"n {count:,}   mean {own['mean']:.6g}   σ {own['std']:.3g}{outside}"
