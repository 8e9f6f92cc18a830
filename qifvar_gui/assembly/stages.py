"""The ways in which mates decide their freedoms. Each gives one correction; a step repeats them until none is left."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from qifvar_gui.assembly.contacts import Coaxial, Conforming, Contact
from qifvar_gui.assembly.sides import Anchor, Placed, Side
from qifvar_gui.geometry.arrays import Floats, unit
from qifvar_gui.geometry.motions import about, angle_about, chained, inverse, placed, turned
from qifvar_gui.geometry.simplex import Programs

_FARTHEST = 1e3  # mm, in one correction
_CENTRING = 1e-3  # the weight in a registration that keeps a pin in the middle of the play that is left


class Body:
    """The moving parts during a step. `pose` takes their nominal place in the assembly to their present one."""

    def __init__(self, batch: Placed, lead: Floats, pose: Floats) -> None:
        self.batch, self.pose, self._back = batch, pose, inverse(lead)
        self._inner: dict[Anchor, Floats] = {}
        self._outer: dict[Anchor, Floats] = {}

    def inner(self, side: Side) -> Floats:
        """From a moving side to the body."""
        if side not in self._inner:
            self._inner[side] = chained(self._back, self.batch.pose(side))
        return self._inner[side]

    def outer(self, anchor: Anchor) -> Floats:
        """From the body to a fixed side."""
        if anchor not in self._outer:
            self._outer[anchor] = inverse(self.batch.pose(anchor))
        return chained(self._outer[anchor], self.pose)

    def relative(self, contact: Contact) -> Floats:
        return chained(self.outer(contact.fixed), self.inner(contact.moving))

    def gaps(self, contacts: list[Contact]) -> Callable[..., Floats]:
        """Gives them as they now are, or as they would be after a further motion."""
        gauges = [(contact, contact.of(self.batch)) for contact in contacts]

        def now(motion: Floats | None = None) -> Floats:
            if motion is None:
                return joined([gauge(self.relative(own)) for own, gauge in gauges])
            return joined(
                [gauge(chained(self.outer(own.fixed), motion, self.inner(own.moving))) for own, gauge in gauges]
            )

        return now


Correction = Callable[[], tuple[Floats, Floats | None]]
"""Gives the steps (samples, k) along a stage's basis, and the margin if the stage can fail to assemble."""


def joined(blocks: list[Floats]) -> Floats:
    return blocks[0] if len(blocks) == 1 else np.hstack(blocks)


def rows_of(contacts: list[Contact], pivot: Floats) -> Floats:
    return np.vstack([np.zeros((0, 6)), *(contact.rows(pivot) for contact in contacts)])


def tie_break(contacts: list[Contact], pivot: Floats) -> Floats:
    """(6,): a tiny extra push. A force on the very edge of a hull's facet would let the part rock."""
    total = np.zeros(6)
    for contact in contacts:
        own = contact.moving.placement.local(contact.points) / np.sqrt(contact.moving.area)
        total += (1.5 + np.sin(own @ [1.13, 0.71, 1.57] + 0.4)) @ contact.rows(pivot) / len(own)
    return 1e-6 * total / len(contacts)


@dataclass(frozen=True, eq=False)
class Stage(ABC):
    contacts: list[Contact]
    pivot: Floats
    basis: Floats  # (6, k): the freedoms that it takes

    @property
    def rows(self) -> Floats:
        return rows_of(self.contacts, self.pivot) @ self.basis

    @property
    def has_margin(self) -> bool:
        return False

    @property
    def touching(self) -> list[Contact]:
        """Those whose gaps may not be negative."""
        return self.contacts

    @abstractmethod
    def start(self, body: Body) -> Correction: ...

    def _widest(
        self, programs: Programs, gaps: Floats, gaps_after: Callable[[Floats], Floats]
    ) -> tuple[Floats, Floats, Floats]:
        """The steps to the place with the widest gaps; the least gap there as foreseen, and as it really is.

        From far off the middle, the curvature of a small hole would cost the margin a micrometre.
        """
        best = programs.solve(gaps)
        steps, margins = best[:, :-1], best[:, -1]
        return steps, margins, programs.solve(gaps_after(about(self.pivot, np.nan_to_num(steps) @ self.basis.T)))[:, -1]


@dataclass(frozen=True, eq=False)
class Seating(Stage):
    """The facet of the difference surface's hull that the force goes through, as a linear program."""

    cost: Floats  # (6,)

    def start(self, body: Body) -> Correction:
        programs = Programs(self.rows, self.cost @ self.basis, _FARTHEST, body.batch.count)
        opening = unit((self.basis @ (self.cost @ self.basis))[:3])
        gauges = [(contact, contact.of(body.batch)) for contact in self.contacts]

        def correct() -> tuple[Floats, None]:
            gaps = []
            for contact, gauge in gauges:
                relative = body.relative(contact)
                gaps.append(gauge(relative) / contact.openings(relative, opening))
            return programs.solve(joined(gaps)), None

        return correct


@dataclass(frozen=True, eq=False)
class Aligning(Stage):
    """Least squares, whatever the interference. `targets` gives the offsets that another method has found."""

    targets: Callable[[Placed], Floats] | None = None

    @property
    def touching(self) -> list[Contact]:
        return []

    def start(self, body: Body) -> Correction:
        if not self.basis.size:
            return lambda: (np.zeros((body.batch.count, 0)), None)
        gaps, fit = body.gaps(self.contacts), least_squares(self.contacts, self.rows)
        targets = 0.0 if self.targets is None else self.targets(body.batch)
        return lambda: ((targets - gaps()) @ fit.T, None)


def least_squares(contacts: list[Contact], rows: Floats) -> Floats:
    """(k, n). An even clearance around a pin is no misfit."""
    root, pieces = np.sqrt(np.concatenate([contact.weights for contact in contacts])), []
    for contact, own in zip(contacts, np.split(rows, np.cumsum([len(c.weights) for c in contacts])[:-1]), strict=True):
        is_even = isinstance(contact, Conforming) and contact.moving.kind == "cylinder"
        pieces.append(own - is_even * np.average(own, axis=0, weights=contact.weights))
    return np.linalg.pinv(root[:, None] * np.vstack(pieces), rcond=1e-6) * root


@dataclass(frozen=True, eq=False)
class Centring(Stage):
    """One ideal pin in the middle of one ideal hole, where aligning the axes leaves the most room."""

    axes: Coaxial

    @property
    def has_margin(self) -> bool:
        return True

    def start(self, body: Body) -> Correction:
        offsets, room = body.gaps([self.axes]), self.axes.sizes_apart(body.batch)
        fit = np.linalg.pinv(self.axes.rows(self.pivot) @ self.basis)

        def correct() -> tuple[Floats, Floats]:
            own = offsets()
            return -own @ fit.T, room - self.axes.widest(own)

        return correct


def widest_gap(soft: Floats, hard: Floats, bias: Floats, count: int) -> Programs:
    """The most that the least of the soft gaps can be. The last unknown is that gap."""
    rows = np.block([[soft, -np.ones((len(soft), 1))], [hard, np.zeros((len(hard), 1))]])
    return Programs(rows, np.r_[bias, -1], _FARTHEST, count)


@dataclass(frozen=True, eq=False)
class Playing(Stage):
    """A loose fit. Its margin is the least gap in the place where that is widest."""

    guides: int  # so many of the contacts say where the middle is; the others must only be kept clear
    push: Floats | None = None  # (6,)
    numbers: Callable[[Placed, int], Floats] | None = None  # for floating

    @property
    def has_margin(self) -> bool:
        return True

    def start(self, body: Body) -> Correction:
        count, rows, gaps_now = body.batch.count, self.rows, body.gaps(self.contacts)
        if not (size := rows.shape[1]):
            return lambda: (np.zeros((count, 0)), gaps_now().min(axis=1))
        guides = self.contacts[: self.guides]
        fit, bias = least_squares(guides, rows_of(guides, self.pivot) @ self.basis), tie_break(guides, self.pivot)
        widest = widest_gap(rows, rows[:0], bias @ self.basis, count)
        pushed = None if self.push is None else Programs(rows, (self.push + bias) @ self.basis, _FARTHEST, count)
        numbers = None if self.numbers is None or body.batch.streams is None else self.numbers(body.batch, 7)
        if numbers is not None:
            # Drawn in the part's own axes, and then evenly over the ways in which the gaps can change.
            axes, root = np.kron(np.eye(2), guides[0].moving.placement.axes), np.sqrt(guides[0].moving.area)
            full = rows_of(self.contacts, self.pivot) / np.r_[1, 1, 1, [root] * 3]
            left, _, right = np.linalg.svd(np.linalg.qr(rows)[0].T @ full @ axes, full_matrices=False)
            ways = unit(ndtri(numbers[:, 1:]) @ right.T @ left.T) @ np.linalg.inv(np.linalg.qr(rows)[1]).T

        def correct() -> tuple[Floats, Floats]:
            gaps = gaps_now()
            best, foreseen, margins = self._widest(widest, gaps, gaps_now)
            gaps = gaps - np.minimum(foreseen, 0)[:, None]
            if pushed is not None:
                return np.where(foreseen[:, None] > 1e-9, pushed.solve(gaps + 1e-10), best), margins
            middle = -gaps[:, : fit.shape[1]] @ fit.T
            at_middle, at_best = gaps + middle @ rows.T, np.maximum(gaps + best @ rows.T, 0)
            # From the middle, only as far towards the widest place as it takes; to float, half of the rest too.
            shares = (np.maximum(-at_middle - 1e-10, 0) / np.maximum(at_best - at_middle, 1e-300)).max(axis=1)
            if numbers is None:
                return middle + shares[:, None] * (best - middle), margins
            middle += np.minimum(2 * shares, (1 + shares) / 2)[:, None] * (best - middle)
            room = (
                np.maximum(gaps + middle @ rows.T, 0) / np.maximum(-ways @ rows.T, 1e-12) + 1e9 * (ways @ rows.T >= 0)
            ).min(axis=1)
            return middle + ways * (room * numbers[:, 0] ** (1 / size))[:, None], margins

        return correct


@dataclass(frozen=True, eq=False)
class Registering(Stage):
    """One weighted registration without interference (Schleich and Wartzack, equation 16)."""

    cost: Floats  # (6,)
    soft: int  # so many of the contacts enclose the part, and may leave it no room

    @property
    def has_margin(self) -> bool:
        return self.soft > 0

    def start(self, body: Body) -> Correction:
        count, gaps_now, cost = body.batch.count, body.gaps(self.contacts), self.cost @ self.basis
        if not self.soft:
            programs = Programs(self.rows, cost, _FARTHEST, count)
            return lambda: (programs.solve(gaps_now()), None)
        soft, hard = np.split(self.rows, [sum(len(contact.weights) for contact in self.contacts[: self.soft])])
        widest = widest_gap(soft, hard, 1e-6 * cost, count)
        rows = np.block([[soft, -np.ones((len(soft), 1))], [hard, np.zeros((len(hard), 1))], [0 * cost, 1]])
        nearest = Programs(rows, np.r_[cost, -_CENTRING], _FARTHEST, count)

        def correct() -> tuple[Floats, Floats]:
            gaps = gaps_now()
            best, foreseen, margins = self._widest(widest, gaps, gaps_now)
            seated = nearest.solve(np.column_stack([gaps, 1e-10 - np.minimum(foreseen, 0)]))
            return np.where(foreseen[:, None] > 1e-9, seated[:, :-1], best), margins

        return correct


@dataclass(frozen=True, eq=False)
class Clocking(Stage):
    """Its basis is one radian about the axis. `hub` is the round face whose real axis that is, if there is one."""

    moving: Side
    fixed: Side
    origin: Floats
    hub: Side | None

    def start(self, body: Body) -> Correction:
        moving, fixed, hub, own = self.moving, self.fixed, self.hub, body.inner(self.moving)
        axis = np.broadcast_to(unit(self.basis[3:, 0]), (body.batch.count, 3))
        per_radian, origin = 1 / np.linalg.norm(self.basis[3:, 0]), self.origin
        if moving.kind == fixed.kind == "plane":
            sense = np.sign(moving.to(fixed).turn(moving.direction) @ fixed.direction)
            start = sense * turned(own, moving.direction)
            return lambda: (
                per_radian * angle_about(axis, start, fixed.direction @ body.outer(fixed)[:, :3, :3])[:, None],
                None,
            )
        target = fixed.centre
        if fixed.has_axis:
            target = fixed.on_axis(np.clip(fixed.frame.local(moving.to(fixed).place(moving.centre))[2], *fixed.span))
        if hub is not None:
            origin = placed(body.inner(hub), hub.centre[None])[:, 0]
        start = placed(own, moving.centre[None])[:, 0] - origin

        def correct() -> tuple[Floats, None]:
            end = placed(inverse(body.outer(fixed)), target[None])[:, 0] - origin
            return per_radian * angle_about(axis, start, end)[:, None], None

        return correct
