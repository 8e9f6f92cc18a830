"""A part's limits, and the order in which its deviations are drawn."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from qifvar_gui.product.part import Part
from qifvar_gui.tolerancing.blends import Blend
from qifvar_gui.tolerancing.datums import Contact, DatumFrame
from qifvar_gui.tolerancing.draws import Draw
from qifvar_gui.tolerancing.lengths import ShortHole
from qifvar_gui.tolerancing.limits import Limit, Member
from qifvar_gui.tolerancing.measured import Measured, Survey
from qifvar_gui.tolerancing.patches import Patch
from qifvar_gui.tolerancing.settings import Settings

SWITCHED_OFF = "it is switched off"
GROUP_OFF = "it is switched off with the other modelling dimensions"


@dataclass(frozen=True, eq=False)
class Level:
    """Limits whose datums are all decided by earlier levels."""

    limits: tuple[Limit, ...]
    draws: tuple[Draw, ...]


@dataclass(frozen=True, eq=False)
class Plan:
    part: Part  # with its general tolerance, if it has been given one
    settings: Settings
    patch_of: dict[int, Patch]  # for every face
    levels: tuple[Level, ...]
    blends: tuple[Blend, ...]
    short_holes: tuple[ShortHole, ...]
    reasons: dict[int, str]  # why a tolerance is not simulated, by its id
    leading_order: tuple[Patch, ...]  # of two tangent faces, their edge follows the earlier one
    mating: dict[tuple[frozenset[Patch], str], Limit]  # the envelope that a bonus is measured from
    on_mesh: dict[DatumFrame, DatumFrame] = field(default_factory=dict)  # each frame, as it rests on a mesh's nodes
    survey: Survey | None = None
    measured: Measured | None = None

    def resting_on(self, contact: Contact) -> "Plan":
        frames = {limit.frame for limit in self.limits if limit.frame is not None}
        return replace(self, on_mesh={frame: frame.resting_on(contact) for frame in frames})

    @cached_property
    def draws(self) -> tuple[Draw, ...]:
        return tuple(draw for level in self.levels for draw in level.draws)

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        return tuple(limit for level in self.levels for limit in level.limits)

    @cached_property
    def load(self) -> int:
        """About how many numbers the sampler holds for each sample."""
        return sum(len(limit.followed[1]) for limit in self.limits) + sum(patch.size for patch in self.patches)

    @cached_property
    def patches(self) -> tuple[Patch, ...]:
        """Those that deviate."""
        return tuple(dict.fromkeys([*(patch for draw in self.draws for patch in draw.basis), *self.placed]))

    @cached_property
    def placed(self) -> tuple[Patch, ...]:
        """Those that measurements put in their place."""
        return () if self.measured is None else self.measured.patches

    @cached_property
    def given(self) -> dict[Member, int]:
        """The features that have a measured value for a draw to reach, each with the place of that value."""
        drawn = {member for draw in self.draws for member in _varied(draw)}
        return {
            member: place
            for place, (number, faces) in enumerate(() if self.measured is None else self.measured.values)
            for limit in self.limits
            if limit.tolerance.id == number and limit.is_reported
            for member in limit.members
            if member in drawn and all(faces.intersection(patch.ids) for patch in member.patches)
        }

    @cached_property
    def deciding(self) -> dict[Draw, Member]:
        """The draws that go all the way to a measured value: for each feature, its last one."""
        last = {member: draw for draw in self.draws for member in _varied(draw) if member in self.given}
        return {draw: member for member, draw in last.items()}

    @cached_property
    def decided(self) -> set[Member]:
        """The features for which measured shapes leave their limit nothing to vary."""
        varied = {member for draw in self.draws for member in _varied(draw)} if self.placed else set()
        members = (member for limit in self.limits for member in limit.members)
        return {own for own in members if own not in varied and not set(own.patches).isdisjoint(self.placed)}

    def is_measured(self, number: int) -> bool:
        """Whether measurements have taken the place of all that a tolerance would vary."""
        members = [m for own in self.limits if own.tolerance.id == number and own.is_reported for m in own.members]
        return bool(members) and all(own in self.given or own in self.decided for own in members)


def _varied(draw: Draw) -> list[Member]:
    """A form does not count for a size, whose mean it leaves alone."""
    members = () if draw.is_form and draw.limit.is_size else draw.limit.members
    return [own for own in members if draw.effects[draw.limit][own.rows].any()]
