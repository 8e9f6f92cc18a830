"""Old and new revision side by side, with each link to confirm, pick again or drop."""

from collections import Counter

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QDialog, QVBoxLayout, QWidget

from qifvar_gui.errors import counted
from qifvar_gui.study.revisions.relinking import Answer, Link, Relinking
from qifvar_gui.ui.dialogs import tooltip
from qifvar_gui.ui.view.side_by_side import Colours, SideBySide
from qifvar_gui.ui.widgets import TextTable, button, plain_label, row, silenced

# Okabe and Ito's, worst last.
_COLOURS = {"kept": (86, 180, 233), "re-found": (0, 158, 115), "proposed": (230, 159, 0), "lost": (213, 94, 0)}


def _state(link: Link) -> str:
    if link.answer is None:
        return link.status
    return "picked" if isinstance(link.answer, tuple) else {"accept": "accepted", "drop": "dropped"}[link.answer]


class RelinkDialog(QDialog):
    settled = Signal(dict)  # with the answers

    def __init__(self, parent: QWidget, relinking: Relinking) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Relink {', '.join(relinking.names)} to {relinking.file.name}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._relinking, self._answers = relinking, dict[str, Answer]()
        self.links: list[Link] = []
        self.views = SideBySide(relinking.old, relinking.new)
        self.table = TextTable(True, "Nothing hangs on this part.")
        self.summary, notes = plain_label(), relinking.notes
        self.notes = plain_label(" ".join(notes[:3]) + f" And {len(notes) - 3} more." * bool(notes[3:]))
        self.notes.setToolTip(tooltip(" ".join(notes)))
        self.confirm = button("Accept", lambda: self._answer("accept"), "The proposal is right")
        self.confirm_all = button("Accept all proposed", self._accept_all)
        self.pick = button("Pick again", self._update, "Then click its faces in the new part; Ctrl adds more")
        self.pick.setCheckable(True)
        self.drop = button("Drop", lambda: self._answer("drop"), "Remove all that cannot do without it from the study")
        self.apply, cancel = button("Relink", self._apply), button("Cancel", self.reject)
        buttons = self.confirm, self.confirm_all, self.pick, self.drop, self.apply, cancel
        for own in buttons:
            own.setAutoDefault(False)
        layout = QVBoxLayout(self)
        for widget, stretch in (
            (self.views, 3),
            (self.summary, 0),
            (self.table, 2),
            (self.notes, 0),
            (row(*buttons), 0),
        ):
            layout.addWidget(widget, stretch)
        self.table.itemSelectionChanged.connect(self._on_row)
        self.views.face_clicked.connect(self._on_face)
        self.resize(parent.size().boundedTo(self.screen().availableSize()) * 0.9)
        self._order = {own.key: (not own.is_open, place) for place, own in enumerate(relinking.links({}))}
        self._list()
        self.table.selectRow(0)

    @property
    def _link(self) -> Link | None:
        return self.links[self.table.currentRow()] if 0 <= self.table.currentRow() < len(self.links) else None

    def _list(self) -> None:
        self.links = sorted(self._relinking.links(self._answers), key=lambda own: self._order.get(own.key, (False, 0)))
        rows = [[_state(own), own.title, ", ".join(own.users)[:60] or "the file", own.reason] for own in self.links]
        with silenced(self.table):
            self.table.set_rows(rows, ["Link", "What", "Used by", "Why"])
        for place, own in enumerate(self.links):
            if cell := self.table.item(place, 0):
                cell.setData(Qt.ItemDataRole.DecorationRole, QColor(*self._colour(own)))
        self.table.resizeColumnToContents(0)
        self._update()

    def _colour(self, link: Link) -> tuple[int, int, int]:
        return _COLOURS["re-found" if link.answer not in (None, "drop") else "lost" if link.answer else link.status]

    def _on_row(self) -> None:
        self.pick.setChecked(False)
        link, old, new = self._link, self._relinking.old, self._relinking.new
        face = link and (
            new.faces[link.new[0]] if link.new else old.faces.get(link.old[0]) if old and link.old else None
        )
        if face:
            is_bore = face.surface.kind == "cylinder" and face.flipped
            self.views.look_along(face.surface.frame.z if is_bore else face.normal_near(face.centre + 1e-3))  # type: ignore[attr-defined]
        self._update()

    def _update(self) -> None:
        link, counts, waiting = self._link, Counter(map(_state, self.links)), sum(own.is_open for own in self.links)
        text = ", ".join(f"{count} {state}" for state, count in counts.items()) + "." * bool(counts)
        text += f" Settle {counted(waiting, 'link')} to relink." if waiting else " All is settled."
        self.summary.setText("Click its faces in the new part, on the right." if self.pick.isChecked() else text)
        self.confirm.setEnabled(link is not None and link.status == "proposed" and link.answer != "accept")
        self.confirm_all.setEnabled(any(own.is_open and own.status == "proposed" for own in self.links))
        self.pick.setEnabled(link is not None and bool(link.users))
        self.drop.setEnabled(link is not None and link.answer != "drop" and link.status in ("proposed", "lost"))
        self.apply.setEnabled(not waiting)
        ranked = sorted(self.links, key=lambda own: list(_COLOURS.values()).index(self._colour(own)))
        old: Colours = {face: self._colour(own) for own in ranked for face in own.old}
        new: Colours = {face: self._colour(own) for own in ranked for face in own.new}
        self.views.paint((old, new), (link.old, link.new) if link else ((), ()))

    def _answer(self, answer: Answer) -> None:
        if (link := self._link) is not None:
            self._answers[link.key] = answer
            self._list()

    def _accept_all(self) -> None:
        self._answers.update({own.key: "accept" for own in self.links if own.is_open and own.status == "proposed"})
        self._list()

    def _on_face(self, face: int, adds: bool) -> None:
        if self.pick.isChecked() and (link := self._link) is not None:
            self._answer((*link.answer, face) if adds and isinstance(link.answer, tuple) else (face,))

    def _apply(self) -> None:
        self.settled.emit(self._answers)
        self.accept()

    def done(self, result: int) -> None:
        self.views.plotter.close()
        super().done(result)
