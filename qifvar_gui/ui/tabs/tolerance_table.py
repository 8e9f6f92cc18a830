"""The current part's tolerances, with what each measures on the sample that is shown."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPaintEvent, QShowEvent
from PySide6.QtWidgets import QAbstractItemView, QTableWidget, QTableWidgetItem, QTableWidgetSelectionRange

from qifvar_gui.inspection.verifier import Verdict
from qifvar_gui.product.tolerances import Tolerance
from qifvar_gui.study.verification import describe_reading
from qifvar_gui.tolerancing.review import redundant
from qifvar_gui.ui.dialogs import tooltip
from qifvar_gui.ui.frames import CalloutDelegate
from qifvar_gui.ui.state.edits import switch_tolerances
from qifvar_gui.ui.state.previewing import Previewing
from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.view.colours import UNMAPPED_RED
from qifvar_gui.ui.widgets import paint_hint, silenced

_COLUMNS = ("On", "Tolerance", "Name", "Distribution", "Measured", "Used", "Simulated")
_WIDTHS = (34, 260, 140, 95, 120, 85)


class ToleranceTable(QTableWidget):
    def __init__(self, session: Session, selection: Selection, previewing: Previewing) -> None:
        super().__init__(0, len(_COLUMNS))
        self._session, self._selection, self._previewing = session, selection, previewing
        self._delegate = CalloutDelegate(self)
        self.setItemDelegateForColumn(1, self._delegate)
        self.setHorizontalHeaderLabels(_COLUMNS)
        self.horizontalHeader().setStretchLastSection(True)
        self.verticalHeader().hide()
        self.setWordWrap(False)
        for column, width in enumerate(_WIDTHS):
            self.setColumnWidth(column, width)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.itemSelectionChanged.connect(self._on_row)
        self.itemChanged.connect(self._on_ticked)
        for signal in (session.study_changed, session.scene_changed, selection.changed, previewing.changed):
            signal.connect(self._update)

    def _on_row(self) -> None:
        name, tolerances = self._selection.part, self._delegate.tolerances
        rows = [tolerances[index.row()] for index in self.selectionModel().selectedRows()]
        self._selection.choose(Chosen.of_all([Chosen(name, own.faces, own.id) for own in rows] or [Chosen(name)]))

    def _on_ticked(self, item: QTableWidgetItem) -> None:
        own, selected = (self._selection.part, self._delegate.tolerances[item.row()].id), self._selection.tolerances
        switch_tolerances(
            self._session, selected if own in selected else [own], item.checkState() == Qt.CheckState.Checked
        )

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._update()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        paint_hint(self, "This part has no tolerances. Give it a general profile in step 3.")

    def _cell(self, row: int, column: int, text: str) -> QTableWidgetItem:
        if (item := self.item(row, column)) is None:
            self.setItem(row, column, item := QTableWidgetItem())
        item.setText(text)
        item.setToolTip(tooltip(text))
        return item

    def _update(self) -> None:
        if not self.isVisible():
            return
        name, study, view = self._selection.part, self._session.study, self._previewing.view
        shown = self._session.scene.get(name)
        tolerances = () if shown is None else shown.part.tolerances
        with silenced(self):
            if (drawn := tuple(map(self._session.units.tolerance, tolerances))) != self._delegate.tolerances:
                self.setRowCount(0)
                self._delegate.tolerances = drawn
                self.setRowCount(len(tolerances))
                for row, tolerance in enumerate(tolerances):
                    self.setRowHeight(row, 6 + 20 * max(len(tolerance.zones), 1))
            if shown is None:
                return
            settings, plan = study.part(name).settings(study.sampling), shown.plan
            idle = [] if plan is None else redundant(plan)
            verdict = view.verdict if view is not None and view.part == name else None
            for row, tolerance in enumerate(tolerances):
                entry, reason = settings.of(tolerance.id), plan and plan.reasons.get(tolerance.id)
                kind = (entry.distribution or study.sampling.distribution).kind
                law = "allocated" if study.sampling.method == "allocation" else kind
                state = f"no: {reason}" if reason else "redundant" if tolerance in idle else "yes"
                self._cell(row, 0, "").setCheckState(
                    Qt.CheckState.Checked if entry.enabled else Qt.CheckState.Unchecked
                )
                self._cell(row, 1, drawn[row].callout)
                self._cell(row, 2, tolerance.name)
                self._cell(row, 3, "" if reason else "as measured" if plan and plan.is_measured(tolerance.id) else law)
                self._show_reading(row, tolerance, verdict)
                self._cell(row, 6, state)
                self._select(row, (name, tolerance.id) in self._selection.tolerances)

    def _select(self, row: int, on: bool) -> None:
        if on != self.selectionModel().isRowSelected(row):
            self.setRangeSelected(QTableWidgetSelectionRange(row, 0, row, len(_COLUMNS) - 1), on)
            if on:
                self.scrollTo(self.model().index(row, 0))

    def _show_reading(self, row: int, tolerance: Tolerance, verdict: Verdict | None) -> None:
        readings = [own for own in (verdict.readings if verdict else ()) if own.tolerance.id == tolerance.id]
        value = used = ""
        if readings:
            worst = describe_reading(max(readings, key=lambda own: (not own.passes, own.used)))
            value = self._session.units.text(worst["value"], worst["unit"], 6) + (
                "" if worst["what"] in ("size", "zone") else f" ({worst['what']})"
            )
            used = f"{worst['used']:.0%}" + ("" if worst["ok"] else " broken")
        elif verdict is not None and tolerance.id in verdict.unmeasured:
            value = f"none: {verdict.unmeasured[tolerance.id]}"
        colour = QColor(*UNMAPPED_RED) if "broken" in used else self.palette().text().color()
        for column, text in ((4, value), (5, used)):
            self._cell(row, column, text).setForeground(colour)
