"""Feature control frames, sizes and datum flags beside the model, in two columns in which none covers another."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSizeF

from qifvar_gui.geometry.arrays import Floats, Ints, cross, length
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import Datum, Tolerance
from qifvar_gui.ui.state.scene import Drawing
from qifvar_gui.ui.state.selection import Chosen
from qifvar_gui.ui.view.camera import Projection
from qifvar_gui.ui.view.part_actors import PartActors

_GAP, _EDGE, _SPOTS = 6, 8, 12  # pixels between stacks and to the view's edge; places tried for each leader


@dataclass(frozen=True, eq=False)
class Callout:
    owner: Tolerance | Datum
    chosen: Chosen
    box: QRectF


@dataclass(eq=False)
class Stack:
    """All that is said of the same faces, on one leader."""

    owners: list[Tolerance | Datum]
    sizes: list[QSizeF]
    anchor: Floats  # in pixels
    is_seen: bool
    is_left: bool
    callouts: tuple[Callout, ...] = ()

    @property
    def height(self) -> float:
        return sum(size.height() for size in self.sizes) + _GAP


@lru_cache(maxsize=16)
def _groups(part: Part, drawing: Drawing) -> list[tuple[list[Tolerance | Datum], Ints]]:
    """With triangles that are spread over their faces. Sizes come first and datums last, as on a drawing."""
    owners: list[Tolerance | Datum] = [*sorted(part.tolerances, key=lambda own: own.size is None), *part.datums]
    groups: dict[frozenset[int], list[Tolerance | Datum]] = {}
    for owner in owners:
        groups.setdefault(frozenset(owner.faces), []).append(owner)
    order = np.argsort(drawing.faces, kind="stable")
    ordered, found = drawing.faces[order], []
    for faces, own in groups.items():
        spans = (order[slice(*np.searchsorted(ordered, [face, face + 1]))] for face in sorted(faces))
        if len(rows := np.concatenate([order[:0], *spans])):
            a, b, c = drawing.points[drawing.triangles[rows]].swapaxes(0, 1)
            # Large triangles lie in the open, and small ones at the rims of holes.
            weights = np.cumsum(length(cross(b - a, c - a)) ** 3)
            found.append(
                (own, rows[np.unique(np.searchsorted(weights, (np.arange(_SPOTS) + 0.5) / _SPOTS * weights[-1]))])
            )
    return found


def chosen_for(name: str, owner: Tolerance | Datum) -> Chosen:
    if isinstance(owner, Datum):
        return Chosen(name, owner.faces, datum=owner.label)
    return Chosen(name, owner.faces, tolerance=owner.id)


def arranged(
    name: str,
    part: Part,
    actors: PartActors,
    projection: Projection,
    is_seen: Callable[[Floats], bool],
    size_of: Callable[[Tolerance | Datum], QSizeF],
    chosen: Chosen,
    room: dict[bool, tuple[float, float]],
) -> tuple[list[Stack], int]:
    """The stacks that fit, and how many callouts are left out. `room` gives each column's top and bottom."""
    stacks, width = [], 2 * projection.middle[0]
    centre = projection.pixels(actors.placement.place(actors.centre))[0]
    for owners, rows in _groups(part, actors.drawing):
        corners = actors.drawing.triangles[rows]
        points = actors.placement.place(actors.points[corners].mean(axis=1))
        facing = actors.placement.turn(actors.drawing.normals[corners].mean(axis=1)) @ projection.eye > 0.02
        pixels = projection.pixels(points)
        inside = np.flatnonzero((np.abs(pixels - projection.middle) < projection.middle).all(axis=1))
        if len(inside):
            outermost = inside[np.argsort(-np.abs(pixels[inside, 0] - centre), kind="stable")]
            seen = next((row for row in outermost if facing[row] and is_seen(points[row])), None)
            anchor = pixels[outermost[0] if seen is None else seen]
            stacks.append(Stack(owners, [size_of(own) for own in owners], anchor, seen is not None, anchor[0] < centre))

    def rank(stack: Stack) -> tuple[bool, bool, bool]:
        is_chosen = chosen.part == name and set(stack.owners[0].faces) & set(chosen.faces)
        is_it = any(chosen_for(name, own) == chosen for own in stack.owners)
        return not is_it, not is_chosen, not stack.is_seen

    left = {side: bottom - top for side, (top, bottom) in room.items()}
    kept = []
    for stack in sorted(stacks, key=rank):
        if left[stack.is_left] < stack.height:
            stack.is_left = not stack.is_left
        # On a crowded part, leaders to its far side would only confuse.
        if left[stack.is_left] >= stack.height and (len(stacks) <= 12 or not all(rank(stack))):
            left[stack.is_left] -= stack.height
            kept.append(stack)
    for side in (True, False):
        _place([own for own in kept if own.is_left == side], name, width, *room[side])
    return kept, len(part.tolerances) + len(part.datums) - sum(len(own.owners) for own in kept)


def _place(column: list[Stack], name: str, width: float, top: float, bottom: float) -> None:
    """Each near the height of its anchor, in the order in which the leaders fan out."""
    if not column:
        return
    widest = max(size.width() for own in column for size in own.sizes)
    inner = _EDGE + widest if column[0].is_left else width - _EDGE - widest
    column.sort(key=lambda own: own.anchor[1])
    for _ in range(len(column) ** 2):
        tops = _spread(column, top, bottom)
        ends = [np.array([inner, y + own.sizes[0].height() / 2]) for own, y in zip(column, tops, strict=True)]
        pairs = range(len(column) - 1)
        crossed = next((i for i in pairs if _cross(ends[i], column[i].anchor, ends[i + 1], column[i + 1].anchor)), None)
        if crossed is None:
            break
        column[crossed], column[crossed + 1] = column[crossed + 1], column[crossed]
    for stack, y in zip(column, _spread(column, top, bottom), strict=True):
        callouts = []
        for owner, size in zip(stack.owners, stack.sizes, strict=True):
            corner = QPointF(round(inner - size.width() if stack.is_left else inner), round(y))
            callouts.append(Callout(owner, chosen_for(name, owner), QRectF(corner, size)))
            y += size.height()
        stack.callouts = tuple(callouts)


def _spread(column: list[Stack], top: float, bottom: float) -> list[float]:
    tops, free = [], top
    for stack, wanted in zip(column, sorted(own.anchor[1] for own in column), strict=True):
        tops.append(max(free, wanted - 40))
        free = tops[-1] + stack.height
    for place in reversed(range(len(column))):
        bottom = tops[place] = min(tops[place], bottom - column[place].height)
    return tops


def _cross(a: Floats, b: Floats, c: Floats, d: Floats) -> bool:
    def side(p: Floats, q: Floats, r: Floats) -> float:
        return (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])

    return side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0
