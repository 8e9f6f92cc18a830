"""Meshes that gmsh makes from a STEP file, in a process of its own and without the product."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from qifvar_gui.mesh.elements import TYPES
from qifvar_gui.mesh.mesh import Mesh

_SCRIPT = """
import sys, time, gmsh, numpy as np
source, target, size, per_circle, dimension, order = sys.argv[1:3] + [float(word) for word in sys.argv[3:]]
gmsh.initialize()
options = dict(MeshSizeMax=size, MeshSizeMin=size / 8, MeshSizeFromCurvature=per_circle, MeshSizeExtendFromBoundary=0)
for name, value in dict(options, ElementOrder=order).items():
    gmsh.option.setNumber("Mesh." + name, value)
gmsh.open(source)
start = time.perf_counter()
gmsh.model.mesh.generate(int(dimension))
seconds = time.perf_counter() - start
tags, coordinates, _ = gmsh.model.mesh.getNodes()
points = np.zeros((len(tags), 3))
points[tags - 1] = coordinates.reshape(-1, 3)
_, (numbers,), (nodes,) = gmsh.model.mesh.getElements(int(dimension))
nodes = nodes.reshape(len(numbers), -1) - 1
np.savez(target, points=points, nodes=nodes[:, [*range(8), 9, 8]] if nodes.shape[1] == 10 else nodes, seconds=seconds)
"""


def gmsh_mesh(source, size, per_circle=12, dimension=3, order=1):
    """The mesh, and the seconds that gmsh took for it."""
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / "mesh.npz"
        arguments = map(str, (source, target, size, per_circle, dimension, order))
        subprocess.run([sys.executable, "-c", _SCRIPT, *arguments], check=True, capture_output=True)
        with np.load(target) as stored:
            kind = TYPES[[["triangle", "triangle6"], ["tetra", "tetra10"]][dimension - 2][order - 1]]
            return Mesh.numbered(stored["points"], [(kind, stored["nodes"])]), float(stored["seconds"])


def merged(*meshes):
    starts = np.cumsum([0, *(len(mesh.points) for mesh in meshes)])
    cells = [(b.kind, b.nodes + start) for mesh, start in zip(meshes, starts, strict=False) for b in mesh.blocks]
    return Mesh.numbered(np.vstack([mesh.points for mesh in meshes]), cells)
