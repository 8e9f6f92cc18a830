"""The real faces that supplemental geometry stands for."""

import numpy as np
import shapely

from qifvar_gui.geometry.arrays import Bools, Floats, length, parallel, segment_distance
from qifvar_gui.geometry.curves import Arc
from qifvar_gui.geometry.surfaces import Cylinder
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import Datum
from qifvar_gui.product.topology import Edge, Face


def _near(part: Part) -> float:
    return 2e-5 * part.diagonal


def on_face(face: Face, points: Floats, within: float) -> Bools:
    """Which points lie on the trimmed face, its edges included."""
    uv = face.surface.parameters(points)
    result = length(points - face.surface.at(uv)) <= within
    outside = np.flatnonzero(result & ~face.domain.contains(uv))
    reach = np.zeros(len(outside), dtype=bool)
    for edge in face.edges if len(outside) else ():
        line = edge.polyline
        reach |= segment_distance(points[outside, None], line[:-1], line[1:]).min(axis=1) <= within + edge.sag
    result[outside] = reach
    return result


def faces_under_face(part: Part, supplemental: Face) -> list[int]:
    """The faces on the same surface that it overlaps; if there are none, all on that surface."""
    alike = [face for face in part.faces.values() if face.surface.coincides(supplemental.surface, _near(part))]
    overlapped = [face for face in alike if _overlap(face, supplemental) or _overlap(supplemental, face)]
    return [face.id for face in overlapped or alike]


def _overlap(face: Face, other: Face) -> bool:
    points = np.vstack([other.tessellation.corners.mean(axis=1), _inner_point(other)])
    return bool(face.domain.contains(face.surface.parameters(points)).any())


def _inner_point(face: Face) -> Floats:
    return face.surface.at(shapely.get_coordinates(face.domain.region.point_on_surface()))


def faces_around_circle(part: Part, edge: Edge) -> list[int]:
    """The cylinders that a sketched circle lies on. A line is no face's outline, and stands for none."""
    circle, within = edge.curve, _near(part)
    if not isinstance(circle, Arc) or not circle.is_circle:
        return []
    return [
        face.id
        for face in part.faces.values()
        if isinstance(face.surface, Cylinder)
        and parallel(face.surface.frame.z, circle.frame.z)
        and face.holds(edge.polyline, within)
        and on_face(face, edge.polyline[1:-1], within).sum() > 1
    ]


def faces_under_points(part: Part, points: Floats) -> list[int]:
    """The faces that hold most of the points."""
    if not len(points):
        return []
    counts = {face.id: int(on_face(face, points, 5 * _near(part)).sum()) for face in part.faces.values()}
    most = max(counts.values())
    return [number for number, count in counts.items() if count == most > 0]


def faces_under_target(part: Part, points: Floats) -> list[int]:
    """A line's ends may touch the faces around it, so its inner points count too."""
    return faces_under_points(part, np.linspace(points[0], points[1], 5) if len(points) == 2 else points)


def target_spots(part: Part, datum: Datum) -> list[tuple[Face, Floats]]:
    """The points at which a datum's targets touch its faces; none if it rests on whole faces."""
    if not all(len(target.points) and target.faces for target in datum.targets):
        return []
    spots = []
    for target in datum.targets:
        faces = [part.faces[number] for number in target.faces]
        face = max(faces, key=lambda own: on_face(own, target.points, 5 * _near(part)).sum())
        spots.append((face, face.surface.at(face.surface.parameters(target.points))))
    return spots
