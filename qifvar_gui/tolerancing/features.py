"""The shapes that tolerances speak of: axes, centres and pairs of parallel planes."""

from dataclasses import dataclass

import numpy as np

from qifvar_gui.geometry.arrays import Floats, dot, length, parallel
from qifvar_gui.geometry.surfaces import Revolved
from qifvar_gui.product.neighbours import joints
from qifvar_gui.product.tolerances import Feature
from qifvar_gui.tolerancing.patches import OFFSET, RIGID, Patch


@dataclass(frozen=True, eq=False)
class Axis:
    ends: Floats  # (2, 3)
    direction: Floats
    across: Floats  # (2, 3)


def patches_of(features: tuple[Feature, ...], patches: dict[int, Patch]) -> tuple[Patch, ...]:
    return tuple(dict.fromkeys(patches[face] for feature in features for face in feature.faces))


def axis_of(patch: Patch) -> Axis:
    """Of a cylinder, a cone or a torus, as far as the patch reaches."""
    surface = patch.surface
    assert isinstance(surface, Revolved)
    frame = surface.frame
    heights = frame.local(patch.probes.points)[:, 2]
    return Axis(frame.origin + np.outer([heights.min(), heights.max()], frame.z), frame.z, frame.axes[:, :2].T)


def normal_of(plane: Patch) -> Floats:
    return plane.probes.normals[0]


def are_opposed(patches: tuple[Patch, ...]) -> bool:
    """Whether these are the two walls of a slot or a tab."""
    return (
        len(patches) == 2
        and all(patch.kind == "plane" for patch in patches)
        and parallel(normal_of(patches[0]), normal_of(patches[1]))
        and bool(dot(normal_of(patches[0]), normal_of(patches[1])) < 0)
    )


def is_blend(patch: Patch) -> bool:
    """Whether it runs tangentially into another surface, as a fillet does."""
    own = set(patch.ids)
    return any(joint.tangent and len(own & set(joint.faces)) == 1 for joint in joints(patch.part).values())


def together(patches: tuple[Patch, ...]) -> Floats:
    """(entries, 6): the patches' deviations when all move as one rigid body."""
    pivot = np.mean([patch.centre for patch in patches], axis=0)
    blocks = []
    for patch in patches:
        block = np.zeros((patch.size, 6))
        block[RIGID] = np.eye(6)
        block[:3, 3:] = np.cross(np.eye(3), patch.centre - pivot).T
        blocks.append(block)
    return np.vstack(blocks)


def offsets(patches: tuple[Patch, ...]) -> Floats:
    """(entries, patches): each patch's offset alone."""
    starts = np.cumsum([0, *(patch.size for patch in patches)])
    result = np.zeros((starts[-1], len(patches)))
    result[starts[:-1] + OFFSET, np.arange(len(patches))] = 1
    return result


def distance_to_axis(axis: Axis, point: Floats) -> float:
    return float(length(axis.across @ (point - axis.ends[0])))
