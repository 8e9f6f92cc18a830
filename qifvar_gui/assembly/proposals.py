"""The mate that fits two picked faces, and whole steps from where the nominal parts touch."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from qifvar_gui.assembly.contacts import Coaxial, Contact
from qifvar_gui.assembly.footprints import shared_span
from qifvar_gui.assembly.freedoms import Freedoms
from qifvar_gui.assembly.pairing import axis_offset, contact_between, is_nested
from qifvar_gui.assembly.sides import Component, Placed, Side
from qifvar_gui.assembly.steps import Clock, Fit, Mate, Seat, Step
from qifvar_gui.entries import unused_name
from qifvar_gui.errors import Progress, quiet
from qifvar_gui.geometry.arrays import Floats, cross, length
from qifvar_gui.product.names import FaceName
from qifvar_gui.product.solidity import in_material, outer_triangles

_NEAR = 0.02  # mm: faces that are nominally closer than this touch
_LOOSEST = 0.15  # of its radius: a hole that is still wider only lets a pin through


def _radii(side: Side, component: Component) -> tuple[float, float]:
    """The least and the greatest that its size allows."""
    for size in (limit.dimension for limit in component.plan.limits):
        if size is not None and size.kind == "round" and size.groups[0] is side.patch:
            return size.lower / size.factor, size.upper / size.factor
    return side.radius, side.radius


def may_interfere(a: Side, b: Side, components: dict[str, Component]) -> bool:
    """Of a pin and a hole, by their sizes alone."""
    pin, hole = sorted((a, b), key=lambda side: -side.sign)
    return _radii(pin, components[pin.name])[1] > _radii(hole, components[hole.name])[0] + 1e-9


def propose_mate(moving: list[Side], fixed: list[Side], components: dict[str, Component]) -> Mate:
    """A fit is tight if its limits allow interference. What cannot work is a seat, whose step then explains why."""
    a, b = moving[0], fixed[0]
    faces = {
        "faces": tuple(FaceName.of(face) for side in moving for face in side.faces),
        "to_part": b.name,
        "to_faces": tuple(FaceName.of(face) for side in fixed for face in side.faces),
    }
    if is_nested(a, b) and a.kind in ("cylinder", "sphere"):
        pin, hole = sorted((a, b), key=lambda side: -side.sign)
        if pin.radius > 0.6 * hole.radius:
            return Fit.model_validate(faces | {"play": "tight" if may_interfere(a, b, components) else "centred"})
    if a.kind == b.kind == "cylinder" and a.sign < 0 and b.sign < 0:
        return Fit.model_validate(faces)
    is_slot = all(side.kind == "plane" for side in (*moving, *fixed)) and a.direction @ moving[-1].direction < -0.99
    return (Fit if is_slot else Seat).model_validate(faces)


@dataclass(frozen=True, eq=False)
class _Touch:
    contact: Contact
    sides: dict[str, Side]  # by the part
    mate: Mate

    @property
    def is_pin(self) -> bool:
        return isinstance(self.mate, Fit) and not isinstance(self.contact, Coaxial)

    @property
    def area(self) -> float:
        return round(float(self.contact.weights.sum()), 3)


def _in_order(touches: list[_Touch]) -> list[_Touch]:
    """What guides a part best comes first: one pin that is long for the plane beside it, or else the largest plane."""
    touches = sorted(touches, key=lambda own: (isinstance(own.contact, Coaxial), own.is_pin, -own.area))
    pins, first = [own for own in touches if own.is_pin], touches[0].contact
    if not pins or any(axis_offset(own.contact.moving, pins[0].contact.moving) > _NEAR for own in pins):
        return touches
    pin, side = pins[0], pins[0].contact.moving
    reach = np.ptp(pin.contact.points @ side.placement.turn(side.direction))
    if reach < (0.4 if getattr(pin.mate, "play", "") == "tight" else 1.2) * length(first.points - first.centre).max():
        return touches
    return [
        pin,
        *sorted((own for own in touches if own is not pin), key=lambda own: own.sides.keys() != pin.sides.keys()),
    ]


def _box(side: Side) -> Floats:
    corners = side.placement.place(np.vstack([face.tessellation.corners.reshape(-1, 3) for face in side.faces]))
    margin = _NEAR + (_LOOSEST * side.radius if side.is_round else 0)
    return np.array([corners.min(axis=0) - margin, corners.max(axis=0) + margin])


def _touch(a: Side, b: Side, components: dict[str, Component], nominal: Placed) -> _Touch | None:
    if a.kind == b.kind == "plane" and abs(b.heights(a.to(b).place(a.centre))) > _NEAR:
        return None
    contact: Contact | None
    is_alike = (
        a.kind == b.kind == "cylinder"
        and abs(a.radius / b.radius - 1) < _LOOSEST
        and axis_offset(a, b) < _LOOSEST * a.radius
    )
    if is_alike and a.sign < 0 and b.sign < 0:
        contact = Coaxial(a, b) if axis_offset(a, b) < _NEAR and abs(np.diff(shared_span(a, b))[0]) < _NEAR else None
    elif (contact := contact_between(a, b, enclosed=is_alike)) is not None and not is_alike:
        gaps = contact.gaps(nominal)
        contact = contact if np.abs(gaps).max() < _NEAR else None
    if contact is None:
        return None
    mate = propose_mate([a], [b], components)
    return _Touch(contact, {a.name: a, b.name: b}, mate)


def _touches(components: dict[str, Component], progress: Progress) -> list[_Touch]:
    sides = {name: own.sides_of(list(own.plan.part.faces)) for name, own in components.items()}
    boxes = {name: np.array([_box(side) for side in own]) for name, own in sides.items()}
    nominal, found = Placed.at(components), []
    for first, second in combinations(components, 2):
        progress(f"Looking for contacts of {first}")
        meet = (boxes[first][:, None, 0] <= boxes[second][:, 1]) & (boxes[second][:, 0] <= boxes[first][:, None, 1])
        pairs = ((sides[first][i], sides[second][j]) for i, j in np.argwhere(meet.all(axis=2)))
        found += [touch for pair in pairs if (touch := _touch(*pair, components, nominal)) is not None]
    return found


def _overlap(first: Component, second: Component) -> bool:
    """Whether much of one lies in the other, as when files are added without a place."""
    for own, other in ((first, second), (second, first)):
        corners, normals = outer_triangles(own.plan.part)
        areas = np.cumsum(length(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])))
        rows = np.searchsorted(areas, (np.arange(24) + 0.5) / 24 * areas[-1])
        points = corners[rows].mean(axis=1) - 0.02 * own.plan.part.diagonal * normals[rows]
        points = points[in_material(own.plan.part, points)]
        if in_material(other.plan.part, other.placement.local(own.placement.place(points))).sum() > 2:
            return True
    return False


def _mates(part: str, touches: list[_Touch], components: dict[str, Component]) -> tuple[list[Mate], int, list[_Touch]]:
    """The mates, how many freedoms they take, and the contacts that were left out as redundant."""
    pivot = touches[0].contact.centre
    free, mates, spare = Freedoms.all(pivot, components[part].plan.part.diagonal / 2), [], []
    for touch in _in_order(touches):
        (other,) = (side for name, side in touch.sides.items() if name != part)
        mate = propose_mate([touch.sides[part]], [other], components)
        taken, free = free.split(touch.contact.rows(pivot))
        if isinstance(mate, Fit) and isinstance(touch.contact, Coaxial) and taken.shape[1] == 1:
            mate = Clock(faces=mate.faces, to_part=mate.to_part, to_faces=mate.to_faces)
        # A loose pin that places nothing must still go into its hole.
        must_enter = touch.is_pin and getattr(mate, "play", "") != "tight"
        mates.append(mate) if taken.size or must_enter else spare.append(touch)
    return mates, 6 - len(free), spare


def find_steps(
    components: dict[str, Component], steps: tuple[Step, ...], progress: Progress = quiet
) -> tuple[list[Step], list[str]]:
    """Steps for the parts that have none, and notes. Without any step, the first part is the base."""
    touches = _touches(components, progress)
    placed = {name for step in steps for name in step.parts} or set(list(components)[:1])
    found: list[Step] = []
    notes = []
    for first, second in dict.fromkeys(tuple(touch.sides) for touch in touches):
        if _overlap(components[first], components[second]):
            notes.append(f"{first} and {second} lie inside each other, so their contacts are not proposed.")
            touches = [touch for touch in touches if tuple(touch.sides) != (first, second)]
    while True:
        options = {}
        for part in (name for name in components if name not in placed):
            if own := [touch for touch in touches if part in touch.sides and placed & touch.sides.keys()]:
                options[part] = _mates(part, own, components)
        if not options:
            break
        # The part that is held best by those before it, its spin aside; of equals, the first in the study.
        part = max(options, key=lambda name: min(options[name][1], 5))
        mates, _, spare = options[part]
        found.append(
            Step(name=unused_name(part, [step.name for step in (*steps, *found)]), part=part, mates=tuple(mates))
        )
        for touch in spare:
            notes.append(f"Left out as redundant: {' on '.join(side.title for side in touch.sides.values())}.")
        placed.add(part)
    if loose := [name for name in components if name not in placed]:
        notes.append(f"Touching none of the placed parts: {', '.join(loose)}. Pick their faces to mate them.")
    return found, notes
