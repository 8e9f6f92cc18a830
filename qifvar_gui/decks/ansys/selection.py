"""Which nodes or elements are selected, as far as is needed to follow CM."""

import numpy as np

from qifvar_gui.decks.ansys.commands import Command, Script
from qifvar_gui.decks.numbering import Members, Numbering
from qifvar_gui.geometry.arrays import Bools, Ints


class Selection:
    def __init__(self, script: Script, items: tuple[str, ...], components: dict[str, list[Members]]) -> None:
        """`items` are the labels to select by; the first is that of the numbers."""
        self.script, self.items, self.components = script, items, components
        self.known = True  # False after a command that is not followed
        self.highest = 0
        self._table = np.zeros((len(items), 0), dtype=np.int64)
        self._chosen = np.zeros(0, dtype=bool)
        self._new: list[Ints] = []

    def add(self, *columns: Ints) -> None:
        """What is newly defined is selected."""
        self._new.append(np.array(columns))
        self.highest = max(self.highest, int(columns[0].max(initial=0)))

    def _gather(self) -> None:
        if self._new:
            self._table, self._new = np.hstack([self._table, *self._new]), []
            self._chosen = np.r_[self._chosen, np.ones(self._table.shape[1] - len(self._chosen), dtype=bool)]

    def forget(self, item: str) -> None:
        self.items = tuple("?" if own == item else own for own in self.items)

    def numbers(self) -> Ints:
        self._gather()
        return self._table[0, self._chosen]

    def select_all(self, chosen: bool = True) -> None:
        self._gather()
        self._chosen[:], self.known = chosen, True

    def select(self, command: Command) -> None:
        """NSEL or ESEL."""
        self._gather()
        how, item = command.word(1)[:4] or "S", command.word(2) or self.items[0]
        if how in ("ALL", "NONE"):
            self.select_all(how == "ALL")
        elif how == "INVE":
            self._chosen = ~self._chosen
        elif how != "STAT":
            low = self.script.whole(command.word(4))
            high, step = self.script.whole(command.word(5), low), self.script.whole(command.word(6), 1)
            if item not in self.items or low is None or high is None or not step:
                self.known = False
                return
            values = self._table[self.items.index(item)]
            matches = (values >= low) & (values <= high)
            self._combine(how, matches if step == 1 else matches & ((values - low) % step == 0))

    def select_component(self, how: str, name: str) -> None:
        self._gather()
        matches, numbering = np.zeros(len(self._chosen), dtype=bool), Numbering(self.script.source, self._table[0])
        for members in self.components[name]:
            matches[numbering.rows_of(members)] = True
        self._combine(how or "S", matches)

    def _combine(self, how: str, matches: Bools) -> None:
        if how == "S":
            self._chosen, self.known = matches, True
        elif how == "A":
            self._chosen |= matches
        elif how in ("R", "U"):
            self._chosen &= matches if how == "R" else ~matches
        else:
            self.known = False
