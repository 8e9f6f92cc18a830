"""Reads a STEP file with OpenCASCADE. It runs as a child process, since a damaged file can crash or hang it."""

import pickle
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
from OCP.collections import Sequence_TDF_Label
from OCP.IFSelect import IFSelect_RetDone
from OCP.STEPCAFControl import STEPCAFControl_Reader
from OCP.STEPConstruct import STEPConstruct
from OCP.StepRepr import StepRepr_RepresentationItem
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_Label
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE
from OCP.TopoDS import TopoDS, TopoDS_Shape
from OCP.XCAFDoc import XCAFDoc_DocumentTool, XCAFDoc_ShapeTool

from qifvar_gui.cad.extraction import ShapeReader, identity
from qifvar_gui.cad.part21 import AGAIN, Exchange, Reference
from qifvar_gui.cad.shapes import sub_shapes
from qifvar_gui.cad.step_features import Aspects, StepFeatures, model_unit
from qifvar_gui.cad.step_pmi import Pmi
from qifvar_gui.errors import InputError
from qifvar_gui.files import read_text
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.product.part import MOST_INSTANCES, Instance, Part, Product, with_unique_names
from qifvar_gui.product.topology import Edge, Face
from qifvar_gui.product.units import MILLIMETRES

LARGEST_FILE = 512 * 2**20  # bytes


class _Transfer:
    def __init__(self, path: Path, folder: Path) -> None:
        text, note = read_text(path, LARGEST_FILE)
        self.file, self.notes = Exchange(path, text), [note] if note else []
        # A copy in an empty folder: in one encoding, and with no other file for it to draw on.
        (copy := folder / "model.step").write_text(self.file.text, encoding="utf-8")
        self._reader, self._document = STEPCAFControl_Reader(), TDocStd_Document(TCollection_ExtendedString("XCAF"))
        reader = self._reader
        for mode in (reader.SetColorMode, reader.SetLayerMode, reader.SetPropsMode, reader.SetGDTMode):
            mode(False)
        reader.SetViewMode(False)
        if self.file.all("DOCUMENT_FILE") and not self.file.all("ADVANCED_FACE", "FACE_SURFACE"):
            raise InputError(f"{path}: its parts are in other files. Export the assembly as one file.")
        if reader.ReadFile(str(copy)) != IFSelect_RetDone or not reader.Transfer(self._document):
            raise InputError(f"{path}: the file is damaged, or holds no geometry. {AGAIN}")
        process = reader.Reader().WS().TransferReader().TransientProcess()
        model = reader.Reader().StepModel()
        self.shapes: dict[int, TopoDS_Shape] = {}
        if model.NbEntities() != len(self.file.numbers):
            raise InputError(f"{path}: some of its entities are damaged. {AGAIN}")
        # OpenCASCADE keeps the entities in the file's order.
        for row, number in enumerate(self.file.numbers, 1):
            is_item = isinstance(item := model.Value(row), StepRepr_RepresentationItem)
            if is_item and not (shape := STEPConstruct.FindShape_s(process, item)).IsNull():
                self.shapes[number] = shape
        self.ids = count(max(self.file.numbers) + 1)
        numbers = {identity(own): entity for entity, own in self.shapes.items() if own.ShapeType() == TopAbs_FACE}
        self.converter = ShapeReader(self.ids, numbers)

    def tops(self) -> list[TDF_Label]:
        labels = Sequence_TDF_Label()
        XCAFDoc_DocumentTool.ShapeTool_s(self._document.Main()).GetFreeShapes(labels)
        return list(labels)

    def leaves(
        self, label: TDF_Label, names: tuple[str, ...] = (), placement: Frame | None = None
    ) -> Iterator[tuple[str, str, TopoDS_Shape, Frame]]:
        """Each shape with its instance's name, its own name and its place."""
        placement, children = placement or Frame(), Sequence_TDF_Label()
        if not XCAFDoc_ShapeTool.IsAssembly_s(label):
            name = _name(label) or self.file.path.stem
            yield "/".join(names) or name, name, XCAFDoc_ShapeTool.GetShape_s(label), placement
            return
        XCAFDoc_ShapeTool.GetComponents_s(label, children)
        for child in children:
            motion, meant = XCAFDoc_ShapeTool.GetLocation_s(child).Transformation(), TDF_Label()
            matrix = np.array([[motion.Value(row, column) for column in (1, 2, 3, 4)] for row in (1, 2, 3)])
            if abs(np.linalg.det(matrix[:, :3]) - 1) > 1e-6:
                raise InputError(
                    f"{self.file.path}: '{_name(child)}' is scaled or mirrored. Export it as its own part."
                )
            XCAFDoc_ShapeTool.GetReferredShape_s(child, meant)
            own = Frame(matrix[:, 3], matrix[:, :3]).moved(placement)
            yield from self.leaves(meant, (*names, _name(child) or _name(meant) or self.file.path.stem), own)

    def shapes_of(self, entity: int) -> list[Face | Edge]:
        """Supplemental ones have negative ids."""
        shape = self.shapes.get(entity)
        if shape is None:
            return []
        found: list[Face | Edge] = []
        for kind, known in ((TopAbs_FACE, self.converter.faces), (TopAbs_EDGE, self.converter.edges)):
            for own in [] if found else sub_shapes(shape, kind):
                if identity(own) in known:
                    found.append(known[identity(own)])
                else:
                    loose = ShapeReader(count(-1, -1))
                    found.append(loose.face(TopoDS.Face(own)) if kind == TopAbs_FACE else loose.edge(TopoDS.Edge(own)))
        return found


def _name(label: TDF_Label) -> str:
    """Empty where an exporter, or OpenCASCADE itself, has only numbered it."""
    attribute = TDataStd_Name()
    name = attribute.Get().ToExtString() if label.FindAttribute(TDataStd_Name.GetID_s(), attribute) else ""
    name = "".join(own for own in " ".join(name.split()) if own.isprintable())
    is_made_up = name.startswith(("=>", "NAUO", "Open CASCADE")) or name in ("SOLID", "COMPOUND", "SHELL")
    return "" if is_made_up or name.isdigit() else name


def read_product(path: Path, folder: Path, tolerance_unit: str | None = None) -> Product:
    transfer = _Transfer(path, folder)
    file, instances = transfer.file, []
    parts: dict[int, Part] = {}
    for instance, name, shape, placement in (leaf for top in transfer.tops() for leaf in transfer.leaves(top)):
        if hash(shape) not in parts:
            parts[hash(shape)] = transfer.converter.part(name, shape)
            if not parts[hash(shape)].solids and sub_shapes(shape, TopAbs_FACE):
                file.count("Surfaces on no solid, which were left out")
        if parts[hash(shape)].solids:
            instances.append(Instance(instance, parts[hash(shape)], placement))
        if len(instances) > MOST_INSTANCES:
            raise InputError(f"{path}: over {MOST_INSTANCES:,} part instances. Export a sub-assembly.")
    if not instances:
        raise InputError(f"{path}: the file holds no solid, or only a tessellated one. Export the solid model (B-rep).")
    _check_whole(transfer)
    for part in (own for own in parts.values() if own.solids):
        for face in (own for own in part.faces.values() if own.gap > 1e-3 * part.diagonal):
            raise InputError(f"{path}: the edges of face #{face.id} lie {face.gap:.2g} mm off its surface. {AGAIN}")
    aspects, pmi, solids = Aspects(file), Pmi(file, tolerance_unit), [part for part in parts.values() if part.solids]
    annotated = {
        part: pmi.annotated(StepFeatures(aspects, part, transfer.shapes_of, transfer.ids), not solids[1:])
        for part in solids
    }
    size = model_unit(file)
    return Product(
        path,
        with_unique_names([replace(own, part=annotated[own.part]) for own in instances]),
        next((name for name, own in MILLIMETRES.items() if abs(own / size - 1) < 1e-6), "mm"),
        (*transfer.notes, *file.notes, *pmi.notes()),
    )


def _check_whole(transfer: _Transfer) -> None:
    """OpenCASCADE skips a face that it cannot build, and goes on."""
    file = transfer.file
    if not file.all("GLOBAL_UNIT_ASSIGNED_CONTEXT"):
        raise InputError(f"{file.path}: the file states no length unit. {AGAIN}")
    for solid in file.all("MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS"):
        if solid.number not in transfer.shapes:
            file.count("Solids that belong to no part, or could not be built")
            continue
        for face in file[solid.values("MANIFOLD_SOLID_BREP")[1 if len(solid.types) == 1 else 0]].values()[1]:
            if isinstance(face, Reference) and not any(own.id > 0 for own in transfer.shapes_of(face.number)):
                raise InputError(f"{file.path}: face #{face.number} of solid #{solid.number} is damaged. {AGAIN}")


def read_surfaces(path: Path, folder: Path) -> dict[str, list[Face]]:
    """The named faces of a template, which need be on no solid. A face without a name has that of its part."""
    transfer = _Transfer(path, folder)
    named = {
        identity(transfer.shapes[own.number]): own.values()[0]
        for own in transfer.file.all("ADVANCED_FACE", "FACE_SURFACE")
        if own.number in transfer.shapes and own.values()[0] not in ("", "NONE", None)
    }
    surfaces = defaultdict(list)
    for instance, _, shape, placement in (leaf for top in transfer.tops() for leaf in transfer.leaves(top)):
        for own in sub_shapes(shape, TopAbs_FACE):
            face = ShapeReader(transfer.ids).face(TopoDS.Face(own))
            name = named.get(identity(own), instance)
            surfaces[name].append(Face(face.id, face.surface.moved(placement), (), face.flipped))
    return dict(surfaces)


if __name__ == "__main__":
    job, source, scratch = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])
    answer: object
    try:
        answer = read_product(source, scratch, *sys.argv[4:]) if job == "product" else read_surfaces(source, scratch)
    except InputError as error:
        answer = error
    with (scratch / "answer").open("wb") as stream:
        pickle.dump(answer, stream)
