"""Telling values that cannot be of their tolerance, and ones that are far out of it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from qifvar_gui.errors import InputError
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.inspection.measured.links import Link
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import Tolerance

_GROSS = 2  # widths of the tolerance, beyond its limit


def plausible(link: Link, values: dict[str, float], factor: float, part: Part, place: tuple[Path, str]) -> Link:
    """`values` are by the serial number. If none fits, the link is wrong; if only some do not, these are."""
    assert link.tolerance is not None
    scaled, size, zones = factor * np.array(list(values.values())), link.tolerance.size, link.tolerance.zones
    if size is None:
        is_far = (scaled < 0) | (scaled > max(20 * zones[0].width if zones else 0, 0.02 * part.diagonal))
    else:
        stated = [own for own in (size.nominal, size.lower, size.upper) if own is not None and not size.relative]
        is_far = np.abs(scaled - stated[0]) > max(0.1 * abs(stated[0]), 3 * np.ptp(stated)) if stated else scaled < 0
    if is_far.mean() > 0.5:
        found = f"{min(values.values()):.4g} to {max(values.values()):.4g}"
        return replace(
            link, how="none", remark=f"its values, {found}, cannot be of {link.tolerance.callout}. Check the unit"
        )
    for serial in (own for own, far in zip(values, is_far, strict=True) if far):
        raise InputError(
            f"{place[0]}: '{place[1]}' of '{serial}' is {values[serial]:g}, which cannot be of "
            f"{link.tolerance.callout}. Correct it, or leave it empty."
        )
    return link


def outliers(tolerance: Tolerance, values: Floats, serials: list[str]) -> list[str]:
    size = tolerance.size
    low, high = (
        (0.0, tolerance.zones[0].width) if tolerance.zones else (size.lower, size.upper) if size else (None, None)
    )
    if low is None or high is None or low == high or (size is not None and size.relative):
        return []
    names = [
        own
        for own, far in zip(serials, np.fmax(low - values, values - high) > _GROSS * (high - low), strict=True)
        if far
    ]
    listed = ", ".join(names[:5]) + ", …" * bool(names[5:])
    return [
        f"Measured far out of {tolerance.callout}, and used all the same: {listed}. Check for a typing error."
    ] * bool(names)
