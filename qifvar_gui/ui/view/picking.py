"""What lies on a line of sight."""

from dataclasses import dataclass

import numpy as np

from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.ui.view.part_actors import PartActors

Section = tuple[Floats, float]  # a normal and a height along it; what lies higher is cut away


@dataclass(frozen=True, eq=False)
class Hit:
    part: str
    triangle: int
    shares: Floats  # of its corners
    height: float  # towards the eye, from the point that was asked about


def first_hit(parts: dict[str, PartActors], point: Floats, eye: Floats, section: Section | None) -> Hit | None:
    """The nearest face that is not cut away. A transparent part is hit only where no other is."""
    hits = []
    for name, actors in parts.items():
        if not actors.is_visible:
            continue
        middle = (actors.placement.place(actors.centre) - point) @ eye
        near, far = middle + actors.reach, middle - actors.reach
        if section is not None:
            above, slope = point @ section[0] - section[1], eye @ section[0]
            if abs(slope) > 1e-9:
                near, far = (min(near, -above / slope), far) if slope > 0 else (near, max(far, -above / slope))
            elif above > 0:
                continue
        if near > far and (found := actors.cast(point + near * eye, point + far * eye)) is not None:
            triangle, shares, way = found
            # Where two faces touch, the one that looks at the eye is the one that is seen.
            faces_eye = (
                actors.placement.turn(actors.drawing.normals[actors.drawing.triangles[triangle]].sum(0)) @ eye > 0
            )
            hit = Hit(name, triangle, shares, float(near + way * (far - near)))
            hits.append((not actors.is_transparent, hit.height + 1e-6 * actors.reach * (not faces_eye), faces_eye, hit))
    if not hits:
        return None
    *_, faces_eye, hit = max(hits, key=lambda own: own[:2])
    return hit if faces_eye or section is None else None  # the inside of a part is its cut


def is_seen(parts: dict[str, PartActors], point: Floats, eye: Floats, section: Section | None, within: float) -> bool:
    hit = first_hit(parts, point, eye, section)
    return hit is not None and bool(np.abs(hit.height) < within)
