"""What is drawn on top of the parts: outlines, force arrows, measures, contact points and freedoms."""

import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkProp

from qifvar_gui.assembly.freedoms import Freedoms
from qifvar_gui.assembly.steps import Locators, Mate
from qifvar_gui.entries import Entry
from qifvar_gui.geometry.arrays import TURN, Floats
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.product.names import FaceName
from qifvar_gui.ui.state.assembling import Assembling
from qifvar_gui.ui.state.selection import Chosen
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.theme import is_dark
from qifvar_gui.ui.view.colours import HELD, Colour
from qifvar_gui.ui.view.load_symbols import Symbols
from qifvar_gui.ui.view.part_actors import edge_lines, line_actor

_PICKED, _MATED, _TOUCH, _FREE = (230, 120, 0), (120, 40, 160), (200, 0, 60), (0, 120, 80)


class Markers:
    """`places` holds the parts that are to be seen, where they are drawn."""

    def __init__(self, session: Session, places: dict[str, Frame]) -> None:
        self._study, self._scene, self._units, self._places = session.study, session.scene, session.units, places
        self.labels: list[tuple[Floats, str]] = []
        self.actors: list[vtkProp] = []

    def _outline(self, part: str | None, faces: list[int] | tuple[FaceName, ...], colour: Colour) -> None:
        """Seen through the part, so that a face on its far side can be found."""
        if part is not None and part in self._places and faces:
            known, numbers = self._scene[part].part.faces, [getattr(face, "id", face) for face in faces]
            edges = [
                edge
                for number in numbers
                if isinstance(number, int) and number in known
                for edge in known[number].edges
            ]
            self.actors.append(line_actor(edge_lines(edges, self._places[part]), colour, 2.5, on_top=True))

    def _line(self, points: Floats, colour: Colour, width: float = 2.5) -> None:
        self.actors.append(line_actor(pv.lines_from_points(points), colour, width, on_top=True))

    def _dots(self, points: Floats, colour: Colour, size: float) -> None:
        if len(points):
            actor = line_actor(pv.PolyData(points), colour, 1, on_top=True)
            actor.prop.point_size = size
            self.actors.append(actor)

    def selection(self, chosen: Chosen) -> None:
        for own in (own for own in chosen.all if own.part in self._places):
            self._outline(own.part, list(self._scene[own.part].part.faces if own.is_part else own.faces), _PICKED)

    def loads(self, current: Entry | None) -> None:
        symbols = {name: Symbols(self._scene[name].part, own) for name, own in self._places.items()}
        for support in (own for own in self._study.supports if own.part in symbols):
            self.actors += symbols[support.part].support(support)
        for load in self._study.loads:
            if (part := load.part or next(iter(symbols), "")) in symbols:
                self.actors += symbols[part].load(load)
        self._outline(getattr(current, "part", None), getattr(current, "faces", ()), _MATED)
        self._outline(getattr(current, "to_part", None), getattr(current, "to_faces", ()), _MATED)

    def measures(
        self, assembling: Assembling, values: dict[str, float], solved: dict[str, float], together: bool
    ) -> None:
        """Their lines mean something only while the parts are together."""
        values = values | solved
        gauges = {} if assembling.arrangement is None or not together else assembling.arrangement.gauges
        for measure in self._study.measures:
            if measure.name == assembling.measure:
                self._outline(getattr(measure, "part", None), getattr(measure, "faces", ()), _MATED)
                other = getattr(measure, "to_part", None) or getattr(measure, "part", None)
                self._outline(other, getattr(measure, "to_faces", ()), _MATED)
            if measure.name in gauges and measure.name in values:
                line = gauges[measure.name].drawing
                ink = (235, 235, 235) if is_dark() else (20, 20, 20)
                self._line(line, ink, 2.5 if measure.name == assembling.measure else 1.5)
                self._dots(line[[0, -1]], ink, 6)
                value = self._units.text(round(values[measure.name], 7), measure.unit)
                value += " unloaded" * (getattr(measure, "loaded", False) and measure.name not in solved)
                middle = (line[len(line) // 2] + line[(len(line) - 1) // 2]) / 2
                self.labels.append((middle, f"{measure.name} {value}"))

    def step(self, name: str, only: Mate | None) -> None:
        for step in (step for step in self._study.steps if step.name == name):
            for mate in [only] if only is not None and only in step.mates else step.mates:
                part = mate.part or step.part
                self._outline(part, mate.faces, _MATED)
                if not isinstance(mate, Locators):
                    self._outline(mate.to_part, mate.to_faces, _MATED)
                points = (
                    [own.at for own in mate.points] if isinstance(mate, Locators) else [getattr(mate, "force_at", None)]
                )
                if part in self._places and points[0] is not None:
                    self._dots(self._places[part].place(np.array(points, dtype=float)), HELD, 13)

    def touches(self, touches: list[tuple[str, Floats]]) -> None:
        for part, points in touches:
            if part in self._places:
                self._dots(
                    self._places[part].place(points[:: 1 + len(points) // 24]), _TOUCH, 8 if len(points) < 12 else 5
                )

    def freedoms(self, free: Freedoms, motion: Frame, size: float) -> None:
        """A double arrow for each slide, and a curved one for each turn."""
        lines = [free.pivot + np.outer([-0.9, 0.9], size * direction) for direction in free.slides()]
        angles = np.linspace(0.1, 0.9, 25) * TURN
        for origin, axis in free.axes():
            lines.append(
                Frame.along(origin, axis).place(
                    0.55 * size * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
                )
            )
        for line in map(motion.place, lines):
            self._line(line, _FREE, 3)
            for tip, before in (line[:2], line[:-3:-1]):
                cone = pv.Cone(
                    center=tip, direction=tip - before, height=0.16 * size, radius=0.05 * size, resolution=12
                )
                self.actors.append(line_actor(cone, _FREE, 1, on_top=True))
