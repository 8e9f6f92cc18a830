"""Sharing out the freedoms of the patches among their limits.

Sizes come first, then form, then zones from the tightest to the loosest. Each varies what it limits and no
earlier one has taken, and stays within all of them. So form nests inside orientation, and that inside location.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import block_diag

from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.tolerancing.limits import Limit, Member
from qifvar_gui.tolerancing.linear import Terms, joined, split_space
from qifvar_gui.tolerancing.patches import IDEAL, INTRINSIC, TILT, Patch
from qifvar_gui.tolerancing.settings import Method

# Motions that hardly move a surface, such as the spin of a narrow strip, are damped by this much.
_DAMPING = 0.1


@dataclass(frozen=True, eq=False)
class Draw:
    """One random step of some patches, which belongs to one tolerance."""

    limit: Limit
    key: tuple[int, ...]
    basis: Terms  # per patch (size, dimensions); a unit step moves the surfaces by about 1 mm
    effects: dict[Limit, Floats]  # (rows, dimensions), on each limit that it touches
    shifts: int  # the first so many dimensions tilt nothing
    is_form: bool = False

    @property
    def dimensions(self) -> int:
        return next(iter(self.basis.values())).shape[1]

    @cached_property
    def followed(self) -> dict[Limit, Floats]:
        """(dimensions, n): its effects, as the sampler follows them."""
        return {limit: np.ascontiguousarray(limit.view.coordinates(effect).T) for limit, effect in self.effects.items()}

    @property
    def numbers(self) -> int:
        """How many random numbers it takes: the zone's size, the share of the shift, and a direction."""
        return 1 if self.dimensions == 1 else self.dimensions + 2


def share_out(
    limits: list[Limit], movable: set[Patch], blends: set[Patch], method: Method, placed: Collection[Patch] = ()
) -> list[Draw]:
    """The draws for limits that are met together; only the `movable` patches are still to be decided.

    Of those that measurements have `placed`, only the form is.
    """
    ranked = sorted(limits, key=lambda limit: (limit.span * mm_per_unit(limit), limit.key))
    ranked = [limit for limit in ranked if all(m.motions is None or m.motions.size for m in limit.members)]
    sizes, zones = [limit for limit in ranked if limit.is_size], [limit for limit in ranked if not limit.is_size]
    sharing = _Sharing(limits, movable.difference(placed), blends)
    for limit in sizes:
        sharing.vary_ideal(limit, limit.members)
    for limit in ranked:
        sharing.vary_form(limit, movable)
    for limit in zones:
        sharing.vary_ideal(limit, limit.members)
    for limit in sizes if method == "allocation" else ():
        # Polini gives the faces of a size the tilts that no other tolerance has taken.
        if limit.dimension is not None and limit.dimension.kind == "distance":
            sharing.vary_ideal(limit, (replace(limit.members[0], motions=None),), stream=2)
    return sharing.draws


def mm_per_unit(limit: Limit) -> float:
    """Of the residual, which for an angle is in radians."""
    size = limit.tolerance.size
    return max(patch.radius for patch in limit.terms) if size is not None and size.angular else 1.0


class _Sharing:
    def __init__(self, limits: list[Limit], movable: set[Patch], blends: set[Patch]) -> None:
        self._limits, self._movable, self._blends = limits, movable, blends
        self._claims: list[Terms] = []
        self._form_claims: list[Terms] = []
        self.draws: list[Draw] = []

    def vary_ideal(self, limit: Limit, members: tuple[Member, ...], stream: int = 0) -> None:
        """Each feature by itself; then, for the upper row of a composite frame, the pattern as a whole."""
        free = [member for member in members if self._movable.intersection(member.patches)]
        own: list[Terms] = []
        for scope in [[member] for member in free] + ([free] if free[1:] else []):
            patches, motions = _motions(scope, self._movable)
            basis, shifts = _subspace(limit, patches, motions, self._claims + own)
            # One cutter makes all the fillets of one callout.
            name = () if self._blends.issuperset(patches) else tuple(min(patch.ids) for patch in scope[0].patches)
            if parts := self._add(limit, (stream, len(scope), *name), patches, basis, shifts):
                own.append({patch: part.T @ _metric(patch)[0] for patch, part in parts.items()})
        # A size takes the mean only, and leaves the wedge between two faces to an orientation tolerance.
        self._claims.append(_claim(limit, mean_only=limit.is_size and not stream))

    def vary_form(self, limit: Limit, undecided: set[Patch]) -> None:
        """Its shapes keep their own weights, which are the spectrum of the random field."""
        for patch in (p for p in limit.terms if p in undecided and limit.tolerance.id in p.shapes):
            basis = _unclaimed(limit, (patch,), patch.form_columns(limit.tolerance.id), self._form_claims)
            self._add(limit, (1, min(patch.ids)), (patch,), _canonical(basis, np.eye(patch.size)), 0, is_form=True)
            self._form_claims.append({patch: _claim(limit, mean_only=False)[patch] @ _projector(patch, limit)})

    def _add(
        self,
        limit: Limit,
        key: tuple[int, ...],
        patches: tuple[Patch, ...],
        basis: Floats,
        shifts: int,
        is_form: bool = False,
    ) -> Terms:
        if not basis.shape[1]:
            return {}
        parts = dict(zip(patches, np.split(basis, np.cumsum([patch.size for patch in patches])[:-1]), strict=True))
        # A zone that is free to follow a motion does so, and is not touched by it.
        effects = {
            other: joined(other.held, patches) @ basis
            for other in self._limits
            if not other.terms.keys().isdisjoint(patches)
            and mm_per_unit(other) * np.abs(joined(other.seen, patches) @ basis).max() > 1e-7
        }
        self.draws.append(Draw(limit, (*limit.key, *key), parts, effects, shifts, is_form))
        return parts


def _projector(patch: Patch, limit: Limit) -> Floats:
    """A form claims its own shapes against the lower rows of its own frame; other tolerances have theirs."""
    columns = patch.form_columns(limit.tolerance.id)
    return columns @ columns.T


def _claim(limit: Limit, mean_only: bool) -> Terms:
    rows = {patch: matrix.mean(axis=0, keepdims=True) if mean_only else matrix for patch, matrix in limit.seen.items()}
    return {patch: mm_per_unit(limit) * matrix / np.sqrt(len(matrix)) for patch, matrix in rows.items()}


def _motions(members: list[Member], movable: set[Patch]) -> tuple[tuple[Patch, ...], Floats]:
    """The movable patches of some members, and the motions that the members allow them."""
    patches = tuple(dict.fromkeys(p for member in members for p in member.patches if p in movable))
    columns = []
    for member in members:
        sizes = [patch.size for patch in member.patches]
        allowed = block_diag(*(np.eye(size, IDEAL) for size in sizes)) if member.motions is None else member.motions
        rows = dict(zip(member.patches, np.split(allowed, np.cumsum(sizes)[:-1]), strict=True))
        columns.append(np.vstack([rows.get(p, np.zeros((p.size, allowed.shape[1]))) for p in patches]))
    return patches, np.hstack(columns)


@lru_cache(maxsize=256)
def _metric(patch: Patch) -> tuple[Floats, Floats]:
    """The mean square motion of the surface along its normal, and of the patch in any direction; no form."""
    probes = patch.probes
    rows = patch.influence(probes.points, probes.normals) * np.sqrt(probes.weights / probes.weights.sum())[:, None]
    rows[:, IDEAL:] = 0
    scales = np.ones(patch.size)
    scales[TILT] = patch.radius
    # Dear, so that a cone's slope or a torus's ring changes only where no other motion would do.
    scales[INTRINSIC] = 3
    return rows.T @ rows, np.diag(scales**2)


def _unclaimed(limit: Limit, patches: tuple[Patch, ...], basis: Floats, claims: list[Terms]) -> Floats:
    """What of a basis the limit sees, and no earlier one has taken."""
    taken = [joined(claim, patches) @ basis for claim in claims if not claim.keys().isdisjoint(patches)]
    if taken:
        basis = basis @ split_space(np.vstack(taken), 1e-5)[1]
    return (
        basis @ split_space(mm_per_unit(limit) * joined(limit.seen, patches) @ basis / np.sqrt(limit.height), 1e-5)[0]
    )


def _subspace(limit: Limit, patches: tuple[Patch, ...], motions: Floats, claims: list[Terms]) -> tuple[Floats, int]:
    normal, plain = (block_diag(*blocks) for blocks in zip(*map(_metric, patches), strict=True))
    # Without what slides a surface within itself: its outline is set by its neighbours, and does not follow.
    scales = np.sqrt(np.diag(plain))
    if limit.dimension is None or limit.dimension.kind != "round":
        moving = split_space(normal / np.outer(scales, scales), 1e-6)[0]
        motions = moving @ moving.T @ (scales[:, None] * motions) / scales[:, None]
    values, vectors = np.linalg.eigh(motions.T @ plain @ motions)
    keep = values > max(1e-12 * values.max(), 1e-14)
    basis = motions @ vectors[:, keep] / np.sqrt(values[keep])
    values, vectors = np.linalg.eigh(basis.T @ normal @ basis)
    keep = values > 1e-9
    basis = _unclaimed(limit, patches, basis @ vectors[:, keep] / np.sqrt(values[keep] + _DAMPING**2), claims)
    tilts = block_diag(*(patch.radius * np.eye(patch.size)[TILT] for patch in patches))
    tilting, shifting = split_space(tilts @ basis, 1e-3)
    return np.hstack([_canonical(basis @ own, plain) for own in (shifting, tilting)]), shifting.shape[1]


def _canonical(basis: Floats, plain: Floats) -> Floats:
    """The same subspace, in a basis that does not hang on how rounding ordered equal eigenvalues."""
    if not basis.shape[1]:
        return basis
    reference = np.random.default_rng(0).standard_normal((basis.shape[1], len(basis))).T
    left, _, right = np.linalg.svd(basis.T @ np.sqrt(plain) @ reference)
    return basis @ left @ right
