"""Geometric tolerances as limits: the zone's shape, at the feature's real outline, in its datum frame."""

from dataclasses import dataclass, replace

import numpy as np

from qifvar_gui.geometry.arrays import Floats, length
from qifvar_gui.geometry.frames import motion_along
from qifvar_gui.product import rules
from qifvar_gui.product.dimensions import Unsupported
from qifvar_gui.product.tolerances import Tolerance, Zone
from qifvar_gui.tolerancing.datums import DatumFrame, Frames
from qifvar_gui.tolerancing.limits import Limit, Member, orthonormal
from qifvar_gui.tolerancing.linear import Terms, stacked
from qifvar_gui.tolerancing.patches import Patch, together
from qifvar_gui.tolerancing.probes import sections


@dataclass(frozen=True, eq=False)
class _Element:
    """What must lie in one zone."""

    subject: str
    terms: Terms
    points: Floats  # (rows, 3)
    directions: Floats  # (rows, 3)
    components: int = 1
    motions: Floats | None = None
    sections: int = 1


def zone_limits(tolerance: Tolerance, patches: dict[int, Patch], frames: Frames, is_simultaneous: bool) -> list[Limit]:
    limits = []
    for row, zone in enumerate(tolerance.zones):
        frame = frames.of(zone.frame)
        elements = []
        for subject, own in rules.subjects(tolerance, zone, patches):
            element = _element(subject, own, zone, patches)
            rank = next((i for i, stage in enumerate(frame.stages) if own[0] in stage.terms), None)
            if rank is not None and subject == "surface" and own[0].kind == "plane":
                # The datum rests on its own feature, which so has only the half of the zone inside the material.
                half = replace(zone, width=max(zone.width / 2 - zone.offset, 0), offset=0, frame=zone.frame[:rank])
                limits.append(_limit(tolerance, row, half, frames.of(half.frame), [element], slides=True))
            else:
                elements.append(element)
        is_separate = rules.are_separate(tolerance) or any(element.sections > 1 for element in elements)
        for components in dict.fromkeys(element.components for element in elements):
            alike = [element for element in elements if element.components == components]
            is_pinned = (is_simultaneous and row == 0) or (len(alike) < len(elements) and not is_separate)
            for group in [[element] for element in alike] if is_separate else [alike]:
                limits.append(_limit(tolerance, row, zone, frame, group, rules.slides(tolerance, row), is_pinned))
    return limits


def _limit(
    tolerance: Tolerance,
    row: int,
    zone: Zone,
    frame: DatumFrame,
    elements: list[_Element],
    slides: bool,
    is_pinned: bool = False,
) -> Limit:
    """A pinned zone is one of several that could only move together, and so stays where it is."""
    frame_rows = np.vstack([motion_along(e.points, e.directions, frame.pivot) for e in elements])
    freedoms = np.hstack([frame_rows @ frame.free, frame_rows[:, : 3 * slides]])[:, : 0 if is_pinned else None]
    if rules.grows(tolerance):
        freedoms = np.column_stack([freedoms, np.ones(len(frame_rows))])
    count = elements[0].sections
    play = orthonormal(freedoms.reshape(count, len(frame_rows) // count, freedoms.shape[1]))
    floats = len(elements) == 1 and elements[0].components == 1
    floats = floats and bool(np.abs(play @ play.sum(axis=1)[..., None] - 1).max() < 1e-6)
    stops = np.cumsum([len(element.points) for element in elements]).tolist()
    members = [
        Member(tuple(e.terms), slice(n - len(e.points), n), e.motions, e.subject)
        for e, n in zip(elements, stops, strict=True)
    ]
    limit = Limit(
        tolerance,
        (tolerance.id, row),
        stacked([element.terms for element in elements]),
        tuple(members),
        zone.width,
        middle=zone.offset,
        components=elements[0].components,
        gauge="range" if floats else "radius",
        play=play,
        zone=zone,
        frame=frame,
    )
    if not frame.patches.isdisjoint(limit.terms):
        # As for a journal's runout to the common axis of both journals: the frame moves with the feature.
        terms = {patch: limit.terms.get(patch, 0) - frame_rows @ own for patch, own in frame.linear().items()}
        return replace(limit, terms=limit.terms | dict(sorted(terms.items(), key=lambda item: item[0].ids)), frame=None)
    errors = [limit.without_play((frame_rows @ stage.basis).T) for stage in frame.stages]
    # An error in one datum also changes where the later ones touch.
    carried = [
        max(
            (length(later.motion @ stage.basis).max() for later in frame.stages[place + 1 :] if stage.basis.size),
            default=0,
        )
        for place, stage in enumerate(frame.stages)
    ]
    return replace(
        limit, levers=tuple(float(max(length(own.T).max(), more)) for own, more in zip(errors, carried, strict=True))
    )


def _element(subject: str, own: tuple[Patch, ...], zone: Zone, patches: dict[int, Patch]) -> _Element:
    patch = own[0]
    if subject == "surface":
        points, normals = patch.probes.points, patch.probes.normals
        return _Element(subject, {patch: patch.influence(points, normals)}, points, normals)
    if subject == "centre plane":
        points = np.vstack(
            [wall.probes.points[wall.covers(wall.probes.points) | (wall.probes.weights == 0)] for wall in own]
        )
        points = points[:: 1 + len(points) // 1500] if any(wall.forms for wall in own) else _rims(own)
        terms = {
            wall: wall.influence(_on(wall, points), wall.normal) * (wall.normal @ patch.normal) / 2 for wall in own
        }
        return _Element(subject, terms, points, np.broadcast_to(patch.normal, points.shape), motions=together(own))
    if subject in ("rings", "lines"):
        centre = rules.runout_axis(zone, patch, patches) if patch.kind == "plane" else None
        grid, normals = sections(patch, patch.probes, subject == "lines", centre)
        points, normals = grid.reshape(-1, 3), normals.reshape(-1, 3)
        return _Element(subject, {patch: patch.influence(points, normals)}, points, normals, sections=len(grid))
    across = rules.zone_directions(zone, subject, patch)
    if subject == "median line":
        return _median_line(patch, across)
    ends = patch.frame.origin[None] if subject == "centre" else rules.zone_axis(patch.part, zone, patch.axis_ends())
    points, directions = np.repeat(ends, len(across), axis=0), np.tile(across, (len(ends), 1))
    return _Element(
        subject, {patch: patch.rigid_influence(points, directions)}, points, directions, len(across), together(own)
    )


def _rims(walls: tuple[Patch, ...]) -> Floats:
    return np.vstack([wall.probes.points[wall.probes.weights == 0] for wall in walls])


def _on(plane: Patch, points: Floats) -> Floats:
    return points - np.outer((points - plane.centre) @ plane.normal, plane.normal)


def _median_line(patch: Patch, across: Floats) -> _Element:
    """The centres of the least-squares circles of its rings."""
    rows, centres = [], []
    for points, normals in zip(*sections(patch, patch.probes, along_axis=False), strict=True):
        circle = np.column_stack([normals @ patch.frame.axes[:, :2], np.ones(len(points))])
        if np.linalg.cond(circle) < 10:
            rows.append(
                across @ patch.frame.axes[:, :2] @ np.linalg.pinv(circle)[:2] @ patch.influence(points, normals)
            )
            centres.append(patch.frame.origin + patch.frame.local(points[0])[2] * patch.frame.z)
    if len(rows) < 3:
        raise Unsupported(f"face {patch.ids[0]} is too small an arc to have a median line")
    points, directions = np.repeat(centres, len(across), axis=0), np.tile(across, (len(rows), 1))
    return _Element("median line", {patch: np.vstack(rows)}, points, directions, len(across), together((patch,)))
