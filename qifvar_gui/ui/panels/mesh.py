"""Step 2: the mesh and its mapping."""

from PySide6.QtWidgets import QCheckBox

from qifvar_gui.cad.mesher import default_size
from qifvar_gui.decks.formats import DECKS, READERS
from qifvar_gui.errors import counted
from qifvar_gui.product.units import MILLIMETRES
from qifvar_gui.study.study import FaceSize
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.panels.assigning import Assigning
from qifvar_gui.ui.panels.mesh_sizes import MeshSizes, copies, remesh
from qifvar_gui.ui.panels.panel import EntryList, Panel
from qifvar_gui.ui.state.assembling import Assembling
from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import button, form, heading, plain_label, row, show_row

MESH_FILES = f"Meshes ({' '.join(f'*{ending} *{ending.upper()}' for ending in READERS)})"


class MeshPanel(Panel):
    title = "Mesh && map"
    purpose = (
        "Each part is meshed by itself. Finer elements give truer stresses, and take longer. A rigid run needs none."
    )
    page = "mapping.md"

    def __init__(self, session: Session, selection: Selection, assembling: Assembling) -> None:
        super().__init__(session, selection)
        self.name, self.facts = heading(""), plain_label()
        self.sizes, self.resume = MeshSizes(self, assembling), button("Go on meshing", session.load)
        for signal in (assembling.changed, session.lane.changed):
            signal.connect(self.refresh_if_shown)
        orders = {"Ten-node tetrahedra": 2, "Four-node tetrahedra": 1}
        self.order = self.choice(orders, lambda order: self._remesh("Set element order", order=order))
        self.refined = EntryList("", lambda: self._set_face_size(None))
        self.face_size = self.number(self._set_face_size)
        self.refined.setFixedHeight(44)
        self.refine = button("Refine a face", lambda: selection.ask("Click the face to refine", self._refine))
        self.unrefine = button("Remove", lambda: self._set_face_size(None))
        self.settings = form(
            ("Elements", self.order),
            ("", row(self.refine, self.unrefine)),
            ("Refined", self.refined),
            ("Size there, mm", self.face_size),
        )
        self.use_file = button("Use a mesh file…", self._choose_file)
        self.use_deck = button(
            "Use your own FE model…", self._choose_deck, "A solver's deck, with its materials, contacts and loads"
        )
        self.generate = button("Mesh it here", lambda: self._remesh("Mesh the part", file=None, place=None))
        units = {"Detect it": None} | {name: name for name in MILLIMETRES}
        self.unit = self.choice(units, lambda unit: self._remesh("Set the mesh's unit", unit=unit))
        self.align = QCheckBox("Align it with the part")
        self.align.clicked.connect(lambda on: self._remesh("Align the mesh", align=on))
        self.share = button("Use it for all parts", self._share, "Each part finds its own body in the file")
        self.file_settings = form(("Length unit", self.unit), ("", self.align), ("", self.share))
        self.assigning = Assigning(session, selection)
        self.refined.currentRowChanged.connect(self.refresh)
        sources = row(self.use_file, self.generate)
        self.lay_out(
            self.sizes,
            self.name,
            self.facts,
            self.resume,
            self.settings,
            self.file_settings,
            sources,
            self.use_deck,
            self.assigning,
        )

    def _remesh(self, title: str, **changes: object) -> None:
        if (entry := self.entry) is not None:
            remesh(self, title, [entry.name] if "file" in changes else copies(self, entry), **changes)

    def _share(self) -> None:
        if (entry := self.entry) is not None:
            mesh = entry.mesh.changed(assignments=(), face_sizes=(), place=None)
            parts = [part if part.name == entry.name else part.changed(mesh=mesh) for part in self.session.study.parts]
            self.session.edit("Use the mesh for all parts", lambda study: study.changed(parts=parts))

    def refresh(self) -> None:
        entry, shown = self.entry, self.shown
        self.setEnabled(shown is not None)
        self.sizes.refresh()
        self.resume.setVisible(self.session.is_unfinished and not self.session.lane.busy)
        if entry is None or shown is None:
            self.name.setText("No part yet")
            self.facts.clear()
            self.file_settings.hide()
            return
        wanted, mapping = entry.mesh, shown.mapping
        self.name.setText(entry.name if wanted.file is None else f"{entry.name}, with {wanted.file.name}")
        if shown.loaded.entry.mesh != wanted or (mapping is None and not shown.error):
            self.facts.setText("Meshing and mapping…" if self.session.lane.busy else "Meshing was stopped.")
        elif mapping is None:
            self.facts.setText(shown.error)
        else:
            nodes = int((mapping.mesh.body_of_node >= 0).sum())
            found = [note for note in mapping.mesh.notes if note.startswith(("The mesh was", "The alignment"))]
            self.facts.setText(
                f"{counted(nodes, 'node')}, {counted(mapping.mesh.element_count, 'element')}\n"
                f"{mapping.mapped:,} of {counted(len(mapping.skin), 'element face')} mapped"
                + "".join(f"\n{note}" for note in found)
            )
        self.settings.setVisible(wanted.file is None)
        for widget in (self.generate, self.file_settings):
            widget.setVisible(wanted.file is not None)
        show_row(self.share, len(self.session.study.parts) > 1)
        self.unit.set_value(wanted.unit)
        self.align.setChecked(wanted.align)
        self.order.set_value(wanted.order)
        self.refined.set_rows(
            [
                f"{self.session.units.text(own.size)} on {self.faces_text(entry.name, own.faces)}"
                for own in wanted.face_sizes
            ]
        )
        for field in (self.refined, self.face_size):
            show_row(field, bool(wanted.face_sizes))
        self.unrefine.setVisible(bool(wanted.face_sizes))
        self.face_size.set_value(wanted.face_sizes[self.refined.currentRow()].size if wanted.face_sizes else None)

    def _choose_file(self) -> None:
        if file := dialogs.choose_file(self, "Use a mesh", self.session.folder, MESH_FILES):
            self._remesh("Use a mesh file", file=file, place=None)

    def _choose_deck(self) -> None:
        kinds = f"Decks ({' '.join(f'*{ending} *{ending.upper()}' for ending in DECKS)})"
        if file := dialogs.choose_file(self, "Use your own FE model", self.session.folder, kinds):
            self.session.use_deck(file)

    def _refine(self, chosen: Chosen) -> None:
        self.selection.choose(Chosen(chosen.part))
        mesh = self.session.study.part(chosen.part).mesh
        size = float(f"{(mesh.size or default_size(self.session.scene[chosen.part].part)) / 3:.2g}")
        new = FaceSize(faces=self.session.face_names(chosen.part, chosen.faces), size=size)
        self._remesh("Refine faces", face_sizes=(*mesh.face_sizes, new))

    def _set_face_size(self, size: float | None) -> None:
        if self.entry is not None:
            sizes: list[object] = list(self.entry.mesh.face_sizes)
            place = self.refined.currentRow()
            sizes[place : place + 1] = (
                [] if size is None else [{"faces": self.entry.mesh.face_sizes[place].faces, "size": size}]
            )
            self._remesh("Set element size", face_sizes=sizes)
