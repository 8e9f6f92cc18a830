"""The table of samples."""

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtWidgets import QTableView

from qifvar_gui.ui.running import Running

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()


class _Model(QAbstractTableModel):
    def __init__(self, running: Running, parent: QTableView) -> None:
        super().__init__(parent)
        self._running, self._results, self._rows = running, running.results, 0
        running.results_changed.connect(self._update)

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
        return [*(f"{column.name} ({column.unit})".removesuffix(" ()") for column in self._results.columns), "Failure"][
            section
        ]

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> str | None:
        if role != Qt.ItemDataRole.DisplayRole or self._results is None:
            return None
        failure = self._results.failures.get(index.row(), "")
        if index.column() == len(self._results.columns):
            return failure
        value = self._results.table[index.row(), index.column()]
        return "" if value != value else f"{value:.7g}"


class Samples(QTableView):
    def __init__(self, running: Running) -> None:
        super().__init__()
        self.setModel(_Model(running, self))
        self.horizontalHeader().setDefaultSectionSize(170)
        self.horizontalHeader().setStretchLastSection(True)
        self.verticalHeader().setDefaultSectionSize(22)
