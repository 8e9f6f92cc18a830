"""Writing a part's geometry and topology."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from qifvar_gui.errors import InputError
from qifvar_gui.geometry import sweeps
from qifvar_gui.geometry.arrays import TURN, Floats, length, unit
from qifvar_gui.geometry.curves import Arc, Curve, Segment, ends
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.nurbs import NurbsSurface
from qifvar_gui.geometry.surfaces import Cone, Cylinder, Plane, Sphere, Torus
from qifvar_gui.product.part import Part
from qifvar_gui.product.topology import Face, Solid
from qifvar_gui.qif.building import Ids, listed, node, reference, references
from qifvar_gui.qif.document import Element


def shape_sets(parts: Sequence[Part], ids: Ids) -> tuple[Element, Element]:
    """The GeometrySet and the TopologySet. Vertices, edges, faces and solids keep their ids."""
    sets: dict[str, list[Element]] = defaultdict(list)

    def add(kind: str, element: Element) -> int:
        number = int(element.get("id") or ids.new())
        element.set("id", str(number))
        sets[kind].append(element)
        return number

    edges = [edge for part in parts for edge in part.edges.values()]
    vertices = {n: p for edge in edges for n, p in zip(edge.vertices, ends(edge.curve), strict=True)}
    for number, point in vertices.items():
        add(
            "Vertex",
            node("Vertex", reference("Point", add("Point", node("Point", node("XYZ", point)))), id=number),
        )
    for edge in edges:
        curve = reference("Curve", add("Curve13", _curve(edge.curve)))
        tips = map(reference, ("VertexBeg", "VertexEnd"), edge.vertices)
        add("Edge", node("Edge", curve, *tips, id=edge.id))
    for face in (face for part in parts for face in part.faces.values()):
        loops = [add("Loop", _loop(face, row)) for row in range(len(face.loops))]
        content = reference("Surface", add("Surface", _surface(face))), references("LoopIds", loops)
        add(
            "Face",
            node("Face", *content, id=face.id, turned=face.flipped or None, hasOuter=face.has_outer and None),
        )
    for solid in (solid for part in parts for solid in part.solids):
        shells = [
            add("Shell", node("Shell", references("FaceIds", (f.id for f in s)), closed=True)) for s in solid.shells
        ]
        add("Body", _body(solid, shells))

    def container(tag: str, *kinds: str) -> Element:
        return node(tag, *(listed(kind + "Set", sets[kind]) for kind in kinds))

    return (
        container("GeometrySet", "Point", "Curve13", "Surface"),
        container("TopologySet", "Vertex", "Edge", "Loop", "Face", "Shell", "Body"),
    )


def _body(solid: Solid, shells: list[int]) -> Element:
    edges = dict.fromkeys(edge for face in solid.faces for edge in face.edges)
    return node(
        "Body",
        references("ShellIds", shells),
        references("FaceIds", (face.id for face in solid.faces)),
        references("EdgeIds", (edge.id for edge in edges)),
        references("VertexIds", dict.fromkeys(vertex for edge in edges for vertex in edge.vertices)),
        id=solid.id,
        form="SOLID",
    )


def _loop(face: Face, row: int) -> Element:
    """Counter-clockwise about the natural normal, even if the face is turned."""
    uses = face.loops[row][::-1] if face.flipped else face.loops[row]
    coedges = (
        node(
            "CoEdge",
            node("EdgeOriented", node("Id", use.edge.id), turned=use.forward == face.flipped or None),
        )
        for use in uses
    )
    return node("Loop", listed("CoEdges", coedges), form="OUTER" if row == 0 and face.has_outer else "INNER")


def _counted(tag: str, values: Floats) -> Element:
    return node(tag, values, count=len(values))


def _net(points: Floats, weights: Floats) -> tuple[Element, Element | None]:
    return _counted("CPs", points), None if (weights == 1).all() else _counted("Weights", weights)


def _curve(curve: Curve) -> Element:
    content: tuple[Element | None, ...]
    form = None
    if isinstance(curve, Segment):
        kind, content = "Segment", (node("StartPoint", curve.start), node("EndPoint", curve.end))
    elif isinstance(curve, Arc):
        frame = curve.frame
        place = node("Center", frame.origin), node("DirBeg", frame.x), node("Normal", frame.z)
        if curve.is_circle:
            kind, content = "ArcCircular", (node("Radius", curve.radii[:1]), *place)
        else:
            kind, form = "ArcConic", "ELLIPSE"
            content = (node("A", curve.radii[:1]), node("B", curve.radii[1:]), *place)
    else:
        kind = "Nurbs"
        content = (
            node("Order", curve.degree + 1),
            _counted("Knots", curve.knots),
            *_net(curve.points, curve.weights),
        )
    return node(f"{kind}13", node(f"{kind}13Core", *content, domain=curve.span, form=form))


def axis_element(origin: Floats, direction: Floats) -> Element:
    return node("Axis", node("AxisPoint", origin), node("Direction", direction))


def _sweep(frame: Frame, latitudes: tuple[float, float], *more: Element) -> Element:
    domains = node("DomainLatitude", latitudes), node("DomainLongitude", (0, TURN))
    return node("LatitudeLongitudeSweep", node("DirMeridianPrime", frame.x), *domains, *more)


def _surface(face: Face) -> Element:
    surface, (low, high) = face.surface, face.domain.bounds
    if isinstance(surface, Torus) and surface.ring_radius < 0:
        surface = sweeps.torus_as_nurbs(surface)
    if surface.kind == "triangulated":
        raise InputError(f"Face {face.id} is triangulated, and cannot be written to QIF. Keep the original file.")
    attributes: dict[str, object] = {}
    content: list[Element | None]
    if isinstance(surface, Plane):
        frame = surface.frame
        content = [node("Origin", frame.origin), node("DirU", frame.x), node("DirV", frame.axes[:, 1])]
        attributes = {"domainU": (low[0], high[0]), "domainV": (low[1], high[1])}
    elif isinstance(surface, Cylinder | Cone):
        frame = surface.frame
        slope = np.tan(surface.half_angle) if isinstance(surface, Cone) else 0.0
        bottom, top = (max(0.0, 2 * (surface.radius + slope * v)) for v in (low[1], high[1]))
        content = [node("DiameterBottom", [bottom]), node("DiameterTop", [top])] if slope else [node("Diameter", [top])]
        content += [
            node("Length", [high[1] - low[1]]),
            axis_element(frame.origin + low[1] * frame.z, frame.z),
            node("Sweep", node("DirBeg", frame.x), node("DomainAngle", (0, TURN))),
        ]
    elif isinstance(surface, Sphere):
        sweep = _sweep(surface.frame, (-np.pi / 2, np.pi / 2), node("DirNorthPole", surface.frame.z))
        content = [node("Diameter", [2 * surface.radius]), node("Location", surface.frame.origin), sweep]
    elif isinstance(surface, Torus):
        content = [
            node("DiameterMinor", [2 * surface.radius]),
            node("DiameterMajor", [2 * surface.ring_radius]),
        ]
        content += [axis_element(surface.frame.origin, surface.frame.z), _sweep(surface.frame, (0, TURN))]
    else:
        assert isinstance(surface, NurbsSurface)
        content = [node("Order" + axis, degree + 1) for axis, degree in zip("UV", surface.degrees, strict=True)]
        content += [_counted("Knots" + axis, knots) for axis, knots in zip("UV", surface.knots, strict=True)]
        content += _net(surface.points.swapaxes(0, 1).reshape(-1, 3), surface.weights.T.ravel())
    kind = surface.kind.title()
    return node(f"{kind}23", node(f"{kind}23Core", *content, **attributes))


def target_zone(points: Floats, number: int) -> Element:
    """A datum target's point, line or rectangle. Any other outline becomes the circle of its mean radius."""
    if len(points) == 1:
        return node("FeatureZonePoint", node("Point", points[0]), id=number)
    if len(points) == 2 or np.linalg.matrix_rank(points - points[0], 1e-6) < 2:
        line = node("Line", node("StartPoint", points[0]), node("EndPoint", points[-1]))
        return node("FeatureZoneCurveLine", line, id=number)
    if len(points) == 4:
        along, across = points[1] - points[0], points[3] - points[0]
        sides = (
            node("Length", float(length(along))),
            node("CornerPoint", points[0]),
            node("Width", float(length(across))),
        )
        area = node("Rectangle", *sides, node("WidthDirection", unit(across)), node("LengthDirection", unit(along)))
        return node("FeatureZoneAreaRectangular", area, id=number)
    spokes = points - (centre := points.mean(axis=0))
    circle = node("CenterPoint", centre), node("Diameter", 2 * float(length(spokes).mean()))
    area = node("Circle", *circle, node("Normal", np.linalg.svd(spokes)[2][2]))
    return node("FeatureZoneAreaCircular", area, id=number)
