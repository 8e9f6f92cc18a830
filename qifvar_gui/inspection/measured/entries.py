"""A part's measured data in a study."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from qifvar_gui.entries import Entry, Positive
from qifvar_gui.product.names import FaceName


class LinkEntry(Entry):
    """The user's word on one measured feature or characteristic. With neither target, it is not used."""

    name: str
    faces: tuple[FaceName, ...] = ()
    tolerance: int | None = None


class MeasuredEntry(Entry):
    files: Annotated[tuple[Path, ...], Field(min_length=1)]
    use: Literal["fitted", "parts"] = "fitted"  # a virtual batch like the measured parts, or these themselves
    serial: str | None = None  # that very part, whatever `use` says
    uncertainty: Positive | None = None  # mm, one standard deviation
    unit: Literal["mm", "cm", "m", "um", "inch", "ft"] | None = None  # in place of the files' own
    links: tuple[LinkEntry, ...] = ()

    @model_validator(mode="after")
    def _once(self) -> Self:
        if len(set(self.files)) < len(self.files) or len({own.name for own in self.links}) < len(self.links):
            raise ValueError("a file or a link stands twice")
        return self
