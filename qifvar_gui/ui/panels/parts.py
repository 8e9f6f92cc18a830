"""Step 1: the parts, their units and their material."""

import numpy as np

from qifvar_gui.errors import counted
from qifvar_gui.product.units import MILLIMETRES
from qifvar_gui.study.study import Study
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.selection import Selection
from qifvar_gui.ui.session import Session
from qifvar_gui.ui.widgets import button, form, heading, plain_label, row

QIF_FILES = "QIF models (*.qif *.QIF *.xml)"


class PartsPanel(Panel):
    title = "Parts"

    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__(session, selection)
        self.name, self.facts, self.warnings = heading(""), plain_label(), plain_label()
        self.warnings.setStyleSheet("background: #ffe9a8; color: black; padding: 4px")
        units = {"As in the file": None} | {name: name for name in MILLIMETRES}
        self.unit = self.choice(units, lambda unit: self._set_units(unit=unit))
        self.tolerance_unit = self.choice(units, lambda unit: self._set_units(tolerance_unit=unit))
        self.modulus = self.number(lambda value: self.edit_part("Set material", "material", youngs_modulus=value))
        self.poisson = self.number(lambda value: self.edit_part("Set material", "material", poisson_ratio=value))
        self.fields = form(
            ("Length unit", self.unit),
            ("Unit of geometric\ntolerances", self.tolerance_unit),
            ("Young's modulus, MPa", self.modulus),
            ("Poisson's ratio", self.poisson),
        )
        self.add = button("Add QIF file…", self._add)
        self.remove = button("Remove part", self._remove, "With its supports, loads and measures")
        self.lay_out(self.name, self.facts, self.warnings, self.fields, row(self.add, self.remove))

    def refresh(self) -> None:
        entry, shown = self.entry, self.shown
        self.fields.setVisible(entry is not None)
        self.remove.setVisible(entry is not None)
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
        self.unit.set_value(entry.unit)
        self.tolerance_unit.set_value(entry.tolerance_unit)
        self.modulus.set_value(entry.material.youngs_modulus)
        self.poisson.set_value(entry.material.poisson_ratio)

    def _set_units(self, **units: str | None) -> None:
        """A unit belongs to the file, and so to all of its parts."""
        file = None if self.entry is None else self.entry.file

        def change(study: Study) -> Study:
            return study.changed(parts=[part.changed(**units) if part.file == file else part for part in study.parts])

        self.session.edit("Set unit", change)

    def _add(self) -> None:
        if files := dialogs.choose_files(self, "Add parts", self.session.folder, QIF_FILES):
            (self.session.add_parts if self.session.study.parts else self.session.open)(files)

    def _remove(self) -> None:
        self.session.edit("Remove part", lambda study: study.without_part(self.selection.part))
