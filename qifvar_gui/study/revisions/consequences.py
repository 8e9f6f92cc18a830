"""What a relink does to a study beyond its faces, and what the user must hear of it."""

import math
from itertools import count

import numpy as np

from qifvar_gui.entries import Vector
from qifvar_gui.product.completeness import findings
from qifvar_gui.product.editing import FIRST_ID, edited, ids_in
from qifvar_gui.product.groups import FaceGroup
from qifvar_gui.product.legality import choice_for
from qifvar_gui.product.part import Part
from qifvar_gui.product.rules import GENERAL
from qifvar_gui.product.tolerances import Tolerance
from qifvar_gui.product.topology import Face
from qifvar_gui.study.revisions.face_uses import Names
from qifvar_gui.study.study import PartEntry, Study


def without_orphans(entry: PartEntry, new: Part) -> PartEntry:
    """Without the callouts whose datums are gone."""
    labels = {own.label for own in new.datums if own.label not in entry.removed} | {own.label for own in entry.datums}
    return entry.changed(callouts=[own for own in entry.callouts if all(labels >= set(row.labels) for row in own.rows)])


def with_new_nominals(entry: PartEntry, new: Part) -> tuple[PartEntry, list[str]]:
    """The study's own sizes follow the model, with their deviations. With notes, also on what no longer fits."""
    part, callouts, notes = edited(new, entry.edits, str(entry.file)), [], []
    by_id = {own.id: own for own in part.tolerances}
    for callout in entry.callouts:
        size, tolerance = callout.size, by_id[callout.id]
        if size is not None and size.nominal is not None and not callout.type.startswith("angle"):
            modelled = choice_for(part, tolerance).modelled
            if modelled is None and not tolerance.features[2:] and tolerance.type in ("diameter", "radius"):
                notes.append(f"{tolerance.callout} is now on features of unequal sizes. Edit it.")
            elif modelled is not None and not math.isclose(
                modelled, size.nominal, rel_tol=5e-3, abs_tol=(size.upper or 0) - (size.lower or 0)
            ):
                moved = {
                    key: round(own + modelled - size.nominal, 6)
                    for key in ("nominal", "lower", "upper")
                    if (own := getattr(size, key)) is not None
                }
                callout = callout.changed(size=size.changed(**moved))
                notes.append(f"{tolerance.callout} follows the model, to a nominal of {modelled:.6g}.")
        callouts.append(callout)
    own_ids = {own.id for own in callouts}
    notes += [own.text for own in findings(part) if own.kind == "illegal" and own.tolerance in own_ids]
    return entry.changed(callouts=callouts), notes


def renumbered(entry: PartEntry, new: Part, twinned: dict[int, Tolerance]) -> PartEntry:
    """With the ids of the new file. `twinned` holds its tolerances by their old ids."""
    used = ids_in(new)
    free = (own for own in count(FIRST_ID) if own not in used and all(own != c.id for c in entry.callouts))
    numbers = {own.id: next(free) if own.id in used else own.id for own in entry.callouts} | {GENERAL: GENERAL}
    numbers |= {number: own.id for number, own in twinned.items()}
    edited = {own.id for own in entry.callouts}
    callouts = {number: own.callout for number, own in twinned.items() if number not in edited}
    labels = {own.label for own in new.datums}
    links = (
        [own.changed(tolerance=numbers.get(own.tolerance or -1)) for own in entry.measured.links]
        if entry.measured
        else []
    )
    return entry.changed(
        measured=entry.measured and entry.measured.changed(links=links),
        callouts=[own.changed(id=numbers[own.id]) for own in entry.callouts],
        tolerances=[
            own.changed(id=numbers[own.id], callout=callouts.get(own.id, own.callout))
            for own in entry.tolerances
            if own.id in numbers
        ],
        costs=[own.changed(id=numbers[own.id]) for own in entry.costs if own.id in numbers],
        removed=[
            own if isinstance(own, str) else numbers[own] for own in entry.removed if own in labels or own in twinned
        ],
    )


def moved_point(point: Vector, names: Names, new: Part, faces: tuple[Face, ...]) -> Vector:
    """From the named faces to the new ones. A point of a plane is projected; any other moves with the centre."""
    group, at = FaceGroup(new, faces), np.array(point)
    if not (known := [(own.centre, own.area) for own in names if own.centre and own.area]):
        return point
    if group.kind == "plane":
        at = faces[0].surface.at(faces[0].surface.parameters(at))
    else:
        at = at + group.centre - np.average([own[0] for own in known], 0, [own[1] for own in known])
    return tuple(at.round(6).tolist())


def removals(before: Study, after: Study) -> list[str]:
    def counts(study: Study) -> dict[str, int]:
        own = {key: len(getattr(study, key)) for key in ("steps", "supports", "loads", "contacts", "measures")}
        own["mates"] = sum(len(step.mates) for step in study.steps)
        return own | {key: sum(len(getattr(part, key)) for part in study.parts) for key in ("datums", "callouts")}

    gone = [f"{key} ({count - now})" for key, count in counts(before).items() if (now := counts(after)[key]) < count]
    names = [own.name for own in before.measures if all(own.name != other.name for other in after.measures)]
    return [
        f"Removed from the study: {', '.join(gone)}." + f" The measures were: {', '.join(names)}." * bool(names)
    ] * bool(gone)
