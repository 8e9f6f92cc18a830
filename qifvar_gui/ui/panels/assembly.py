"""Step 4: how the parts are put together."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QStyle, QTreeWidget, QTreeWidgetItem

from qifvar_gui.assembly.moves import Move
from qifvar_gui.assembly.proposals import find_steps, propose_mate
from qifvar_gui.assembly.steps import Locators, Mate, Step
from qifvar_gui.errors import counted
from qifvar_gui.study.study import Study
from qifvar_gui.ui.dialogs import tooltip
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.panels.step_editor import MateEditor, StepEditor
from qifvar_gui.ui.state.assembling import Assembling
from qifvar_gui.ui.state.edits import with_entry
from qifvar_gui.ui.state.mating import carries, step_of, with_locator, with_mate, with_own_mate
from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import WARNING, button, plain_label, removable, row, silenced

_VERBS = {"seat": "Seat {} on", "clock": "Clock {} towards", "clear": "Keep {} clear of", "clamp": "Clamp {} to"}


class AssemblyPanel(Panel):
    title = "Assembly"
    purpose = "Say how the parts go together. If they already lie in their places, Find contacts does it."
    page = "assembly.md"
    colouring = "Part"
    shows_assembly = True
    play_wanted = Signal()

    def __init__(self, session: Session, selection: Selection, assembling: Assembling) -> None:
        super().__init__(session, selection)
        self._assembling, self._at, self._found = assembling, (0, -1), ""  # the step's place, and the mate's or −1
        self._shown: object = None
        self.mate = button(
            "Mate faces",
            lambda: self._ask_pair(self._add),
            "Pick a face of the part to move, and then one to put it on",
        )
        self.find_contacts = button(
            "Find contacts", self._find, "Propose steps from where the parts touch, with the current part as the base"
        )
        self.locator = button(
            "Locator",
            lambda: selection.ask_point("Click where the fixture touches", self._locate),
            "A point of a fixture",
        )
        self.tree, self.state = QTreeWidget(), plain_label()
        self.tree.setHeaderHidden(True)
        self.tree.setColumnCount(2)
        self.tree.setIndentation(12)
        self.tree.setMinimumHeight(110)
        removable(self.tree, self._remove)
        self.tree.header().setStretchLastSection(False)
        self.tree.header().setSectionResizeMode(0, self.tree.header().ResizeMode.Stretch)
        self.tree.header().setSectionResizeMode(1, self.tree.header().ResizeMode.ResizeToContents)
        self.tree.currentItemChanged.connect(self._on_current)
        self.tree.itemChanged.connect(self._on_ticked)
        self.up, self.down = button("Up", lambda: self._shift(-1)), button("Down", lambda: self._shift(1))
        self.remove = button("Remove", self._remove)
        self.play = button("Play", self.play_wanted.emit, "The sequence, with the exaggerated deviations of a sample")
        for own in (self.up, self.down, self.remove, self.play):
            own.setMinimumWidth(40)
        self.step_editor = StepEditor(self, self._change_step)
        self.mate_editor = MateEditor(self, self._change_mate, self._repick)
        assembling.changed.connect(self.refresh_if_shown)
        session.study_changed.connect(lambda: setattr(self, "_found", ""))
        session.opened.connect(lambda: self._choose(0, -1))
        buttons = row(self.find_contacts, self.mate, self.locator), row(self.up, self.down, self.remove, self.play)
        self.lay_out(
            buttons[0],
            self.tree,
            buttons[1],
            self.state,
            self.step_editor.fields,
            self.mate_editor.fields,
            stretch=self.tree,
        )

    @property
    def current(self) -> tuple[Step | None, Mate | None]:
        steps, (place, index) = self.session.study.steps, self._at
        step = steps[min(place, len(steps) - 1)] if steps else None
        return step, step.mates[index] if step is not None and 0 <= index < len(step.mates) else None

    def _choose(self, place: int, index: int) -> None:
        self._at, self._found = (place, index), ""
        self.refresh()

    def reveal(self, name: str) -> None:
        for place in (place for place, step in enumerate(self.session.study.steps) if step.name == name):
            self._choose(place, -1)

    def _on_current(self, item: QTreeWidgetItem | None) -> None:
        if item is not None:
            self._choose(*item.data(0, Qt.ItemDataRole.UserRole))

    def _on_ticked(self, item: QTreeWidgetItem) -> None:
        self._at = item.data(0, Qt.ItemDataRole.UserRole)
        self._change_step(lambda step: step.changed(enabled=item.checkState(0) == Qt.CheckState.Checked))

    def refresh(self) -> None:
        study, arrangement, (step, mate) = self.session.study, self._assembling.arrangement, self.current
        self._at = (0, -1) if step is None else (study.steps.index(step), -1 if mate is None else self._at[1])
        self.setEnabled(bool(self.session.scene))
        is_known = arrangement is not None and self._assembling.is_current
        problems = arrangement.assembly.problems if arrangement is not None and is_known else {}
        moves = (
            {own.step.name: own for own in arrangement.assembly.moves} if arrangement is not None and is_known else {}
        )
        self._fill(study, problems, moves)
        for own in (self.mate, self.find_contacts):
            own.setEnabled(len(self.session.scene) > 1)
        place, count = (
            (self._at[0], len(study.steps)) if step is None or mate is None else (self._at[1], len(step.mates))
        )
        self.up.setEnabled(place > 0)
        self.down.setEnabled(place < count - 1)
        self.remove.setEnabled(step is not None)
        self.play.setEnabled(bool(moves))
        self.step_editor.show(step if mate is None else None)
        self.mate_editor.show(step, mate)
        problem = "" if step is None else problems.get(step.name, "")
        self.state.setStyleSheet(WARNING if problem else "")
        self.state.setText(f"{self._found} {problem[:1].upper() + problem[1:] or self._state(step, moves)}".strip())
        if self.isVisible():
            self._assembling.focus(step="" if step is None else step.name, mate=mate)

    def _state(self, step: Step | None, moves: dict[str, Move]) -> str:
        if step is None:
            if len(self.session.scene) < 2:
                return "One part needs no assembly. Add more in step 1, or rest this one on the locators of a fixture."
            return (
                f"No part is mated yet. Find contacts builds on {self.selection.part}; select another part to start "
                "from that. To mate by hand, explode the view to reach hidden faces."
            )
        if step.name not in moves:
            return "" if step.enabled else "This step is switched off."
        move = moves[step.name]
        if not move.members:
            return "It closes a loop: nothing moves, and the run tells whether the faces clear."
        text = (
            f"{step.part} still {', '.join(move.free.words())}." if len(move.free) else f"{step.part} is fully located."
        )
        return text + (f" Redundant: {counted(move.redundant, 'freedom')}." if move.redundant else "")

    def _title(self, step: Step, mate: Mate) -> str:
        if isinstance(mate, Locators):
            return f"On {counted(len(mate.points), 'locator')}"
        verb = _VERBS.get(mate.kind) or getattr(mate, "play", "").capitalize() + " fit of {} to"
        return f"{verb.format(self.feature_text(mate.part or step.part, mate.faces))} {mate.to_part}"

    def _fill(self, study: Study, problems: dict[str, str], moves: dict[str, Move]) -> None:
        with silenced(self.tree):
            shape = [len(step.mates) for step in study.steps]
            if shape != self._shown:
                self._shown = shape
                self.tree.clear()
                for count in shape:
                    QTreeWidgetItem(self.tree).addChildren([QTreeWidgetItem() for _ in range(count)])
                self.tree.expandAll()
            for place, step in enumerate(study.steps):
                top, move = self.tree.topLevelItem(place), moves.get(step.name)
                assert top is not None
                top.setCheckState(0, Qt.CheckState.Checked if step.enabled else Qt.CheckState.Unchecked)
                icon = self.style().standardIcon(QStyle.StandardPixmap.SP_MessageBoxWarning)
                top.setData(1, Qt.ItemDataRole.DecorationRole, icon if step.name in problems else None)
                rows: list[tuple[Any, str, str]] = [
                    (top, step.name, "" if move is None or not move.members else f"{len(move.free)} free")
                ]
                rows += [
                    (top.child(i), self._title(step, mate), "" if move is None else f"takes {move.taken[i]}")
                    for i, mate in enumerate(step.mates)
                ]
                for index, (item, title, freedoms) in enumerate(rows, -1):
                    item.setText(0, title)
                    item.setText(1, freedoms)
                    item.setToolTip(0, tooltip(problems.get(step.name, title)))
                    item.setData(0, Qt.ItemDataRole.UserRole, (place, index))
                    if (place, index) == self._at:
                        self.tree.setCurrentItem(item)

    def _change_step(self, change: Callable[[Step], Step | None], title: str = "Edit step") -> None:
        if (step := self.current[0]) is not None:
            self.session.edit(title, lambda study: with_entry(study, "steps", self._at[0], change(step)))

    def _change_mate(self, change: Callable[[Mate], Mate]) -> None:
        if (mate := self.current[1]) is not None:
            self._change_step(lambda step: with_own_mate(step, self._at[1], change(mate)), "Edit mate")

    def _remove(self) -> None:
        index = self._at[1]
        self._change_step(lambda step: None if index < 0 else with_own_mate(step, index, None), "Remove")

    def _shift(self, by: int) -> None:
        def swapped(entries: tuple, place: int) -> list:
            result = list(entries)
            result[place], result[place + by] = result[place + by], result[place]
            return result

        place, index = self._at
        if index < 0:
            self.session.edit("Move step", lambda study: study.changed(steps=swapped(study.steps, place)))
        else:
            self._change_step(lambda step: step.changed(mates=swapped(step.mates, index)), "Move mate")
        self._choose(*((place + by, index) if index < 0 else (place, index + by)))

    def _ask_pair(self, then: Callable[[Chosen, Chosen], None]) -> None:
        self.ask_pair("Click a face of the part to move", then)

    def _proposed(self, first: Chosen, second: Chosen) -> Mate | None:
        components = self._assembling.components
        if missing := [own.part for own in (first, second) if own.part not in components]:
            self.session.refuse(f"{missing[0]} has a problem that must be mended first. See the list of problems.")
            return None
        moving, fixed = (components[own.part].sides_of(list(own.faces)) for own in (first, second))
        return propose_mate(moving, fixed, components)

    def _add(self, first: Chosen, second: Chosen) -> None:
        if carries(self.session.study, first.part, second.part):
            first, second = second, first
        if (mate := self._proposed(first, second)) is not None:
            self.session.edit("Mate faces", lambda study: with_mate(study, first.part, mate))
            self._choose_last(first.part)

    def _choose_last(self, part: str) -> None:
        if (place := step_of(self.session.study, part)) is not None:
            self._choose(place, len(self.session.study.steps[place].mates) - 1)

    def _repick(self, adding: bool) -> None:
        def finish(first: Chosen, second: Chosen) -> None:
            step, mate = self.current
            if step is None or mate is None or isinstance(mate, Locators):
                return
            if second.part == (mate.part or step.part):
                first, second = second, first
            if adding and (first.part, second.part) != (mate.part or step.part, mate.to_part):
                self.session.refuse(f"A further pair must be on {mate.part or step.part} and {mate.to_part}.")
                return
            faces, others = (self.session.face_names(own.part, own.faces) for own in (first, second))
            if adding:
                faces, others = (*mate.faces, *faces), (*mate.to_faces, *others)
            part = None if first.part == step.part else first.part
            self._change_mate(lambda own: own.changed(part=part, faces=faces, to_part=second.part, to_faces=others))

        self._ask_pair(finish)

    def _locate(self, chosen: Chosen) -> None:
        faces, point = self.session.face_names(chosen.part, chosen.faces), chosen.point
        assert point is not None
        self.session.edit("Add locator", lambda study: with_locator(study, chosen.part, faces, point))
        self._choose_last(chosen.part)

    def _find(self) -> None:
        arrangement, steps = self._assembling.arrangement, self.session.study.steps
        is_placed = arrangement is not None and self._assembling.is_current
        components = arrangement.components if arrangement is not None and is_placed else self._assembling.components
        components = dict(sorted(components.items(), key=lambda own: own[0] != self.selection.part))

        def receive(result: tuple[list[Step], list[str]]) -> None:
            found, notes = result
            self.session.edit("Find contacts", lambda study: study.changed(steps=(*study.steps, *found)))
            self._choose(len(steps), -1)
            self._found = " ".join([f"Found {counted(len(found), 'step')}.", *notes])
            self.refresh()

        self.session.lane.start(lambda job: job.deliver(find_steps(components, steps, job.progress)), receive)
