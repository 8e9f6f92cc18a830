"""Step 5: supports, loads and contacts."""

from functools import partial

import numpy as np
from PySide6.QtWidgets import QLabel

from qifvar_gui.entries import Vector, unused_name
from qifvar_gui.solvers.entries import ContactEntry, Force, Gravity, Load, Pressure, Support, Temperature
from qifvar_gui.solvers.measures import Displacement, VonMises
from qifvar_gui.study.study import Study
from qifvar_gui.ui.panels.load_editor import LoadEditor
from qifvar_gui.ui.panels.panel import EntryList, Panel
from qifvar_gui.ui.state.assembling import Assembling
from qifvar_gui.ui.state.edits import with_contact, with_entry
from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import button, grid, plain_label, row

_FIRST_FORCE = 1000.0  # N
_CONTACTS = {"friction": "Friction", "frictionless": "Frictionless", "bonded": "Bonded", "clamped": "Clamped"}


class LoadsPanel(Panel):
    title = "Loads"
    purpose = "For stresses and deflections, hold and load faces. For rigid parts, skip this step."
    page = "solving.md"
    colouring = "Supports and loads"

    def __init__(self, session: Session, selection: Selection, assembling: Assembling) -> None:
        super().__init__(session, selection)
        self._assembling = assembling
        self.hold = button("Hold", lambda: selection.ask_each("Click the face to hold", self._hold), "Or move it")
        self.load = button("Force", lambda: selection.ask("Click the face to load", self._force), "Or a moment")
        self.pressure = button("Pressure", lambda: selection.ask("Click the face to press on", self._press))
        self.gravity = button("Gravity", lambda: self._add(Gravity()))
        self.heat = button("Heat", lambda: self._add(Temperature(change=50)), "An even change of temperature")
        self.contact = button("Contact", lambda: self.ask_pair("Click the first face of the contact", self._touch))
        self.propose = button("From steps", self._propose, "Add a contact for each mate that has none")
        self.entries = EntryList("Press Hold or Force, and click a face.", self._remove)
        self.remove = button("Remove", self._remove)
        self.hint = plain_label()
        self.entries.setFixedHeight(150)
        self.editor = LoadEditor(self, self._change, self._centre)
        self.entries.currentRowChanged.connect(self.refresh)
        assembling.changed.connect(self.refresh_if_shown)
        buttons = self.hold, self.load, self.pressure, self.gravity, self.heat, self.contact, self.propose, self.remove
        self.frictions = {flat: self.number(partial(self._set_friction, flat)) for flat in (False, True)}
        self._frictions = row(
            QLabel("Friction of all fits"), self.frictions[False], QLabel("planes"), self.frictions[True]
        )
        self._frictions.setToolTip("Sets all such contacts at once; 0 makes them frictionless")
        self.lay_out(grid(4, *buttons), self.entries, self.editor.fields, self.hint, self._frictions)

    @property
    def _rows(self) -> list[tuple[str, int, Support | Load | ContactEntry]]:
        study = self.session.study
        tables = {"supports": study.supports, "loads": study.loads, "contacts": self._assembling.contacts}
        return [(field, place, own) for field, entries in tables.items() for place, own in enumerate(entries)]

    @property
    def _current(self) -> tuple[str, int, Support | Load | ContactEntry] | None:
        return dict(enumerate(self._rows)).get(self.entries.currentRow())

    def reveal(self, name: str) -> None:
        for place in (place for place, own in enumerate(self._rows) if getattr(own[2], "name", None) == name):
            self.entries.setCurrentRow(place)

    def refresh(self) -> None:
        study = self.session.study
        self.setEnabled(bool(self.session.scene))
        self.entries.set_rows([self._title(own) for _, _, own in self._rows])
        current = None if self._current is None else self._current[2]
        self.remove.setEnabled(current is not None)
        self.contact.setEnabled(len(study.parts) > 1)
        self.propose.setEnabled(bool(self._missing))
        self.editor.show(current)
        for flat, field in self.frictions.items():
            values = {own.coefficient for own in self._assembling.contacts if self._slides(own, flat)}
            field.setEnabled(bool(values))
            field.setPlaceholderText("various" if values else "none")
            field.set_value(values.pop() if len(values) == 1 else None)
        self._frictions.setVisible(any(own.isEnabled() for own in self.frictions.values()))
        hint = ""
        if self._assembling.contacts and not study.contacts:
            hint = "These contacts follow the assembly steps until you edit one. Check their friction."
        if study.runs_deck:
            hint = "Your deck has its own supports, loads and contacts. These here have no effect."
        self.hint.setText(hint)
        if self.isVisible():
            self._assembling.focus(entry=current)

    def _slides(self, contact: ContactEntry, flat: bool) -> bool:
        """Whether it can slide, and is one between planes or one of the others."""
        scene = self.session.scene
        faces = [scene[part].part.faces.get(n) for part, numbers in contact.sides if part in scene for n in numbers]
        return not contact.is_tied and flat == all(own is not None and own.surface.kind == "plane" for own in faces)

    def _set_friction(self, flat: bool, friction: float) -> None:
        changes = {"kind": "friction", "friction": friction} if friction else {"kind": "frictionless"}

        def change(study: Study) -> Study:
            contacts = self._assembling.contacts
            return study.changed(
                contacts=[own.changed(**changes) if self._slides(own, flat) else own for own in contacts]
            )

        self.session.edit("Set friction", change)

    def _title(self, entry: Support | Load | ContactEntry) -> str:
        if isinstance(entry, ContactEntry):
            return f"{_CONTACTS[entry.kind]}{f' {entry.friction:g}' * (entry.kind == 'friction')}: {entry.name}"
        if isinstance(entry, Gravity | Temperature):
            what = "Gravity" if isinstance(entry, Gravity) else f"{entry.change:+g} K"
            return f"{what} on {entry.part or 'all parts'}"
        faces = self.faces_text(entry.part, entry.faces)
        if isinstance(entry, Support):
            during = "" if entry.during == "both" else f" in {entry.during}"
            return f"{'Moved' if entry.displacement else 'Held'}{during}: {faces}"
        if isinstance(entry, Pressure):
            return f"{entry.pressure:g} MPa on {faces}"
        sizes = {"N": np.linalg.norm(entry.force), "N·mm": np.linalg.norm(entry.moment or 0)}
        return f"{' and '.join(f'{own:.6g} {unit}' for unit, own in sizes.items() if own) or '0 N'} on {faces}"

    def _hold(self, chosen: Chosen) -> None:
        support = Support(part=chosen.part, faces=self.session.face_names(chosen.part, chosen.faces))
        self.session.edit("Hold faces", lambda study: study.changed(supports=(*study.supports, support)))

    def _force(self, chosen: Chosen) -> None:
        """It starts as a push on a plane, or else downwards."""
        face, outward = self.session.scene[chosen.part].part.faces[chosen.faces[0]], np.eye(3)[2]
        if face.surface.kind == "plane":
            outward = self._assembling.placement(chosen.part).turn(face.normal_near(face.centre))
        force = tuple(np.round(-_FIRST_FORCE * outward, 3) + 0.0)
        self._add(Force(part=chosen.part, faces=self.session.face_names(chosen.part, chosen.faces), force=force))

    def _press(self, chosen: Chosen) -> None:
        self._add(Pressure(part=chosen.part, faces=self.session.face_names(chosen.part, chosen.faces), pressure=1))

    def _add(self, load: Load) -> None:
        """A part's first load brings its two usual measures."""
        part, faces = load.part or self.selection.part, getattr(load, "faces", ())

        scope = None if self._assembling.contacts else part  # parts in contact stress each other

        def change(study: Study) -> Study:
            measures, names = list(study.measures), [measure.name for measure in study.measures]
            if not any(isinstance(m, Displacement | VonMises) and m.part in (part, None) for m in measures):
                measures.append(Displacement(name=unused_name("displacement", names), part=part, faces=faces))
                measures.append(VonMises(name=unused_name("stress", names), part=scope, statistic="percentile"))
            return study.changed(loads=(*study.loads, load), measures=measures)

        self.session.edit("Add load", change)

    def _centre(self) -> Vector:
        load = self._current and self._current[2]
        assert isinstance(load, Force)
        known = self.session.scene[load.part].part.faces
        faces = [known[own.id] for own in load.faces if own.id in known] or list(known.values())
        centre = np.average([face.centre for face in faces], axis=0, weights=[face.area for face in faces])
        x, y, z = (np.round(centre, 1) + 0.0).tolist()
        return x, y, z

    def _touch(self, first: Chosen, second: Chosen) -> None:
        faces, others = (self.session.face_names(own.part, own.faces) for own in (first, second))
        name = f"{first.part} on {second.part}"
        self._add_contacts(
            [ContactEntry(name=name, part=first.part, faces=faces, to_part=second.part, to_faces=others)]
        )

    @property
    def _missing(self) -> list[ContactEntry]:
        known = [own.sides for own in self.session.study.contacts]
        return [own for own in self._assembling.proposed_contacts if own.sides not in known]

    def _propose(self) -> None:
        self._add_contacts(self._missing if self.session.study.contacts else [])

    def _add_contacts(self, new: list[ContactEntry]) -> None:
        contacts = list(self._assembling.contacts)
        for own in new:
            contacts = [old for old in contacts if old.sides != own.sides]
            contacts.append(own.changed(name=unused_name(own.name, [old.name for old in contacts])))
        self.session.edit("Add contacts", lambda study: study.changed(contacts=contacts))

    def _replace(self, title: str, changes: dict[str, object] | None) -> None:
        if self._current is not None:
            (field, place, entry), contacts = self._current, self._assembling.contacts

            def change(study: Study) -> Study:
                if isinstance(entry, ContactEntry):
                    own = None if changes is None else entry.changed(**changes)
                    return with_contact(study.changed(contacts=contacts), place, own)
                return with_entry(study, field, place, None if changes is None else entry.changed(**changes))

            self.session.edit(title, change)

    def _change(self, **changes: object) -> None:
        if self._current is not None and changes.keys() <= dict(self._current[2]).keys():
            self._replace("Edit " + self._current[0][:-1], changes)

    def _remove(self) -> None:
        self._replace("Remove", None)
