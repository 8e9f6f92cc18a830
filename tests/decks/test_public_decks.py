import meshio
import numpy as np
import pytest
from helpers.data import public

from qifvar_gui.decks.formats import read_mesh
from qifvar_gui.errors import InputError
from qifvar_gui.mesh.quality import inverted

# Nodes, elements and solids.
COUNTS = {
    "wb_short_fiber_ds.dat": (5725, 1056, 1056),
    "wb_engineering_data_ds.dat": (2720, 675, 450),
    "Panel_Transient.dat": (1265, 338, 160),
    "pcb_mesh_file.cdb": (14699, 8682, 1510),
    "HexBeam.cdb": (321, 40, 40),
    "TetBeam.cdb": (1041, 3913, 3913),
    "all_solid_cells.cdb": (52, 4, 4),
    "mixed_missing_midside.cdb": (584, 287, 265),
    "hypermesh.cdb": (105, 80, 0),
    "twoinstances.inp": (352, 180, 180),
    "3D_IndependentMesh.inp": (176, 90, 90),
    "julia_beam_c3d10.inp": (298, 120, 120),
    "test_bracket_separate.inp": (306, 793, 793),
    "solid_bending.bdf": (72, 186, 186),
    "model1_sim1-solution_1.bdf": (2363, 1502, 1502),
    "beams.msh": (289, 859, 851),
    "quadratic_sphere_tet.msh": (1310, 1056, 722),
}


def deck(name):
    return read_mesh(public(f"decks/{name}"))


@pytest.mark.parametrize("name", COUNTS)
def test_counts_and_validity(name):
    mesh = deck(name)
    assert (len(mesh.points) - mesh.added_nodes, mesh.element_count + mesh.other_elements, mesh.solid_count) == COUNTS[
        name
    ]
    assert min(block.nodes.min() for block in mesh.blocks) >= 0
    assert not len(inverted(mesh))
    assert not [note for note in mesh.notes if "left-handed" in note or "far from its edge" in note]


@pytest.mark.parametrize(
    "name",
    [
        "3D_IndependentMesh.inp",
        "julia_beam_c3d10.inp",
        "test_bracket_separate.inp",
        "solid_bending.bdf",
        "beams.msh",
        "quadratic_sphere_tet.msh",
    ],
)
def test_agrees_with_meshio(name):
    mesh, theirs = deck(name), meshio.read(public(f"decks/{name}"), "gmsh" if name.endswith("msh") else None)
    assert np.array_equal(mesh.points, theirs.points)
    for block in mesh.blocks:
        assert np.array_equal(block.nodes, theirs.cells_dict[block.kind.name])


def test_ansys_beam_has_its_size_and_components():
    mesh = deck("HexBeam.cdb")
    assert np.ptp(mesh.points, axis=0).tolist() == [1, 1, 5]
    assert mesh.blocks[0].numbers[mesh.element_sets["ECOMP1"]].tolist() == [17, 18, *range(21, 41)]


def test_workbench_named_selections():
    mesh = deck("wb_short_fiber_ds.dat")
    assert mesh.blocks[0].numbers[mesh.element_sets["CENTER"]].tolist() == list(range(1, 625))
    panel = deck("Panel_Transient.dat")
    assert np.allclose(panel.points[panel.node_sets["SUPPORT_XMAX"], 0], 0.5)


def test_degenerate_shapes():
    names = [block.kind.name for block in deck("all_solid_cells.cdb").blocks]
    assert names == ["hexahedron20", "wedge15", "pyramid13", "tetra10"]


@pytest.mark.parametrize("name", ["HexBeam.cdb", "twoinstances.inp", "solid_bending.bdf", "beams.msh"])
@pytest.mark.parametrize("share", [0.2, 0.5, 0.8])
def test_cut_off(name, share, write):
    data = public(f"decks/{name}").read_bytes()
    with pytest.raises(InputError, match=rf"{name}, line \d+: .*cut off"):
        read_mesh(write(name, data[: int(share * len(data))]))


@pytest.mark.parametrize("name", ["HexBeam.cdb", "twoinstances.inp", "solid_bending.bdf", "beams.msh"])
@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-8-sig"])
def test_encodings_change_nothing(name, encoding, read):
    text = public(f"decks/{name}").read_text().replace("\n", "\r\n")
    mesh, plain = read(f"Gehäuse 部品/{name.upper()}", text.encode(encoding)), deck(name)
    assert np.array_equal(mesh.points, plain.points)
    assert np.array_equal(mesh.blocks[-1].nodes, plain.blocks[-1].nodes)
