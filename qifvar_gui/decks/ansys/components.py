"""Components, which Workbench calls named selections."""

from qifvar_gui.decks.ansys.blocks import read_component_block
from qifvar_gui.decks.ansys.commands import Command, Script
from qifvar_gui.decks.ansys.selection import Selection
from qifvar_gui.decks.builder import Builder
from qifvar_gui.decks.numbering import MOST_MEMBERS, TOO_MANY_MEMBERS, Members


class Components:
    def __init__(self, script: Script, builder: Builder) -> None:
        self.script = script
        self.nodes = Selection(script, ("NODE",), builder.node_sets)
        self.elements = Selection(script, ("ELEM", "TYPE", "MAT"), builder.element_sets)
        self.budget = MOST_MEMBERS
        self.lost: dict[str, None] = {}  # those made from a selection that is not known

    def follow(self, command: Command, certain: bool) -> None:
        """A command is not `certain` inside a condition, a loop or a macro."""
        key, both = command.key, {"NODE": self.nodes, "ELEM": self.elements}
        if key in ("NSEL", "ESEL") or key[:3] in ("NSL", "ESL"):
            selection = self.nodes if key[0] == "N" else self.elements
            if certain and key.endswith("SEL"):
                selection.select(command)
            else:
                selection.known = False
        elif key == "ALLS":
            for selection in both.values():
                selection.select_all()
                selection.known = certain and command.word(1) in ("", "ALL") and command.word(2) in ("", "ALL")
        elif key == "CMSE":
            owners = [selection for selection in both.values() if command.word(2) in selection.components]
            for selection in owners or both.values():
                if owners and certain:
                    selection.select_component(command.word(1), command.word(2))
                else:
                    selection.known = False
        elif key in ("CM", "CMBL", "CMDE", "CMGR"):
            name, entity = command.word(1), command.word(2)[:4]
            self.lost.pop(name, None)
            for selection in both.values():
                selection.components.pop(name, None)
            if key == "CMBL" and entity in both:
                count = self.script.whole(command.word(3))
                members, self.script.place = read_component_block(command.source, command.end, count)
                both[entity].components[name] = [members]
            elif key == "CM" and entity in both and certain and both[entity].known:
                numbers = both[entity].numbers()
                self.budget -= len(numbers)
                if self.budget < 0:
                    raise command.error(TOO_MANY_MEMBERS)
                both[entity].components[name] = [Members.listed(numbers, command.place)]
            elif key != "CMDE":
                self.lost[name] = None
