"""Surfaces made from curves or from other surfaces, as the simplest surface that they are.

The results keep the shape, not the parameters nor the side of the natural normal.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qifvar_gui.geometry.arrays import TURN, Floats, cross, length, parallel, unit
from qifvar_gui.geometry.curves import Arc, Curve, NurbsCurve, Segment, circle_net, joined, subdivided
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.nurbs import NurbsSurface
from qifvar_gui.geometry.surfaces import Cone, Cylinder, Plane, Sphere, Surface, Torus

_FIT = 1e-7  # of a surface's size: how close an interpolated surface must come


def cone(frame: Frame, radius: float, slope: float) -> Surface:
    """`slope` is the growth of the radius per mm along the frame's z."""
    if abs(slope) < 1e-9:
        return Cylinder(frame, radius)
    return Cone(Frame.along(frame.origin, np.sign(slope) * frame.z, frame.x), radius, np.arctan(abs(slope)))


def revolved(curve: Curve, axis: Frame, angles: tuple[float, float]) -> Surface:
    local = axis.local(curve.at(np.linspace(*curve.span, 5)))
    radii = length(local[:, :2])
    frame = Frame.along(axis.origin, axis.z, axis.turn(local[np.argmax(radii)]))
    local = frame.local(axis.place(local))
    near = 1e-7 * float(length(np.ptp(local, axis=0)) + radii.max())
    if np.abs(local[:, 1]).max() < near:
        if isinstance(curve, Segment):
            (r0, _, z0), (r1, _, z1) = local[[0, -1]]
            start = replace(frame, origin=frame.origin + z0 * frame.z)
            return Plane(start) if abs(z1 - z0) < near else cone(start, r0, (r1 - r0) / (z1 - z0))
        if isinstance(curve, Arc) and curve.is_circle:
            ring, _, z = frame.local(curve.frame.origin)
            centre = replace(frame, origin=frame.origin + z * frame.z)
            return Sphere(centre, curve.radii[0]) if abs(ring) < near else Torus(centre, curve.radii[0], ring)
    return _revolved_nurbs(curve, axis, angles)


def torus_as_nurbs(torus: Torus) -> NurbsSurface:
    """A torus that reaches its axis, from pole to pole, with the same natural normal."""
    frame = torus.frame
    meridian = Frame.along(frame.origin + torus.ring_radius * frame.x, frame.axes[:, 1], frame.x)
    return _revolved_nurbs(Arc(meridian, (torus.radius,) * 2, tuple(torus.limits[:, 1])), frame, (0.0, TURN))


def _revolved_nurbs(curve: Curve, axis: Frame, angles: tuple[float, float]) -> NurbsSurface:
    profile = clamped(curve)
    knots, circle, weights = circle_net((angles[0], min(angles[1], angles[0] + TURN)))
    x, y, z = axis.local(profile.points).T[:, :, None]
    cos, sin = circle.T
    net = np.stack([x * cos - y * sin, x * sin + y * cos, z * np.ones_like(cos)], axis=-1)
    return NurbsSurface(
        (profile.degree, 2), (profile.knots, knots), axis.place(net), np.outer(profile.weights, weights)
    )


def extruded(curve: Curve, travel: Floats) -> Surface:
    if isinstance(curve, Segment):
        return Plane(Frame.along(curve.start, cross(curve.end - curve.start, travel)))
    if isinstance(curve, Arc) and curve.is_circle and parallel(curve.frame.z, unit(travel), 1e-8):
        return Cylinder(curve.frame, curve.radii[0])
    profile = clamped(curve)
    net = np.stack([profile.points, profile.points + travel], axis=1)
    knots = (profile.knots, np.array([0.0, 0, 1, 1]))
    return NurbsSurface((profile.degree, 1), knots, net, np.outer(profile.weights, [1, 1]))


def ruled(first: Curve, second: Curve, reverse_second: bool) -> Surface:
    """Straight lines between the points at equal shares of two curves' parameter ranges."""

    def at(uv: Floats) -> Floats:
        u, v = uv[..., 0], uv[..., 1:]
        a = first.at(first.span[0] + u * np.ptp(first.span))
        b = second.at(second.span[0] + (1 - u if reverse_second else u) * np.ptp(second.span))
        return a + v * (b - a)

    shares = [_break_shares(first), 1 - _break_shares(second) if reverse_second else _break_shares(second)]
    return interpolated(at, np.unique(np.round(np.concatenate(shares), 12)), np.array([0.0, 1]))


def offset(base: Surface, distance: float) -> Surface:
    """The surface at a distance along the natural normal."""
    if isinstance(base, Plane):
        return base.moved(Frame(distance * base.frame.z))
    if isinstance(base, Cone):
        return replace(base, radius=base.radius + distance / np.cos(base.half_angle))
    if isinstance(base, Cylinder | Sphere | Torus):
        return replace(base, radius=abs(base.radius + distance))
    assert isinstance(base, NurbsSurface)
    u, v = (np.unique(np.clip(knots, *limits)) for knots, limits in zip(base.knots, base.limits.T, strict=True))
    return interpolated(lambda uv: base.at(uv) + distance * base.normal(uv), u, v)


def interpolated(at: Callable[[Floats], Floats], u_breaks: Floats, v_breaks: Floats) -> NurbsSurface:
    """A cubic spline through a function that is smooth between the breaks."""
    from scipy.interpolate import make_interp_spline

    pieces = [3, 3]
    while True:
        u, v = subdivided(u_breaks, pieces[0]), subdivided(v_breaks, pieces[1])
        grid = at(_grid(u, v))
        knots = _knots(u, pieces[0]), _knots(v, pieces[1])
        net = make_interp_spline(u, grid, t=knots[0]).c
        net = make_interp_spline(v, net.swapaxes(0, 1), t=knots[1]).c.swapaxes(0, 1)
        surface = NurbsSurface((3, 3), knots, net, np.ones(net.shape[:2]))
        between = _grid((u[1:] + u[:-1]) / 2, v), _grid(u, (v[1:] + v[:-1]) / 2)
        allowed = _FIT * length(np.ptp(grid, axis=(0, 1)))
        coarse = [length(surface.at(uv) - at(uv)).max() > allowed for uv in between]
        if not any(coarse) or len(u) * len(v) > 100_000:
            return surface
        pieces = [count * (2 if refine else 1) for count, refine in zip(pieces, coarse, strict=True)]


def clamped(curve: Curve) -> NurbsCurve:
    """As a NURBS curve whose knots span just the part in use."""
    nurbs = curve.as_nurbs()
    whole = np.allclose(nurbs.knots[[0, -1]], nurbs.span, rtol=0, atol=1e-12 * np.ptp(nurbs.span))
    return nurbs if whole else joined([nurbs])


def heading(curve: Curve) -> tuple[Floats, Floats]:
    """A point inside the curve, away from its ends and likely corners, and the tangent there."""
    low, high = curve.span
    before, point, after = curve.at(low + (high - low) * np.array([0.41299, 0.413, 0.41301]))
    return point, unit(after - before)


def _break_shares(curve: Curve) -> Floats:
    breaks = curve.breaks if isinstance(curve, NurbsCurve) else np.array(curve.span)
    return (breaks - breaks[0]) / np.ptp(breaks)


def _grid(u: Floats, v: Floats) -> Floats:
    return np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1)


def _knots(sites: Floats, pieces: int) -> Floats:
    """Not-a-knot within each stretch between breaks, and free to kink at the breaks."""
    place = np.arange(len(sites)) % pieces
    repeats = np.where(place == 0, 3, np.where((place == 1) | (place == pieces - 1), 0, 1))
    repeats[[0, -1]] = 4
    return np.repeat(sites, repeats)
