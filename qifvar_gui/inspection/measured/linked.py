"""All that was measured of one part, linked to its model, and fitted to the patches of a plan."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qifvar_gui.errors import InputError, counted
from qifvar_gui.geometry.arrays import Bools, Floats
from qifvar_gui.inspection.measured.entries import MeasuredEntry
from qifvar_gui.inspection.measured.fitting import Cloud, averaged, compensated, fit_patch, ideal_points, is_askew
from qifvar_gui.inspection.measured.links import Link, Linker
from qifvar_gui.inspection.measured.population import Column
from qifvar_gui.inspection.measured.scans import SortedScan, sorted_scan
from qifvar_gui.inspection.measured.screening import outliers, plausible
from qifvar_gui.product.groups import FaceGroup, group_faces
from qifvar_gui.product.measurements import Characteristic, Inspected, Inspection, MeasuredPart
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import FORM_TYPES, Tolerance
from qifvar_gui.product.units import millimetres
from qifvar_gui.tolerancing.datums import Frames
from qifvar_gui.tolerancing.form import correlation_length
from qifvar_gui.tolerancing.measured import MEASURED
from qifvar_gui.tolerancing.patches import Patch
from qifvar_gui.tolerancing.settings import Form

_APART = "Keep one measurement; or, if these are other parts, give them other serial numbers."
_FOR_FORM, _DENSE = 12, 500  # points on a face
_SMALLEST = 0.01  # of the part's area: a scanned face without a tolerance gets no form below it


@dataclass(frozen=True, eq=False)
class Fitted:
    """Each measured part by itself. An entry that it lacks is not a number."""

    tables: dict[Patch, Floats]  # (parts, patch size)
    notes: tuple[str, ...]


class Linked:
    """It does not hang on how the parts are used, and so outlasts a change of the serial number."""

    def __init__(self, part: Part, qpid: str, inspections: list[Inspection], entry: MeasuredEntry) -> None:
        self.part, self.inspections, self.noise, self._unit = part, inspections, entry.uncertainty or 0.0, entry.unit
        self.parts: dict[str, list[MeasuredPart]] = defaultdict(list)
        self.features: dict[Inspected, Link] = {}
        self.characteristics: dict[Characteristic, Link] = {}
        self.askew: dict[Inspected, set[str]] = defaultdict(set)  # with the parts on which it is
        self.has_shape: dict[int, Bools] = {}  # by a face: which parts it is measured on
        self._entry, self._remarks = entry, dict[str, None]()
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
                    values, factor = (
                        values or {"the mean": source.statistics[named][0]},
                        self.factor(named, link.tolerance),
                    )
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
    def _scans(self) -> dict[str, list[SortedScan]]:
        return {
            serial: [sorted_scan(self.part, own.scan, f"The scan {serial}") for own in parts if own.scan is not None]
            for serial, parts in self.parts.items()
        }

    @cached_property
    def forms(self) -> dict[int, Form]:
        part, found = self.part, dict[int, Form]()
        toleranced, area = set(part.toleranced_faces), sum(own.area for own in part.faces.values())
        counts: dict[int, int] = defaultdict(int)
        for own in (own for parts in self.parts.values() for own in parts):
            for feature, link in ((f, self.features[f]) for f in own.features if self.features[f].is_used):
                for face in link.faces:
                    counts[face] = max(counts[face], len(own.features[feature].probed.points))
        for group in (FaceGroup(part, own) for own in group_faces(part)):
            scanned = [
                sum(len(scan.points.get(f, ())) for f in group.ids) for scans in self._scans.values() for scan in scans
            ]
            is_wanted = toleranced.intersection(group.ids) or (
                group.area > _SMALLEST * area and not group.tangent_edges
            )
            count = max([*(counts[face] for face in group.ids), *(scanned if is_wanted else ())])
            if count >= _FOR_FORM:
                reach = correlation_length(Form(), group) / 2 if count >= _DENSE else None
                found |= dict.fromkeys(group.ids, Form(correlation_length=reach))
        return found

    def _clouds(self, serial: str, patches: dict[int, Patch]) -> dict[Patch, tuple[Cloud, bool]]:
        """With whether they are real points. Enough of these take the place of the ideal feature."""
        real: dict[Patch, list[Floats]] = defaultdict(list)
        ideal: dict[Patch, list[Cloud]] = defaultdict(list)
        for feature, found in (pair for own in self.parts[serial] for pair in own.features.items()):
            link = self.features[feature]
            own = list(dict.fromkeys(patches[face] for face in link.faces)) if link.is_used else []
            probed = found.probed
            if feature.type == "point" and not len(probed.points) and found.shape.location is not None:
                probed = replace(probed, points=found.shape.location[None], radii=np.zeros(1))
            nearest = (
                np.argmin([np.abs(p.faces[0].surface.height(probed.points)) for p in own], axis=0)
                if own[1:]
                else np.zeros(len(probed.points))
            )
            for place, patch in enumerate(own):
                if (rows := nearest == place).any():
                    real[patch].append(
                        compensated(patch, replace(probed, points=probed.points[rows], radii=probed.radii[rows]))
                    )
                if is_askew(patch, feature, found.shape):
                    self.askew[feature].add(serial)
                elif (cloud := ideal_points(patch, feature, found.shape)) is not None:
                    ideal[patch].append(cloud)
        clouds = {}
        for patch in dict.fromkeys([*ideal, *real]):
            points = np.vstack([np.zeros((0, 3)), *real.get(patch, ())])
            if len(points) >= _FOR_FORM or patch not in ideal:
                clouds[patch] = Cloud(averaged(patch, points), False), True
            else:
                clouds[patch] = (
                    Cloud(np.vstack([own.points for own in ideal[patch]]), any(own.is_whole for own in ideal[patch])),
                    False,
                )
        return clouds

    def _registered(self, scan: SortedScan, patches: dict[int, Patch], frames: Frames) -> dict[Patch, Cloud]:
        """To the fullest datum frame that was scanned. Fillets without a tolerance follow their neighbours."""
        toleranced, clouds = set(self.part.toleranced_faces), {}
        for patch in dict.fromkeys(patches[face] for face in scan.points):
            points = np.vstack([scan.points[face] for face in patch.ids if face in scan.points])
            if len(points) >= _FOR_FORM and (toleranced.intersection(patch.ids) or not patch.tangent_edges):
                clouds[patch] = Cloud(averaged(patch, points), False)
        options = [zone.frame for own in self.part.tolerances for zone in own.zones]
        options = [own for own in options if all(r.faces and all(patches[f] in clouds for f in r.faces) for r in own)]
        if references := max(options, key=len, default=()):
            frame = frames.of(references)
            values = {
                p: fit_patch(p, clouds[p], MEASURED in p.shapes, self.noise, True).values[None] for p in frame.patches
            }
            if (poses := frame.place(values, 1).poses) is not None:
                turn, shift = poses.inverse.rotations[..., 0], poses.inverse.shifts[:, 0]
                clouds = {patch: Cloud(own.points @ turn.T + shift, False) for patch, own in clouds.items()}
        return clouds

    def fit(self, by_face: dict[int, Patch], frames: Frames) -> Fitted:
        misfit, undecided = 0.0, set[Patch]()
        tables: dict[Patch, Floats] = {}
        for row, serial in enumerate(self.parts):
            scanned = {
                p: (c, True) for scan in self._scans[serial] for p, c in self._registered(scan, by_face, frames).items()
            }
            for patch, (cloud, is_real) in (scanned | (probed := self._clouds(serial, by_face))).items():
                with_form = is_real and MEASURED in patch.shapes and len(cloud.points) >= _FOR_FORM
                fit = fit_patch(patch, cloud, with_form, self.noise, robust=patch not in probed)
                if (
                    np.abs(patch.influence(patch.modelled.points, patch.modelled.normals) @ fit.values).max()
                    > 0.05 * self.part.diagonal
                ):
                    raise InputError(
                        f"{self.inspections[0].path}: face {patch.ids[0]} of '{serial}' is measured far off "
                        "the model. Check its link, frame and unit."
                    )
                tables.setdefault(patch, np.full((len(self.parts), patch.size), np.nan))[row] = fit.values
                misfit, undecided = max(misfit, fit.left * is_real), undecided | ({patch} if fit.is_open else set())
        notes = [note for scans in self._scans.values() for scan in scans for note in scan.notes]
        for feature, serials in self.askew.items():
            notes.append(
                f"{feature.name} is measured over 10° askew on {counted(len(serials), 'part')}, and not used there."
            )
        if misfit:
            notes.append(f"The fitted faces miss their measured points by up to {misfit:.2g} mm (root mean square).")
        if undecided:
            notes.append(f"Measured in part, with their other freedoms nominal: {counted(len(undecided), 'face')}.")
        self.has_shape |= {face: ~np.isnan(own[:, 0]) for patch, own in tables.items() for face in patch.ids}
        return Fitted(tables, tuple(notes))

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
                if key in found:
                    for row in np.flatnonzero(np.abs(values - found[key].values) > 1e-9)[:1]:
                        serial = list(self.parts)[row]
                        source = next(own for own in self.inspections if any(named in p.values for p in own.parts))
                        if not named.features:
                            raise InputError(
                                f"{source.path}: '{serial}' has a value of {tolerance.callout} already, "
                                f"before '{named.name}'. {_APART}"
                            )
                        self._remarks[
                            f"{tolerance.callout} is measured several times on one feature; the first is used."
                        ] = None
                    values, stated = (
                        np.where(np.isnan(found[key].values), values, found[key].values),
                        found[key].stated or stated,
                    )
                if stated or not np.isnan(values).all():
                    is_angle = tolerance.size is not None and tolerance.size.angular
                    found[key] = Column(values, tolerance.size is None, self.noise * (not is_angle), stated)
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
        names, by_id = (
            {own.name for own in self.features} | {own.name for own in self.characteristics},
            {own.id: own for own in self.part.tolerances},
        )
        notes += [
            f"The study links '{own.name}', which its data does not hold."
            for own in self._entry.links
            if own.name not in names
        ]
        for (number, _), column in self.columns.items():
            notes += outliers(by_id[number], column.values, list(self.parts))
            if (
                column.noise
                and (known := column.values[~np.isnan(column.values)])[1:].size
                and known.std(ddof=1) <= column.noise
            ):
                notes.append(
                    f"The uncertainty is all the scatter of {by_id[number].callout}, so a virtual batch has none."
                )
        return list(dict.fromkeys([*notes, *self._remarks]))

    def check_unmixed(self, fitted: Fitted, patches: dict[int, Patch]) -> None:
        """A measured shape leaves a size or a position nothing to decide, on any of the parts."""
        askew, by_id = {own for parts in self.askew.values() for own in parts}, {t.id: t for t in self.part.tolerances}
        for (number, faces), column in self.columns.items():
            tables = [fitted.tables[own] for own in {patches[face] for face in faces} if own in fitted.tables]
            if tables and (by_id[number].type not in FORM_TYPES or faces & self.forms.keys()):
                lacking = np.isnan(np.hstack(tables)).all(axis=1) & ~np.isnan(column.values)
                for serial in (
                    own for own, lacks in zip(self.parts, lacking, strict=True) if lacks and own not in askew
                ):
                    raise InputError(
                        f"{self.part.name}: '{serial}' has only a value of {by_id[number].callout}, while other parts "
                        "have that feature's shape or scan. These cannot be mixed. Remove one of the files, "
                        "or ignore that value."
                    )
