"""The 3D view, with its small tool bar and legend."""

import html
from functools import partial

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRect, Qt, QTimer
from PySide6.QtGui import QAction, QPixmap
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QMenu, QVBoxLayout, QWidget
from pyvistaqt import QtInteractor
from vtkmodules.vtkRenderingCore import vtkProp

from qifvar_gui.errors import counted
from qifvar_gui.geometry.arrays import Floats, unit
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.report.palette import share_colours
from qifvar_gui.ui.state.assembling import Assembling
from qifvar_gui.ui.state.fields import Fields, Shown
from qifvar_gui.ui.state.previewing import Previewing
from qifvar_gui.ui.state.scene import ShownPart
from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.theme import is_dark
from qifvar_gui.ui.view import camera
from qifvar_gui.ui.view.callouts import Stack, arranged
from qifvar_gui.ui.view.colours import LEGENDS, Scale, legend_keys, triangle_colours
from qifvar_gui.ui.view.markers import Markers
from qifvar_gui.ui.view.overlay import Overlay
from qifvar_gui.ui.view.part_actors import PartActors
from qifvar_gui.ui.view.picking import Hit, Section, first_hit, is_seen
from qifvar_gui.ui.view.playback import Playback
from qifvar_gui.ui.view.pointer import Pointer
from qifvar_gui.ui.view.sample_bar import SampleBar
from qifvar_gui.ui.view.shading import Shading
from qifvar_gui.ui.view.showing import SectionBar, Showing
from qifvar_gui.ui.view.zone_drawing import own_limits, visible_scale, zone_actors
from qifvar_gui.ui.widgets import WARNING, action, plain_label, tool_button

_HINT = "Click a face to select it; Ctrl adds. Drag to turn, Shift-drag to pan. Right-click for more."


class Viewer(QWidget):
    def __init__(
        self, session: Session, selection: Selection, previewing: Previewing, assembling: Assembling, fields: Fields
    ) -> None:
        super().__init__()
        self._fields, self.showing = fields, Showing(session)
        self._session, self._selection, self._previewing = session, selection, previewing
        self._assembling, self.playback = assembling, Playback(session, assembling)
        self.samples, self.section_bar = SampleBar(session, previewing), SectionBar()
        self.parts: dict[str, PartActors] = {}
        self.under_mouse: str | None = None  # the part on which the context menu was opened
        self._markers: list[vtkProp] = []
        self._section: Section | None = None
        self._shares: dict[tuple[str, int], float] = {}
        self.toleranced_only = self._is_closed = False
        self._wants_fit = self._is_new = False
        self._box = np.zeros((2, 3))  # around what was last painted
        self.mode = QComboBox()
        self.mode.setToolTip("What the colours show")
        self.mode.addItems(list(LEGENDS))
        self.mode.setMaxVisibleItems(len(LEGENDS))
        self.callouts = self._switch("GD&&T", False, "G", "The current part's tolerances and datums")
        self.mesh_edges = self._switch("Mesh", False, "M", "The edges of the elements")
        self.edges = self._switch("Edges", True, "E", "The edges of the faces")
        self.contacts = self._switch("Contact points", True, "", "The points at which the parts touch")
        self.section = self._switch("Section", False, "S", "Cut the model open")
        self.fit_action = action(self, "Fit", self.fit, "F", "Show all parts")
        self.views = QMenu("Views", self)
        for number, (name, direction) in enumerate(camera.VIEWS.items()):
            self.views.addAction(action(self, name, partial(self.look_from, direction), f"Ctrl+{number}"))
        self.legend, self.prompt = QLabel(wordWrap=True, textFormat=Qt.TextFormat.RichText), plain_label()
        self.plotter = QtInteractor(self, auto_update=False, multi_samples=0)
        self.plotter.enable_parallel_projection()
        self.plotter.camera_set = True  # or PyVista would place it when it is first asked for
        self.plotter.setAcceptDrops(False)
        self.plotter.setMinimumSize(300, 160)
        self.overlay = Overlay(self.plotter, session, self._arrange_callouts)
        self.pointer = Pointer(self, session, selection)
        self._watch = self.plotter.renderer.GetActiveCamera().AddObserver("ModifiedEvent", self._on_camera)
        # One edit sends many signals, and is painted once.
        self._timer = QTimer(self, singleShot=True, interval=0)
        self._timer.timeout.connect(self._paint)
        self._lay_out()

        session.opened.connect(self._on_opened)
        self.mode.currentTextChanged.connect(fields.set_mode)
        self.section.toggled.connect(self.section_bar.setVisible)
        for signal in (session.scene_changed, assembling.changed):
            signal.connect(self._on_scene)
        for signal in (
            fields.changed, assembling.posed, session.study_changed, selection.changed, previewing.changed,
            self.showing.changed,
            self.mode.currentTextChanged, self.playback.changed, self.samples.scale_changed, self.section_bar.changed,
            *(own.toggled for own in (self.callouts, self.mesh_edges, self.edges, self.contacts, self.section)),
        ):  # fmt: skip
            signal.connect(self._schedule)
        self.playback.explode.valueChanged.connect(self.fit)
        selection.prompt_changed.connect(self._on_prompt)

    def _switch(self, text: str, on: bool, key: str, hint: str) -> QAction:
        own = action(self, text, None, key, hint)
        own.setCheckable(True)
        own.setChecked(on)
        return own

    def _lay_out(self) -> None:
        self.legend.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 6)
        self.legend.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.legend.setContentsMargins(6, 2, 6, 2)
        bar = QHBoxLayout()
        bar.setContentsMargins(6, 3, 6, 3)
        bar.setSpacing(4)
        for widget in (self.mode, *map(tool_button, (self.callouts, self.mesh_edges, self.section)), self.playback):
            bar.addWidget(widget)
        bar.addStretch()
        bar.addWidget(tool_button(self.views.menuAction()))
        bar.addWidget(tool_button(self.fit_action))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addLayout(bar)
        for widget in (self.section_bar, self.plotter, self.legend, self.samples):
            layout.addWidget(widget, int(widget is self.plotter))
        # Laid over the view, which then keeps its size while the user aims at a face.
        self.prompt.setParent(self)
        self.prompt.setWordWrap(False)
        self.prompt.setStyleSheet(f"{WARNING}; font-weight: bold")
        self.prompt.hide()

    def close_plotter(self) -> None:
        """A view that is left open can crash the process at its end."""
        self._is_closed = True
        self._timer.stop()
        self.pointer.release()
        self.plotter.renderer.GetActiveCamera().RemoveObserver(self._watch)
        self._clear()
        self.plotter.close()
        self.plotter.deep_clean()

    @property
    def projection(self) -> camera.Projection:
        return camera.Projection.of(self.plotter)

    @property
    def is_due(self) -> bool:
        return self._timer.isActive()

    def fit(self) -> None:
        self._wants_fit = True
        self._schedule()

    def look_from(self, direction: Floats | tuple[float, ...]) -> None:
        camera.look_from(self.plotter, direction)
        self.fit()

    def zoom_to(self, part: str, points: Floats, outward: Floats | None = None) -> None:
        """To points in a part's frame."""
        placement = self.parts[part].placement
        if outward is not None:
            camera.look_from(self.plotter, unit(placement.turn(outward)) + np.array([0.2, -0.25, 0.3]))
        margin = max(float(np.ptp(points, axis=0).max()), 0.02 * self.plotter.length) / 3
        camera.frame_points(self.plotter, np.vstack([placement.place(points) + own for own in (-margin, margin)]))

    def zoom_to_selection(self) -> None:
        chosen = self._selection.chosen
        if chosen.part in self.parts:
            actors = self.parts[chosen.part]
            rows = np.isin(actors.drawing.faces, chosen.faces) | np.isin(actors.drawing.facets, chosen.facets)
            self.zoom_to(
                chosen.part, actors.points[actors.drawing.triangles[rows].ravel()] if rows.any() else actors.points
            )

    def show_toleranced_only(self, on: bool) -> None:
        self.toleranced_only = on
        self._schedule()

    def show_shares(self, shares: dict[tuple[str, int], float]) -> None:
        """Of a measure's variance, by part and face."""
        if shares != self._shares:
            self._shares = shares
            self._schedule()

    def picture(self) -> QPixmap:
        """The view with its callouts and its legend."""
        self.overlay.set_hover(None)
        last = self.plotter if self.legend.text() == _HINT else self.legend
        return self.grab(QRect(self.plotter.pos(), last.geometry().bottomRight()))

    def pick(self, position: QPointF) -> Hit | None:
        projection = self.projection
        point = projection.point(position.x() + 0.5, position.y() + 0.5)
        return first_hit(self.parts, point, projection.eye, self._section)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and hasattr(self, "_timer"):
            self._schedule()

    def _on_camera(self, *_: object) -> None:
        self.overlay.refresh()

    def _arrange_callouts(self, room: dict) -> tuple[list[Stack], int]:
        name, projection = self._selection.part, self.projection
        if not self.callouts.isChecked() or name not in self.parts or not self.parts[name].is_visible:
            return [], 0
        part = self._session.scene[name].part

        def seen(point: Floats) -> bool:
            return is_seen(self.parts, point, projection.eye, self._section, 2e-3 * part.diagonal)

        chosen = self._selection.chosen
        return arranged(name, part, self.parts[name], projection, seen, self.overlay.size_of, chosen, room)

    def _on_prompt(self, text: str) -> None:
        self.prompt.setText(text)
        self.prompt.adjustSize()
        self.prompt.move(self.plotter.x() + 6, self.plotter.y() + 6)
        self.prompt.setVisible(bool(text))
        self.prompt.raise_()
        self.plotter.setCursor(Qt.CursorShape.CrossCursor if text else Qt.CursorShape.ArrowCursor)

    def _on_opened(self) -> None:
        self._clear()
        self.section.setChecked(False)
        camera.look_from(self.plotter, camera.VIEWS["Isometric"])
        self.fit()

    def _clear(self) -> None:
        for actor in [*self._markers, *(actor for part in self.parts.values() for actor in part.all)]:
            self.plotter.renderer.RemoveActor(actor)
        self.parts, self._markers, self.overlay.labels = {}, [], []
        self.overlay.refresh()

    def _on_scene(self) -> None:
        if self._is_closed:
            return
        scene, renderer = self._session.scene, self.plotter.renderer
        for name in [n for n, own in self.parts.items() if n not in scene or scene[n].drawing is not own.drawing]:
            for actor in self.parts.pop(name).all:
                renderer.RemoveActor(actor)
        self._is_new = True
        self.overlay.set_hover(None)
        self.overlay.refresh()
        self._schedule()

    def _schedule(self) -> None:
        if not self._is_closed:
            self._timer.start()

    def _corners(self) -> Floats:
        """Points that outline what is to be seen."""
        shown = [own for own in self.parts.values() if own.is_visible]
        return np.vstack([np.zeros((0, 3)), *(own.placement.place(own.outline) for own in shown)])

    def _add_part(self, name: str) -> None:
        self.parts[name] = PartActors(self._session.scene[name])
        self.parts[name].put(None, False, False)
        for actor in self.parts[name].all:
            self.plotter.renderer.AddActor(actor)

    def _paint(self) -> None:
        shown, selection = self._session.scene, self._selection
        if missing := shown.keys() - self.parts.keys():
            self._add_part(missing.pop())  # one at a time, so that the window answers in between
            self._schedule()
            return
        chosen = selection.marked if selection.marked.faces else selection.chosen
        field, keys = self._fields.shown, self._colour(shown, chosen)
        if field is not None and any(
            n not in shown or shown[n].mapping is not self._fields.mapping(n) for n in field.values
        ):
            field = Shown("The meshes have changed. Run the study again.")
        shading = Shading(shown, self.parts)
        scale, captions = self._shade(shading, field)
        keys = captions or keys
        places = {name: own for name, own in self.playback.places(scale).items() if name not in self.showing.hidden}
        for name, actors in self.parts.items():
            actors.put(places.get(name), self.edges.isChecked(), self.mesh_edges.isChecked())
        corners = self._corners()
        self._cut()
        for actor in self._markers:
            self.plotter.renderer.RemoveActor(actor)
        markers = self._marked(places, chosen, field)
        self._markers = markers.actors
        plan = shown[chosen.part].plan if chosen.part in places else None
        if limits := [] if plan is None else own_limits(plan, chosen.tolerance):
            assert plan is not None
            scale = scale or visible_scale(plan, limits)
            self._markers += zone_actors(limits, self.parts[chosen.part].placement, scale)
            keys.append(f"Zone&nbsp;drawn&nbsp;×&nbsp;{scale:g},&nbsp;about&nbsp;the&nbsp;nominal.")
        for name, actors in self.parts.items():
            # A zone is mostly inside the material.
            has_zone = name == chosen.part and bool(limits) and not captions
            is_in_the_way = self.callouts.isChecked() and name != selection.part
            actors.set_opacity(name in self.showing.transparent or is_in_the_way, has_zone)
        for actor in self._markers:
            self.plotter.renderer.AddActor(actor)
        self.legend.setText(" &nbsp; ".join([*keys, *map(html.escape, self._captions())]) or _HINT)
        self.overlay.labels, self.overlay.scale, self.overlay.chosen = markers.labels, shading.scale, chosen
        self.overlay.refresh()
        self._render(corners)

    def _render(self, corners: Floats) -> None:
        """A model that has changed its place or size is fitted anew."""
        bottom, top = ("#22252a", "#3b424d") if is_dark() else ("#f7f8fa", "#d8e0ea")
        self.plotter.set_background(bottom, top=top)
        box = _box(corners)
        has_moved = bool(np.abs(box - self._box).max() > 0.1 * np.ptp(box, axis=0).max())
        self._wants_fit |= self._is_new and has_moved and not self._assembling.sample
        if self._wants_fit and len(corners):
            self._wants_fit = False
            camera.frame_points(self.plotter, corners, 0.5 if self.callouts.isChecked() else 0.9)
        else:
            self.plotter.renderer.ResetCameraClippingRange()
            self.plotter.render()
        self._is_new, self._box = False, box

    def _cut(self) -> None:
        """Its place is that in the nominal assembly, and so the same for all samples."""
        corners = np.vstack(
            [np.zeros((0, 3)), *(self._assembling.placement(n).place(own.outline) for n, own in self.parts.items())]
        )
        is_cut = self.section.isChecked() and len(corners)
        self._section = self.section_bar.section(corners) if is_cut else None
        if self._section is not None:
            self.section_bar.place.setText(self._session.units.text(self._section[0].sum() * self._section[1]))
        for actors in self.parts.values():
            actors.cut(self._section)

    def _captions(self) -> list[str]:
        view, sample = self._previewing.view, self._assembling.sample
        hidden = len(self.showing.hidden & self.parts.keys())
        captions = view and view.caption, sample and sample.caption, self.playback.caption
        return [own for own in captions if own] + [f"{counted(hidden, 'part')} hidden."] * bool(hidden)

    def _colour(self, shown: dict[str, ShownPart], chosen: Chosen) -> list[str]:
        """Returns the legend."""
        mode, study = self.mode.currentText(), self._session.study
        for name, own in shown.items():
            self.parts[name].paint(triangle_colours(mode, own, study, chosen, self.toleranced_only, self._shares))
        return legend_keys(mode, shown, study)

    def _marked(self, places: dict[str, Frame], chosen: Chosen, field: Shown | None) -> Markers:
        solved = {} if field is None else field.measures
        assembling, markers = self._assembling, Markers(self._session, places)
        product, arrangement, step = assembling.sample or assembling.nominal, assembling.arrangement, self.playback.step
        is_other = assembling.sample is None and self._previewing.view is not None  # than the product that was measured
        values = {} if product is None or is_other else product.values
        is_plain = bool(step) or self.callouts.isChecked()
        if not is_plain and (field is None or not field.values):
            markers.loads(assembling.entry)
        if not is_plain:
            markers.measures(assembling, values, solved, self.playback.is_together)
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
        return markers

    def _shade(self, shading: Shading, field: Shown | None) -> tuple[float, list[str]]:
        """Returns the exaggeration, and the legend."""
        shading.take_deviations(self._previewing.view, self._assembling.sample)
        scale, keys = shading.bend({} if field is None else field.displacements, self.samples.exaggeration.value())
        if field is not None:
            shading.by_field(field, self.mode.currentText())
            grey = ["The cut itself shows no values."] * (self.section.isChecked() and bool(field.values))
            return scale, [html.escape(field.caption), *keys, *grey]
        if self.mode.currentText() == "Contribution":
            shading.scale = Scale("Share of the variance", "%", 0, 100, share_colours(np.linspace(0, 1, 64)))
            keys += [] if self._shares else ["Run the study, and open its Causes in step 8."]
        elif self.mode.currentText() != "Part":
            shading.by_deviation()
        return scale, keys


def _box(points: Floats) -> Floats:
    return np.array([points.min(axis=0), points.max(axis=0)]) if len(points) else np.zeros((2, 3))
