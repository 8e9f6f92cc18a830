import struct

import numpy as np
import pytest

MSH = (
    "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n40 0 0 0\n30 1 0 0\n20 0 1 0\n10 0 0 1\n$EndNodes\n"
    "$Elements\n1\n7 4 2 3 1 40 30 20 10\n$EndElements\n"
)
SQUARE = np.array([[[0, 0, 0], [1, 0, 0], [1, 1, 0]], [[-0.0, 0, 0], [1, 1, 0], [0, 1, 0]]])


def binary_stl(facets, count=None):
    records = (struct.pack("<12fH", 0, 0, 1, *facet.ravel(), 0) for facet in facets)
    return b"solid made by CAD".ljust(80) + struct.pack("<I", count or len(facets)) + b"".join(records)


def text_stl(facets, name="top"):
    loops = ("".join(f"vertex {x} {y} {z}\n" for x, y, z in facet) for facet in facets)
    body = "".join(f"facet normal 0 0 1\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    return f"solid {name}\n{body}endsolid\n"


def test_msh_keeps_numbers_and_unnamed_groups(read):
    mesh = read("a.msh", MSH)
    assert (mesh.node_numbers.tolist(), mesh.blocks[0].nodes.tolist()) == ([40, 30, 20, 10], [[0, 1, 2, 3]])
    assert (mesh.blocks[0].numbers.tolist(), list(mesh.element_sets)) == ([7], ["Physical Volume 3"])


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("\n4\n", "\n1000000000000\n", "line 6: the section does not hold"),
        ("\n4\n", "\n3\n", "line 9: the section does not hold"),
        ("\n1\n", "\n2\n", "line 13: the section announces 2 elements"),
        ("7 4", "7 29", "line 13: Gmsh's element type 29"),
        ("20 10\n", "20\n", "line 13: this element has too few"),
        ("20 10\n", "20 11\n", "line 13: element 7 uses node 11"),
        ("30 1 0", "30 nan 0", "line 7: 'nan' is not a number"),
        ("2.2", "4", "line 2: this version cannot be read"),
    ],
)
def test_msh_refusals(old, new, expected, refusal):
    assert f"a.msh, {expected}" in refusal("a.msh", MSH.replace(old, new))


def test_binary_msh_that_claims_too_much(refusal):
    start = b"$MeshFormat\n4.1 1 8\n\1\0\0\0\n$EndMeshFormat\n$Nodes\n"
    block = struct.pack("<4q3iq", 1, 10**12, 1, 10**12, 3, 1, 0, 10**12)
    assert "a.msh, byte 99: the section does not hold" in refusal("a.msh", start + block + b"\n$EndNodes\n")


@pytest.mark.parametrize("content", [binary_stl(SQUARE), text_stl(SQUARE), text_stl(SQUARE).upper().encode("utf-16")])
def test_stl_merges_equal_vertices(content, read):
    mesh = read("a.stl", content)
    assert mesh.blocks[0].nodes.tolist() == [[0, 1, 2], [0, 2, 3]]
    assert np.array_equal(mesh.points[mesh.blocks[0].nodes], SQUARE)


def test_stl_solids_and_collapsed_triangles(read):
    mesh = read("a.stl", text_stl([SQUARE[0, [0, 1, 1]], SQUARE[0]]) + text_stl(SQUARE[1:], "vertex side"))
    assert {name: rows.tolist() for name, rows in mesh.element_sets.items()} == {"top": [0], "vertex side": [1]}
    assert mesh.other_elements == 1


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (binary_stl(SQUARE)[:-10], "may be cut off"),
        (binary_stl(SQUARE, 4_000_000_000), "4,000,000,000 facets"),
        (binary_stl(SQUARE * np.nan), "facet 1: it has no finite place"),
        (text_stl(SQUARE).removesuffix("endsolid\n"), "line 15: the file is cut off"),
        (text_stl(SQUARE).replace("vertex 1.0 0.0 0.0\n", ""), "line 3: a facet needs three vertices"),
        (text_stl(SQUARE).replace("1.0", "1,0"), "line 5: '1,0' is not a number"),
    ],
    ids=range(6),
)
def test_stl_refusals(content, expected, refusal):
    assert expected in refusal("a.stl", content)
