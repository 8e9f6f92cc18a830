"""Writing what the stages make: the mapped surface, and maps of stress."""

from contextlib import closing
from pathlib import Path

import numpy as np

from qifvar_gui.decks.formats import check_writable
from qifvar_gui.decks.vtu import write_vtu
from qifvar_gui.errors import InputError, Progress
from qifvar_gui.fem.threads import one_blas_thread
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.motions import frame_of
from qifvar_gui.mapping.mapping import UNMAPPED, Mapping
from qifvar_gui.mesh.elements import TYPES
from qifvar_gui.mesh.mesh import Block, Mesh
from qifvar_gui.study.results import StressMap
from qifvar_gui.study.runner import Run


def write_mapping(path: Path, placed: list[tuple[Mapping, Frame]], toleranced_only: bool = False) -> None:
    """The facets by their corners. A single part keeps all of its mesh's nodes, and so their order."""
    check_writable(path, ("vtu",))
    points: list[Floats] = []
    numbers, corners, elements, faces, parts = [], [], [], [], []
    for place, (mapping, placement) in enumerate(placed):
        skin, mesh = mapping.skin, mapping.mesh
        nodes = np.arange(len(mesh.points)) if len(placed) == 1 else np.unique(skin.corners)
        start = sum(map(len, points))
        points.append(placement.place(mesh.points[nodes]))
        numbers.append(mesh.node_numbers[nodes])
        corners.append(np.where(skin.nodes[:, :4] < 0, -1, start + np.searchsorted(nodes, skin.corners)))
        elements.append(np.concatenate([block.numbers for block in mesh.blocks])[skin.elements])
        wanted = mapping.facets_of(mapping.part.toleranced_faces) if toleranced_only else True
        faces.append(np.where(wanted, mapping.faces, UNMAPPED))
        parts.append(np.full(len(skin), place))
    facets = np.vstack(corners)
    groups = [(TYPES["triangle"], facets[:, 3] < 0), (TYPES["quad"], facets[:, 3] >= 0)]
    blocks = [Block(kind, facets[rows, : kind.corners], np.concatenate(elements)[rows]) for kind, rows in groups]
    order = np.concatenate([np.flatnonzero(rows) for _, rows in groups])
    surface = Mesh(np.vstack(points), tuple(block for block in blocks if len(block.nodes)), np.concatenate(numbers))
    write_vtu(
        path, surface, cell_data={"qif_face": np.concatenate(faces)[order], "qif_part": np.concatenate(parts)[order]}
    )


def _write_together(path: Path, meshes: list[Mesh], fields: dict[str, list[Floats]]) -> None:
    """All solved parts in one mesh."""
    starts = np.cumsum([0, *(len(own.points) for own in meshes)])
    cells = [(place, block) for place, own in enumerate(meshes) for block in own.solids]
    points = np.vstack([own.points for own in meshes])
    write_vtu(
        path,
        Mesh.numbered(points, [(block.kind, block.nodes + starts[place]) for place, block in cells]),
        {name: np.concatenate(own) for name, own in fields.items()},
        {"solved_part": np.concatenate([np.full(len(block.nodes), place) for place, block in cells])},
    )


def write_stress_maps(path: Path, maps: list[StressMap]) -> None:
    fields = {f"von_mises_{key}": [getattr(own, key) for own in maps] for key in ("mean", "std")}
    _write_together(path, [own.mesh for own in maps], fields)


def write_fields(path: Path, run: Run, sample: int, progress: Progress) -> None:
    """One sample is solved again. Its meshes lie where it was assembled."""
    if run.solving is None:
        raise InputError("This run has no fields that can be solved again. Run the study with an FE solver.")
    with one_blas_thread(), closing(run):
        batch, assembled, solutions = run.outcome(range(sample, sample + 1), progress)
    if batch.failures:
        raise InputError(f"Sample {sample} has no solution: {batch.failures[sample]}. Choose another.")
    parts = [(name, own, frame_of(assembled.placed.poses[name][0])) for name, own in solutions[0].fields.items()]
    meshes = [
        run.solving.model.pieces[name].mapping.mesh.with_points(pose.place(own.points)) for name, own, pose in parts
    ]
    moves = [pose.turn(own.displacements) for _, own, pose in parts]
    _write_together(path, meshes, {"displacement": moves, "von_mises": [own.nodal_stresses for _, own, _ in parts]})
