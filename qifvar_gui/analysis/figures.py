"""All figures of a measure and of the whole run, with their intervals. Failed samples are left out."""

from typing import Any

import numpy as np

from qifvar_gui.analysis import estimates
from qifvar_gui.analysis.capability import COUNTED, TAIL, percentile, spread_of
from qifvar_gui.analysis.estimates import Estimate, estimate, proportion
from qifvar_gui.geometry.arrays import Bools, Floats
from qifvar_gui.study.results import Column, Results

PERCENTILES = {"0.135": TAIL, "5": 0.05, "50": 0.5, "95": 0.95, "99.865": 1 - TAIL}
_KEYS = "mean", "std", "min", "max", "lower_spread", "upper_spread", "is_normal", "cp", "cpk", "yield", "ppm"


def beyond(column: Column, values: Floats) -> Bools:
    """A sample without a value breaks no limit."""
    lower, upper = -np.inf if column.lower is None else column.lower, np.inf if column.upper is None else column.upper
    return (values < lower) | (values > upper)


def _yields(bad: int, count: int) -> dict[str, Estimate]:
    share = proportion(bad, count)
    ppm = estimate(1e6 * share["value"], 1e6 * (share["low"] or 0), 1e6 * (share["high"] or 0))
    return {"yield": proportion(count - bad, count), "ppm": ppm}


def figures(column: Column, values: Floats) -> dict[str, Any]:
    """What the samples are too few for, or what needs a limit that is not given, is None."""
    ordered, lower, upper = np.sort(values[~np.isnan(values)]), column.lower, column.upper
    found: dict[str, Any] = {"count": len(ordered), "nominal": None if np.isnan(column.nominal) else column.nominal}
    found |= dict.fromkeys(_KEYS) | {"percentiles": {}, "lower": lower, "upper": upper}
    if not len(ordered):
        return found
    found |= {"mean": estimates.mean(ordered), "min": float(ordered[0]), "max": float(ordered[-1])}
    found["std"] = estimates.deviation(ordered) if ordered[1:].size else None
    found["percentiles"] = {name: percentile(ordered, share) for name, share in PERCENTILES.items()}
    if column.has_limits:
        found |= _yields(int(beyond(column, ordered).sum()), len(ordered))
    if (spread := spread_of(ordered)) is not None:
        found |= {"lower_spread": spread.side(False), "upper_spread": spread.side(True), "is_normal": spread.is_normal}
        found["cp"] = None if lower is None or upper is None else spread.cp(lower, upper)
        found["cpk"] = spread.cpk(lower, upper) if column.has_limits else None
    return found


def rejects(columns: tuple[Column, ...], table: Floats) -> Bools:
    return np.any([beyond(own, values) for own, values in zip(columns, table.T, strict=True)], axis=0)


def joint_yield(results: Results) -> dict[str, Any] | None:
    """Of the products that assemble and are within all limits at once."""
    count = results.samples - len(results.failures)
    if not count or not any(own.has_limits for own in results.columns):
        return None
    return {"count": count, **_yields(int(rejects(results.columns, results.table).sum()), count)}


def number(value: float, unit: str = "", digits: int = 6) -> str:
    return f"{round(value, 12) + 0:.{digits}g} {unit}".replace(" °", "°").strip()


def interval(own: Estimate, digits: int = 6, factor: float = 1) -> str:
    low, high = (None if end is None else number(factor * end, digits=digits) for end in (own["low"], own["high"]))
    if low is None or high is None:
        return "too few samples" if low == high else f"at most {high}" if low is None else f"at least {low}"
    return f"{low} to {high}"


def yield_rows(found: dict[str, Any], title: str = "Yield") -> list[list[str]]:
    """No reject in a finite run does not mean that there are none."""
    good, ppm = found["yield"], found["ppm"]
    if not ppm["value"]:
        bound = f"0 in {found['count']:,}"
        return [[title, f"> {100 * good['low']:.5g} %", bound], ["Rejects", f"< {ppm['high']:,.0f} ppm", bound]]
    return [
        [title, f"{100 * good['value']:.5g} %", interval(good, 5, 100)],
        ["Rejects", f"{ppm['value']:,.0f} ppm", f"{ppm['low']:,.0f} to {ppm['high']:,.0f}"],
    ]


def _rounded(own: Estimate) -> Estimate:
    """To two digits of the way to its interval's nearer end. More would be noise, and would not fit the window."""
    value, low, high = own["value"], own["low"], own["high"]
    if low is None or high is None or not low < value < high:
        return own
    decimals = 1 - int(np.floor(np.log10(min(value - low, high - value))))
    return estimate(*(round(figure, decimals) for figure in (value, low, high)))


def figure_rows(found: dict[str, Any], unit: str) -> list[list[str]]:
    """Each with a figure's name, its value and its interval."""
    named = [("Nominal", found["nominal"], 6), ("Mean", found["mean"], 6), ("σ", found["std"], 3)]
    named += [("Lowest", found["min"], 6), *((f"{k} %", own, 5) for k, own in found["percentiles"].items())]
    named += [("Highest", found["max"], 6), ("Spread down", found["lower_spread"], 3)]
    rows = []
    for name, own, digits in [*named, ("Spread up", found["upper_spread"], 3)]:
        if isinstance(own, dict):
            shown = _rounded(estimate(**own))
            rows.append([name, number(shown["value"], unit, digits), interval(shown, digits)])
        elif own is not None:
            rows.append([name, number(own, unit, digits), ""])
    for name in (name for name in ("Cp", "Cpk") if found[name.lower()]):
        rows.append([name, number(found[name.lower()]["value"], digits=3), interval(found[name.lower()], 3)])
    return rows + ([] if found["yield"] is None else yield_rows(found))


def method_note(found: dict[str, Any]) -> str:
    if found["is_normal"] is None:
        return ""
    if found["is_normal"]:
        return "The samples pass for normal, so spread and capability come from σ."
    few = f" With under {COUNTED:,} samples, the outer ones are extrapolated." * (found["count"] < COUNTED)
    return f"The samples are not normal, so spread and capability come from percentiles.{few}"
