"""An OpenCASCADE solid as a part."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve, BRepAdaptor_Surface
from OCP.BRepTools import BRepTools, BRepTools_WireExplorer
from OCP.Geom import Geom_RectangularTrimmedSurface, Geom_TrimmedCurve
from OCP.GeomAbs import GeomAbs_CurveType, GeomAbs_SurfaceType
from OCP.GeomConvert import GeomConvert
from OCP.gp import gp_Ax2, gp_Ax3, gp_Pnt, gp_Vec
from OCP.TopAbs import TopAbs_FACE, TopAbs_FORWARD, TopAbs_REVERSED, TopAbs_SHELL, TopAbs_SOLID, TopAbs_WIRE
from OCP.TopExp import TopExp
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS, TopoDS_Edge, TopoDS_Face, TopoDS_Shape

from qifvar_gui.cad.shapes import sub_shapes
from qifvar_gui.geometry import sweeps
from qifvar_gui.geometry.arrays import Floats, cross, dot
from qifvar_gui.geometry.curves import Arc, Curve, NurbsCurve, Segment
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.nurbs import NurbsSurface
from qifvar_gui.geometry.surfaces import Cylinder, Plane, Sphere, Surface, Torus
from qifvar_gui.product.part import Part
from qifvar_gui.product.topology import Coedge, Edge, Face, Solid


def part_from_shape(name: str, shape: TopoDS_Shape) -> Part:
    """Without annotations. Ids are counted from one, in OpenCASCADE's order."""
    return ShapeReader(count(1)).part(name, shape)


def identity(shape: TopoDS_Shape) -> int:
    """The same wherever the shape is placed."""
    return hash(shape.Located(TopLoc_Location()))


class ShapeReader:
    """`numbers` are the ids that faces are to have, by their identity. All else gets the next of `ids`."""

    def __init__(self, ids: Iterator[int], numbers: dict[int, int] | None = None) -> None:
        self.ids, self._numbers = ids, numbers or {}
        self.faces: dict[int, Face] = {}  # by identity
        self.edges: dict[int, Edge] = {}
        self._edges: dict[int, Edge] = {}  # by identity and place
        self._vertices: dict[int, int] = {}

    def part(self, name: str, shape: TopoDS_Shape) -> Part:
        self._edges, self._vertices, solids = {}, {}, []
        for solid in sub_shapes(shape, TopAbs_SOLID):
            shells = [sub_shapes(shell, TopAbs_FACE) for shell in sub_shapes(solid, TopAbs_SHELL)]
            faces = tuple(tuple(self.face(TopoDS.Face(face)) for face in shell) for shell in shells)
            solids.append(Solid(next(self.ids), faces))
        return Part(name, tuple(solids))

    def face(self, face: TopoDS_Face) -> Face:
        adaptor = BRepAdaptor_Surface(face)
        surface = _surface(face, adaptor)
        u0, u1, v0, v1 = BRepTools.UVBounds_s(face)
        point, s_u, s_v = gp_Pnt(), gp_Vec(), gp_Vec()
        adaptor.D1(u0 + 0.413 * (u1 - u0), v0 + 0.413 * (v1 - v0), point, s_u, s_v)
        against = dot(surface.normal(surface.parameters(_array(point))), cross(_array(s_u), _array(s_v))) < 0
        is_reversed = face.Orientation() == TopAbs_REVERSED
        forward = TopoDS.Face(face.Oriented(TopAbs_FORWARD))
        outer = BRepTools.OuterWire_s(forward)
        loops = []
        for wire in sorted(sub_shapes(forward, TopAbs_WIRE), key=lambda wire: not wire.IsSame(outer)):
            uses, explorer = [], BRepTools_WireExplorer(TopoDS.Wire(wire), forward)
            while explorer.More():
                edge = explorer.Current()
                if not BRep_Tool.Degenerated_s(edge):
                    uses.append(Coedge(self.edge(edge), (edge.Orientation() == TopAbs_FORWARD) != is_reversed))
                explorer.Next()
            loops.append(tuple(uses[::-1] if is_reversed else uses))
        number = self._numbers.pop(identity(face), None) or next(self.ids)
        self.faces[identity(face)] = Face(number, surface, tuple(filter(None, loops)), bool(against != is_reversed))
        return self.faces[identity(face)]

    def edge(self, edge: TopoDS_Edge) -> Edge:
        if hash(edge) not in self._edges:
            tips = hash(TopExp.FirstVertex_s(edge)), hash(TopExp.LastVertex_s(edge))
            first, last = (self._vertices.setdefault(tip, next(self.ids)) for tip in tips)
            self.edges[identity(edge)] = self._edges[hash(edge)] = Edge(next(self.ids), _curve(edge), (first, last))
        return self._edges[hash(edge)]


def _array(value: gp_Pnt | gp_Vec) -> Floats:
    return np.array([value.X(), value.Y(), value.Z()])


def _frame(axes: gp_Ax2 | gp_Ax3) -> Frame:
    return Frame.along(_array(axes.Location()), _array(axes.Direction()), _array(axes.XDirection()))


def _curve(edge: TopoDS_Edge) -> Curve:
    adaptor = BRepAdaptor_Curve(edge)
    span = adaptor.FirstParameter(), adaptor.LastParameter()
    match adaptor.GetType():
        case GeomAbs_CurveType.GeomAbs_Line:
            return Segment(_array(adaptor.Value(span[0])), _array(adaptor.Value(span[1])))
        case GeomAbs_CurveType.GeomAbs_Circle:
            return Arc(_frame(adaptor.Circle().Position()), (adaptor.Circle().Radius(),) * 2, span)
        case GeomAbs_CurveType.GeomAbs_Ellipse:
            ellipse = adaptor.Ellipse()
            return Arc(_frame(ellipse.Position()), (ellipse.MajorRadius(), ellipse.MinorRadius()), span)
    spline = GeomConvert.CurveToBSplineCurve_s(Geom_TrimmedCurve(BRep_Tool.Curve_s(edge, 0.0, 0.0), *span))
    spline.SetNotPeriodic()
    rows = range(1, spline.NbPoles() + 1)
    points = np.array([_array(spline.Pole(i)) for i in rows])
    weights = np.array([spline.Weight(i) for i in rows])
    span = spline.FirstParameter(), spline.LastParameter()
    return NurbsCurve(spline.Degree(), np.array(list(spline.KnotSequence())), points, weights, span)


def _surface(face: TopoDS_Face, adaptor: BRepAdaptor_Surface) -> Surface:
    match adaptor.GetType():
        case GeomAbs_SurfaceType.GeomAbs_Plane:
            return Plane(_frame(adaptor.Plane().Position()))
        case GeomAbs_SurfaceType.GeomAbs_Cylinder:
            return Cylinder(_frame(adaptor.Cylinder().Position()), adaptor.Cylinder().Radius())
        case GeomAbs_SurfaceType.GeomAbs_Cone:
            cone = adaptor.Cone()
            return sweeps.cone(_frame(cone.Position()), cone.RefRadius(), np.tan(cone.SemiAngle()))
        case GeomAbs_SurfaceType.GeomAbs_Sphere:
            return Sphere(_frame(adaptor.Sphere().Position()), adaptor.Sphere().Radius())
        case GeomAbs_SurfaceType.GeomAbs_Torus:
            torus = adaptor.Torus()
            return Torus(_frame(torus.Position()), torus.MinorRadius(), torus.MajorRadius())
    if adaptor.GetType() == GeomAbs_SurfaceType.GeomAbs_BSplineSurface:
        spline = adaptor.BSpline().Copy()
    else:
        trimmed = Geom_RectangularTrimmedSurface(BRep_Tool.Surface_s(face), *BRepTools.UVBounds_s(face))
        spline = GeomConvert.SurfaceToBSplineSurface_s(trimmed)
    spline.SetUNotPeriodic()
    spline.SetVNotPeriodic()
    shape = spline.NbUPoles(), spline.NbVPoles()
    places = [(i + 1, j + 1) for i, j in np.ndindex(shape)]
    return NurbsSurface(
        (spline.UDegree(), spline.VDegree()),
        (np.array(list(spline.UKnotSequence())), np.array(list(spline.VKnotSequence()))),
        np.reshape([_array(spline.Pole(*place)) for place in places], (*shape, 3)),
        np.reshape([spline.Weight(*place) for place in places], shape),
    )
