"""Mapping beside gmsh's meshing of the same part; its growth with the mesh; reading QIF."""

import re
import tempfile
import tracemalloc
from pathlib import Path

from helpers import solids
from helpers.data import NIST, nist_mesh, nist_qif, public
from helpers.foreign import gmsh_mesh
from lxml import etree
from measuring import table, timed

from qifvar_gui.cad.step import write_step
from qifvar_gui.errors import quiet
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.mapping.matching import match_mesh
from qifvar_gui.qif.reader import read_qif
from qifvar_gui.qif.writer import write_qif


def mapped(path, mesh, memory=False):
    """As `qifvar map` times it, on a part and a mesh that have just been read: the best of three."""
    best = None
    for _ in range(3):
        part, fresh = read_qif(path).parts[0], mesh.with_points(mesh.points)
        if memory:
            tracemalloc.start()
        match, seconds = timed(lambda: match_mesh(part, Frame(), fresh, None, False, "mesh", quiet))  # noqa: B023
        cost = tracemalloc.get_traced_memory()[1] / 2**20 if memory else seconds
        tracemalloc.stop()
        best = min(best or cost, cost)
    assert match.mapping.share == 1
    return len(match.mapping.skin), best


with tempfile.TemporaryDirectory() as name:
    folder, rows = Path(name), []
    for model in NIST:
        part, mesh = read_qif(nist_qif(model)).parts[0], nist_mesh(model)
        order = 1 + mesh.blocks[0].kind.quadratic
        own, meshing = gmsh_mesh(public(f"step/nist_{model}_asme1_ap242-e1.stp"), part.diagonal / 30, order=order)
        triangles, seconds = mapped(nist_qif(model), mesh)
        rows.append([model, triangles, seconds, f"{len(own.points)} / {len(mesh.points)}", meshing, seconds / meshing])
    write_qif(folder / "pillows.qif", solids.part(solids.pillows(5)))
    pillows = read_qif(folder / "pillows.qif")
    write_step(folder / "pillows.step", "pillows", pillows.instances)
    mesh, meshing = gmsh_mesh(folder / "pillows.step", 1.47, order=2)
    triangles, seconds = mapped(pillows.path, mesh)
    nurbs = sum(face.surface.kind == "nurbs" for face in pillows.parts[0].faces.values())
    rows.append([f"{nurbs} NURBS faces", triangles, seconds, len(mesh.points), meshing, seconds / meshing])
    table(["Part", "Triangles", "Mapping, s", "Nodes: gmsh's / mapped", "gmsh, s", "Ratio"], rows)

    rows = []
    for label, path, step, sizes in (
        ("ctc_01", nist_qif("ctc_01"), public("step/nist_ctc_01_asme1_ap242-e1.stp"), (7.2, 2.2)),
        ("NURBS", pillows.path, folder / "pillows.step", (1.47, 0.452)),
    ):
        meshes = [gmsh_mesh(step, size, dimension=2)[0] for size in sizes]
        (few, quick), (many, slow) = (mapped(path, mesh) for mesh in meshes)
        small, large = (mapped(path, mesh, memory=True)[1] for mesh in meshes)
        rows.append([label, f"{few} to {many}", many / few, slow / quick, large / small])
    table(["Part", "Triangles", "Times the triangles", "Times the time", "Times the memory"], rows)

    # The largest public file has 3.1 MB. A generated one of the same size has five times the faces.
    write_qif(folder / "large.qif", solids.part(solids.pillows(11)))
    rows = []
    for label, path in (
        ("ftc_06", nist_qif("ftc_06")),
        ("ftc_08", nist_qif("ftc_08")),
        ("NURBS", folder / "large.qif"),
    ):
        faces = len(re.findall("<Face ", path.read_text()))
        parsing, reading = timed(lambda p=path: etree.parse(p), 3)[1], timed(lambda p=path: read_qif(p), 3)[1]
        rows.append([label, path.stat().st_size / 1e6, faces, reading, parsing])
    table(["File", "MB", "Faces", "Reading, s", "lxml alone, s"], rows)
