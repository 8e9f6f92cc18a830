"""A part as an OpenCASCADE solid.

Each vertex and edge is built once from the 3D data, so nothing is sewn and no face is split or lost.
"""

from dataclasses import dataclass

import numpy as np
from OCP.BRep import BRep_Builder
from OCP.BRepBuilderAPI import (
    BRepBuilderAPI_MakeEdge,
    BRepBuilderAPI_MakeFace,
    BRepBuilderAPI_MakePolygon,
    BRepBuilderAPI_MakeSolid,
    BRepBuilderAPI_Sewing,
)
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepGProp import BRepGProp
from OCP.collections import Array1_double, Array1_gp_Pnt, Array1_int, Array2_double, Array2_gp_Pnt
from OCP.Geom import (
    Geom_BSplineCurve,
    Geom_BSplineSurface,
    Geom_Circle,
    Geom_ConicalSurface,
    Geom_Curve,
    Geom_CylindricalSurface,
    Geom_Ellipse,
    Geom_Line,
    Geom_Plane,
    Geom_SphericalSurface,
    Geom_Surface,
    Geom_ToroidalSurface,
)
from OCP.gp import gp_Ax2, gp_Ax3, gp_Dir, gp_Pnt
from OCP.GProp import GProp_GProps
from OCP.ShapeFix import ShapeFix_Shape
from OCP.TopAbs import TopAbs_FACE, TopAbs_FORWARD, TopAbs_REVERSED, TopAbs_SHELL
from OCP.TopoDS import (
    TopoDS,
    TopoDS_Compound,
    TopoDS_Edge,
    TopoDS_Face,
    TopoDS_Shape,
    TopoDS_Shell,
    TopoDS_Solid,
    TopoDS_Vertex,
    TopoDS_Wire,
)

from qifvar_gui.cad.shapes import sub_shapes
from qifvar_gui.geometry import sweeps
from qifvar_gui.geometry.arrays import Floats, length
from qifvar_gui.geometry.curves import Arc, Curve, Segment, ends
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.nurbs import NurbsSurface
from qifvar_gui.geometry.surfaces import Cone, Cylinder, Plane, Sphere, Surface, Torus
from qifvar_gui.product.part import Part
from qifvar_gui.product.topology import Edge, Face, Solid
from qifvar_gui.product.triangulated import TriangulatedFace

_PRECISION = 1e-4  # mm, for a part of ordinary size


@dataclass(frozen=True, eq=False)
class Shape:
    shape: TopoDS_Shape
    face_ids: tuple[int, ...]  # the part's face for each of the shape's, in OpenCASCADE's order; −1 if unknown

    @property
    def volume(self) -> float:
        """In mm³."""
        return volume_of(self.shape)

    @property
    def is_valid(self) -> bool:
        return bool(BRepCheck_Analyzer(self.shape).IsValid())


def build_shape(part: Part) -> Shape:
    precision = _PRECISION * float(np.clip(part.diagonal / 500, 1e-2, 1e3))
    builder = _Builder(precision)
    compound = TopoDS_Compound()
    builder.occ.MakeCompound(compound)
    numbers: dict[int, int] = {}
    for solid in part.solids:
        if any(isinstance(face, TriangulatedFace) for face in solid.faces):
            builder.occ.Add(compound, builder.sewn(solid))
            continue
        fixer = ShapeFix_Shape(builder.solid(solid))
        fixer.SetPrecision(precision)
        fixer.SetMaxTolerance(max(1000 * precision, 10 * max(face.gap for face in solid.faces)))
        fixer.Perform()
        builder.occ.Add(compound, fixer.Shape())
        for face in solid.faces:
            for mended in sub_shapes(fixer.Context().Apply(builder.faces[face.id]), TopAbs_FACE):
                numbers[hash(mended)] = face.id
    return Shape(compound, tuple(numbers.get(hash(face), -1) for face in sub_shapes(compound, TopAbs_FACE)))


def volume_of(shape: TopoDS_Shape) -> float:
    properties = GProp_GProps()
    BRepGProp.VolumeProperties_s(shape, properties, 1e-8)
    return float(properties.Mass())


class _Builder:
    def __init__(self, precision: float) -> None:
        self.occ, self._precision = BRep_Builder(), precision
        self.faces: dict[int, TopoDS_Face] = {}
        self._edges: dict[int, TopoDS_Edge] = {}
        self._vertices: dict[int, tuple[TopoDS_Vertex, Floats]] = {}

    def solid(self, solid: Solid) -> TopoDS_Solid:
        result = TopoDS_Solid()
        self.occ.MakeSolid(result)
        for faces in solid.shells:
            shell = TopoDS_Shell()
            self.occ.MakeShell(shell)
            for face in faces:
                self.faces[face.id] = self._face(face)
                self.occ.Add(shell, self.faces[face.id])
            shell.Closed(True)
            self.occ.Add(result, shell)
        return result

    def sewn(self, solid: Solid) -> TopoDS_Shape:
        """With a flat face for each triangle of its triangulated faces."""
        result = BRepBuilderAPI_MakeSolid()
        for faces in solid.shells:
            exact = [face.gap for face in faces if not isinstance(face, TriangulatedFace)]
            sewing = BRepBuilderAPI_Sewing(max(self._precision, 2 * max(exact, default=0)))
            for face in faces:
                if isinstance(face, TriangulatedFace):
                    for corners in face.tessellation.corners:
                        outline = BRepBuilderAPI_MakePolygon(*(gp_Pnt(*corner) for corner in corners), True)
                        sewing.Add(BRepBuilderAPI_MakeFace(outline.Wire(), True).Face())
                else:
                    sewing.Add(_mended(self._face(face)))
            sewing.Perform()
            for shell in sub_shapes(sewing.SewedShape(), TopAbs_SHELL):
                result.Add(TopoDS.Shell(shell))
        return _mended(result.Solid())

    def _face(self, face: Face) -> TopoDS_Shape:
        surface = _surface(face)
        if face.loops and face.has_outer:
            result = TopoDS_Face()
            self.occ.MakeFace(result, surface, self._precision)
        else:
            result = BRepBuilderAPI_MakeFace(surface, self._precision).Face()
        for loop in face.loops:
            wire = TopoDS_Wire()
            self.occ.MakeWire(wire)
            # The wires of a face run about the natural normal; the face as a whole is then reversed.
            for use in loop[::-1] if face.flipped else loop:
                sense = TopAbs_FORWARD if use.forward != face.flipped else TopAbs_REVERSED
                self.occ.Add(wire, self._edge(use.edge).Oriented(sense))
            self.occ.Add(result, wire)
        return result.Reversed() if face.flipped else result

    def _edge(self, edge: Edge) -> TopoDS_Edge:
        if edge.id not in self._edges:
            curve, first, last = _curve(edge.curve)
            start, end = (self._vertex(*pair) for pair in zip(edge.vertices, ends(edge.curve), strict=True))
            self._edges[edge.id] = BRepBuilderAPI_MakeEdge(curve, start, end, first, last).Edge()
        return self._edges[edge.id]

    def _vertex(self, number: int, point: Floats) -> TopoDS_Vertex:
        if number not in self._vertices:
            self._vertices[number] = TopoDS_Vertex(), point
            self.occ.MakeVertex(self._vertices[number][0], gp_Pnt(*point), self._precision)
        vertex, place = self._vertices[number]
        self.occ.UpdateVertex(vertex, 1.1 * float(length(point - place)))
        return vertex


def _mended(shape: TopoDS_Shape) -> TopoDS_Shape:
    fixer = ShapeFix_Shape(shape)
    fixer.Perform()
    return fixer.Shape()


def _axes(frame: Frame) -> gp_Ax2:
    return gp_Ax2(gp_Pnt(*frame.origin), gp_Dir(*frame.z), gp_Dir(*frame.x))


def _filled(kind: type, values: list) -> object:
    array = kind(1, len(values))
    for index, value in enumerate(values, 1):
        array.SetValue(index, value)
    return array


def _knots(knots: Floats) -> tuple[object, object]:
    distinct = np.r_[True, np.diff(knots) > 1e-13 * np.ptp(knots)]
    repeats = np.diff(np.r_[np.flatnonzero(distinct), len(knots)])
    return _filled(Array1_double, knots[distinct].tolist()), _filled(Array1_int, repeats.tolist())


def _curve(curve: Curve) -> tuple[Geom_Curve, float, float]:
    if isinstance(curve, Segment):
        along = curve.end - curve.start
        return Geom_Line(gp_Pnt(*curve.start), gp_Dir(*along)), 0.0, float(length(along))
    if isinstance(curve, Arc):
        (a, b), (first, last) = curve.radii, curve.span
        if curve.is_circle:
            return Geom_Circle(_axes(curve.frame), a), first, last
        if a > b:
            return Geom_Ellipse(_axes(curve.frame), a, b), first, last
        turned = Frame.along(curve.frame.origin, curve.frame.z, curve.frame.axes[:, 1])
        return Geom_Ellipse(_axes(turned), b, a), first - np.pi / 2, last - np.pi / 2
    poles = _filled(Array1_gp_Pnt, [gp_Pnt(*point) for point in curve.points])
    weights = _filled(Array1_double, curve.weights.tolist())
    return Geom_BSplineCurve(poles, weights, *_knots(curve.knots), curve.degree), *curve.span


def _surface(face: Face) -> Geom_Surface:
    surface: Surface = face.surface
    if isinstance(surface, Plane):
        return Geom_Plane(gp_Ax3(_axes(surface.frame)))
    if isinstance(surface, Cylinder):
        return Geom_CylindricalSurface(gp_Ax3(_axes(surface.frame)), surface.radius)
    if isinstance(surface, Cone):
        frame, radius = surface.frame, surface.radius
        if radius < 0:
            frame, radius = Frame(frame.origin + surface.limits[0, 1] * frame.z, frame.axes), 0.0
        return Geom_ConicalSurface(gp_Ax3(_axes(frame)), surface.half_angle, radius)
    if isinstance(surface, Sphere):
        return Geom_SphericalSurface(gp_Ax3(_axes(surface.frame)), surface.radius)
    if isinstance(surface, Torus):
        if surface.ring_radius > 0:
            return Geom_ToroidalSurface(gp_Ax3(_axes(surface.frame)), surface.ring_radius, surface.radius)
        surface = sweeps.torus_as_nurbs(surface)
    assert isinstance(surface, NurbsSurface)
    rows, columns = surface.weights.shape
    poles, weights = Array2_gp_Pnt(1, rows, 1, columns), Array2_double(1, rows, 1, columns)
    for (i, j), weight in np.ndenumerate(surface.weights):
        poles.SetValue(i + 1, j + 1, gp_Pnt(*surface.points[i, j]))
        weights.SetValue(i + 1, j + 1, weight)
    (knots_u, repeats_u), (knots_v, repeats_v) = map(_knots, surface.knots)
    return Geom_BSplineSurface(poles, weights, knots_u, knots_v, repeats_u, repeats_v, *surface.degrees)
