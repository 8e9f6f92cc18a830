"""The light and the dark theme, and the marks that are drawn in their colours."""

from functools import cache

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPalette, QPen, QPixmap, QPolygonF
from PySide6.QtWidgets import QApplication

from qifvar_gui.study.examples import resources

Role = QPalette.ColorRole

# Light and dark.
_COLOURS = {
    (Role.Window, Role.AlternateBase): ("#f1f2f4", "#34383f"),
    (Role.Button,): ("#f1f2f4", "#484d56"),
    (Role.Base, Role.ToolTipBase): ("#ffffff", "#1e2024"),
    (Role.WindowText, Role.Text, Role.ButtonText, Role.ToolTipText): ("#16181c", "#e6e8eb"),
    (Role.PlaceholderText,): ("#6b7079", "#9aa0a8"),
    (Role.Highlight, Role.Accent): ("#0072b2", "#2f7fc1"),
    (Role.HighlightedText,): ("#ffffff", "#ffffff"),
    (Role.Link, Role.LinkVisited): ("#0062a0", "#7cc0f4"),
}
_DISABLED = "#9a9ea5", "#747980"
# Each has its own shape, so that none is told by its colour alone. In a square of 16.
_MARKS: dict[str, tuple[str, list[list[tuple[float, float]]]]] = {
    "done": ("#009e73", [[(4.6, 8.3), (7, 10.7), (11.4, 5.7)]]),
    "warning": ("#e69f00", [[(8, 5.5), (8, 9.5)], [(8, 12.2), (8, 12.3)]]),
    "error": ("#d55e00", [[(5.4, 5.4), (10.6, 10.6)], [(10.6, 5.4), (5.4, 10.6)]]),
    "note": ("#4a90c8", [[(8, 7.4), (8, 11.6)], [(8, 4.5), (8, 4.6)]]),
    "to do": ("#4a90c8", []),
    "optional": ("#8a8f98", [[(5, 8), (11, 8)]]),
}


def apply_theme(name: str) -> None:
    system_is_dark = QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    dark = name == "dark" or (name == "system" and system_is_dark)
    palette = QPalette(QColor(_COLOURS[Role.Button,][dark]), QColor(_COLOURS[Role.Window, Role.AlternateBase][dark]))
    for roles, colours in _COLOURS.items():
        for role in roles:
            palette.setColor(role, QColor(colours[dark]))
    for role in (Role.WindowText, Role.Text, Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(_DISABLED[dark]))
    if QApplication.style().name() != "fusion":
        QApplication.setStyle("Fusion")
    QApplication.setPalette(palette)
    for widget in (own for own in QApplication.allWidgets() if own.styleSheet()):
        widget.setStyleSheet(widget.styleSheet())  # or it would keep the old colours


def is_dark() -> bool:
    return QApplication.palette().base().color().lightness() < 128


def application_icon() -> QIcon:
    return QIcon(str(resources() / "icons" / "qifvar.svg"))


@cache
def mark(kind: str) -> QIcon:
    colour, strokes = _MARKS[kind]
    picture = QPixmap(64, 64)
    picture.fill(Qt.GlobalColor.transparent)
    painter, is_hollow = QPainter(picture), kind in ("to do", "optional")
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.scale(4, 4)
    pen = QPen(QColor(colour), 1.7, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin)
    painter.setPen(pen)
    painter.setBrush(QColor(0, 0, 0, 0) if is_hollow else QColor(colour))
    if kind == "warning":
        painter.drawPolygon(QPolygonF([QPointF(8, 1.8), QPointF(14.8, 14), QPointF(1.2, 14)]))
    else:
        painter.drawEllipse(QRectF(1.8, 1.8, 12.4, 12.4))
    pen.setColor(QColor(colour if is_hollow else "black" if kind == "warning" else "white"))
    painter.setPen(pen)
    for stroke in strokes:
        painter.drawPolyline(QPolygonF([QPointF(*point) for point in stroke]))
    painter.end()
    return QIcon(picture)
