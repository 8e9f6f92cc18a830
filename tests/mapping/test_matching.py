import meshio
import numpy as np
import pytest
from helpers import solids as s
from helpers.blocks import block
from helpers.data import FLANGE, NIST, nist_mesh, nist_part, part_of, public, true_faces
from helpers.foreign import gmsh_mesh, merged
from scipy.spatial.transform import Rotation

import qifvar_gui
from qifvar_gui.cad.mesher import MeshSettings, mesh_part
from qifvar_gui.decks.formats import read_mesh, write_mesh
from qifvar_gui.errors import InputError, quiet
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.mapping.mapper import map_mesh
from qifvar_gui.mapping.matching import match_mesh
from qifvar_gui.mesh.elements import TYPES
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.skin import skin_of
from qifvar_gui.qif.reader import read_qif
from qifvar_gui.qif.writer import write_qif


def match(part, mesh, align=False):
    return match_mesh(part, Frame(), mesh, None, align, "mesh.vtu", quiet)


def elsewhere(mesh, seed, scale=1.0):
    return mesh.with_points((Rotation.random(rng=seed).apply(mesh.points) + np.array([900, -400, 70])) * scale)


def is_right(model, mapping):
    return (mapping.faces == true_faces(model, mapping.skin.nodes[:, :3])).all()


@pytest.mark.parametrize("model", NIST)
def test_a_mesh_in_metres_and_in_single_precision(model):
    mesh = nist_mesh(model)
    found = match(nist_part(model), mesh.with_points((mesh.points / 1000).astype(np.float32).astype(float)))
    assert found.unit == "m"
    assert "unit 'm'" in found.mapping.mesh.notes[-1]
    assert is_right(model, found.mapping)


@pytest.mark.parametrize(("seed", "model"), list(enumerate(NIST)))
def test_a_mesh_that_was_moved_and_turned(seed, model):
    mesh = elsewhere(nist_mesh(model), seed + 10, 1 / 25.4 if seed % 2 else 1)
    with pytest.raises(InputError, match="--align"):
        match(nist_part(model), mesh)
    found = match(nist_part(model), mesh, align=True)
    assert is_right(model, found.mapping)
    assert np.abs(found.mapping.mesh.points - nist_mesh(model).points).max() < 1e-4
    assert not any("ambiguous" in note for note in found.mapping.mesh.notes)


@pytest.mark.parametrize(
    ("make", "ambiguous"),
    [
        (lambda: s.cylinder(30, 10), True),
        (lambda: s.cut(s.box(60, 40, 10), s.cylinder(8, 10, (30, 20, 0))), True),
        (lambda: s.cut(s.cylinder(80, 10), s.cylinder(5, 6, (30, 3, 0))), False),
        (lambda: s.cut(s.box(40, 40, 40), s.cylinder(4, 6, (30, 15, 0))), False),
    ],
    ids=["plain cylinder", "plate", "disk with a blind hole", "cube with a blind hole"],
)
def test_symmetry_is_warned_of_and_a_small_feature_breaks_it(make, ambiguous):
    part = s.part(make())
    found = match(part, elsewhere(mesh_part(part, MeshSettings(8, order=1)), 4), align=True)
    assert found.mapping.share == 1
    assert any("ambiguous" in note for note in found.mapping.mesh.notes) == ambiguous


@pytest.mark.parametrize("align", [False, True])
def test_the_mesh_of_a_different_part_is_refused(align):
    with pytest.raises(InputError, match=r"mesh\.vtu: this is the mesh of a different part"):
        match(nist_part("ctc_01"), nist_mesh("ctc_05"), align)
    with pytest.raises(InputError, match="different part"):
        match(s.part(s.box(30, 20, 10)), block("tetra", (3, 3, 3), lambda unit: unit * [25, 19, 9]), align)


def test_faces_that_are_split_differently_and_a_model_that_differs_in_places():
    mesh, _ = gmsh_mesh(public("step/nist_ctc_01_asme1_rd.stp"), 30)
    creo = match(part_of(public("qif/nist_ctc_01_asme1_cr2040_rd.qif")), mesh).mapping
    assert creo.mapped == len(creo.skin)
    assert creo.straddling > 0
    other = match(nist_part("ctc_01"), mesh).mapping
    # The models differ in the lettering that is cut 2 mm into the end face at x = 400.
    corners = mesh.points[other.skin.corners]
    sunken = (corners[..., 0] > 397.9).all(axis=1) & (corners[..., 0] < 399.99).any(axis=1)
    sunken &= (np.abs(corners[..., 1]) < 170).all(axis=1)
    assert sunken.sum() > 100
    assert ((other.faces == -1) == sunken).all()


def test_a_surface_mesh_with_its_triangles_turned_at_random():
    mesh = nist_mesh("ftc_08")
    triangles = skin_of(mesh).nodes[:, :3].copy()
    turned = np.random.default_rng(0).random(len(triangles)) < 0.5
    triangles[turned] = triangles[turned, ::-1]
    assert is_right(
        "ftc_08", map_mesh(nist_part("ftc_08"), Mesh.numbered(mesh.points, [(TYPES["triangle"], triangles)]))
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: s.pillows(2),
        lambda: s.as_nurbs(s.cut(s.torus(20, 5), s.cylinder(4, 40, (0, 20, -20)))),
        lambda: s.as_nurbs(s.rounded(s.box(30, 20, 10), 3)),
        lambda: s.fuse(s.sphere(20), s.cone(12, 0, 25)),
    ],
    ids=["free form", "closed nurbs", "blends", "poles"],
)
def test_curved_faces_get_all_of_their_area_and_no_more(make, tmp_path):
    write_qif(tmp_path / "part.qif", s.part(make()))
    (part,) = read_qif(tmp_path / "part.qif").parts
    mapping = map_mesh(part, mesh_part(part, MeshSettings(part.diagonal / 25)))
    assert mapping.share > 0.9999  # gmsh folds a few slivers at a cone's tip
    for face in part.faces.values():
        covered = mapping.skin.nodal_areas(mapping.mesh.points, mapping.faces == face.id).sum()
        assert covered == pytest.approx(face.quadrature(0.2)[1].sum(), rel=0.004)


def test_the_bodies_of_one_file_go_to_the_parts_of_an_assembly(tmp_path):
    car = read_qif(public("qif/car.QIF"), "mm")
    meshes = {part: mesh_part(part, MeshSettings(part.diagonal / 6, order=1)) for part in car.parts}
    bodies = [
        meshes[own.part].with_points(own.placement.place(meshes[own.part].points) / 1000) for own in car.instances
    ]
    write_mesh(tmp_path / "car.vtu", merged(*bodies[:0:-1], block("hexahedron", (1, 1, 1))))
    report = qifvar_gui.map_mesh(car.path, tmp_path / "car.vtu", tmp_path / "out.vtu", unit="mm")
    expected = [(own.name, len(skin_of(body))) for own, body in zip(car.instances[1:], bodies[1:], strict=True)]
    assert [(row["name"], row["mapped"]) for row in report["parts"]] == expected
    assert f"{car.instances[0].name}: no body of the mesh lies on it." in report["warnings"]
    assert "On none of the parts: 1 element." in report["warnings"]
    surface = meshio.read(tmp_path / "out.vtu")
    assert np.bincount(surface.cell_data["qif_part"][0]).tolist() == [count for _, count in expected]


def test_parts_that_share_nodes_are_told_apart_by_their_named_sets():
    mesh = block("hexahedron", (6, 2, 2), lambda unit: unit * [60, 20, 10])
    left = np.flatnonzero(mesh.points[mesh.blocks[0].nodes][..., 0].max(axis=1) <= 20)
    mesh.element_sets["left"] = left
    found = match(s.part(s.box(20, 20, 10)), mesh).mapping
    assert (found.mesh.element_count, found.share) == (len(left), 1)


def test_samples_come_back_in_the_frame_and_unit_of_the_input(tmp_path):
    own = mesh_part(part_of(FLANGE), MeshSettings(12))
    turn = Rotation.from_rotvec([0.3, 0.2, -0.4])
    whole = merged(own.with_points(turn.apply(own.points) / 1000), block("tetra", (1, 1, 1), lambda unit: unit + 5))
    for name, mesh in (("plain", own), ("moved", whole)):
        write_mesh(tmp_path / f"{name}.vtu", mesh)
        qifvar_gui.sample_meshes(FLANGE, tmp_path / name, samples=1, mesh=tmp_path / f"{name}.vtu", align=True)
    plain, moved = (read_mesh(tmp_path / name / "sample_0000.vtu").points for name in ("plain", "moved"))
    assert np.abs(plain - own.points).max() > 0.01
    assert turn.inv().apply(moved[: len(plain)] * 1000) == pytest.approx(plain, abs=1e-5)
    assert (moved[len(plain) :] == whole.points[len(plain) :]).all()


def test_toleranced_faces_only(tmp_path):
    files = public("qif/nist_ctc_01_asme1_ap242.qif"), public("meshes/nist_ctc_01.vtu"), tmp_path / "out.vtu"
    report = qifvar_gui.map_mesh(*files, toleranced_only=True)
    surface = meshio.read(tmp_path / "out.vtu")
    truth, faces = true_faces("ctc_01", surface.cells_dict["triangle"]), surface.cell_data["qif_face"][0]
    wanted = np.isin(truth, [face for tolerance in nist_part("ctc_01").tolerances for face in tolerance.faces])
    assert (faces == np.where(wanted, truth, -1)).all()
    assert report["mapped"] == wanted.sum() < 9968


def test_a_deck_in_metres_with_eight_characters_to_a_number():
    part = part_of(FLANGE)
    mesh = mesh_part(part, MeshSettings(8))
    cut = np.array([float(f"{value:.7f}"[:8]) for value in mesh.points.ravel() / 1000]).reshape(-1, 3)
    found = match(part, mesh.with_points(cut)).mapping
    assert (found.faces == map_mesh(part, mesh).faces).all()
    assert "rounded to 0.01 mm" in found.notes()[0]
