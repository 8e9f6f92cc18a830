"""Sharing out the bodies of one mesh among the parts of an assembly."""

from collections.abc import Callable

import numpy as np

from qifvar_gui.errors import InputError, counted
from qifvar_gui.mapping.matching import OTHER_BODIES, Match
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.study.loader import LoadedPart


def match_all(
    parts: list[LoadedPart], match: Callable[[LoadedPart], Match]
) -> tuple[list[tuple[LoadedPart, Match]], list[str]]:
    """The parts that are in the mesh, and notes on them and on the rest. It is an error if none is."""
    found, errors, notes = [], [], []
    for loaded in parts:
        try:
            found.append((loaded, match(loaded)))
        except InputError as error:
            errors.append(error)
            notes.append(f"{loaded.entry.name}: no body of the mesh lies on it.")
    if not found:
        raise errors[0]
    source = found[0][1].source
    owners: dict[bytes, tuple[LoadedPart, Mesh]] = {}
    for loaded, own in found:
        mesh, prefix = own.mapping.mesh, f"{loaded.entry.name}: " if parts[1:] else ""
        new = [note for note in mesh.notes[len(source.notes) :] if not (parts[1:] and note.startswith(OTHER_BODIES))]
        notes += [prefix + note for note in (*new, *own.mapping.notes())]
        first = owners.setdefault(np.concatenate([block.nodes[0] for block in mesh.blocks]).tobytes(), (loaded, mesh))[
            0
        ]
        notes += [] if first is loaded else [f"{prefix}it was given the same body as {first.entry.name}."]
    left = source.element_count - sum(mesh.element_count for _, mesh in owners.values())
    if parts[1:] and left > 0:
        notes.append(f"On none of the parts: {counted(left, 'element')}.")
    return found, notes
