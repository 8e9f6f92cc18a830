"""Measuring sizes: locally between two points, and as the perfect shape that just fits."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from qifvar_gui.geometry.arrays import Bools, Floats, cross, dot, length, unit
from qifvar_gui.geometry.frames import Frame, motion_along, nudged
from qifvar_gui.geometry.minimax import minimax
from qifvar_gui.geometry.surfaces import Cone
from qifvar_gui.inspection.clouds import Cloud, Clouds, Fitted
from qifvar_gui.product.dimensions import Dimension

IDEAL = 1e-6  # mm: a form below this is none


def axis_ends(cloud: Cloud, fitted: Fitted) -> Floats:
    """(2, 3): the nominal axis, as far as the nodes reach along it. A pose then takes it to its place."""
    frame = cloud.group.frame
    heights = frame.local(fitted.local)[:, 2]
    return frame.origin + np.outer([heights.min(), heights.max()], frame.z)


def _fit_first(dimension: Dimension, clouds: Clouds, points: Floats) -> tuple[Cloud, Fitted]:
    # A narrow fillet shows its radius only together with the edges along its sides.
    group, own = dimension.groups[0], dimension.tolerance.faces
    rails = [face for face in group.tangent_edges.values() if face not in own or group.kind == "sphere"]
    cloud = clouds.of(group, tuple(rails) if dimension.kind == "round" and dimension.factor == 1 else ())
    return cloud, cloud.fit(points, may_flare=dimension.kind == "cone" or group.kind == "torus")


def local_sizes(dimension: Dimension, clouds: Clouds, points: Floats) -> tuple[Floats, float]:
    """The sizes, and how uncertain they are: a fillet that is no exact arc has no exact radius."""
    first, base = _fit_first(dimension, clouds, points)
    doubt = base.doubt if dimension.kind == "round" and first.group.tangent_edges else 0.0
    return _sizes(dimension, first, base, clouds, points), dimension.factor * doubt + IDEAL


def _sizes(dimension: Dimension, first: Cloud, base: Fitted, clouds: Clouds, points: Floats) -> Floats:
    if dimension.kind == "cone":
        assert isinstance(first.group.surface, Cone)
        return dimension.factor * np.arctan([np.tan(first.group.surface.half_angle) + base.flare])
    if dimension.kind == "round":
        heights = dimension.factor * (base.offset + base.form * (not first.group.tangent_edges))
        if dimension.factor == 2 and np.ptp(heights) > IDEAL:
            found, between = _opposite(first, first, dimension.modelled * first.group.faces[0].sign)
            heights = 2 * base.offset + base.form[found] + between @ base.form if found.any() else heights
        return dimension.modelled + first.group.faces[0].sign * heights
    second = clouds.of(dimension.groups[1])
    if dimension.kind == "angle":
        normals = first.group.normal, second.group.normal
        turned = base.pose.turn(normals[0]), second.fit(points).pose.turn(normals[1])
        opening = np.sign(dot(dimension.direction, cross(*normals)))
        return dimension.modelled + opening * np.atleast_1d(np.arccos(dot(*turned)) - np.arccos(dot(*normals)))
    far = points[second.nodes]
    if second.group.kind != "plane":
        fitted = second.fit(points)
        far = fitted.pose.place(axis_ends(second, fitted))
    between_them = base.pose.local(far) - first.group.frame.origin
    if first.group.kind != "plane":
        size, across = dimension.tolerance.size, length(cross(between_them, first.group.frame.z))
        return across if size is None or size.direction is None else between_them @ dimension.direction
    sizes = between_them @ dimension.direction
    if dimension.material and np.ptp(base.form) > IDEAL:
        found, between = _opposite(first, second, dimension.modelled * dimension.material)
        sizes[found] += dimension.material * (between @ base.form)
    return sizes


@lru_cache(maxsize=1024)
def _opposite(target: Cloud, source: Cloud, depth: float) -> tuple[Bools, sparse.csr_array]:
    """The points of the target that lie across from the nodes of the source."""
    across = source.places - depth * source.heights(source.places)[1]
    found, between = target.between(across)
    over = target.group.covers(across)
    return found & over, between[np.flatnonzero(over[found])]


def mating(dimension: Dimension, modifier: str, clouds: Clouds, points: Floats) -> tuple[float, Frame]:
    """The size of the inscribed or circumscribed perfect shape, and its pose.

    At maximum material it touches from outside the material, and at least material from inside.
    """
    own, side = [clouds.of(group) for group in dimension.groups], 1 if modifier == "maximum" else -1
    pose, pivot = own[0].fit(points).pose, dimension.groups[0].centre
    local = [pose.local(points[cloud.nodes]) for cloud in own]
    heights, normals = map(np.concatenate, zip(*(c.heights(at) for c, at in zip(own, local, strict=True)), strict=True))
    level = float(heights.mean())
    motion, left = np.zeros(6), side * (heights - level)[:, None]
    if np.ptp(heights) > IDEAL:
        rows = side * motion_along(np.vstack(local), unit(normals), pivot)[:, None]
        motion, left = minimax(left, rows * (np.abs(rows).max(axis=0) > 1e-6), one_sided=True)
    return dimension.modelled + 2 * dimension.material * (level + side * float(left.max())), nudged(pose, pivot, motion)
