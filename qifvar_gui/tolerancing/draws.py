"""Sharing out the freedoms of the patches among their limits.

Sizes come first, then zones from the tightest to the loosest. Each varies what it limits and no earlier
one has taken, and stays within all of them. So orientation nests inside location.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.tolerancing.limits import Limit
from qifvar_gui.tolerancing.linear import Terms, joined, split_space
from qifvar_gui.tolerancing.patches import TILT, Patch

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

    @property
    def dimensions(self) -> int:
        return next(iter(self.basis.values())).shape[1]

    @property
    def numbers(self) -> int:
        """How many random numbers it takes: the zone's size, the share of the shift, and a direction."""
        return 1 if self.dimensions == 1 else self.dimensions + 2


def share_out(limits: list[Limit], movable: set[Patch]) -> list[Draw]:
    """The draws for limits that are met together; only the `movable` patches are still to be decided."""
    draws: list[Draw] = []
    claims: list[Terms] = []
    for limit in sorted(limits, key=_rank):
        members = [
            m for m in limit.members if movable.intersection(m.patches) and (m.motions is None or m.motions.size)
        ]
        if not members:
            continue
        scopes = [[member] for member in members] + ([members] if len(members) > 1 else [])
        own: list[Terms] = []
        for scope in scopes:
            patches, motions = _motions(scope, movable)
            basis, shifts = _subspace(limit, patches, motions, claims + own)
            if basis.shape[1]:
                rows = np.split(basis, np.cumsum([patch.size for patch in patches])[:-1])
                parts = dict(zip(patches, rows, strict=True))
                key = (*limit.key, len(scope), *(min(patch.ids) for patch in scope[0].patches))
                draws.append(Draw(limit, key, parts, _effects(limits, patches, basis), shifts))
                own.append({patch: part.T @ _metric(patch)[0] for patch, part in parts.items()})
        # A size takes the mean only, and leaves the wedge between two faces to an orientation tolerance.
        rows_of = {patch: m.mean(axis=0, keepdims=True) if limit.is_size else m for patch, m in limit.seen.items()}
        claims.append({patch: _scale(limit) * matrix / np.sqrt(len(matrix)) for patch, matrix in rows_of.items()})
    return draws


def _rank(limit: Limit) -> tuple[bool, float, tuple[int, ...]]:
    return not limit.is_size, limit.width * _scale(limit), limit.key


def _scale(limit: Limit) -> float:
    """mm per unit of the residual."""
    size = limit.tolerance.size
    return max(patch.radius for patch in limit.terms) if size is not None and size.angular else 1.0


def _motions(members: list, movable: set[Patch]) -> tuple[tuple[Patch, ...], Floats]:
    """The movable patches of some members, and the motions that the members allow them."""
    patches = tuple(dict.fromkeys(p for member in members for p in member.patches if p in movable))
    columns = []
    for member in members:
        sizes = [patch.size for patch in member.patches]
        allowed = np.eye(sum(sizes)) if member.motions is None else member.motions
        rows = dict(zip(member.patches, np.split(allowed, np.cumsum(sizes)[:-1]), strict=True))
        columns.append(np.vstack([rows.get(p, np.zeros((p.size, allowed.shape[1]))) for p in patches]))
    return patches, np.hstack(columns)


def _metric(patch: Patch) -> tuple[Floats, Floats]:
    """The mean square motion of the surface along its normal, and of the patch in any direction."""
    probes = patch.probes
    rows = patch.influence(probes.points, probes.normals) * np.sqrt(probes.weights / probes.weights.sum())[:, None]
    scales = np.ones(patch.size)
    scales[TILT] = patch.radius
    return rows.T @ rows, np.diag(scales**2)


def _subspace(limit: Limit, patches: tuple[Patch, ...], motions: Floats, claims: list[Terms]) -> tuple[Floats, int]:
    normal, plain = (block_diag(*blocks) for blocks in zip(*map(_metric, patches), strict=True))
    # Without what slides a surface within itself: its outline is set by its neighbours, and does not follow.
    scales = np.sqrt(np.diag(plain))
    moving = split_space(normal / np.outer(scales, scales), 1e-6)[0]
    motions = moving @ moving.T @ (scales[:, None] * motions) / scales[:, None]
    values, vectors = np.linalg.eigh(motions.T @ plain @ motions)
    keep = values > max(1e-12 * values.max(), 1e-14)
    basis = motions @ vectors[:, keep] / np.sqrt(values[keep])
    values, vectors = np.linalg.eigh(basis.T @ normal @ basis)
    keep = values > 1e-9
    basis = basis @ vectors[:, keep] / np.sqrt(values[keep] + _DAMPING**2)
    taken = [joined(claim, patches) @ basis for claim in claims if not claim.keys().isdisjoint(patches)]
    if taken:
        basis = basis @ split_space(np.vstack(taken), 1e-5)[1]
    basis = basis @ split_space(_scale(limit) * joined(limit.seen, patches) @ basis / np.sqrt(limit.height), 1e-5)[0]
    tilts = block_diag(*(patch.radius * np.eye(patch.size)[TILT] for patch in patches))
    tilting, shifting = split_space(tilts @ basis, 1e-3)
    return np.hstack([_canonical(basis @ own, plain) for own in (shifting, tilting)]), shifting.shape[1]


def _canonical(basis: Floats, plain: Floats) -> Floats:
    """The same subspace, in a basis that does not hang on how rounding ordered equal eigenvalues."""
    if not basis.shape[1]:
        return basis
    reference = np.random.default_rng(0).standard_normal(basis.shape)
    left, _, right = np.linalg.svd(basis.T @ np.sqrt(plain) @ reference)
    return basis @ left @ right


def _effects(limits: list[Limit], patches: tuple[Patch, ...], basis: Floats) -> dict[Limit, Floats]:
    """A zone that is free to follow a motion does so, and is not touched by it."""
    return {
        limit: joined(limit.held, patches) @ basis
        for limit in limits
        if not limit.terms.keys().isdisjoint(patches)
        and _scale(limit) * np.abs(joined(limit.seen, patches) @ basis).max() > 1e-7
    }
