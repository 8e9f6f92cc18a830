"""A function from the unit cube to deviations that obey the tolerances, without rejection.

Each feature is first seated in the middle of its zones, in their datum frames as deviated. Each draw then
takes a direction and goes a share of the way to the nearest limit: the two stages of Roth 2026, 4.1.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from qifvar_gui.geometry.arrays import Floats, unit
from qifvar_gui.geometry.frames import Poses
from qifvar_gui.tolerancing.datums import DatumFrame
from qifvar_gui.tolerancing.draws import Draw
from qifvar_gui.tolerancing.limits import Limit, Member
from qifvar_gui.tolerancing.linear import evaluate
from qifvar_gui.tolerancing.patches import Patch
from qifvar_gui.tolerancing.plan import Level, Plan
from qifvar_gui.tolerancing.streams import uniform_numbers

_SLACK = 1e-9  # mm
_USABLE = 0.998  # of a geometric zone; the rest is for what is of second order in the deviations


@dataclass(frozen=True, eq=False)
class Deviations:
    """A batch of deviated parts."""

    count: int
    values: dict[Patch, Floats]  # (samples, patch size); a patch that is not here is nominal
    failures: dict[int, str]  # why a row of the batch is no valid part

    def of(self, patch: Patch) -> Floats:
        return self.values.get(patch, np.zeros((self.count, patch.size)))


def sample(plan: Plan, seed: int, samples: range, name: str = "") -> Deviations:
    """The samples with these numbers, for the part instance with this name."""
    return deviate(plan, len(samples), lambda draw: uniform_numbers(seed, name, draw.key, samples, draw.numbers))


def deviate(plan: Plan, count: int, numbers: Callable[[Draw], Floats]) -> Deviations:
    """`numbers` gives each draw's coordinates in the unit cube, (count, draw.numbers)."""
    deviations = Deviations(count, {patch: np.zeros((count, patch.size)) for patch in plan.patches}, {})
    for level in plan.levels:
        state = _State(plan, level, deviations)
        state.seat()
        for draw in level.draws:
            state.draw(draw, numbers(draw))
        state.restore_sizes()
    return deviations


class _State:
    """The residuals of one level's limits, kept up to date as the deviations grow."""

    def __init__(self, plan: Plan, level: Level, deviations: Deviations) -> None:
        self._level, self._deviations = level, deviations
        self._sizes = {frozenset(limit.terms): limit for limit in plan.limits if limit.is_size}
        self._frames: dict[DatumFrame, Poses | None] = {}
        self._residuals: dict[Limit, Floats] = {}

    def _residual(self, limit: Limit) -> Floats:
        """With the zone where it fits best."""
        values, count = self._deviations.values, self._deviations.count
        poses = None
        if limit.frame is not None:
            if limit.frame not in self._frames:
                self._frames[limit.frame] = limit.frame.poses(values, count)
            poses = self._frames[limit.frame]
        elif len(limit.terms) > 1:
            base = next(iter(limit.terms))  # a distance is taken from its first feature
            poses = base.poses(self._deviations.of(base))
        return limit.without_play(evaluate(limit.terms, values, count, poses) - limit.middle)

    def _move(self, draw: Draw, steps: Floats) -> None:
        for patch, basis in draw.basis.items():
            self._deviations.values[patch] += steps @ basis.T
        for limit, effect in draw.effects.items():
            if limit in self._residuals:
                self._residuals[limit] += steps @ effect.T

    def _centre(self, limit: Limit, draws: list[Draw], share: Floats) -> None:
        effects = limit.without_play(np.hstack([draw.effects[limit] for draw in draws]).T)
        steps = -share[:, None] * self._residual(limit) @ np.linalg.pinv(effects, rcond=1e-9)
        stops = np.cumsum([draw.dimensions for draw in draws])
        for draw, own in zip(draws, np.split(steps, stops[:-1], axis=1), strict=True):
            self._move(draw, own)

    def seat(self) -> None:
        count = self._deviations.count
        # Twice, for what is of second order in the first step.
        for limit in 2 * list(dict.fromkeys(draw.limit for draw in self._level.draws)):
            self._centre(limit, [draw for draw in self._level.draws if draw.limit is limit], np.ones(count))
        # Where zones in different frames disagree, each one that is missed pulls the feature its way.
        for _ in range(40):
            excesses = {limit: self._excess(limit, self._residual(limit)) for limit in self._level.limits}
            missed = {limit: excess for limit, excess in excesses.items() if excess.any()}
            for limit, excess in missed.items():
                if draws := [draw for draw in self._level.draws if limit in draw.effects]:
                    self._centre(limit, draws, np.minimum(1.2 * excess + 0.02 * (excess > 0), 1))
            if not missed:
                break
        for limit in self._level.limits:
            self._residuals[limit] = self._residual(limit)
            for row in np.flatnonzero(self._excess(limit, self._residuals[limit])).tolist():
                reason = f"tolerance {limit.tolerance.id} cannot be met together with the others on its faces"
                self._deviations.failures.setdefault(row, reason)

    def restore_sizes(self) -> None:
        """Two walls that tilt together come closer, in the second order, which the draws do not see."""
        for draw in self._level.draws:
            if draw.limit.is_size and len(draw.limit.terms) > 1:
                drift = self._residual(draw.limit) - self._residuals[draw.limit]
                self._move(draw, -drift @ np.linalg.pinv(draw.effects[draw.limit].T))

    def _excess(self, limit: Limit, residuals: Floats) -> Floats:
        """(samples,): the share of the width in use that is too much."""
        excess = np.zeros(len(residuals))
        for member in limit.members:
            used = limit.used(residuals[:, member.rows])
            excess = np.maximum(excess, 1 - (self._width(limit, member) + _SLACK) / np.maximum(used, _SLACK))
        return excess

    def _width(self, limit: Limit, member: Member) -> Floats:
        """(samples,): the stated width, and the bonus that the feature's size has earned."""
        widths = np.full(self._deviations.count, limit.width)
        size = self._sizes.get(frozenset(member.patches))
        if limit.zone is None or limit.zone.modifier == "none" or size is None:
            return widths
        # An offset adds material, so this sign tells a shaft from a hole.
        material = np.sign(size.terms[member.patches[0]][0, 6]) * self._residual(size)
        margin = size.width / 2 - (material if limit.zone.modifier == "maximum" else -material).max(axis=1)
        margin *= 2 if "radius" in size.tolerance.type else 1
        return np.minimum(widths + np.clip(margin, 0, None), limit.zone.widest)

    def _room(self, draw: Draw, directions: Floats) -> Floats:
        room = np.full(len(directions), np.inf)
        for limit, effect in draw.effects.items():
            for member in limit.members:
                if effect[member.rows].any():
                    steps = directions @ effect[member.rows].T
                    own = limit.room(
                        self._residuals[limit][:, member.rows],
                        steps,
                        self._width(limit, member) * (1 if limit.is_size else _USABLE),
                    )
                    room = np.minimum(room, own)
        return np.where(np.isfinite(room), room, 0)

    def draw(self, draw: Draw, numbers: Floats) -> None:
        share = numbers[:, :1]
        if draw.dimensions == 1:
            ahead = np.full_like(share, np.sign(draw.effects[draw.limit].sum()) or 1.0)
            back, forth = (self._room(draw, direction)[:, None] for direction in (-ahead, ahead))
            self._move(draw, ahead * (share * (back + forth) - back))
        else:
            directions = unit(ndtri(numbers[:, 2:]))
            if 0 < draw.shifts < draw.dimensions:
                # Shift and tilt get equal chances at the zone, however many freedoms each has.
                is_shift = np.arange(draw.dimensions) < draw.shifts
                shift, tilt = (
                    own * self._room(draw, own)[:, None] for own in (directions * is_shift, directions * ~is_shift)
                )
                directions = unit(numbers[:, 1:2] * shift + (1 - numbers[:, 1:2]) * tilt)
            self._move(draw, directions * share * self._room(draw, directions)[:, None])
