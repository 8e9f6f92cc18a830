"""Lengths as the user wants to read them. The study and all exported files stay in mm."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeVar

import numpy as np

from qifvar_gui.analysis.knobs import Knob
from qifvar_gui.analysis.sources import Source
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.geometry.surfaces import Cylinder, Sphere
from qifvar_gui.product.tolerances import Tolerance
from qifvar_gui.product.topology import Face
from qifvar_gui.product.units import millimetres
from qifvar_gui.study.results import Batch, Column, Results

T = TypeVar("T")

_POWERS = {"mm": 1, "mm²": 2}


@dataclass(frozen=True)
class Units:
    length: str = "mm"

    def factor(self, unit: str = "mm") -> float:
        return millimetres(self.length) ** -_POWERS.get(unit, 0)

    def name(self, unit: str = "mm") -> str:
        return unit.replace("mm", self.length) if unit in _POWERS else unit

    def text(self, value: float, unit: str = "mm", digits: int = 5) -> str:
        return f"{round(value * self.factor(unit), 9) + 0:.{digits}g} {self.name(unit)}".replace(" °", "°").strip()

    def measure(self, column: Column, values: Floats) -> tuple[Column, Floats]:
        factor = self.factor(column.unit)
        return replace(
            _scaled(column, factor, "nominal", "lower", "upper"), unit=self.name(column.unit)
        ), values * factor

    def tolerance(self, tolerance: Tolerance) -> Tolerance:
        return _converted(tolerance, self.factor())

    def callout(self, tolerance: Tolerance) -> str:
        return self.tolerance(tolerance).callout

    def results(self, results: Results) -> Results:
        shown = [self.measure(own, values) for own, values in zip(results.columns, results.table.T, strict=True)]
        converted = Results(tuple(own for own, _ in shown))
        converted.add(Batch(range(results.samples), np.column_stack([own for _, own in shown]), results.failures))
        return converted

    def source(self, source: Source) -> str:
        own = source.tolerance
        return source.name if own is None else source.name.replace(own.callout, self.callout(own), 1)

    def knob(self, knob: Knob) -> str:
        return knob.name.replace(knob.tolerance.callout, self.callout(knob.tolerance), 1)

    def face_title(self, face: Face) -> str:
        surface = face.surface
        size = f" Ø{2 * surface.radius * self.factor():.5g}" if isinstance(surface, Cylinder | Sphere) else ""
        return f"Face {face.id}, {surface.kind}{size}"


def _scaled(entry: T, factor: float, *keys: str) -> T:
    values = {key: factor * getattr(entry, key) for key in keys if getattr(entry, key) is not None}
    return replace(entry, **values)  # type: ignore[type-var]


@lru_cache(maxsize=4096)
def _converted(tolerance: Tolerance, factor: float) -> Tolerance:
    size = tolerance.size
    if size is not None and not size.angular:
        size = _scaled(size, factor, "nominal", "lower", "upper")
    zones = tuple(_scaled(zone, factor, "width", "offset", "projected") for zone in tolerance.zones)
    return replace(tolerance, size=size, zones=zones)
