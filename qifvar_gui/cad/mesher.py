"""Volume meshes of parts. gmsh runs in a child process, since it can crash or hang."""

import pickle
import subprocess
import tempfile
import time
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from qifvar_gui.cad.curving import straightened
from qifvar_gui.children import child_command
from qifvar_gui.errors import InputError, Progress, counted, quiet
from qifvar_gui.mesh.elements import TYPES
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.quality import inverted
from qifvar_gui.product.part import Part

MOST_ELEMENTS = 5_000_000


@dataclass(frozen=True)
class MeshSettings:
    size: float | None = None  # mm, of the largest elements
    order: int = 2
    face_sizes: dict[int, float] = field(default_factory=dict)  # mm, by face id
    seconds: float = 120.0  # for each attempt


@dataclass(frozen=True)
class Attempt:
    """One way to ask gmsh."""

    name: str
    surface_algorithm: int
    volume_algorithm: int
    per_circle: int  # elements around a full circle
    smallest: float  # of the largest size


_ATTEMPTS = (
    Attempt("frontal", 6, 1, 12, 1 / 8),
    Attempt("adaptive", 1, 1, 12, 1 / 12),
    Attempt("coarse", 1, 10, 8, 1 / 4),
)


def default_size(part: Part) -> float:
    return float(f"{part.diagonal / 30:.2g}")


def mesh_part(part: Part, settings: MeshSettings | None = None, progress: Progress = quiet) -> Mesh:
    """Tetrahedra, none of them inside out. The mesh carries no face labels."""
    settings = settings or MeshSettings()
    settings = replace(settings, size=default_size(part) if settings.size is None else settings.size)
    _check(part, settings)
    failures: list[str] = []
    for attempt in _ATTEMPTS:
        result = _run(part, settings, attempt, progress)
        if isinstance(result, Mesh):
            mesh = straightened(result)
            if not len(wrong := inverted(mesh)):
                note = f"Meshed with the fallback '{attempt.name}', after {'; '.join(failures)}."
                return mesh.with_notes(note) if failures else mesh
            result = f"gave {counted(len(wrong), 'inverted element')}"
        failures.append(f"'{attempt.name}' {result}")
    raise InputError(
        f"{part.name} cannot be meshed at size {settings.size:g} mm: {'; '.join(failures)}. Try another size "
        "or a longer time limit, or bring a mesh from your own pre-processor."
    )


def _check(part: Part, settings: MeshSettings) -> None:
    size = settings.size or 0.0
    if not all(0 < value < np.inf for value in (size, *settings.face_sizes.values(), settings.seconds)):
        raise InputError(f"{part.name}: element sizes and the time limit must be greater than zero.")
    if settings.order not in (1, 2):
        raise InputError(f"{part.name}: the element order is {settings.order}, and must be 1 or 2.")
    for number in settings.face_sizes.keys() - part.faces.keys():
        raise InputError(f"{part.name} has no face {number} to set an element size on. Choose another.")
    if size < part.diagonal / 100 or settings.face_sizes:
        faces = part.faces.values()
        volume = sum(np.linalg.det(face.tessellation.corners).sum() / 6 for face in faces)
        facets = sum(2.3 * face.area / min(size, settings.face_sizes.get(face.id, size)) ** 2 for face in faces)
        if (expected := 4.5 * volume / size**3 + 2 * facets) > MOST_ELEMENTS:
            raise InputError(
                f"{part.name}: these element sizes would give about {expected:.1e} elements, over the limit "
                f"of {MOST_ELEMENTS:,}. Choose larger ones; {default_size(part):g} mm is the default."
            )


def _run(part: Part, settings: MeshSettings, attempt: Attempt, progress: Progress) -> Mesh | str:
    """The mesh, or why there is none."""
    with tempfile.TemporaryDirectory(prefix="qifvar-") as name:
        folder = Path(name)
        with (folder / "log").open("wb") as log, tempfile.TemporaryFile() as job:
            pickle.dump((part, settings, attempt), job)
            job.seek(0)
            command = child_command("cad.gmsh_child", name)
            child = subprocess.Popen(command, stdin=job, stdout=log, stderr=log)
            deadline = time.monotonic() + settings.seconds
            try:
                while child.poll() is None:
                    if time.monotonic() > deadline:
                        return f"did not end within {settings.seconds:g} s"
                    progress(f"Meshing {part.name}")
                    time.sleep(0.03)
            finally:
                child.kill()
                child.wait()
        if child.returncode:
            lines = (folder / "log").read_text(errors="replace").strip().splitlines()
            return f"failed ({lines[-1][:200]})" if lines and child.returncode > 0 else "crashed"
        with np.load(folder / "mesh.npz") as stored:
            kind = TYPES["tetra10" if settings.order == 2 else "tetra"]
            return Mesh.numbered(stored["points"], [(kind, stored["nodes"])])
