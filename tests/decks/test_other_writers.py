"""Files that gmsh, meshio and VTK write."""

import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
import pyvista
from helpers.blocks import SOLIDS, block
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from qifvar_gui.decks.formats import read_mesh, write_mesh
from qifvar_gui.errors import InputError
from qifvar_gui.mesh.elements import TYPES
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.quality import inverted
from qifvar_gui.mesh.skin import skin_of

MSH = ["22.msh", "22b.msh", "41.msh", "41b.msh", "parametric.msh"]
DECKS = ["mesh.inp", "free.bdf", "small.bdf", "large.bdf"]


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    folders = {order: tmp_path_factory.mktemp(order) for order in ("linear", "serendipity", "complete")}
    for order, folder in folders.items():
        subprocess.run([sys.executable, Path(__file__).with_name("gmsh_exports.py"), folder, order], check=True)
    return folders


@pytest.mark.parametrize(
    ("order", "name"),
    [(order, name) for order in ("linear", "serendipity") for name in MSH + DECKS]
    + [("complete", name) for name in MSH],
)
def test_gmsh_mixed_mesh(exports, order, name):
    mesh, reference = read_mesh(exports[order] / name), pyvista.read(exports[order] / "reference.vtk")
    assert np.allclose(mesh.points, reference.points, atol=1e-5)
    assert {own.kind.family for own in mesh.solids} == {"tetra", "pyramid", "wedge", "hexahedron"}
    assert {own.kind.quadratic for own in mesh.blocks} == {order != "linear"}
    assert mesh.element_count + mesh.other_elements == reference.n_cells
    assert not len(inverted(mesh))
    # Three unit cubes in an L, with straight edges.
    assert np.linalg.norm(skin_of(mesh).area_vectors(mesh.points), axis=1).sum() == pytest.approx(14, abs=1e-4)
    ends = mesh.points[mesh.midside_ends()]
    assert np.allclose(ends[:, 0], ends[:, 1:].mean(axis=1), atol=1e-5)
    assert any("Centre nodes" in note for note in mesh.notes) == (order == "complete")
    if not name.endswith("bdf"):
        assert np.array_equal(mesh.node_sets["base"], np.flatnonzero(mesh.points[:, 2] == 0))
        heights = np.concatenate([mesh.points[own.corners, 2].mean(axis=1) for own in mesh.blocks])
        assert np.array_equal(mesh.element_sets["cap"], np.flatnonzero(heights > 1))


@pytest.mark.parametrize("name", ["text.stl", "binary.stl"])
def test_gmsh_stl(exports, name):
    mesh = read_mesh(exports["linear"] / name)
    assert len(mesh.points) == len(read_mesh(exports["linear"] / "41.msh").node_sets["base"])
    assert np.linalg.norm(skin_of(mesh).area_vectors(mesh.points), axis=1).sum() == pytest.approx(2)


@pytest.mark.parametrize("kind", ["tetra10", "wedge", "hexahedron20"])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.inp", {}),
        ("a.bdf", {}),
        ("a.msh", {"file_format": "gmsh"}),
        ("a.msh", {"file_format": "gmsh22"}),
        ("a.vtu", {}),
        ("a.vtu", {"compression": "lzma"}),
        ("a.vtu", {"binary": False}),
    ],
)
def test_meshio(kind, name, options, tmp_path):
    made = block(kind, (2, 1, 1), lambda unit: 12.5 * unit - 1)
    meshio.Mesh(made.points, [(kind, made.blocks[0].nodes)]).write(tmp_path / name, **options)
    mesh = read_mesh(tmp_path / name)
    assert np.allclose(mesh.points, made.points)
    assert np.array_equal(mesh.blocks[0].nodes, made.blocks[0].nodes)
    assert mesh.notes == ()


def test_meshio_data_beyond_column_80_is_refused(tmp_path):
    made = block("hexahedron20", (1, 1, 1))
    meshio.Mesh(made.points, [("hexahedron20", made.blocks[0].nodes)]).write(
        tmp_path / "a.bdf", cell_format="fixed-large"
    )
    with pytest.raises(InputError, match="do not fit their lines"):
        read_mesh(tmp_path / "a.bdf")


@pytest.mark.parametrize("compressor", [0, 1, 2])
def test_vtk_raw_appended(compressor, tmp_path):
    made, writer = block("tetra10", (2, 2, 1)), vtkXMLUnstructuredGridWriter()
    writer.SetInputData(pyvista.UnstructuredGrid({24: made.blocks[0].nodes}, made.points))
    writer.SetDataModeToAppended()
    writer.EncodeAppendedDataOff()
    writer.SetCompressorType(compressor)
    writer.SetFileName(str(tmp_path / "a.vtu"))
    writer.Write()
    mesh = read_mesh(tmp_path / "a.vtu")
    assert np.array_equal(mesh.points, made.points)
    assert np.array_equal(mesh.blocks[0].nodes, made.blocks[0].nodes)


def test_vtk_voxels(tmp_path):
    pyvista.ImageData(dimensions=(3, 2, 2)).cast_to_unstructured_grid().save(tmp_path / "a.vtu")
    mesh = read_mesh(tmp_path / "a.vtu")
    assert (mesh.solid_count, len(inverted(mesh)), mesh.notes) == (2, 0, ())


@pytest.mark.parametrize("kind", SOLIDS)
def test_written_solids_have_positive_volume_in_vtk(kind, tmp_path):
    made = block(kind, (2, 1, 1))
    write_mesh(tmp_path / "a.vtu", made)
    volumes = pyvista.read(tmp_path / "a.vtu").compute_cell_sizes()["Volume"]
    assert volumes.min() > 0
    assert volumes.sum() == pytest.approx(1)
    assert np.array_equal(read_mesh(tmp_path / "a.vtu").blocks[0].nodes, made.blocks[0].nodes)
    if kind not in ("wedge15", "pyramid13"):  # meshio cannot hold these
        assert len(meshio.read(tmp_path / "a.vtu").cells_dict[kind]) == made.solid_count


def test_a_mirrored_body_is_turned_and_a_single_element_is_not(tmp_path):
    made = block("tetra", (1, 1, 1))
    nodes, count = made.blocks[0].nodes, len(made.points)
    faulty = np.vstack([nodes[:1, [0, 2, 1, 3]], nodes[1:]])
    points = np.vstack([made.points, made.points * [-1, 1, 1] - 1])
    write_mesh(tmp_path / "a.vtu", Mesh.numbered(points, [(TYPES["tetra"], np.vstack([faulty, nodes + count]))]))
    mesh = read_mesh(tmp_path / "a.vtu")
    assert inverted(mesh).tolist() == [0]
    assert mesh.notes == ("Renumbered, as their nodes ran left-handed: 6 elements.",)


def test_mid_side_nodes_in_a_wrong_order_are_noted(tmp_path):
    made = block("tetra10", (1, 1, 1))
    write_mesh(
        tmp_path / "a.vtu", Mesh.numbered(made.points, [(TYPES["tetra10"], made.blocks[0].nodes[:, [*range(8), 9, 8]])])
    )
    assert "far from its edge in 6 elements" in read_mesh(tmp_path / "a.vtu").notes[0]
