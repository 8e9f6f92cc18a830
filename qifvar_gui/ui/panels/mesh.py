"""Step 2: the mesh and its mapping."""

from qifvar_gui.cad.mesher import default_size
from qifvar_gui.decks.formats import READERS
from qifvar_gui.errors import counted
from qifvar_gui.study.study import FaceSize
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.panels.panel import EntryList, Panel
from qifvar_gui.ui.selection import Chosen, Selection
from qifvar_gui.ui.session import Session
from qifvar_gui.ui.widgets import button, form, heading, plain_label, row, show_row


class MeshPanel(Panel):
    title = "Mesh && map"

    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__(session, selection)
        self.name, self.facts = heading(""), plain_label()
        self.size_field = self.number(lambda size: self.edit_part("Set element size", "mesh", size=size), "automatic")
        orders = {"Ten-node tetrahedra": 2, "Four-node tetrahedra": 1}
        self.order = self.choice(orders, lambda order: self.edit_part("Set element order", "mesh", order=order))
        self.refined, self.face_size = EntryList(), self.number(self._set_face_size)
        self.refined.setFixedHeight(44)
        self.refine = button("Refine a face", lambda: selection.ask("Click the face to refine", self._refine))
        self.unrefine = button("Remove", lambda: self._set_face_size(None))
        self.settings = form(
            ("Element size, mm", self.size_field),
            ("Elements", self.order),
            ("", row(self.refine, self.unrefine)),
            ("Refined", self.refined),
            ("Size there, mm", self.face_size),
        )
        self.use_file = button("Use a mesh file…", self._choose_file)
        self.generate = button("Mesh it here", lambda: self.edit_part("Mesh the part", "mesh", file=None))
        self.refined.currentRowChanged.connect(self.refresh)
        self.lay_out(self.name, self.facts, self.settings, row(self.use_file, self.generate))

    def refresh(self) -> None:
        entry, shown = self.entry, self.shown
        self.setEnabled(shown is not None)
        if entry is None or shown is None:
            self.name.setText("No part yet")
            self.facts.clear()
            return
        wanted, mapping = entry.mesh, shown.mapping
        self.name.setText(entry.name if wanted.file is None else f"{entry.name}, with {wanted.file.name}")
        if shown.loaded.entry.mesh != wanted or (mapping is None and not shown.error):
            self.facts.setText("Meshing and mapping…")
        elif mapping is None:
            self.facts.setText(shown.error)
        else:
            self.facts.setText(
                f"{counted(len(mapping.mesh.points), 'node')}, {counted(mapping.mesh.element_count, 'element')}\n"
                f"{mapping.mapped:,} of {counted(len(mapping.skin), 'element face')} mapped"
            )
        self.settings.setVisible(wanted.file is None)
        self.generate.setVisible(wanted.file is not None)
        self.size_field.setPlaceholderText(f"automatic: {default_size(shown.part):g}")
        self.size_field.set_value(wanted.size)
        self.order.set_value(wanted.order)
        self.refined.set_rows(
            [f"{own.size:g} mm on {self.faces_text(entry.name, own.faces)}" for own in wanted.face_sizes]
        )
        for field in (self.refined, self.face_size):
            show_row(field, bool(wanted.face_sizes))
        self.unrefine.setVisible(bool(wanted.face_sizes))
        self.face_size.set_value(wanted.face_sizes[self.refined.currentRow()].size if wanted.face_sizes else None)

    def _choose_file(self) -> None:
        kinds = f"Meshes ({' '.join(f'*{ending} *{ending.upper()}' for ending in READERS)})"
        if file := dialogs.choose_file(self, "Use a mesh", self.session.folder, kinds):
            self.edit_part("Use a mesh file", "mesh", file=file)

    def _refine(self, chosen: Chosen) -> None:
        self.selection.choose(Chosen(chosen.part))
        mesh = self.session.study.part(chosen.part).mesh
        size = float(f"{(mesh.size or default_size(self.session.scene[chosen.part].part)) / 3:.2g}")
        new = FaceSize(faces=self.session.face_names(chosen.part, chosen.faces), size=size)
        self.edit_part("Refine faces", "mesh", face_sizes=(*mesh.face_sizes, new))

    def _set_face_size(self, size: float | None) -> None:
        if self.entry is not None:
            sizes: list[object] = list(self.entry.mesh.face_sizes)
            place = self.refined.currentRow()
            sizes[place : place + 1] = (
                [] if size is None else [{"faces": self.entry.mesh.face_sizes[place].faces, "size": size}]
            )
            self.edit_part("Set element size", "mesh", face_sizes=sizes)
