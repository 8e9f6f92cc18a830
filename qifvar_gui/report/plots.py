"""The plots of one measure's samples."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from qifvar_gui.analysis.capability import spread_of
from qifvar_gui.analysis.summary import statistics
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.study.results import Column

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, VERMILION, AMBER = "#4a90c8", "#d55e00", "#e69f00"
TICKS = "{x:.9g}"  # each in full; a power of ten at the end of an axis is easily lost


def short(name: str, width: int = 44) -> str:
    return name if len(name) <= width else textwrap.wrap(name, width - 1)[0] + "…"


def titled(column: Column) -> str:
    return f"{short(column.name, 34)} ({column.unit})".removesuffix(" ()")


def histogram(
    axes: "Axes", column: Column, values: Floats, other: Floats | None = None, titles: tuple[str, str] = ("", "")
) -> None:
    """`other` is drawn as an outline, scaled to as many samples. The first title is its own."""
    other = values[:0] if other is None else other[~np.isnan(other)]
    values, figures = values[~np.isnan(values)], statistics(column, values)
    ink = axes.xaxis.label.get_color()
    named = ((column.nominal, "nominal"), (column.lower, "limit"), (column.upper, "limit"))
    marks = {mark: word for mark, word in named if mark is not None and not np.isnan(mark)}
    centre = next(iter(marks), 0.0)
    least = max(1e-7 * abs(centre), 1e-9)
    both = np.r_[values, other]
    low, high = (both.min(), both.max()) if len(both) else (centre, centre)
    first, last = min([low, *marks]), max([high, *marks])
    spread, tallest = max(last - first, 100 * least), 1
    if len(values):
        margin = max(0.0, spread / 40 - (high - low)) / 2
        bins = 1 if margin else int(np.clip(1.5 * np.sqrt(len(values)), 5, 50))
        counts, edges = np.histogram(values, bins, (low - margin, high + margin))
        if bins > 1 and column.lower is not None and low < column.lower < high:
            # A bin starts at the limit, or good samples that lie on it would be drawn as rejects.
            step = edges[1] - edges[0]
            steps = np.arange(np.floor((low - column.lower) / step), np.ceil((high - column.lower) / step) + 1)
            counts, edges = np.histogram(values, column.lower + step * steps)
        axes.stairs(counts, edges, fill=True, color=BLUE)
        axes.vlines(edges[1:-1], 0, np.minimum(counts[1:], counts[:-1]), color=axes.get_facecolor(), linewidth=0.6)
        tallest = counts.max()
        if len(other):
            outline = np.histogram(other, edges)[0] * len(values) / len(other)
            axes.stairs(outline, edges, color=AMBER, linewidth=1.5, zorder=3)
            axes.text(1, 0.72, titles[0].lower(), transform=axes.transAxes, ha="right", color=AMBER, fontsize=7.5)
            tallest = max(tallest, outline.max())
    if figures["std"] is not None:
        axes.errorbar(figures["mean"], 1.1 * tallest, xerr=figures["std"], fmt="o", color=ink, ms=3, lw=1, capsize=2)
    for mark, word in marks.items():
        colour = ink if word == "nominal" else VERMILION
        axes.axvline(mark, color=colour, linestyle="--" if word == "nominal" else "-", linewidth=1.1)
        axes.text(mark, 1, f" {word}", transform=axes.get_xaxis_transform(), va="top", fontsize=7.5, color=colour)
    axes.set_xlim((first + last) / 2 - 0.56 * spread, (first + last) / 2 + 0.64 * spread)
    axes.set_ylim(0, 1.36 * tallest)
    axes.set_title(
        f"{titled(column)}{f': {titles[1].lower()}' * bool(len(other))}\n{_caption(column, values, figures)}"
    )
    axes.set_ylabel("samples")
    axes.locator_params("x", nbins=4)
    axes.xaxis.set_major_formatter(TICKS)
    axes.locator_params("y", nbins=3, integer=True)


def _caption(column: Column, values: Floats, figures: dict) -> str:
    if figures["std"] is None:
        return f"n {len(values)}\n"
    text = f"n {len(values):,}   mean {figures['mean']:.6g}   σ {figures['std']:.3g}\n"
    if figures["outside_limits"] is None:
        return text + "no limits"
    spread = spread_of(np.sort(values))
    cpk = spread and spread.cpk(column.lower, column.upper)["value"]
    share = f"{100 * figures['outside_limits'] / len(values):.3g} % out of limits"
    share = share if figures["outside_limits"] else "none out of limits"
    if column.is_margin:
        return text + f"room left in the fit; {figures['outside_limits']:,} do not assemble"
    return text + (
        share if spread is None else f"Cpk {cpk:.2f}{'' if spread.is_normal else ' by percentiles'}   {share}"
    )


def convergence(axes: "Axes", column: Column, values: Floats) -> None:
    """The mean and three standard deviations about it, as they stood after each number of samples."""
    values, title = values[~np.isnan(values)], "too few samples\n"
    if len(values) > 3:
        counts = np.unique(np.geomspace(3, len(values), 150).round().astype(int))
        first, second = (np.cumsum((values - values[0]) ** power)[counts - 1] for power in (1, 2))
        mean, std = values[0] + first / counts, np.sqrt(np.maximum(second - first**2 / counts, 0) / (counts - 1))
        error = 1.96 * std / np.sqrt(counts)
        axes.fill_between(counts, mean - error, mean + error, color=BLUE, alpha=0.3, linewidth=0)
        axes.plot(counts, mean, color=BLUE)
        axes.plot(counts, np.column_stack([mean - 3 * std, mean + 3 * std]), "--", color=AMBER, linewidth=1)
        title = f"mean, known to ± {error[-1]:.2g} (95 %)\ndashed: mean ± 3σ, as the samples add up"
    axes.set_title(f"{titled(column)}\n{title}")
    axes.locator_params(nbins=4)
    axes.yaxis.set_major_formatter(TICKS)
