"""The tree of parts with their tolerances, datums and faces."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QAbstractItemView, QTreeWidget, QTreeWidgetItem

from qifvar_gui.geometry.surfaces import Cylinder, Sphere
from qifvar_gui.product.topology import Face
from qifvar_gui.ui.dialogs import tooltip
from qifvar_gui.ui.edits import switch_tolerances
from qifvar_gui.ui.selection import Chosen, Selection
from qifvar_gui.ui.session import Session
from qifvar_gui.ui.widgets import silenced


def face_title(face: Face) -> str:
    surface = face.surface
    size = f" Ø{2 * surface.radius:.5g}" if isinstance(surface, Cylinder | Sphere) else ""
    return f"Face {face.id}, {surface.kind}{size}"


class Tree(QTreeWidget):
    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__()
        self._session, self._selection = session, selection
        self.rows: dict[Chosen, QTreeWidgetItem] = {}
        self._shown: list[object] = []
        self.setHeaderHidden(True)
        self.setIndentation(14)
        self.setUniformRowHeights(True)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        session.scene_changed.connect(self._on_scene)
        session.study_changed.connect(self._update_ticks)
        selection.changed.connect(self._update_selection)
        self.itemSelectionChanged.connect(self._on_selected)
        self.itemChanged.connect(self._on_ticked)

    def _add(self, parent: QTreeWidgetItem | QTreeWidget, text: str, chosen: Chosen | None = None) -> QTreeWidgetItem:
        item = QTreeWidgetItem(parent, [text])
        item.setToolTip(0, tooltip(text))
        if chosen is None:
            item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsSelectable)
        else:
            self.rows[chosen] = item
        return item

    def _on_scene(self) -> None:
        scene = self._session.scene
        if self._shown != (now := [(name, shown.part) for name, shown in scene.items()]):
            self._shown, self.rows = list(now), {}
            with silenced(self):
                self.clear()
                for name, part in now:
                    top = self._add(self, name, Chosen(name))
                    branch = self._add(top, f"Tolerances ({len(part.tolerances)})")
                    for tolerance in part.tolerances:
                        text = tolerance.callout + (f"  ({tolerance.name})" if tolerance.name else "")
                        self._add(branch, text, Chosen(name, tolerance.faces, tolerance=tolerance.id))
                    branch.setExpanded(len(part.tolerances) < 25)
                    branch = self._add(top, f"Datums ({len(part.datums)})")
                    for datum in sorted(part.datums, key=lambda datum: datum.label):
                        self._add(branch, f"Datum {datum.label}", Chosen(name, datum.faces, datum=datum.label))
                    branch.setExpanded(len(part.datums) < 5)
                    branch = self._add(top, f"Faces ({len(part.faces)})")
                    for face in part.faces.values():
                        self._add(branch, face_title(face), Chosen(name, (face.id,)))
                    top.setExpanded(len(scene) < 3)
        self._update_ticks()
        self._update_selection()

    def _update_ticks(self) -> None:
        scene, palette = self._session.scene, self.palette()
        off = {entry.name: entry.switched_off for entry in self._session.study.parts}
        with silenced(self):
            for chosen, item in self.rows.items():
                if chosen.tolerance is not None and chosen.part in scene and chosen.part in off:
                    plan = scene[chosen.part].plan
                    reason = None if plan is None else plan.reasons.get(chosen.tolerance)
                    item.setCheckState(
                        0,
                        Qt.CheckState.Unchecked if chosen.tolerance in off[chosen.part] else Qt.CheckState.Checked,
                    )
                    group = QPalette.ColorGroup.Disabled if reason else QPalette.ColorGroup.Active
                    item.setForeground(0, palette.brush(group, QPalette.ColorRole.Text))
                    item.setToolTip(0, tooltip(item.text(0) + (f". Not simulated: {reason}." if reason else "")))

    def _update_selection(self) -> None:
        chosen = self._selection.chosen
        wanted = [chosen] if chosen in self.rows else [Chosen(chosen.part, (face,)) for face in chosen.faces]
        items = [self.rows[own] for own in wanted if own in self.rows]
        with silenced(self):
            self.clearSelection()
            for item in items:
                item.setSelected(True)
            parent = items[-1].parent() if items else None
            if parent is not None and (parent.isExpanded() or chosen.tolerance is not None):
                self.scrollToItem(items[-1])

    def _on_selected(self) -> None:
        chosen = [own for own, item in self.rows.items() if item.isSelected()]
        if len(chosen) == 1:
            self._selection.choose(chosen[0])
        elif chosen:
            faces = dict.fromkeys(face for own in chosen if own.part == chosen[0].part for face in own.faces)
            self._selection.choose(Chosen(chosen[0].part, tuple(faces)))

    def _on_ticked(self, item: QTreeWidgetItem) -> None:
        chosen = next(own for own, row in self.rows.items() if row is item)
        if chosen.tolerance is not None:
            switch_tolerances(
                self._session, chosen.part, [chosen.tolerance], item.checkState(0) == Qt.CheckState.Checked
            )
