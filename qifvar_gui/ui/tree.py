"""The tree of the assembly: parts, with their tolerances, datums, features, bodies and faces."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QAbstractItemView, QComboBox, QLineEdit, QTreeWidget, QTreeWidgetItem, QWidget

from qifvar_gui.errors import counted
from qifvar_gui.product.part import Part
from qifvar_gui.ui.dialogs import tooltip
from qifvar_gui.ui.state.edits import switch_tolerances
from qifvar_gui.ui.state.scene import ShownPart
from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.view.showing import Showing
from qifvar_gui.ui.widgets import column, row, silenced

_ROW = Qt.ItemDataRole.UserRole
FILTERS: dict[str, Callable[[Chosen, ShownPart], bool]] = {
    "All": lambda *_: True,
    "Tolerances": lambda own, _: own.tolerance is not None,
    "Not simulated": lambda own, shown: shown.plan is not None and own.tolerance in shown.plan.reasons,
    "Datums": lambda own, _: own.datum is not None,
    "Features": lambda own, _: own.feature is not None,
    "Faces": lambda own, _: own.is_plain,
    "Untoleranced": lambda own, shown: own.is_plain and not shown.part.tolerances_on(own.faces[0]),
}


class Tree(QTreeWidget):
    def __init__(self, session: Session, selection: Selection, showing: Showing) -> None:
        super().__init__()
        self.setHeaderHidden(True)
        self.setIndentation(12)
        self.setUniformRowHeights(True)
        self._session, self._selection, self._showing = session, selection, showing
        self.rows: dict[Chosen, QTreeWidgetItem] = {}
        self._keys: list[Chosen] = []
        self._branches: list[tuple[QTreeWidgetItem, bool]] = []  # children first; with whether each is open at first
        self._shown: object = None
        self._was_filtered = False
        self.search, self.filter = QLineEdit(placeholderText="Search", clearButtonEnabled=True), QComboBox()
        self.search.setToolTip("Shows the rows that hold all of these words (Ctrl+F)")
        self.filter.addItems(list(FILTERS))
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        session.scene_changed.connect(self._on_scene)
        for signal in (session.study_changed, showing.changed):
            signal.connect(self._update_rows)
        for signal in (self.search.textChanged, self.filter.currentIndexChanged):
            signal.connect(self._apply_filter)
        selection.changed.connect(self._update_selection)
        self.itemSelectionChanged.connect(self._on_selected)
        self.itemChanged.connect(self._on_ticked)

    def with_search(self) -> QWidget:
        return column(row(self.search, self.filter), self)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and hasattr(self, "search"):
            self._update_rows()

    def _add(self, parent: QTreeWidgetItem | QTreeWidget, text: str, chosen: Chosen | None = None) -> QTreeWidgetItem:
        item = QTreeWidgetItem(parent, [text])
        if chosen is None:
            item.setFlags(Qt.ItemFlag.ItemIsEnabled)
        else:
            item.setData(0, _ROW, len(self._keys))
            self.rows[chosen] = item
            self._keys.append(chosen)
        return item

    def _leaves(self, name: str, part: Part) -> dict[str, list[tuple[str, Chosen]]]:
        units = self._session.units
        return {
            "Tolerances": [
                (units.callout(own) + (f"  ({own.name})" if own.name else ""), Chosen(name, own.faces, own.id))
                for own in part.tolerances
            ],
            "Datums": [
                (f"Datum {own.label}", Chosen(name, own.faces, datum=own.label))
                for own in sorted(part.datums, key=lambda datum: datum.label)
            ],
            "Features": [
                (
                    own.name or f"{own.type.replace('_', ' ').capitalize()} {own.id}",
                    Chosen(name, own.faces, feature=own.id),
                )
                for own in part.features
                if own.faces
            ],
            "Bodies": [
                (
                    f"Body {place}, {counted(len(own.faces), 'face')}",
                    Chosen(name, tuple(f.id for f in own.faces), body=own.id),
                )
                for place, own in enumerate(part.solids, 1)
            ],
            "Faces": [(units.face_title(own), Chosen(name, (own.id,))) for own in part.faces.values()],
        }

    def _on_scene(self) -> None:
        parts = {name: shown.part for name, shown in self._session.scene.items()}
        if self._shown != (now := (list(parts.items()), self._session.units)):
            self._shown, self.rows, self._keys, self._branches = now, {}, [], []
            with silenced(self):
                self.clear()
                root = self._add(self, self._session.study.name) if len(parts) > 1 else None
                for name, part in parts.items():
                    top = self._add(root or self, name, Chosen(name, is_part=True))
                    for title, leaves in self._leaves(name, part).items():
                        branch = self._add(top, f"{title} ({len(leaves)})")
                        for text, chosen in leaves:
                            self._add(branch, text, chosen)
                        self._branches.append((branch, title == "Tolerances" and len(leaves) < 12))
                    self._branches.append((top, root is None))
                self._branches += [] if root is None else [(root, True)]
            self._was_filtered = True
        self._apply_filter()
        self._update_rows()
        self._update_selection()

    def _apply_filter(self) -> None:
        words, wanted = self.search.text().casefold().split(), FILTERS[self.filter.currentText()]
        is_filtered = bool(words or self.filter.currentIndex())
        if not is_filtered and not self._was_filtered:
            return
        self._was_filtered = is_filtered
        for chosen, item in self.rows.items():
            text = f"{chosen.part} {item.text(0)}".casefold()
            item.setHidden(
                not (all(word in text for word in words) and wanted(chosen, self._session.scene[chosen.part]))
            )
        for branch, is_open in self._branches:
            children = (branch.child(place) for place in range(branch.childCount()))
            branch.setHidden(is_filtered and all(own is None or own.isHidden() for own in children))
            branch.setExpanded(is_filtered or is_open)

    def _update_rows(self) -> None:
        scene, palette = self._session.scene, self.palette()
        off = {entry.name: entry.switched_off for entry in self._session.study.parts}
        with silenced(self):
            for chosen, item in self.rows.items():
                if chosen.part not in scene or chosen.part not in off:
                    continue
                if chosen.is_part:
                    is_hidden = chosen.part in self._showing.hidden
                    item.setText(0, chosen.part + " (hidden)" * is_hidden)
                    item.setForeground(0, palette.placeholderText() if is_hidden else palette.text())
                elif chosen.tolerance is not None:
                    plan, is_off = scene[chosen.part].plan, chosen.tolerance in off[chosen.part]
                    reason = None if plan is None else plan.reasons.get(chosen.tolerance)
                    item.setCheckState(0, Qt.CheckState.Unchecked if is_off else Qt.CheckState.Checked)
                    item.setForeground(0, palette.placeholderText() if reason else palette.text())
                    item.setToolTip(0, tooltip(item.text(0) + (f". Not simulated: {reason}." if reason else "")))

    def _update_selection(self) -> None:
        wanted = [
            key
            for own in self._selection.chosen.all
            for key in ([own] if own in self.rows else [Chosen(own.part, (face,)) for face in own.faces])
        ]
        items = [self.rows[own] for own in wanted if own in self.rows]
        if set(wanted) == set(self._selected()):
            return
        with silenced(self):
            self.clearSelection()
            for item in items:
                item.setSelected(True)
            if items:
                self.scrollToItem(items[-1])

    def _selected(self) -> list[Chosen]:
        return [self._keys[item.data(0, _ROW)] for item in self.selectedItems()]

    def _on_selected(self) -> None:
        self._selection.choose(Chosen.of_all(self._selected() or [Chosen(self._selection.part)]))

    def _on_ticked(self, item: QTreeWidgetItem) -> None:
        """A tick on one of several selected tolerances is meant for them all."""
        chosen = self._keys[item.data(0, _ROW)]
        if chosen.tolerance is not None:
            own, selected = (chosen.part, chosen.tolerance), self._selection.tolerances
            switch_tolerances(
                self._session, selected if own in selected else [own], item.checkState(0) == Qt.CheckState.Checked
            )
