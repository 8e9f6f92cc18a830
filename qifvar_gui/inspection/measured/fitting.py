"""From a measured feature, or from points, to the deviation of a patch."""

from dataclasses import dataclass

import numpy as np

from qifvar_gui.geometry.arrays import TURN, Floats, dot, unit
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.inspection.measured.links import SLOTS
from qifvar_gui.product.groups import FaceGroup
from qifvar_gui.product.measurements import Inspected, Probed, Shape
from qifvar_gui.tolerancing.measured import MEASURED
from qifvar_gui.tolerancing.patches import IDEAL, OFFSET, TILT, Patch

ASKEW = np.radians(10)
_CELLS = 2500  # a denser cloud is averaged over about so many


@dataclass(frozen=True, eq=False)
class Cloud:
    """Points of a real surface, or of the ideal one that was fitted to it."""

    points: Floats
    is_whole: bool  # they fix every freedom of the shape, exactly


@dataclass(frozen=True, eq=False)
class Fit:
    values: Floats  # (patch size,)
    left: float  # mm: the root mean square of what it does not follow
    is_open: bool  # the points leave some freedom undecided, which stays nominal


def compensated(group: FaceGroup, probed: Probed) -> Floats:
    """A ball's centre lies one radius out of the material."""
    points = probed.points.copy()
    for face, rows in _by_face(group, points) if probed.radii.any() else ():
        points[rows] -= probed.radii[rows, None] * group.faces[face].normal_near(points[rows])
    return points


def is_askew(group: FaceGroup, feature: Inspected, shape: Shape) -> bool:
    """A CMM's fit to too few points can come out at any angle."""
    has_axis = feature.type in ("plane", "cylinder", "opposite_parallel_planes") and group.kind in ("plane", "cylinder")
    return has_axis and shape.direction is not None and bool(abs(dot(shape.direction, group.frame.z)) < np.cos(ASKEW))


def ideal_points(group: FaceGroup, feature: Inspected, shape: Shape) -> Cloud | None:
    """Of a measured feature. Whatever it does not state is as modelled."""
    kind, nominal = group.kind, feature.nominal
    if shape.location is None and shape.size is None:
        return None
    if kind == "plane" and (feature.type == "plane" or feature.type in SLOTS):
        outline, normal = np.vstack([line for face in group.faces for line in face.outlines]), group.normal
        tilts = shape.direction is not None and feature.type != "opposite_parallel_lines"
        real = (
            shape.direction * np.sign(dot(shape.direction, normal)) if tilts and shape.direction is not None else normal
        )
        location = nominal.location if shape.location is None else shape.location
        if feature.type in SLOTS and location is not None:
            side = np.sign(dot(group.centre - location, normal))
            location = location + side * (shape.size or nominal.size or 0) / 2 * real
        if location is None:
            return None
        return Cloud(outline + np.outer((location - outline) @ real / dot(real, normal), normal), tilts)
    if (kind, feature.type) == ("sphere", "sphere") or (kind == "cylinder" and feature.type not in ("point", "line")):
        frame, radius = group.frame, group.surface.radius if shape.size is None else shape.size / 2  # type: ignore[union-attr]
        location = frame.origin if shape.location is None else shape.location
        if kind == "sphere":
            return Cloud(
                location + radius * unit(np.vstack([f.tessellation.corners[:, 0] for f in group.faces]) - frame.origin),
                True,
            )
        axis = frame.z if shape.direction is None or "circ" in feature.type else shape.direction
        ends = [0.0]
        if "circ" not in feature.type or shape.location is None:
            heights = (np.vstack([line for face in group.faces for line in face.outlines]) - location) @ axis
            ends = [heights.min(), heights.max()]
        angles = np.arange(24) * TURN / 24
        rings = [np.column_stack([radius * np.cos(angles), radius * np.sin(angles), 0 * angles + end]) for end in ends]
        is_whole = shape.location is not None and shape.direction is not None and len(ends) > 1
        return Cloud(Frame.along(location, axis).place(np.vstack(rings)), is_whole)
    return None


def _by_face(group: FaceGroup, points: Floats) -> list[tuple[int, np.ndarray]]:
    """The rows of the points, by the place of a face whose surface they are on."""
    if group.surface is not None:
        return [(0, np.arange(len(points)))]
    distances = []
    for face in group.faces:
        uv = face.surface.parameters(points)
        distances.append(np.abs(face.surface.height(points, uv)) + 0.1 * ~face.domain.contains(uv))
    nearest = np.argmin(distances, axis=0)
    return [(int(own), np.flatnonzero(nearest == own)) for own in np.unique(nearest)]


def averaged(group: FaceGroup, points: Floats) -> Floats:
    """A dense cloud as fewer points, each at the mean height of a cell."""
    if len(points) <= 2 * _CELLS:
        return points
    found = []
    for place, rows in _by_face(group, points):
        surface, own = group.faces[place].surface, points[rows]
        cells = np.floor((own - own.min(axis=0)) / np.sqrt(group.area / _CELLS)).astype(np.int64)
        _, index, counts = np.unique(cells @ [1 << 42, 1 << 21, 1], return_inverse=True, return_counts=True)
        heights, *middle = (np.bincount(index, column) / counts for column in (surface.height(own), *own.T))
        uv = surface.parameters(np.column_stack(middle))
        found.append(surface.at(uv) + heights[:, None] * surface.normal(uv))
    return np.vstack(found)


def fit_patch(patch: Patch, cloud: Cloud, with_form: bool, noise: float, robust: bool = False) -> Fit:
    """Its ideal shape by least squares, and its form as the likeliest one of a smooth random field."""
    points, sets = cloud.points, _by_face(patch, cloud.points)
    feet, normals = np.empty_like(points), np.empty_like(points)
    for place, rows in sets:
        uv = (face := patch.faces[place]).surface.parameters(points[rows])
        feet[rows], normals[rows] = face.surface.at(uv), face.normal(uv)
    influence, scales = patch.influence(feet, normals), np.ones(IDEAL)
    scales[TILT], scales[OFFSET] = 1 / patch.radius, patch.kind != "plane"
    # Motions that hardly move the surface at these points would only magnify their noise.
    cut, ideal = 1e-6 if cloud.is_whole else 0.02, influence[:, :IDEAL] * scales
    form = influence[:, IDEAL:] @ patch.form_columns(MEASURED)[IDEAL:] if with_form else influence[:, :0]
    values, weights, kept = np.zeros((1, patch.size)), np.zeros(form.shape[1]), np.ones(len(points), bool)
    for attempt in range(1 + 2 * robust):
        inverse = np.linalg.pinv(ideal[kept], rcond=cut)
        shapes = form[kept] - ideal[kept] @ (inverse @ form[kept])
        left, sizes, right = (
            np.linalg.svd(shapes, full_matrices=False) if with_form else (shapes, np.zeros(0), np.zeros((0, 0)))
        )
        for _ in range(5):
            heights = np.empty(len(points))
            for place, rows in sets:
                heights[rows] = patch.heights_above(patch.faces[place], values, points[None, rows])[0]
            uneven = heights[kept] - ideal[kept] @ (inverse @ heights[kept])
            weights = right.T @ _damped(sizes, left.T @ uneven, uneven, noise)
            values[0, :IDEAL] += scales * (inverse @ (heights[kept] - form[kept] @ weights))
        misses = heights - form @ weights
        if attempt < 2 * robust:
            kept = np.abs(misses) <= 6 * np.median(np.abs(misses[kept])) + 1e-9
    if with_form:
        values[0] += patch.form_columns(MEASURED) @ weights
    every = patch.influence(patch.modelled.points, patch.modelled.normals)[:, :IDEAL] * scales
    ranks = [np.linalg.matrix_rank(own, rtol=0.02) for own in (ideal, every)]
    return Fit(values[0], float(np.sqrt(np.mean(misses[kept] ** 2))), bool(ranks[0] < ranks[1]) and not cloud.is_whole)


def _damped(sizes: Floats, projections: Floats, heights: Floats, noise: float) -> Floats:
    """Ridge regression, damped by generalised cross-validation, and at least as much as the stated noise asks for."""
    if not len(sizes) or not heights.any():
        return np.zeros(len(sizes))
    dampings = np.maximum(np.logspace(-9, 3, 37) * sizes[0] ** 2 / len(heights), noise**2 / np.mean(heights**2))
    shares = sizes**2 / (sizes**2 + dampings[:, None])
    left = max(heights @ heights - projections @ projections, 0) + (((1 - shares) * projections) ** 2).sum(axis=1)
    best = np.argmin(left / np.maximum(len(heights) - 3 - 1.2 * shares.sum(axis=1), 1e-3) ** 2)
    return sizes / (sizes**2 + dampings[best]) * projections
