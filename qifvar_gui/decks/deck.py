"""A solver's input file: its mesh, and what it takes to move its nodes."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from qifvar_gui.decks.slots import Slots
from qifvar_gui.decks.source import Source
from qifvar_gui.geometry.arrays import Floats, Ints
from qifvar_gui.mesh.mesh import Mesh

Dialect = Literal["abaqus", "ansys", "nastran"]

# A word that is quick to find, the pattern that it is part of, and what to say.
_CAUTIONS = (
    (
        "nsel",
        r"^[^!\n]*\bnsel\s*,[^,\n]*,\s*loc\b",
        "it selects nodes by their location, and may miss those that have moved",
    ),
    (
        "adjust",
        r"^ *\* *(?:contact *pair|tie)\b.*\badjust *= *(?!no)",
        "ADJUST closes gaps, and so hides deviations",
    ),
)


@dataclass(frozen=True)
class Instance:
    """Of an Abaqus part, whose nodes other instances may share. All but its names are stretches of the source."""

    name: str
    part: tuple[int, int]  # from *PART to the end of the line of *END PART
    part_name: tuple[int, int]
    reference: tuple[int, int]  # the value of its own PART=


def unchanged(points: Floats) -> Floats:
    return points


@dataclass(frozen=True, eq=False)
class NodeBlock:
    """Nodes that follow each other in the mesh. Where they stand is worked out only if it is needed."""

    count: int
    slots: Callable[[], list[Slots]]
    as_written: Callable[[Floats], Floats] = unchanged  # from the global frame
    instance: Instance | None = None


@dataclass(frozen=True, eq=False)
class Deck:
    mesh: Mesh
    source: Source
    dialect: Dialect
    node_blocks: tuple[NodeBlock, ...]
    links: Callable[[], list[Ints]]  # groups of the mesh's nodes that a coupling, a spring or the like joins
    instances: tuple[str, ...] = ()  # of Abaqus; each is also a set

    @property
    def cautions(self) -> list[str]:
        """What in it may undo or miss the moves of its nodes."""
        text = self.source.text.lower()
        return [
            f"{self.source.where(found.start())}: {caution}."
            for word, pattern, caution in _CAUTIONS
            if word in text and (found := re.search(pattern, text, re.MULTILINE))
        ]
