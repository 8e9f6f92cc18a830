"""Small solids from OpenCASCADE."""

from functools import cache

from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut, BRepAlgoAPI_Fuse
from OCP.BRepBuilderAPI import BRepBuilderAPI_NurbsConvert
from OCP.BRepFilletAPI import BRepFilletAPI_MakeFillet
from OCP.BRepPrimAPI import (
    BRepPrimAPI_MakeBox,
    BRepPrimAPI_MakeCone,
    BRepPrimAPI_MakeCylinder,
    BRepPrimAPI_MakeSphere,
    BRepPrimAPI_MakeTorus,
)
from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt
from OCP.ShapeUpgrade import ShapeUpgrade_UnifySameDomain
from OCP.TopAbs import TopAbs_EDGE
from OCP.TopoDS import TopoDS

from qifvar_gui.cad.extraction import part_from_shape
from qifvar_gui.cad.solid import sub_shapes


def _axes(base, direction):
    return gp_Ax2(gp_Pnt(*base), gp_Dir(*direction))


def box(*size, at=(0, 0, 0)):
    return BRepPrimAPI_MakeBox(gp_Pnt(*at), *size).Shape()


def cylinder(diameter, height, at=(0, 0, 0), along=(0, 0, 1)):
    return BRepPrimAPI_MakeCylinder(_axes(at, along), diameter / 2, height).Shape()


def cone(bottom, top, height, at=(0, 0, 0), along=(0, 0, 1)):
    return BRepPrimAPI_MakeCone(_axes(at, along), bottom / 2, top / 2, height).Shape()


def sphere(diameter, at=(0, 0, 0), along=(0, 0, 1)):
    return BRepPrimAPI_MakeSphere(_axes(at, along), diameter / 2).Shape()


def torus(ring_radius, tube_radius, *angle, at=(0, 0, 0)):
    return BRepPrimAPI_MakeTorus(_axes(at, (0, 0, 1)), ring_radius, tube_radius, *angle).Shape()


def _combined(operation, shape, tools):
    for tool in tools:
        shape = operation(shape, tool).Shape()
    unified = ShapeUpgrade_UnifySameDomain(shape)
    unified.Build()
    return unified.Shape()


def cut(shape, *tools):
    return _combined(BRepAlgoAPI_Cut, shape, tools)


def fuse(shape, *tools):
    return _combined(BRepAlgoAPI_Fuse, shape, tools)


def rounded(shape, radius):
    fillet = BRepFilletAPI_MakeFillet(shape)
    for edge in sub_shapes(shape, TopAbs_EDGE):
        fillet.Add(radius, TopoDS.Edge(edge))
    return fillet.Shape()


def as_nurbs(shape):
    return BRepBuilderAPI_NurbsConvert(shape, True).Shape()


def part(shape, name="Part"):
    return part_from_shape(name, shape)


@cache
def plate():
    """60 × 40 × 10, with holes Ø8 at x = 15 and x = 45, both at y = 20."""
    return part(cut(box(60, 40, 10), cylinder(8, 10, (15, 20, 0)), cylinder(8, 10, (45, 20, 0))), "Plate")


def pillows(count=5):
    """A cube of 6 × count² free-form faces, each bulging in its own way."""
    import numpy as np
    from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace, BRepBuilderAPI_Sewing
    from OCP.collections import Array2_gp_Pnt
    from OCP.Geom import Geom_BezierSurface
    from OCP.ShapeFix import ShapeFix_Solid

    rng, sewing = np.random.default_rng(0), BRepBuilderAPI_Sewing(1e-6)
    for axis, side, i, j in np.ndindex(3, 2, count, count):
        net = Array2_gp_Pnt(1, 5, 1, 5)
        for a, b in np.ndindex(5, 5):
            flat = np.roll([2 * side - 1, 2 * (i + a / 4) / count - 1, 2 * (j + b / 4) / count - 1], axis)
            bulge = rng.uniform(-0.02, 0.04) * (0 < a < 4 and 0 < b < 4)
            net.SetValue(a + 1, b + 1, gp_Pnt(*(50 * flat * (1 + bulge) / np.linalg.norm(flat) ** 0.5)))
        sewing.Add(BRepBuilderAPI_MakeFace(Geom_BezierSurface(net), 1e-7).Face())
    sewing.Perform()
    return ShapeFix_Solid().SolidFromShell(TopoDS.Shell(sewing.SewedShape()))
