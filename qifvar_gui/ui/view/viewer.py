"""The 3D view, with its small tool bar and legend."""

import html

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QLabel, QVBoxLayout, QWidget
from pyvistaqt import QtInteractor
from vtkmodules.vtkRenderingCore import vtkCellPicker, vtkProp

from qifvar_gui.geometry.arrays import Floats, unit
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.ui.assembling import Assembling
from qifvar_gui.ui.fields import Fields, Shown
from qifvar_gui.ui.previewing import Previewing
from qifvar_gui.ui.scene import ShownPart
from qifvar_gui.ui.selection import Chosen, Selection
from qifvar_gui.ui.session import Session
from qifvar_gui.ui.view.colours import (
    LEGENDS,
    UNMAPPED_RED,
    categories,
    triangle_colours,
)
from qifvar_gui.ui.view.markers import Markers
from qifvar_gui.ui.view.part_actors import PartActors
from qifvar_gui.ui.view.playback import Playback
from qifvar_gui.ui.view.sample_bar import SampleBar
from qifvar_gui.ui.view.shading import Shading
from qifvar_gui.ui.view.zone_drawing import own_limits, visible_scale, zone_actors
from qifvar_gui.ui.widgets import button, plain_label

_CLICK = 4  # pixels that the mouse may move in a click


class Viewer(QWidget):
    def __init__(
        self, session: Session, selection: Selection, previewing: Previewing, assembling: Assembling, fields: Fields
    ) -> None:
        super().__init__()
        self._fields = fields
        self._session, self._selection, self._previewing = session, selection, previewing
        self._assembling, self.playback = assembling, Playback(session, assembling)
        self.contacts = QCheckBox("Contacts")
        self.contacts.setChecked(True)
        self.contacts.setToolTip("The points at which the parts touch")
        self.samples = SampleBar(session, previewing)
        self.parts: dict[str, PartActors] = {}
        self._markers: list[vtkProp] = []
        self._pressed, self.toleranced_only = QPointF(), False
        self.mode, self.mesh_edges = QComboBox(), QCheckBox("Mesh")
        self.mode.addItems(list(LEGENDS))
        self.mesh_edges.setChecked(True)
        self.legend, self.prompt = QLabel(), plain_label()
        self.legend.setWordWrap(True)
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.legend.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 6)
        self.legend.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.legend.setContentsMargins(6, 2, 6, 2)
        self.prompt.setStyleSheet("background: #ffe9a8; color: black; padding: 5px; font-weight: bold")
        self.prompt.hide()
        self.plotter = QtInteractor(self, auto_update=False, multi_samples=0)
        self.plotter.set_background("#f4f6f9", top="#cfd9e6")
        self.plotter.add_axes(color="black")
        self.plotter.enable_parallel_projection()
        self.plotter.setAcceptDrops(False)
        self.plotter.installEventFilter(self)

        bar = QHBoxLayout()
        bar.setContentsMargins(6, 3, 6, 3)
        bar.setSpacing(8)
        for widget in (QLabel("Colour by"), self.mode, self.mesh_edges, self.contacts, self.playback):
            bar.addWidget(widget)
        bar.addStretch()
        bar.addWidget(button("Fit", self.fit, "Show all parts"))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addLayout(bar)
        layout.addWidget(self.plotter, 1)
        layout.addWidget(self.samples)
        layout.addWidget(self.legend)
        # Laid over the view, which then keeps its size while the user aims at a face.
        self.prompt.setParent(self)
        self.prompt.setWordWrap(False)

        session.opened.connect(self._clear)
        session.scene_changed.connect(self._on_scene)
        self.mode.currentTextChanged.connect(fields.set_mode)
        for signal in (
            fields.changed,
            session.study_changed,
            selection.changed,
            self.mode.currentTextChanged,
            self.mesh_edges.toggled,
            self.contacts.toggled,
            self.playback.changed,
        ):
            signal.connect(self._paint)
        previewing.changed.connect(self._paint)
        assembling.changed.connect(self._on_scene)
        self.playback.explode.valueChanged.connect(self.fit)
        self.samples.scale_changed.connect(self._paint)
        selection.prompt_changed.connect(self._on_prompt)

    def close_plotter(self) -> None:
        """A view that is left open can crash the process at its end."""
        self._clear()
        self.plotter.close()

    def fit(self) -> None:
        self.plotter.reset_camera()

    def show_toleranced_only(self, on: bool) -> None:
        self.toleranced_only = on
        self._paint()

    def zoom_to(self, part: str, points: Floats, outward: Floats) -> None:
        points, outward = self.parts[part].placement.place(points), self.parts[part].placement.turn(outward)
        view = unit(unit(outward) + np.array([0.2, -0.25, 0.3]))
        self.plotter.view_vector(view, (0, 0, 1) if abs(view[2]) < 0.9 else (0, 1, 0), render=False)
        margin = max(float(np.ptp(points, axis=0).max()), 0.02 * self.plotter.length) / 4
        self.plotter.reset_camera(
            bounds=np.column_stack([points.min(axis=0) - margin, points.max(axis=0) + margin]).ravel()
        )
        self.plotter.renderer.ResetCameraClippingRange()
        self.plotter.render()

    def _on_prompt(self, text: str) -> None:
        self.prompt.setText(text)
        self.prompt.adjustSize()
        self.prompt.move(self.plotter.x() + 6, self.plotter.y() + 6)
        self.prompt.setVisible(bool(text))
        self.prompt.raise_()
        self.plotter.setCursor(Qt.CursorShape.CrossCursor if text else Qt.CursorShape.ArrowCursor)

    def _clear(self) -> None:
        for actor in [*self._markers, *(actor for part in self.parts.values() for actor in part.all)]:
            self.plotter.renderer.RemoveActor(actor)
        self.parts, self._markers = {}, []

    def _on_scene(self) -> None:
        scene, renderer = self._session.scene, self.plotter.renderer
        was_empty, length = not self.parts, self.plotter.length
        for name in [
            name for name, part in self.parts.items() if name not in scene or scene[name].drawing is not part.drawing
        ]:
            for actor in self.parts.pop(name).all:
                renderer.RemoveActor(actor)
        for name in scene.keys() - self.parts.keys():
            self.parts[name] = PartActors(scene[name])
            for actor in self.parts[name].all:
                renderer.AddActor(actor)
        self._paint()
        if was_empty:
            self.plotter.view_vector((0.7, -1, 0.9), (0, 0, 1), render=False)
        if was_empty or not (self._assembling.sample or 0.9 < self.plotter.length / length < 1.1):
            self.fit()
            self.plotter.camera.zoom(1.03)

    def _paint(self) -> None:
        scene, study, chosen = self._session.scene, self._session.study, self._selection.chosen
        mode, used, chosen = (
            self.mode.currentText(),
            set(),
            self._selection.marked if self._selection.marked.faces else chosen,
        )
        shown = {n: scene[n] for n in self.parts if n in scene and scene[n].drawing is self.parts[n].drawing}
        for name, own in shown.items():
            self.parts[name].paint(triangle_colours(mode, own, study, chosen, self.toleranced_only))
            used |= set(categories(mode, own, study).values())
        entries = {word: colour for word, colour in LEGENDS[mode].items() if word in used}
        if unmapped := sum(len(own.mapping.skin) - own.mapping.mapped for own in shown.values() if own.mapping):
            entries[f"unmapped ({unmapped:,})"] = UNMAPPED_RED
        keys = [
            f"<span style='color: rgb{c}'>■</span>&nbsp;{word.replace(' ', '&nbsp;')}" for word, c in entries.items()
        ]
        field = self._fields.shown
        if field is not None and any(
            n not in shown or shown[n].mapping is not self._fields.mapping(n) for n in field.values
        ):
            field = Shown("The meshes have changed. Run the study again.")
        scale, deviation = self._shade(shown, field)
        keys, view = deviation or keys, self._previewing.view
        for actor in self._markers:
            self.plotter.renderer.RemoveActor(actor)
        places = {name: own for name, own in self.playback.places(scale).items() if name in shown}
        for name, actors in self.parts.items():
            actors.put(places.get(name))
            actors.mesh_edges.visibility = name in places and self.mesh_edges.isChecked()
        self._markers = self._marked(places, chosen, field)
        plan = shown[chosen.part].plan if chosen.part in shown else None
        if plan is not None and (limits := own_limits(plan, chosen.tolerance)):
            scale = scale or visible_scale(plan, limits)
            self._markers += zone_actors(limits, self.parts[chosen.part].placement, scale)
            keys.append(f"Zone&nbsp;drawn&nbsp;×&nbsp;{scale:g},&nbsp;about&nbsp;the&nbsp;nominal.")
        for name, actors in self.parts.items():
            # A zone is mostly inside the material.
            actors.surface.prop.opacity = 0.55 if name == chosen.part and plan and limits and not deviation else 1
        for actor in self._markers:
            self.plotter.renderer.AddActor(actor)
        captions = (
            view and view.caption,
            self._assembling.sample and self._assembling.sample.caption,
            self.playback.caption,
        )
        keys += [html.escape(caption) for caption in captions if caption]
        self.legend.setText(
            " &nbsp; ".join(keys) or "Click a face to select it; Ctrl adds. Drag to turn, Shift-drag to pan."
        )
        self.plotter.renderer.ResetCameraClippingRange()
        self.plotter.render()

    def _marked(self, places: dict[str, Frame], chosen: Chosen, field: Shown | None) -> list[vtkProp]:
        solved = {} if field is None else field.measures
        assembling, markers = self._assembling, Markers(self._session.study, self._session.scene, places)
        product, arrangement, step = assembling.sample or assembling.nominal, assembling.arrangement, self.playback.step
        self.contacts.setVisible(bool(self._session.study.steps))
        if not step and (field is None or not field.values):
            markers.loads(assembling.entry)
        if not step:
            markers.measures(assembling, {} if product is None else product.values, solved, self.playback.is_together)
        markers.step(step, assembling.mate)
        for name, touches in (
            product.touches.items() if product is not None and self.contacts.isChecked() and not solved else ()
        ):
            if self.playback.has_arrived(name) and (name == step or assembling.sample is not None):
                markers.touches(touches)
        for move in () if arrangement is None else arrangement.assembly.moves:
            if move.step.name == step and (part := move.lead.name) in places:
                size = 0.5 * self._session.scene[part].part.diagonal
                markers.freedoms(move.free, move.lead.placement.inverse().moved(places[part]), size)
        markers.selection(chosen)
        return markers.actors

    def _shade(self, shown: dict[str, ShownPart], field: Shown | None) -> tuple[float, list[str]]:
        """Returns the exaggeration, and the legend."""
        shading = Shading(shown, self.parts)
        shading.take_deviations(self._previewing.view, self._assembling.sample)
        scale, keys = shading.bend({} if field is None else field.displacements, self.samples.exaggeration.value())
        if field is not None:
            return scale, [*shading.by_field(field), html.escape(field.caption), *keys]
        return scale, keys if self.mode.currentText() == "Part" else shading.by_deviation() + keys

    def pick(self, position: QPointF) -> tuple[str, int, Floats] | None:
        """The part, the triangle and the shares of its corners under a point of the view."""
        picker, (width, height) = vtkCellPicker(), self.plotter.render_window.GetSize()
        picker.SetTolerance(1e-9)
        for part in self.parts.values():
            part.locator.BuildLocator()
            picker.AddLocator(part.locator)
        x, y = (position.x() + 0.5) / self.plotter.width(), 1 - (position.y() + 0.5) / self.plotter.height()
        picker.Pick(x * width, y * height, 0, self.plotter.renderer)
        hit = next((name for name, part in self.parts.items() if part.surface is picker.GetActor()), None)
        r, s, _ = picker.GetPCoords()
        return None if hit is None or picker.GetCellId() < 0 else (hit, picker.GetCellId(), np.array([1 - r - s, r, s]))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.KeyPress:
            return True  # VTK's own keys would quit the view, or change its style for good
        if isinstance(event, QMouseEvent) and event.button() == Qt.MouseButton.LeftButton:
            if event.type() != QEvent.Type.MouseButtonRelease:
                self._pressed = event.position()
            elif (event.position() - self._pressed).manhattanLength() <= _CLICK:
                self._on_click(event.position(), bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier))
        return False

    def _on_click(self, position: QPointF, add: bool) -> None:
        hit = self.pick(position)
        if hit is not None:
            drawing = self.parts[hit[0]].drawing
            number, point = int(drawing.faces[hit[1]]), hit[2] @ drawing.points[drawing.triangles[hit[1]]]
            if (face := self._session.scene[hit[0]].part.faces.get(number)) is not None:
                point = face.surface.at(face.surface.parameters(point))
            x, y, z = (np.round(point, 4) + 0.0).tolist()
            self._selection.click(hit[0], number, int(drawing.facets[hit[1]]), add, (x, y, z))
        elif not add and not self._selection.picks_facets:
            self._selection.choose(Chosen(self._selection.chosen.part))
