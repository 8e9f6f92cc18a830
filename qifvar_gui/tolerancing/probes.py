"""The points of a face at which its zones are taken."""

from dataclasses import dataclass

import numpy as np

from qifvar_gui.geometry.arrays import TURN, Bools, Floats, cross, dot, length, unit
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.surfaces import Cone, Cylinder, Revolved
from qifvar_gui.product.dimensions import Unsupported
from qifvar_gui.product.groups import FaceGroup
from qifvar_gui.product.neighbours import joints
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import FORM_TYPES
from qifvar_gui.product.topology import Face

_RINGS, _SPOKES = 17, 96

Reaches = dict[tuple[int, int], float]
"""By edge and face: how far the face can move there, in mm, if that is more than its own tolerances say."""


@dataclass(frozen=True, eq=False)
class Probes:
    points: Floats  # (n, 3)
    normals: Floats  # (n, 3), out of the material
    weights: Floats  # (n,): the area that each stands for; zero on the outline


def probe(group: FaceGroup, spacing: float, reaches: Reaches) -> tuple[Probes, Probes]:
    """On the faces as modelled; and with the outline as far out as the neighbours' deviations can take it.

    A hole gets longer when the face that it starts in moves out, and its axis must still be in its zone.
    """
    pieces: tuple[list, list] = [], []
    for face in group.faces:
        inner, areas = face.quadrature(spacing)
        for piece, outline in zip(pieces, _outlines(group, face, spacing, reaches), strict=True):
            uv = np.vstack([inner, face.surface.parameters(outline)])
            piece.append((face.surface.at(uv), face.normal(uv), np.r_[areas, np.zeros(len(outline))]))
    modelled, grown = (Probes(*map(np.concatenate, zip(*piece, strict=True))) for piece in pieces)
    return modelled, grown


def reach(part: Part, face: int) -> float:
    """About how far a face can move, in mm, by the loosest of its own tolerances."""
    reaches = [0.0]
    for tolerance in part.tolerances_on(face):
        reaches += [zone.width / 2 + abs(zone.offset) for zone in tolerance.zones]
        size = tolerance.size
        if size and not size.angular and size.lower is not None and size.upper is not None:
            reaches.append((size.upper - size.lower) / 2)
    return max(reaches)


def lean(part: Part, face: Face) -> float:
    """How much farther a rim reaches along its own tilted axis than the rim's centre does."""
    tolerances = part.tolerances_on(face.id)
    ranges = [
        t.size.upper - t.size.lower
        for t in tolerances
        if t.size and t.size.upper is not None and t.size.lower is not None
    ]
    widths = [
        zone.width + (zone.modifier != "none") * max(ranges, default=0)
        for tolerance in tolerances
        for zone in tolerance.zones
        if tolerance.type not in FORM_TYPES
    ]
    if not isinstance(face.surface, Cylinder | Cone):
        return 0.0
    local = face.surface.frame.local(face.tessellation.corners.reshape(-1, 3))
    return float(min(widths, default=0) * length(local[:, :2]).max() / np.ptp(local[:, 2]))


def _outlines(group: FaceGroup, face: Face, spacing: float, reaches: Reaches) -> tuple[Floats, Floats]:
    part, own, leaning = group.part, reach(group.part, face.id), lean(group.part, face)
    modelled, grown = [np.zeros((0, 3))], [np.zeros((0, 3))]
    for use in (use for loop in face.loops for use in loop):
        joint = joints(part).get(use.edge.id)
        if joint is None or joint.other(face.id) in group.ids:
            continue
        line = use.edge.polyline if use.forward else use.edge.polyline[::-1]
        run = np.r_[0, np.cumsum(length(np.diff(line, axis=0)))]
        count = int(np.clip(max(run[-1] / spacing, min(len(line), 48)), 3, 200))
        line = np.column_stack([np.interp(np.linspace(0, run[-1], count + 1), run, axis) for axis in line.T])
        modelled.append(line)
        if not joint.tangent:
            normals = face.normal_near(line)
            cosines = np.abs(dot(normals, part.faces[joint.other(face.id)].normal_near(line)))
            other = joint.other(face.id)
            slide = reaches.get((use.edge.id, other), reach(part, other)) + cosines * own + leaning
            slide = np.minimum(slide / np.sqrt(np.maximum(1 - cosines**2, 0.02)), np.sqrt(group.area) / 4)
            line = line + slide[:, None] * unit(cross(np.gradient(line, axis=0), normals))
        grown.append(line)
    return np.vstack(modelled), np.vstack(grown)


def sections(group: FaceGroup, probes: Probes, along_axis: bool, centre: Floats | None = None) -> tuple[Floats, Floats]:
    """Points and normals (sections, n, 3) on rings, or on lines along the axis. A plane's rings need a centre.

    Where a section leaves the face, it repeats one of its own points.
    """
    face, surface = group.faces[0], group.faces[0].surface
    angles = np.arange(_SPOKES) * TURN / _SPOKES
    if isinstance(surface, Revolved):
        levels = face.domain.wrapped(surface.parameters(probes.points))[:, 1]

        def ring(at: Floats) -> Floats:
            return surface.at(np.stack(np.meshgrid(angles, at), axis=-1))
    else:
        assert centre is not None
        frame, levels = Frame(centre, group.frame.axes), length(probes.points - centre)

        def ring(at: Floats) -> Floats:
            return frame.place(at[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]))

    shares = np.linspace(0, 1, _RINGS)
    points = ring(levels.min() + shares * np.ptp(levels))
    inside: Bools = group.covers(ring(levels.min() + np.clip(shares, 0.04, 0.96) * np.ptp(levels)))
    if along_axis:
        points, inside = points.swapaxes(0, 1), inside.T
    points, inside = points[inside.sum(axis=1) > 2], inside[inside.sum(axis=1) > 2]
    if not len(points):
        raise Unsupported(f"face {face.id} is too narrow for its sections")
    points = np.where(inside[..., None], points, points[np.arange(len(points)), inside.argmax(axis=1), None])
    return points, face.normal_near(points)
