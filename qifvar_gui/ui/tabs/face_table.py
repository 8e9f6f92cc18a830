"""The mapping face by face: a table, and the selected face in its own (u, v)."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QShowEvent
from PySide6.QtWidgets import QAbstractItemView, QSplitter, QTableWidget, QTableWidgetItem

from qifvar_gui.geometry.surfaces import Cone, Cylinder, Plane, Revolved
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.product.topology import Face
from qifvar_gui.report.figures import side_by_side
from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.state.units import Units
from qifvar_gui.ui.tabs.plot_view import PlotView
from qifvar_gui.ui.view.colours import UNMAPPED_RED
from qifvar_gui.ui.widgets import silenced

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = ("Face", "Surface", "Element faces", "Nodes", "Area, mm²", "Covered, %", "Tolerances")


class FaceTable(QSplitter):
    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__()
        self._session, self._selection = session, selection
        self._shown: object = None
        self.table, self.canvas = QTableWidget(0, len(_COLUMNS)), PlotView(session, "")
        self.canvas.setMinimumWidth(240)
        self.table.setWordWrap(False)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(22)
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self.addWidget(self.table)
        self.addWidget(self.canvas)
        self.setSizes([680, 320])
        self.table.itemSelectionChanged.connect(self._on_row)
        for signal in (session.scene_changed, selection.changed):
            signal.connect(self._update)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._update()

    def _face_in(self, row: int) -> int:
        item = self.table.item(row, 0)
        return -1 if item is None else int(item.data(Qt.ItemDataRole.DisplayRole))

    def _on_row(self) -> None:
        if rows := self.table.selectionModel().selectedRows():
            self._selection.choose(Chosen(self._selection.part, (self._face_in(rows[0].row()),)))

    def _update(self) -> None:
        if not self.isVisible():
            return
        shown = self._session.scene.get(self._selection.part)
        mapping, faces = None if shown is None else shown.mapping, self._selection.chosen.faces
        with silenced(self.table):
            if self._shown != (now := (mapping, self._session.units)):
                self._shown = now
                self._fill(mapping)
            self.table.clearSelection()
            for row in (row for row in range(self.table.rowCount()) if self._face_in(row) in faces[-1:]):
                self.table.selectRow(row)
                self.table.scrollTo(self.table.model().index(row, 0))
        face = None if mapping is None or not faces else mapping.part.faces.get(faces[-1])
        if mapping is None or face is None or face.surface.kind == "triangulated":
            self.canvas.hint = "A triangulated face has no (u, v)." if face else "Select a face to see it in (u, v)."
            self.canvas.plot(None)
        else:
            self.canvas.plot(partial(self._plot, mapping, face, self._session.units))

    def _fill(self, mapping: Mapping | None) -> None:
        units = self._session.units
        self.table.setHorizontalHeaderLabels([own.replace("mm²", units.name("mm²")) for own in _COLUMNS])
        self.table.setSortingEnabled(False)
        self.table.setRowCount(0 if mapping is None else len(mapping.part.faces))
        for row, face in enumerate(() if mapping is None else mapping.part.faces.values()):
            assert mapping is not None
            facets, nodes = mapping.faces == face.id, mapping.parameters.get(face.id, ((), ()))[0]
            covered = round(100 * float(mapping.areas[facets].sum()) / face.area, 1)
            callouts = "; ".join(units.callout(tolerance) for tolerance in mapping.part.tolerances_on(face.id))
            area = float(f"{face.area * units.factor('mm²'):.5g}")
            cells = face.id, face.surface.kind, int(facets.sum()), len(nodes), area, covered, callouts
            for column, value in enumerate(cells):
                item = QTableWidgetItem()
                item.setData(Qt.ItemDataRole.DisplayRole, value)
                if not 80 <= covered <= 120:
                    item.setForeground(QColor(*UNMAPPED_RED))
                self.table.setItem(row, column, item)
        self.table.setSortingEnabled(True)
        for column in range(len(_COLUMNS) - 1):
            self.table.resizeColumnToContents(column)

    @staticmethod
    def _plot(mapping: Mapping, face: Face, shown: Units, figure: "Figure") -> None:
        (axes,), surface = side_by_side(figure, 1, top=22, bottom=34), face.surface
        units = ["", ""]
        if isinstance(surface, Plane | Revolved):
            is_length = isinstance(surface, Plane), isinstance(surface, Plane | Cylinder | Cone)
            units = [f", {shown.length}" if own else ", °" for own in is_length]
        scale = np.array([180 / np.pi if unit == ", °" else shown.factor() if unit else 1 for unit in units])
        for outline in face.domain.outlines():
            axes.plot(*(outline * scale).T, color="#d55e00", linewidth=1.2)
        if face.id in mapping.parameters:
            u, v = (mapping.parameters[face.id][1] * scale).T
            axes.scatter(u, v, s=3, color="#0072b2", linewidths=0, zorder=3)
        axes.set_title(f"Face {face.id}: nodes and trimming loops")
        axes.set_xlabel("u" + units[0])
        axes.set_ylabel("v" + units[1])
        if isinstance(surface, Plane):
            axes.set_aspect("equal", adjustable="datalim")
