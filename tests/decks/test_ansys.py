import pytest
from helpers.blocks import block

CORNERS = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]


def lines(values, per_line):
    return "".join("".join(f"{v:9d}" for v in values[i : i + per_line]) + "\n" for i in range(0, len(values), per_line))


def nblock(points):
    rows = (f"{n:9d}" + "".join(f"{x:20.9E}" for x in point) + "\n" for n, point in enumerate(points, 1))
    return f"nblock,3\n(1i9,3e20.9e3)\n{''.join(rows)}-1\n"


def eblock(nodes, number=1, kind=1):
    return f"eblock,19,solid,,1\n(19i9)\n{lines([1, kind, 1, 1, 0, 0, 0, 0, len(nodes), 0, number, *nodes], 19)}-1\n"


TETRA = f"/prep7\net,1,SOLID185\n{nblock(CORNERS)}{eblock([1, 2, 3, 3, 4, 4, 4, 4])}"  # 13 lines


@pytest.mark.parametrize(("header", "head"), [("21,COMPACT", [7]), ("20,", [7, 2, 1, 1, 0])])
def test_other_block_layouts_and_etblock(header, head, read):
    made = block("hexahedron20", (2, 1, 1))
    records = "".join(lines([head[0] + i, *head[1:], *nodes + 1], 19) for i, nodes in enumerate(made.blocks[0].nodes))
    types = f"ETBLOCK,1,2\n(2i9,19a9)\n{lines([2, 186, 0], 21)}-1\nMAT,1 $ TYPE,2\n"
    (own,) = read("a.inp", f"{types}{nblock(made.points)}EBLOCK,{header},,2\n(19i9)\n{records}-1\n").blocks
    assert (own.nodes.tolist(), own.numbers.tolist()) == (made.blocks[0].nodes.tolist(), [7, 8])


def test_touching_fields_and_left_out_zeros(read):
    mesh = read(
        "a.cdb", f"{TETRA}NBLOCK,6,SOLID\n(3i8,6e10.3)\n12345678       0       0-1.000E+00-2.000E-01\nN,R5.3,LOC,-1,\n"
    )
    assert (mesh.node_numbers[4], mesh.points[4].tolist()) == (12345678, [-1, -0.2, 0])


def test_single_nodes_and_elements_with_parameters(read):
    mesh = read(
        "a.cdb", f"{TETRA}top=4\n*set,t,2\net,t,187\nn,top+1,.5,,-1e-2 ! remark\ntype,t\nen,9,1,2,3,top,5\nemore,0\n"
    )
    assert mesh.points[4].tolist() == [0.5, 0, -0.01]
    assert (mesh.blocks[1].numbers.tolist(), mesh.blocks[1].nodes[0, :5].tolist()) == ([9], [0, 1, 2, 3, 4])


def test_components_follow_the_selection(read):
    mesh = read(
        "a.cdb",
        f"{TETRA}esel,none\n{eblock([1, 2, 3, 3, 4, 4, 4, 4], 2)}cm,new,elem\nnsel,s,node,,1,3\n"
        "nsel,u,,,2\ncm,two,node\nnsel,r,loc,x,0\ncm,placed,node\n",
    )
    assert (mesh.element_sets["NEW"].tolist(), list(mesh.node_sets), mesh.node_sets["TWO"].tolist()) == (
        [1],
        ["TWO"],
        [0, 2],
    )
    assert any("1 component (PLACED)" in note for note in mesh.notes)


def test_included_archive(read, write):
    write("mesh.cdb", f"{TETRA}/eof\nn,8\n")
    assert read("a.dat", "/batch\ncdread,db,mesh,cdb\nn,9\n/eof\nn,10\n").node_numbers.tolist() == [1, 2, 3, 4, 9]


def test_mesh200_is_used_only_on_its_own(read):
    facet = f"et,2,200\nkeyopt,2,1,4\n{eblock([1, 2, 3], 2, 2)}"
    assert read("a.cdb", nblock(CORNERS) + facet).blocks[0].kind.name == "triangle"
    mesh = read("a.cdb", TETRA + facet)
    assert (mesh.element_count, mesh.other_elements) == (1, 1)


def test_changes_after_the_solution_are_noted(read):
    assert "UPGEOM after SOLVE" in read("a.cdb", f"{TETRA}/solu\nsolve\n/prep7\nupgeom,1\n").notes[0]


@pytest.mark.parametrize(
    ("tail", "expected"),
    [
        ("ngen,2,10,all,,,1\n", "line 14: NGEN would change"),
        ("mat,1 $ nmodif,1,5\n", "line 14: NMODIF would change"),
        ("nummrg,node\n", "line 14: NUMMRG would change"),
        ("emodif,1,2,4\n", "line 14: EMODIF would change"),
        ("*do,i,5,9\nn,i,i\n*enddo\n", "line 15: N would change"),
        ("n,5,sin(1)\n", "line 14: the value of 'SIN(1)'"),
        ("local,11,1\nn,5,1,90\n", "line 15: these nodes are defined while"),
        ("/input,gone,cdb\n", "line 14: the file that /INPUT reads is missing"),
        ("N,R5.3,LOC,5,0,0,1.,1.,1.\n", "line 14: unblocked archives"),
        ("nblock,3,,1,1000000000000\n(1i9,3e20.9e3)\n        5\n-1\n", "line 14: NBLOCK announces 1,000,000,000,000"),
        ("nblock,3\n(1i9,3e20.9e3)\n        5\n", "line 16: the block stops here"),
        ("nblock,3\n        5\n-1\n", "line 14: a format line"),
        (nblock(CORNERS), "line 16: node 1 is defined twice"),
        (eblock([1, 2, 3, 4], 2, 5), "line 16: element 2 has no known type"),
        ("et,5,272\n" + eblock([1, 2, 3, 4], 2, 5), "line 17: element 2 is Ansys element 272"),
        ("cmblock,a,node,3\n(8i10)\n         1\n", "line 14: this component does not hold"),
    ],
)
def test_refusals(tail, expected, refusal):
    assert f"a.cdb, {expected}" in refusal("a.cdb", TETRA + tail)
