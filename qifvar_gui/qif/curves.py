"""Reading the 3D curves of a QIF file."""

from dataclasses import replace

import numpy as np

from qifvar_gui.geometry.arrays import TURN, Floats, length
from qifvar_gui.geometry.curves import (
    Arc,
    Curve,
    NurbsCurve,
    Segment,
    bezier_inverse,
    bezier_knots,
    ends,
    joined,
)
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.qif.document import Document, Element, flag

HIGHEST_ORDER = 32


def core_of(document: Document, element: Element) -> Element:
    """The mathematical core of a curve or a surface."""
    for child in element:
        if child.tag.endswith("Core"):
            return child
    raise document.fault(element, "it has no geometry")


def read_curve(document: Document, element: Element, scale: float, between: Floats | None = None) -> Curve:
    """`scale` is mm per stored length. `between` holds the edge's vertices (2, 3), where they are known."""
    placement = document.placement(element, scale)
    if placement is not None and between is not None:
        between = placement.local(between)
    curve = read_core(document, core_of(document, element), scale, (), between)
    return curve if placement is None else curve.moved(placement)


def read_core(
    document: Document,
    core: Element,
    scale: float,
    around: tuple[Element, ...] = (),
    between: Floats | None = None,
) -> Curve:
    document.check_nesting(core, around)
    span = document.span(core, "domain")
    match core.tag.removesuffix("13Core"):
        case "Segment":
            line = Segment(scale * document.vector(core, "StartPoint"), scale * document.vector(core, "EndPoint"))
            return Segment(*line.at(np.array(span)))
        case "ArcCircular":
            radius = scale * document.positive(core, "Radius")
            return Arc(_plane(document, core, scale), (radius, radius), _at_most_a_turn(span))
        case "ArcConic":
            return _conic(document, core, scale, span, between)
        case "Nurbs":
            points = scale * document.array(core, "CPs", 3)
            degree, knots = read_knots(document, core, "")
            check_net(document, core, [len(knots) - degree - 1], len(points))
            curve = NurbsCurve(degree, knots, points, read_weights(document, core, len(points)), span)
            return _within(document, core, curve, knots[degree], knots[-degree - 1])
        case "Polyline":
            points = scale * document.array(core, "Points", 3)
            if len(points) < 2:
                raise document.fault(core, "a polyline needs two points")
            return _within(document, core, replace(NurbsCurve.through(points), span=span), 0, len(points) - 1)
        case "Spline":
            return _spline(document, core, scale, span)
        case "Aggregate":
            return _aggregate(document, core, scale, span, around)
    raise document.fault(core, "this kind of curve is not part of QIF")


def read_knots(document: Document, core: Element, axis: str) -> tuple[int, Floats]:
    """Degree and knots; `axis` is "U", "V" or, for a curve, empty."""
    order = int(document.number(core, "Order" + axis))
    element = document.child(core, "Knots" + axis)
    knots = document.numbers(element)
    if not 2 <= order <= HIGHEST_ORDER:
        raise document.fault(core, f"its order of {order} is outside 2 to {HIGHEST_ORDER}")
    if len(knots) < 2 * order:
        raise document.fault(element, f"{len(knots)} knots are too few for order {order}")
    if (np.diff(knots) < 0).any() or knots[order - 1] >= knots[-order]:
        raise document.fault(element, "the knots do not increase")
    return order - 1, knots


def check_net(document: Document, core: Element, needed: list[int], found: int) -> None:
    if np.prod(needed) != found:
        wanted = " × ".join(map(str, needed))
        raise document.fault(core, f"its order and knots call for {wanted} control points, and it has {found}")


def read_weights(document: Document, core: Element, count: int) -> Floats:
    element = core.find("Weights")
    weights = np.ones(count) if element is None else document.numbers(element, count=count)
    if (weights <= 0).any():
        raise document.fault(core, "a weight is zero or negative")
    return weights


def read_pieces(document: Document, core: Element, axis: str) -> tuple[Floats, list[Floats]]:
    """A polynomial spline's breaks, and for each piece the matrix from its coefficients to Bézier points."""
    breaks = document.numbers(document.child(core, "Knots" + axis))
    orders = document.numbers(document.child(core, "Orders" + axis), count=len(breaks) - 1).astype(int)
    if len(orders) == 0 or (np.diff(breaks) <= 0).any() or orders.min() < 1 or orders.max() > HIGHEST_ORDER:
        raise document.fault(core, "its knots do not increase, or an order is out of range")
    degree = max(1, orders.max() - 1)
    widths = np.ones(len(orders)) if flag(core, "normalized") else np.diff(breaks)
    return breaks, [
        bezier_inverse(degree) @ np.vander(np.linspace(0, width, degree + 1), order, increasing=True)
        for width, order in zip(widths, orders, strict=True)
    ]


def _plane(document: Document, core: Element, scale: float) -> Frame:
    normal, first = document.direction(core, "Normal"), document.direction(core, "DirBeg")
    return Frame.along(scale * document.vector(core, "Center"), normal, first)


def _at_most_a_turn(span: tuple[float, float]) -> tuple[float, float]:
    return span[0], min(span[1], span[0] + TURN)


def _within(document: Document, core: Element, curve: NurbsCurve, low: float, high: float) -> NurbsCurve:
    slack = 1e-6 * (high - low)
    if curve.span[0] < low - slack or curve.span[1] > high + slack:
        raise document.fault(core, f"its domain reaches outside its knots, which span {low:g} to {high:g}")
    return replace(curve, span=(max(curve.span[0], float(low)), min(curve.span[1], float(high))))


def _conic(document: Document, core: Element, scale: float, span: tuple[float, float], between: Floats | None) -> Curve:
    frame, form = _plane(document, core, scale), core.get("form", "").strip()
    a, b = scale * document.number(core, "A"), scale * document.number(core, "B")
    if form == "ELLIPSE" and min(a, b) > 0:
        return Arc(frame, (a, b), _at_most_a_turn(span))
    if form not in ("PARABOLA", "HYPERBOLA") or a == 0:
        raise document.fault(core, "it is no ellipse, parabola or hyperbola of a proper size")
    # The schema gives no formula for these two. Their ends fix the stretch, whatever the parameter is.
    y = None if between is None else frame.local(between)[:, 1]
    if form == "HYPERBOLA":
        t0, t1 = np.clip(span, -50, 50) if y is None or b == 0 else np.arcsinh(y / b)
        t = np.array([t0, (t0 + t1) / 2, t1])
        weights = np.array([1, np.cosh((t1 - t0) / 2), 1])
        net = np.column_stack([a * np.cosh(t), b * np.sinh(t), np.zeros(3)]) / weights[:, None]
    else:
        y0, y1 = 2 * a * np.array(span) if y is None else y
        bend = 1 / (4 * a)
        if between is not None and y is not None and np.abs(y).max() > 0:
            far = int(np.argmax(np.abs(y)))
            bend = frame.local(between[far])[0] / y[far] ** 2
        net = np.array([[bend * y0**2, y0, 0], [bend * y0 * y1, (y0 + y1) / 2, 0], [bend * y1**2, y1, 0]])
        weights = np.ones(3)
    return NurbsCurve(2, np.repeat(span, 3), frame.place(net), weights, span)


def _spline(document: Document, core: Element, scale: float, span: tuple[float, float]) -> Curve:
    breaks, matrices = read_pieces(document, core, "")
    coefficients = scale * document.array(core, "Coefficients", 3)
    orders = [matrix.shape[1] for matrix in matrices]
    if sum(orders) != len(coefficients):
        raise document.fault(core, f"its orders call for {sum(orders)} coefficients, not {len(coefficients)}")
    nets = [m @ c for m, c in zip(matrices, np.split(coefficients, np.cumsum(orders)[:-1]), strict=True)]
    _check_joints(document, core, [net[[0, -1]] for net in nets], nets)
    points, degree = np.vstack([nets[0][:1], *(net[1:] for net in nets)]), len(nets[0]) - 1
    curve = NurbsCurve(degree, bezier_knots(breaks, degree), points, np.ones(len(points)), span)
    return _within(document, core, curve, breaks[0], breaks[-1])


def _aggregate(
    document: Document, core: Element, scale: float, span: tuple[float, float], around: tuple[Element, ...]
) -> Curve:
    pieces = []
    for entry in core.iterfind("SubCurves/SubCurve"):
        inner = core_of(document, entry)
        piece = read_core(document, inner, scale, (*around, core)).as_nurbs()
        stretch = np.ptp(document.span(inner, "domain")) / np.ptp(piece.span)
        piece = replace(piece, knots=piece.knots * stretch, span=(piece.span[0] * stretch, piece.span[1] * stretch))
        pieces.append(piece.reversed() if flag(entry, "turned") else piece)
    if not pieces:
        raise document.fault(core, "it has no sub-curves")
    _check_joints(document, core, [ends(piece) for piece in pieces], [piece.points for piece in pieces])
    whole = joined(pieces)
    if np.isclose(np.ptp(span), whole.span[1], rtol=1e-6):
        return whole
    return _within(document, core, replace(whole, span=span), *whole.span)


def _check_joints(document: Document, core: Element, tips: list[Floats], nets: list[Floats]) -> None:
    size, joints = length(np.ptp(np.vstack(nets), axis=0)), np.array(tips)
    gap = length(joints[1:, 0] - joints[:-1, 1]).max(initial=0)
    if gap > 1e-3 * size:
        raise document.fault(core, f"its pieces do not join: there is a gap of {gap:.3g} mm")
