"""Signs that a file does not mean what it says."""

import re

import numpy as np

from qifvar_gui.product.part import Part, Product

_PLAUSIBLE = (0.5, 20_000.0)  # mm, across the largest part


def doubts(product: Product, check_size: bool, check_zones: bool) -> list[str]:
    """Warnings that name their remedy. Nothing is changed on a suspicion."""
    notes = []
    size = max(float(np.ptp(part.bounds, axis=0).max()) for part in product.parts)
    if check_size and not _PLAUSIBLE[0] <= size <= _PLAUSIBLE[1]:
        stated = f"{size / 1000:.3g} m" if size > 1000 else f"{size:.3g} mm"
        notes.append(
            f"Read in the unit '{product.unit}', the largest part is {stated} long, which is implausible. "
            "If the unit is wrong, set the part's unit (--unit)."
        )
    for part in product.parts:
        if check_zones and _zones_look_like_inches(part):
            notes.append(
                f"The geometric tolerances of {part.name} look like inch values in the wrong unit, 25.4 times "
                "too tight: its sizes are round in inches, and far looser. If so, set the unit of its "
                "geometric tolerances to inch (--tolerance-unit inch)."
            )
    return notes


def _zones_look_like_inches(part: Part) -> bool:
    widths = np.array([zone.width for tolerance in part.tolerances for zone in tolerance.zones if zone.width])
    sizes = [tolerance.size for tolerance in part.tolerances if tolerance.size and not tolerance.size.angular]
    ranges = np.array([s.upper - s.lower for s in sizes if s.upper is not None and s.lower is not None])
    ranges = ranges[ranges > 0]
    if not len(widths) or not len(ranges):
        return False

    def share_round(values: np.ndarray, step: float) -> float:
        return float(np.mean(np.abs(values / step - np.round(values / step)) < 1e-4))

    return bool(
        share_round(ranges, 25.4e-4) > 0.7
        and share_round(widths, 25.4e-4) < 0.3
        and np.median(widths) < np.median(ranges) / 3
    )


def modelling_dimensions(part: Part) -> tuple[int, ...]:
    """Sizes that an exporter made of the CAD model's own dimensions: many, with one name and one tolerance."""
    families: dict[str, list[tuple[int, bool, float]]] = {}
    for tolerance in part.tolerances:
        size, stem = tolerance.size, re.sub(r"[\d\W_]+$", "", tolerance.name)
        if stem and size is not None and size.lower is not None and size.upper is not None:
            families.setdefault(stem, []).append((tolerance.id, size.angular, round(size.upper - size.lower, 9)))
    blanket = [
        own
        for own in families.values()
        if len(own) >= 20 and len({row[1:] for row in own}) == len({row[1] for row in own})
    ]
    return tuple(row[0] for own in blanket for row in own)
