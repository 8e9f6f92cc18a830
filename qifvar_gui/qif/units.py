"""The units of a QIF file, which may differ from value to value."""

import math

import numpy as np

from qifvar_gui.geometry.arrays import length
from qifvar_gui.product.units import MILLIMETRES, known_unit, millimetres
from qifvar_gui.qif.document import Document, Element, text_of

_RADIANS = {"radian": 1.0, "rad": 1.0, "degree": math.pi / 180, "deg": math.pi / 180}


class Units:
    """`unit` replaces the file's own length unit; `tolerance_unit` that of all geometric tolerances."""

    def __init__(self, document: Document, unit: str | None, tolerance_unit: str | None) -> None:
        self._document = document
        root = document.root
        self._lengths, self._angles = dict(MILLIMETRES), dict(_RADIANS)
        for entry in root.iterfind("FileUnits/*/*"):
            if entry.tag.endswith("LinearUnit"):
                self._lengths[text_of(entry, "UnitName")] = self.size_of(entry, is_length=True)
            elif entry.tag.endswith("AngularUnit"):
                self._angles[text_of(entry, "UnitName")] = self.size_of(entry, is_length=False)

        def primary(tag: str) -> str:
            return text_of(root, f"FileUnits/PrimaryUnits/{tag}/UnitName")

        coefficient = 1.0
        if root.find("Product/Header/ScaleCoefficient") is not None:
            coefficient = document.positive(root, "Product/Header/ScaleCoefficient")
        stated = primary("LinearUnit") or self._header_unit()
        self.name = (known_unit(unit) or unit) if unit else stated or self._assumed(coefficient)
        own = millimetres(unit) if unit else self._lengths[self.name]
        if not unit and (meant := known_unit(stated)) and abs(own / MILLIMETRES[meant] - 1) > 1e-3:
            raise document.fault(
                root,
                f"its length unit is called '{stated}', but its factor makes it {own:g} mm",
                "Set the part's real unit (--unit).",
            )
        if stated:
            self._lengths[stated] = own
        self.geometry = own / coefficient  # mm per stored number, in the product and its features
        self.length_unit = self._lengths.get(primary("PMILinearUnit"), own)
        self.angle_unit = self._angles.get(primary("PMIAngularUnit") or primary("AngularUnit"), 1.0)
        self._zone_length = millimetres(tolerance_unit) if tolerance_unit else None
        self.zone_unit = self._zone_length or self.length_unit

    def size_of(self, entry: Element, is_length: bool) -> float:
        if entry.find("UnitConversion/Factor") is not None:
            size = self._document.positive(entry, "UnitConversion/Factor") * (1000 if is_length else 1)
            return float(f"{size:.14g}")
        name = text_of(entry, "UnitName")
        if is_length:
            return MILLIMETRES[known_unit(name) or "m"]
        return _RADIANS.get(name.lower().removesuffix("s"), 1.0)

    def _header_unit(self) -> str:
        """QIF 2.0 names the unit in the product's header."""
        units = self._document.root.find("Product/Header/Units")
        if units is None:
            return ""
        names = (known_unit(element.text or "") for element in units.iter() if element.tag != "SIUnitName")
        return next((name for name in names if name), "")

    def _assumed(self, coefficient: float) -> str:
        """The schema's default is the metre, but files without a unit rarely mean it."""
        points = [self._document.vector(p, "XYZ") for p in self._document.root.iterfind("Product/*/PointSet/*")]
        name = "m" if points and 0 < length(np.ptp(points, axis=0)) / coefficient < 1 else "mm"
        self._document.notes.append(
            f"The file states no length unit, so {name} is assumed. If that is wrong, set the part's unit (--unit)."
        )
        return name

    def _named(self, value: Element, attribute: str, sizes: dict[str, float], default: float) -> float:
        name = value.get(attribute)
        if name is None:
            return default
        size = sizes.get(name.strip()) or sizes.get(known_unit(name) or "")
        if size is None:
            raise self._document.fault(value, f"the unit '{name}' is not among the file's units")
        return size

    def length(self, value: Element) -> float:
        """A characteristic's length, in mm."""
        size = self._named(value, "linearUnit", self._lengths, self.length_unit)
        return float(self._document.numbers(value, count=1)[0]) * size

    def feature_length(self, value: Element) -> float:
        return float(self._document.numbers(value, count=1)[0]) * self._named(
            value, "linearUnit", self._lengths, self.geometry
        )

    def zone_length(self, value: Element) -> float:
        if self._zone_length is None:
            return self.length(value)
        return float(self._document.numbers(value, count=1)[0]) * self._zone_length

    def angle(self, value: Element) -> float:
        size = self._named(value, "angularUnit", self._angles, self.angle_unit)
        return float(self._document.numbers(value, count=1)[0]) * size
