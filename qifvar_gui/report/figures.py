"""Making and saving figures. Sizes are in pixels of a plain screen."""

import threading
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qifvar_gui.files import write_bytes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DPI = 100
_LOCK = threading.RLock()  # Matplotlib's settings and fonts are shared by all threads


def _style(dark: bool) -> dict:
    ink, paper = ("#e6e8eb", "#1e2024") if dark else ("#16181c", "white")
    inked = "text.color", "axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"
    return dict.fromkeys(inked, ink) | {
        "figure.facecolor": paper, "axes.facecolor": paper, "font.size": 8, "axes.titlesize": 8.5, "axes.titley": 1,
        "axes.labelpad": 1, "axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False,
        "axes.formatter.useoffset": False, "axes.formatter.limits": (-9, 9),
        "text.parse_math": False,  # or a name between dollar signs would be set as a formula
    }  # fmt: skip


def drawn(draw: "Callable[[Figure], None]", size: tuple[int, int], ratio: float = 1, dark: bool = False) -> "Figure":
    from matplotlib import rc_context
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    with _LOCK, rc_context(_style(dark)):
        figure = Figure((max(size[0], 200) / _DPI, max(size[1], 110) / _DPI), _DPI * ratio)
        canvas = FigureCanvasAgg(figure)
        draw(figure)
        canvas.draw()
    return figure


def pixels(figure: "Figure") -> NDArray[np.uint8]:
    """(height, width, 4), of a figure that `drawn` has made."""
    return np.asarray(figure.canvas.buffer_rgba())  # type: ignore[attr-defined]


def encoded(figure: "Figure", ending: str) -> bytes:
    with _LOCK, BytesIO() as stream:
        figure.savefig(stream, format=ending, metadata={"Date": None} if ending == "svg" else None)
        return stream.getvalue()


def save_figure(figure: "Figure", path: Path) -> None:
    write_bytes(path, encoded(figure, "svg" if path.suffix.lower() == ".svg" else "png"))


def side_by_side(figure: "Figure", count: int, left: int = 68, top: int = 52, bottom: int = 22) -> "list[Axes]":
    """With fixed margins; an automatic layout would cost more than the drawing."""
    width, height = figure.get_size_inches() * _DPI
    each = width / max(count, 1)
    size = (each - left - 18) / width, 1 - (top + bottom) / height
    return [figure.add_axes(((place * each + left) / width, bottom / height, *size)) for place in range(count)]
