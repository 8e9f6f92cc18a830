"""The order in which the features of a part are decided, from their datum references."""

from graphlib import CycleError, TopologicalSorter

from qifvar_gui.product.tolerances import FORM_TYPES, ORIENTATION_TYPES, Tolerance
from qifvar_gui.tolerancing.limits import Limit
from qifvar_gui.tolerancing.patches import Patch


def depths_of(limits: list[Limit]) -> dict[Patch, int] | Tolerance:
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
