"""An assembly: its steps in order, what is wrong with any of them, and the places that they give a batch of parts."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from qifvar_gui.assembly.joints import Joint, check_shapes
from qifvar_gui.assembly.moves import Move
from qifvar_gui.assembly.sides import TOUCHING, Anchor, Component, Placed, Unfit
from qifvar_gui.assembly.snapping import snap
from qifvar_gui.assembly.staging import Staging
from qifvar_gui.assembly.steps import Locators, Step
from qifvar_gui.errors import InputError, Progress, counted, quiet
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.motions import frame_of
from qifvar_gui.tolerancing.sampler import Deviations
from qifvar_gui.tolerancing.streams import Streams


@dataclass(frozen=True, eq=False)
class Assembled:
    placed: Placed
    margins: dict[str, Floats]  # by the name of their column
    failures: dict[int, str]  # by the row of the batch

    @property
    def jammed(self) -> np.ndarray:
        """Which samples do not assemble."""
        return np.any([np.zeros(self.placed.count, bool), *(own < 0 for own in self.margins.values())], axis=0)


class Assembly:
    """A step with a problem is left out, and the others are still examined."""

    def __init__(self, components: dict[str, Component], steps: tuple[Step, ...], progress: Progress = quiet) -> None:
        self.components, self._steps = dict(components), [step for step in steps if step.enabled]
        self.problems: dict[str, str] = {}  # by the step's name
        self.moves: list[Move] = []
        members = self._members()
        for step in self._steps:
            progress(f"Mating {step.part}")
            with self._noting(step):
                joints = self._joints(step)
                for joint in joints:
                    check_shapes(joint)
                motion = snap(step, joints) if members[step.name] and step.name not in self.problems else Frame()
                for name in members[step.name]:
                    own = self.components[name]
                    self.components[name] = replace(own, placement=own.placement.moved(motion))
        # Only now do all parts lie as they finally will, which is what the directions in the steps refer to.
        for step in (step for step in self._steps if step.name not in self.problems):
            progress(f"Finding the contacts of {step.part}")
            with self._noting(step):
                self.moves.append(self._move(step, members[step.name]))
        self.nominal = self.assemble(1, {})
        for move in self.moves if self.nominal.failures else ():
            if f"'{move.step.name}'" in self.nominal.failures[0]:
                self.problems[move.step.name] = "even the nominal parts find no place to rest. Check its mates."
        for move in self.moves:
            with self._noting(move.step):
                move.check_in_line(self.nominal.placed)

    @contextmanager
    def _noting(self, step: Step) -> Iterator[None]:
        try:
            yield
        except (Unfit, InputError) as error:
            self.problems.setdefault(step.name, str(error).rstrip(".") + ".")

    def _members(self) -> dict[str, tuple[str, ...]]:
        """The parts that each step moves."""
        groups = {name: [name] for name in self.components}
        placed_by: dict[str, Step] = {}
        first_use: dict[str, Step] = {}
        members = {}
        for step in self._steps:
            group, others = groups[step.part], [mate.to_part for mate in step.mates]
            inside = [other for other in others if other in group]
            closes = len(inside) == len(others) and step.part in placed_by
            members[step.name] = () if closes else tuple(group) if step.sub_assembly else (step.part,)
            strangers = [mate.part for mate in step.mates if mate.part not in (None, step.part, *members[step.name])]
            if step.part in others:
                self.problems[step.name] = f"it mates {step.part} to itself. Pick the second face on another part."
            elif strangers:
                self.problems[step.name] = (
                    f"it does not move {strangers[0]}, whose face it mates. Pick one of {step.part}."
                )
            elif not closes and step.sub_assembly and inside:
                self.problems[step.name] = (
                    f"{inside[0]} is part of the sub-assembly that it moves. Mate it to another part."
                )
            elif not closes and not step.sub_assembly and step.part in placed_by:
                self.problems[step.name] = (
                    f"'{placed_by[step.part].name}' has placed {step.part} already. Add these mates to that step, "
                    "or move the part as a sub-assembly."
                )
            elif not closes and not step.sub_assembly and step.part in first_use:
                self.problems[first_use[step.part].name] = (
                    f"{step.part} is not yet placed; '{step.name}' does that later. Move this step after that one, "
                    "or let that one move a sub-assembly."
                )
            placed_by.setdefault(step.part, step)
            for other in (other for other in others if other is not None):
                first_use.setdefault(other, step)
                small, large = sorted((groups[other], groups[step.part]), key=len)
                if small is not large:
                    large += small
                    groups |= dict.fromkeys(small, large)
        return members

    def _joints(self, step: Step) -> list[Joint]:
        return [
            Joint(
                mate,
                self.components[mate.part or step.part].sides(mate.faces),
                [] if isinstance(mate, Locators) else self.components[mate.to_part].sides(mate.to_faces),
                (step.name, place),
            )
            for place, mate in enumerate(step.mates)
        ]

    def _move(self, step: Step, members: tuple[str, ...]) -> Move:
        joints, to_part = self._joints(step), step.mates[0].to_part
        carriers = {name: self.components[name].placement for name in step.parts}
        distribution = self.components[step.part].plan.settings.sampling.distribution
        staging = Staging(step, joints, carriers, distribution, moves=bool(members))
        base = Anchor(to_part, Frame() if to_part is None else carriers[to_part])
        taken = [staging.taken.get(j, 0) for j in joints]
        return Move(
            step,
            members,
            joints[0].moving[0],
            base,
            tuple(staging.stages),
            staging.free,
            tuple(taken),
            staging.redundant,
        )

    def problem_texts(self) -> list[str]:
        return [f"Step '{step.name}': {self.problems[step.name]}" for step in self._steps if step.name in self.problems]

    @property
    def placements(self) -> dict[str, Frame]:
        """Of the nominal parts, assembled."""
        return {name: frame_of(poses[0]) for name, poses in self.nominal.placed.poses.items()}

    def assemble(
        self, count: int, deviations: dict[str, Deviations], streams: Streams | None = None, first: int = 0
    ) -> Assembled:
        """`streams` and the number of the `first` sample decide locators and floating fits, which are else nominal."""
        placed = replace(Placed.at(self.components, count, deviations), streams=streams, first=first)
        margins: dict[str, Floats] = {}
        failures: dict[int, str] = {}
        for move in self.moves:
            own, restless = move.carry_out(placed)
            if move.has_margin:
                margins[move.step.margin_name] = np.where(own < -TOUCHING, own, np.maximum(own, 0))
            for row in np.flatnonzero(restless).tolist():
                failures.setdefault(row, f"in the step '{move.step.name}', {move.step.part} finds no place to rest")
        return Assembled(placed, margins, failures)

    def notes(self) -> list[str]:
        notes = []
        if still := [name for name in self.components if not any(name in move.members for move in self.moves)]:
            notes += (
                [f"Placed by no step, and so fixed: {', '.join(still)}."] if self.components.keys() - still[:1] else []
            )
        for move in self.moves:
            if len(move.free):
                notes.append(
                    f"Step '{move.step.name}' leaves {counted(len(move.free), 'freedom')} as it is nominally: "
                    f"{move.step.part} {', '.join(move.free.words())}."
                )
            for place, (mate, taken) in enumerate(zip(move.step.mates, move.taken, strict=True), 1):
                if getattr(mate, "weight", None) is not None and move.step.method != "registration":
                    notes.append(f"Step '{move.step.name}': the weight of mate {place} counts only in a registration.")
                is_idle = mate.kind == "clock" or getattr(mate, "play", "") == "tight"
                if is_idle and not taken:
                    notes.append(f"Step '{move.step.name}': mate {place} has no effect, as no freedom is left for it.")
        return notes
