"""Trying out all that qifvar needs of a machine."""

import subprocess
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import sparse

from qifvar_gui.cad.mesher import MeshSettings, mesh_part
from qifvar_gui.children import child_command
from qifvar_gui.errors import InputError, Progress, SolveError, quiet
from qifvar_gui.fem.factor import Factor
from qifvar_gui.files import config_folder
from qifvar_gui.qif.reader import read_qif
from qifvar_gui.solvers.trials import try_solver
from qifvar_gui.study.cache import cache_folder
from qifvar_gui.study.examples import example_study

_NEEDED = ("Sparse solver", "gmsh")  # a run needs no window, and no outside solver


def _opengl() -> str:
    probe = subprocess.run(child_command("ui.probe"), capture_output=True, text=True, timeout=60, check=False)
    if "display" not in probe.stdout:
        raise InputError("No display can be opened, so there is no window. Set DISPLAY; the command line needs none.")
    if probe.returncode:
        raise InputError("The display lacks OpenGL 3.2. Update the graphics driver, or set LIBGL_ALWAYS_SOFTWARE=1.")
    return f"Version {probe.stdout.split()[-1]}."


def _sparse_solver() -> str:
    """A chain of unit springs, pulled at its end."""
    chain = sparse.diags_array([-np.ones(99), np.r_[np.full(99, 2.0), 1], -np.ones(99)], offsets=(-1, 0, 1))
    factor = Factor(sparse.csr_array(chain))
    if not np.allclose(factor.solve(np.eye(100)[-1]), np.arange(1, 101)):
        raise SolveError(f"{factor.library} gives a wrong answer. Install qifvar again.")
    return "PARDISO." if factor.library == "PARDISO" else "SciPy, as MKL is missing. Large models are slow."


def _gmsh() -> str:
    (part,) = read_qif(example_study("flange").with_name("flange.qif")).parts
    return f"It has meshed a test part with {mesh_part(part, MeshSettings(20, 1)).solid_count:,} elements."


def _dask() -> str:
    if find_spec("distributed") is None:
        raise InputError("It is not installed. For a cluster, pip install 'qifvar[cluster]'.")
    return "It is installed."


def _mapdl() -> str:
    """Starting it would take a licence, and minutes."""
    from qifvar_gui.solvers.mapdl.server import check_installed

    check_installed()
    return "PyMAPDL is installed, but was not started. `qifvar test-solver mapdl` tries it."


def doctor(progress: Progress = quiet) -> dict[str, Any]:
    """Check OpenGL, the sparse solver, gmsh, CalculiX, MAPDL and Dask."""
    trials: dict[str, Callable[[], str]] = {
        "OpenGL": _opengl,
        "Sparse solver": _sparse_solver,
        "gmsh": _gmsh,
        "CalculiX": lambda: try_solver("calculix", quiet, quiet),
        "MAPDL": _mapdl,
        "Dask": _dask,
    }
    checks = []
    for name, trial in trials.items():
        progress(f"Trying {name}")
        try:
            is_ok, text = True, trial()
        except (InputError, SolveError, OSError, subprocess.TimeoutExpired) as error:
            is_ok, text = False, str(error)
        checks.append({"name": name, "ok": is_ok, "needed": name in _NEEDED, "text": text})
    folders = {"cache": str(cache_folder()), "configuration": str(config_folder())}
    return {"ok": all(own["ok"] for own in checks if own["needed"]), "checks": checks, "folders": folders}
