"""Edges where two deviating faces meet tangentially.

The two surfaces have no intersection nearby, so the edge follows one of them, the leader. It is still part
of the other face, whose zone therefore limits the leader along that edge.
"""

from dataclasses import replace

import numpy as np

from qifvar_gui.product.neighbours import joints
from qifvar_gui.product.part import Part
from qifvar_gui.tolerancing.limits import Limit, Member
from qifvar_gui.tolerancing.patches import Patch


def _locates_surface(limit: Limit) -> bool:
    return (
        not limit.is_size
        and not limit.play.size
        and all(m.subject == "surface" and m.motions is None for m in limit.members)
    )


def leading_order(part: Part, limits: list[Limit]) -> tuple[Patch, ...]:
    """Datum features lead; then faces whose own zone could not vouch for a foreign edge; then large ones."""
    datums = {face for datum in part.datums for face in datum.faces}
    located = {patch for limit in limits if _locates_surface(limit) for patch in limit.terms}
    patches = dict.fromkeys(patch for limit in limits for patch in limit.terms)
    return tuple(sorted(patches, key=lambda patch: (datums.isdisjoint(patch.ids), patch in located, -patch.area)))


def edge_limits(part: Part, limits: list[Limit], order: tuple[Patch, ...]) -> list[Limit]:
    """They vary nothing themselves."""
    patch_of = {face: patch for patch in order for face in patch.ids}
    result = []
    for number, joint in joints(part).items():
        if not joint.tangent or not all(face in patch_of for face in joint.faces):
            continue
        first, second = sorted(joint.faces, key=lambda face: order.index(patch_of[face]))
        leader, follower, points = patch_of[first], patch_of[second], part.edges[number].polyline
        for limit in limits:
            is_datum = limit.frame is not None and leader in limit.frame.patches
            if follower in limit.terms and leader not in limit.terms and _locates_surface(limit) and not is_datum:
                terms = {leader: leader.influence(points, part.faces[first].normal_near(points))}
                member = Member((leader,), slice(0, len(points)), np.zeros((leader.size, 0)))
                result.append(
                    replace(limit, terms=terms, play=np.zeros((1, 0, 0)), members=(member,), key=(*limit.key, number))
                )
    return result
