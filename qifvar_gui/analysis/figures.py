"""The figures of one measure, as text."""

import numpy as np

from qifvar_gui.analysis.capability import capability
from qifvar_gui.analysis.summary import statistics
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.study.results import Column


def figure_rows(column: Column, values: Floats) -> list[list[str]]:
    """Of one measure: each figure's name and its value."""
    figures, values = statistics(column, values), values[~np.isnan(values)]
    names = {"nominal": "Nominal", "mean": "Mean", "std": "σ", "min": "Lowest", "max": "Highest"}
    rows = [
        [name, "none" if figures[key] is None else f"{figures[key]:.6g} {column.unit}".replace(" °", "°")]
        for key, name in names.items()
    ]
    if figures["outside_limits"] is not None and len(values):
        own = capability(values, column.lower, column.upper)
        method = "" if own.is_normal else " (by percentiles)"
        rows += [
            [name, f"{value:.2f}{method}"] for name, value in (("Cp", own.cp), ("Cpk", own.cpk)) if value is not None
        ]
        rows.append(["Out of limits", f"{100 * figures['outside_limits'] / len(values):.3g} %"])
    return rows
