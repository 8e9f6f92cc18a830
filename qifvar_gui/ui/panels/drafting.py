"""Tolerancing by click: the buttons of step 3 that add, change and delete datums and tolerances."""

from PySide6.QtCore import QObject

from qifvar_gui.errors import InputError
from qifvar_gui.product.callouts import Callout, DatumEntry
from qifvar_gui.product.rules import GENERAL
from qifvar_gui.product.tolerances import Tolerance
from qifvar_gui.study import drawing_edits as edits
from qifvar_gui.study.revisions.tolerance_links import can_be_carried
from qifvar_gui.ui.panels.callout_editor import CalloutEditor
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.state.selection import Chosen
from qifvar_gui.ui.widgets import button, column, row


class Drafting(QObject):
    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self._panel, self._session, self._selection = panel, panel.session, panel.selection
        self._name = ""  # of the part that the editor is open on
        self.editor = CalloutEditor(panel)
        self.editor.done.connect(self._on_done)
        ask = self._selection.ask
        hint = "On the selected faces, or on the next one that you click. Ctrl+click selects several."
        self.add = button("Add tolerance", lambda: ask("Click the face to put a tolerance on", self._add), hint)
        self.add_datum = button("Add datum", lambda: ask("Click the datum's face", self._put_datum), hint)
        self.change = button("Edit", self._change, "Change it in the study. Your file stays as it is.")
        self.delete = button("Delete", self._delete, "Take it out of the study. Your file stays as it is.")
        self._adding, self._changing = row(self.add, self.add_datum), row(self.change, self.delete)
        self.buttons = column(self._adding, self._changing)
        self._session.opened.connect(self._close)

    @property
    def _tolerance(self) -> Tolerance | None:
        shown, number = self._panel.shown, self._selection.chosen.tolerance
        return next((own for own in (shown.part.tolerances if shown else ()) if own.id == number != GENERAL), None)

    def refresh(self) -> None:
        shown, tolerance, datum = self._panel.shown, self._tolerance, self._selection.chosen.datum
        edited = self._session.scene.get(self._name)
        if self.editor.is_open and (edited is None or edited.loaded.part is not self._edited):
            self.editor.is_open = False
        self.editor.widget.setVisible(self.editor.is_open)
        self.buttons.setVisible(not self.editor.is_open)
        self.buttons.setEnabled(shown is not None and not shown.loaded.is_changed)
        self._changing.setVisible(tolerance is not None or datum is not None)
        self._adding.setVisible(self._changing.isHidden())
        self.change.setText("Edit" if datum is None else "Pick its faces")
        self.change.setEnabled(tolerance is None or can_be_carried(tolerance))

    def _open(self, name: str, faces: tuple[int, ...], old: Tolerance | None = None) -> None:
        shown, self._name = self._session.scene[name], name
        self._edited, self._faces = shown.loaded.part, faces
        self._number = old.id if old else edits.free_id(self._session.study.part(name), shown.loaded.as_drawn)
        self.editor.open(shown.loaded.part, faces, self._number, old)
        self._selection.clear(Chosen(name, faces))

    def _add(self, chosen: Chosen) -> None:
        self._open(chosen.part, chosen.faces)

    def _on_done(self, callout: Callout | None) -> None:
        self._selection.clear(Chosen(self._name))
        if callout is not None:
            self._session.edit("Set a tolerance", lambda study: edits.with_callout(study, self._name, callout))

    def _close(self) -> None:
        self.editor.is_open = False

    def _put_datum(self, chosen: Chosen, label: str = "") -> None:
        part = self._session.scene[chosen.part].loaded.part
        if not label and (same := [own.label for own in part.datums if set(own.faces) == set(chosen.faces)]):
            self._session.refuse(f"These faces are datum {same[0]} already.")
            return
        datum = DatumEntry(
            label=label or edits.free_label(part), faces=self._session.face_names(chosen.part, chosen.faces)
        )
        self._session.edit(f"Set datum {datum.label}", lambda study: edits.with_datum(study, chosen.part, datum))

    def _change(self) -> None:
        name, label, tolerance = self._selection.part, self._selection.chosen.datum, self._tolerance
        if tolerance is not None:
            self._open(name, tolerance.faces, tolerance)
        elif label is not None:

            def take(chosen: Chosen) -> None:
                if chosen.part == name:
                    self._put_datum(chosen, label)

            self._selection.clear()
            self._selection.ask(f"Click the face of {name} that is to be datum {label}", take)

    def _delete(self) -> None:
        shown, label, tolerance = self._panel.shown, self._selection.chosen.datum, self._tolerance
        assert shown is not None
        try:
            if tolerance is not None:
                self._session.edit(
                    "Delete a tolerance", lambda s: edits.without_tolerance(s, shown.loaded, tolerance.id)
                )
            elif label is not None:
                self._session.edit(f"Delete datum {label}", lambda s: edits.without_datum(s, shown.loaded, label))
        except InputError as error:
            self._session.refuse(str(error))
        else:
            self._selection.clear()
