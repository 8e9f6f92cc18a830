"""From a part's tolerances to the order in which its deviations are drawn."""

from qifvar_gui.errors import InputError
from qifvar_gui.product import rules
from qifvar_gui.product.dimensions import SIZE_TYPES, Unsupported, dimensions
from qifvar_gui.product.part import Part
from qifvar_gui.product.plausibility import modelling_dimensions
from qifvar_gui.product.tolerances import FORM_TYPES, PROFILE_TYPES, Tolerance
from qifvar_gui.tolerancing.blends import find_blends
from qifvar_gui.tolerancing.datums import Frames
from qifvar_gui.tolerancing.draws import share_out
from qifvar_gui.tolerancing.lengths import short_holes
from qifvar_gui.tolerancing.limits import Limit
from qifvar_gui.tolerancing.measured import MEASURED, Survey
from qifvar_gui.tolerancing.ordering import depths_of
from qifvar_gui.tolerancing.patches import Patch, find_patches
from qifvar_gui.tolerancing.plan import GROUP_OFF, SWITCHED_OFF, Level, Plan
from qifvar_gui.tolerancing.probes import Reaches
from qifvar_gui.tolerancing.reaches import longer_reaches
from qifvar_gui.tolerancing.settings import Form, Settings
from qifvar_gui.tolerancing.sizes import envelope_limit, size_limit
from qifvar_gui.tolerancing.tangency import edge_limits, leading_order
from qifvar_gui.tolerancing.zones import zone_limits


def default_form(tolerance: Tolerance) -> Form:
    """Form is on where the drawing calls for it, as a profile without datums does too."""
    limits_form = tolerance.type in FORM_TYPES or (
        tolerance.type in PROFILE_TYPES and not all(z.frame for z in tolerance.zones)
    )
    return Form() if limits_form and tolerance.id != rules.GENERAL else Form(shape="none")


def switched_off(part: Part, settings: Settings) -> dict[int, str]:
    for number in sorted(
        {entry.id for entry in settings.tolerances} - {rules.GENERAL, *(t.id for t in part.tolerances)}
    ):
        raise InputError(f"{part.name} has no tolerance {number} to set up. `qifvar inspect` lists them.")
    group = () if settings.modelling_dimensions else modelling_dimensions(part)
    return dict.fromkeys(group, GROUP_OFF) | {
        t.id: SWITCHED_OFF for t in part.tolerances if not settings.of(t.id).enabled
    }


def make_plan(part: Part, settings: Settings | None = None, survey: Survey | None = None) -> Plan:
    settings = settings or Settings()
    part = settings.applied_to(part)
    draft = _plan(part, settings, {})
    reaches = longer_reaches(draft)
    return _plan(part, settings, reaches, survey) if reaches or survey else draft


def _plan(part: Part, settings: Settings, reaches: Reaches, survey: Survey | None = None) -> Plan:
    reasons = switched_off(part, settings)
    active = [tolerance for tolerance in part.tolerances if tolerance.id not in reasons]
    forms = {tolerance.id: settings.of(tolerance.id).form or default_form(tolerance) for tolerance in active}
    patches = find_patches(
        part,
        active,
        {number: form for number, form in forms.items() if form.shape != "none"},
        reaches,
        {face: (MEASURED, form) for face, form in (survey.forms if survey else {}).items()},
    )
    frames = Frames(patches, active)
    measured = None if survey is None else survey.fitted(patches, frames)
    placed = () if measured is None else measured.patches
    simultaneous = {tolerance for own in rules.simultaneous(part, active) for tolerance in own}
    limits: list[Limit] = []
    for tolerance in active:
        try:
            rules.check_usable(tolerance)
            if tolerance.type in SIZE_TYPES:
                limits += _size_limits(tolerance, patches, settings)
            else:
                limits += zone_limits(tolerance, patches, frames, tolerance in simultaneous)
        except Unsupported as reason:
            reasons[tolerance.id] = str(reason)
    while isinstance(depths := depths_of(limits), Tolerance):
        reasons[depths.id] = "its datums depend on its own feature, through other tolerances"
        limits = [limit for limit in limits if limit.tolerance is not depths]
    blends = tuple(own for own in find_blends(limits, patches) if own.patch not in placed)
    following = {blend.patch for blend in blends}
    order = tuple(patch for patch in dict.fromkeys([*placed, *leading_order(part, limits)]) if patch not in following)
    if not isinstance(coupled := depths_of(both := limits + edge_limits(part, limits, order)), Tolerance):
        limits, depths = both, coupled
    levels = []
    for depth in sorted(set(depths.values())):
        own = [limit for limit in limits if max(depths[patch] for patch in limit.terms) == depth]
        movable = {patch for patch, level in depths.items() if level == depth}
        levels.append(Level(tuple(own), tuple(share_out(own, movable, following, settings.sampling.method, placed))))
    sizes = rules.sizes_of_features(active, patches)
    wanted = {(frozenset(m.patches), limit.zone.modifier) for limit in limits if limit.zone for m in limit.members}
    mating: dict[tuple[frozenset[Patch], str], Limit] = {
        (own, side): envelope_limit(sizes[own], side) for own, side in wanted if side != "none" and own in sizes
    }
    return Plan(
        part,
        settings,
        patches,
        tuple(levels),
        blends,
        short_holes(limits, patches),
        reasons,
        order,
        mating,
        {},
        survey,
        measured,
    )


def _size_limits(tolerance: Tolerance, patches: dict[int, Patch], settings: Settings) -> list[Limit]:
    limits = []
    for dimension in dimensions(tolerance, patches):
        limits.append(size_limit(dimension))
        is_implied = dimension.kind == "round" and not dimension.groups[0].forms
        if not is_implied and rules.has_envelope(dimension.groups[0].part, dimension, settings.of(tolerance.id).rule):
            limits.append(envelope_limit(dimension))
    return limits
