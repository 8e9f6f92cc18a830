"""Pictures of the model, made by casting rays, so that they need no window and no OpenGL."""

from dataclasses import dataclass
from io import BytesIO

import numpy as np

from qifvar_gui.geometry.arrays import Floats, Ints, cross, unit
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.triangles import ray_scene
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.skin import skin_of
from qifvar_gui.product.part import Part

FRONT, BACK = (0.7, -1, 0.9), (-0.7, 1, -0.5)
_SIZE, _FINER = (440, 290), 2  # pixels; rays across each


@dataclass(frozen=True, eq=False)
class Surface:
    corners: Floats  # (triangles, 3, 3)
    normals: Floats  # (triangles, 3, 3)
    colours: Floats  # (triangles, 3, 3), from 0 to 255
    faces: Ints  # (triangles,): a line is drawn where they change


def part_surface(part: Part, placement: Frame, colours: dict[int, tuple[int, ...]]) -> Surface:
    faces = list(part.faces.values())
    counts = [len(own.tessellation.uv) for own in faces]
    corners = placement.place(part.triangles)
    normals = placement.turn(np.vstack([own.normal(own.tessellation.uv.reshape(-1, 2)) for own in faces]))
    painted = np.repeat([colours[own.id] for own in faces], 3 * np.array(counts), axis=0)
    return Surface(
        corners, normals.reshape(-1, 3, 3), painted.reshape(-1, 3, 3), np.repeat(np.arange(len(faces)), counts)
    )


def mesh_surface(mesh: Mesh, colours: Floats) -> Surface:
    """With a colour for each node."""
    skin = skin_of(mesh)
    nodes, facets = skin.triangles()
    normals = np.repeat(unit(skin.area_vectors(mesh.points))[facets, None], 3, axis=1)
    return Surface(mesh.points[nodes], normals, colours[nodes], np.zeros(len(nodes), int))


def picture(surfaces: list[Surface], eyes: tuple[tuple[float, ...], ...] = (FRONT, BACK)) -> bytes:
    """A PNG, with the views side by side."""
    from PIL import Image

    corners, normals, colours = (
        np.vstack([getattr(own, key) for own in surfaces]) for key in ("corners", "normals", "colours")
    )
    faces = np.concatenate([own.faces * len(surfaces) + place for place, own in enumerate(surfaces)])
    points = corners.reshape(-1, 3) - corners.mean(axis=(0, 1))
    scene = ray_scene(points)
    views = []
    for eye in unit(np.array(eyes, float)):
        hits = {key: own.numpy() for key, own in scene.cast_rays(_rays(points, eye)).items()}
        is_hit = np.isfinite(hits["t_hit"])
        rows, (u, v) = hits["primitive_ids"][is_hit], hits["primitive_uvs"][is_hit].T
        shares = np.column_stack([1 - u - v, u, v])[:, :, None]
        light = np.abs(unit((normals[rows] * shares).sum(axis=1)) @ unit(eye + np.array([0, 0, 0.4])))
        view, owners = np.full((*is_hit.shape, 3), 255.0), np.full(is_hit.shape, -1)
        view[is_hit], owners[is_hit] = (
            (colours[rows] * shares).sum(axis=1) * (0.55 + 0.45 * light)[:, None],
            faces[rows],
        )
        view[(owners != np.roll(owners, 1, 0)) | (owners != np.roll(owners, 1, 1))] = 30
        views.append(view)
    with BytesIO() as stream:
        Image.fromarray(np.hstack(views).astype(np.uint8)).save(stream, "PNG")
        return stream.getvalue()


def _rays(points: Floats, eye: Floats) -> np.ndarray:
    right = unit(cross(np.array([0.0, 0, 1]), eye))
    axes = np.array([right, cross(right, eye), eye])
    seen = points @ axes.T
    middle, extent = (seen.min(axis=0) + seen.max(axis=0)) / 2, np.ptp(seen, axis=0)
    step = 1.08 * (extent[:2] / _SIZE).max() / _FINER
    x, y = np.meshgrid(
        *(own + step * (np.arange(_FINER * n) - _FINER * n / 2) for own, n in zip(middle, _SIZE, strict=False))
    )
    origins = np.stack([x, y, np.full_like(x, middle[2] + extent[2])], axis=-1) @ axes
    return np.concatenate([origins, np.broadcast_to(-eye, origins.shape)], axis=-1).astype(np.float32)
