import numpy as np
import pytest
from helpers.data import FLANGE, nist_mesh, nist_qif, public, tolerance
from helpers.user import rows
from scipy.spatial.transform import Rotation

from qifvar_gui.decks.formats import write_mesh
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.study_file import read_study


def test_a_foreign_mesh_is_aligned_inspected_and_mended_by_clicks(user, tmp_path):
    window, mesh = user.window, nist_mesh("ctc_01")
    corners = np.unique(mesh.blocks[0].corners)
    dent = corners[np.argmin(np.linalg.norm(mesh.points[corners] - [-200, -100, 0], axis=1))]
    points = mesh.points.copy()
    points[dent, 2] -= 0.5
    write_mesh(tmp_path / "mesh.vtu", mesh.with_points(Rotation.random(rng=1).apply(points) / 1000))
    user.open(nist_qif("ctc_01"))
    user.step(window.mesh)
    user.will_choose(tmp_path / "mesh.vtu")
    user.click(window.mesh.use_file)
    user.wait()
    assert "align it" in window.mesh.facts.text()
    user.click(window.mesh.align)
    user.wait()
    mapping, assigning = user.shown.mapping, window.mesh.assigning
    around = int((mapping.skin.nodes == dent).any(axis=1).sum())
    assert assigning.zoom.text() == f"Zoom to {around} unmapped"
    assert any(f"{around} element faces" in text for text in rows(window.tabs.problems))

    user.click(assigning.zoom)
    assert window.viewer.plotter.camera.focal_point == pytest.approx(points[dent], abs=15)
    user.menu("Edit", "Clear")
    centres = mapping.skin.centres(mapping.mesh.points)[mapping.faces == -1]
    red, green, blue = user.colour_at(centres[0])
    assert red > 3 * max(green, blue)
    user.click(assigning.pick)
    for centre in centres:
        user.click_at(centre)
    assert assigning.state.text() == f"{around} element faces selected"
    user.click(assigning.assign)
    user.look_from((0, 0, 1))
    user.click_at((-250, 100, 0))
    user.wait()
    assert (user.shown.mapping.faces[mapping.faces == -1] == 494).all()
    user.will_choose(tmp_path / "study.toml")
    user.menu("File", "Save")
    loader = Loader()
    assert loader.mapping(loader.part(read_study(tmp_path / "study.toml").parts[0])).mapped == 9968

    user.click_at((-250, 100, 0))
    user.wait()
    table, (axes,) = window.tabs.face_table.table, window.tabs.face_table.canvas.figure.axes
    assert [item.text() for item in table.selectedItems()][:2] == ["494", "plane"]
    assert len(axes.lines) == len(user.shown.part.faces[494].loops)
    assert len(axes.collections[0].get_offsets()) == len(user.shown.mapping.nodes_of([494]))
    user.menu("Edit", "Clear")
    user.select(window.viewer.mode, "Tolerance and datum")
    assert "simulated" in window.viewer.legend.text()


def test_several_files_and_their_units(user, tmp_path):
    window = user.window
    user.open(public("qif/car.QIF"))
    assert len(window.viewer.parts) == 7
    assert "93 m long" in window.parts.warnings.text()
    user.select(window.parts.unit, "mm")
    user.wait()
    assert not window.parts.warnings.isVisible()
    assert window.viewer.plotter.length < 200
    user.will_choose(FLANGE, FLANGE)
    user.click(window.parts.add)
    user.wait()
    assert list(window.session.scene)[-2:] == ["Flange", "Flange 2"]
    user.will_choose(tmp_path / "all.step")
    user.menu("File", "Export as STEP")
    user.wait()
    assert (tmp_path / "all.step").read_text().count("NEXT_ASSEMBLY_USAGE_OCCURRENCE") == 9


def test_a_face_is_refined_by_a_click(user):
    user.open(FLANGE)
    user.step(user.window.mesh)
    top = tolerance(user.shown.part, "Position 0.2").faces
    before = user.shown.mapping.facets_of(top).sum()
    user.click(user.window.mesh.refine)
    user.click_at((0, 0, 25))
    user.wait()
    assert user.shown.mapping.facets_of(top).sum() > 4 * before
