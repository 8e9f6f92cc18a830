"""A part with a study's own datums and tolerances."""

import math
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from qifvar_gui.errors import InputError
from qifvar_gui.geometry.arrays import unit
from qifvar_gui.product.callouts import Callout, DatumEntry, Limits, OnFaces, Row, compartment
from qifvar_gui.product.groups import features_of, touching
from qifvar_gui.product.names import face_ids
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import (
    PROFILE_TYPES,
    Datum,
    DatumReference,
    DatumTarget,
    Feature,
    Size,
    Tolerance,
    Zone,
)

FIRST_ID = 9_000_001  # of a study's own tolerances: above those of nearly all files


@dataclass(frozen=True)
class Edits:
    datums: tuple[DatumEntry, ...] = ()
    callouts: tuple[Callout, ...] = ()
    removed: tuple[int | str, ...] = ()  # the ids of the file's tolerances, and the labels of its datums
    standard: str | None = None


def ids_in(part: Part) -> set[int]:
    owners: list[Tolerance | Datum] = [*part.tolerances, *part.basic_dimensions, *part.datums]
    features = (*part.features, *(feature for owner in owners for feature in owner.features))
    vertices = (vertex for edge in part.edges.values() for vertex in edge.vertices)
    others = (own.id for group in (features, part.solids, part.tolerances, part.basic_dimensions) for own in group)
    return {*part.faces, *part.edges, *vertices, *others}


def edited(part: Part, edits: Edits, place: str) -> Part:
    """`place` starts an error's message."""
    if edits == Edits():
        return part
    editor = _Editor(part, edits, place)
    own = {callout.id: editor.tolerance(callout) for callout in edits.callouts}
    kept = [own.pop(t.id) if t.id in own else editor.referred(t) for t in part.tolerances if t.id not in edits.removed]
    return replace(
        part,
        features=(*part.features, *editor.features.values()),
        datums=tuple(editor.datums.values()),
        tolerances=(*kept, *own.values()),
        standard=edits.standard or part.standard,
        general=part.general and editor.with_datums(part.general, "the general tolerance"),
    )


class _Editor:
    def __init__(self, part: Part, edits: Edits, place: str) -> None:
        self._part, self._place = part, place
        self._ids = count(1 + max(*ids_in(part), *(own.id for own in edits.callouts), 2 * FIRST_ID))
        self._known = {frozenset(own.faces): own for own in part.features if own.faces and not own.edges}
        self.features: dict[frozenset[int], Feature] = {}
        self._changed = {*edits.removed, *(own.label for own in edits.datums)}
        labels, ids = {own.label for own in part.datums}, {own.id for own in part.tolerances}
        for gone in (own for own in edits.removed if own not in labels | ids):
            raise InputError(f"{place}: the study removes {gone!r}, which the file does not hold. Correct `removed`.")
        self.datums = {own.label: own for own in part.datums if own.label not in edits.removed}
        self.datums |= {own.label: self._datum(own) for own in edits.datums}

    def _features(self, entry: OnFaces, user: str, pairs: bool) -> tuple[Feature, ...]:
        part, user = self._part, f"{self._place}: {user}"
        sets = [tuple(face_ids(part, own.faces, user)) for own in entry.features]
        sets += features_of(part, touching(part, face_ids(part, entry.faces, user)), pairs)
        for faces in (own for own in sets if frozenset(own) not in self._known):
            feature = Feature(next(self._ids), part.faces[faces[0]].surface.kind, faces)
            self._known[frozenset(faces)] = self.features[frozenset(faces)] = feature
        return tuple(self._known[frozenset(faces)] for faces in sets)

    def _datum(self, entry: DatumEntry) -> Datum:
        user = f"datum {entry.label}"
        targets = tuple(
            DatumTarget(
                own.label,
                tuple(face_ids(self._part, own.faces, f"{self._place}: {user}")),
                np.reshape(own.points, (-1, 3)),
            )
            for own in entry.targets
        )
        return Datum(entry.label, self._features(entry, user, True), targets)

    def _named(self, label: str, user: str) -> Datum:
        if label not in self.datums:
            raise InputError(f"{self._place}: {user} refers to datum {label}, and there is none. Change one of them.")
        return self.datums[label]

    def with_datums(self, zone: Zone, user: str) -> Zone:
        frame = tuple(
            replace(
                own, datums=tuple(self._named(d.label, user) if d.label in self._changed else d for d in own.datums)
            )
            for own in zone.frame
        )
        return replace(zone, frame=frame)

    def referred(self, tolerance: Tolerance) -> Tolerance:
        """The very same, unless one of its datums has changed."""
        labels = {datum.label for zone in tolerance.zones for own in zone.frame for datum in own.datums}
        zones = tuple(self.with_datums(zone, f"tolerance {tolerance.id}") for zone in tolerance.zones)
        return replace(tolerance, zones=zones) if labels & self._changed else tolerance

    def tolerance(self, callout: Callout) -> Tolerance:
        user = f"tolerance {callout.id}"
        features = self._features(callout, user, callout.type not in PROFILE_TYPES and "between" not in callout.type)
        return Tolerance(
            callout.id,
            callout.type,
            tuple(dict.fromkeys(features)),
            tuple(self._zone(row, user) for row in callout.rows),
            None if callout.size is None else _size(callout.size, callout.type.startswith("angle")),
            callout.name or "",
            frozenset(callout.flags),
            tuple((features[a].id, features[b].id) for a, b in callout.pairs),
        )

    def _zone(self, row: Row, user: str) -> Zone:
        frame = tuple(
            DatumReference(tuple(self._named(label, user) for label, _ in pairs), tuple(own for _, own in pairs))
            for pairs in map(compartment, row.datums)
        )
        direction = None if row.direction is None else unit(np.array(row.direction))
        lengths = row.offset or 0.0, row.projected or 0.0, row.widest or math.inf
        return Zone(row.width, frame, row.shape, row.modifier, *lengths, direction, row.per)


def _size(limits: Limits, angular: bool) -> Size:
    scale = math.pi / 180 if angular else 1
    nominal, lower, upper = (None if v is None else v * scale for v in (limits.nominal, limits.lower, limits.upper))
    direction = None if limits.direction is None else unit(np.array(limits.direction))
    return Size(nominal, lower, upper, bool(limits.relative), limits.fit or "", angular, direction)
