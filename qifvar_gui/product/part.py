"""Parts, and their places in a product."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from qifvar_gui.geometry.arrays import Floats, length
from qifvar_gui.geometry.curves import Arc
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.product.tolerances import Datum, Feature, Tolerance, Zone
from qifvar_gui.product.topology import Edge, Face, Solid

MOST_INSTANCES = 100_000
ADD_THEM = "Export AP242 with semantic PMI, or add them in the window."  # ends the note on a file without tolerances


@dataclass(frozen=True, eq=False)
class Part:
    name: str
    solids: tuple[Solid, ...]
    features: tuple[Feature, ...] = ()
    datums: tuple[Datum, ...] = ()
    tolerances: tuple[Tolerance, ...] = ()
    basic_dimensions: tuple[Tolerance, ...] = ()  # basic and reference dimensions, which vary nothing
    standard: str = "ASME"  # or "ISO"
    general: Zone | None = None  # the file's default profile tolerance

    @cached_property
    def faces(self) -> dict[int, Face]:
        """The faces on solids, by id."""
        return {face.id: face for solid in self.solids for face in solid.faces}

    @cached_property
    def edges(self) -> dict[int, Edge]:
        return {edge.id: edge for face in self.faces.values() for edge in face.edges}

    @cached_property
    def faces_of_edge(self) -> dict[int, tuple[int, ...]]:
        users: dict[int, tuple[int, ...]] = {}
        for face in self.faces.values():
            for edge in face.edges:
                users[edge.id] = (*users.get(edge.id, ()), face.id)
        return users

    @cached_property
    def bounds(self) -> Floats:
        """(2, 3): the lowest and the highest corner."""
        arcs = [edge.curve.extremes() for edge in self.edges.values() if isinstance(edge.curve, Arc)]
        corners = np.vstack([*(face.bounds for face in self.faces.values()), *arcs])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    @property
    def triangles(self) -> Floats:
        """(n, 3, 3): of all faces, in their order."""
        return np.vstack([face.tessellation.corners for face in self.faces.values()])

    @cached_property
    def diagonal(self) -> float:
        return float(length(np.ptp(self.bounds, axis=0)))

    @property
    def toleranced_faces(self) -> list[int]:
        """Datum features included."""
        owners: list[Tolerance | Datum] = [*self.tolerances, *self.datums]
        return list(dict.fromkeys(face for owner in owners for face in owner.faces))

    def tolerances_on(self, face: int) -> list[Tolerance]:
        return [tolerance for tolerance in self.tolerances if face in tolerance.faces]


@dataclass(frozen=True, eq=False)
class Instance:
    """One occurrence of a part in a file."""

    name: str  # unique in its file
    part: Part
    placement: Frame = field(default_factory=Frame)


@dataclass(frozen=True, eq=False)
class Product:
    """All that one file holds."""

    path: Path
    instances: tuple[Instance, ...]
    unit: str  # the one that its geometry was read in
    notes: tuple[str, ...] = ()  # what was assumed, mended or skipped
    referenced: tuple[Path, ...] = ()  # the other files that it draws on
    qpid: str = ""  # by which other QIF files name it

    @property
    def notes_if_toleranced(self) -> tuple[str, ...]:
        """For a study that gives it tolerances or measured data of its own."""
        return tuple(own for own in self.notes if not own.endswith(ADD_THEM))

    @property
    def parts(self) -> tuple[Part, ...]:
        return tuple(dict.fromkeys(instance.part for instance in self.instances))


def with_unique_names(instances: list[Instance]) -> tuple[Instance, ...]:
    """Without the path that all share, and numbered where names repeat."""
    paths = [instance.name.split("/") for instance in instances]
    while len(paths) > 1 and all(len(path) > 1 and path[0] == paths[0][0] for path in paths):
        paths = [path[1:] for path in paths]
    seen: Counter[str] = Counter()
    result = []
    for instance, path in zip(instances, paths, strict=True):
        name = "/".join(path)
        seen[name] += 1
        result.append(replace(instance, name=name if seen[name] == 1 else f"{name} #{seen[name]}"))
    return tuple(result)
