"""Length units by the names that people and files use."""

from qifvar_gui.errors import InputError

MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "um": 0.001, "inch": 25.4, "ft": 304.8}

_SPELLINGS = {
    "millimeter": "mm", "millimetre": "mm", "centimeter": "cm", "centimetre": "cm", "meter": "m",
    "metre": "m", "µm": "um", "μm": "um", "micron": "um", "micrometer": "um", "micrometre": "um",
    "in": "inch", "inche": "inch", "foot": "ft", "feet": "ft",
}  # fmt: skip


def known_unit(name: str) -> str | None:
    """Our name for a unit, or None."""
    name = name.strip().lower()
    return name if name in MILLIMETRES else _SPELLINGS.get(name.removesuffix("s"))


def millimetres(name: str) -> float:
    """The size of a unit that the user has named."""
    unit = known_unit(name)
    if unit is None:
        raise InputError(f"'{name}' is not a length unit. Use one of {', '.join(MILLIMETRES)}.")
    return MILLIMETRES[unit]
