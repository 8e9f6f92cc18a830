"""The child process that meshes one part: the job on standard input, `mesh.npz` in the given folder."""

import pickle
import sys
from pathlib import Path

import gmsh
import numpy as np
from OCP.BRepTools import BRepTools

from qifvar_gui.cad.mesher import Attempt, MeshSettings
from qifvar_gui.cad.solid import build_shape
from qifvar_gui.product.part import Part

_GROWTH = 0.5  # mm of element size per mm of distance from a refined face


def mesh_to(folder: Path, part: Part, settings: MeshSettings, attempt: Attempt) -> None:
    shape = build_shape(part)
    BRepTools.Write_s(shape.shape, str(folder / "part.brep"))
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    size = settings.size or 0.0
    options = {
        "General.Terminal": 0,
        "General.NumThreads": 1,  # the same mesh every time
        "Mesh.Algorithm": attempt.surface_algorithm,
        "Mesh.Algorithm3D": attempt.volume_algorithm,
        "Mesh.MeshSizeMax": size,
        # Without a least size, curvature sizing never ends at a cone's apex.
        "Mesh.MeshSizeMin": min([attempt.smallest * size, *settings.face_sizes.values()]),
        "Mesh.MeshSizeFromCurvature": attempt.per_circle,
        "Mesh.MeshSizeExtendFromBoundary": 0,
        "Mesh.MeshSizeFromPoints": 0,
        "Mesh.ElementOrder": settings.order,
    }
    for name, value in options.items():
        gmsh.option.setNumber(name, value)
    gmsh.model.occ.importShapes(str(folder / "part.brep"))
    gmsh.model.occ.synchronize()
    _refine_faces(part, settings, shape.face_ids)
    gmsh.model.mesh.generate(3)
    code = gmsh.model.mesh.getElementType("Tetrahedron", settings.order)
    volumes = gmsh.model.getEntities(3)
    if len(volumes) < len(part.solids) or not all(
        len(gmsh.model.mesh.getElementsByType(code, v)[0]) for _, v in volumes
    ):
        sys.exit("a solid got no elements")
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    used, nodes = np.unique(gmsh.model.mesh.getElementsByType(code)[1], return_inverse=True)
    order = np.argsort(tags)
    points = coordinates.reshape(-1, 3)[order[np.searchsorted(tags, used, sorter=order)]]
    # gmsh has the last two mid-side nodes the other way round.
    nodes = nodes.reshape(-1, 10)[:, [*range(8), 9, 8]] if settings.order == 2 else nodes.reshape(-1, 4)
    np.savez(folder / "mesh.npz", points=points, nodes=nodes)


def _refine_faces(part: Part, settings: MeshSettings, face_ids: tuple[int, ...]) -> None:
    """gmsh numbers the surfaces from one, in OpenCASCADE's order."""
    fields, made = gmsh.model.mesh.field, []
    for number, size in settings.face_sizes.items():
        surfaces = [tag for tag, owner in enumerate(face_ids, 1) if owner == number]
        if not surfaces:
            sys.exit(f"face {number} cannot have its own size in a solid with triangulated faces")
        on_face, distance, around = fields.add("Constant"), fields.add("Distance"), fields.add("Threshold")
        for field in (on_face, distance):
            fields.setNumbers(field, "SurfacesList", surfaces)
        fields.setNumber(on_face, "VIn", size)
        extent = float(np.ptp(part.faces[number].bounds, axis=0).max())
        fields.setNumber(distance, "Sampling", int(np.clip(2 * extent / size, 20, 300)))
        largest = max(settings.size or 0.0, size)
        ramp = {
            "DistMin": size,
            "DistMax": size + (largest - size) / _GROWTH + 1e-9,
            "SizeMin": size,
            "SizeMax": largest,
        }
        for name, value in {"InField": distance, **ramp}.items():
            fields.setNumber(around, name, value)
        made += [on_face, around]
    if made:
        least = fields.add("Min")
        fields.setNumbers(least, "FieldsList", made)
        fields.setAsBackgroundMesh(least)


if __name__ == "__main__":
    mesh_to(Path(sys.argv[1]), *pickle.load(sys.stdin.buffer))
