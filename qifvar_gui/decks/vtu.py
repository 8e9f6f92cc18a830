"""VTK's unstructured grids, read and written by VTK itself."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qifvar_gui.decks.builder import centres_note
from qifvar_gui.decks.handedness import right_handed
from qifvar_gui.errors import InputError, counted
from qifvar_gui.files import decode, marked_encoding, read_bytes, replacing
from qifvar_gui.mesh.elements import TYPES
from qifvar_gui.mesh.mesh import Block, Mesh

_NAMES = {
    5: "triangle", 22: "triangle6", 9: "quad", 23: "quad8", 10: "tetra", 24: "tetra10", 14: "pyramid",
    27: "pyramid13", 13: "wedge", 26: "wedge15", 12: "hexahedron", 25: "hexahedron20",
}  # fmt: skip
_CODES = {name: code for code, name in _NAMES.items()}
_POINTS_AND_LINES = (0, 1, 2, 3, 4, 21, 35, 68)
# Types with centre nodes after the others: the type without them, and the count of all nodes.
_CENTRED = {34: (22, 7), 28: (23, 9), 32: (26, 18), 29: (25, 27), 37: (27, 19)}
# Pixels and voxels number their corners row by row.
_ROW_BY_ROW = {8: (9, [0, 1, 3, 2]), 11: (12, [0, 1, 3, 2, 4, 5, 7, 6])}

Arrays = dict[str, NDArray[Any]]


def read_vtu(path: Path) -> Mesh:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    grid = _grid(path)
    codes = vtk_to_numpy(grid.GetCellTypes())
    offsets = vtk_to_numpy(grid.GetCells().GetOffsetsArray()).astype(np.int64)
    connectivity = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).astype(np.int64)
    points = vtk_to_numpy(grid.GetPoints().GetData()).astype(float)

    def numbers(data: Any, name: str, count: int) -> NDArray[np.int64]:
        stored = data.GetArray(name)
        return np.arange(1, count + 1) if stored is None else vtk_to_numpy(stored).astype(np.int64)

    node_numbers = numbers(grid.GetPointData(), "node_number", len(points))
    element_numbers = numbers(grid.GetCellData(), "element_number", len(codes))
    broken = np.flatnonzero(~np.isfinite(points).all(axis=1))
    if len(broken):
        raise InputError(f"{path}, node {node_numbers[broken[0]]}: it has no finite place. Mend the mesh.")
    blocks = []
    for code in codes[np.sort(np.unique(codes, return_index=True)[1])].tolist():
        rows = np.flatnonzero(codes == code)
        if code in _POINTS_AND_LINES:
            continue
        plain, count = _CENTRED.get(code, (code, 0))
        plain, order = _ROW_BY_ROW.get(plain, (plain, []))
        if plain not in _NAMES:
            raise InputError(
                f"{path}, cell {rows[0]}: VTK cell type {code} cannot be used. Mesh with linear or quadratic "
                "tetrahedra, hexahedra, wedges, pyramids, triangles or quadrilaterals."
            )
        kind = TYPES[_NAMES[plain]]
        wrong = np.diff(offsets)[rows] != (count or kind.node_count)
        if not wrong.any():
            nodes = connectivity[offsets[rows, None] + np.array(order or range(kind.node_count))]
            wrong = ((nodes < 0) | (nodes >= len(points))).any(axis=1)
        if wrong.any():
            raise InputError(f"{path}, cell {rows[wrong][0]}: its nodes are missing. Export the mesh again.")
        blocks.append(Block(kind, nodes, element_numbers[rows]))
    others = int(np.isin(codes, _POINTS_AND_LINES).sum())
    notes = [f"Not used: {counted(others, 'point or line element')}."] if others else []
    if centred := int(np.isin(codes, list(_CENTRED)).sum()):
        notes.append(centres_note(centred))
    mesh = Mesh(points, tuple(blocks), node_numbers, other_elements=others, notes=tuple(notes))
    # Older releases of VTK, and meshio after them, number wedges the other way round.
    return right_handed(mesh, either_way=("wedge",))


def read_point_field(path: Path, name: str) -> np.ndarray:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    if (values := _grid(path).GetPointData().GetArray(name)) is None:
        raise InputError(f"{path}: it has no point data '{name}'. Put the original file back, or delete it.")
    return np.array(vtk_to_numpy(values))


def _grid(path: Path) -> Any:
    from vtkmodules.vtkCommonCore import vtkLogger
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    data = read_bytes(path)
    if marked_encoding(data) or b"<AppendedData" not in data:
        text = decode(data)[0].lstrip()
        data = (text.partition("?>")[2] if text.startswith("<?xml") else text).encode()
    if b"<VTKFile" not in data[:4000] or b"UnstructuredGrid" not in data[:4000] or b"<!ENTITY" in data[:4000]:
        raise InputError(f"{path}: this is not a VTK unstructured grid (.vtu). Export the mesh again.")
    if b"</VTKFile>" not in data[-4000:]:
        raise InputError(f"{path}: the file is cut off before its end. Copy or export it again.")
    reader, faults = vtkXMLUnstructuredGridReader(), []
    for source in (reader, reader.GetExecutive()):
        source.AddObserver("ErrorEvent", lambda *_: faults.append(True))
    reader.ReadFromInputStringOn()
    reader.SetInputString(data)
    verbosity = vtkLogger.GetCurrentVerbosityCutoff()
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    try:
        reader.Update()
    finally:
        vtkLogger.SetStderrVerbosity(verbosity)
    grid = reader.GetOutput()
    if faults or not grid.GetNumberOfCells() or not grid.GetNumberOfPoints():
        raise InputError(f"{path}: the file is damaged or holds no elements. Export the mesh again.")
    return grid


def write_vtu(path: Path, mesh: Mesh, point_data: Arrays | None = None, cell_data: Arrays | None = None) -> None:
    from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkUnstructuredGrid
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

    def per_element(values: list[int]) -> NDArray[np.int64]:
        return np.repeat(values, [len(block.nodes) for block in mesh.blocks])

    points, cells, grid = vtkPoints(), vtkCellArray(), vtkUnstructuredGrid()
    points.SetData(numpy_to_vtk(np.ascontiguousarray(mesh.points), deep=True))
    cells.SetData(
        numpy_to_vtkIdTypeArray(np.r_[0, np.cumsum(per_element([b.kind.node_count for b in mesh.blocks]))], True),
        numpy_to_vtkIdTypeArray(np.concatenate([block.nodes.ravel() for block in mesh.blocks]), True),
    )
    grid.SetPoints(points)
    codes = per_element([_CODES[block.kind.name] for block in mesh.blocks]).astype(np.uint8)
    grid.SetCells(numpy_to_vtk(codes, deep=True), cells)
    element_numbers = np.concatenate([block.numbers for block in mesh.blocks])
    for target, arrays in (
        (grid.GetPointData(), {"node_number": mesh.node_numbers, **(point_data or {})}),
        (grid.GetCellData(), {"element_number": element_numbers, **(cell_data or {})}),
    ):
        for name, values in arrays.items():
            array = numpy_to_vtk(np.ascontiguousarray(values), deep=True)
            array.SetName(name)
            target.AddArray(array)
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputData(grid)
    writer.SetDataModeToBinary()
    writer.SetCompressionLevel(1)
    writer.WriteToOutputStringOn()
    writer.Write()
    with replacing(path) as draft:
        draft.write_text(writer.GetOutputString(), encoding="utf-8")
