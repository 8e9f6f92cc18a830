"""Step 1: the parts, their units and their material."""

import re
from collections.abc import Callable
from functools import reduce

import numpy as np
from PySide6.QtWidgets import QLineEdit, QPushButton

from qifvar_gui.assembly.exploding import box_of
from qifvar_gui.entries import unused_name
from qifvar_gui.errors import counted
from qifvar_gui.product.units import MILLIMETRES
from qifvar_gui.study.models import is_step
from qifvar_gui.study.study import Study
from qifvar_gui.ui.panels.direction import VectorField
from qifvar_gui.ui.panels.material import MaterialEditor
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.revising import Revising
from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import WARNING, button, column, form, plain_label, row, show_row


class PartsPanel(Panel):
    title = "Parts"
    purpose = "Add the parts, and say what they are made of. Select one in the tree or the view to edit it."
    page = "qif.md"
    colouring = "Part"

    def __init__(self, session: Session, selection: Selection, add: Callable[[], None], revising: Revising) -> None:
        super().__init__(session, selection)
        self.name, self.facts, self.warnings = QLineEdit(), plain_label(), plain_label()
        self.name.editingFinished.connect(self._rename)
        self.warnings.setStyleSheet(WARNING)
        units = {"As in the file": None} | {name: name for name in MILLIMETRES}
        self.unit = self.choice(units, lambda unit: self._set_units(unit=unit))
        self.tolerance_unit = self.choice(units, lambda unit: self._set_units(tolerance_unit=unit))
        self.unit.setToolTip("The file's real length unit, if it states a wrong one")
        self.tolerance_unit.setToolTip("The real unit of its geometric tolerances")
        standards = {"As in the file": None, "ASME Y14.5": "ASME", "ISO GPS": "ISO"}
        self.standard = self.choice(standards, lambda own: self.edit_part("Set the standard", standard=own))
        self.standard.setToolTip("ASME gives each size an envelope, and joins patterns to the same datums")
        self.material = MaterialEditor(self)
        self.shift = VectorField(self, lambda own: self.edit_part("Place part", shift=own if any(own) else None))
        self.turn = VectorField(self, lambda own: self.edit_part("Place part", turn=own if any(own) else None))
        self.fields = form(
            ("Name", self.name),
            ("Shift XYZ, mm", self.shift),
            ("Turn XYZ, °", self.turn),
            ("File's lengths", self.unit),
            ("File's zones", self.tolerance_unit),
            ("Standard", self.standard),
        )
        self.add = button("Add files…", add)
        self.repeat = button("Repeat", self._repeat, "Another part like it, with its own deviations")
        self.remove = button("Remove", self._remove, "With its steps, supports, loads and measures")
        self.changed = plain_label("Its file has changed. The study cannot run until it is relinked.")
        self.changed.setStyleSheet(WARNING)
        self.relink = button(
            "Relink…", lambda: revising.relink(selection.part), "Move the study to the file as it now is"
        )
        self.replace = button("Replace…", lambda: revising.replace(selection.part), "Move the study to another file")
        self.template = button(
            "Template…", lambda: revising.choose_template(selection.part), "Named surfaces that its links follow"
        )
        self.measured = QPushButton("Measured data…")
        self.measured.setToolTip("Inspection results, in the place of assumptions")
        self.revisions = column(row(self.relink, self.replace, self.template), self.measured)
        self.lay_out(
            row(self.add, self.repeat, self.remove),
            self.facts,
            self.changed,
            self.revisions,
            self.warnings,
            self.fields,
            self.material.fields,
        )

    def refresh(self) -> None:
        entry, shown = self.entry, self.shown
        self.fields.setVisible(entry is not None)
        self.material.fields.setVisible(entry is not None)
        self.remove.setVisible(entry is not None)
        self.repeat.setVisible(entry is not None)
        self.revisions.setVisible(shown is not None)
        for own in (self.changed, self.relink):
            own.setVisible(shown is not None and shown.loaded.is_changed)
        self.name.setEnabled(not self.selection.parts[1:])
        if not (self.name.isModified() and self.name.hasFocus()):
            self.name.setText(", ".join(self.selection.parts))
        self.warnings.setText("" if shown is None else "\n".join(shown.loaded.product.notes))
        self.warnings.setVisible(bool(self.warnings.text()))
        if entry is None or shown is None:
            self.facts.setText("Reading…")
            return
        part, units = shown.part, self.session.units
        size = " × ".join(f"{extent * units.factor():.5g}" for extent in np.ptp(part.bounds, axis=0))
        counts = counted(len(part.faces), "face"), counted(len(part.tolerances), "tolerance"), part.standard
        self.facts.setText(f"{entry.file.name}\n{size} {units.length}\n{', '.join(counts)}")
        self.shift.set_value(entry.shift or (0, 0, 0))
        self.turn.set_value(entry.turn or (0, 0, 0))
        self.unit.set_value(entry.unit)
        show_row(self.unit, not is_step(entry.file))
        self.standard.set_value(entry.standard)
        self.tolerance_unit.set_value(entry.tolerance_unit)
        self.material.show(entry)

    def _set_units(self, **units: str | None) -> None:
        """A unit belongs to the file, and so to all of its parts."""
        files = {self.session.study.part(name).file for name in self.selection.parts}

        def change(study: Study) -> Study:
            return study.changed(parts=[part.changed(**units) if part.file in files else part for part in study.parts])

        self.session.edit("Set unit", change)

    def _rename(self) -> None:
        old, new = self.selection.part, self.name.text().strip()
        if self.name.isModified() and old:
            self.name.setModified(False)
            self.session.edit("Rename part", lambda study: study.with_part_renamed(old, new))
            self._choose(new)

    def _choose(self, name: str) -> None:
        if any(own.name == name for own in self.session.study.parts):
            self.selection.clear(Chosen(name))

    def _repeat(self) -> None:
        """Beside all the others. The first copy of 'Pin' makes 'Pin 1' and 'Pin 2'."""
        entry, shown, study = self.entry, self.shown, self.session.study
        if entry is None or shown is None:
            return
        boxes = {name: box_of(own.part, own.loaded.placement) for name, own in self.session.scene.items()}
        beyond = max(box[1, 0] for box in boxes.values()) - boxes[entry.name][0, 0] + 0.1 * shown.part.diagonal
        stem, names = re.sub(r" [0-9]+$", "", entry.name), [own.name for own in study.parts]
        name = unused_name(stem, [stem, *names])
        copy = entry.changed(name=name, shift=tuple(np.add(entry.shift or 0.0, (np.ceil(beyond), 0, 0)).tolist()))
        first = f"{stem} 1" if entry.name == stem and f"{stem} 1" not in names else entry.name
        self.session.edit(
            "Repeat part", lambda now: now.changed(parts=(*now.parts, copy)).with_part_renamed(entry.name, first)
        )
        self._choose(name)

    def _remove(self) -> None:
        self.session.edit("Remove part", lambda study: reduce(Study.without_part, self.selection.parts, study))
