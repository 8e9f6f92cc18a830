"""Trimmed domains, against the areas that OpenCASCADE integrates."""

import numpy as np
import pytest
from helpers import solids as s
from OCP.BRepGProp import BRepGProp
from OCP.GProp import GProp_GProps
from OCP.TopAbs import TopAbs_FACE

from qifvar_gui.cad.solid import sub_shapes, volume_of

SHAPES = {
    "sphere": lambda: s.sphere(20),
    "sphere with a hole through its poles": lambda: s.cut(s.sphere(20), s.cylinder(6, 40, (0, 0, -20))),
    "sphere with a hole through its seam": lambda: s.cut(s.sphere(20), s.cylinder(6, 40, along=(1, 0, 0))),
    "sphere with an edge over a pole": lambda: s.cut(s.sphere(20), s.box(40, 40, 40, at=(-40, 0, 0))),
    "torus": lambda: s.torus(20, 5),
    "bend": lambda: s.torus(20, 5, 4.0),
    "torus with a hole": lambda: s.cut(s.torus(20, 5), s.cylinder(4, 40, (0, 20, -20))),
    "cone with its apex": lambda: s.cone(20, 0, 15),
    "three quarters of a cone": lambda: s.cut(s.cone(20, 0, 15), s.box(30, 30, 30, at=(-30, 0, -1))),
    "pipe with a hole through its seam": lambda: s.cut(s.cylinder(20, 30), s.cylinder(8, 40, (-20, 0, 15), (1, 0, 0))),
    "rounded box": lambda: s.rounded(s.box(30, 20, 10), 3),
    "dimple": lambda: s.cut(s.box(30, 30, 10), s.sphere(12, (15, 15, 12))),
}


@pytest.mark.parametrize("nurbs", [False, True], ids=["analytic", "nurbs"])
@pytest.mark.parametrize("name", SHAPES)
def test_faces_cover_their_area_and_enclose_the_volume(name, nurbs):
    shape = s.as_nurbs(SHAPES[name]()) if nurbs else SHAPES[name]()
    faces = list(s.part(shape).faces.values())
    for face, theirs in zip(faces, sub_shapes(shape, TopAbs_FACE), strict=True):
        properties = GProp_GProps()
        BRepGProp.SurfaceProperties_s(theirs, properties, 1e-7)
        assert face.area == pytest.approx(properties.Mass(), rel=0.012)
        assert face.quadrature(1.0)[1].sum() == pytest.approx(properties.Mass(), rel=0.012)
    volume = sum(np.linalg.det(face.tessellation.corners).sum() for face in faces) / 6
    assert volume == pytest.approx(volume_of(shape), rel=0.025)
