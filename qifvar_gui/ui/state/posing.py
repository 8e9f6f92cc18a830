"""Where the view draws each part: on its way in, or with its deviations exaggerated."""

import numpy as np
from scipy.spatial.transform import Rotation

from qifvar_gui.assembly.exploding import approach
from qifvar_gui.assembly.moves import Move
from qifvar_gui.geometry.arrays import Floats, length
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.sampler import Deviations
from qifvar_gui.ui.state.scene import Drawing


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
