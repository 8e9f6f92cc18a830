"""The current part's tolerances, with what each measures on the sample that is shown."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QAbstractItemView, QTableWidget, QTableWidgetItem

from qifvar_gui.inspection.verifier import Verdict
from qifvar_gui.product.tolerances import Tolerance
from qifvar_gui.study.verification import describe_reading
from qifvar_gui.tolerancing.review import redundant
from qifvar_gui.ui.dialogs import tooltip
from qifvar_gui.ui.edits import switch_tolerances
from qifvar_gui.ui.frames import CalloutDelegate
from qifvar_gui.ui.previewing import Previewing
from qifvar_gui.ui.selection import Selection
from qifvar_gui.ui.session import Session
from qifvar_gui.ui.view.colours import UNMAPPED_RED
from qifvar_gui.ui.widgets import silenced

_COLUMNS = ("On", "Tolerance", "Name", "Distribution", "Measured", "Used", "Simulated")
_WIDTHS = (34, 290, 150, 100, 130, 90)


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
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.itemSelectionChanged.connect(self._on_row)
        self.itemChanged.connect(self._on_ticked)
        for signal in (session.study_changed, session.scene_changed, selection.changed, previewing.changed):
            signal.connect(self._update)

    def _on_row(self) -> None:
        if rows := self.selectionModel().selectedRows():
            self._selection.choose_tolerance(self._selection.part, self._delegate.tolerances[rows[0].row()].id)

    def _on_ticked(self, item: QTableWidgetItem) -> None:
        number = self._delegate.tolerances[item.row()].id
        switch_tolerances(self._session, self._selection.part, [number], item.checkState() == Qt.CheckState.Checked)

    def _cell(self, row: int, column: int, text: str) -> QTableWidgetItem:
        if (item := self.item(row, column)) is None:
            self.setItem(row, column, item := QTableWidgetItem())
        item.setText(text)
        item.setToolTip(tooltip(text))
        return item

    def _update(self) -> None:
        name, study, view = self._selection.part, self._session.study, self._previewing.view
        shown = self._session.scene.get(name)
        tolerances = () if shown is None else shown.part.tolerances
        with silenced(self):
            if tolerances != self._delegate.tolerances:
                self.setRowCount(0)
                self._delegate.tolerances = tolerances
                self.setRowCount(len(tolerances))
                for row, tolerance in enumerate(tolerances):
                    self.setRowHeight(row, 6 + 20 * max(len(tolerance.zones), 1))
            if shown is None:
                return
            settings, plan = study.part(name).settings(study.sampling), shown.plan
            idle = [] if plan is None else redundant(plan)
            verdict = view.verdict if view is not None and view.part == name else None
            self.clearSelection()
            for row, tolerance in enumerate(tolerances):
                entry, reason = settings.of(tolerance.id), plan and plan.reasons.get(tolerance.id)
                law = (entry.distribution or study.sampling.distribution).kind
                state = f"no: {reason}" if reason else "redundant" if tolerance in idle else "yes"
                self._cell(row, 0, "").setCheckState(
                    Qt.CheckState.Checked if entry.enabled else Qt.CheckState.Unchecked
                )
                self._cell(row, 1, tolerance.callout)
                self._cell(row, 2, tolerance.name)
                self._cell(row, 3, "" if reason else "allocated" if study.sampling.method == "allocation" else law)
                self._show_reading(row, tolerance, verdict)
                self._cell(row, 6, state)
                if tolerance.id == self._selection.chosen.tolerance:
                    self.selectRow(row)

    def _show_reading(self, row: int, tolerance: Tolerance, verdict: Verdict | None) -> None:
        readings = [own for own in (verdict.readings if verdict else ()) if own.tolerance.id == tolerance.id]
        value = used = ""
        if readings:
            worst = describe_reading(max(readings, key=lambda own: (not own.passes, own.used)))
            value = f"{worst['value']:.6g} {worst['unit']}" + (
                "" if worst["what"] in ("size", "zone") else f" ({worst['what']})"
            )
            used = f"{worst['used']:.0%}" + ("" if worst["ok"] else " broken")
        elif verdict is not None and tolerance.id in verdict.unmeasured:
            value = f"none: {verdict.unmeasured[tolerance.id]}"
        colour = QColor(*UNMAPPED_RED) if "broken" in used else self.palette().text().color()
        for column, text in ((4, value), (5, used)):
            self._cell(row, column, text).setForeground(colour)
