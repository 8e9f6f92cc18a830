"""Finding nodes and elements by the numbers that a file gives them."""

from dataclasses import dataclass

import numpy as np

from qifvar_gui.decks.fields import positions
from qifvar_gui.decks.source import Source
from qifvar_gui.geometry.arrays import Ints

SCOPE = 10**10  # a key is scope × SCOPE + number, since each Abaqus instance has its own numbers
MOST_MEMBERS = 50_000_000  # of all sets together
TOO_MANY_MEMBERS = "the sets hold too many members. Export the mesh with fewer sets."


def check_numbers(source: Source, numbers: Ints, places: Ints | int, least: int = 0) -> None:
    """`places` has one entry for each row of `numbers`, or one for all."""
    wrong = np.argwhere((numbers < least) | (numbers >= SCOPE))
    if len(wrong):
        raise source.error(
            np.broadcast_to(places, len(numbers))[wrong[0, 0]],
            f"{numbers[tuple(wrong[0])]} cannot be the number of a node or an element. Renumber the mesh.",
        )


@dataclass(frozen=True, eq=False)
class Members:
    """Ranges of numbers in a set. They are never written out, as a range may be far larger than the mesh."""

    firsts: Ints
    lasts: Ints
    steps: Ints
    place: int
    scope: int = 0
    gaps: bool = False  # whether the format allows numbers that do not exist
    of_elements: bool = False  # in a node set: the nodes of these elements

    @classmethod
    def listed(cls, numbers: Ints, place: int, scope: int = 0) -> "Members":
        return cls(numbers, numbers, np.ones_like(numbers), place, scope)

    @property
    def count(self) -> int:
        return int(((self.lasts - self.firsts) // self.steps + 1).sum())


class Numbering:
    def __init__(self, source: Source, keys: Ints) -> None:
        self.source = source
        self.order = np.argsort(keys, kind="stable")
        self.keys = keys[self.order]
        self.budget = MOST_MEMBERS

    def check_unique(self, noun: str, places: Ints) -> None:
        repeats = np.flatnonzero(np.diff(self.keys) == 0)
        if len(repeats):
            first, second = sorted(places[self.order[repeats[0] : repeats[0] + 2]])
            raise self.source.error(
                second,
                f"{noun} {self.keys[repeats[0]] % SCOPE} is defined twice, first in {self.source.where(first)}. "
                "Renumber the mesh.",
            )

    def rows(self, keys: Ints) -> Ints:
        """−1 for a key that does not exist."""
        if not len(self.keys):
            return np.full(keys.shape, -1)
        dense = self.keys[-1] - self.keys[0] == len(self.keys) - 1
        at = np.clip(keys - self.keys[0] if dense else np.searchsorted(self.keys, keys), 0, len(self.keys) - 1)
        return np.where(self.keys[at] == keys, self.order[at], -1)

    def rows_of(self, members: Members) -> Ints:
        """The rows of those members that exist."""
        check_numbers(self.source, np.r_[members.firsts, members.lasts], members.place)
        if ((members.lasts < members.firsts) | (members.steps < 1)).any():
            raise self.source.error(members.place, "a range of this set runs backwards. Put its lowest number first.")
        firsts, lasts = members.firsts + members.scope * SCOPE, members.lasts + members.scope * SCOPE
        lows = np.searchsorted(self.keys, firsts)
        counts = np.searchsorted(self.keys, lasts, "right") - lows
        self.budget -= int(counts.sum()) + 100  # so that many tiny sets cannot take for ever either
        if self.budget < 0:
            raise self.source.error(members.place, TOO_MANY_MEMBERS)
        at = np.repeat(lows, counts) + positions(counts)
        return self.order[at[(self.keys[at] - np.repeat(firsts, counts)) % np.repeat(members.steps, counts) == 0]]
