"""One step, carried out on a batch: its stages are repeated until the parts rest (Schleich and Wartzack, table 2)."""

from dataclasses import dataclass

import numpy as np

from qifvar_gui.assembly.contacts import Coaxial, Contact
from qifvar_gui.assembly.freedoms import Freedoms
from qifvar_gui.assembly.sides import Anchor, Placed, Side, Unfit
from qifvar_gui.assembly.stages import Body, Stage
from qifvar_gui.assembly.steps import Step
from qifvar_gui.geometry.arrays import Bools, Floats
from qifvar_gui.geometry.motions import about, chained, inverse, matrix_of, squared

AT_REST = 1e-7  # mm: the last correction; what is left after it is smaller still
# Where many places are equally good, as in a jammed pattern, a part creeps among them for ever.
_CREEPING, _PATIENT_ROUNDS, _MOST_ROUNDS = 1e-4, 14, 60


@dataclass(frozen=True, eq=False)
class Move:
    step: Step
    members: tuple[str, ...]  # the parts that it moves; none if it only closes a loop
    lead: Side  # its first moving side, whose real axes the later mates move along
    base: Anchor  # what that is mated to
    stages: tuple[Stage, ...]
    free: Freedoms  # what no mate decides
    taken: tuple[int, ...]  # by each mate
    redundant: int

    @property
    def has_margin(self) -> bool:
        return any(stage.has_margin for stage in self.stages)

    @property
    def contacts(self) -> list[Contact]:
        return [contact for stage in self.stages for contact in stage.touching]

    def check_in_line(self, nominal: Placed) -> None:
        """Aligning does not mind interference, and so would accept a pattern with the wrong pitch."""
        for own in (own for stage in self.stages for own in stage.contacts if isinstance(own, Coaxial)):
            radii, apart = (own.moving.radius, own.fixed.radius), own.widest(own.gaps(nominal))[0]
            if apart > 0.02 * min(radii) + abs(radii[0] - radii[1]):
                raise Unfit(f"{own.moving.title} is nominally {apart:.3g} mm out of line. Check its faces and mates")

    def carry_out(self, batch: Placed) -> tuple[Floats, Bools]:
        """Changes the batch's poses. Returns the margins, and which samples have not come to rest."""
        if self.members:
            # The parts start where they nominally are, seen from the part that they are mounted on.
            nominal = matrix_of(self.lead.to(self.base))
            base = batch.pose(Anchor(self.base.name, self.base.placement))
            start = chained(base, nominal, inverse(batch.poses[self.lead.name]))
            batch.poses |= {name: chained(start, batch.poses[name]) for name in self.members}
        lead = chained(batch.pose(self.lead), matrix_of(self.lead.placement.inverse()))
        body = Body(batch, lead, lead)
        corrections = [(stage, stage.start(body)) for stage in self.stages]
        margins, restless, lost = np.full(batch.count, np.inf), np.ones(batch.count, bool), np.zeros(batch.count, bool)
        for done in range(_MOST_ROUNDS):
            least, largest = np.full(batch.count, np.inf), np.zeros(batch.count)
            for stage, correct in corrections:
                steps, own = correct()
                least = least if own is None else np.minimum(least, own)
                if steps.size:
                    sizes = np.abs(steps).max(axis=1)
                    lost |= restless & ~(sizes < self.free.size)
                    # A sample that rests stays as it is, so that it does not depend on the others in its batch.
                    steps = np.where((restless & ~lost)[:, None], steps, 0)
                    body.pose = chained(body.pose, about(stage.pivot, steps @ stage.basis.T))
                    largest = np.fmax(largest, sizes)
            margins = np.where(restless, least, margins)
            restless &= (largest > (AT_REST if done < _PATIENT_ROUNDS else _CREEPING)) & ~lost
            if not restless.any():
                break
        if self.members:
            motion = chained(body.pose, inverse(lead))
            batch.poses |= {name: squared(chained(motion, batch.poses[name])) for name in self.members}
        return margins, restless | lost
