"""A study: which parts, assembled, held and loaded how, measured where. Lengths are in mm, forces in N.

Vectors are in the frame of the assembly, which for a single part is its own.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from qifvar_gui.assembly.formulas import renamed
from qifvar_gui.assembly.measures import Formula, Geometric
from qifvar_gui.assembly.steps import Step
from qifvar_gui.entries import Entry, Name, Positive, Vector
from qifvar_gui.inspection.measured.entries import MeasuredEntry
from qifvar_gui.product.anchors import Anchor
from qifvar_gui.product.callouts import Callout, DatumEntry
from qifvar_gui.product.editing import Edits
from qifvar_gui.product.names import FaceName, Faces
from qifvar_gui.product.units import MILLIMETRES, known_unit
from qifvar_gui.solvers.entries import STEEL, AnyLoad, ContactEntry, Load, MaterialEntry, Support
from qifvar_gui.solvers.measures import Solved
from qifvar_gui.tolerancing.settings import Sampling, Settings, ToleranceEntry
from qifvar_gui.tolerancing.streams import Streams

MOST_SAMPLES = 10_000_000

_SOURCE = ("file", "component", "unit", "tolerance_unit")

Solver = Literal["builtin", "rigid", "calculix", "mapdl"]


def _unit(name: str) -> str:
    if (unit := known_unit(name)) is None:
        raise ValueError(f"'{name}' is not one of {', '.join(MILLIMETRES)}")
    return unit


Unit = Annotated[str, AfterValidator(_unit)]


class FaceSize(Entry):
    faces: Faces
    size: Positive


class Assignment(Entry):
    """Element faces that the user has given to a CAD face, named by their centres in the part's frame."""

    faces: Annotated[tuple[FaceName, ...], Field(max_length=1)] = ()  # none to unmap them
    centres: Annotated[tuple[Vector, ...], Field(min_length=1)]


class Place(Entry):
    shift: Vector | None = None  # mm, after the turn
    turn: Vector | None = None  # degrees about X, then Y, then Z


class DeckEntry(Entry):
    """The user's own FE model. The parts whose mesh is this file are in it."""

    file: Path
    stress_unit: Literal["Pa", "kPa", "MPa", "GPa", "psi", "ksi"] | None = None  # follows its lengths if left out


class MeshEntry(Entry):
    """A file, or else what to tell the mesher."""

    file: Path | None = None
    unit: Unit | None = None  # of the file; it is detected if left out
    align: bool = False
    place: Place | None = None  # of the part in the file
    size: Positive | None = None
    order: Literal[1, 2] = 2
    face_sizes: tuple[FaceSize, ...] = ()
    time_limit: Positive = 120.0  # s, for each of the mesher's attempts
    assignments: tuple[Assignment, ...] = ()


class Cost(Entry):
    """What a tolerance costs, and how far an allocation may change it. Widths are in mm, or degrees."""

    id: int
    curve: Literal["reciprocal", "exponential"] = "reciprocal"
    cost: Positive = 1.0  # for one part, at the width in its file
    exponent: Annotated[Positive, Field(le=10)] = 1.0
    lowest: Positive | None = None  # a quarter of the width in its file, if left out
    highest: Positive | None = None  # four times
    locked: bool = False

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.lowest and self.highest and self.lowest > self.highest:
            raise ValueError("the lowest width is above the highest")
        return self


class Until(Entry):
    """End the run once the 95 % interval of a figure is this narrow."""

    figure: Literal["mean", "std", "cpk", "yield"]
    measure: str | None = None  # left out for the joint yield
    width: Positive  # in the measure's unit; for a yield, as a share

    @model_validator(mode="after")
    def _of_something(self) -> Self:
        if self.measure is None and self.figure != "yield":
            raise ValueError(f"say of which measure the {self.figure} is")
        return self


class Revision(Entry):
    """Of a part's file: the one that the study was set up on."""

    hash: str
    tolerances: int = 0  # how many it had
    # Only while the part is on its way to another file.
    file: Path | None = None
    component: str | None = None
    unit: Unit | None = None
    tolerance_unit: Unit | None = None

    @property
    def source(self) -> dict[str, object]:
        return {key: getattr(self, key) for key in _SOURCE}


class PartEntry(Entry):
    name: Name
    file: Path
    component: str | None = None  # which instance, in a file that holds several
    shift: Vector | None = None  # from where the file places it, after the turn
    turn: Vector | None = None  # degrees about the assembly's X, then Y, then Z
    unit: Unit | None = None
    tolerance_unit: Unit | None = None
    general_tolerance: Positive | None = None
    modelling_dimensions: bool = True
    material: MaterialEntry = STEEL
    left_out: bool = False  # of the FE model
    mesh: MeshEntry = MeshEntry()
    tolerances: tuple[ToleranceEntry, ...] = ()
    costs: tuple[Cost, ...] = ()
    standard: Literal["ASME", "ISO"] | None = None  # in place of the file's
    removed: tuple[int | str, ...] = ()  # the ids of the file's tolerances, and the labels of its datums
    datums: tuple[DatumEntry, ...] = ()
    callouts: tuple[Callout, ...] = ()
    measured: MeasuredEntry | None = None
    template: Path | None = None  # of its functional surfaces
    revision: Revision | None = None
    anchors: tuple[Anchor, ...] = ()

    @model_validator(mode="after")
    def _one_entry_each(self) -> Self:
        for label in (label for label, count in Counter(own.label for own in self.datums).items() if count > 1):
            raise ValueError(f"two datums are labelled {label}")
        for numbers in ([entry.id for entry in entries] for entries in (self.tolerances, self.costs, self.callouts)):
            for number in (number for number in numbers if numbers.count(number) > 1):
                raise ValueError(f"tolerance {number} has two entries; join them")
        return self

    @property
    def source(self) -> dict[str, object]:
        """Its file, and how that is read."""
        return {key: getattr(self, key) for key in _SOURCE}

    @property
    def edits(self) -> Edits:
        return Edits(self.datums, self.callouts, self.removed, self.standard)

    def with_data(self, files: Iterable[Path]) -> "PartEntry":
        """With these files of measured data too."""
        before = dict(self.measured or {"files": ()})
        return self.changed(
            measured=before | {"files": list(dict.fromkeys([*before["files"], *map(Path.absolute, files)]))}
        )

    def as_drawn(self) -> "PartEntry":
        """The same part, with nothing of the study's."""
        return PartEntry.model_validate({"name": self.name, **self.source})

    def settings(self, sampling: Sampling) -> Settings:
        own = {name: getattr(self, name) for name in ("tolerances", "general_tolerance", "modelling_dimensions")}
        return Settings(sampling=sampling, **own)

    @property
    def switched_off(self) -> frozenset[int]:
        return frozenset(entry.id for entry in self.tolerances if not entry.enabled)


Measure = Geometric | Formula | Solved


class Study(Entry):
    name: str = "Study"
    samples: Annotated[int, Field(ge=1, le=MOST_SAMPLES)] = 100
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    solver: Solver = "builtin"
    stiffness: Literal["auto", "nominal", "per_sample"] = "auto"
    time_limit: Positive = 3600.0  # s, for an outside solver on one sample
    required_yield: Annotated[float, Field(ge=0.5, lt=1)] | None = None  # for an allocation
    until: Until | None = None
    deck: DeckEntry | None = None
    sampling: Sampling = Sampling()
    parts: tuple[PartEntry, ...] = ()
    steps: tuple[Step, ...] = ()
    supports: tuple[Support, ...] = ()
    loads: tuple[AnyLoad, ...] = ()
    contacts: tuple[ContactEntry, ...] = ()
    measures: tuple[Annotated[Measure, Field(discriminator="kind")], ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        parts, measures = [part.name for part in self.parts], [measure.name for measure in self.measures]
        contacts = [contact.name for contact in self.contacts]
        for kind, names in (
            ("parts", parts),
            ("measures", measures),
            ("steps", [step.name for step in self.steps]),
            ("contacts", contacts),
        ):
            for name in (name for name, count in Counter(names).items() if count > 1):
                raise ValueError(f"two {kind} are named '{name}'")
        if "sample" in measures:
            raise ValueError("a measure cannot be named 'sample', which is the first column of the results")
        for step in (step for step in self.steps if step.margin_name in measures):
            raise ValueError(f"a measure cannot be named '{step.margin_name}', which is a column of that step")
        for entry in (*self.steps, *self.supports, *self.loads, *self.contacts, *self.measures):
            for name in parts_of(entry) - set(parts):
                user = f"the step '{entry.name}'" if isinstance(entry, Step) else f"a {entry.kind} entry"
                user = f"the contact '{entry.name}'" if isinstance(entry, ContactEntry) else user
                raise ValueError(f"{user} names the part '{name}', which is not among {parts}")
        for contact in self.contacts:
            for other in (own for own in self.contacts if own is not contact and own.sides == contact.sides):
                raise ValueError(f"the contacts '{contact.name}' and '{other.name}' are on the same faces")
        for measure in self.measures:
            if (named := getattr(measure, "contact", None)) not in (None, *contacts):
                raise ValueError(
                    f"the measure '{measure.name}' names the contact '{named}', which is not among {contacts}"
                )
        for formula in self.formulas:
            for name in sorted(formula.inputs - set(measures)):
                raise ValueError(f"the formula of '{formula.name}' uses '{name}', which is not among {measures}")
        return self

    @property
    def formulas(self) -> list[Formula]:
        """Each after those that it uses."""
        formulas = {measure.name: measure for measure in self.measures if isinstance(measure, Formula)}
        try:
            order = list(TopologicalSorter({name: own.inputs for name, own in formulas.items()}).static_order())
        except CycleError as error:
            raise ValueError(f"the formula of '{error.args[1][0]}' depends on its own value") from None
        return [formulas[name] for name in order if name in formulas]

    @property
    def files(self) -> list[Path]:
        """All that it names."""
        measured = (file for own in self.parts if own.measured for file in own.measured.files)
        named = (file for own in self.parts for file in (own.file, own.mesh.file, own.template))
        return list(dict.fromkeys(filter(None, (*named, *measured, self.deck.file if self.deck else None))))

    @property
    def essence(self) -> "Study":
        """Without what changes no sample. A Latin hypercube is made for its number of samples."""
        samples = self.samples if self.sampling.design == "latin_hypercube" else 1
        measures = tuple(own.model_copy(update={"lower": None, "upper": None}) for own in self.measures)
        unused = {"costs": (), "anchors": (), "template": None}
        parts = tuple(own.model_copy(update=unused) for own in self.parts)
        idle = {"name": "", "until": None, "required_yield": None}
        return self.model_copy(update=idle | {"samples": samples, "measures": measures, "parts": parts})

    @property
    def left_out(self) -> set[str]:
        return {part.name for part in self.parts if part.left_out}

    @property
    def in_deck(self) -> list[str]:
        return [part.name for part in self.parts if self.deck is not None and part.mesh.file == self.deck.file]

    @property
    def runs_deck(self) -> bool:
        return self.deck is not None and self.solver in ("calculix", "mapdl")

    def streams(self, samples: range) -> Streams:
        return Streams(self.seed, "", self.sampling.design, max(self.samples, samples.stop))

    def part(self, name: str) -> PartEntry:
        return next(part for part in self.parts if part.name == name)

    def with_part(self, name: str, /, **changes: object) -> "Study":
        return self.changed(parts=[p.changed(**changes) if p.name == name else p for p in self.parts])

    def with_files(self, moved: Callable[[Path], Path]) -> "Study":
        """With another path in the place of each."""
        parts = [
            part.changed(
                file=moved(part.file),
                mesh=part.mesh.changed(file=part.mesh.file and moved(part.mesh.file)),
                measured=part.measured and part.measured.changed(files=[moved(own) for own in part.measured.files]),
                template=part.template and moved(part.template),
                revision=part.revision and part.revision.changed(file=part.revision.file and moved(part.revision.file)),
            )
            for part in self.parts
        ]
        return self.changed(parts=parts, deck=self.deck and self.deck.changed(file=moved(self.deck.file)))

    def with_part_renamed(self, old: str, new: str) -> "Study":
        """All that names it follows. Its random numbers are keyed by its name, so it gets others."""

        def followed(value: object) -> object:
            if isinstance(value, dict):
                return {k: new if k in ("part", "to_part") and v == old else followed(v) for k, v in value.items()}
            return [followed(own) for own in value] if isinstance(value, tuple) else value

        fields = self.model_dump(include={"steps", "supports", "loads", "contacts", "measures"})
        parts = [part.changed(name=new) if part.name == old else part for part in self.parts]
        return self.changed(parts=parts, **{key: followed(own) for key, own in fields.items()})

    def without_part(self, name: str) -> "Study":
        """And without all that names it."""
        kept = {
            field: [entry for entry in getattr(self, field) if name not in parts_of(entry)]
            for field in ("supports", "loads", "contacts")
        }
        gone, steps = {contact.name for contact in self.contacts if name in contact.parts}, []
        for step in (step for step in self.steps if step.part != name):
            if mates := [mate for mate in step.mates if name not in (mate.part, mate.to_part)]:
                steps.append(step.changed(mates=mates))
        measures = self.measures_without(
            {m.name for m in self.measures if name in m.parts or getattr(m, "contact", None) in gone}
        )
        parts = [part for part in self.parts if part.name != name]
        return self.changed(parts=parts, steps=steps, measures=measures, **kept)

    def measures_without(self, names: set[str]) -> list[Measure]:
        """And without the formulas that use them."""
        for formula in self.formulas:
            names = names | {formula.name} if formula.inputs & names else names
        return [measure for measure in self.measures if measure.name not in names]

    def with_measure_renamed(self, old: str, new: str) -> "Study":
        """Formulas follow."""
        measures = [
            m.changed(formula=renamed(m.formula, old, new)) if isinstance(m, Formula) else m for m in self.measures
        ]
        until = self.until.changed(measure=new) if self.until and self.until.measure == old else self.until
        return self.changed(measures=[m.changed(name=new) if m.name == old else m for m in measures], until=until)


def parts_of(entry: Step | Support | Load | ContactEntry | Measure) -> set[str]:
    if isinstance(entry, Support | Load):
        return set() if entry.part is None else {entry.part}
    return entry.parts
