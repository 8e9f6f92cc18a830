"""Each tolerance's measured value on one deviated mesh."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.inspection.clouds import Clouds, TooFewNodes
from qifvar_gui.inspection.datums import Datums, SetUp
from qifvar_gui.inspection.sizes import IDEAL, local_sizes, mating
from qifvar_gui.inspection.zones import Subject, least_share, subject_of
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.product import rules
from qifvar_gui.product.dimensions import SIZE_TYPES, Dimension, Unsupported, dimensions
from qifvar_gui.product.groups import FaceGroup, group_faces
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import PROFILE_TYPES, DatumReference, Tolerance, Zone


@dataclass(frozen=True)
class Reading:
    """Of the feature that comes nearest to its limit, in mm or radians."""

    tolerance: Tolerance
    what: str  # "size", "envelope", "zone", "row 2" and so on, or "simultaneous"
    value: float
    lower: float | None
    upper: float | None  # of a zone: with its bonus
    used: float  # of the tolerance; above 1 it is broken
    doubt: float = 0.0  # in `used`; only what lies beyond it is a violation

    @property
    def passes(self) -> bool:
        return self.used - self.doubt <= 1 + 1e-6


@dataclass(frozen=True, eq=False)
class Verdict:
    readings: tuple[Reading, ...]
    unmeasured: dict[int, str]  # why some or all features of a tolerance have no reading, by its id
    missed: frozenset[int] = frozenset()  # those of them that the mesh is at fault for, and not the drawing

    @property
    def violations(self) -> list[Reading]:
        return [reading for reading in self.readings if not reading.passes]


class Verifier:
    """The mapping says only which nodes are on which face. `choices` holds a user's rule for some sizes."""

    def __init__(
        self,
        mapping: Mapping,
        part: Part | None = None,
        off: Collection[int] = (),
        choices: dict[int, str | None] | None = None,
    ) -> None:
        self.part, self.clouds, self.choices = part or mapping.part, Clouds(mapping), choices or {}
        self.tolerances = [tolerance for tolerance in self.part.tolerances if tolerance.id not in off]
        groups = [FaceGroup(self.part, faces) for faces in group_faces(self.part)]
        self.groups = {face: group for group in groups for face in group.ids}
        self.datums = Datums(
            self.clouds, self.groups, rules.sizes_of_features(self.tolerances, self.groups), self.tolerances
        )

    def verify(self, points: Floats) -> Verdict:
        """`points` are the mesh's nodes, in mm and in the part's frame."""
        measuring = _Measuring(self, points)
        readings: list[Reading] = []
        unmeasured = measuring.unmeasured
        for tolerance in self.tolerances:
            try:
                rules.check_usable(tolerance)
                readings += measuring.sizes(tolerance) if tolerance.type in SIZE_TYPES else measuring.zones(tolerance)
            except Unsupported as reason:
                measuring.skip(tolerance, reason)
        for pattern in rules.simultaneous(self.part, [own for own in self.tolerances if own.id not in unmeasured]):
            with suppress(Unsupported):
                readings += measuring.simultaneous(pattern)
        return Verdict(tuple(readings), unmeasured, frozenset(measuring.missed))


class _Measuring:
    def __init__(self, verifier: Verifier, points: Floats) -> None:
        self._verifier, self._points = verifier, points
        self.unmeasured: dict[int, str] = {}
        self.missed: set[int] = set()
        self._frames: dict[tuple[str, ...], SetUp] = {(): verifier.datums.unconstrained()}

    def skip(self, tolerance: Tolerance, reason: Unsupported) -> None:
        self.unmeasured[tolerance.id] = str(reason)
        if isinstance(reason, TooFewNodes):
            self.missed.add(tolerance.id)

    def _frame(self, references: tuple[DatumReference, ...]) -> SetUp:
        labels = tuple(reference.label for reference in references)
        if labels not in self._frames:
            self._frames[labels] = self._verifier.datums.next_datum(
                self._frame(references[:-1]), references, self._points
            )
        return self._frames[labels]

    def sizes(self, tolerance: Tolerance) -> list[Reading]:
        verifier, found = self._verifier, []
        for own in dimensions(tolerance, verifier.groups):
            try:
                sizes, doubt = local_sizes(own, verifier.clouds, self._points)
            except Unsupported as reason:
                self.skip(tolerance, reason)  # its other features are still measured
                continue
            middle, half = (own.lower + own.upper) / 2, max((own.upper - own.lower) / 2, 1e-9)
            value = float(sizes[np.argmax(np.abs(sizes - middle))])
            found.append(
                Reading(tolerance, "size", value, own.lower, own.upper, abs(value - middle) / half, doubt / half)
            )
            if rules.has_envelope(verifier.part, own, verifier.choices.get(tolerance.id)):
                value = mating(own, "maximum", verifier.clouds, self._points)[0]
                lower, upper = (None, own.upper) if own.material > 0 else (own.lower, None)
                found.append(
                    Reading(
                        tolerance,
                        "envelope",
                        value,
                        lower,
                        upper,
                        max(own.material * (value - middle) / half, 0),
                        IDEAL / half,
                    )
                )
        return _worst(found)

    def _subjects(self, tolerance: Tolerance, zone: Zone) -> list[tuple[FaceGroup, Subject]]:
        verifier, result = self._verifier, []
        alike = tolerance.faces if tolerance.type in PROFILE_TYPES else ()
        for kind, groups in rules.subjects(tolerance, zone, verifier.groups):
            size, width, envelope = verifier.datums.sizes.get(frozenset(groups)), zone.width, None
            if size is not None and zone.modifier != "none":
                width = min(width + self._bonus(size, zone.modifier), zone.widest)
            if size is not None and kind in ("axis", "centre") and verifier.part.standard == "ASME":
                envelope = mating(
                    size, "least" if zone.modifier == "least" else "maximum", verifier.clouds, self._points
                )[1]
            centre = (
                rules.runout_axis(zone, groups[0], verifier.groups)
                if (kind, groups[0].kind) == ("rings", "plane")
                else None
            )
            result.append(
                (
                    groups[0],
                    subject_of(kind, groups, zone, width, verifier.clouds, self._points, envelope, centre, alike),
                )
            )
        return result

    def _bonus(self, size: Dimension, modifier: str) -> float:
        side = size.material * (1 if modifier == "maximum" else -1)
        actual = mating(size, modifier, self._verifier.clouds, self._points)[0]
        return float(np.clip(size.excess(modifier) - side * (actual - size.modelled), 0, size.upper - size.lower))

    def zones(self, tolerance: Tolerance) -> list[Reading]:
        found = []
        for row, zone in enumerate(tolerance.zones):
            subjects, frame = self._subjects(tolerance, zone), self._frame(zone.frame)
            is_separate = rules.are_separate(tolerance) or any(subject.sections is not None for _, subject in subjects)
            for own in [[pair] for pair in subjects] if is_separate else [subjects]:
                # Without datums, a lone feature's zone starts from the feature itself.
                start = None if zone.frame or own[1:] else self._verifier.clouds.of(own[0][0]).fit(self._points).pose
                zones = [subject for _, subject in own]
                used = least_share(
                    zones, frame, rules.slides(tolerance, row), rules.grows(tolerance), self._points, start
                )
                what = f"row {row + 1}" if tolerance.zones[1:] else "zone"
                found += [_zone_reading(tolerance, what, *pair) for pair in zip(zones, used, strict=True)]
        return _worst(found)

    def simultaneous(self, pattern: list[Tolerance]) -> list[Reading]:
        """Only where the frame leaves the zones room to move, and they could otherwise each move their own way."""
        frame = self._frame(pattern[0].zones[0].frame)
        if not frame.free.size and not frame.shift.size:
            return []
        owners = [(own, subject) for own in pattern for _, subject in self._subjects(own, own.zones[0])]
        used = least_share([subject for _, subject in owners], frame, False, False, self._points)
        worst = int(np.argmax(used))
        return [_zone_reading(owners[worst][0], "simultaneous", owners[worst][1], used[worst])]


def _zone_reading(tolerance: Tolerance, what: str, subject: Subject, used: float) -> Reading:
    return Reading(tolerance, what, float(used * max(subject.width, 1e-9)), None, subject.width, float(used))


def _worst(readings: list[Reading]) -> list[Reading]:
    kinds = dict.fromkeys(reading.what for reading in readings)
    return [max((own for own in readings if own.what == what), key=lambda own: own.used - own.doubt) for what in kinds]
