"""What is random in a study, and which columns of the unit cube belong to each cause."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from scipy.special import ndtr, ndtri

from qifvar_gui.analysis.capability import TAIL
from qifvar_gui.assembly.steps import Locators
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.product.tolerances import Tolerance
from qifvar_gui.study.runner import Run
from qifvar_gui.tolerancing.distributions import is_bounded
from qifvar_gui.tolerancing.measured import CHOICE
from qifvar_gui.tolerancing.settings import Distribution
from qifvar_gui.tolerancing.streams import Streams

EDGE = 1e-12  # the cube is open


@dataclass(frozen=True, eq=False)
class Input:
    """One random stream. With one number, it runs between two ends.

    With more, the first says how far to go towards the limit, and the last ones give a direction. Between them,
    a tolerance has one that shares its zone between shift and tilt.
    """

    owner: str
    key: tuple[int, ...]
    start: int
    count: int
    directions: int = 0
    end: float = EDGE  # of a single number; an unbounded distribution ends at three sigma
    is_draw: bool = False

    @property
    def columns(self) -> slice:
        return slice(self.start, self.start + self.count)

    def pointing(self, direction: Floats, shift: float | Floats = 0.5, reach: float | Floats = 1.0) -> Floats:
        """The numbers for directions (..., directions)."""
        numbers = np.empty((*direction.shape[:-1], self.count))
        numbers[..., 1], numbers[..., 0] = shift, reach
        scale = np.maximum(np.linalg.norm(direction, axis=-1, keepdims=True), 1e-300)
        numbers[..., -self.directions :] = ndtr(direction / scale + 1e-7)
        return np.clip(numbers, EDGE, 1 - EDGE)

    def direction(self, numbers: Floats) -> Floats:
        own = ndtri(numbers[..., -self.directions :])
        return own / np.linalg.norm(own, axis=-1, keepdims=True)

    @property
    def median(self) -> Floats:
        """A size in the middle of its limits, and a feature in the middle of its zone."""
        return self.pointing(np.ones(self.directions), reach=0) if self.directions else np.array([0.5])


@dataclass(eq=False)
class Source:
    """A tolerance of one part with all of its parameters, or another cause of scatter."""

    name: str
    kind: Literal["tolerance", "datum shift", "play", "locator", "load", "material", "measured"]
    part: str = ""
    faces: tuple[int, ...] = ()
    tolerance: Tolerance | None = None
    inputs: list[Input] = field(default_factory=list)

    @property
    def columns(self) -> list[int]:
        return [column for own in self.inputs for column in range(own.start, own.start + own.count)]


@dataclass(frozen=True)
class _Recording(Streams):
    asked: dict[tuple[str, tuple[int, ...]], int] = field(default_factory=dict)

    def numbers(self, key: tuple[int, ...], samples: range, count: int) -> Floats:
        self.asked[self.part, key] = count
        return super().numbers(key, samples, count)


def tolerance_title(tolerance: Tolerance) -> str:
    return tolerance.callout + (f" ({tolerance.name})" if tolerance.name else "")


class _Listing:
    def __init__(self) -> None:
        self.sources: dict[object, Source] = {}
        self._next = 0

    def add(self, which: object, source: Source, owner: str, key: tuple[int, ...], count: int, **details: Any) -> None:
        if which not in self.sources and any(own.name == source.name for own in self.sources.values()):
            source.name += f", id {source.tolerance.id}" if source.tolerance else f" ({len(self.sources) + 1})"
        self.sources.setdefault(which, source).inputs.append(Input(owner, key, self._next, count, **details))
        self._next += count


def _end(distribution: Distribution) -> float:
    return EDGE if is_bounded(distribution) else TAIL


def sources_of(run: Run) -> list[Source]:
    study, listing = run.study, _Listing()
    for name, plan in run.plans.items():
        if plan.measured is not None:
            faces = tuple(
                {*(f for p in plan.placed for f in p.ids), *(f for m in plan.given for p in m.patches for f in p.ids)}
            )
            source = Source(f"{name}: measured data", "measured", name, faces)
            for stream in plan.measured.streams:
                listing.add((name, "measured"), source, name, stream.key, 1, end=EDGE if stream == CHOICE else TAIL)
        for draw in (own for own in plan.draws if not (own in plan.deciding and own.limit.is_size)):
            own, directions = draw.limit.tolerance, draw.dimensions * (draw.dimensions > 1)
            source = Source(f"{name}: {tolerance_title(own)}", "tolerance", name, own.faces, own)
            listing.add((name, own.id), source, name, draw.key, draw.numbers, directions=directions, is_draw=True)
        for frame in dict.fromkeys(own.frame for own in plan.limits if own.frame and own.frame.numbers):
            faces = tuple(face for stage in frame.loose for patch in stage.terms for face in patch.ids)
            source = Source(f"{name}: datum shift of {bytes(frame.key).decode()}", "datum shift", name, faces)
            listing.add((name, frame), source, name, frame.key, frame.numbers, directions=frame.numbers - 1)
    run.arrangement.assembly.assemble(1, {}, streams := _Recording(0))
    for (owner, key), count in streams.asked.items():
        step = next(own for own in study.steps if f"step {own.name}" == owner)
        mate = step.mates[key[0]]
        part, faces = mate.part or step.part, tuple(face.id for face in mate.faces)
        if isinstance(mate, Locators):
            source = Source(f"{step.name}: locator {key[1] + 1} of mate {key[0] + 1}", "locator", part, faces)
            end = _end(mate.points[key[1]].distribution or study.sampling.distribution)
            listing.add((owner, key), source, owner, key, count, end=end)
        else:
            source = Source(f"{step.name}: play of mate {key[0] + 1}", "play", part, faces)
            listing.add((owner, key), source, owner, key, count, directions=count - 1)
    for place, load in enumerate(study.loads if study.solver != "rigid" else ()):
        if load.scatter is not None:
            faces = tuple(face.id for face in getattr(load, "faces", ()))
            source = Source(f"Load {place + 1}: scatter of the {load.kind}", "load", load.part or "", faces)
            end = _end(load.scatter.distribution or study.sampling.distribution)
            listing.add(place, source, "loads", (place,), 1, end=end)
    for entry in study.parts if study.solver != "rigid" else ():
        if (scatter := entry.material.scatter) is not None:
            source = Source(f"{entry.name}: scatter of the modulus", "material", entry.name)
            end = _end(scatter.distribution or study.sampling.distribution)
            listing.add(entry.name, source, f"material {entry.name}", (0,), 1, end=end)
    return list(listing.sources.values())
