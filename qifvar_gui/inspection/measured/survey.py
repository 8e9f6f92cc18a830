"""Linked measurements, used in one way: as a virtual batch, as the parts themselves, or as one of them."""

from dataclasses import dataclass

import numpy as np

from qifvar_gui.errors import InputError, counted
from qifvar_gui.inspection.measured.linked import Linked
from qifvar_gui.inspection.measured.population import centred, doubt_modes, law_of, principal_modes
from qifvar_gui.inspection.measured.shapes import MeasuredShapes
from qifvar_gui.tolerancing.datums import Frames
from qifvar_gui.tolerancing.measured import Measured
from qifvar_gui.tolerancing.patches import Patch
from qifvar_gui.tolerancing.settings import Form


@dataclass(frozen=True, eq=False)
class Survey:
    linked: Linked
    shapes: MeasuredShapes
    use: str
    serial: str | None = None

    @property
    def forms(self) -> dict[int, Form]:
        return self.shapes.forms

    def fitted(self, patches: dict[int, Patch], frames: Frames) -> Measured:
        linked, serials, path = self.linked, list(self.linked.parts), self.linked.inspections[0].path
        fitted, columns = self.shapes.fit(patches, frames), list(linked.columns.values())
        notes, keys = [*linked.notes, *fitted.notes], tuple(linked.columns)
        if self.serial is not None and self.serial not in serials:
            known = "; ".join(serials[:12]) + "; …" * bool(serials[12:])
            raise InputError(f"{path}: it has no part '{self.serial}'. Choose one of: {known}.")
        if self.serial is not None and not fitted.tables and not columns:
            raise InputError(f"{path}: nothing in it is linked, so '{self.serial}' cannot be built. Review its links.")
        if not fitted.tables and not columns:
            return Measured(
                (),
                (),
                np.zeros((1, 0)),
                np.zeros((0, 0)),
                notes=(*notes, "Its measured data is not used, as nothing in it is linked."),
            )
        if self.use == "fitted" and self.serial is None:
            laws = [law_of(own) for own in columns]
            mean, modes = principal_modes(fitted.tables, columns, laws, linked.noise)
            source = counted(len(serials), "measured part") if serials else "the file's statistics"
            notes.append(f"It is a virtual batch, fitted to {source}.")
            if 0 < len(serials) < 30:
                doubt = (
                    f"σ is uncertain by about {1 / np.sqrt(2 * len(serials) - 2):.0%}"
                    if serials[1:]
                    else "nothing measured varies"
                )
                notes.append(f"With so few measured parts, {doubt}. The intervals of a run do not include that.")
            has_shape = {patch: ~np.isnan(own[:, 0]) for patch, own in fitted.tables.items()}
            return Measured(tuple(fitted.tables), keys, mean[None], modes, tuple(laws), tuple(notes), has_shape)
        if not serials:
            raise InputError(f"{path}: it holds statistics, but no part. Use them as a fitted batch.")
        table = np.hstack([*fitted.tables.values(), *(own.values[:, None] for own in columns)])
        means = [
            *(own for t in fitted.tables.values() for own in np.nanmean(t, axis=0)),
            *(law_of(own).mean for own in columns),
        ]
        rows = table if self.serial is None else table[[serials.index(self.serial)]]
        if gaps := int(np.isnan(rows).any(axis=1).sum()):
            how = "it varies as the others do" if self.serial else "the mean of the others is assumed"
            notes.append(f"Where a part lacks a measurement, {how}: {counted(gaps, 'part')}.")
        notes.append(
            f"It is the measured part '{self.serial}'."
            if self.serial
            else f"It is drawn from {counted(len(serials), 'measured part')}."
        )
        modes = doubt_modes(list(fitted.tables), columns, linked.noise)
        if gaps and self.serial:
            _, sizes, shapes = np.linalg.svd(centred(table) * np.isnan(rows), full_matrices=False)
            modes = np.vstack([modes, (sizes[:, None] * shapes)[sizes > 1e-3 * sizes.max()]])
        return Measured(tuple(fitted.tables), keys, np.where(np.isnan(rows), means, rows), modes, notes=tuple(notes))
