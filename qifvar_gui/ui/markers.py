"""What is drawn on top of the parts: the selection's outline, force arrows and distances."""

from contextlib import suppress

import numpy as np
import pyvista as pv

from qifvar_gui.errors import InputError
from qifvar_gui.geometry.arrays import unit
from qifvar_gui.product.coincidence import on_face
from qifvar_gui.study.runner import distance_gauge
from qifvar_gui.study.study import Distance, Study
from qifvar_gui.ui.colours import HELD, LOADED
from qifvar_gui.ui.part_actors import edge_lines, line_actor
from qifvar_gui.ui.scene import ShownPart
from qifvar_gui.ui.selection import Chosen


def markers(study: Study, scene: dict[str, ShownPart], chosen: Chosen) -> list[pv.Actor]:
    def outline(part: str, faces: list[int], colour: tuple[int, int, int]) -> list[pv.Actor]:
        """Seen through the part, so that a face on its far side can be found."""
        if part not in scene or not faces:
            return []
        known = scene[part].part.faces
        edges = [edge for number in faces if number in known for edge in known[number].edges]
        return [line_actor(edge_lines(edges, scene[part].loaded.placement), colour, 2.5, on_top=True)]

    actors = []
    for support in study.supports:
        actors += outline(support.part, [face.id for face in support.faces], HELD)
    for load in study.loads:
        actors += outline(load.part, [face.id for face in load.faces], LOADED)
        if load.part in scene and any(load.force):
            actors += _arrow(scene[load.part], [face.id for face in load.faces], np.array(load.force))
    parts = {name: shown.loaded for name, shown in scene.items()}
    plans = {name: shown.plan for name, shown in scene.items() if shown.plan is not None}
    for measure in study.measures:
        if isinstance(measure, Distance):
            with suppress(KeyError, InputError):  # the list of problems tells of these
                ends = distance_gauge(measure, parts, plans).nominal_line()
                actors.append(line_actor(pv.Line(*ends), (20, 20, 20), 2.5, on_top=True))
    return actors + outline(chosen.part, list(chosen.faces), (230, 120, 0))


def _arrow(shown: ShownPart, numbers: list[int], force: np.ndarray) -> list[pv.Actor]:
    faces = [shown.part.faces[number] for number in numbers if number in shown.part.faces]
    if not faces:
        return []
    placement, direction, size = shown.loaded.placement, unit(force), 0.2 * shown.part.diagonal
    centre = np.average([face.centre for face in faces], axis=0, weights=[face.area for face in faces])
    if faces[0].surface.kind == "plane" and not any(on_face(face, centre[None], 1e-6 * size)[0] for face in faces):
        triangles = faces[0].tessellation
        centre = triangles.corners[np.argmax(triangles.areas)].mean(axis=0)
    centre = placement.place(centre)
    outward = sum(face.area * face.normal_near(face.centre) for face in faces if face.surface.kind == "plane")
    # An arrow that pulls starts on its face, and one that pushes ends there, so that neither is buried.
    pulls = np.any(outward) and placement.turn(np.asarray(outward)) @ direction > 0
    start = centre if pulls else centre - size * direction
    actor = pv.Actor(
        mapper=pv.DataSetMapper(
            pv.Arrow(start=start, direction=direction, scale=size, tip_radius=0.08, shaft_radius=0.03)
        )
    )
    actor.prop.color, actor.prop.ambient, actor.pickable = LOADED, 0.3, False
    return [actor]
