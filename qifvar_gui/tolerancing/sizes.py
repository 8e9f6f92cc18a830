"""Sizes as limits on the local two-point size (Polini's equation 14), and their envelopes (equation 15)."""

import numpy as np

from qifvar_gui.geometry.arrays import Floats, dot
from qifvar_gui.geometry.frames import motion_along
from qifvar_gui.geometry.surfaces import Cone
from qifvar_gui.product.dimensions import Dimension
from qifvar_gui.tolerancing.limits import Limit, Member, orthonormal
from qifvar_gui.tolerancing.linear import Terms, stacked
from qifvar_gui.tolerancing.patches import IDEAL, INTRINSIC, OFFSET, RIGID, SHIFT, TILT, Patch

_APART = 100.0  # mm; any distance that no deviation reaches


def size_limit(dimension: Dimension[Patch]) -> Limit:
    """Its terms give the growth of the size."""
    terms, motions = {"round": _round, "distance": _distance, "angle": _angle, "cone": _cone}[dimension.kind](dimension)
    member = Member(dimension.groups, slice(0, len(terms[dimension.groups[0]])), motions)
    middle, key = (dimension.lower + dimension.upper) / 2 - dimension.modelled, (dimension.tolerance.id, 0)
    return Limit(
        dimension.tolerance, key, terms, (member,), dimension.upper - dimension.lower, middle, dimension=dimension
    )


def envelope_limit(dimension: Dimension[Patch], modifier: str = "maximum") -> Limit:
    """The feature within its perfect shape at one material condition. It varies nothing itself.

    The highest points of its two sides add up. With the sides set far apart, that sum is a range.
    """
    side, blocks, play = 1 if modifier == "maximum" else -1, [], []
    for sign, patch in zip((side, -side), 2 * dimension.groups, strict=False):
        if dimension.kind == "round":
            blocks.append({patch: sign * _radial(patch, patch.probes.points, patch.probes.normals)})
            play.append(np.zeros((len(blocks[-1][patch]), 0)))
        else:
            blocks.append({patch: sign * patch.influence(patch.probes.points, patch.probes.normals)})
            play.append(sign * motion_along(patch.probes.points, patch.probes.normals, dimension.groups[0].centre))
    apart = np.repeat([_APART / 2, -_APART / 2], [len(own) for own in play])
    terms = stacked(blocks)
    member = Member(dimension.groups, slice(0, len(apart)), np.zeros((sum(patch.size for patch in terms), 0)))
    return Limit(
        dimension.tolerance,
        (dimension.tolerance.id, 1),
        terms,
        (member,),
        _APART + dimension.excess(modifier),
        gauge="range",
        play=orthonormal(np.vstack(play)[None]),
        dimension=dimension,
        apart=apart,
    )


def _radial(patch: Patch, points: Floats, normals: Floats) -> Floats:
    """Heights above the patch's own fitted axis or centre. With ideal form, one point stands for all."""
    rows = patch.influence(points, normals)[: None if patch.forms else 1]
    rows[:, RIGID] = rows[:, INTRINSIC] = 0
    return rows


def _round(dimension: Dimension[Patch]) -> tuple[Terms, Floats]:
    (patch,) = dimension.groups
    points, normals = patch.probes.points, patch.probes.normals
    rows = _radial(patch, points, normals)
    if dimension.factor == 2:
        across = points - patch.faces[0].sign * dimension.modelled * normals
        rows = rows + np.where(patch.covers(across)[: len(rows), None], _radial(patch, across, -normals), rows)
    return {patch: patch.faces[0].sign * rows}, np.eye(patch.size)[:, [OFFSET]]


def _distance(dimension: Dimension[Patch]) -> tuple[Terms, Floats]:
    (first, second), direction = dimension.groups, dimension.direction
    points = second.probes.points if second.kind == "plane" else second.axis_ends()
    terms, motions = {}, np.zeros((first.size + second.size, 2))
    for column, (patch, sign, place) in enumerate(
        ((first, -1, points - dimension.modelled * direction), (second, 1, points))
    ):
        if patch.kind == "plane":
            terms[patch] = sign * dot(patch.normal, direction) * patch.influence(place, patch.normal)
        else:
            terms[patch] = sign * patch.rigid_influence(place, direction)
        motions[column * first.size :][SHIFT, column] = direction
    if first.kind == "plane" and first.forms:
        # Where no point of the first face lies opposite, the size is taken from its fitted plane.
        inward = points + 0.1 * (second.centre - points) * (second.probes.weights == 0)[: len(points), None]
        terms[first][~(first.covers(points) | first.covers(inward)) | (not dimension.material), IDEAL:] = 0
    return terms, motions


def _angle(dimension: Dimension[Patch]) -> tuple[Terms, Floats]:
    first, second = dimension.groups
    terms, motions = {}, np.zeros((first.size + second.size, 2))
    for column, patch in enumerate(dimension.groups):
        terms[patch] = np.zeros((1, patch.size))
        terms[patch][0, TILT] = (2 * column - 1) * dimension.direction
        motions[column * first.size :][TILT, column] = dimension.direction
    return terms, motions


def _cone(dimension: Dimension[Patch]) -> tuple[Terms, Floats]:
    (patch,) = dimension.groups
    assert isinstance(patch.surface, Cone)
    entry = np.eye(patch.size)[[INTRINSIC]]
    return {patch: dimension.factor * np.cos(patch.surface.half_angle) ** 2 / patch.radius * entry}, entry.T
