"""Meshes and condensed stiffnesses kept on disk, by the hash of all that went into them."""

import hashlib
import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from qifvar_gui.errors import InputError
from qifvar_gui.files import read_bytes, replacing, write_bytes
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.mesh.elements import TYPES
from qifvar_gui.mesh.mesh import Mesh

_VERSION = 1  # raise it when the mesher changes


def cache_folder() -> Path:
    return Path(os.environ.get("QIFVAR_CACHE") or user_cache_path("qifvar", appauthor=False))


def cached_array(key: str, make: Callable[[], Floats]) -> Floats:
    path = cache_folder() / f"{key[:32]}.npz"
    with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), path.open("rb") as file:
        return np.load(file)["array"]
    array = make()
    with suppress(InputError), replacing(path) as draft:
        np.savez(draft, array=array)
    return array


def cached_mesh(inputs: tuple[object, ...], make: Callable[[], Mesh]) -> Mesh:
    """A damaged entry is made again, and a cache that cannot be written costs only time."""
    path = cache_folder() / f"{hashlib.sha256(repr((_VERSION, inputs)).encode()).hexdigest()[:32]}.npz"
    with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile), path.open("rb") as file:
        stored = np.load(file)
        mesh = Mesh.numbered(stored["points"], [(TYPES[str(stored["kind"])], stored["nodes"])])
        return mesh.with_notes(*stored["notes"].tolist())
    mesh = make()
    (block,) = mesh.blocks
    with suppress(InputError), replacing(path) as draft:
        np.savez(
            draft,
            points=mesh.points,
            nodes=block.nodes,
            kind=block.kind.name,
            notes=np.array(mesh.notes, str),
        )
    return mesh


def kept_revision(file: Path, revision: str) -> Path:
    """Where the copy of a model is, if one was kept."""
    name = hashlib.sha256(revision.encode()).hexdigest()[:32]
    return cache_folder() / "revisions" / f"{name}{file.suffix.lower()}"


def keep_revision(file: Path, revision: str) -> None:
    """So that it can be compared with the next one, after the CAD system has overwritten it."""
    if not (copy := kept_revision(file, revision)).exists():
        with suppress(InputError):
            write_bytes(copy, read_bytes(file))
