"""Reading bodies, faces and edges."""

from collections import Counter
from dataclasses import replace

import numpy as np

from qifvar_gui.geometry.arrays import Floats, length
from qifvar_gui.geometry.curves import ends
from qifvar_gui.geometry.domain import is_closed
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.surfaces import Torus
from qifvar_gui.geometry.triangles import TriangleSurface
from qifvar_gui.product.orientation import oriented
from qifvar_gui.product.topology import Coedge, Edge, Face, Solid
from qifvar_gui.product.triangulated import TriangulatedFace
from qifvar_gui.qif.curves import read_curve
from qifvar_gui.qif.document import Document, Element, flag
from qifvar_gui.qif.surfaces import read_surface

_WIDEST_GAP = 1e-3  # of a body's size: beyond it, the geometry is damaged or has been misread


class BodyReader:
    """Reads the faces and edges of one body, each once, in its part's frame."""

    def __init__(self, document: Document, body: Element, scale: float) -> None:
        self._document, self._body, self._scale = document, body, scale
        self._placement = document.placement(body, scale) or Frame()
        self._is_moved = body.find("Transform") is not None
        self._edges: dict[Element, Edge] = {}
        self._vertices: dict[Element, Floats] = {}
        self._meshes: dict[Element, Floats] = {}
        self._end_gaps: dict[Element, float] = {}

    def solid(self) -> Solid | None:
        """The body as a solid, or None if it is not closed. Its `form` does not tell."""
        document = self._document
        shells = []
        for shell in document.follow_all(self._body, "ShellIds", "Shell"):
            faces = document.follow_all(shell, "FaceIds", "Face", "FaceMesh")
            if faces and self._is_closed(faces):
                shells.append(tuple(self.face(face, flag(shell, "turned")) for face in faces))
            elif faces and (flag(shell, "closed") or self._body.get("form") == "SOLID"):
                raise document.fault(shell, f"it should be closed, but {self._open_edges(faces)}")
        if not shells:
            return None
        self._check_gaps([face for shell in shells for face in shell])
        mended = [oriented(shell) for shell in shells]
        for before, after in zip(shells, mended, strict=True):
            for _ in (a for a, b in zip(before, after, strict=True) if a.flipped != b.flipped):
                document.count("Faces whose side contradicted their neighbours' and was turned")
        mended.sort(key=lambda shell: -_size(list(shell)) if len(mended) > 1 else 0)
        return Solid(document.id(self._body), tuple(mended))

    def _uses(self, faces: list[Element]) -> Counter[Element]:
        document = self._document
        return Counter(
            document.target(use, "Edge")
            for face in faces
            for loop in document.follow_all(face, "LoopIds", "Loop", "LoopMesh")
            for use in loop.iterfind("*/*/EdgeOriented")
        )

    def _is_closed(self, faces: list[Element]) -> bool:
        if all(face.tag == "FaceMesh" for face in faces):
            corners = np.vstack([self.face(face).tessellation.corners for face in faces])
            return bool((TriangleSurface.welded(corners).neighbours >= 0).all())
        uses = self._uses(faces)
        if not uses:
            return all(is_closed(self.face(face).surface) for face in faces)
        return all(count % 2 == 0 or self._is_point(edge) for edge, count in uses.items())

    def _is_point(self, edge: Element) -> bool:
        """Some exporters close a pole or an apex with an edge of no length."""
        return self.edge(edge).sag < 2e-12

    def _open_edges(self, faces: list[Element]) -> str:
        lone = [edge.get("id") or "" for edge, count in self._uses(faces).items() if count % 2]
        if not lone:
            return "its faces leave a hole"
        return f"these edges have a face on one side only: {', '.join(lone[:5])}" + (", …" if lone[5:] else "")

    def _check_gaps(self, faces: list[Face]) -> None:
        document = self._document
        for face in faces:
            if face.domain.region.is_empty:
                raise document.fault(document.by_id(face.id), "its loops enclose no area")  # type: ignore[arg-type]
        allowed = _WIDEST_GAP * _size(faces)
        for edge, gap in self._end_gaps.items():
            if gap > allowed:
                raise document.fault(edge, f"its curve ends {gap:.3g} mm away from its vertex")
        for face in faces:
            if (
                face.gap > allowed
                and not isinstance(face, TriangulatedFace)
                and (element := document.by_id(face.id)) is not None
            ):
                raise document.fault(element, f"its edges lie up to {face.gap:.3g} mm off its surface")

    def vertex(self, element: Element) -> Floats:
        if element not in self._vertices:
            point = self._document.follow(element, "Point", "Point")
            self._vertices[element] = self._scale * self._document.vector(point, "XYZ")
        return self._vertices[element]

    def placed_vertex(self, element: Element) -> Floats:
        return self._placement.place(self.vertex(element))

    def edge(self, element: Element) -> Edge:
        if element not in self._edges:
            document = self._document
            vertices = [document.follow(element, tag, "Vertex") for tag in ("VertexBeg", "VertexEnd")]
            tips = np.array([self.vertex(vertex) for vertex in vertices])
            curve = read_curve(document, document.follow(element, "Curve", "13"), self._scale, tips)
            along, against = length(ends(curve) - np.array([tips, tips[::-1]])).max(axis=1).tolist()
            if against < along / 100 and vertices[0] is not vertices[1]:
                curve, along = curve.as_nurbs().reversed(), against
                document.count("Edges that ran against their curve")
            self._end_gaps[element] = along
            curve = curve.moved(self._placement) if self._is_moved else curve
            self._edges[element] = Edge(
                document.id(element), curve, (document.id(vertices[0]), document.id(vertices[1]))
            )
        return self._edges[element]

    def face(self, element: Element, turned_shell: bool = False) -> Face:
        document = self._document
        if element.tag == "FaceMesh":
            return self._triangulated(element, flag(element, "turned") != turned_shell)
        surface, against = read_surface(document, document.follow(element, "Surface", "23"), self._scale)
        turned = flag(element, "turned") != turned_shell
        # In the file a loop runs counter-clockwise about the natural normal, even if the face is turned.
        loops = [self._loop(loop, turned) for loop in document.follow_all(element, "LoopIds", "Loop")]
        face = Face(
            document.id(element),
            surface.moved(self._placement) if self._is_moved else surface,
            tuple(loop for loop in loops if loop),
            flipped=turned != against,
            has_outer=flag(element, "hasOuter", default=True),
        )
        return _on_its_sheet(face)

    def _triangulated(self, element: Element, turned: bool) -> Face:
        document = self._document
        mesh = document.follow(element, "Mesh", "MeshTriangle")
        if mesh not in self._meshes:
            core = document.child(mesh, "MeshTriangleCore")
            points = self._placement.place(self._scale * document.array(core, "Vertices", 3))
            self._meshes[mesh] = points[document.indices(core, "Triangles", 3, len(points))]
        corners = self._meshes[mesh]
        if element.find("Triangles") is not None or element.find("TrianglesBinary") is not None:
            corners = corners[document.indices(element, "Triangles", 1, len(corners))[:, 0]]
        if not len(corners) or not len((surface := TriangleSurface.welded(corners)).triangles):
            raise document.fault(element, "it has no triangles")
        loops = [self._loop(loop, turned) for loop in document.follow_all(element, "LoopIds", "Loop", "LoopMesh")]
        return TriangulatedFace(document.id(element), surface, tuple(filter(None, loops)), turned)

    def _loop(self, element: Element, reverse: bool) -> tuple[Coedge, ...]:
        if element.get("form") == "VERTEX":
            return ()
        uses = [(self._document.target(use, "Edge"), use) for use in element.iterfind("*/*/EdgeOriented")]
        coedges = [
            Coedge(self.edge(edge), flag(use, "turned") == reverse)
            for edge, use in (uses[::-1] if reverse else uses)
            if not self._is_point(edge)
        ]
        return self._chained(element, coedges)

    def _chained(self, element: Element, coedges: list[Coedge]) -> tuple[Coedge, ...]:
        """The coedges in an order in which each starts where the one before it ends."""
        tips = [coedge.edge.polyline[[0, -1] if coedge.forward else [-1, 0]] for coedge in coedges]
        if not tips:
            return ()
        allowed = 1e-2 * length(np.ptp(np.vstack([coedge.edge.polyline for coedge in coedges]), axis=0))
        starts, finishes = np.array(tips).swapaxes(0, 1)
        if length(np.roll(starts, -1, axis=0) - finishes).max() <= allowed:
            return tuple(coedges)
        order, left = [0], list(range(1, len(coedges)))
        while left:
            order.append(left.pop(int(np.argmin(length(starts[left] - finishes[order[-1]])))))
        gap = length(np.roll(starts[order], -1, axis=0) - finishes[order]).max()
        if gap > allowed:
            raise self._document.fault(element, f"its edges do not close: there is a gap of {gap:.3g} mm")
        self._document.count("Loops whose edges were out of order")
        return tuple(coedges[index] for index in order)


def _size(faces: list[Face]) -> float:
    points = [outline for face in faces for outline in face.outlines] if faces[3:] else []
    return float(length(np.ptp(np.vstack(points or [face.bounds for face in faces]), axis=0)))


def _on_its_sheet(face: Face) -> Face:
    """A torus that crosses its own axis has an outer and an inner sheet; the edges tell which is meant."""
    surface = face.surface
    if isinstance(surface, Torus) and 0 < surface.ring_radius < surface.radius:
        inner = replace(face, surface=replace(surface, ring_radius=-surface.ring_radius))
        if inner.gap < face.gap / 100:
            return inner
    return face
