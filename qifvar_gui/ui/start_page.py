"""What an empty window shows: ways to begin."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QLabel, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from qifvar_gui.study.examples import SUMMARIES, example_study
from qifvar_gui.ui.dialogs import tooltip
from qifvar_gui.ui.state.preferences import read_preferences
from qifvar_gui.ui.state.recovery import Draft, abandoned_drafts
from qifvar_gui.ui.theme import application_icon
from qifvar_gui.ui.widgets import WARNING, button, heading, plain_label, row


class StartPage(QWidget):
    open_wanted = Signal(list)  # no files: ask for them
    recovery_wanted = Signal(object)
    tutorial_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._draft: Draft | None = None
        logo, title = QLabel(), heading("qifvar", 2.2)
        logo.setPixmap(application_icon().pixmap(56, 56))
        self.open = button("Open files…", lambda: self.open_wanted.emit([]), "CAD models, or a study (Ctrl+O)")
        self.tutorial = button("Tutorial", self.tutorial_wanted.emit, "A whole study in five minutes")
        self.lost = plain_label()
        self.lost.setStyleSheet(WARNING)
        self.recover = button("Recover", lambda: self.recovery_wanted.emit(self._draft))
        self.discard = button("Discard", self._discard)
        for own in (self.open, self.tutorial, self.recover, self.discard):
            own.setFixedSize(130, 34)
        self._recovery = row(self.lost, self.recover, self.discard)
        self.examples, self.recent = self._list(), self._list()
        self._fill(self.examples, [(name, text, example_study(name)) for name, text in SUMMARIES.items()])

        top, lists, page = QHBoxLayout(), QGridLayout(), QWidget()
        top.addWidget(logo)
        top.addWidget(title, 1)
        top.addWidget(self.open)
        top.addWidget(self.tutorial)
        for place, (text, tree) in enumerate({"Examples": self.examples, "Recent": self.recent}.items()):
            lists.addWidget(heading(text), 0, place)
            lists.addWidget(tree, 1, place)
            lists.setColumnStretch(place, 3 - place)
        self.drop = plain_label(
            "Drop QIF or STEP files, or a study, here.\n"
            "qifvar makes parts that obey their tolerances, assembles and loads them, and shows how the product varies."
        )
        self.drop.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.drop.setStyleSheet("border: 2px dashed gray; border-radius: 8px; padding: 26px")
        layout = QVBoxLayout(page)
        layout.setSpacing(16)
        layout.addLayout(top)
        layout.addWidget(self._recovery)
        layout.addWidget(self.drop)
        layout.addLayout(lists, 1)
        page.setMaximumSize(1100, 620)
        QHBoxLayout(self).addWidget(page)

    def _list(self) -> QTreeWidget:
        own = QTreeWidget(columnCount=2)
        own.setRootIsDecorated(False)
        own.setHeaderHidden(True)
        own.setStyleSheet("QTreeView::item { padding: 6px }")
        own.setCursor(Qt.CursorShape.PointingHandCursor)
        # By the mouse, and by Enter.
        for signal in (own.itemClicked, own.itemActivated):
            signal.connect(self._on_item)
        return own

    def _on_item(self, item: QTreeWidgetItem, _: int = 0) -> None:
        if path := item.data(0, Qt.ItemDataRole.UserRole):
            self.open_wanted.emit([Path(path)])

    @staticmethod
    def _fill(tree: QTreeWidget, rows: list[tuple[str, str, Path | None]]) -> None:
        tree.clear()
        for name, text, path in rows:
            item = QTreeWidgetItem(tree, [name, text])
            item.setData(0, Qt.ItemDataRole.UserRole, path and str(path))
            item.setToolTip(1, tooltip(text))
            item.setDisabled(path is None)
        tree.resizeColumnToContents(0)

    def _discard(self) -> None:
        if self._draft is not None:
            self._draft.discard()
        self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        recent: list[tuple[str, str, Path | None]] = [(p.name, str(p.parent), p) for p in read_preferences().recent]
        self._fill(self.recent, recent or [("What you open or save is listed here.", "", None)])
        self._draft = draft = next(iter(abandoned_drafts()), None)
        self._recovery.setVisible(draft is not None)
        if draft is not None:
            what = "unsaved edits to" if draft.results is None else "a run of"
            self.lost.setText(f"qifvar ended with {what} {draft.name}, of {draft.time:%Y-%m-%d %H:%M}.")
