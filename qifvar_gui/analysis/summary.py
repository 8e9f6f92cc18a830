"""Plain statistics of a run. Failed samples are counted, and left out."""

from typing import Any

import numpy as np

from qifvar_gui.analysis.figures import beyond
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.study.results import Column, Results


def summarise(results: Results) -> dict[str, Any]:
    """With the keys of `qifvar run --json`. What the samples are too few for is None."""
    figures = {own.name: statistics(own, values) for own, values in zip(results.columns, results.table.T, strict=True)}
    return {
        "samples": results.samples,
        "failed": len(results.failures),
        "setup_seconds": results.setup_seconds,
        "seconds_per_sample": results.sample_seconds / max(results.samples, 1),
        "measures": {own.name: figures[own.name] for own in results.columns if not own.is_margin},
        "margins": {own.name: figures[own.name] for own in results.columns if own.is_margin},
        "assembled": results.samples - len(results.failures) - results.jammed,
        "warnings": [*results.notes, *results.failure_notes()],
    }


def statistics(column: Column, values: Floats) -> dict[str, Any]:
    values = values[~np.isnan(values)]
    return {
        "unit": column.unit,
        "nominal": None if np.isnan(column.nominal) else column.nominal,
        "count": len(values),
        "mean": float(values.mean()) if len(values) else None,
        "std": float(values.std(ddof=1)) if len(values) > 1 else None,
        "min": float(values.min()) if len(values) else None,
        "max": float(values.max()) if len(values) else None,
        "outside_limits": int(beyond(column, values).sum()) if column.has_limits else None,
    }
