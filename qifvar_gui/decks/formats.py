"""Reading and writing a mesh in the format that its file name says."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from qifvar_gui.decks.vtu import read_vtu, write_vtu
from qifvar_gui.errors import InputError, counted
from qifvar_gui.mesh.elements import TYPES
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.quality import jacobian_range

READERS = {".vtu": read_vtu}


def read_mesh(path: Path) -> Mesh:
    reader = READERS.get(path.suffix.lower())
    if reader is None:
        raise InputError(f"{path}: '{path.suffix}' is not a known mesh format. Use {', '.join(READERS)}.")
    mesh = reader(path)
    broken = np.flatnonzero(~np.isfinite(mesh.points).all(axis=1))
    if len(broken):
        raise InputError(f"{path}, node {mesh.node_numbers[broken[0]]}: it has no finite place. Mend the mesh.")
    if not mesh.blocks:
        raise InputError(f"{path}: the file holds no solid or surface elements. Export the mesh with them.")
    return _right_handed(mesh)


def write_mesh(path: Path, mesh: Mesh) -> None:
    check_writable(path)
    write_vtu(path, mesh)


def check_writable(path: Path) -> None:
    if path.suffix.lower() != ".vtu":
        raise InputError(f"{path}: meshes are written as .vtu. Give the file that ending.")


def _right_handed(mesh: Mesh) -> Mesh:
    """Programs disagree on the handedness of some types. A single element that differs is a fault."""
    blocks, mirrored = [], 0
    for block in mesh.blocks:
        if block.kind.is_solid:
            volumes = jacobian_range(TYPES[block.kind.family], block.corners, mesh.points).sum(axis=1)
            if (volumes < 0).all():
                block = replace(block, nodes=block.nodes[:, block.kind.mirrored_nodes])
                mirrored += len(volumes)
        blocks.append(block)
    if not mirrored:
        return mesh
    note = f"Renumbered, as their nodes ran left-handed: {counted(mirrored, 'element')}."
    return replace(mesh, blocks=tuple(blocks)).with_notes(note)
