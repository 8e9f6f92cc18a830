"""What an inspection has found, in mm and radians, before it is linked to a model."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.product.part import Part


@dataclass(frozen=True, eq=False)
class Shape:
    """An ideal feature. What a file does not say is None."""

    location: Floats | None = None
    direction: Floats | None = None  # of a normal or an axis; of a slot, across its walls
    size: float | None = None  # a diameter or a width


@dataclass(frozen=True, eq=False)
class Inspected:
    """A feature that the inspection plan names."""

    name: str
    type: str  # such as "cylinder"
    nominal: Shape = Shape()
    id: int | None = None  # of its nominal, in the document with this QPId
    qpid: str = ""


@dataclass(frozen=True, eq=False)
class Characteristic:
    name: str
    type: str = ""  # a table gives none
    features: tuple[Inspected, ...] = ()
    id: int | None = None
    qpid: str = ""
    unit: str | None = None  # of a table's column, whose values are as it has them


@dataclass(frozen=True, eq=False)
class Probed:
    points: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    radii: Floats = field(default_factory=lambda: np.zeros(0))  # of the ball whose centre each is; 0 on the surface


@dataclass(frozen=True, eq=False)
class MeasuredFeature:
    shape: Shape
    probed: Probed = field(default_factory=Probed)


@dataclass(eq=False)
class MeasuredPart:
    serial: str
    features: dict[Inspected, MeasuredFeature] = field(default_factory=dict)
    values: dict[Characteristic, float] = field(default_factory=dict)
    scan: Floats | None = None  # (points, 3), in any frame


@dataclass(frozen=True, eq=False)
class Inspection:
    path: Path
    parts: tuple[MeasuredPart, ...]
    value_count: int = 0  # as the file holds them, repeats included
    statistics: dict[Characteristic, tuple[float, float | None]] = field(default_factory=dict)  # mean and σ
    notes: tuple[str, ...] = ()
    models: tuple[Part, ...] = ()  # that the file holds itself
    referenced: tuple[Path, ...] = ()
