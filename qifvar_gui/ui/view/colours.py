"""The colour of each face, and the legend that goes with it."""

import colorsys

import numpy as np
from numpy.typing import NDArray

from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.mapping.mapping import UNMAPPED
from qifvar_gui.study.study import Study
from qifvar_gui.ui.scene import ShownPart
from qifvar_gui.ui.selection import Chosen

Colour = tuple[int, int, int]

SELECTED, UNMAPPED_RED, PLAIN = (255, 196, 0), (220, 20, 20), (200, 204, 210)
_PICKED_RED = (255, 90, 60)
HELD, LOADED = (0, 114, 178), (213, 94, 0)

# After Okabe and Ito, whose colours stay apart for colour-blind eyes. Red and yellow are kept free.
_BLUE, _SKY, _GREEN, _PINK, _ORANGE = HELD, (86, 180, 233), (0, 158, 115), (204, 121, 167), (200, 140, 60)
# Pale, so that the marks on them stand out.
_PARTS = PLAIN, (150, 195, 230), (230, 190, 140), (160, 210, 185), (215, 180, 205), (190, 185, 235), (205, 210, 150)
LEGENDS: dict[str, dict[str, Colour]] = {
    "QIF face": {},
    "Part": {},
    "Surface type": {
        "plane": PLAIN, "cylinder": _SKY, "cone": _GREEN, "sphere": _PINK, "torus": _BLUE, "nurbs": _ORANGE,
        "triangulated": (130, 110, 200),
    },
    "Tolerance and datum": {
        "datum": _BLUE, "datum with tolerance": _GREEN, "simulated": _SKY, "not simulated": _PINK,
        "no tolerance": PLAIN,
    },
    "Supports and loads": {"held": HELD, "loaded": LOADED, "in contact": _GREEN, "free": PLAIN},
    "Unmapped": {"mapped": PLAIN},
    "Stress": {}, "Displacement": {}, "Mean stress": {}, "Scatter of stress": {},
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


def own_colour(place: int) -> Colour:
    """Steps of the golden ratio keep faces that follow each other far apart in hue."""
    hue = 0.22 + 0.68 * (place * 0.6180339887 % 1)
    red, green, blue = colorsys.hls_to_rgb(hue, 0.52 + 0.22 * (place * 0.4142135 % 1), 0.32 + 0.2 * (place * 0.732 % 1))
    return round(255 * red), round(255 * green), round(255 * blue)


def triangle_colours(
    mode: str, shown: ShownPart, study: Study, chosen: Chosen, toleranced_only: bool
) -> NDArray[np.uint8]:
    entries, numbers = categories(mode, shown, study), sorted(shown.part.faces)
    own = chosen if chosen.part == shown.loaded.entry.name else Chosen()
    table = np.array([LEGENDS[mode][entries[n]] if entries else own_colour(i) for i, n in enumerate(numbers)], float)
    if mode == "Part":
        place = next((i for i, p in enumerate(study.parts) if p.name == shown.loaded.entry.name), 0)
        table[:] = _PARTS[place % len(_PARTS)]
    elif not entries and mode != "QIF face":  # a field, which this part may not have
        table[:] = PLAIN
    if toleranced_only:
        table[~np.isin(numbers, shown.part.toleranced_faces)] = PLAIN
    if chosen.faces:
        table = 0.6 * table + 0.4 * np.array(PLAIN)
    table[np.isin(numbers, own.faces)] = SELECTED
    colours = np.vstack([UNMAPPED_RED, table]).astype(np.uint8)[
        np.searchsorted([UNMAPPED, *numbers], shown.drawing.faces)
    ]
    picked = np.isin(shown.drawing.facets, own.facets)
    colours[picked] = np.where((shown.drawing.faces[picked] == UNMAPPED)[:, None], _PICKED_RED, SELECTED)
    return colours


def deviation_colours(shares: Floats) -> NDArray[np.uint8]:
    """From blue at −1, for missing material, through grey to red at 1."""
    from matplotlib import colormaps

    return colormaps["coolwarm"]((shares + 1) / 2, bytes=True)[:, :3]


def field_colours(shares: Floats) -> NDArray[np.uint8]:
    """From blue at zero to red at one."""
    from matplotlib import colormaps

    return colormaps["turbo"](0.06 + 0.88 * shares, bytes=True)[:, :3]


def _bar(colours: NDArray[np.uint8]) -> str:
    return "".join(f"<span style='color: rgb{tuple(colour)}'>█</span>" for colour in colours.tolist())


def deviation_legend(reach: float) -> str:
    blocks = _bar(deviation_colours(np.linspace(-1, 1, 15)))
    return f"−{reach:.3g}&nbsp;{blocks}&nbsp;+{reach:.3g}&nbsp;mm&nbsp;of&nbsp;material"


def field_legend(largest: float, unit: str) -> str:
    return f"0&nbsp;{_bar(field_colours(np.linspace(0, 1, 15)))}&nbsp;{largest:.4g}&nbsp;{unit}."
