"""What a push or a registration makes least, as a linear function of the motion."""

import numpy as np

from qifvar_gui.assembly.contacts import Conforming, Contact
from qifvar_gui.assembly.sides import Unfit
from qifvar_gui.assembly.stages import (
    rows_of,
)
from qifvar_gui.assembly.steps import Mate, Seat
from qifvar_gui.geometry.arrays import Floats, cross, length, unit
from qifvar_gui.geometry.frames import motion_along


def can_open(rows: Floats) -> bool:
    """Whether some motion opens all the gaps."""
    from scipy.optimize import linprog

    return bool(rows.size) and linprog(np.zeros(rows.shape[1]), -rows, -np.ones(len(rows)), bounds=(-1e3, 1e3)).success


def is_borne(rows: Floats, cost: Floats) -> bool:
    """Whether pressures on the contact can balance the push."""
    from scipy.optimize import nnls

    return bool(length(cost) > 1e-4 and nnls(rows.T, cost, maxiter=5000)[1] < 1e-6 * length(cost))


def push_on(contacts: list[Contact], direction: Floats, pivot: Floats) -> Floats:
    centre = np.average([own.centre for own in contacts], axis=0, weights=[own.weights.sum() for own in contacts])
    return motion_along(centre, -direction, pivot)


def cost_of(mate: Mate, contacts: list[Contact], pivot: Floats) -> Floats:
    """(6,). Without interference no gap is negative, so a sum of their magnitudes is linear in the motion."""
    areas = [contact.weights.sum() for contact in contacts]
    mean = np.average([contact.mean_row(pivot) for contact in contacts], axis=0, weights=areas)
    if not isinstance(mate, Seat):
        return mean
    first, push = contacts[0], -unit(mean[:3]) if mate.direction is None else unit(mate.direction)
    is_flat = all(np.abs(cross(contact.normals, first.normals[0])).max() < 1e-4 for contact in contacts)
    if length(mean[:3]) < 0.02:
        raise Unfit(f"{first.moving.title} is enclosed, so it cannot be pushed home. Use a fit, which may be pushed")
    if push @ unit(mean[:3]) > -0.02:
        raise Unfit("its direction does not lead into the other face. Reverse it, or leave it out")
    if mate.objective == "hull":
        if contacts[1:] or not isinstance(first, Conforming) or first.footprint.hull_centre is None:
            raise Unfit("the hull's volume is an objective for one pair of planes. Choose another objective")
        return motion_along(first.moving.placement.place(first.footprint.hull_centre), first.normals[0], pivot)
    if mate.objective == "projected" and not is_flat:
        slopes = -np.concatenate([contact.normals for contact in contacts]) @ push
        weights = np.concatenate([contact.weights for contact in contacts]) * (slopes > 0.1)
        return weights / np.maximum(slopes, 0.1) @ rows_of(contacts, pivot) / weights.sum()
    if mate.objective != "force" or (mate.force_at is None and (is_flat or mate.direction is None)):
        return mean
    if mate.force_at is None:
        return push_on(contacts, push, pivot)
    point = first.moving.placement.place(np.array(mate.force_at))
    if is_flat:
        point = point + push * ((first.centre - point) @ first.normals[0]) / (push @ first.normals[0])
    return motion_along(point, first.normals[0] if is_flat else -push, pivot)
