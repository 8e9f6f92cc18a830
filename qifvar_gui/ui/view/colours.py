"""The colour of each face, and the legend that goes with it."""

import heapq
import html
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.mapping.mapping import UNMAPPED
from qifvar_gui.product.part import Part
from qifvar_gui.report.palette import PARTS, PLAIN, Colour, share_colours
from qifvar_gui.study.study import Study
from qifvar_gui.ui.state.scene import ShownPart
from qifvar_gui.ui.state.selection import Chosen

SELECTED, UNMAPPED_RED = (255, 196, 0), (220, 20, 20)
_PICKED_RED = (255, 90, 60)
HELD, LOADED = (0, 114, 178), (213, 94, 0)

# After Okabe and Ito, whose colours stay apart for colour-blind eyes. Red and yellow are kept free.
_BLUE, _SKY, _GREEN, _PINK, _ORANGE = HELD, (86, 180, 233), (0, 158, 115), (204, 121, 167), (200, 165, 70)
# They differ in lightness as well as in hue. The last three are for where the first four do not suffice.
FACES = (136, 204, 238), (235, 228, 200), (70, 160, 140), (70, 110, 200), (150, 125, 60), (95, 60, 100), (25, 55, 45)
LEGENDS: dict[str, dict[str, Colour]] = {
    "QIF face": {},
    "Part": {},
    "Surface type": {
        "plane": PLAIN, "cylinder": _SKY, "cone": _GREEN, "sphere": _PINK, "torus": _BLUE, "nurbs": _ORANGE,
        "triangulated": (95, 60, 100),
    },
    "Tolerance and datum": {
        "datum": _BLUE, "datum with tolerance": _GREEN, "simulated": _SKY, "not simulated": _PINK,
        "no tolerance": PLAIN,
    },
    "Supports and loads": {"held": HELD, "loaded": LOADED, "in contact": _GREEN, "free": PLAIN},
    "Unmapped": {"mapped": PLAIN},
    "Stress": {}, "Displacement": {}, "Mean stress": {}, "Scatter of stress": {}, "Contribution": {},
}  # fmt: skip


def categories(mode: str, shown: ShownPart, study: Study) -> dict[int, str]:
    """Each face's entry in the mode's legend."""
    part, name = shown.part, shown.loaded.entry.name
    if mode == "Surface type":
        return {number: face.surface.kind for number, face in part.faces.items()}
    if mode == "Supports and loads":
        held = {face.id: "held" for own in study.supports if own.part == name for face in own.faces}
        loaded = {face.id: "loaded" for own in study.loads if own.part == name for face in getattr(own, "faces", ())}
        touching = {
            face: "in contact" for own in study.contacts for part, faces in own.sides if part == name for face in faces
        }
        return {number: (touching | loaded | held).get(number, "free") for number in part.faces}
    if mode == "Tolerance and datum":
        simulated = [t for t in part.tolerances if shown.plan is not None and t.id not in shown.plan.reasons]
        result = dict.fromkeys(part.faces, "no tolerance")
        result |= {face: "not simulated" for tolerance in part.tolerances for face in tolerance.faces}
        result |= {face: "simulated" for tolerance in simulated for face in tolerance.faces}
        datums = {face for datum in part.datums for face in datum.faces}
        return result | {face: "datum with tolerance" if result[face] == "simulated" else "datum" for face in datums}
    return dict.fromkeys(part.faces, "mapped") if mode == "Unmapped" else {}


@lru_cache(maxsize=64)
def face_colours(part: Part) -> dict[int, Colour]:
    """No two faces with an edge in common are alike. The face with the fewest neighbours chooses last."""
    neighbours: dict[int, set[int]] = {number: set() for number in part.faces}
    for faces in part.faces_of_edge.values():
        for face in faces:
            neighbours[face] |= set(faces) - {face}
    left, order = {number: len(own) for number, own in neighbours.items()}, []
    queue = sorted((count, number) for number, count in left.items())
    while queue:
        if left.pop(number := heapq.heappop(queue)[1], None) is not None:
            order.append(number)
            for other in neighbours[number] & left.keys():
                left[other] -= 1
                heapq.heappush(queue, (left[other], other))
    colours: dict[int, Colour] = {}
    for place, number in enumerate(reversed(order)):
        taken, first = [colours.get(other) for other in neighbours[number]], place % 4
        colours[number] = min(FACES[first:4] + FACES[:first] + FACES[4:], key=taken.count)
    return colours


def _part_colour(name: str, study: Study) -> Colour:
    return PARTS[next((i for i, own in enumerate(study.parts) if own.name == name), 0) % len(PARTS)]


def legend_keys(mode: str, scene: dict[str, ShownPart], study: Study) -> list[str]:
    """As rich text."""
    used = {word for own in scene.values() for word in categories(mode, own, study).values()}
    entries = {word: colour for word, colour in LEGENDS[mode].items() if word in used}
    if mode == "Part" and 1 < len(scene) <= len(PARTS):
        entries = {name: _part_colour(name, study) for name in scene}
    if unmapped := sum(len(own.mapping.skin) - own.mapping.mapped for own in scene.values() if own.mapping):
        entries[f"unmapped ({unmapped:,})"] = UNMAPPED_RED
    words = {html.escape(word).replace(" ", "&nbsp;"): colour for word, colour in entries.items()}
    return [f"<span style='color: rgb{colour}'>■</span>&nbsp;{word}" for word, colour in words.items()]


def triangle_colours(
    mode: str,
    shown: ShownPart,
    study: Study,
    chosen: Chosen,
    toleranced_only: bool,
    shares: dict[tuple[str, int], float],
) -> NDArray[np.uint8]:
    entries, numbers = categories(mode, shown, study), sorted(shown.part.faces)
    name, apart = shown.loaded.entry.name, face_colours(shown.loaded.part)
    table = np.array([LEGENDS[mode][entries[n]] if entries else apart[n] for n in numbers], float)
    if mode == "Part":
        table[:] = _part_colour(name, study)
    elif mode == "Contribution":
        table[:] = share_colours(np.array([shares.get((name, n), 0) for n in numbers]))
    elif not entries and mode != "QIF face":  # a field, which this part may not have
        table[:] = PLAIN
    if toleranced_only:
        table[~np.isin(numbers, shown.part.toleranced_faces)] = PLAIN
    if chosen.faces and mode != "Contribution":
        table = 0.6 * table + 0.4 * np.array(PLAIN)
    if mode != "Contribution":  # its outline tells the selection there
        table[np.isin(numbers, chosen.faces_of(name))] = SELECTED
    colours = np.vstack([UNMAPPED_RED, table]).astype(np.uint8)[
        np.searchsorted([UNMAPPED, *numbers], shown.drawing.faces)
    ]
    if chosen.facets and chosen.part == name:
        picked = np.isin(shown.drawing.facets, chosen.facets)
        colours[picked] = np.where((shown.drawing.faces[picked] == UNMAPPED)[:, None], _PICKED_RED, SELECTED)
    return colours


@dataclass(frozen=True, eq=False)
class Scale:
    title: str
    unit: str
    low: float
    high: float
    colours: NDArray[np.uint8]  # (n, 3), from low to high


def deviation_colours(shares: Floats) -> NDArray[np.uint8]:
    """From blue at −1, for missing material, through grey to red at 1."""
    from matplotlib import colormaps

    return colormaps["coolwarm"]((shares + 1) / 2, bytes=True)[:, :3]
