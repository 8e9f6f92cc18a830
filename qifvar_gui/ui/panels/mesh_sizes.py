"""The element sizes of all parts, in one table. Copies of a part share a row, and so a mesh."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from qifvar_gui.cad.mesher import default_size
from qifvar_gui.solvers.entries import ContactEntry
from qifvar_gui.study.study import PartEntry, Study
from qifvar_gui.ui.dialogs import tooltip
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.state.assembling import Assembling
from qifvar_gui.ui.state.selection import Chosen
from qifvar_gui.ui.widgets import NumberField, silenced

_ROW, _MOST_ROWS = 25, 6


def copies(panel: Panel, entry: PartEntry) -> list[str]:
    """The parts that have the same mesh as this one, and it too."""
    scene = panel.session.scene
    if entry.mesh.file is not None or entry.name not in scene:
        return [entry.name]
    shape = scene[entry.name].loaded.part
    alike = (own.name for own in panel.session.study.parts if own.mesh == entry.mesh)
    return [name for name in alike if name in scene and scene[name].loaded.part is shape]


def remesh(panel: Panel, title: str, names: list[str], **changes: object) -> None:
    """Assignments by hand belong to the old mesh, and go in the same undoable step."""

    def change(study: Study) -> Study:
        for name in names:
            study = study.with_part(name, mesh=study.part(name).mesh.changed(assignments=(), **changes))
        return study

    panel.session.edit(title, change)


class MeshSizes(QTableWidget):
    def __init__(self, panel: Panel, assembling: Assembling) -> None:
        super().__init__(0, 4)
        self._panel, self._assembling = panel, assembling
        self._groups: list[list[str]] = []
        self._contacts: list[ContactEntry] = []
        self._rows: list[tuple[NumberField, NumberField]] = []
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(_ROW)
        self.horizontalHeader().setDefaultSectionSize(70)
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.setWordWrap(False)
        self.cellClicked.connect(lambda row, _: panel.selection.choose(Chosen(self._groups[row][0])))

    def fields(self, part: str) -> tuple[NumberField, NumberField]:
        """For the size in general, and at the fits."""
        return next(own for own, group in zip(self._rows, self._groups, strict=True) if part in group)

    def _fit_faces(self, group: list[str]) -> tuple[int, ...]:
        known = self._panel.session.scene[group[0]].part.faces
        touching = {n for own in self._contacts for part, faces in own.sides if part in group for n in faces}
        return tuple(sorted(n for n in touching if n in known and known[n].surface.kind in ("cylinder", "cone")))

    def refresh(self) -> None:
        session, self._contacts = self._panel.session, self._assembling.contacts
        parts = [own for own in session.study.parts if own.mesh.file is None and own.name in session.scene]
        self._groups = [list(own) for own in dict.fromkeys(tuple(copies(self._panel, own)) for own in parts)]
        self.setVisible(bool(self._groups))
        self.setHorizontalHeaderLabels(["Part", f"Size, {session.units.length}", "At fits", "Nodes"])
        with silenced(self):
            self.setRowCount(len(self._groups))
            del self._rows[len(self._groups) :]
            for row in range(len(self._rows), len(self._groups)):
                size, fine = (self._panel.number(partial(own, row), "auto") for own in (self._set_size, self._set_fits))
                size.setToolTip("Of the largest elements; the automatic size stands in brackets")
                fine.setToolTip("A finer size on the round faces that are in contact")
                self._rows.append((size, fine))
                self.setCellWidget(row, 1, size)
                self.setCellWidget(row, 2, fine)
            for row, group in enumerate(self._groups):
                self._show(row, group)
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + _ROW * min(len(self._groups), _MOST_ROWS) + 2)

    def _show(self, row: int, group: list[str]) -> None:
        session, (size, fine), fits = self._panel.session, self._rows[row], self._fit_faces(group)
        shown, wanted = session.scene[group[0]], session.study.part(group[0]).mesh
        is_meshed = shown.mapping is not None and shown.loaded.entry.mesh == wanted
        nodes = f"{len(shown.mapping.mesh.points):,}" if shown.mapping is not None and is_meshed else "…"
        for column, text in ((0, group[0] + f" (×{len(group)})" * bool(group[1:])), (3, nodes)):
            item = QTableWidgetItem(text)
            item.setToolTip(tooltip(", ".join(group)))
            item.setTextAlignment(Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag(2 if column else 1))
            self.setItem(row, column, item)
        for field in (size, fine):
            field.set_units(session.units)
        size.set_value(wanted.size)
        size.setPlaceholderText(f"({default_size(shown.part) * session.units.factor():.2g})")
        fine.set_value(next((own.size for own in wanted.face_sizes if tuple(f.id for f in own.faces) == fits), None))
        fine.setPlaceholderText("same" if fits else "no fit")
        fine.setEnabled(bool(fits))

    def _set_size(self, row: int, size: float | None) -> None:
        remesh(self._panel, "Set element size", self._groups[row], size=size)

    def _set_fits(self, row: int, size: float | None) -> None:
        session, group = self._panel.session, self._groups[row]
        fits, old = self._fit_faces(group), session.study.part(group[0]).mesh.face_sizes
        kept: list[object] = [own for own in old if tuple(face.id for face in own.faces) != fits]
        new = [] if size is None else [{"faces": session.face_names(group[0], fits), "size": size}]
        remesh(self._panel, "Set element size", group, face_sizes=kept + new)
