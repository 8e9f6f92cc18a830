"""The measured features, points and scans of each part, fitted to the patches of a plan."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qifvar_gui.errors import InputError, counted
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.inspection.measured.fitting import Cloud, averaged, compensated, fit_patch, ideal_points
from qifvar_gui.inspection.measured.linked import Linked
from qifvar_gui.inspection.measured.scans import SortedScan, sorted_scan
from qifvar_gui.product.groups import FaceGroup, group_faces
from qifvar_gui.product.tolerances import FORM_TYPES
from qifvar_gui.tolerancing.datums import Frames
from qifvar_gui.tolerancing.form import correlation_length
from qifvar_gui.tolerancing.measured import MEASURED
from qifvar_gui.tolerancing.patches import Patch
from qifvar_gui.tolerancing.settings import Form

_FOR_FORM, _DENSE = 12, 500  # points on a face
_SMALLEST = 0.01  # of the part's area: a scanned face without a tolerance gets no form below it


@dataclass(frozen=True, eq=False)
class Fitted:
    """Each measured part by itself. An entry that it lacks is not a number."""

    tables: dict[Patch, Floats]  # (parts, patch size)
    notes: tuple[str, ...]


class MeasuredShapes:
    def __init__(self, linked: Linked) -> None:
        self._linked, self.part = linked, linked.part

    @cached_property
    def _scans(self) -> dict[str, list[SortedScan]]:
        return {
            serial: [sorted_scan(self.part, own.scan, f"The scan {serial}") for own in parts if own.scan is not None]
            for serial, parts in self._linked.parts.items()
        }

    @cached_property
    def forms(self) -> dict[int, Form]:
        part, found = self.part, dict[int, Form]()
        toleranced, area = set(part.toleranced_faces), sum(own.area for own in part.faces.values())
        counts: dict[int, int] = defaultdict(int)
        for own in (own for parts in self._linked.parts.values() for own in parts):
            for feature, link in (
                (f, self._linked.features[f]) for f in own.features if self._linked.features[f].is_used
            ):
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
        for feature, found in (pair for own in self._linked.parts[serial] for pair in own.features.items()):
            link = self._linked.features[feature]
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
                is_trusted = serial not in self._linked.askew.get(feature, ())
                if is_trusted and (cloud := ideal_points(patch, feature, found.shape)) is not None:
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
                p: fit_patch(p, clouds[p], MEASURED in p.shapes, self._linked.noise, True).values[None]
                for p in frame.patches
            }
            if (poses := frame.place(values, 1).poses) is not None:
                turn, shift = poses.inverse.rotations[..., 0], poses.inverse.shifts[:, 0]
                clouds = {patch: Cloud(own.points @ turn.T + shift, False) for patch, own in clouds.items()}
        return clouds

    def fit(self, by_face: dict[int, Patch], frames: Frames) -> Fitted:
        misfit, undecided = 0.0, set[Patch]()
        tables: dict[Patch, Floats] = {}
        for row, serial in enumerate(self._linked.parts):
            scanned = {
                p: (c, True) for scan in self._scans[serial] for p, c in self._registered(scan, by_face, frames).items()
            }
            for patch, (cloud, is_real) in (scanned | (probed := self._clouds(serial, by_face))).items():
                with_form = is_real and MEASURED in patch.shapes and len(cloud.points) >= _FOR_FORM
                fit = fit_patch(patch, cloud, with_form, self._linked.noise, robust=patch not in probed)
                if (
                    np.abs(patch.influence(patch.modelled.points, patch.modelled.normals) @ fit.values).max()
                    > 0.05 * self.part.diagonal
                ):
                    raise InputError(
                        f"{self._linked.inspections[0].path}: face {patch.ids[0]} of '{serial}' is measured far off "
                        "the model. Check its link, frame and unit."
                    )
                tables.setdefault(patch, np.full((len(self._linked.parts), patch.size), np.nan))[row] = fit.values
                misfit, undecided = max(misfit, fit.left * is_real), undecided | ({patch} if fit.is_open else set())
        notes = [note for scans in self._scans.values() for scan in scans for note in scan.notes]
        if misfit:
            notes.append(f"The fitted faces miss their measured points by up to {misfit:.2g} mm (root mean square).")
        if undecided:
            notes.append(f"Measured in part, with their other freedoms nominal: {counted(len(undecided), 'face')}.")
        self._check_unmixed(tables, by_face)
        return Fitted(tables, tuple(notes))

    def _check_unmixed(self, shapes: dict[Patch, Floats], patches: dict[int, Patch]) -> None:
        """A measured shape leaves a size or a position nothing to decide, on any of the parts."""
        askew = {own for parts in self._linked.askew.values() for own in parts}
        by_id = {t.id: t for t in self.part.tolerances}
        for (number, faces), column in self._linked.columns.items():
            tables = [shapes[own] for own in {patches[face] for face in faces} if own in shapes]
            if tables and (by_id[number].type not in FORM_TYPES or faces & self.forms.keys()):
                lacking = np.isnan(np.hstack(tables)).all(axis=1) & ~np.isnan(column.values)
                for serial in (
                    own for own, lacks in zip(self._linked.parts, lacking, strict=True) if lacks and own not in askew
                ):
                    raise InputError(
                        f"{self.part.name}: '{serial}' has only a value of {by_id[number].callout}, while other parts "
                        "have that feature's shape or scan. These cannot be mixed. Remove one of the files, "
                        "or ignore that value."
                    )
