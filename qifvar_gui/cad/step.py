"""Writing solids as STEP AP242."""

import tempfile
from pathlib import Path
from shutil import copyfile

import numpy as np
from OCP.gp import gp_Trsf
from OCP.IFSelect import IFSelect_RetDone
from OCP.Interface import Interface_Static
from OCP.Message import Message, Message_Gravity
from OCP.STEPCAFControl import STEPCAFControl_Writer
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_Label
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_SOLID
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_DocumentTool

from qifvar_gui.cad.shapes import sub_shapes
from qifvar_gui.cad.solid import build_shape
from qifvar_gui.cad.step_reader import ENDINGS
from qifvar_gui.errors import InputError, SolveError
from qifvar_gui.files import replacing
from qifvar_gui.product.part import Instance, Part


def write_step(path: Path, name: str, instances: tuple[Instance, ...]) -> list[str]:
    """Geometry, names and placements, in mm; no tolerances. Returns what the user should know."""
    if path.suffix.lower() not in ENDINGS:
        raise InputError(f"{path}: a model is converted to STEP. Give the file the ending .step or .stp.")
    document = TDocStd_Document(TCollection_ExtendedString("XCAF"))
    tool = XCAFDoc_DocumentTool.ShapeTool_s(document.Main())
    labels: dict[Part, TDF_Label] = {}
    notes = []
    for part in dict.fromkeys(instance.part for instance in instances):
        shape = build_shape(part)
        solids = sub_shapes(shape.shape, TopAbs_SOLID)
        labels[part] = _named(tool.AddShape(solids[0] if len(solids) == 1 else shape.shape, False), part.name)
        notes += [] if shape.is_valid else [f"The solid of {part.name} has faults. Check it where you import it."]
    matrices = [np.column_stack([own.placement.axes, own.placement.origin]) for own in instances]
    if len(instances) > 1 or not np.array_equal(matrices[0], np.eye(3, 4)):
        assembly = _named(tool.NewShape(), name)
        for instance, matrix in zip(instances, matrices, strict=True):
            motion = gp_Trsf()
            motion.SetValues(*matrix.ravel())
            _named(tool.AddComponent(assembly, labels[instance.part], TopLoc_Location(motion)), instance.name)
        tool.UpdateAssemblies()
    # OpenCASCADE reports on standard output, which belongs to our own results.
    for printer in Message.DefaultMessenger_s().Printers():
        printer.SetTraceLevel(Message_Gravity.Message_Fail)
    writer = STEPCAFControl_Writer()
    Interface_Static.SetCVal_s("write.step.schema", "AP242DIS")
    writer.ChangeWriter().Model(True)
    with tempfile.TemporaryDirectory(prefix="qifvar-") as folder:
        written = Path(folder) / "model.step"
        if not writer.Transfer(document) or writer.Write(str(written)) != IFSelect_RetDone:
            raise SolveError(f"{path}: OpenCASCADE could not write the model as STEP.")
        with replacing(path) as draft:
            copyfile(written, draft)
    if any(part.tolerances for part in labels):
        notes.append("The STEP file holds the geometry only. The tolerances stay in the QIF file.")
    return notes


def _named(label: TDF_Label, name: str) -> TDF_Label:
    TDataStd_Name.Set_s(label, TCollection_ExtendedString(name, True))
    return label
