"""The table of samples."""

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QPaintEvent
from PySide6.QtWidgets import QTableView

from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import paint_hint

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()


class _Model(QAbstractTableModel):
    def __init__(self, session: Session, running: Running, parent: QTableView) -> None:
        super().__init__(parent)
        self._running, self._results, self._rows = running, running.results, 0
        self._session = session
        running.results_changed.connect(self._update)
        session.units_changed.connect(self.layoutChanged)

    def _update(self) -> None:
        results = self._running.results
        if results is not self._results:
            self.beginResetModel()
            self._results, self._rows = results, 0
            self.endResetModel()
        if results is not None and results.samples > self._rows:
            self.beginInsertRows(_ROOT, self._rows, results.samples - 1)
            self._rows = results.samples
            self.endInsertRows()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return self._rows

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if self._results is None else len(self._results.columns) + 1

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole
    ) -> str | None:
        if role != Qt.ItemDataRole.DisplayRole or self._results is None:
            return None
        if orientation == Qt.Orientation.Vertical:
            return str(section)
        titles = (f"{own.name} ({self._session.units.name(own.unit)})" for own in self._results.columns)
        return [*titles, "Failure"][section].removesuffix(" ()")

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> str | None:
        if role != Qt.ItemDataRole.DisplayRole or self._results is None:
            return None
        failure = self._results.failures.get(index.row(), "")
        if index.column() == len(self._results.columns):
            return failure
        value = self._results.table[index.row(), index.column()]
        factor = self._session.units.factor(self._results.columns[index.column()].unit)
        return "" if value != value else f"{value * factor:.7g}"


class Samples(QTableView):
    sample_picked = Signal(int)

    def __init__(self, session: Session, running: Running) -> None:
        super().__init__()
        self.setModel(_Model(session, running, self))
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setToolTip("Click a row to see that sample")
        self.clicked.connect(lambda index: self.sample_picked.emit(index.row()))
        self.horizontalHeader().setDefaultSectionSize(170)
        self.horizontalHeader().setStretchLastSection(True)
        self.verticalHeader().setDefaultSectionSize(22)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        paint_hint(self, "Press Run, and each sample's values are listed here.")
