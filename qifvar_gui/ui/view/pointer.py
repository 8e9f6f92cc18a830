"""The mouse in the 3D view: hovering, clicking and the context menu. Drags are left to VTK, which turns the model."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, Qt, QTimer, Signal
from PySide6.QtGui import QMouseEvent

from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.view.overlay import Hover
from qifvar_gui.ui.view.picking import Hit

if TYPE_CHECKING:
    from qifvar_gui.ui.view.viewer import Viewer

_CLICK = 4  # pixels that the mouse may move in a click


class Pointer(QObject):
    menu_wanted = Signal(QPoint)

    def __init__(self, viewer: "Viewer", session: Session, selection: Selection) -> None:
        super().__init__(viewer)
        self._viewer, self._session, self._selection = viewer, session, selection
        self._pressed, self._place = QPointF(), QPointF()
        self._timer = QTimer(self, singleShot=True, interval=25)
        self._timer.timeout.connect(self._on_hover)
        viewer.plotter.setMouseTracking(True)
        viewer.plotter.installEventFilter(self)

    def release(self) -> None:
        self._timer.stop()
        self._viewer.plotter.removeEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind, overlay = event.type(), self._viewer.overlay
        if kind == QEvent.Type.KeyPress:
            return True  # VTK's own keys would quit the view, or change its style for good
        if kind == QEvent.Type.Resize:
            overlay.resize(self._viewer.plotter.size())
            overlay.refresh()
        elif kind == QEvent.Type.Leave:
            self._timer.stop()
            overlay.set_hover(None)
        elif isinstance(event, QMouseEvent):
            self._on_mouse(event)
        return False

    def _on_mouse(self, event: QMouseEvent) -> None:
        if event.type() == QEvent.Type.MouseMove:
            self._place = event.position()
            if event.buttons() != Qt.MouseButton.NoButton:
                self._viewer.overlay.set_hover(None)
            elif not self._timer.isActive():
                self._timer.start()
        elif event.type() != QEvent.Type.MouseButtonRelease:
            self._pressed = event.position()
        elif (event.position() - self._pressed).manhattanLength() <= _CLICK:
            if event.button() == Qt.MouseButton.LeftButton:
                self._on_click(event.position(), bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier))
            elif event.button() == Qt.MouseButton.RightButton:
                self._on_right_click(event.position(), event.globalPosition().toPoint())

    def _face(self, hit: Hit) -> int:
        return int(self._viewer.parts[hit.part].drawing.faces[hit.triangle])

    def _on_hover(self) -> None:
        viewer, scene, units = self._viewer, self._session.scene, self._session.units
        if viewer.overlay.direction_at(self._place) is not None:
            viewer.overlay.set_hover(Hover(Chosen(), "Click to look along this axis", []))
            return
        chosen, text = viewer.overlay.callout_at(self._place), ""
        if chosen is not None:
            named = (units.callout(own) for own in scene[chosen.part].part.tolerances if own.id == chosen.tolerance)
            text = next(named, f"Datum {chosen.datum}")
        elif (hit := viewer.pick(self._place)) and (face := scene[hit.part].part.faces.get(self._face(hit))):
            chosen = Chosen(hit.part, (face.id,))
            names = [own.name for own in scene[hit.part].part.features if face.id in own.faces and own.name]
            text = f"{hit.part}: {units.face_title(face)}" + "".join(f" ({name})" for name in names[:1])
        if chosen is None or chosen.part not in viewer.parts:
            viewer.overlay.set_hover(None)
            return
        faces, placement = scene[chosen.part].part.faces, viewer.parts[chosen.part].placement
        edges = {edge for number in chosen.faces for edge in faces[number].edges}
        outlines = [np.vstack([edge.polyline[:: 1 + len(edge.polyline) // 48], edge.polyline[-1:]]) for edge in edges]
        viewer.overlay.set_hover(Hover(chosen, text, [placement.place(own) for own in outlines]))

    def _on_click(self, position: QPointF, add: bool) -> None:
        viewer, selection = self._viewer, self._selection
        if (direction := viewer.overlay.direction_at(position)) is not None:
            viewer.look_from(-direction if direction @ viewer.projection.eye > 0.999 else direction)
        elif (chosen := viewer.overlay.callout_at(position)) is not None:
            selection.choose(selection.chosen.toggled(chosen) if add else chosen)
        elif (hit := viewer.pick(position)) is not None:
            drawing, number = viewer.parts[hit.part].drawing, self._face(hit)
            point = hit.shares @ drawing.points[drawing.triangles[hit.triangle]]
            if (face := self._session.scene[hit.part].part.faces.get(number)) is not None:
                point = face.surface.at(face.surface.parameters(point))
            x, y, z = (np.round(point, 4) + 0.0).tolist()
            selection.click(hit.part, number, int(drawing.facets[hit.triangle]), add, (x, y, z))
        elif not add and not selection.picks_facets:
            selection.choose(Chosen(selection.chosen.part))

    def _on_right_click(self, position: QPointF, on_screen: QPoint) -> None:
        """What is under the mouse is selected first, unless a button is waiting for a face."""
        selection, hit = self._selection, self._viewer.pick(position)
        is_selected = hit is not None and self._face(hit) in selection.chosen.faces_of(hit.part)
        if not selection.is_asking and not is_selected and self._viewer.overlay.direction_at(position) is None:
            self._on_click(position, False)
        self._viewer.under_mouse = None if hit is None else hit.part
        self.menu_wanted.emit(on_screen)
