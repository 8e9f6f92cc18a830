"""Step 1: the parts, their units and their material."""

import re

import numpy as np

from qifvar_gui.entries import unused_name
from qifvar_gui.errors import counted
from qifvar_gui.product.units import MILLIMETRES
from qifvar_gui.study.study import Study
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.panels.direction import VectorField
from qifvar_gui.ui.panels.material import MaterialEditor
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.selection import Selection
from qifvar_gui.ui.session import Session
from qifvar_gui.ui.view.posing import box_of
from qifvar_gui.ui.widgets import WARNING, button, form, heading, plain_label, row

QIF_FILES = "QIF models (*.qif *.QIF *.xml)"


class PartsPanel(Panel):
    title = "Parts"

    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__(session, selection)
        self.name, self.facts, self.warnings = heading(""), plain_label(), plain_label()
        self.warnings.setStyleSheet(WARNING)
        units = {"As in the file": None} | {name: name for name in MILLIMETRES}
        self.unit = self.choice(units, lambda unit: self._set_units(unit=unit))
        self.tolerance_unit = self.choice(units, lambda unit: self._set_units(tolerance_unit=unit))
        self.material = MaterialEditor(self)
        self.shift = VectorField(self, lambda own: self.edit_part("Place part", shift=own if any(own) else None))
        self.turn = VectorField(self, lambda own: self.edit_part("Place part", turn=own if any(own) else None))
        self.fields = form(
            ("Length unit", self.unit),
            ("Unit of geometric\ntolerances", self.tolerance_unit),
            ("Turn X, Y, Z, °", self.turn),
            ("Shift X, Y, Z, mm", self.shift),
        )
        self.add = button("Add file…", self._add)
        self.repeat = button("Repeat", self._repeat, "Another part like it, with its own deviations")
        self.remove = button("Remove", self._remove, "With its steps, supports, loads and measures")
        self.lay_out(
            self.name,
            self.facts,
            self.warnings,
            row(self.add, self.repeat, self.remove),
            self.fields,
            self.material.fields,
        )

    def refresh(self) -> None:
        entry, shown = self.entry, self.shown
        self.fields.setVisible(entry is not None)
        self.material.fields.setVisible(entry is not None)
        self.remove.setVisible(entry is not None)
        self.repeat.setVisible(entry is not None)
        self.name.setText("No part yet" if entry is None else entry.name)
        self.warnings.setText("" if shown is None else "\n".join(shown.loaded.product.notes))
        self.warnings.setVisible(bool(self.warnings.text()))
        if entry is None or shown is None:
            self.facts.setText("Add a QIF file, or try an example from the File menu." if entry is None else "Reading…")
            return
        part = shown.part
        size = " × ".join(f"{extent:.5g}" for extent in np.ptp(part.bounds, axis=0))
        counts = counted(len(part.faces), "face"), counted(len(part.tolerances), "tolerance"), part.standard
        self.facts.setText(f"{entry.file.name}\n{size} mm\n{', '.join(counts)}")
        self.shift.set_value(entry.shift or (0, 0, 0))
        self.turn.set_value(entry.turn or (0, 0, 0))
        self.unit.set_value(entry.unit)
        self.tolerance_unit.set_value(entry.tolerance_unit)
        self.material.show(entry)

    def _set_units(self, **units: str | None) -> None:
        """A unit belongs to the file, and so to all of its parts."""
        file = None if self.entry is None else self.entry.file

        def change(study: Study) -> Study:
            return study.changed(parts=[part.changed(**units) if part.file == file else part for part in study.parts])

        self.session.edit("Set unit", change)

    def _add(self) -> None:
        if files := dialogs.choose_files(self, "Add parts", self.session.folder, QIF_FILES):
            (self.session.add_parts if self.session.study.parts else self.session.open)(files)

    def _repeat(self) -> None:
        """Beside all the others."""
        entry, shown, study = self.entry, self.shown, self.session.study
        if entry is not None and shown is not None:
            boxes = {name: box_of(own.part, own.loaded.placement) for name, own in self.session.scene.items()}
            beyond = max(box[1, 0] for box in boxes.values()) - boxes[entry.name][0, 0] + 0.1 * shown.part.diagonal
            name = unused_name(re.sub(r" [0-9]+$", "", entry.name), [own.name for own in study.parts])
            copy = entry.changed(name=name, shift=tuple(np.add(entry.shift or 0.0, (np.ceil(beyond), 0, 0)).tolist()))
            self.selection.clear()
            self.session.edit("Repeat part", lambda now: now.changed(parts=(*now.parts, copy)))

    def _remove(self) -> None:
        self.session.edit("Remove part", lambda study: study.without_part(self.selection.part))
