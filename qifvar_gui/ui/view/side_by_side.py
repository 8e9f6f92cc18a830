"""Two revisions of a part in two views that turn together."""

import numpy as np
import pyvista as pv
from PySide6.QtCore import QEvent, QObject, QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget
from pyvistaqt import QtInteractor
from vtkmodules.vtkRenderingCore import vtkCellPicker

from qifvar_gui.geometry.arrays import Floats, unit
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.product.part import Part
from qifvar_gui.ui.state.scene import exact_drawing
from qifvar_gui.ui.view.part_actors import edge_lines, line_actor

Colours = dict[int, tuple[int, int, int]]

_PLAIN = (205, 209, 214)


class SideBySide(QWidget):
    face_clicked = Signal(int, bool)  # of the new part; whether Ctrl was held

    def __init__(self, old: Part | None, new: Part) -> None:
        super().__init__()
        self.plotter = QtInteractor(self, shape=(1, 2), auto_update=False)
        QHBoxLayout(self).addWidget(self.plotter)
        self.setMinimumHeight(200)
        self._parts, self._pressed = (old, new), QPointF()
        self._surfaces: dict[int, pv.PolyData] = {}
        self._outlines: dict[int, pv.Actor] = {}
        for side, part in enumerate(self._parts):
            self.plotter.subplot(0, side)
            self.plotter.set_background("#eef1f5", all_renderers=False)
            self.plotter.add_text(
                "New" if side else "Old" if part else "The old file is gone", font_size=10, color="black"
            )
            if part is not None:
                drawing = exact_drawing(part)
                self._surfaces[side] = surface = pv.PolyData.from_regular_faces(drawing.points, drawing.triangles)
                surface.point_data.active_normals = drawing.normals
                surface.cell_data["colours"] = np.zeros((len(drawing.faces), 3), np.uint8)
                self.plotter.add_mesh(surface, scalars="colours", rgb=True, ambient=0.35, diffuse=0.7)
                self.plotter.add_actor(line_actor(edge_lines(list(part.edges.values()), Frame()), (25, 30, 40), 1))
        self.plotter.link_views()
        self.look_along(np.array([0.0, 0, 1]))
        self.plotter.installEventFilter(self)

    def look_along(self, normal: Floats) -> None:
        """A little askew, so that the part keeps its depth."""
        self.plotter.subplot(0, 1)
        self.plotter.view_vector(tuple(unit(normal + np.array([0.35, -0.5, 0.4]))), (0, 0, 1))

    def paint(self, colours: tuple[Colours, Colours], chosen: tuple[tuple[int, ...], tuple[int, ...]]) -> None:
        for side, part in enumerate(self._parts):
            if part is not None:
                ids, rows = np.unique(exact_drawing(part).faces, return_inverse=True)
                painted = np.array([colours[side].get(int(own), _PLAIN) for own in ids], np.uint8)
                self._surfaces[side].cell_data["colours"][:] = painted[rows]
                renderer = self.plotter.renderers[side]
                if side in self._outlines:
                    renderer.RemoveActor(self._outlines[side])
                edges = [edge for face in chosen[side] if face in part.faces for edge in part.faces[face].edges]
                self._outlines[side] = line_actor(edge_lines(edges, Frame()), (0, 0, 0), 4, on_top=True)
                renderer.AddActor(self._outlines[side])
        self.plotter.render()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QMouseEvent) and event.button() == Qt.MouseButton.LeftButton:
            place = event.position()
            if event.type() == QEvent.Type.MouseButtonPress:
                self._pressed = place
            elif (place - self._pressed).manhattanLength() < 4 and place.x() > self.plotter.width() / 2:
                picker, ratio = vtkCellPicker(), self.plotter.devicePixelRatioF()
                picker.SetTolerance(1e-6)
                picker.Pick(
                    ratio * place.x(), ratio * (self.plotter.height() - place.y()), 0, self.plotter.renderers[1]
                )
                if picker.GetCellId() >= 0:
                    face = int(exact_drawing(self._parts[1]).faces[picker.GetCellId()])
                    self.face_clicked.emit(face, bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier))
        return False
