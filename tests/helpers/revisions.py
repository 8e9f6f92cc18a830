"""A thin-walled flange and its revisions, as files. The wall is 2 mm thick, with two holes and two equal pads."""

from itertools import count

import numpy as np
from OCP.BRepFilletAPI import BRepFilletAPI_MakeFillet
from OCP.TopAbs import TopAbs_EDGE
from OCP.TopoDS import TopoDS

from helpers import solids as s
from qifvar_gui.cad.extraction import ShapeReader
from qifvar_gui.cad.shapes import sub_shapes
from qifvar_gui.cad.step import write_step
from qifvar_gui.product.coincidence import on_face
from qifvar_gui.product.drafting import Drafting
from qifvar_gui.product.names import FaceName
from qifvar_gui.product.part import Instance
from qifvar_gui.product.tolerances import Size
from qifvar_gui.qif.writer import write_qif
from qifvar_gui.study.study import Study
from qifvar_gui.study.study_file import write_study

BASE, TOP, WEB, INNER, END = (50, 25, 0), (50, 25, 2), (0, 25, 20), (2, 25, 20), (50, 0, 1)
HOLE, OTHER_HOLE, PAD, OTHER_PAD = (34, 15, 1), (74, 15, 1), (30, 45, 5), (70, 45, 5)


def flange(cut_out=False, fillet=False, hole=(30, 15), diameter=8, pads=(25, 65), bridge=False, web=0):
    shape = s.fuse(s.box(100 - web, 60, 2, at=(web, 0, 0)), s.box(2, 60, 40, at=(web, 0, 0)))
    shape = s.fuse(
        shape, *(s.box(10, 10, 5, at=(x, 40, 0)) for x in pads), *[s.box(40, 10, 5, at=(30, 40, 0))] * bridge
    )
    holes = [s.cylinder(8, 2, at=(70, 15, 0)), *([s.cylinder(diameter, 2, at=(*hole, 0))] if hole else [])]
    shape = s.cut(shape, *holes, *[s.box(2, 10, 38, at=(0, 30, 2))] * cut_out)
    if fillet:
        maker = BRepFilletAPI_MakeFillet(shape)
        for edge in map(TopoDS.Edge, sub_shapes(shape, TopAbs_EDGE)):
            if np.allclose(ShapeReader(count(1)).edge(edge).polyline[:, [0, 2]], 2):
                maker.Add(3, edge)
        shape = maker.Shape()
    return s.part(shape, "Flange")


def faces_at(part, *points):
    return [
        face.id for point in points for face in part.faces.values() if on_face(face, np.array([point], float), 1e-6)[0]
    ]


def names(part, *points):
    return [FaceName.of(part.faces[own]) for own in faces_at(part, *points)]


def toleranced(part, profile=0.4, hole=HOLE):
    drawing = Drafting(part)
    base, web, end = (drawing.feature(*own) for own in (("base", BASE), ("web", WEB), ("end", END)))
    for label, feature in zip("ABC", (base, web, end), strict=True):
        drawing.datum(label, feature)
    holes = [drawing.feature("hole", hole), drawing.feature("other hole", OTHER_HOLE)]
    drawing.tolerance("diameter", holes, Size(8, 8, 8.1))
    drawing.tolerance("position", holes, drawing.zone(0.2, "A B C", shape="cylindrical"))
    drawing.tolerance("surface_profile", [drawing.feature("inner", INNER)], drawing.zone(0.3, "A B"))
    drawing.tolerance("surface_profile", [drawing.feature("pad", PAD)], drawing.zone(profile, "A"))
    return drawing.part


def save(path, part):
    if path.suffix == ".qif":
        write_qif(path, part)
    else:
        write_step(path, part.name, (Instance(part.name, part),))
    return path


def flange_study(folder):
    """With a tolerance set up, and measures on the pad, the hole and the wall."""
    part = toleranced(flange())
    pad = part.tolerances[-1]
    entry = {"name": "Flange", "file": save(folder / "flange.qif", part)}
    entry["tolerances"] = [{"id": pad.id, "callout": pad.callout, "distribution": {"kind": "triangular"}}]
    measures = [
        {
            "kind": "distance",
            "name": name,
            "part": "Flange",
            "faces": names(part, a),
            "to_faces": names(part, b),
            **more,
        }
        for name, a, b, more in (
            ("height", PAD, BASE, {}),
            ("reach", HOLE, WEB, {"at": HOLE}),
            ("wall", INNER, WEB, {}),
        )
    ]
    write_study(folder / "study.toml", Study(solver="rigid", samples=200, parts=[entry], measures=measures))
    return folder / "study.toml"
