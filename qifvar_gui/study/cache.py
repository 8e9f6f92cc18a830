"""Meshes and condensed stiffnesses kept on disk, by the hash of all that went into them."""

import hashlib
import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from qifvar_gui.errors import InputError
from qifvar_gui.files import read_bytes, write_bytes
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.mesh.elements import TYPES
from qifvar_gui.mesh.mesh import Mesh

_VERSION = 1  # raise it when the mesher changes
_LIMIT = 5  # GB
_OURS = re.compile(r"[0-9a-f]{32}\.")  # the folder may hold other files too
_USED: ContextVar[set[str] | None] = ContextVar("used", default=None)


def cache_folder() -> Path:
    return Path(os.environ.get("QIFVAR_CACHE") or user_cache_path("qifvar", appauthor=False))


@contextmanager
def recording() -> Iterator[set[str]]:
    """Collects the names of the entries that are used meanwhile."""
    token = _USED.set(names := set[str]())
    try:
        yield names
    finally:
        _USED.reset(token)


def used(name: str) -> None:
    if (names := _USED.get()) is not None:
        names.add(name)


def _limit() -> float:
    try:
        return 1e9 * float(os.environ.get("QIFVAR_CACHE_GB") or _LIMIT)
    except ValueError:
        raise InputError("QIFVAR_CACHE_GB is no number. Set it to one such as 5.") from None


def keep(path: Path, data: bytes) -> None:
    """A cache that cannot be written costs only time. Over its limit, the entries that were used longest ago go."""
    room = _limit()
    with suppress(InputError, OSError):
        write_bytes(path, data)
        entries = (own for folder in (cache_folder(), cache_folder() / "revisions") for own in folder.glob("*.*"))
        for status, own in sorted(
            ((p.stat(), p) for p in entries if _OURS.match(p.name)), key=lambda e: -e[0].st_mtime
        ):
            if (room := room - status.st_size) < 0 and own != path:
                own.unlink()


def _cached(name: str, make: Callable[[], dict[str, Any]], keys: set[str]) -> dict[str, Any]:
    """A damaged entry fails its checksum, and is made again."""
    path = cache_folder() / name
    used(name)
    with suppress(Exception), path.open("rb") as file:  # NumPy and zipfile raise many kinds
        stored = np.load(file)
        found = {key: stored[key] for key in keys}
        with suppress(OSError):
            path.touch()
        return found
    np.savez(data := io.BytesIO(), **(made := make()))
    keep(path, data.getvalue())
    return made


def cached_array(key: str, make: Callable[[], Floats]) -> Floats:
    return _cached(f"{key[:32]}.npz", lambda: {"array": make()}, {"array"})["array"]


def mesh_entry(inputs: tuple[object, ...]) -> str:
    return f"{hashlib.sha256(repr((_VERSION, inputs)).encode()).hexdigest()[:32]}.npz"


def cached_mesh(inputs: tuple[object, ...], make: Callable[[], Mesh]) -> Mesh:
    def arrays() -> dict[str, Any]:
        (block,) = (mesh := make()).blocks
        return {
            "points": mesh.points,
            "nodes": block.nodes,
            "kind": block.kind.name,
            "notes": np.array(mesh.notes, str),
        }

    stored = _cached(mesh_entry(inputs), arrays, {"points", "nodes", "kind", "notes"})
    mesh = Mesh.numbered(stored["points"], [(TYPES[str(stored["kind"])], stored["nodes"])])
    return mesh.with_notes(*stored["notes"].tolist())


def kept_revision(file: Path, revision: str) -> Path:
    """Where the copy of a model is, if one was kept."""
    name = hashlib.sha256(revision.encode()).hexdigest()[:32]
    return cache_folder() / "revisions" / f"{name}{file.suffix.lower()}"


def keep_revision(file: Path, revision: str) -> None:
    """So that it can be compared with the next one, after the CAD system has overwritten it."""
    if not (copy := kept_revision(file, revision)).exists():
        with suppress(InputError):
            keep(copy, read_bytes(file))
    with suppress(OSError):
        os.utime(copy)
