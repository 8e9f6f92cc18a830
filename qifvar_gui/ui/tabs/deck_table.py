"""Which body of the user's deck has become which part, and its named selections."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from qifvar_gui.analysis.tables import body_rows
from qifvar_gui.study.exchange.importing import describe_bodies
from qifvar_gui.study.exchange.selections import selections_of
from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import plain_label

_HINT = "Click a named selection to select its faces, for a mate or a measure."


class DeckTable(QWidget):
    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__()
        self._session, self._selection, self._shown = session, selection, {}  # type: Session, Selection, object
        self.state, self.tree = plain_label(_HINT), QTreeWidget()
        self.tree.setHeaderLabels(body_rows([])[0][:-1])
        self.tree.header().setDefaultSectionSize(220)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 0)
        layout.addWidget(self.state)
        layout.addWidget(self.tree, 1)
        self.tree.itemClicked.connect(self._on_click)
        session.scene_changed.connect(self._update)
        session.opened.connect(lambda: self.state.setText(_HINT))
        session.deck_imported.connect(lambda notes: self.state.setText(" ".join([*notes, _HINT])))

    def _update(self) -> None:
        scene = self._session.scene
        matches = {n: own.match for n, own in scene.items() if own.match and n in self._session.study.in_deck}
        if (mappings := {name: own.mapping for name, own in matches.items()}) == self._shown:
            return
        self._shown = mappings
        self.tree.clear()
        bodies = describe_bodies(next(iter(matches.values())).source, mappings) if matches else []
        for body, cells in zip(bodies, body_rows(bodies)[1:], strict=True):
            item = QTreeWidgetItem(self.tree, cells[:-1])
            if (part := body["part"]) is not None:
                for name, faces in selections_of(mappings[part]).items():
                    QTreeWidgetItem(item, [name]).setData(0, Qt.ItemDataRole.UserRole, Chosen(part, tuple(faces)))
        self.tree.expandAll()

    def _on_click(self, item: QTreeWidgetItem) -> None:
        if isinstance(chosen := item.data(0, Qt.ItemDataRole.UserRole), Chosen):
            self._selection.choose(chosen)
