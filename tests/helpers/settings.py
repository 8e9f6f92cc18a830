"""Short ways to say how a part is sampled."""

from qifvar_gui.tolerancing.settings import Settings, ToleranceEntry


def without(*numbers):
    return Settings(tolerances=[ToleranceEntry(id=number, enabled=False) for number in numbers])


def with_entry(tolerance, **entry):
    return Settings(tolerances=[ToleranceEntry(id=tolerance.id, **entry)])
