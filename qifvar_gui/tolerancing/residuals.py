"""How much of each limit a batch of parts uses, and how much room is left, as its deviations grow."""

from functools import lru_cache

import numpy as np

from qifvar_gui.geometry.arrays import Bools, Floats
from qifvar_gui.geometry.frames import Poses
from qifvar_gui.tolerancing.datums import DatumFrame, Placed
from qifvar_gui.tolerancing.draws import Draw
from qifvar_gui.tolerancing.limits import Limit, Member
from qifvar_gui.tolerancing.linear import evaluate
from qifvar_gui.tolerancing.patches import IDEAL, RIGID, Patch
from qifvar_gui.tolerancing.plan import Level, Plan

_SLACK = 1e-9  # mm
# What is kept back of a tolerance, so that a mesh of the part measures within it too:
_SECOND_ORDER = 0.002  # of a zone, for what is of second order in the deviations
_BETWEEN_PROBES = 0.01  # of any limit on a face with form or double curvature, for the peaks between its probes


@lru_cache(maxsize=1024)
def _undoing(limit: Limit, draws: tuple[Draw, ...]) -> Floats:
    """From a residual to the steps of some draws that come nearest to it."""
    effects = limit.without_play(np.hstack([draw.effects[limit] for draw in draws]).T)
    return limit.view.coordinates(np.linalg.pinv(effects, rcond=1e-9).astype(float))


class Residuals:
    """Those of one level's limits."""

    def __init__(
        self,
        plan: Plan,
        level: Level,
        values: dict[Patch, Floats],
        frames: dict[DatumFrame, Placed],
        stretches: dict[Patch, Floats],
        count: int,
        given: dict[Member, Floats] | None = None,
    ) -> None:
        """`given` are measured values. That of a zone takes the place of its width."""
        self._given = given or {}
        self._plan, self._level, self._values, self._frames, self.count = plan, level, values, frames, count
        self._stretches = stretches
        self._tracked: dict[Limit, Floats] = {}

    def _of(self, limit: Limit, member: Member, residuals: Floats) -> Floats:
        """One member's share of some residuals; for a short hole, at the real ends of its axis."""
        own, stretch = residuals[:, limit.rows_of(member)], self._stretches.get(member.patches[0])
        if stretch is None or member.subject != "axis" or limit.zone is None or limit.zone.projected:
            return own
        ends = stretch @ own.reshape(self.count, 2, -1)
        floats = (
            len(limit.members) == 1 and np.abs(limit.without_play(np.tile(np.eye(limit.components), 2))).max() < 1e-9
        )
        return (ends - floats * ends.mean(axis=1, keepdims=True)).reshape(own.shape)

    def _poses(self, limit: Limit) -> Poses | None:
        poses = None if limit.frame is None else self._frames[limit.frame].poses
        if limit.is_size and len(limit.terms) > 1:
            base = next(iter(limit.terms))  # a distance is taken from its first feature
            poses = base.poses(self._values[base]) if base in self._values else None
        return poses

    def _exact(self, limit: Limit) -> Floats:
        """With the zone where it fits best."""
        terms, nominal = limit.followed
        residual = evaluate(terms, self._values, self.count, self._poses(limit))
        residual += nominal
        return residual

    def mean_size(self, limit: Limit) -> Floats:
        assert limit.dimension is not None
        terms = {patch: own.mean(axis=0, keepdims=True) for patch, own in limit.terms.items()}
        return limit.dimension.modelled + evaluate(terms, self._values, self.count, self._poses(limit))[:, 0]

    def reading(self, limit: Limit, member: Member) -> tuple[Floats, Bools]:
        """Its value, and whether that is within its limits."""
        if (size := limit.dimension) is not None:
            values = self.mean_size(limit)
            return values, (size.lower - 1e-6 <= values) & (values <= size.upper + 1e-6)
        residuals = self._exact(limit)
        values = limit.used(*limit.view.deciding(self._of(limit, member, residuals)))
        if len(limit.members) == 1 and any(patch.forms for patch in member.patches):
            values = np.minimum(values, limit.used(limit.in_least_zone(residuals)))
        return values, values <= 1.01 * self._width(limit, member) + 1e-6

    def changes(self, draw: Draw, steps: Floats) -> dict[Limit, Floats]:
        """What steps (samples, dimensions) add to each residual. A form is judged by its minimum zone."""
        changes = {limit: np.dot(steps, effect) for limit, effect in draw.followed.items()}
        for limit in changes if draw.is_form else ():
            if len(limit.members) == 1 and not limit.is_size:
                changes[limit] = limit.in_least_zone(changes[limit])
        return changes

    def move(self, draw: Draw, steps: Floats, changes: dict[Limit, Floats] | None = None) -> Floats:
        """Returns the steps."""
        for patch, basis in draw.basis.items():
            self._values[patch] += np.dot(steps, basis.T)
        for limit, change in (changes or self.changes(draw, steps)).items() if self._tracked else ():
            self._tracked[limit] = self._tracked[limit] + change
        return steps

    def _centre(self, limit: Limit, draws: list[Draw], share: Floats) -> None:
        steps = -share[:, None] * (self._exact(limit) @ _undoing(limit, tuple(draws)))
        for draw, own in zip(
            draws, np.split(steps, np.cumsum([d.dimensions for d in draws])[:-1], axis=1), strict=True
        ):
            self.move(draw, own)

    def seat(self) -> dict[int, str]:
        """Put each feature in the middle of its zones. Returns why that fails, by the row of the batch."""
        ideal = [draw for draw in self._level.draws if not draw.is_form]
        # Twice, for what is of second order in the first step.
        for limit in 2 * list(dict.fromkeys(draw.limit for draw in ideal)):
            self._centre(limit, [draw for draw in ideal if draw.limit is limit], np.ones(self.count))
        # Where zones disagree, each one that is missed pulls the feature its way.
        for attempt in range(61):
            residuals = {limit: self._exact(limit) for limit in self._level.limits}
            missed = {limit: own for limit in residuals if (own := self._excess(limit, residuals[limit])).any()}
            pulls = {
                limit: [draw for draw in ideal if limit in draw.effects] for limit in missed if limit.apart is None
            }
            if not any(pulls.values()) or attempt == 60:
                break
            for limit, draws in ((limit, draws) for limit, draws in pulls.items() if draws):
                excess = self._excess(limit, self._exact(limit))
                self._centre(limit, draws, np.minimum(excess + 0.1 * 0.9**attempt * (excess > 0), 1))
        self._tracked = residuals
        self._seated = {p: self._values[p].copy() for draw in self._level.draws for p in draw.basis}, dict(residuals)
        return {
            row: self._conflict(limit) for limit, excess in missed.items() for row in np.flatnonzero(excess).tolist()
        }

    def _conflict(self, limit: Limit) -> str:
        others = {o.tolerance.id for o in self._plan.limits if not o.terms.keys().isdisjoint(limit.terms)} - {
            limit.tolerance.id
        }
        named = f"tolerance {', '.join(map(str, sorted(others)[:6]))}" if others else "its own datums"
        return f"tolerance {limit.tolerance.id} cannot be met together with {named}"

    def allow_for_curvature(self) -> None:
        """A curved face that slides also rises, in the second order. Parts that this takes out are drawn back."""
        (values, seated), factors = self._seated, np.ones(self.count)
        for limit, member in ((own, m) for own in self._level.limits if own.zone for m in own.members):
            patch = member.patches[0]
            is_edge = member.motions is not None and not member.motions.size  # whose rows are no probes
            if (
                member.subject == "surface"
                and not is_edge
                and (patch.kind != "plane" or patch.faces[1:])
                and patch in values
            ):
                sags = patch.sags((self._values[patch] - values[patch])[:, RIGID], limit.view.kept)
                start, now = (limit.view.rows(own[limit])[:, limit.rows_of(member)] for own in (seated, self._tracked))
                widths = self._width(limit, member) + _SLACK
                rooms = np.minimum(*(limit.room(start, now - start + s * sags, widths) for s in (-1, 1)))
                # What an untruncated distribution has put outside stays there.
                factors = np.where(limit.used(now) <= widths, np.minimum(factors, rooms), factors)
        for patch, own in values.items() if (factors < 1).any() else ():
            self._values[patch] = own + factors[:, None] * (self._values[patch] - own)
        for limit, own in seated.items() if (factors < 1).any() else ():
            self._tracked[limit] = own + factors[:, None] * (self._tracked[limit] - own)

    def restore_sizes(self) -> None:
        """Two walls that tilt together come closer, in the second order, which the draws do not see."""
        for draw in self._level.draws:
            if draw.limit.is_size and len(draw.limit.terms) > 1 and draw.shifts == draw.dimensions:
                drift = self._exact(draw.limit) - self._tracked[draw.limit]
                self.move(draw, -drift @ _undoing(draw.limit, (draw,)))

    def _excess(self, limit: Limit, residuals: Floats) -> Floats:
        """(samples,): the share of the width in use that is too much."""
        excess = np.zeros(self.count)
        for member in limit.members:
            is_placed = all(own in self._plan.placed for own in member.patches)
            if is_placed or member in self._plan.decided or (member in self._given and not limit.is_size):
                continue  # a real part may well be out of tolerance
            used = limit.used(*limit.view.deciding(self._of(limit, member, residuals)))
            excess = np.maximum(excess, 1 - (self._width(limit, member) + _SLACK) / np.maximum(used, _SLACK))
        return excess

    def _width(self, limit: Limit, member: Member) -> Floats:
        """(samples,): the stated width, with the bonus that the feature's size has earned."""
        if member in self._given and not limit.is_size:
            return np.maximum(self._given[member], 0)
        widths = np.full(self.count, limit.width)
        mating = self._plan.mating.get((frozenset(member.patches), limit.zone.modifier if limit.zone else "none"))
        if limit.zone is None or mating is None:
            return widths
        return np.minimum(
            widths + np.maximum(mating.width - mating.used(*mating.view.deciding(self._exact(mating))), 0),
            limit.zone.widest,
        )

    def usable(self, limit: Limit, member: Member) -> Floats:
        widths, formed = self._width(limit, member), [patch for patch in member.patches if patch.forms]
        if member in self._given and not limit.is_size:
            return widths
        is_domed = member.subject == "surface" and member.patches[0].kind not in ("plane", "cylinder", "cone")
        share = _BETWEEN_PROBES if formed or (is_domed and not limit.is_size) else _SECOND_ORDER * (not limit.is_size)
        kept = share * (limit.span if limit.is_size else widths)
        if limit.frame is not None and limit.levers:
            kept = kept + 2 * self._frames[limit.frame].doubt @ limit.levers
        for patch in formed if member.subject in ("axis", "centre") else ():
            # The axis of the mating envelope may lie off the fitted one by as much as the form is deep.
            form = patch.influence(patch.probes.points, patch.probes.normals)[:, IDEAL:]
            kept = kept + 2 * np.ptp(self._values[patch][:, IDEAL:] @ form.T, axis=1) if patch in self._values else kept
        return np.maximum(widths - kept, 0)

    def room(self, draw: Draw, changes: dict[Limit, Floats], reserve: bool = True) -> tuple[Floats, Floats]:
        """How many times the changes fit: into the draw's own limit, and into all the others."""
        rooms = np.full((2, self.count), np.inf)
        for limit, change in changes.items():
            for member in (member for member in limit.members if draw.effects[limit][member.rows].any()):
                start, step = limit.view.deciding(
                    *(self._of(limit, member, own) for own in (self._tracked[limit], change))
                )
                own = limit.room(start, step, (self.usable if reserve else self._width)(limit, member))
                place = int(limit is not draw.limit)
                rooms[place] = np.minimum(rooms[place], own)
        return np.where(np.isfinite(rooms[0]), rooms[0], 0), rooms[1]
