"""Planes, cylinders, cones and spheres that an exporter wrote as NURBS.

A hole must be known as a cylinder for its diameter and its axis to mean anything.
"""

from collections.abc import Iterator

import numpy as np

from qifvar_gui.geometry.arrays import Floats, cross, dot, length
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.nurbs import NurbsSurface
from qifvar_gui.geometry.surfaces import Plane, Sphere, Surface
from qifvar_gui.geometry.sweeps import cone

_EXACT = 3e-7  # of the surface's size; a surface that only approximates a cylinder stays as it is


def simplest(surface: NurbsSurface) -> Surface:
    """The analytic surface that this one is, or else itself."""
    points, normals = _sampled(surface, (4, 4))
    allowed = _EXACT * length(np.ptp(points, axis=0))
    # Most free-form surfaces are on no quadric at all, which a few points show cheaply.
    x, y, z = ((points - points.mean(axis=0)) * _EXACT / allowed).T
    if (
        np.linalg.svd([x * x, y * y, z * z, x * y, x * z, y * z, x, y, z, 1 + 0 * x], compute_uv=False)[-1]
        > 10 * _EXACT
    ):
        return surface
    rows, columns = np.clip(2 * np.array(surface.weights.shape) + 1, 7, 200)
    points, normals = _sampled(surface, (rows, columns))
    return next((own for own in _candidates(points, normals) if np.abs(own.height(points)).max() < allowed), surface)


def _sampled(surface: NurbsSurface, counts: tuple[int, int]) -> tuple[Floats, Floats]:
    shares = 0.01 + 0.98 * np.indices(counts).reshape(2, -1).T / (np.array(counts) - 1)
    return surface.with_normals(surface.limits[0] + shares * surface.extent)


def _least_direction(vectors: Floats) -> Floats:
    centred = vectors - vectors.mean(axis=0)
    return np.linalg.eigh(centred.T @ centred)[1][:, 0]


def _candidates(points: Floats, normals: Floats) -> Iterator[Surface]:
    middle = points.mean(axis=0)
    yield Plane(Frame.along(middle, _least_direction(points)))
    # The normals of a cylinder or a cone all make one angle with the axis, and all meet it.
    frame = Frame.along(middle, _least_direction(normals))
    across = cross(normals, frame.z)
    shift = np.linalg.lstsq(across @ frame.axes[:, :2], dot(across, points - middle))[0]
    frame = Frame(middle + frame.axes[:, :2] @ shift, frame.axes)
    local = frame.local(points)
    line = np.column_stack([np.ones(len(local)), local[:, 2]])
    radius, slope = np.linalg.lstsq(line, length(local[:, :2]))[0]
    yield cone(frame, radius, slope if abs(slope) > 1e-6 else 0.0)
    relative = points - middle
    centre = np.linalg.lstsq(np.column_stack([2 * relative, np.ones(len(points))]), dot(relative, relative))[0]
    yield Sphere(Frame(middle + centre[:3]), float(length(relative - centre[:3]).mean()))
