"""Settling which side of each face is outside, from the closed shell and not from a file's flags."""

from collections import defaultdict
from dataclasses import replace

from qifvar_gui.geometry.domain import is_closed
from qifvar_gui.product.topology import Coedge, Face


def oriented(shell: tuple[Face, ...]) -> tuple[Face, ...]:
    """The faces, such that two neighbours run along their common edge in opposite directions.

    That leaves the sense of the whole shell open; most of the faces keep the side that they came with.
    """
    users: dict[int, list[tuple[int, bool]]] = defaultdict(list)
    for index, face in enumerate(shell):
        for coedge in (coedge for loop in face.loops for coedge in loop):
            users[coedge.edge.id].append((index, coedge.forward))
    reverse: dict[int, bool] = {}
    result = list(shell)
    for seed in range(len(shell)):
        if seed in reverse:
            continue
        reverse[seed], group = False, [seed]
        for index in group:
            for edge in shell[index].edges:
                if len(users[edge.id]) == 2:
                    (a, a_forward), (b, b_forward) = users[edge.id]
                    other = b if a == index else a
                    if other not in reverse:
                        reverse[other] = reverse[index] != (a_forward == b_forward)
                        group.append(other)
        flipped = {index: (not shell[index].domain.counterclockwise) != reverse[index] for index in group}
        other_way = 2 * sum(flipped[index] != shell[index].flipped for index in group) > len(group)
        for index in group:
            result[index] = _with(shell[index], reverse[index] != other_way, flipped[index] != other_way)
    return tuple(result)


def _with(face: Face, reverse_loops: bool, flipped: bool) -> Face:
    if is_closed(face.surface) or face.surface.kind == "triangulated":
        # Here the loops say which part of the surface is meant, so they cannot vouch for the side as well.
        flipped = face.flipped
    if not reverse_loops and flipped == face.flipped:
        return face
    loops = face.loops
    if reverse_loops:
        loops = tuple(tuple(Coedge(use.edge, not use.forward) for use in reversed(loop)) for loop in loops)
    return replace(face, loops=loops, flipped=flipped)
