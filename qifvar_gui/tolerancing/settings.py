"""What the user chooses about the sampling of one part."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from qifvar_gui.entries import Entry, Positive
from qifvar_gui.product.part import Part
from qifvar_gui.product.rules import with_general_tolerance
from qifvar_gui.product.widths import with_widths

Share = Annotated[float, Field(ge=0, le=1)]
Method = Literal["two_stage", "allocation"]
Design = Literal["random", "latin_hypercube", "sobol"]


class Distribution(Entry):
    """Of a size between its limits, or of how much of a zone is used. Shares run from 0 to 1 over either."""

    kind: Literal["uniform", "normal", "triangular", "beta", "rayleigh", "fixed"] = "uniform"
    cp: Positive = 1.0  # normal and Rayleigh
    cpk: float | None = None  # normal; the same as Cp if left out
    towards: Literal["upper", "lower"] = "upper"  # the limit that a Cpk below Cp shifts a size to
    truncated: bool = True  # normal and Rayleigh; otherwise some parts break their tolerance
    share: Share = 0.5  # the peak of a triangular distribution, or the fixed value
    alpha: Positive = 2.0
    beta: Positive = 2.0

    @model_validator(mode="after")
    def _capable(self) -> Self:
        if self.model_fields_set and "kind" not in self.model_fields_set:
            raise ValueError('say which distribution these keys are for, such as kind = "normal"')
        if self.cpk is not None and not 0 <= self.cpk <= self.cp:
            raise ValueError("Cpk must lie between 0 and Cp")
        return self


class Form(Entry):
    shape: Literal["none", "mixed", "random", "bow", "twist", "taper", "barrel", "lobes"] = "mixed"
    correlation_length: Positive | None = None  # mm; by the size of the face if left out
    lobes: Annotated[int, Field(ge=2, le=12)] = 3


class ToleranceEntry(Entry):
    """What the study changes about one tolerance of the file."""

    id: int
    callout: str | None = None  # guards against a renumbered file
    enabled: bool = True
    width: Positive | None = None  # in place of the file's; mm, or degrees
    distribution: Distribution | None = None
    form: Form | None = None
    rule: Literal["envelope", "independency"] | None = None


class Sampling(Entry):
    """For all parts of a study."""

    method: Method = "two_stage"
    design: Design = "random"
    distribution: Distribution = Distribution()  # of the tolerances that have none of their own


class Settings(Entry):
    sampling: Sampling = Sampling()
    tolerances: tuple[ToleranceEntry, ...] = ()
    general_tolerance: Positive | None = None  # mm, the profile of the faces that have no tolerance
    modelling_dimensions: bool = True

    def applied_to(self, part: Part) -> Part:
        """With the study's own widths, and its general tolerance."""
        widths = {entry.id: entry.width for entry in self.tolerances if entry.width is not None}
        return with_widths(with_general_tolerance(part, self.general_tolerance), widths)

    def of(self, number: int) -> ToleranceEntry:
        return next((entry for entry in self.tolerances if entry.id == number), ToleranceEntry(id=number))
