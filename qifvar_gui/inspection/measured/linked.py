"""All that was measured of one part, linked to its model."""

from collections import Counter, defaultdict
from functools import cached_property

import numpy as np

from qifvar_gui.errors import InputError, counted
from qifvar_gui.inspection.measured.entries import MeasuredEntry
from qifvar_gui.inspection.measured.fitting import is_askew
from qifvar_gui.inspection.measured.links import Link, Linker
from qifvar_gui.inspection.measured.population import Column
from qifvar_gui.inspection.measured.screening import outliers, plausible
from qifvar_gui.product.groups import FaceGroup, group_faces
from qifvar_gui.product.measurements import Characteristic, Inspected, Inspection, MeasuredPart
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import Tolerance
from qifvar_gui.product.units import millimetres

_APART = "Keep one measurement; or, if these are other parts, give them other serial numbers."


class Linked:
    """It does not hang on how the parts are used, and so outlasts a change of the serial number."""

    def __init__(self, part: Part, qpid: str, inspections: list[Inspection], entry: MeasuredEntry) -> None:
        self.part, self.inspections, self.noise, self._unit = part, inspections, entry.uncertainty or 0.0, entry.unit
        self.parts: dict[str, list[MeasuredPart]] = defaultdict(list)
        self.features: dict[Inspected, Link] = {}
        self.characteristics: dict[Characteristic, Link] = {}
        self._entry = entry
        linker, spellings = Linker(part, qpid, entry.links), dict[str, str]()
        owners: dict[tuple[str, int], Inspection] = {}  # that has measured a face of a part
        for source in inspections:
            for serial, count in Counter(own.serial.casefold() for own in source.parts).most_common(1):
                if count > 1:
                    raise InputError(
                        f"{source.path}: two parts have the serial number '{serial}'. Remove or rename one."
                    )
            for own in source.parts:
                self.parts[serial := spellings.setdefault(own.serial.casefold(), own.serial)].append(own)
                for feature, found in ((f, found) for f, found in own.features.items() if f not in self.features):
                    self.features[feature] = linker.feature(feature, source, found.probed.points)
                for face in (face for f in own.features if self.features[f].is_used for face in self.features[f].faces):
                    if (other := owners.setdefault((serial, face), source)) is not source:
                        raise InputError(
                            f"{source.path}: face {face} of '{serial}' is also in {other.path.name}. {_APART}"
                        )
            for named in dict.fromkeys([*(c for own in source.parts for c in own.values), *source.statistics]):
                link = linker.characteristic(named, source, self.features)
                if link.tolerance is not None and link.is_used:
                    values = {own.serial: own.values[named] for own in source.parts if named in own.values}
                    values = values or {"the mean": source.statistics[named][0]}
                    factor = self.factor(named, link.tolerance)
                    link = plausible(link, values, factor, part, (source.path, named.name))
                self.characteristics[named] = link

    def factor(self, named: Characteristic, tolerance: Tolerance) -> float:
        """A table's numbers are in degrees, or in its own unit of length."""
        if named.type:
            return 1.0
        return (
            np.pi / 180 if tolerance.size and tolerance.size.angular else millimetres(named.unit or self._unit or "mm")
        )

    @cached_property
    def askew(self) -> dict[Inspected, set[str]]:
        """The features whose measured direction is not to be trusted, each with the parts on which that is so."""
        groups = {face.id: FaceGroup(self.part, own) for own in group_faces(self.part) for face in own}
        found = defaultdict(set)
        for serial, parts in self.parts.items():
            for feature, measured in (pair for own in parts for pair in own.features.items()):
                link = self.features[feature]
                if link.is_used and any(is_askew(groups[face], feature, measured.shape) for face in link.faces):
                    found[feature].add(serial)
        return dict(found)

    @cached_property
    def columns(self) -> dict[tuple[int, frozenset[int]], Column]:
        """By the tolerance's id and the faces."""
        found: dict[tuple[int, frozenset[int]], Column] = {}
        statistics = {named: own for source in self.inspections for named, own in source.statistics.items()}
        for named, link in self.characteristics.items():
            if link.is_used and (tolerance := link.tolerance) is not None:
                factor, key = self.factor(named, tolerance), (tolerance.id, frozenset(link.faces))
                values = factor * np.array(
                    [next((p.values[named] for p in own if named in p.values), np.nan) for own in self.parts.values()]
                )
                mean, sigma = statistics.get(named, (0, None))
                stated = None if sigma is None else (mean, sigma)
                is_repeated = key in found and found[key].is_repeated
                if key in found:
                    for row in np.flatnonzero(np.abs(values - found[key].values) > 1e-9)[:1]:
                        serial = list(self.parts)[row]
                        source = next(own for own in self.inspections if any(named in p.values for p in own.parts))
                        if not named.features:
                            raise InputError(
                                f"{source.path}: '{serial}' has a value of {tolerance.callout} already, "
                                f"before '{named.name}'. {_APART}"
                            )
                        is_repeated = True
                    values = np.where(np.isnan(found[key].values), values, found[key].values)
                    stated = found[key].stated or stated
                if stated or not np.isnan(values).all():
                    is_angle = tolerance.size is not None and tolerance.size.angular
                    found[key] = Column(
                        values, tolerance.size is None, self.noise * (not is_angle), stated, is_repeated
                    )
        return found

    @property
    def notes(self) -> list[str]:
        notes = [f"{source.path.name}: {note}" for source in self.inspections for note in source.notes]
        links = [
            *self.features.values(),
            *(own for named, own in self.characteristics.items() if named.type != "point_profile"),
        ]
        for how, text in (
            ("none", "Not linked to the model, and not used"),
            ("weak", "Matched only weakly, and not used until you confirm them"),
            ("name", "Linked by their names alone"),
        ):
            if count := sum(own.how == how for own in links):
                notes.append(f"{text}: {count} of the {len(links)} measured features and characteristics.")
        names = {own.name for own in self.features} | {own.name for own in self.characteristics}
        by_id = {own.id: own for own in self.part.tolerances}
        notes += [
            f"The study links '{own.name}', which its data does not hold."
            for own in self._entry.links
            if own.name not in names
        ]
        for (number, _), column in self.columns.items():
            if column.is_repeated:
                notes.append(f"{by_id[number].callout} is measured several times on one feature; the first is used.")
            notes += outliers(by_id[number], column.values, list(self.parts))
            if (
                column.noise
                and (known := column.values[~np.isnan(column.values)])[1:].size
                and known.std(ddof=1) <= column.noise
            ):
                notes.append(
                    f"The uncertainty is all the scatter of {by_id[number].callout}, so a virtual batch has none."
                )
        for feature, serials in self.askew.items():
            notes.append(
                f"{feature.name} is measured over 10° askew on {counted(len(serials), 'part')}, and not used there."
            )
        return list(dict.fromkeys(notes))
