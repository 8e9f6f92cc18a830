"""One part in the 3D view: one actor for its surface, with the face id on every triangle."""

import numpy as np
import pyvista as pv
from numpy.typing import NDArray
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkCommonDataModel import vtkGenericCell, vtkPlane, vtkStaticCellLocator
from vtkmodules.vtkRenderingCore import vtkPolyDataMapper

from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.motions import matrix_of
from qifvar_gui.product.topology import Edge
from qifvar_gui.ui.state.scene import ShownPart


def edge_lines(edges: list[Edge], placement: Frame) -> pv.PolyData:
    if not edges:
        return pv.PolyData()
    counts = [len(edge.polyline) for edge in edges]
    lines = np.insert(np.arange(sum(counts)), np.cumsum([0, *counts[:-1]]), counts)
    return pv.PolyData(placement.place(np.vstack([edge.polyline for edge in edges])), lines=lines)


def plain_actor(shape: pv.PolyData) -> pv.Actor:
    """Of one colour. PyVista's own mapper would make a table of colours, which takes most of the time."""
    mapper = vtkPolyDataMapper()
    mapper.SetInputData(shape)
    mapper.ScalarVisibilityOff()
    return pv.Actor(mapper=mapper)


def line_actor(lines: pv.PolyData, colour: tuple[int, int, int], width: float, on_top: bool = False) -> pv.Actor:
    actor = plain_actor(lines)
    actor.prop.color, actor.prop.line_width, actor.prop.lighting = colour, width, False
    actor.pickable = False
    actor.SetUseBounds(False)
    actor.mapper.SetResolveCoincidentTopologyToPolygonOffset()
    # The largest offset draws a line through whatever is in front of it.
    actor.mapper.SetRelativeCoincidentTopologyLineOffsetParameters(0, -66000 if on_top else -2)
    if on_top:
        actor.mapper.SetRelativeCoincidentTopologyPointOffsetParameter(-66000)
        actor.mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(0, -66000)
    return actor


class PartActors:
    def __init__(self, shown: ShownPart) -> None:
        self.drawing, self.placement = shown.drawing, Frame()
        self.points, points = self.drawing.points, self.drawing.points.copy()
        self.centre, self.reach = shown.part.bounds.mean(axis=0), 2 * shown.part.diagonal
        self.is_visible, self.is_transparent = True, False
        lines = edge_lines(list(shown.part.edges.values()), Frame())
        self.outline = self.drawing.outline
        self._surface = pv.PolyData.from_regular_faces(points, self.drawing.triangles)
        # Without colours, so that painting does not outdate the locator.
        self._shape = pv.PolyData()
        self._shape.CopyStructure(self._surface)
        self._surface.point_data.active_normals = self.drawing.normals
        self._surface.cell_data["colours"] = np.zeros((len(self.drawing.faces), 3), dtype=np.uint8)
        self.surface = pv.Actor(mapper=pv.DataSetMapper(self._surface))
        mapper, look = self.surface.mapper, self.surface.prop
        mapper.SetScalarModeToUseCellData()
        mapper.SetColorModeToDirectScalars()
        mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(1, 1)
        look.interpolation = "phong"
        # Through a section one sees the far wall from inside. In one flat colour, that looks like the cut itself.
        self.cap = pv.Actor(mapper=pv.DataSetMapper(self._shape))
        self.cap.prop.lighting, self.cap.prop.culling, self.cap.visibility = False, "front", False
        self.cap.mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(-2, -60)
        edges = np.insert(self.drawing.lines, 0, 2, axis=1).ravel()
        self._mesh_edges = pv.PolyData(points, lines=edges) if len(edges) else pv.PolyData()
        self.mesh_edges = line_actor(self._mesh_edges, (40, 50, 60), 1)
        self.mesh_edges.prop.opacity = 0.3
        self.edges = line_actor(lines, (25, 30, 40), 1.5)
        self._locator, self._cell = vtkStaticCellLocator(), vtkGenericCell()
        self._locator.SetDataSet(self._shape)
        self._locator.SetNumberOfCellsPerNode(40)
        self._locator.ForceBuildLocator()
        self._is_located = True

    @property
    def all(self) -> tuple[pv.Actor, ...]:
        return self.surface, self.cap, self.mesh_edges, self.edges

    def put(self, placement: Frame | None, edges: bool, mesh_edges: bool) -> None:
        """Or hide it."""
        self.placement, self.is_visible = placement or self.placement, placement is not None
        for actor, wanted in zip(self.all, (True, False, mesh_edges, edges), strict=True):
            actor.user_matrix, actor.visibility = matrix_of(self.placement), self.is_visible and wanted

    def cut(self, section: tuple[Floats, float] | None) -> None:
        for actor in self.all:
            actor.mapper.RemoveAllClippingPlanes()
            if section is not None:
                plane = vtkPlane()
                plane.SetNormal(*-section[0])
                plane.SetOrigin(*section[0] * section[1])
                actor.mapper.AddClippingPlane(plane)
        self.cap.visibility = self.is_visible and section is not None
        if section is not None:
            self.cap.prop.color = (0.7 * self._surface.cell_data["colours"][::7].mean(axis=0) / 255).tolist()

    def set_opacity(self, is_transparent: bool, has_zone: bool) -> None:
        self.is_transparent = is_transparent
        self.surface.prop.opacity = 0.25 if is_transparent else 0.55 if has_zone else 1
        self.cap.visibility = self.cap.visibility and not (is_transparent or has_zone)

    def paint(self, colours: NDArray[np.uint8]) -> None:
        if not np.array_equal(self._surface.cell_data["colours"], colours):
            self._surface.cell_data["colours"][:] = colours
        self.surface.mapper.SetScalarModeToUseCellData()
        self.surface.prop.ambient, self.surface.prop.diffuse = 0.35, 0.7

    def shade(self, colours: NDArray[np.uint8]) -> None:
        """Smoothly, with a colour for each point."""
        self._surface.point_data.set_scalars(colours, "shades")
        self.surface.mapper.SetScalarModeToUsePointData()
        self.surface.prop.ambient, self.surface.prop.diffuse = 0.6, 0.45  # so that a colour can be read off the legend

    def move(self, points: Floats) -> None:
        """To other positions of the drawing's points, in the part's frame."""
        if points is self.points:
            return
        self.points, self._is_located = points, False
        self.edges.prop.opacity = 1 if points is self.drawing.points else 0.35
        for data in (self._surface, self._shape, self._mesh_edges):
            if data.n_points:
                data.points[:] = points

    def cast(self, start: Floats, end: Floats) -> tuple[int, Floats, float] | None:
        """The first triangle on a line, the shares of its corners, and the share of the way to it."""
        if not self._is_located:
            self._locator.ForceBuildLocator()
            self._is_located = True
        way, cell, inside = reference(0.0), reference(0), [0.0] * 3
        ends = self.placement.local(np.array([start, end])).tolist()
        if not self._locator.IntersectWithLine(*ends, 1e-9, way, [0.0] * 3, inside, reference(0), cell, self._cell):
            return None
        return int(cell), np.array([1 - inside[0] - inside[1], inside[0], inside[1]]), float(way)
