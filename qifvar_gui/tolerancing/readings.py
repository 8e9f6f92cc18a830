"""The value that an inspection would report for each tolerance of some deviated parts."""

from qifvar_gui.geometry.arrays import Bools, Floats
from qifvar_gui.tolerancing.limits import Limit, Member
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.residuals import Residuals
from qifvar_gui.tolerancing.sampler import Deviations


def readings(plan: Plan, deviations: Deviations) -> dict[tuple[Limit, Member], tuple[Floats, Bools]]:
    """For each feature, a mean size or the least zone that holds it; and whether that is within its limits.

    Datums at a material boundary are taken without their shift.
    """
    values, count = deviations.values, deviations.count
    found: dict[tuple[Limit, Member], tuple[Floats, Bools]] = {}
    frames = {own.frame: own.frame.place(values, count) for own in plan.limits if own.frame is not None}
    for level in plan.levels:
        residuals = Residuals(plan, level, values, frames, {}, count)
        for limit in (own for own in level.limits if own.is_reported):
            found |= {(limit, member): residuals.reading(limit, member) for member in limit.members}
    return found
