"""A tolerance's zone, drawn about its nominal feature and exaggerated."""

import numpy as np
import pyvista as pv

from qifvar_gui.geometry.arrays import Floats, length
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.product import rules
from qifvar_gui.tolerancing.draws import mm_per_unit
from qifvar_gui.tolerancing.limits import Limit, Member
from qifvar_gui.tolerancing.patches import Patch
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.ui.view.part_actors import plain_actor

_COLOURS = ((0, 158, 115), (204, 121, 167))  # for a frame's first row, and for its lower ones


def own_limits(plan: Plan, tolerance: int | None) -> list[Limit]:
    return [
        limit for limit in plan.limits if limit.tolerance.id == tolerance and limit.apart is None and not limit.key[2:]
    ]


def visible_scale(plan: Plan, limits: list[Limit]) -> float:
    """An exaggeration at which the widest zone is plain to see, and still small beside its feature."""
    widest = max(limit.span * mm_per_unit(limit) for limit in limits)
    room = min(
        0.05 * plan.part.diagonal, *(0.7 * patch.radius for limit in limits for patch in limit.members[0].patches)
    )
    return max(float(f"{room / max(widest, 1e-6):.0e}"), 1)


def zone_actors(limits: list[Limit], placement: Frame, scale: float) -> list[pv.Actor]:
    actors = []
    for limit in limits:
        for member in limit.members:
            for shape in _size(limit, scale) if limit.is_size else _zone(limit, member, scale):
                shape.points = placement.place(np.asarray(shape.points, dtype=float))
                actor = plain_actor(shape)
                actor.pickable = False
                actor.prop.color, actor.prop.opacity, actor.prop.ambient = _COLOURS[limit.key[1] > 0], 0.45, 0.5
                actor.SetUseBounds(False)
                actors.append(actor)
    return actors


def _skin(patch: Patch, height: float | Floats) -> pv.PolyData:
    """`height` is a number, or a vector that gives it from each point's place about the centre."""
    points = np.vstack([face.tessellation.corners.reshape(-1, 3) for face in patch.faces])
    normals = np.vstack([face.normal(face.tessellation.uv.reshape(-1, 2)) for face in patch.faces])
    heights = (points - patch.centre) @ height if isinstance(height, np.ndarray) else np.full(len(points), height)
    return pv.PolyData.from_regular_faces(points + heights[:, None] * normals, np.arange(len(points)).reshape(-1, 3))


def _size(limit: Limit, scale: float) -> list[pv.PolyData]:
    """The feature at each of its limits."""
    size = limit.dimension
    assert size is not None
    last, growths = size.groups[-1], scale * (np.array([size.lower, size.upper]) - size.modelled)
    if size.kind == "round":
        return [_skin(last, last.faces[0].sign * growth / size.factor) for growth in growths]
    if size.kind != "distance":
        slope = (
            last.frame.z * last.faces[0].sign / size.factor
            if size.kind == "cone"
            else np.cross(last.normal, size.direction)
        )
        return [_skin(last, growth * slope) for growth in growths]
    return [_skin(last, 0.0).translate(growth * size.direction) for growth in growths]


def _zone(limit: Limit, member: Member, scale: float) -> list[pv.PolyData]:
    assert limit.zone is not None
    patch, half = member.patches[0], scale * limit.width / 2
    if member.subject == "centre":
        return [pv.Sphere(radius=half, center=patch.frame.origin)]
    if member.subject in ("axis", "median line"):
        ends = rules.zone_axis(patch.part, limit.zone, patch.axis_ends())
        middle, along, across = ends.mean(axis=0), ends[1] - ends[0], rules.zone_directions(limit.zone, "axis", patch)
        if len(across) == 1:
            sizes = {"i_size": length(along), "j_size": length(along)}
            return [pv.Plane(center=middle + side * across[0], direction=across[0], **sizes) for side in (-half, half)]
        return [pv.Cylinder(center=middle, direction=along, radius=half, height=1.05 * length(along), resolution=48)]
    middle = scale * limit.middle
    if member.subject == "centre plane":
        middle = float((member.patches[1].centre - patch.centre) @ patch.normal) / 2
    return [_skin(patch, middle + side) for side in (-half, half)]
