"""The colours that the window and the report share. All stay apart for colour-blind eyes."""

import numpy as np
from numpy.typing import NDArray

from qifvar_gui.analysis.sources import Source
from qifvar_gui.geometry.arrays import Floats

Colour = tuple[int, int, int]

PLAIN = (200, 204, 210)
# Pale, so that the marks on them stand out.
PARTS = PLAIN, (130, 185, 240), (235, 185, 125), (100, 165, 135), (175, 125, 160), (240, 240, 190), (120, 120, 215)


def field_colours(shares: Floats) -> NDArray[np.uint8]:
    """From dark blue at zero to yellow at one. It grows lighter all the way, which every eye can follow."""
    from matplotlib import colormaps

    return colormaps["viridis"](0.1 + 0.9 * shares, bytes=True)[:, :3]


def share_colours(shares: Floats) -> NDArray[np.uint8]:
    """From plain at zero to dark red at one. The root keeps small shares visible."""
    stops = np.array([PLAIN, (250, 200, 110), (225, 100, 20), (130, 10, 20)])
    places = np.linspace(0, 1, len(stops))
    return np.column_stack([np.interp(np.sqrt(shares), places, own) for own in stops.T]).astype(np.uint8)


def face_shares(sources: list[Source], shares: Floats) -> dict[tuple[str, int], float]:
    """By part and face: the sum over all that acts on it."""
    found: dict[tuple[str, int], float] = {}
    for source, share in zip(sources, shares.tolist(), strict=True):
        for face in source.faces:
            found[source.part, face] = found.get((source.part, face), 0) + share
    return found
