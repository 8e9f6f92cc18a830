"""The tolerances whose widths can be changed. Copies of a part share a drawing, and so a knob."""

from dataclasses import dataclass

from qifvar_gui.analysis.sources import tolerance_title
from qifvar_gui.errors import InputError
from qifvar_gui.product.rules import GENERAL
from qifvar_gui.product.tolerances import Tolerance
from qifvar_gui.product.widths import width_of, width_unit
from qifvar_gui.study.runner import Run
from qifvar_gui.study.study import Study
from qifvar_gui.tolerancing.settings import ToleranceEntry


@dataclass(frozen=True, eq=False)
class Knob:
    parts: tuple[str, ...]
    tolerance: Tolerance  # as it was run
    width: float
    drawn: float  # the width in its file

    @property
    def name(self) -> str:
        return f"{', '.join(self.parts)}: {tolerance_title(self.tolerance)}"

    @property
    def unit(self) -> str:
        return width_unit(self.tolerance)


Widths = dict[Knob, float]


def knobs_of(run: Run) -> list[Knob]:
    """Those that are simulated. A zone of zero, which lives on its bonus, has nothing to scale."""
    groups: dict[object, Knob] = {}
    for name, plan in run.plans.items():
        drawing = run.parts[name].part
        drawn = {own.id: width_of(own) for own in drawing.tolerances}
        for own in (own for own in plan.part.tolerances if own.id not in plan.reasons and not plan.is_measured(own.id)):
            if width := width_of(own):
                before = groups[key].parts if (key := (drawing, own.id, width)) in groups else ()
                groups[key] = Knob((*before, name), own, width, drawn.get(own.id) or width)
    return list(groups.values())


def knob_named(knobs: list[Knob], part: str, number: int) -> Knob:
    for knob in (own for own in knobs if part in own.parts and own.tolerance.id == number):
        return knob
    known = "; ".join(f"{own.parts[0]}:{own.tolerance.id}" for own in knobs[:20]) + "; …" * bool(knobs[20:])
    raise InputError(f"The run has no simulated tolerance {number} on '{part}'. Choose one of: {known}.")


def with_widths(study: Study, widths: Widths) -> Study:
    for knob, width in ((knob, width) for knob, width in widths.items() if width != knob.width):
        number = knob.tolerance.id
        for name in knob.parts:
            if number == GENERAL:
                study = study.with_part(name, general_tolerance=width)
                continue
            entries = {own.id: own for own in study.part(name).tolerances}
            old = entries.get(number) or ToleranceEntry(id=number, callout=knob.tolerance.callout)
            entries[number] = old.changed(width=None if width == knob.drawn else width)
            study = study.with_part(name, tolerances=[entries[own] for own in sorted(entries)])
    return study
