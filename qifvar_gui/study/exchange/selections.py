"""Named selections: those of a user's mesh as CAD faces, and the CAD faces as ones for a pre-processor."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from qifvar_gui.decks import writers
from qifvar_gui.decks.formats import DIALECTS
from qifvar_gui.entries import Entry
from qifvar_gui.errors import InputError
from qifvar_gui.files import write_bytes
from qifvar_gui.geometry.arrays import Ints
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.product.names import FaceName
from qifvar_gui.study.study import Study


def selections_of(mapping: Mapping) -> dict[str, list[int]]:
    """The node sets that, on this part, hold some whole faces and nothing else."""
    mesh, found = mapping.mesh, {}
    corners = np.zeros(len(mesh.points), bool)
    for block in mesh.blocks:
        corners[block.corners] = True
    faces = {face: nodes[corners[nodes]] for face, (nodes, _) in mapping.parameters.items()}
    for name, members in mesh.node_sets.items():
        chosen = np.isin(np.arange(len(corners)), members) & corners
        whole = [face for face, nodes in faces.items() if chosen[nodes].all()]
        if (
            0 < len(whole) < len(faces)
            and len(np.unique(np.concatenate([faces[own] for own in whole]))) == chosen.sum()
        ):
            found[name] = whole
    return found


def with_selections(study: Study, mapping_of: Callable[[str], Mapping]) -> Study:
    """With the faces that each named selection stands for."""

    def faces(part: str, names: tuple[FaceName, ...]) -> list[FaceName]:
        found = [own for own in names if own.selection is None]
        for wanted in (own.selection for own in names if own.selection is not None):
            known = selections_of(mapping := mapping_of(part))
            ids = next((own for name, own in known.items() if name.upper() == wanted.upper()), None)
            if ids is None:
                raise InputError(
                    f"{part}: its mesh has no named selection '{wanted}' of whole faces. "
                    f"Choose one of: {', '.join(known) or 'none; pick the faces themselves'}."
                )
            found += [FaceName.of(mapping.part.faces[own]) for own in ids]
        return found

    def resolved(entry: Entry, owner: Any = None) -> Entry:
        keys, changes = dict(entry), {}  # type: dict[str, Any], dict[str, Any]
        part = keys.get("part") or owner
        for key, value in keys.items():
            if key.endswith("faces") and any(own.selection is not None for own in value):
                changes[key] = faces(part if key == "faces" else keys.get("to_part") or part, value)
            elif key in ("steps", "mates", "supports", "loads", "contacts", "measures"):
                changes[key] = [resolved(own, part) for own in value]
        return entry.changed(**changes) if changes else entry

    return Study.model_validate(resolved(study))


def face_sets(mapping: Mapping, prefix: str = "") -> dict[str, Ints]:
    """The nodes of each QIF face and feature."""
    sets = {f"{prefix}FACE_{face}": nodes for face, (nodes, _) in mapping.parameters.items()}
    for feature in mapping.part.features:
        if len(nodes := mapping.nodes_of(feature.faces)):
            name = f"{prefix}{feature.name or 'FEATURE'}"
            sets[f"{name}_{feature.id}" if name in sets else name] = nodes
    return sets


def write_selections(path: Path, mesh: Mesh, mappings: list[Mapping], instances: tuple[str, ...]) -> None:
    """Only the sets, to be read in after the user's own mesh. `instances` are those of an Abaqus deck."""
    sets: dict[str, Ints] = {}
    for number, mapping in enumerate(mappings, 1):
        sets |= face_sets(mapping, f"QIF{number if mappings[1:] else ''}_{mapping.part.name[:10]}_")
    dialect, text = DIALECTS[path.suffix.lower()[1:]], []
    if dialect != "abaqus" and len(np.unique(mesh.node_numbers)) < len(mesh.points):
        raise InputError(f"{path}: the mesh's node numbers repeat between its instances. Write the sets as .inp.")
    for number, (name, rows) in enumerate(zip(writers.safe_names(sets), sets.values(), strict=True), 900_001):
        rows = rows[rows < len(mesh.points) - mesh.added_nodes]
        numbers = mesh.node_numbers[rows]
        if dialect == "abaqus":
            instance = next((own for own in instances if rows[0] in mesh.node_sets[own]), None)
            text.append(writers.abaqus_set(name, True, numbers, instance))
        else:
            text.append(
                writers.ansys_set(name, True, numbers)
                if dialect == "ansys"
                else writers.nastran_set(number, name, True, numbers)
            )
    write_bytes(path, "".join(text).encode())
