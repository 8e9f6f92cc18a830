"""Finding an anchor's faces in another revision. What is not certain is only proposed."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qifvar_gui.errors import counted
from qifvar_gui.geometry.arrays import Bools, Floats, dot, length
from qifvar_gui.geometry.surfaces import Analytic, Cylinder
from qifvar_gui.product.anchors import Anchor, export_noise, neighbours_of, spots_on
from qifvar_gui.product.groups import FaceGroup, touching
from qifvar_gui.product.names import FaceName
from qifvar_gui.product.neighbours import same_surface
from qifvar_gui.product.part import Part
from qifvar_gui.product.topology import Face

Status = Literal["kept", "re-found", "proposed", "lost"]

SPOTS = 40
_FARTHEST = 0.25  # of the part's diagonal: how far a proposed face may have moved


@dataclass(frozen=True)
class Found:
    status: Status
    faces: tuple[int, ...] = ()
    reason: str = ""

    @property
    def is_certain(self) -> bool:
        return self.status in ("kept", "re-found")


def _held(face: Face, points: Floats, within: float) -> Bools:
    uv = face.surface.parameters(points)
    return (length(points - face.surface.at(uv)) <= within) & face.domain.contains(uv)


def _on_any(faces: list[Face], points: Floats, within: float) -> Bools:
    return np.any(
        [np.zeros(len(points), bool), *(_held(face, points, within) for face in faces if len(points))], axis=0
    )


def _on_surface(anchor: Anchor, part: Part) -> list[Face]:
    """With their material on the same side. A free-form surface may end with its face."""
    points, within, found = anchor.points, export_noise(part), []
    for face in part.faces.values():
        if isinstance(face.surface, Analytic):
            is_on = face.surface.kind == anchor.surface and np.abs(face.surface.height(points)).max() <= within
        else:
            low, high = face.bounds + np.outer([-1, 1], 0.03 * np.ptp(face.bounds, axis=0) + within)
            near = points[((points > low) & (points < high)).all(axis=1)]
            is_on = bool(len(near)) and _held(face, near, within).any()
        is_checked = is_on and face.holds(points[:1], within)
        if is_on and not (is_checked and dot(face.normal_near(points[0]), np.array(anchor.normal)) < 0.9):
            found.append(face)
    return found


def in_place(anchor: Anchor, part: Part, old: Part | None) -> Found:
    """Its faces among those on its surface. The old part, if there is one, tells exactly where they were."""
    within, others = export_noise(part), np.reshape(anchor.others, (-1, 3))
    own, merged, unknown = [], [], []
    before = [] if old is None else [old.faces[number] for number in anchor.ids]
    beside = [] if old is None else [f for f in _on_surface(anchor, old) if f.id not in anchor.ids]
    for face in _on_surface(anchor, part):
        spots = spots_on(face, SPOTS)
        is_own = _held(face, anchor.points, within).any() or _on_any(before, spots, within).any()
        is_other = _on_any([face], others, within).any() or _on_any(beside, spots, within).any()
        own += [face] * bool(is_own)
        merged += [face] * bool(is_own and is_other)
        unknown += [face] * (not is_own and not is_other)
    if not own:
        return Found("lost", reason="no face is left in its place")
    joined = set(touching(part, [face.id for face in own]))
    own, unknown = own + [f for f in unknown if f.id in joined], [f for f in unknown if f.id not in joined]
    ids, group = tuple(face.id for face in own), FaceGroup(part, tuple(own))
    gone = sum(not _on_any(own, np.array(spots), within).any() for spots in anchor.spots)
    change, count = group.area / anchor.area - 1, len(anchor.ids)
    if gone and change < -0.02:
        return Found("proposed", ids, f"{gone} of its {count} faces {'is' if gone == 1 else 'are'} gone")
    if merged:
        return Found("proposed", ids, "it is merged with a face that it was not on")
    if unknown:
        reason = f"its surface has {counted(len(unknown), 'new face')} elsewhere, which would be included"
        return Found("proposed", ids + tuple(face.id for face in unknown), reason)
    if not -0.5 < change < 1:
        return Found("proposed", ids, f"its area has changed by {change:+.0%}")
    remarks = [f"{'split into' if len(ids) > count else 'merged into'} {counted(len(ids), 'face')}"] * (
        len(ids) != count
    )
    remarks += [f"area {change:+.0%}"] * (abs(change) > 0.01)
    if set(ids) == set(anchor.ids) and not remarks:
        return Found("kept", ids)
    return Found("re-found", ids, ", ".join(remarks) or "renumbered")


def _was_there(face: Face, old: Part) -> bool:
    spots, within = spots_on(face, SPOTS), export_noise(old)
    alike = [
        own for own in old.faces.values() if own.surface.kind == face.surface.kind and own.holds(spots[:3], within)
    ]
    return bool(_on_any(alike, spots, within).any())


def proposed(anchor: Anchor, part: Part, old: Part | None, taken: set[int]) -> Found:
    """By type, direction, size, neighbours and position. A face that is where one was before is not it."""
    ranked = []
    for ids in _candidates(anchor, part, taken):
        group = FaceGroup(part, tuple(part.faces[own] for own in ids))
        shift, first = group.centre - anchor.centre, group.faces[0]
        turn = 1 - dot(first.normal_near(anchor.points[0] + shift), np.array(anchor.normal))
        growth = abs(np.log(group.area / anchor.area))
        if length(shift) > _FARTHEST * part.diagonal or turn > 0.15 or growth > 1.2:
            continue
        if old is None or not any(_was_there(face, old) for face in group.faces):
            was, now = Counter(anchor.neighbours), Counter(neighbours_of(part, ids))
            unlike = ((was - now) + (now - was)).total() / max((was + now).total(), 1)
            ranked.append((4 * length(shift) / part.diagonal + turn + growth / 2 + unlike / 2, ids, group))
    if not ranked:
        return Found("lost", reason="no face is left in its place, and none like it is new nearby")
    _, ids, group = min(ranked, key=lambda own: own[0])
    moved, change = float(length(group.centre - anchor.centre)), group.area / anchor.area - 1
    remarks = [f"moved by {moved:.3g} mm"] * (moved > export_noise(part)) + [f"area {change:+.0%}"] * (
        abs(change) > 0.005
    )
    before = None if old is None else old.faces[anchor.ids[0]].surface
    if (
        isinstance(before, Cylinder)
        and isinstance(after := group.surface, Cylinder)
        and abs(after.radius - before.radius) > 1e-4
    ):
        remarks.insert(0, f"Ø{2 * before.radius:.6g} is now Ø{2 * after.radius:.6g}")
    return Found(
        "proposed", ids, ", ".join([*(remarks or ["changed"]), *[f"the best of {len(ranked)}"] * bool(ranked[1:])])
    )


def _candidates(anchor: Anchor, part: Part, taken: set[int]) -> list[tuple[int, ...]]:
    """Faces that hang together; and all of one surface, as a face may be both moved and split."""
    alike = [own.id for own in part.faces.values() if own.surface.kind == anchor.surface and own.id not in taken]
    near = [n for n in alike if length(part.faces[n].centre - anchor.centre) < 2 * _FARTHEST * part.diagonal]
    sets = [sorted(touching(part, [own])) for own in near]
    sets += [[other for other in near if same_surface(part, own, other)] for own in near]
    return list(dict.fromkeys(tuple(sorted(own)) for own in sets))


def by_name(name: FaceName, part: Part) -> Found:
    """For a study that has no anchors, and no old file to make them from."""
    if name.centre is None or name.area is None:
        is_there = name.id in part.faces
        return Found("proposed" if is_there else "lost", (name.id,) * is_there, "the study knows only its id")
    alike = [own for own in part.faces.values() if own.surface.kind == name.surface]
    alike = [own for own in alike if length(own.centre - name.centre) < _FARTHEST * part.diagonal]
    if not alike:
        return Found("lost", reason="no face like it is nearby")
    area, size, centre = name.area, np.sqrt(name.area), name.centre
    best = min(alike, key=lambda own: length(own.centre - centre) / size + abs(np.log(own.area / area)))
    moved, change = length(best.centre - name.centre), best.area / area - 1
    if moved <= 2e-3 * size + 1e-4 and abs(change) <= 0.01:
        return Found("kept" if best.id == name.id else "re-found", (best.id,), "renumbered" * (best.id != name.id))
    return Found("proposed", (best.id,), f"the most alike: {moved:.3g} mm away, area {change:+.0%}")
