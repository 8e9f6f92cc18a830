"""Sparse Cholesky factorisation whose answers are checked."""

import os
import sys
import threading
import weakref
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from qifvar_gui.errors import SolveError
from qifvar_gui.geometry.arrays import Floats

RESIDUAL = 1e-6  # of the load; rounding alone reaches 1e-8 in slender parts

_LOADING = threading.Lock()


@cache
def _pardiso_class() -> Any:
    if os.environ.get("QIFVAR_SPARSE") == "scipy":
        return None
    # MKL's threads would spin for 0.2 s after each call, and take a core from the contact solver.
    os.environ.setdefault("KMP_BLOCKTIME", "0")
    # Left to itself, pypardiso searches all installed packages for MKL, a second for each factorisation.
    if (library := next(Path(sys.prefix).glob("lib/libmkl_rt.so*"), None)) is not None:
        os.environ.setdefault("PYPARDISO_MKL_RT", str(library))
    try:
        from pypardiso import PyPardisoSolver
    except (ImportError, OSError):
        return None
    return PyPardisoSolver


class Factor:
    """Of a symmetric positive definite matrix: by PARDISO where MKL exists, else by SciPy."""

    def __init__(self, matrix: sparse.csr_array, pardiso: bool = True) -> None:
        self._matrix = sparse.csr_array(matrix)
        self._pardiso: Any = None
        if not (self._matrix.diagonal() > 0).all():
            raise SolveError("the stiffness is singular: some node is held by nothing")
        with _LOADING:
            solver_class = _pardiso_class() if pardiso else None
        if solver_class is None or not self._start_pardiso(solver_class):
            self._start_scipy()

    @property
    def library(self) -> str:
        return "SciPy" if self._pardiso is None else "PARDISO"

    def _start_pardiso(self, solver_class: Any) -> bool:
        from pypardiso.pardiso_wrapper import PyPardisoError

        self._upper = sparse.csr_matrix(sparse.triu(self._matrix, format="csr"))
        self._pardiso = solver_class(mtype=2, size_limit_storage=np.inf)
        self._free = weakref.finalize(self, self._pardiso.free_memory, everything=True)
        self._free.atexit = False
        # Our own settings: METIS ordering, and no iterative refinement, which would triple each solve.
        for number, value in ((1, 1), (2, 2), (8, 0)):
            self._pardiso.set_iparm(number, value)
        try:
            self._pardiso.factorize(self._upper)
        except PyPardisoError:
            self.close()
        return self._pardiso is not None

    def _start_scipy(self) -> None:
        options = {
            "permc_spec": "MMD_AT_PLUS_A",
            "diag_pivot_thresh": 0.0,
            "options": {"SymmetricMode": True},
        }
        try:
            self._scipy = splu(sparse.csc_array(self._matrix), **options)
        except RuntimeError:
            raise SolveError("the stiffness is singular: the part can move freely") from None

    def approximate(self, loads: Floats) -> Floats:
        """Unchecked: for a preconditioner, whose caller checks its own residual."""
        if self._pardiso is None:
            return self._scipy.solve(loads)
        return self._pardiso.solve(self._upper, loads)

    def solve(self, loads: Floats) -> Floats:
        """For loads (n,) or (n, cases). PARDISO can return nonsense quietly; SciPy then gets a try."""
        allowed = RESIDUAL * np.linalg.norm(loads, axis=0)
        solution, residual = np.zeros_like(loads), loads
        for _ in range(3):
            solution = solution + self.approximate(residual)
            residual = loads - self._matrix @ solution
            if (np.linalg.norm(residual, axis=0) <= allowed).all():
                return solution
        if self._pardiso is None:
            raise SolveError("the equations have no accurate solution: the part can move freely")
        self.close()
        self._start_scipy()
        return self.solve(loads)

    def close(self) -> None:
        if self._pardiso is not None:
            self._free()
            self._pardiso = None
