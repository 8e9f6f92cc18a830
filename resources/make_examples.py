"""Generates the example studies: python resources/make_examples.py [FOLDER]"""

import sys
from pathlib import Path

from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut, BRepAlgoAPI_Fuse
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox, BRepPrimAPI_MakeCylinder
from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt
from OCP.ShapeUpgrade import ShapeUpgrade_UnifySameDomain

from qifvar_gui.cad.extraction import part_from_shape
from qifvar_gui.product.drafting import Drafting
from qifvar_gui.product.tolerances import Feature, Size
from qifvar_gui.qif.writer import write_qif
from qifvar_gui.study.study import (
    Displacement,
    Distance,
    FaceName,
    Load,
    MeshEntry,
    PartEntry,
    Study,
    Support,
    VonMises,
)
from qifvar_gui.study.study_file import write_study


def flange(folder: Path) -> None:
    """After Roth 2026, figures 1 and 12, with our own dimensions."""
    plate = BRepPrimAPI_MakeBox(gp_Pnt(-50, -30, 0), 100, 60, 10).Shape()
    shape = BRepAlgoAPI_Fuse(plate, BRepPrimAPI_MakeBox(gp_Pnt(-20, -30, 10), 40, 60, 15).Shape()).Shape()
    for x, y, diameter in ((0, -15, 12), (0, 15, 12), (-38, 0, 9), (38, 0, 9)):
        drill = BRepPrimAPI_MakeCylinder(gp_Ax2(gp_Pnt(x, y, -1), gp_Dir(0, 0, 1)), diameter / 2, 30).Shape()
        shape = BRepAlgoAPI_Cut(shape, drill).Shape()
    unified = ShapeUpgrade_UnifySameDomain(shape)
    unified.Build()

    drawing = Drafting(part_from_shape("Flange", unified.Shape()), standard="ISO")
    bottom, block_top = drawing.feature("Bottom", (0, 0, 0)), drawing.feature("Block top", (0, 0, 25))
    plate_top = drawing.feature("Plate top", (-30, 20, 10), (30, 20, 10))
    bores = [drawing.feature(f"Bore {i}", (6, y, 12)) for i, y in ((1, -15), (2, 15))]
    holes = [drawing.feature(f"Hole {i}", (x, 4.5, 5)) for i, x in ((1, -38), (2, 38))]
    drawing.datum("A", bottom)
    drawing.datum("B", *bores)
    drawing.tolerance("flatness", [bottom], drawing.zone(0.05))
    drawing.tolerance("diameter", bores, Size(12, 12, 12.018))
    drawing.tolerance("perpendicularity", bores, drawing.zone(0.05, "A", shape="cylindrical"), flags="common_zone")
    drawing.tolerance("position", [block_top], drawing.zone(0.2, "A"))
    drawing.tolerance("position", [plate_top], drawing.zone(0.2, "A"))
    drawing.tolerance("diameter", holes, Size(9, 9, 9.2))
    at_maximum = drawing.zone(0.3, "A B", shape="cylindrical", modifier="maximum")
    drawing.tolerance("position", holes, at_maximum, flags="common_zone")
    write_qif(folder / "flange.qif", drawing.part)

    def faces(feature: Feature) -> tuple[FaceName, ...]:
        return tuple(FaceName.of(drawing.part.faces[number]) for number in feature.faces)

    study = Study(
        name="Flange",
        samples=200,
        parts=(PartEntry(name="Flange", file=folder / "flange.qif", mesh=MeshEntry(size=5)),),
        supports=(Support(part="Flange", faces=faces(holes[0])),),
        loads=(Load(part="Flange", faces=faces(holes[1]), force=(0, 0, -1000)),),
        measures=(
            Distance(
                name="height",
                part="Flange",
                faces=faces(bottom),
                to_faces=faces(block_top),
                lower=24.9,
                upper=25.1,
            ),
            Displacement(name="deflection", part="Flange", faces=faces(holes[1]), direction=(0, 0, -1)),
            VonMises(name="stress", part="Flange", statistic="percentile", percentile=99),
        ),
    )
    write_study(folder / "study.toml", study)


def make_examples(folder: Path) -> None:
    flange(folder / "flange")


if __name__ == "__main__":
    make_examples(Path(sys.argv[1]).absolute() if sys.argv[1:] else Path(__file__).parent.absolute() / "examples")
