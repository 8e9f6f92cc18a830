"""Small widgets that the panels share."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from PySide6.QtCore import QLocale, QObject, Qt, Signal
from PySide6.QtGui import QAction, QKeySequence, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QFormLayout,
    QGridLayout,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLineEdit,
    QListWidget,
    QPushButton,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
    QTabWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from qifvar_gui.product.units import MILLIMETRES, known_unit
from qifvar_gui.ui.dialogs import tooltip
from qifvar_gui.ui.state.units import Units

WARNING = "background: #ffe9a8; color: black; padding: 4px"


def plain_label(text: str = "") -> QLabel:
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setText(text)
    return label


def heading(text: str, size: float = 1) -> QLabel:
    label = plain_label(text)
    font = label.font()
    font.setBold(True)
    font.setPointSizeF(size * font.pointSizeF())
    label.setFont(font)
    return label


def action(
    parent: QObject,
    text: str,
    work: Callable[[], object] | None,
    keys: QKeySequence.StandardKey | str = "",
    hint: str = "",
) -> QAction:
    result = QAction(text, parent)
    result.setShortcuts(keys) if isinstance(keys, QKeySequence.StandardKey) else result.setShortcut(keys)
    if hint:
        result.setToolTip(tooltip(f"{hint} ({result.shortcut().toString()})".removesuffix(" ()")))
        result.setStatusTip(hint)
    if work is not None:
        result.triggered.connect(lambda: work())
    return result


def tool_button(own: QAction) -> QToolButton:
    result = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
    result.setDefaultAction(own)
    result.setStyleSheet("QToolButton:checked { background: #0072b2; color: white; border-radius: 3px }")
    result.setMinimumSize(result.sizeHint().width() + 10, 24)
    return result


def paint_hint(view: QAbstractItemView, hint: str) -> None:
    """In a list or a table that is empty."""
    if not view.model().rowCount():
        with QPainter(view.viewport()) as painter:
            painter.setPen(view.palette().placeholderText().color())
            flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(view.viewport().rect().adjusted(8, 0, -8, 0), flags, hint)


class HintedList(QListWidget):
    def __init__(self, hint: str) -> None:
        super().__init__()
        self.hint = hint

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        paint_hint(self, self.hint)


def removable(view: QAbstractItemView, remove: Callable[[], object]) -> None:
    """By the Delete key, and by a context menu."""
    own = action(view, "Remove", remove, QKeySequence.StandardKey.Delete)
    own.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
    view.addAction(own)
    view.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)


def button(text: str, action: Callable[[], object], hint: str = "") -> QPushButton:
    result = QPushButton(text)
    result.setToolTip(tooltip(hint))
    result.clicked.connect(lambda: action())
    return result


def row(*widgets: QWidget) -> QWidget:
    return _holder(QHBoxLayout(), widgets)


def column(*widgets: QWidget) -> QWidget:
    return _holder(QVBoxLayout(), widgets)


def grid(across: int, *buttons: QPushButton) -> QWidget:
    holder = QWidget()
    layout = QGridLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(3)
    for place, own in enumerate(buttons):
        own.setMinimumWidth(40)
        layout.addWidget(own, *divmod(place, across))
    return holder


def _holder(layout: QBoxLayout, widgets: tuple[QWidget, ...]) -> QWidget:
    holder = QWidget()
    holder.setLayout(layout)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget, int(isinstance(widget, QAbstractItemView | QTabWidget)))
    return holder


class Form(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.lengths: list[tuple[QLabel, str, list[NumberField]]] = []

    def set_units(self, units: Units) -> None:
        for label, stem, fields in self.lengths:
            label.setText(stem + units.length)
            for field in fields:
                field.set_units(units)


def form(*rows: tuple[str, QWidget]) -> QWidget:
    """A row whose label ends in ', mm' holds lengths, and follows the user's unit."""
    holder = Form()
    layout = QFormLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    for label, field in rows:
        layout.addRow(label, field)
        if label.endswith(", mm") and isinstance(shown := layout.labelForField(field), QLabel):
            numbers = [field] if isinstance(field, NumberField) else field.findChildren(NumberField)
            holder.lengths.append((shown, label.removesuffix("mm"), list(numbers)))
    return holder


def show_row(field: QWidget, visible: bool) -> None:
    """Of a field that `form` has laid out."""
    holder = field.parentWidget()
    layout = None if holder is None else holder.layout()
    assert isinstance(layout, QFormLayout)
    layout.setRowVisible(field, visible)


@contextmanager
def silenced(*objects: QObject) -> Iterator[None]:
    """While the program, and not the user, changes them."""
    before = [own.blockSignals(True) for own in objects]
    try:
        yield
    finally:
        for own, was in zip(objects, before, strict=True):
            own.blockSignals(was)


class NumberField(QLineEdit):
    """It never rounds a stored value. `empty` says what a blank means; without it, a blank is refused."""

    entered = Signal(object)
    refused = Signal(str)

    def __init__(self, empty: str = "") -> None:
        super().__init__()
        self.value: float | None = None
        self._optional = bool(empty)
        self._units: Units | None = None  # of a length, whose value is always in mm
        self.setPlaceholderText(empty)
        self.setMinimumWidth(40)
        self.editingFinished.connect(self._on_finished)

    def set_units(self, units: Units | None) -> None:
        if units != self._units:
            self._units = units
            self._show()

    def set_value(self, value: float | None) -> None:
        if value != self.value or not self.isModified():
            self.value = value
            self._show()

    @property
    def _factor(self) -> float:
        return 1 if self._units is None else self._units.factor()

    def _show(self) -> None:
        value = None if self.value is None else self.value if self._factor == 1 else self.value * self._factor
        digits = 12 if self._factor == 1 else 6
        self.setText("" if value is None else str(value) if isinstance(value, int) else f"{value:.{digits}g}")
        self.setCursorPosition(0)

    def _on_finished(self) -> None:
        if not self.isModified():
            return
        typed = text = self.text().strip().replace("−", "-")
        millimetres = 1 / self._factor
        self._show()
        named = re.fullmatch(r"(.*[\d.,])\s*([^\d\s.,]+)", text)
        if named and self._units is not None and (unit := "inch" if named[2] == '"' else known_unit(named[2])):
            text, millimetres = named[1], MILLIMETRES[unit]
        whole, comma, rest = text.partition(",")
        if comma and len(rest) == 3 and whole.lstrip("+-") not in ("", "0") and QLocale().decimalPoint() != ",":
            self.refused.emit(f"'{text}' could mean {whole}{rest} or {whole}.{rest}. Type one of these.")
            return
        try:
            value = None if self._optional and not text else _number(text.replace(",", "."))
        except ValueError:
            self.refused.emit(f"'{typed}' is not a number. Type one such as 12.5.")
        else:
            self.entered.emit(value if value is None or millimetres == 1 else float(f"{value * millimetres:.12g}"))


def _number(text: str) -> float:
    return int(text) if text.isdigit() and len(text) < 19 else float(text)


class TextTable(QTableWidget):
    """Rows of plain text."""

    def __init__(self, selectable: bool = False, hint: str = "") -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._hint = hint
        self.setShowGrid(False)
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.setMinimumHeight(70)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(10)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.horizontalHeader().setHighlightSections(False)
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        modes = QTableWidget.SelectionMode
        self.setSelectionMode(modes.SingleSelection if selectable else modes.NoSelection)

    def set_rows(self, rows: list[list[str]], header: list[str] | None = None) -> None:
        """The last column takes the room that is left."""
        self.horizontalHeader().setVisible(bool(header and rows))
        self.setColumnCount(max(map(len, rows), default=0))
        self.setHorizontalHeaderLabels(header or [])
        if rows != self.rows:
            self.rows = rows
            self.setRowCount(len(rows))
            for place, cells in enumerate(rows):
                for column, text in enumerate(cells):
                    self.setItem(place, column, item := QTableWidgetItem(text))
                    item.setToolTip(tooltip(text))
            for column in range(self.columnCount()):
                self.horizontalHeader().setSectionResizeMode(column, QHeaderView.ResizeMode.Interactive)
                self.resizeColumnToContents(column)
            if rows:
                self.horizontalHeader().setSectionResizeMode(self.columnCount() - 1, QHeaderView.ResizeMode.Stretch)

    def mark(self, row: int | None) -> None:
        if row is None:
            self.clearSelection()
        elif not self.selectionModel().isRowSelected(row):
            self.selectRow(row)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        paint_hint(self, self._hint)
