"""From a part's tolerances to the order in which its deviations are drawn."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from qifvar_gui.errors import InputError
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import FORM_TYPES, ORIENTATION_TYPES, Tolerance
from qifvar_gui.tolerancing.draws import Draw, share_out
from qifvar_gui.tolerancing.limits import Limit
from qifvar_gui.tolerancing.linear import NotSimulated
from qifvar_gui.tolerancing.patches import Patch, find_patches
from qifvar_gui.tolerancing.sizes import SIZE_TYPES, size_limits
from qifvar_gui.tolerancing.tangency import edge_limits, leading_order
from qifvar_gui.tolerancing.zones import ZONE_TYPES, zone_limits

SWITCHED_OFF = "it is switched off"


@dataclass(frozen=True, eq=False)
class Level:
    """Limits whose datums are all decided by earlier levels."""

    limits: tuple[Limit, ...]
    draws: tuple[Draw, ...]


@dataclass(frozen=True, eq=False)
class Plan:
    part: Part
    patch_of: dict[int, Patch]  # for every face
    levels: tuple[Level, ...]
    reasons: dict[int, str]  # why a tolerance is not simulated, by its id
    leading_order: tuple[Patch, ...]  # of two tangent faces, their edge follows the earlier one

    @cached_property
    def draws(self) -> tuple[Draw, ...]:
        return tuple(draw for level in self.levels for draw in level.draws)

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        return tuple(limit for level in self.levels for limit in level.limits)

    @cached_property
    def patches(self) -> tuple[Patch, ...]:
        """Those that deviate."""
        return tuple(dict.fromkeys(patch for draw in self.draws for patch in draw.basis))

    def notes(self) -> list[str]:
        drawn = {draw.limit.tolerance for draw in self.draws}
        notes = []
        for tolerance in self.part.tolerances:
            title = f"Tolerance {tolerance.id} ({tolerance.callout})"
            if tolerance.id in self.reasons:
                notes.append(f"{title} is not simulated: {self.reasons[tolerance.id]}.")
            elif tolerance not in drawn:
                notes.append(f"{title} is obeyed, but varies nothing that tighter tolerances do not.")
        return notes


def make_plan(part: Part, off: Collection[int] = ()) -> Plan:
    """`off` holds the ids of the tolerances to leave out."""
    for number in sorted(set(off) - {tolerance.id for tolerance in part.tolerances}):
        raise InputError(f"{part.name} has no tolerance {number} to switch off. `qifvar inspect` lists them.")
    reasons = dict.fromkeys(off, SWITCHED_OFF)
    patches = find_patches(part, [tolerance for tolerance in part.tolerances if tolerance.id not in reasons])
    limits: list[Limit] = []
    for tolerance in part.tolerances:
        try:
            limits += [] if tolerance.id in reasons else _limits(tolerance, patches)
        except NotSimulated as reason:
            reasons[tolerance.id] = str(reason)
    while isinstance(depths := _depths(limits), Tolerance):
        reasons[depths.id] = "its datums depend on the feature itself"
        limits = [limit for limit in limits if limit.tolerance is not depths]
    order = leading_order(part, limits)
    if not isinstance(coupled := _depths(both := limits + edge_limits(part, limits, order)), Tolerance):
        limits, depths = both, coupled
    levels = []
    for depth in sorted(set(depths.values())):
        own = [limit for limit in limits if max(depths[patch] for patch in limit.terms) == depth]
        levels.append(Level(tuple(own), tuple(share_out(own, {p for p, d in depths.items() if d == depth}))))
    return Plan(part, patches, tuple(levels), reasons, order)


def _limits(tolerance: Tolerance, patches: dict[int, Patch]) -> list[Limit]:
    if not tolerance.faces:
        on_edges = any(feature.edges for feature in tolerance.features)
        raise NotSimulated("it applies to edges, and only faces deviate" if on_edges else "it reaches no face")
    if tolerance.type in SIZE_TYPES:
        return size_limits(tolerance, patches)
    if tolerance.type in ZONE_TYPES and tolerance.zones:
        return zone_limits(tolerance, patches)
    if tolerance.type in FORM_TYPES:
        raise NotSimulated("it limits form, and faces keep their ideal form")
    raise NotSimulated(f"there is no model for {tolerance.type.replace('_', ' ')}")


def _depths(limits: list[Limit]) -> dict[Patch, int] | Tolerance:
    """Each patch's level, or a tolerance that closes a cycle of datums.

    Datum features come first, in the order of their references. Then come the located features, and last
    those that only have sizes and orientations, so that a distance moves the face that is free to move.
    """
    group: dict[Patch, tuple[Patch, ...]] = {patch: (patch,) for limit in limits for patch in limit.terms}
    for limit in limits:
        if not limit.is_size:
            merged = tuple(dict.fromkeys(other for patch in limit.terms for other in group[patch]))
            group |= dict.fromkeys(merged, merged)
    needs: dict[tuple[Patch, ...], dict[tuple[Patch, ...], Tolerance]] = {own: {} for own in group.values()}
    for limit in limits:
        for datum in limit.frame.patches & group.keys() if limit.frame else ():
            needs[group[next(iter(limit.terms))]][group[datum]] = limit.tolerance
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        datum, feature = error.args[1][:2]
        return needs[feature][datum]
    depth: dict[tuple[Patch, ...], int] = {}
    for own in order:
        depth[own] = 1 + max((depth[datum] for datum in needs[own]), default=0)
    datums = {datum for own in needs.values() for datum in own}
    located = {
        group[patch]
        for limit in limits
        if not limit.is_size and limit.tolerance.type not in ORIENTATION_TYPES | FORM_TYPES
        for patch in limit.terms
    }
    last = len(needs) + 1
    return {patch: depth[own] if own in datums else last + (own not in located) for patch, own in group.items()}
