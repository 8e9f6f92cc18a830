"""The base of all settings that a study stores: immutable, checked, and with no unknown keys."""

from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0)]


class Entry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def changed(self, **changes: object) -> Self:
        """A checked copy."""
        return self.model_validate(dict(self) | changes)
