"""Where the view draws each part: pulled apart, on its way in, or with its deviations exaggerated."""

import numpy as np
from scipy.spatial.transform import Rotation

from qifvar_gui.assembly.contacts import Coaxial
from qifvar_gui.assembly.moves import Move
from qifvar_gui.geometry.arrays import Floats, length, unit
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.product.part import Part
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.sampler import Deviations
from qifvar_gui.ui.scene import Drawing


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


def on_the_way(boxes: dict[str, Floats], moves: list[Move], time: float) -> dict[str, Floats]:
    """The shifts of the parts that are to be seen, `time` steps into the sequence."""
    far = 0.5 * length(np.ptp(np.vstack(list(boxes.values())), axis=0))
    shifts = {name: np.zeros(3) for name in boxes}
    for place, move in enumerate(moves):
        left = 1 - np.clip((time - place) / 0.8, 0, 1)
        shifts |= {name: shifts[name] + far * left**2 * approach(move) for name in move.members}
    waiting = {name for move in moves[int(time) + 1 :] for name in move.members}
    waiting -= {name for move in moves[: int(time) + 1] for name in move.step.parts}
    return {name: shift for name, shift in shifts.items() if name not in waiting}


def exaggerated(nominal: Frame, real: Frame, centre: Floats, scale: float) -> Frame:
    turn = Rotation.from_rotvec(scale * Rotation.from_matrix(real.axes @ nominal.axes.T).as_rotvec()).as_matrix()
    middle = nominal.place(centre) + scale * (real.place(centre) - nominal.place(centre))
    return Frame(middle - turn @ nominal.axes @ centre, turn @ nominal.axes)


def surface_moves(drawing: Drawing, plan: Plan, deviations: Deviations) -> Floats:
    """(points, 3): each face along its normal, and their common points so that they stay joined. It needs no mesh."""
    faces, heights = np.zeros(len(drawing.points), dtype=int), np.zeros(len(drawing.points))
    faces[drawing.triangles] = drawing.faces[:, None]
    for patch, values in deviations.values.items():
        rows = np.flatnonzero(np.isin(faces, patch.ids))
        heights[rows] = patch.influence(drawing.points[rows], drawing.normals[rows]) @ values[0]
    same = np.unique(np.round(drawing.points / plan.part.diagonal, 6) + 0.0, axis=0, return_inverse=True)[1]
    matrices, wanted = np.tile(1e-3 * np.eye(3), (same.max() + 1, 1, 1)), np.zeros((same.max() + 1, 3))
    np.add.at(matrices, same, drawing.normals[:, :, None] * drawing.normals[:, None])
    np.add.at(wanted, same, heights[:, None] * drawing.normals)
    return np.linalg.solve(matrices, wanted[..., None])[same, :, 0].astype(float)
