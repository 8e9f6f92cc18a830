"""What the user should know about how a part's tolerances are simulated."""

from collections import Counter
from functools import lru_cache

from qifvar_gui.errors import counted
from qifvar_gui.product.plausibility import modelling_dimensions
from qifvar_gui.product.tolerances import FORM_TYPES, Tolerance
from qifvar_gui.tolerancing.distributions import is_bounded
from qifvar_gui.tolerancing.form import correlation_length
from qifvar_gui.tolerancing.plan import GROUP_OFF, Plan
from qifvar_gui.tolerancing.sampler import sample

_TRIALS = 16
# Where we hold a feature more tightly than the drawing does.
_STRICTER = {
    "per_unit": "its value per unit of length or area is applied to the whole face",
    "limited_area": "it is applied to the whole of its faces, and not only to the area that it names",
    "tangent_plane": "it is applied to the surface, and not only to its tangent plane",
    "each_element": "it is applied to the surface as a whole, and not to each line",
    "reciprocity": "its reciprocity gives the size no bonus",
}


def redundant(plan: Plan) -> list[Tolerance]:
    """Obeyed in every sample, but with nothing left to vary."""
    drawn = {draw.limit.tolerance for draw in plan.draws}
    return [
        own
        for own in plan.part.tolerances
        if own.id not in plan.reasons and own not in drawn and not plan.is_measured(own.id)
    ]


def _assumptions(plan: Plan, tolerance: Tolerance) -> list[str]:
    found = [text for flag, text in _STRICTER.items() if flag in tolerance.flags]
    members = [
        (limit, m) for limit in plan.limits if limit.tolerance is tolerance and limit.zone for m in limit.members
    ]
    if tolerance.type in ("line_profile", "straightness") and any(m.subject == "surface" for _, m in members):
        found.append("it is applied to the surface as a whole, which holds for lines in any direction")
    for limit, member in members:
        assert limit.zone is not None
        if member.subject == "axis" and limit.zone.shape == "planar" and limit.zone.direction is None:
            found.append("the file gives its zone no direction, so the axis is held in all directions")
        if limit.zone.modifier != "none" and (frozenset(member.patches), limit.zone.modifier) not in plan.mating:
            found.append("its feature has no simulated size, so it earns no bonus")
        modified = sum(set(reference.modifiers) != {"none"} for reference in limit.zone.frame)
        if modified > (0 if limit.frame is None else len(limit.frame.loose)):
            found.append("a datum shift is left out, as that datum has no size or a firm datum follows it")
    for patch in dict.fromkeys(patch for _, member in members for patch in member.patches):
        form = dict(patch.forms).get(tolerance.id)
        if form and form.correlation_length and correlation_length(form, patch) > form.correlation_length:
            found.append(
                f"its correlation length is raised to {correlation_length(form, patch):.3g} mm, the least for this face"
            )
    distribution = plan.settings.of(tolerance.id).distribution or plan.settings.sampling.distribution
    if not is_bounded(distribution) and plan.settings.sampling.method == "two_stage":
        found.append("its distribution is not truncated, so some parts break it")
    if plan.settings.of(tolerance.id).rule and not any(
        limit.tolerance is tolerance and limit.dimension and limit.dimension.material for limit in plan.limits
    ):
        found.append("its rule is not used, as it is no size of a feature of size")
    return list(dict.fromkeys(found))


@lru_cache(maxsize=64)
def review(plan: Plan) -> tuple[str, ...]:
    part, idle, notes = plan.part, redundant(plan), list[str]()
    group = modelling_dimensions(part)
    if plan.measured is not None:
        simulated = [own for own in part.tolerances if own.id not in plan.reasons]
        count = sum(plan.is_measured(own.id) for own in simulated)
        notes += plan.measured.notes
        notes += [
            f"Measurements take the place of {count} of its {len(simulated)} tolerances; the others are assumed."
        ] * (count < len(simulated))
    if group and plan.settings.modelling_dimensions:
        unused = sum(number in plan.reasons for number in group), sum(own.id in group for own in idle)
        notes.append(
            f"{len(group)} sizes share one name and one blanket tolerance. They look like modelling dimensions, not "
            f"requirements, and hold the part far tighter than its drawing does; {unused[0]} of them are not simulated "
            f"and {unused[1]} are redundant. Switch them off as a group (--no-modelling-dimensions)."
        )
    elif group:
        notes.append(f"Switched off as a group: {counted(len(group), 'modelling dimension')}.")
    chosen = [plan.settings.sampling.distribution, *(own.distribution for own in plan.settings.tolerances)]
    if plan.settings.sampling.method == "allocation" and any(own and own.kind != "uniform" for own in chosen):
        notes.append("The allocation has its own normal distributions, so those that you have set are not used.")
    for cause, count in Counter(sample(plan, 0, range(_TRIALS)).failures.values()).items():
        notes.append(f"Contradiction in {count} of {_TRIALS} trial samples: {cause}. Switch one of them off.")
    for tolerance in part.tolerances:
        title, reason = f"Tolerance {tolerance.id} ({tolerance.callout})", plan.reasons.get(tolerance.id)
        if tolerance.id in group or reason == GROUP_OFF:
            continue
        if reason is not None:
            notes.append(f"{title} is not simulated: {reason}.")
        elif tolerance in idle and tolerance.type == "position" and not tolerance.zones[0].frame:
            notes.append(f"{title} varies nothing: without a datum reference frame, it does not locate its feature.")
        elif tolerance in idle and tolerance.type in FORM_TYPES and (form := plan.settings.of(tolerance.id).form):
            notes.append(f"{title} varies nothing: on its faces, the shape '{form.shape}' is no deviation of form.")
        elif tolerance in idle:
            notes.append(f"{title} is redundant: it is obeyed, and varies nothing that the others do not.")
        notes += [f"{title}: {text}." for text in ([] if reason else _assumptions(plan, tolerance))]
    for tolerance in (own for own in part.tolerances if plan.settings.of(own.id).width is not None):
        notes.append(
            f"Tolerance {tolerance.id} ({tolerance.callout}) has this width from the study, and not from its file."
        )
    if part.general is not None and plan.settings.general_tolerance is None:
        notes.append(
            f"The file's general profile tolerance of {part.general.width:g} is not applied (--general-tolerance)."
        )
    return tuple(notes)
