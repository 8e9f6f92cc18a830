"""Reading and writing a mesh in the format that its file name says."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from qifvar_gui.decks.abaqus.reader import read_abaqus
from qifvar_gui.decks.ansys.reader import read_ansys
from qifvar_gui.decks.connectivity import strays
from qifvar_gui.decks.msh.reader import read_msh
from qifvar_gui.decks.nastran.reader import read_nastran
from qifvar_gui.decks.stl import read_stl
from qifvar_gui.decks.vtu import read_vtu, write_vtu
from qifvar_gui.errors import InputError, counted
from qifvar_gui.files import read_text
from qifvar_gui.mesh.mesh import Mesh

# Lines that only one of the programs has. The first such line decides.
_SIGNS = re.compile(
    r"^[ \t]*(?:"
    r"(?P<ansys>/(?:prep7|batch|com|title|nopr|inp)|(?:[ne]block|etblock|et|cdread)[ \t]*,)"
    r"|(?P<abaqus>\*[ \t]*(?:heading|node|element|part|include)[ \t]*(?:,|$))"
    r"|(?P<nastran>begin[ \t]+bulk|cend\b|grid\*?[ \t,]+\d|include[ \t]+\S))",
    re.IGNORECASE | re.MULTILINE,
)


def _read_by_content(path: Path) -> Mesh:
    sign = _SIGNS.search(read_text(path)[0])
    if sign is None:
        raise InputError(f"{path}: this is not an Ansys, Abaqus or Nastran deck. Choose the solver's input file.")
    return (read_ansys if sign["ansys"] else read_abaqus if sign["abaqus"] else read_nastran)(path)


READERS: dict[str, Callable[[Path], Mesh]] = {
    ".vtu": read_vtu,
    ".cdb": read_ansys,
    ".dat": _read_by_content,
    ".inp": _read_by_content,
    ".bdf": read_nastran,
    ".nas": read_nastran,
    ".fem": read_nastran,
    ".msh": read_msh,
    ".stl": read_stl,
}


def read_mesh(path: Path) -> Mesh:
    """In the file's unit and the global frame."""
    reader = READERS.get(path.suffix.lower())
    if reader is None:
        raise InputError(f"{path}: '{path.suffix}' is not a known mesh format. Use {', '.join(READERS)}.")
    mesh = reader(path)
    if not mesh.blocks:
        raise InputError(
            " ".join([f"{path}: the file holds no solid or surface elements. Export the mesh with them.", *mesh.notes])
        )
    odd = np.concatenate([block.numbers[strays(block.kind, block.nodes, mesh.points)] for block in mesh.blocks])
    if len(odd):
        return mesh.with_notes(
            f"A mid-side node lies far from its edge in {counted(len(odd), 'element')}, first in element {odd[0]}. "
            "Check the mesh there; its nodes may be in a wrong order."
        )
    return mesh


def write_mesh(path: Path, mesh: Mesh) -> None:
    check_writable(path)
    write_vtu(path, mesh)


def check_writable(path: Path) -> None:
    if path.suffix.lower() != ".vtu":
        raise InputError(f"{path}: meshes are written as .vtu. Give the file that ending.")
