"""A study: which parts, held and loaded how, measured where. Lengths are in mm, forces in N.

Vectors are in the frame of the assembly, which for a single part is its own.
"""

from collections import Counter
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from qifvar_gui.entries import Entry, Positive
from qifvar_gui.product.topology import Face
from qifvar_gui.product.units import MILLIMETRES, known_unit
from qifvar_gui.tolerancing.settings import Sampling, Settings, ToleranceEntry

MOST_SAMPLES = 10_000_000

Solver = Literal["builtin", "rigid"]
Vector = tuple[float, float, float]


def _unit(name: str) -> str:
    if (unit := known_unit(name)) is None:
        raise ValueError(f"'{name}' is not one of {', '.join(MILLIMETRES)}")
    return unit


def _direction(vector: Vector) -> Vector:
    if not any(vector):
        raise ValueError("a direction cannot be zero")
    return vector


def _name(name: str) -> str:
    if not name.strip() or not name.isprintable():
        raise ValueError("a name must be one line of text")
    return name


Unit = Annotated[str, AfterValidator(_unit)]
Direction = Annotated[Vector, AfterValidator(_direction)]
Name = Annotated[str, AfterValidator(_name)]


class FaceName(Entry):
    """A face by its id, and by its geometry, so that a renumbered file cannot pass for the old one."""

    id: int
    surface: str | None = None
    centre: Vector | None = None  # in the part's frame
    area: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_id(cls, value: object) -> object:
        return {"id": value} if isinstance(value, int) else value

    @classmethod
    def of(cls, face: Face) -> "FaceName":
        x, y, z = (round(float(value), 4) + 0.0 for value in face.centre)
        return cls(id=face.id, surface=face.surface.kind, centre=(x, y, z), area=float(f"{face.area:.5g}"))


Faces = Annotated[tuple[FaceName, ...], Field(min_length=1)]


class FaceSize(Entry):
    faces: Faces
    size: Positive


class Assignment(Entry):
    """Element faces that the user has given to a CAD face, named by their centres in the part's frame."""

    faces: Annotated[tuple[FaceName, ...], Field(max_length=1)] = ()  # none to unmap them
    centres: Annotated[tuple[Vector, ...], Field(min_length=1)]


class MeshEntry(Entry):
    """A file, or else what to tell the mesher."""

    file: Path | None = None
    unit: Unit | None = None  # of the file; it is detected if left out
    align: bool = False
    size: Positive | None = None
    order: Literal[1, 2] = 2
    face_sizes: tuple[FaceSize, ...] = ()
    time_limit: Positive = 120.0  # s, for each of the mesher's attempts
    assignments: tuple[Assignment, ...] = ()


class MaterialEntry(Entry):
    youngs_modulus: Positive = 210_000.0  # MPa
    poisson_ratio: Annotated[float, Field(gt=-1, lt=0.5)] = 0.3


class PartEntry(Entry):
    name: Name
    file: Path
    component: str | None = None  # which instance, in a file that holds several
    unit: Unit | None = None
    tolerance_unit: Unit | None = None
    general_tolerance: Positive | None = None
    modelling_dimensions: bool = True
    material: MaterialEntry = MaterialEntry()
    mesh: MeshEntry = MeshEntry()
    tolerances: tuple[ToleranceEntry, ...] = ()

    @model_validator(mode="after")
    def _one_entry_each(self) -> Self:
        numbers = [entry.id for entry in self.tolerances]
        for number in (number for number in numbers if numbers.count(number) > 1):
            raise ValueError(f"tolerance {number} has two entries; join them")
        return self

    def settings(self, sampling: Sampling) -> Settings:
        own = {name: getattr(self, name) for name in ("tolerances", "general_tolerance", "modelling_dimensions")}
        return Settings(sampling=sampling, **own)

    @property
    def switched_off(self) -> frozenset[int]:
        return frozenset(entry.id for entry in self.tolerances if not entry.enabled)


class Support(Entry):
    kind: Literal["held"] = "held"
    part: str
    faces: Faces


class Load(Entry):
    kind: Literal["force"] = "force"
    part: str
    faces: Faces
    force: Vector  # in total, spread evenly over the faces


class _Measure(Entry):
    name: Name
    part: str
    lower: float | None = None
    upper: float | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower is not None and self.upper is not None and self.lower > self.upper:
            raise ValueError("the lower limit is above the upper one")
        return self


class Distance(_Measure):
    kind: Literal["distance"] = "distance"
    faces: Faces
    to_part: str | None = None  # the same part if left out
    to_faces: Faces
    direction: Direction | None = None


class Displacement(_Measure):
    kind: Literal["displacement"] = "displacement"
    faces: tuple[FaceName, ...] = ()  # none for the whole part
    direction: Direction | None = None  # none for the magnitude
    statistic: Literal["mean", "max"] = "mean"


class VonMises(_Measure):
    kind: Literal["von_mises"] = "von_mises"
    faces: tuple[FaceName, ...] = ()
    statistic: Literal["max", "percentile", "mean"] = "max"
    percentile: Annotated[float, Field(gt=0, le=100)] = 99.0


Measure = Distance | Displacement | VonMises
UNITS = {"distance": "mm", "displacement": "mm", "von_mises": "MPa"}


class Study(Entry):
    name: str = "Study"
    samples: Annotated[int, Field(ge=1, le=MOST_SAMPLES)] = 100
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    solver: Solver = "builtin"
    sampling: Sampling = Sampling()
    parts: tuple[PartEntry, ...] = ()
    supports: tuple[Support, ...] = ()
    loads: tuple[Load, ...] = ()
    measures: tuple[Annotated[Measure, Field(discriminator="kind")], ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        parts, measures = [part.name for part in self.parts], [measure.name for measure in self.measures]
        for kind, names in (("parts", parts), ("measures", measures)):
            for name in (name for name, count in Counter(names).items() if count > 1):
                raise ValueError(f"two {kind} are named '{name}'")
        if "sample" in measures:
            raise ValueError("a measure cannot be named 'sample', which is the first column of the results")
        for entry in (*self.supports, *self.loads, *self.measures):
            for name in parts_of(entry) - set(parts):
                raise ValueError(f"a {entry.kind} entry names the part '{name}', which is not among {parts}")
        return self

    def part(self, name: str) -> PartEntry:
        return next(part for part in self.parts if part.name == name)

    def with_part(self, name: str, **changes: object) -> "Study":
        return self.changed(parts=[p.changed(**changes) if p.name == name else p for p in self.parts])

    def without_part(self, name: str) -> "Study":
        """And without all that names it."""
        kept = {
            field: [entry for entry in getattr(self, field) if name not in parts_of(entry)]
            for field in ("supports", "loads", "measures")
        }
        return self.changed(parts=[part for part in self.parts if part.name != name], **kept)


def parts_of(entry: Support | Load | Measure) -> set[str]:
    return {entry.part, entry.to_part or entry.part} if isinstance(entry, Distance) else {entry.part}


def unused_name(wanted: str, taken: list[str]) -> str:
    return next(n for i in range(1, len(taken) + 2) if (n := wanted if i == 1 else f"{wanted} {i}") not in taken)
