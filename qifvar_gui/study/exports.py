"""Writing what the stages make: the mapped surface and deviated meshes."""

from pathlib import Path
from typing import Any

import numpy as np

from qifvar_gui.decks.formats import check_writable, write_mesh
from qifvar_gui.decks.vtu import write_vtu
from qifvar_gui.errors import InputError, Progress, counted
from qifvar_gui.files import make_folder
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.mesh.elements import TYPES
from qifvar_gui.mesh.mesh import Block, Mesh
from qifvar_gui.morphing.morpher import Morpher
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.sampler import sample

_BATCH = 4


def write_mapping(path: Path, mapping: Mapping) -> None:
    """The facets by their corners, on all of the mesh's nodes so that these keep their order."""
    check_writable(path)
    skin, mesh = mapping.skin, mapping.mesh
    numbers = np.concatenate([block.numbers for block in mesh.blocks])[skin.elements]
    groups = [(TYPES[name], rows) for name, rows in (("triangle", ~skin.is_quad), ("quad", skin.is_quad)) if rows.any()]
    blocks = tuple(Block(kind, skin.nodes[rows, : kind.corners], numbers[rows]) for kind, rows in groups)
    faces = np.concatenate([mapping.faces[rows] for _, rows in groups])
    write_vtu(path, Mesh(mesh.points, blocks, mesh.node_numbers), cell_data={"qif_face": faces})


def check_no_samples(folder: Path) -> None:
    if (old := next(folder.glob("sample_*"), None)) is not None:
        raise InputError(f"{folder}: it holds samples already ({old.name}). Choose another folder, or delete them.")
    make_folder(folder)


def write_samples(
    folder: Path, mapping: Mapping, plan: Plan, name: str, count: int, seed: int, progress: Progress
) -> dict[str, Any]:
    """A sample that is no valid mesh gets no file."""
    check_no_samples(folder)
    progress("Computing the modes")
    morpher = Morpher(mapping, plan)
    files, failures = [], {}
    for start in range(0, count, _BATCH):
        numbers = range(start, min(start + _BATCH, count))
        morphed = morpher.morph(sample(plan, seed, numbers, name))
        for row, number in enumerate(numbers):
            progress(f"Writing sample {number + 1} of {count}")
            if row in morphed.failures:
                failures[number] = morphed.failures[row]
            else:
                files.append(folder / f"sample_{number:04d}.vtu")
                write_mesh(files[-1], mapping.mesh.with_points(morphed.points[row]))
    notes = [*mapping.mesh.notes, *mapping.notes(), *plan.notes(), *morpher.notes()]
    notes += [] if plan.draws else ["No tolerance is simulated, so all samples are the nominal mesh."]
    notes += [f"Failed, and not written: {counted(len(failures), 'sample')}."] if failures else []
    return {
        "samples": count,
        "failed": len(failures),
        "files": [str(file) for file in files],
        "failures": [{"sample": number, "cause": cause} for number, cause in failures.items()],
        "warnings": notes,
    }
