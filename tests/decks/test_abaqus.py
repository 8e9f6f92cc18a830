import numpy as np
import pytest

NODES = "*Node\n1, 0., 0., 0.\n2, 1., 0., 0.\n3, 0., 1., 0.\n4, 0., 0., 1.\n"
TETRA = NODES + "*Element, type=C3D4, elset=Body\n7, 1, 2, 3, 4\n"
PART = f"*Part, name=P\n{TETRA}*Nset, nset=Tip\n4\n*End Part\n"


def test_instances_are_translated_and_then_rotated(read):
    mesh = read(
        "a.inp",
        f"{PART}*Assembly\n*Instance, name=A, part=p\n*End Instance\n"
        '*INSTANCE, NAME="B 2", PART=P\n10., 0., 0.\n10., 1., 0., 10., 1., 5., 90.\n*END INSTANCE\n'
        '*Nset, nset=Both\n"B 2".tip, a.2\n*Elset, elset=Second, instance="B 2"\n7,\n*End Assembly\n',
    )
    assert np.allclose(mesh.points[4:], [[11, 1, 0], [11, 2, 0], [10, 1, 0], [11, 1, 1]])
    assert mesh.node_numbers.tolist() == [1, 2, 3, 4] * 2
    assert mesh.blocks[0].nodes.tolist() == [[0, 1, 2, 3], [4, 5, 6, 7]]
    assert (mesh.node_sets["Both"].tolist(), mesh.node_sets["B 2.Tip"].tolist()) == ([1, 7], [7])
    assert (mesh.element_sets["Second"].tolist(), mesh.element_sets["A.Body"].tolist()) == ([1], [0])


def test_system_and_cylindrical_nodes(read):
    mesh = read(
        "a.inp", f"{TETRA}*SYSTEM\n5,0,0, 5,1,0\n5,0,1\n*NODE, SYSTEM=C\n5, 2., 90., 3.\n*SYSTEM\n*NODE\n6, 1.5d1,,2\n"
    )
    assert np.allclose(mesh.points[4:], [[8, 0, 2], [15, 0, 2]])


def test_sets(read):
    mesh = read(
        "a.inp",
        f"{TETRA}*nset, nset=Odd,\n generate\n1, 3, 2\n*NSET,NSET=More\nODD,\n** a comment\n4\n*nset,nset=more\n2\n"
        "*nset,nset=Of,elset=body\n*nset,nset=Wide,generate\n3,999999999\n",
    )
    sets = {name: rows.tolist() for name, rows in mesh.node_sets.items()}
    assert sets == {"Odd": [0, 2], "More": [0, 1, 2, 3], "Of": [0, 1, 2, 3], "Wide": [2, 3]}
    assert "1 set: Wide" in mesh.notes[0]


def test_includes(read, write):
    write("Netz ä/nodes.txt", NODES.removeprefix("*Node\n").encode("utf-16"))
    write("Netz ä/elements.inp", "*ELEMENT,TYPE=C3D4\n1,1,2,\n3,4\n")
    mesh = read(
        "a.dat", '*NODE, INPUT="Netz ä\\nodes.txt"\n** *INCLUDE, INPUT=old\n*include,input=Netz ä/elements.inp\n'
    )
    assert (len(mesh.points), mesh.solid_count) == (4, 1)


def test_errors_name_the_included_file_and_the_line_after_it(refusal, write):
    write("b.inp", NODES + "5, x\n")
    assert "b.inp, line 6: 'x' is not a number" in refusal("a.inp", "*Heading\n*Include, input=b.inp\n")
    write("b.inp", NODES)
    assert "a.inp, line 4: 'x'" in refusal("a.inp", "*Heading\n*Include, input=b.inp\n*Node\n5, x\n")


def test_include_bomb(refusal, write):
    for level in range(12):
        write(f"{level}.inp", f"*INCLUDE, INPUT={level + 1}.inp\n" * 10)
    write("12.inp", "**\n")
    assert "too many" in refusal("a.inp", "*INCLUDE, INPUT=0.inp\n")


def test_set_bomb(refusal):
    sets = "".join(f"*Nset,nset=S{i + 1}\nS{i},S{i},1\n" for i in range(1000))
    assert "too many members" in refusal("a.inp", f"{TETRA}*Nset,nset=S0\n1\n{sets}")


def test_instance_bomb(refusal):
    part = f"*Part,name=P\n{TETRA}**{'.' * 10**6}\n*End Part\n"
    instances = "".join(f"*Instance,name=I{i},part=P\n*End Instance\n" for i in range(600))
    assert "too large a mesh" in refusal("a.inp", part + instances)


def test_shortened_parameters(read, write):
    write("more.txt", "8, 1, 2, 3\n")
    assert read("a.inp", f"{TETRA}*Element, typ=S3, inp=more.txt\n").element_count == 2


def test_degenerate_and_other_elements(read):
    mesh = read(
        "a.inp",
        f"{NODES}*Element,type=C3D8\n1,1,2,3,3,4,4,4,4\n*Element,type=B31\n2,1,2,\n3,2,3,\n*Element,type=R3D3\n4,1,2,3\n",
    )
    assert [(block.kind.name, block.nodes.tolist()) for block in mesh.blocks] == [("tetra", [[0, 1, 2, 3]])]
    assert mesh.other_elements == 3


def test_missing_mid_side_nodes_are_shared(read):
    mesh = read(
        "a.inp",
        f"{NODES}5,0,0,-1\n6,.5,-.1,0\n*Element,type=C3D10\n1,1,2,3,4,6,0,0,0,0,0\n2,1,3,2,5,0,,6,0,0,0\n3,2,3,4,5,0,0,0,0,0,0\n",
    )
    curved = next(block for block in mesh.blocks if block.kind.name == "tetra10")
    assert (len(curved.nodes), mesh.added_nodes, mesh.solid_count) == (2, 8, 3)
    assert curved.nodes[0, 5] == curved.nodes[1, 5]
    assert mesh.points[curved.nodes[0, 5]].tolist() == [0.5, 0.5, 0]
    assert len(set(mesh.node_numbers)) == len(mesh.points)


def test_legacy_code_page(read):
    assert list(read("a.inp", f"{TETRA}*Nset,nset=Fläche\n1\n".encode("cp1252")).node_sets) == ["Fläche"]


def test_last_line_that_may_be_cut_is_noted(read):
    assert "Check that it is whole" in read("a.inp", TETRA.rstrip()).notes[0]


@pytest.mark.parametrize(
    ("tail", "expected"),
    [
        ("8, 1, 2, 3\n", "line 8: an element of type C3D4 needs 4 nodes"),
        ("8, 1, 2, 3, 9\n", "line 8: element 8 uses node 9"),
        ("7, 1, 2, 3, 4\n", "line 8: element 7 is defined twice"),
        ("8, 1, 2, 3, 3\n", "line 8: element 8 repeats nodes"),
        ("*Node\n2, 1, 1, 1\n", "line 9: node 2 is defined twice"),
        ("*Node\n5, 1,5, 0,0, 2,5\n", "line 9: this node has too many fields"),
        ("*Node\n5, 1e999, 0, 0\n", "line 9: '1e999' is not a number"),
        ("*Node\n5, 1.2.3, 0, 0\n", "line 9: '1.2.3' is not a number"),
        ("*Node, system=S\n5, 1, 0, 0\n", "line 8: nodes in SYSTEM=S"),
        ("*NGEN\n1, 4\n", "line 8: *NGEN"),
        ("*Elgen\n7, 4\n", "line 8: *ELGEN"),
        ("*Nset, nset=A, generate\n1, 1000000000000\n", "line 8: 1000000000000 cannot be"),
        ("*Nset, nset=A\nB\n", "line 9: the set B is not defined"),
        ("*Include, input=a.inp\n", "line 8: 'a.inp' comes to include itself"),
        ("*Include, input=gone.inp\n", "line 8: the included file 'gone.inp' is missing"),
        ("*Instance, name=A, part=Q\n*End Instance\n", "line 8: the part Q is not defined"),
        ("*Part, name=A\n", "line 8: *END PART is missing"),
    ],
)
def test_refusals(tail, expected, refusal):
    assert f"a.inp, {expected}" in refusal("a.inp", TETRA + tail)


def test_unknown_content(refusal):
    assert "not an Ansys, Abaqus or Nastran deck" in refusal("a.dat", "displacements\n1 0.1 0.2\n")
