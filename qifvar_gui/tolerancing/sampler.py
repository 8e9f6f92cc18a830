"""A function from the unit cube to deviations that obey the tolerances, without rejection.

Each feature is first seated in the middle of its zones, in their datum frames as deviated. Each draw then
takes a direction and goes a share of the way to its limit: the two stages of Roth 2026, 4.1.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri

from qifvar_gui.geometry.arrays import Floats, Ints, unit
from qifvar_gui.tolerancing.allocation import allocated
from qifvar_gui.tolerancing.datums import DatumFrame, Placed
from qifvar_gui.tolerancing.distributions import shares
from qifvar_gui.tolerancing.draws import Draw
from qifvar_gui.tolerancing.limits import Limit
from qifvar_gui.tolerancing.measured import Stream
from qifvar_gui.tolerancing.patches import Patch
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.residuals import Residuals
from qifvar_gui.tolerancing.settings import Distribution
from qifvar_gui.tolerancing.streams import Streams


@dataclass(frozen=True, eq=False)
class Deviations:
    """A batch of deviated parts."""

    count: int
    values: dict[Patch, Floats]  # (samples, patch size); a patch that is not here is nominal
    failures: dict[int, str]  # why a row of the batch is no valid part
    steps: dict[tuple[int, ...], Floats] = field(default_factory=dict)  # (samples, dimensions), by the draw's key

    def of(self, patch: Patch) -> Floats:
        return self.values[patch] if patch in self.values else np.zeros((self.count, patch.size))

    def on(self, plan: Plan) -> "Deviations":
        """For the patches of another plan of the same part, which differs in the widths of its tolerances."""
        return replace(self, values={plan.patch_of[patch.ids[0]]: own for patch, own in self.values.items()})

    def rows(self, rows: Ints) -> "Deviations":
        failures = (
            {place: self.failures[row] for place, row in enumerate(rows.tolist()) if row in self.failures}
            if self.failures
            else {}
        )
        return Deviations(len(rows), {patch: own[rows] for patch, own in self.values.items()}, failures)

    def only(self, row: int, copies: int = 1) -> "Deviations":
        return Deviations(copies, {patch: own[[row] * copies] for patch, own in self.values.items()}, {})


Sampler = Callable[[Plan, Streams, range], Deviations]
Numbers = Callable[[Draw | DatumFrame | Stream], Floats]


def sample(plan: Plan, seed: int, samples: range, name: str = "", total: int | None = None) -> Deviations:
    """The samples with these numbers, out of a run of `total`, for the part instance with this name."""
    return sample_from(plan, Streams(seed, name, plan.settings.sampling.design, max(total or 0, samples.stop)), samples)


def sample_from(plan: Plan, streams: Streams, samples: range) -> Deviations:
    return deviate(plan, len(samples), lambda user: streams.numbers(user.key, samples, user.numbers))


def deviate(plan: Plan, count: int, numbers: Numbers) -> Deviations:
    """`numbers` gives the coordinates in the unit cube, (count, n), of each draw and each datum shift."""
    first = _deviate(plan, count, numbers, {})
    stretches = {hole.patch: hole.stretch(first.values, count) for hole in plan.short_holes}
    return _deviate(plan, count, numbers, stretches) if stretches else first


def _deviate(plan: Plan, count: int, numbers: Numbers, stretches: dict[Patch, Floats]) -> Deviations:
    values = {patch: np.zeros((count, patch.size)) for patch in plan.patches}
    frames: dict[DatumFrame, Placed] = {}
    failures: dict[int, str] = {}
    steps, given = {}, {}
    if plan.measured is not None:
        placed, measured = plan.measured.draw(count, numbers)
        values, given = values | placed, {member: measured[:, place] for member, place in plan.given.items()}
    for level in plan.levels:
        for frame in (limit.frame for limit in level.limits if limit.frame is not None and limit.frame not in frames):
            resting = plan.on_mesh.get(frame, frame)
            frames[frame] = resting.place(values, count)
            if frame.numbers:
                own = numbers(frame)
                frames[frame] = resting.shifted(frames[frame], values, own[:, 0], unit(ndtri(own[:, 1:])))
        residuals = Residuals(plan, level, values, frames, stretches, count, given)
        failures = residuals.seat() | failures
        for draw in level.draws:
            if draw in plan.deciding:
                steps[draw.key] = _reach(residuals, draw, numbers, given[plan.deciding[draw]])
            elif plan.settings.sampling.method == "allocation":
                steps[draw.key] = _allocate(residuals, draw, numbers(draw), allocated(draw, level.draws))
            else:
                distribution = (
                    plan.settings.of(draw.limit.tolerance.id).distribution or plan.settings.sampling.distribution
                )
                is_size = draw.limit.is_size and draw.dimensions == 1 and not draw.is_form
                steps[draw.key] = (_draw_size if is_size else _draw_zone)(residuals, draw, numbers(draw), distribution)
        residuals.allow_for_curvature()
        residuals.restore_sizes()
    for place, blend in enumerate(plan.blends):
        if blend.patch in values:
            blend.follow(values, {later.patch for later in plan.blends[place:]})
    return Deviations(count, values, failures, steps)


def _scaled(changes: dict[Limit, Floats], factors: Floats) -> dict[Limit, Floats]:
    return {limit: change * factors[:, None] for limit, change in changes.items()}


def _draw_size(residuals: Residuals, draw: Draw, numbers: Floats, distribution: Distribution) -> Floats:
    growing = np.full_like(numbers, np.sign(draw.effects[draw.limit].sum()))
    (back, other_back), (forth, other_forth) = (
        residuals.room(draw, residuals.changes(draw, d)) for d in (-growing, growing)
    )
    span = np.maximum(back + forth, 1e-300)
    low, high = (np.clip(end, -1e6 * span, 1e6 * span) / span for end in (back - other_back, back + other_forth))
    share = shares(distribution, numbers[:, 0], low, high, of_zone=False)
    return residuals.move(draw, growing * (share * span - back)[:, None])


def _direction(residuals: Residuals, draw: Draw, numbers: Floats) -> tuple[Floats, Floats]:
    """A direction (samples, dimensions), and the uniform number that says how far to go."""
    if draw.dimensions == 1:
        return np.where(numbers < 0.5, -1.0, 1.0), np.abs(2 * numbers[:, 0] - 1)
    directions = unit(ndtri(numbers[:, 2:]))
    if 0 < draw.shifts < draw.dimensions:
        # Shift and tilt get equal chances at the zone, however many freedoms each has.
        is_shift = np.arange(draw.dimensions) < draw.shifts
        halves = directions * is_shift, directions * ~is_shift
        shift, tilt = (own * residuals.room(draw, residuals.changes(draw, own))[0][:, None] for own in halves)
        directions = unit(numbers[:, 1:2] * shift + (1 - numbers[:, 1:2]) * tilt)
    return directions, numbers[:, 0]


def _draw_zone(residuals: Residuals, draw: Draw, numbers: Floats, distribution: Distribution) -> Floats:
    directions, number = _direction(residuals, draw, numbers)
    changes = residuals.changes(draw, directions)
    own, others = residuals.room(draw, changes)
    # The distribution is over the whole zone, and only what falls into its reserve is drawn back.
    whole = residuals.room(draw, {draw.limit: changes[draw.limit]}, reserve=False)[0]
    most = np.minimum(others, 1e6 * whole) / np.maximum(whole, 1e-300)
    distances = whole * shares(distribution, number, np.zeros_like(most), most, of_zone=True)
    distances = np.where(distances <= whole * (1 + 1e-12), np.minimum(distances, own), distances)
    return residuals.move(draw, directions * distances[:, None], _scaled(changes, distances))


def _reach(residuals: Residuals, draw: Draw, numbers: Numbers, values: Floats) -> Floats:
    """A measured value. That of a zone leaves the direction open, which is drawn."""
    if draw.limit.is_size:
        effect = draw.effects[draw.limit].mean(axis=0)
        return residuals.move(draw, np.outer(values - residuals.mean_size(draw.limit), effect / (effect @ effect)))
    directions = _direction(residuals, draw, numbers(draw))[0]
    changes = residuals.changes(draw, directions)
    distances = residuals.room(draw, changes)[0]
    return residuals.move(draw, directions * distances[:, None], _scaled(changes, distances))


def _allocate(residuals: Residuals, draw: Draw, numbers: Floats, portions: Floats) -> Floats:
    """Independent normal freedoms. A part that would break a limit is drawn back onto it."""
    limit = draw.limit
    widths = np.min([residuals.usable(limit, m) for m in limit.members if draw.effects[limit][m.rows].any()], axis=0)
    if draw.is_form:
        directions = _direction(residuals, draw, numbers)[0]
        unit_use = limit.used(residuals.changes(draw, directions)[limit])
        steps = (
            directions
            * (np.abs(ndtri(numbers[:, 0])) / 3 * portions[0] * widths / np.maximum(unit_use, 1e-12))[:, None]
        )
    else:
        # Alone, a freedom uses its whole portion at three sigma.
        sigmas = portions / 3 / limit.used(draw.effects[limit].T)
        steps = ndtri(numbers[:, -draw.dimensions :]) * sigmas * widths[:, None]
    changes = residuals.changes(draw, steps)
    factors = np.minimum(np.minimum(*residuals.room(draw, changes)), 1)
    return residuals.move(draw, steps * factors[:, None], _scaled(changes, factors))
