"""Reading the surfaces of a QIF file.

Each becomes the simplest of our surfaces that has its shape. Faces are trimmed by their 3D edges, so the
file's own parameters are not kept; only the side of its natural normal is.
"""

import numpy as np

from qifvar_gui.geometry import sweeps
from qifvar_gui.geometry.arrays import Floats, cross, dot, length
from qifvar_gui.geometry.curves import bezier_knots, ends
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.nurbs import NurbsSurface
from qifvar_gui.geometry.recognition import simplest
from qifvar_gui.geometry.surfaces import Cylinder, Plane, Sphere, Surface, Torus
from qifvar_gui.qif.curves import check_net, core_of, read_core, read_knots, read_pieces, read_weights
from qifvar_gui.qif.document import Document, Element, flag

Oriented = tuple[Surface, bool]
"""A surface, and whether the file's natural normal is against ours."""


def read_surface(document: Document, element: Element, scale: float) -> Oriented:
    surface, against = _read(document, core_of(document, element), scale, ())
    if isinstance(surface, NurbsSurface) and (analytic := simplest(surface)) is not surface:
        point, normal = _probe(surface)
        surface, against = _oriented(analytic, point, -normal if against else normal)
    placement = document.placement(element, scale)
    return surface if placement is None else surface.moved(placement), against


def _read(document: Document, core: Element, scale: float, around: tuple[Element, ...]) -> Oriented:
    document.check_nesting(core, around)
    kind = core.tag.removesuffix("23Core")
    if kind in ("Plane", "Cylinder", "Cone", "Sphere", "Torus"):
        return _analytic(document, core, kind, scale), flag(core, "turnedV")
    if kind in ("Revolution", "Extrude", "Ruled"):
        return _swept(document, core, kind, scale)
    if kind == "Nurbs":
        return _nurbs(document, core, scale), False
    if kind == "Spline":
        return _spline(document, core, scale), False
    if kind == "Offset":
        base, against = _read(document, core_of(document, document.child(core, "Surface")), scale, (*around, core))
        return sweeps.offset(base, scale * document.number(core, "Distance") * (-1 if against else 1)), against
    raise document.fault(core, "this kind of surface is not part of QIF")


def _axis(document: Document, core: Element, scale: float, first: str | None) -> Frame:
    x = None if first is None else document.direction(core, first)
    return Frame.along(scale * document.vector(core, "Axis/AxisPoint"), document.direction(core, "Axis/Direction"), x)


def _analytic(document: Document, core: Element, kind: str, scale: float) -> Surface:
    if kind == "Plane":
        first = document.direction(core, "DirU")
        normal = cross(first, document.direction(core, "DirV"))
        if length(normal) < 1e-9:
            raise document.fault(core, "DirU and DirV are parallel")
        return Plane(Frame.along(scale * document.vector(core, "Origin"), normal, first))
    if kind == "Cylinder":
        return Cylinder(_axis(document, core, scale, "Sweep/DirBeg"), scale * document.positive(core, "Diameter") / 2)
    if kind == "Cone":
        bottom, top = document.number(core, "DiameterBottom") / 2, document.number(core, "DiameterTop") / 2
        slope = (top - bottom) / document.positive(core, "Length")
        return sweeps.cone(_axis(document, core, scale, "Sweep/DirBeg"), scale * bottom, slope)
    meridian = "LatitudeLongitudeSweep/DirMeridianPrime"
    if kind == "Sphere":
        pole = document.direction(core, "LatitudeLongitudeSweep/DirNorthPole")
        frame = Frame.along(scale * document.vector(core, "Location"), pole, document.direction(core, meridian))
        return Sphere(frame, scale * document.positive(core, "Diameter") / 2)
    tube, ring = document.positive(core, "DiameterMinor") / 2, document.number(core, "DiameterMajor") / 2
    return Torus(_axis(document, core, scale, meridian), scale * tube, scale * ring)


def _swept(document: Document, core: Element, kind: str, scale: float) -> Oriented:
    holders = core.findall("Generatrix" if kind == "Revolution" else "Curve")
    curves = [read_core(document, core_of(document, holder), scale) for holder in holders]
    if len(curves) != (2 if kind == "Ruled" else 1):
        raise document.fault(core, f"it has {len(curves)} curves, which is the wrong number")
    if kind == "Ruled":
        return sweeps.ruled(curves[0], curves[1], flag(core, "turnedSecondCurve")), False
    point, tangent = sweeps.heading(curves[0])
    if kind == "Extrude":
        travel = scale * document.vector(core, "TerminationPoint") - ends(curves[0])[0]
        if length(cross(tangent, travel)) < 1e-12:
            raise document.fault(core, "it is extruded along its own curve")
        return _oriented(sweeps.extruded(curves[0], travel), point, cross(tangent, travel))
    axis = _axis(document, core, scale, None)
    surface = sweeps.revolved(curves[0], axis, document.span(core, "angle"))
    if isinstance(surface, NurbsSurface):
        return surface, False
    return _oriented(surface, point, cross(tangent, cross(axis.z, point - axis.origin)))


def _probe(surface: NurbsSurface) -> tuple[Floats, Floats]:
    uv = surface.limits[0] + 0.413 * np.ptp(surface.limits, axis=0)
    return surface.at(uv), surface.normal(uv)


def _oriented(surface: Surface, point: Floats, normal: Floats) -> Oriented:
    return surface, bool(dot(surface.normal(surface.parameters(point)), normal) < 0)


def _nurbs(document: Document, core: Element, scale: float) -> NurbsSurface:
    degree_u, knots_u = read_knots(document, core, "U")
    degree_v, knots_v = read_knots(document, core, "V")
    count_u, count_v = len(knots_u) - degree_u - 1, len(knots_v) - degree_v - 1
    points = scale * document.array(core, "CPs", 3)
    check_net(document, core, [count_u, count_v], len(points))
    if not np.ptp(points, axis=0).any():
        raise document.fault(core, "all its control points are the same")
    weights = read_weights(document, core, len(points)).reshape(count_v, count_u).T  # u runs fastest
    net = points.reshape(count_v, count_u, 3).swapaxes(0, 1)
    return NurbsSurface((degree_u, degree_v), (knots_u, knots_v), net, weights)


def _spline(document: Document, core: Element, scale: float) -> NurbsSurface:
    """Patches and their coefficients are taken with u running fastest, as in a NURBS surface.

    The schema does not say so. A wrong reading cannot pass: patches must join, and edges lie on them.
    """
    breaks_u, along_u = read_pieces(document, core, "U")
    breaks_v, along_v = read_pieces(document, core, "V")
    coefficients = scale * document.array(core, "Coefficients", 3)
    needed = sum(m.shape[1] for m in along_u) * sum(m.shape[1] for m in along_v)
    if needed != len(coefficients):
        raise document.fault(core, f"its orders call for {needed} coefficients, not {len(coefficients)}")
    p, q = len(along_u[0]) - 1, len(along_v[0]) - 1
    net = np.full((p * len(along_u) + 1, q * len(along_v) + 1, 3), np.nan)
    used, gap = 0, 0.0
    for j, matrix_v in enumerate(along_v):
        for i, matrix_u in enumerate(along_u):
            count = matrix_u.shape[1] * matrix_v.shape[1]
            block = coefficients[used : used + count].reshape(matrix_v.shape[1], matrix_u.shape[1], 3)
            patch = np.einsum("ai,bj,jix->abx", matrix_u, matrix_v, block)
            place = net[i * p : (i + 1) * p + 1, j * q : (j + 1) * q + 1]
            gap = max(gap, float(np.nan_to_num(np.abs(place - patch)).max()))
            place[...], used = patch, used + count
    if gap > 1e-3 * length(np.ptp(net, axis=(0, 1))):
        raise document.fault(core, f"its patches do not join: there is a gap of {gap:.3g} mm")
    return NurbsSurface((p, q), (bezier_knots(breaks_u, p), bezier_knots(breaks_v, q)), net, np.ones(net.shape[:2]))
