"""Pulling an assembly apart, to be looked into."""

import numpy as np

from qifvar_gui.assembly.contacts import Coaxial
from qifvar_gui.assembly.moves import Move
from qifvar_gui.geometry.arrays import Floats, length, unit
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.product.part import Part


def box_of(part: Part, placement: Frame) -> Floats:
    """(2, 3), in the assembly's frame."""
    corners = placement.place(np.stack(np.meshgrid(*part.bounds.T), axis=-1).reshape(-1, 3))
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def approach(move: Move) -> Floats:
    """The direction from which a step's parts come: away from all their seats, or else along an axis."""
    contacts = [contact for stage in move.stages for contact in stage.contacts]
    means = [np.average(own.normals, axis=0, weights=own.weights) for own in contacts if not isinstance(own, Coaxial)]
    away = sum(means, np.zeros(3))
    return unit(away) if length(away) > 0.1 else move.lead.placement.turn(move.lead.direction)


def exploded(boxes: dict[str, Floats], moves: list[Move]) -> dict[str, Floats]:
    """Shifts that clear each part of those before it, by the shortest way or the way that it came."""
    ways = {move.step.part: approach(move) for move in moves if move.members}
    gap = 0.2 * np.mean([length(np.ptp(box, axis=0)) for box in boxes.values()])
    shifts: dict[str, Floats] = {}
    for name in [*(name for name in boxes if name not in ways), *ways]:
        others, box = np.array([boxes[own] + shift for own, shift in shifts.items()]).reshape(-1, 2, 3), boxes[name]
        options = []
        for way in (*np.eye(3), *-np.eye(3)):
            shifted = box + np.linspace(0, 12 * gap * len(boxes), 60 * len(boxes))[:, None, None] * way
            clear = (shifted[:, None, 0] > others[:, 1] + gap) | (shifted[:, None, 1] < others[:, 0] - gap)
            shift = shifted[np.argmax(clear.any(axis=2).all(axis=1)), 0] - box[0]
            options.append((length(shift) * (0.2 if name in ways and way @ ways[name] > 0.6 else 1), shift))
        shifts[name] = min(options, key=lambda own: round(float(own[0]), 6))[1]
    return shifts
