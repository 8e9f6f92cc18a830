"""Two sets of results side by side."""

from typing import Any

from qifvar_gui.analysis.figures import figure_rows, figures, joint_yield, yield_rows
from qifvar_gui.study.results import Results

_SHOWN = "Mean", "σ", "Lowest", "Highest", "Cpk", "Yield"


def compared(first: Results, second: Results) -> dict[str, Any]:
    """With the keys of `qifvar compare --json`. Measures are paired by name and unit."""
    both = {"first": first, "second": second}
    tables = {key: {(own.name, own.unit): own for own in results.columns} for key, results in both.items()}
    shared = [own for own in tables["first"] if own in tables["second"]]
    measures: dict[str, Any] = {
        name: {"unit": unit} | {key: figures(tables[key][name, unit], both[key].values[name]) for key in both}
        for name, unit in shared
    }
    warnings = [f"Only the {key} has '{own[0]}'." for key in both for own in tables[key] if own not in shared]
    for name, own in measures.items():
        if any(own["first"][end] != own["second"][end] for end in ("lower", "upper")):
            warnings.append(f"'{name}' has other limits in the second, so its yields and Cpk are not alike.")
    return {
        "samples": {key: own.samples for key, own in both.items()},
        "joint": {key: joint_yield(own) for key, own in both.items()},
        "measures": measures,
        "warnings": warnings + [f"In the {key}: {note}" for key, own in both.items() for note in own.failure_notes()],
    }


def side_by_side_rows(report: dict[str, Any], titles: tuple[str, str]) -> list[list[str]]:
    """With a header."""
    rows = [["Measure", "Figure", titles[0], "95 % interval", titles[1], "95 % interval"]]
    rows.append(["All", "Samples", *(cell for own in report["samples"].values() for cell in (f"{own:,}", ""))])
    if any(report["joint"].values()):
        rows.append(
            [
                "All",
                "Yield",
                *(c for own in report["joint"].values() for c in (yield_rows(own)[0][1:] if own else ("", ""))),
            ]
        )
    for name, own in report["measures"].items():
        first, second = ({row[0]: row[1:] for row in figure_rows(own[key], own["unit"])} for key in ("first", "second"))
        rows += [[name, k, *first.get(k, ("", "")), *second.get(k, ("", ""))] for k in _SHOWN if k in first | second]
    return rows
