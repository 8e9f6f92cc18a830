import numpy as np
import pytest

from qifvar_gui.mesh.quality import inverted

GRIDS = "GRID,1,0,0.,0.,0.\nGRID,2,0,1.,0.,0.\nGRID,3,0,0.,1.,0.\nGRID,4,0,0.,0.,1.\n"


def deck(tail):
    return f"BEGIN BULK\n{GRIDS}CTETRA,1,5,1,2,3,4\n{tail}ENDDATA\n"


@pytest.mark.parametrize(
    "card",
    [
        "GRID           5           1.5-3   -2.+1    .5D1 $ a comment, with a comma",
        "grid\t5\t\t1.5-3\t-20.\t5.",
        "GRID    5               .0015000-2.0E+015.000000",
        "GRID*                  5                          1.5E-3            -20.*G5\n"
        "$ between\n*G5                   5.",
        "GRID*,5,,1.5-3,-20.\n*,5.",
        "GRID, 5, , 0.001500000000000000, -20., 5.",
    ],
)
def test_field_formats(card, read):
    assert read("a.dat", deck(card + "\n")).points[4].tolist() == [0.0015, -20, 5]


@pytest.mark.parametrize(
    "card",
    [
        "CTETRA,2,5,1,2,3,4,5,,+A\n+A,,,,6",
        "CTETRA,2,5,1,2,3,4,5\n,,,,6",
        "CTETRA\t2\t5\t1\t2\t3\t4\t5\n\t\t\t\t6",
        "CTETRA,2,5,1,2,3,4,5,0,0,0,0,6",
    ],
)
def test_continuations(card, read):
    mesh = read("a.nas", deck(f"GRID,5,,.5,0.,0.\nGRID,6,,0.,.5,.5\n{card}\n"))
    assert mesh.blocks[1].nodes[0, [4, 9]].tolist() == [4, 5]
    assert mesh.added_nodes == 4


def test_coordinate_systems(read):
    mesh = read(
        "a.bdf",
        deck(
            "GRDSET,,2\nGRID,5,,2.,90.,3.\nGRID,6,3,2.,90.,90.\nGRID,7,4,1.,2.,3.\nGRID,8,1,1.,2.,3.\n"
            "CORD2C,2,1,0.,0.,1.,0.,0.,2.\n,1.,0.,1.\n"
            "CORD2R,1,,10.,0.,0.,11.,0.,0.\n,10.,1.,0.\n"  # x along Y, y along Z, z along X
            "CORD2S,3,,0.,0.,5.,0.,0.,6.\n,1.,0.,5.\nCORD1R,9,1,2,3,4,1,3,4\n"
        ),
    )
    assert np.allclose(mesh.points[4:], [[14, 0, 2], [0, 2, 5], [2, 3, 1], [13, 1, 2]])


def test_sets_and_other_elements(read):
    mesh = read(
        "a.fem", deck("CTRIA3,2,6,1,2,3\nRBE2,9,1,123,2\nCONM2,8,1\nSET3,4,GRID,1,THRU,2,4\nSET,5,ELEM,LIST\n,2\n")
    )
    assert {name: rows.tolist() for name, rows in mesh.element_sets.items()} == {
        "PID 5": [0],
        "PID 6": [1],
        "SET 5": [1],
    }
    assert (mesh.node_sets["SET 4"].tolist(), mesh.other_elements) == ([0, 1, 3], 2)


def test_optistruct_material_line(read):
    assert read("a.fem", deck(",CORDM,3\n")).blocks[0].kind.name == "tetra"


def test_include_over_two_lines(read, write):
    write("sub/grids.blk", GRIDS)
    assert len(read("a.bdf", "BEGIN BULK\nINCLUDE 'sub\\\n   grids.blk'\nCTETRA,1,1,1,2,3,4\nENDDATA\n").points) == 4


def test_either_handedness_is_allowed(read):
    mesh = read("a.bdf", f"{GRIDS}CTETRA,1,1,1,3,2,4\nENDDATA\n")
    assert (len(inverted(mesh)), mesh.notes) == (0, ())
    mixed = read("a.bdf", deck("GRID,5,,0.,0.,-1.\nCTETRA,2,5,1,2,3,5\n"))
    assert (len(inverted(mixed)), mixed.notes) == (0, ("Renumbered, as their nodes ran left-handed: 1 element.",))


@pytest.mark.parametrize(
    ("tail", "expected"),
    [
        ("GRID,5,7,0.,0.,0.\n", "no CORD1 or CORD2 card defines coordinate system 7"),
        ("CORD1R,7,5,2,3\nGRID,5,7,0.,0.,0.\n", "coordinate system 7 depends on itself"),
        ("CORD1R,7,1,2,2\nGRID,5,7,0.,0.,0.\n", "the points of this coordinate system lie on one line"),
        ("GRID,4,,0.,0.,0.\n", "node 4 is defined twice"),
        ("GRID,5,,1.O,0.,0.\n", "'1.O' is not a number"),
        ("GRID 5 0 1. 2. 3.\n", "the fields of this GRID are out of line"),
        ("GRID*,5,,1.,2.\n", "the second line of this GRID* is missing"),
        ("CTETRA,2,5,1,2,3,4,,,+A\nPSOLID,5\n+A,1\n", "the continuation of this CTETRA"),
        ("CTETRA,2,5,1,2,3,4,,,+A\n+B,1\n", "the continuation of this CTETRA"),
        ("CHEXA,2,5,1,2,3,4\n", "element 2 lacks a corner node"),
        ("=,*1,=,*1\n", "'=' makes or places"),
        ("BEGIN SUPER=2\n", "'BEGIN SU' makes or places"),
    ],
)
def test_refusals(tail, expected, refusal):
    assert f"a.bdf, line 7: {expected}" in refusal("a.bdf", deck(tail))
