"""How wide a tolerance is, and the same tolerance at another width. Widths are in mm, or in degrees for an angle."""

import math
from dataclasses import replace

from qifvar_gui.errors import InputError
from qifvar_gui.product.fits import fit_limits
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import Size, Tolerance


def _with_limits(size: Size) -> Size:
    if size.fit and size.nominal is not None and (deviations := fit_limits(size.fit, size.nominal)):
        return Size(size.nominal, size.nominal + deviations[0], size.nominal + deviations[1], direction=size.direction)
    return size


def width_unit(tolerance: Tolerance) -> str:
    return "°" if tolerance.size is not None and tolerance.size.angular else "mm"


def width_of(tolerance: Tolerance) -> float | None:
    """Of its first zone, or between its limits."""
    if tolerance.size is None:
        return tolerance.zones[0].width if tolerance.zones else None
    size = _with_limits(tolerance.size)
    if size.lower is None or size.upper is None:
        return None
    return float(f"{(size.upper - size.lower) * (180 / math.pi if size.angular else 1):.9g}")


def at_width(tolerance: Tolerance, width: float) -> Tolerance:
    """A size keeps the middle of its limits. The lower rows of a composite frame keep their proportion."""
    old = width_of(tolerance)
    if old is None:
        raise InputError(f"Tolerance {tolerance.id} ({tolerance.callout}) has no width to change. Remove its `width`.")
    if tolerance.size is not None:
        size = _with_limits(tolerance.size)
        assert size.lower is not None and size.upper is not None
        middle, half = (size.lower + size.upper) / 2, (math.radians(width) if size.angular else width) / 2
        if half >= middle > 0 and not size.relative and tolerance.type != "distance_between":
            raise InputError(f"{tolerance.callout} cannot be {width:g} wide, as it would reach below zero. Narrow it.")
        return replace(tolerance, size=replace(size, lower=middle - half, upper=middle + half))
    factor = width / old if old else 1
    first, *others = (replace(own, width=own.width * factor, offset=own.offset * factor) for own in tolerance.zones)
    zones = replace(first, width=width), *others
    return replace(tolerance, zones=tuple(replace(own, widest=max(own.widest, own.width)) for own in zones))


def with_widths(part: Part, widths: dict[int, float]) -> Part:
    tolerances = tuple(at_width(own, widths[own.id]) if own.id in widths else own for own in part.tolerances)
    return replace(part, tolerances=tolerances) if widths else part
