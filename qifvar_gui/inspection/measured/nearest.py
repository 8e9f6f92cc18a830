"""The face that each of many points is nearest to."""

from functools import lru_cache
from typing import Any

import numpy as np

from qifvar_gui.geometry.arrays import Floats, Ints, length
from qifvar_gui.geometry.triangles import ray_scene
from qifvar_gui.product.part import Part


@lru_cache(maxsize=8)
def _scene(part: Part) -> tuple[Any, Ints]:
    counts = [len(own.tessellation.uv) for own in part.faces.values()]
    return ray_scene(part.triangles - part.bounds.mean(axis=0)), np.repeat(list(part.faces), counts)


def nearest_points(part: Part, points: Floats) -> tuple[Ints, Floats, Floats]:
    """The ids, the points on the faces' triangles, and the triangles' normals."""
    (scene, ids), middle = _scene(part), part.bounds.mean(axis=0)
    found = scene.compute_closest_points((points - middle).astype(np.float32))
    return (
        ids[found["primitive_ids"].numpy()],
        found["points"].numpy() + middle,
        found["primitive_normals"].numpy().astype(float),
    )


def nearest_faces(part: Part, points: Floats) -> tuple[Ints, Floats]:
    """With the distances."""
    ids, feet, _ = nearest_points(part, points)
    return ids, length(points - feet)
