"""Feature control frames, with their symbols drawn as paths so that they need no font."""

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPainterPath, QPen, QPolygonF, QTransform
from PySide6.QtWidgets import QStyle, QStyledItemDelegate, QStyleOptionViewItem

from qifvar_gui.product.tolerances import Tolerance, Zone

ROW = 20.0  # pixels
Index = QModelIndex | QPersistentModelIndex
Stroke = tuple[tuple[float, float], ...]

_ARROWS: dict[float, list[Stroke]] = {
    x: [((x - 0.4, 0.8), (x + 0.4, -0.8)), ((x - 0.1, -0.4), (x + 0.4, -0.8), (x + 0.4, -0.15))] for x in (-0.4, 0, 0.4)
}
# In a square from −1 to 1, with y downwards: strokes, and the radii of circles about the middle.
_SYMBOLS: dict[str, tuple[list[Stroke], tuple[float, ...]]] = {
    "straightness": ([((-1, 0), (1, 0))], ()),
    "flatness": ([((-1, 0.5), (-0.45, -0.5), (1, -0.5), (0.45, 0.5), (-1, 0.5))], ()),
    "circularity": ([], (0.75,)),
    "cylindricity": ([((-1, 0.85), (-0.15, -0.85)), ((0.15, 0.85), (1, -0.85))], (0.5,)),
    "line_profile": ([], ()),
    "surface_profile": ([((-0.9, 0.45), (0.9, 0.45))], ()),
    "parallelism": ([((-0.8, 0.8), (0, -0.8)), ((0, 0.8), (0.8, -0.8))], ()),
    "perpendicularity": ([((-0.9, 0.8), (0.9, 0.8)), ((0, 0.8), (0, -0.8))], ()),
    "angularity": ([((0.9, 0.6), (-0.9, 0.6), (0.7, -0.6))], ()),
    "position": ([((-1, 0), (1, 0)), ((0, -1), (0, 1))], (0.6,)),
    "concentricity": ([], (0.45, 0.85)),
    "coaxiality": ([], (0.45, 0.85)),
    "symmetry": ([((-1, 0), (1, 0)), ((-0.55, -0.5), (0.55, -0.5)), ((-0.55, 0.5), (0.55, 0.5))], ()),
    "circular_runout": (_ARROWS[0], ()),
    "total_runout": ([*_ARROWS[-0.4], *_ARROWS[0.4], ((-0.8, 0.8), (0, 0.8))], ()),
    "diameter": ([((-0.7, 0.85), (0.7, -0.85))], (0.62,)),
}
_LETTERS = {"maximum": "M", "least": "L"}
_PREFIXES = {
    "diameter": ["@diameter"],
    "spherical_diameter": ["S", "@diameter"],
    "radius": ["R"],
    "spherical_radius": ["SR"],
    "distance_between": [],
    "angle_between": [],
}


def symbol_path(name: str) -> QPainterPath:
    strokes, radii = _SYMBOLS[name]
    path = QPainterPath()
    for stroke in strokes:
        path.addPolygon(QPolygonF([QPointF(*point) for point in stroke]))
    for radius in radii:
        path.addEllipse(QPointF(), radius, radius)
    if name.endswith("profile"):
        path.arcMoveTo(-0.9, -0.45, 1.8, 1.8, 0)
        path.arcTo(-0.9, -0.45, 1.8, 1.8, 0, 180)
    return path


def _circled(modifier: str) -> list[str]:
    return [f"({_LETTERS[modifier]}"] if modifier in _LETTERS else []


def compartments(tolerance: Tolerance, zone: Zone) -> list[list[str]]:
    """Each is a list of words; '@name' stands for a symbol, and '(M' for a letter in a circle."""
    value = {"planar": [], "cylindrical": ["@diameter"], "spherical": ["S", "@diameter"]}[zone.shape]
    value = [*value, f"{zone.width:.5g}", *_circled(zone.modifier)]
    value += ["(U", f"{zone.offset + zone.width / 2:.5g}"] if zone.offset else []
    value += ["(P", f"{zone.projected:.5g}"] if zone.projected else []
    value += [
        word
        for flag, word in (("free_state", "(F"), ("tangent_plane", "(T"), ("common_zone", " CZ"))
        if flag in tolerance.flags
    ]
    datums = []
    for reference in zone.frame:
        pairs = zip(reference.datums, reference.modifiers, strict=True)
        datums.append([word for datum, modifier in pairs for word in ("-", datum.label, *_circled(modifier))][1:])
    return [value, *datums]


def _write(painter: QPainter, words: list[str], x: float, top: float) -> float:
    """Returns where the words end."""
    metrics = QFontMetricsF(painter.font())
    for word in words:
        is_drawn = word[1:] in _SYMBOLS and word[0] == "@"
        is_circled = len(word) == 2 and word[0] == "("
        box = QRectF(x, top, 0.8 * ROW if is_drawn or is_circled else metrics.horizontalAdvance(word), ROW)
        if is_drawn:
            place = QTransform().translate(box.center().x(), box.center().y()).scale(0.34 * ROW, 0.34 * ROW)
            painter.drawPath(place.map(symbol_path(word[1:])))
        elif is_circled:
            painter.drawEllipse(box.center(), 0.34 * ROW, 0.34 * ROW)
            painter.save()
            font = painter.font()
            font.setPixelSize(round(0.47 * ROW))
            painter.setFont(font)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, word[1])
            painter.restore()
        else:
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, word)
        x = box.right()
    return x


def draw_callout(painter: QPainter, tolerance: Tolerance, corner: QPointF, colour: QColor) -> QRectF:
    """Returns the room that it takes."""
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(colour, 1))
    x, top = round(corner.x()) + 0.5, round(corner.y()) + 0.5
    if tolerance.type not in _SYMBOLS or not tolerance.zones:
        title = tolerance.type.replace("_", " ").capitalize()
        prefix = _PREFIXES.get(tolerance.type)
        words = [tolerance.callout] if prefix is None else [*prefix, tolerance.callout.removeprefix(f"{title} ")]
        end, height = _write(painter, words, x + 3, top) + 3, ROW
    else:
        end, height = x, ROW * len(tolerance.zones)
        painter.drawRect(QRectF(x, top, ROW + 4, height))
        _write(painter, [f"@{tolerance.type}"], x + 4, top + (height - ROW) / 2)
        for row, zone in enumerate(tolerance.zones):
            left = x + ROW + 4
            for words in compartments(tolerance, zone):
                right = round(_write(painter, words, left + 5, top + row * ROW)) + 4.5
                painter.drawRect(QRectF(left, top + row * ROW, right - left, ROW))
                left, end = right, max(end, right)
    painter.restore()
    return QRectF(x, top, end - x, height)


class CalloutDelegate(QStyledItemDelegate):
    """Draws the tolerance that its list holds for each row."""

    tolerances: tuple[Tolerance, ...] = ()

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(280, round(ROW * max(len(self.tolerances[index.row()].zones), 1)) + 6)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        is_selected = bool(option.state & QStyle.StateFlag.State_Selected)
        painter.save()
        painter.setClipRect(option.rect)
        if is_selected:
            painter.fillRect(option.rect, option.palette.highlight())
        colour = (option.palette.highlightedText() if is_selected else option.palette.text()).color()
        draw_callout(
            painter, self.tolerances[index.row()], QPointF(option.rect.left() + 4, option.rect.top() + 2), colour
        )
        painter.restore()
