"""One part in the 3D view: one actor for its surface, with the face id on every triangle."""

import numpy as np
import pyvista as pv
from numpy.typing import NDArray
from vtkmodules.vtkCommonDataModel import vtkStaticCellLocator

from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.motions import matrix_of
from qifvar_gui.product.topology import Edge
from qifvar_gui.ui.scene import ShownPart


def edge_lines(edges: list[Edge], placement: Frame) -> pv.PolyData:
    if not edges:
        return pv.PolyData()
    counts = [len(edge.polyline) for edge in edges]
    lines = np.insert(np.arange(sum(counts)), np.cumsum([0, *counts[:-1]]), counts)
    return pv.PolyData(placement.place(np.vstack([edge.polyline for edge in edges])), lines=lines)


def line_actor(lines: pv.PolyData, colour: tuple[int, int, int], width: float, on_top: bool = False) -> pv.Actor:
    actor = pv.Actor(mapper=pv.DataSetMapper(lines))
    actor.mapper.scalar_visibility = False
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
        self._points, points = self.drawing.points, self.drawing.points.copy()
        self._surface = pv.PolyData.from_regular_faces(points, self.drawing.triangles)
        self._surface.point_data.active_normals = self.drawing.normals
        self._surface.cell_data["colours"] = np.zeros((len(self.drawing.faces), 3), dtype=np.uint8)
        self.surface = pv.Actor(mapper=pv.DataSetMapper(self._surface))
        mapper, look = self.surface.mapper, self.surface.prop
        mapper.SetScalarModeToUseCellData()
        mapper.SetColorModeToDirectScalars()
        mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(1, 1)
        look.interpolation = "phong"
        edges = np.insert(self.drawing.lines, 0, 2, axis=1).ravel()
        self._mesh_edges = pv.PolyData(points, lines=edges) if len(edges) else pv.PolyData()
        self.mesh_edges = line_actor(self._mesh_edges, (40, 50, 60), 1)
        self.mesh_edges.prop.opacity = 0.3
        self.edges = line_actor(edge_lines(list(shown.part.edges.values()), Frame()), (25, 30, 40), 1.5)
        self.locator = vtkStaticCellLocator()
        self.locator.SetDataSet(self._surface)

    @property
    def all(self) -> tuple[pv.Actor, ...]:
        return self.surface, self.mesh_edges, self.edges

    def put(self, placement: Frame | None) -> None:
        """Or hide it."""
        self.placement = placement or self.placement
        for actor in self.all:
            actor.user_matrix, actor.visibility = matrix_of(self.placement), placement is not None

    def paint(self, colours: NDArray[np.uint8]) -> None:
        self._surface.cell_data["colours"][:] = colours
        self.surface.mapper.SetScalarModeToUseCellData()
        self.surface.prop.ambient, self.surface.prop.diffuse = 0.3, 0.75

    def shade(self, colours: NDArray[np.uint8]) -> None:
        """Smoothly, with a colour for each point."""
        self._surface.point_data.set_scalars(colours, "shades")
        self.surface.mapper.SetScalarModeToUsePointData()
        self.surface.prop.ambient, self.surface.prop.diffuse = 0.6, 0.45  # so that a colour can be read off the legend

    def move(self, points: Floats) -> None:
        """To other positions of the drawing's points, in the part's frame."""
        if points is self._points:
            return
        self._points = points
        self.edges.prop.opacity = 1 if points is self.drawing.points else 0.35
        for data in (self._surface, self._mesh_edges):
            if data.n_points:
                data.points[:] = points
        self.locator.ForceBuildLocator()
