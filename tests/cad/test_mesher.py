import threading

import numpy as np
import pytest
from helpers import solids

from qifvar_gui.cad import mesher
from qifvar_gui.cad.mesher import MeshSettings, mesh_part
from qifvar_gui.errors import Cancelled, InputError
from qifvar_gui.fem.elasticity import Body, Material
from qifvar_gui.mapping.mapper import map_mesh


@pytest.fixture
def children(monkeypatch):
    started, start = [], mesher.subprocess.Popen
    monkeypatch.setattr(mesher.subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    return started


def test_a_worker_thread_gets_a_curved_mesh_that_is_finer_on_one_face():
    plate, meshes = solids.plate(), []
    fine, coarse = (number for number, face in plate.faces.items() if face.surface.kind == "cylinder")
    worker = threading.Thread(target=lambda: meshes.append(mesh_part(plate, MeshSettings(8, face_sizes={fine: 1.0}))))
    worker.start()
    worker.join()
    mapping = map_mesh(plate, meshes[0])
    volume = Body(meshes[0], meshes[0].points, Material()).blocks[0].volumes.sum()
    assert volume == pytest.approx(24000 - 320 * np.pi, rel=1e-4)
    assert np.sqrt(mapping.areas[mapping.faces == fine].mean() / 0.433) == pytest.approx(1.0, rel=0.15)
    assert (mapping.faces == fine).sum() > 3 * (mapping.faces == coarse).sum()


def test_a_failed_attempt_falls_back_and_says_so(monkeypatch):
    monkeypatch.setattr(mesher, "_ATTEMPTS", (mesher.Attempt("broken", 6, 1, "many", 0.1), mesher._ATTEMPTS[1]))
    mesh = mesh_part(solids.plate(), MeshSettings(10, order=1))
    assert mesh.blocks[0].kind.name == "tetra"
    assert "fallback 'adaptive', after 'broken' failed" in mesh.notes[-1]


def test_the_time_limit_ends_every_attempt(children):
    with pytest.raises(InputError, match=r"Plate cannot be meshed.*did not end within 0\.05 s"):
        mesh_part(solids.plate(), MeshSettings(seconds=0.05))
    assert [child.poll() is not None for child in children] == [True] * 3


def test_cancelling_ends_the_child(children):
    def cancel(_):
        raise Cancelled

    with pytest.raises(Cancelled):
        mesh_part(solids.plate(), progress=cancel)
    assert children[0].poll() is not None


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (MeshSettings(0.01), "over the limit"),
        (MeshSettings(-1), "greater than zero"),
        (MeshSettings(face_sizes={9999: 1}), "no face 9999"),
    ],
)
def test_bad_settings_are_refused_before_meshing(settings, message, children):
    with pytest.raises(InputError, match=message):
        mesh_part(solids.plate(), settings)
    assert not children
