"""Reports as tables of text, for the window and the command line alike."""

from typing import Any


def comparison_rows(checks: list[dict[str, Any]]) -> list[list[str]]:
    """With a header."""
    rows = [["Sample", "Of", "Built in", "CalculiX", "Difference"]]
    for check in checks:
        number = str(check["sample"])
        if check["failure"]:
            rows.append([number, "Failed", "", "", check["failure"]])
            continue
        for name, own in check["measures"].items():
            values = ["no value" if own[key] is None else f"{own[key]:.6g}" for key in ("builtin", "calculix")]
            difference = "" if own["difference"] is None else f"{own['difference']:+.3g} {own['unit']}".strip()
            if difference and own["calculix"] and own["unit"] in ("MPa", "N"):
                difference += f" ({own['difference'] / abs(own['calculix']):+.1%})"
            rows.append([number, name, *values, difference.replace(" °", "°")])
        moves = check["displacements"]
        text = f"{moves['rms']:.1%} in the root mean square; {moves['largest']:.1%} at the worst node"
        text += ". Too large to rely on: refine the mesh at the contacts" * (moves["rms"] > 0.05)
        rows.append([number, "Displacements", "", "", text])
        if moves["sliding_mm"]:
            rows.append([number, "Sliding of loose parts", "", "", f"{moves['sliding_mm']:.2g} mm"])
    return rows


def body_rows(bodies: list[dict[str, Any]]) -> list[list[str]]:
    """With a header."""
    rows = [["Body", "Elements", "Part", "Mapped", "Named selections"]]
    for own in bodies:
        mapped = "" if own["part"] is None else f"{own['mapped_share']:.1%}"
        rows.append([own["body"], f"{own['elements']:,}", own["part"] or "none", mapped, ", ".join(own["selections"])])
    return rows


def worst_case_rows(found: dict[str, Any], unit: str, factor: float = 1) -> list[list[str]]:
    """Of one measure's entry in the analysis: each range with its two ends."""
    own = found["worst_case"]
    ranges = {"Search": own if own["method"] == "search" else None, "Linear": own["linear"], "RSS": own["rss"]}
    ranges["Samples"] = found["statistics"] if found["statistics"]["count"] else None
    return [
        [name, *(f"{round(factor * ends[key], 9) + 0:.6g} {unit}".replace(" °", "°") for key in ("min", "max"))]
        for name, ends in ranges.items()
        if ends
    ]
