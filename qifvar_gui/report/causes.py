"""The plots of what causes a measure's scatter."""

from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from qifvar_gui.analysis.findings import METHODS, Findings
from qifvar_gui.analysis.sources import Source
from qifvar_gui.report.plots import BLUE, TICKS, VERMILION, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BARS, _DOTS = 8, 1500


def pareto(axes: "Axes", rows: list[dict[str, Any]], titles: dict[str, str], marked: str | None) -> None:
    """The largest shares, each with the sum so far. Sobol's have their intervals."""
    shown = [own for own in rows[:BARS] if own["share"] >= 0.0005]
    shares = 100 * np.array([own["share"] for own in shown])
    places = np.arange(len(shown))
    ink = axes.xaxis.label.get_color()
    axes.barh(places, shares, 0.7, color=[VERMILION if own["name"] == marked else BLUE for own in shown])
    axes.plot(np.cumsum(shares), places, ".-", color="0.55", linewidth=0.8, markersize=4)
    for place, own in enumerate(shown):
        if "first" in own:
            axes.plot([100 * own["first"]["low"], 100 * own["first"]["high"]], [place] * 2, color=ink, linewidth=1)
        total = f" ({100 * own['total']['value']:.0f} total)" if "total" in own else ""
        axes.text(101.5, place, f"{shares[place]:.1f}{total}", va="center")
    axes.set_yticks(places, [short(titles[own["name"]], 46) for own in shown])
    axes.set(xlim=(0, 100), ylim=(max(len(shown), 4) - 0.5, -0.5))
    axes.tick_params("y", length=0)


def scatter(axes: "Axes", findings: Findings, column: int, source: int, factor: float, unit: str) -> None:
    """`factor` and `unit` are those for lengths."""
    experiment, regression = findings.experiment, findings.regressions[column]
    own, measure = experiment.sources[source], experiment.columns[column]
    scale, name = (factor, unit) if measure.unit == "mm" else (1, measure.unit)
    causes, values = regression.causes[:_DOTS, source], experiment.results.table[regression.samples[:_DOTS], column]
    if not regression.is_size[source]:
        causes, label = causes * scale, f"its fitted effect ({name})"
    elif own.tolerance and own.tolerance.size and own.tolerance.size.angular:
        label = "angle, from the middle of its limits (°)"
    else:
        causes, label = causes * factor, f"size, from the middle of its limits ({unit})"
    axes.plot(causes, values * scale, ".", color=BLUE, markersize=3, alpha=0.6, markeredgewidth=0)
    axes.set(xlabel=label, ylabel=f"{short(measure.name, 18)} ({name})".removesuffix(" ()"))
    axes.locator_params(nbins=4)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(TICKS)


def draw_causes(
    figure: "Figure",
    findings: Findings,
    column: int,
    method: str,
    source: int | None = None,
    factor: float = 1,
    unit: str = "mm",
    title_of: Callable[[Source], str] = attrgetter("name"),
) -> None:
    """The Pareto chart, and beside it the scatter plot of one source: by default the largest."""
    rows, sources = findings.contributors(column, method), findings.experiment.sources
    width, height = figure.get_size_inches() * 100
    split, left = 0.66 * width, min(290, 0.36 * width)
    title = f"% of the variance of {short(findings.experiment.columns[column].name, 24)}: {METHODS[method]}"
    if method != "high_low_median":
        title += f", {max(1 - sum(own['share'] for own in rows), 0):.0%} unexplained"
    axes = figure.add_axes((left / width, 22 / height, (split - left - 80) / width, 1 - 44 / height))
    names = [own.name for own in sources]
    titles = {own.name: title_of(own) for own in sources}
    pareto(axes, rows, titles, None if source is None else names[source])
    axes.set_title(title, loc="right")
    if column in findings.regressions:
        shown = names.index(rows[0]["name"]) if source is None else source
        axes = figure.add_axes(((split + 65) / width, 34 / height, (width - split - 85) / width, 1 - 56 / height))
        scatter(axes, findings, column, shown, factor, unit)
        axes.set_title(short(title_of(sources[shown]), 40))
