"""Which surfaces each node of the skin must stay on.

A node on an edge belongs to two faces, and goes to their new intersection. Faces that meet tangentially
have no intersection nearby, so there the node follows the deviated face, and the other one gives way.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from qifvar_gui.geometry.arrays import Bools, Floats, Ints, cross, dot, length, segment_distance, unit
from qifvar_gui.geometry.curves import polyline_length
from qifvar_gui.geometry.surfaces import Cone
from qifvar_gui.mapping.mapping import UNMAPPED, Mapping
from qifvar_gui.product.neighbours import TANGENT, joints
from qifvar_gui.tolerancing.patches import reach
from qifvar_gui.tolerancing.plan import Plan

_BLEND = 10  # a flat face gives way over this many times its neighbour's deviation


@dataclass(frozen=True, eq=False)
class Constraints:
    """One row for each surface that a node stays on, sorted by node. A node has at most three."""

    nodes: Ints
    faces: Ints  # UNMAPPED where the node slides along its own facets
    normals: Floats  # (n, 3), out of the material
    uv: Floats  # (n, 2)
    on_surface: Bools  # False where only the tangent plane is kept, as at a cone's apex
    is_pin: Bools  # the direction runs along the surface, across a tangent edge
    followers: tuple[int, ...]  # the faces that give way
    crowded: Ints  # vertex nodes that can stay on only three of their faces

    @property
    def slots(self) -> Ints:
        """0, 1 or 2: each row's place among those of its node."""
        return _ranks(self.nodes)

    def corrections(self) -> Floats:
        """(n, 3): the least motion of a row's node that raises it 1 mm there, and not on its other faces."""
        _, index = np.unique(self.nodes, return_inverse=True)
        matrices = np.zeros((index.max(initial=-1) + 1, 3, 3))
        matrices[index, self.slots] = self.normals
        return np.linalg.pinv(matrices, rcond=1e-6)[index, :, self.slots]


def find_constraints(mapping: Mapping, plan: Plan) -> Constraints:
    nodes, faces, normals, uv, on_surface = _candidates(mapping)
    leaders = [patch for patch in plan.leading_order if patch in plan.patches]
    moving = {face: rank for rank, patch in enumerate(leaders) for face in patch.ids}
    is_moving = np.isin(faces, list(moving))
    datums = {face for datum in mapping.part.datums for face in datum.faces}
    ranking = sorted(
        mapping.part.faces, key=lambda n: (moving.get(n, len(leaders)), n not in datums, -mapping.part.faces[n].area)
    )
    order_of = dict(zip([*ranking, UNMAPPED], range(len(ranking) + 1), strict=True))
    numbers, index = np.unique(faces, return_inverse=True)
    order = np.lexsort((np.array([order_of[number] for number in numbers.tolist()])[index], nodes))
    nodes, faces, normals, uv = nodes[order], faces[order], normals[order], uv[order]
    on_surface, is_moving = on_surface[order], is_moving[order]

    first = np.arange(len(nodes)) - _ranks(nodes)
    patch = np.array([moving.get(number, -1) for number in numbers.tolist()])[index][order]
    pushed = np.zeros(len(nodes), dtype=bool)
    push_reach = np.zeros(len(nodes))
    reaches = np.array([0.0 if n == UNMAPPED else reach(mapping.part, n) for n in numbers.tolist()])[index][order]
    for slot in range(int(_ranks(nodes).max(initial=0))):
        winner = np.minimum(first + slot, len(nodes) - 1)
        loses = (winner < np.arange(len(nodes))) & is_moving[winner] & (patch[winner] != patch)
        loses &= (dot(normals[winner], normals) > TANGENT) & (faces != UNMAPPED)
        pushed |= loses
        push_reach[loses] = np.maximum(push_reach, reaches[winner])[loses]

    released = pushed.copy()
    followers = np.unique(faces[pushed]).tolist()
    points, midsides = mapping.mesh.points, mapping.mesh.midside_ends()
    for number in followers:
        own, border = np.flatnonzero(faces == number), (faces == number) & pushed
        if number not in moving and number not in datums:
            if mapping.part.faces[number].surface.kind == "plane":
                distance = KDTree(points[nodes[border]]).query(points[nodes[own]])[0]
                released[own[distance < _BLEND * push_reach[border].max()]] = True
            else:
                released[own] = True
        # An element's edge that starts on a released node stays straight.
        touched = np.isin(midsides[:, 1:], nodes[own[released[own]]]).any(axis=1)
        released[own[np.isin(nodes[own], midsides[touched, 0])]] = True

    keep = np.flatnonzero(~released)
    pin_rows, pin_normals = _pins(mapping, nodes, faces, normals, ~released, is_moving)
    rows, is_pin = np.r_[keep, pin_rows], np.arange(len(keep) + len(pin_rows)) >= len(keep)
    order = np.argsort(nodes[rows], kind="stable")
    rows, is_pin, normals = rows[order], is_pin[order], np.vstack([normals[keep], pin_normals])[order]
    new = _independent(nodes[rows], normals)
    # Where four faces meet in a vertex, the moved ones no longer share a point with all the others.
    has_three = np.bincount(nodes[rows[new & ~is_pin]], minlength=len(points)) == 3
    extra = np.zeros(len(points), dtype=bool)
    extra[nodes[rows[~new & ~is_pin & on_surface[rows] & ~_repeats(nodes[rows], normals)]]] = True
    corners = np.flatnonzero(has_three & extra & (np.bincount(nodes[is_moving], minlength=len(points)) > 0))
    rows, is_pin = rows[new], is_pin[new]
    exact = on_surface[rows] & ~is_pin
    return Constraints(nodes[rows], faces[rows], normals[new], uv[rows], exact, is_pin, tuple(followers), corners)


def _repeats(nodes: Ints, normals: Floats) -> Bools:
    """The rows that have the normal of an earlier row of their node."""
    ranks, result = _ranks(nodes), np.zeros(len(nodes), dtype=bool)
    for back in range(1, int(ranks.max(initial=0)) + 1):
        result |= (ranks >= back) & (dot(normals, np.roll(normals, back, axis=0)) > TANGENT)
    return result


def _pins(
    mapping: Mapping, nodes: Ints, faces: Ints, normals: Floats, kept: Bools, moving: Bools
) -> tuple[Ints, Floats]:
    """Rows, and directions across their tangent edges.

    A node that slid across would leave one of its faces, or enlarge a face beyond the outline that its zone
    was taken at. Only the far edge of a following fillet is free to slide.
    """
    rows, directions = [np.zeros(0, dtype=np.int64)], [np.zeros((0, 3))]
    by_face = {number: np.flatnonzero(faces == number) for number in np.unique(faces).tolist()}
    for number, joint in joints(mapping.part).items():
        if joint.tangent and not joint.one_surface and all(face in by_face for face in joint.faces):
            first, second = (by_face[face] for face in joint.faces)
            _, a, b = np.intersect1d(nodes[first], nodes[second], return_indices=True)
            leading, other = np.sort([first[a], second[b]], axis=0)
            shared, line = leading[kept[leading] & (moving[leading] | kept[other])], mapping.part.edges[number].polyline
            distances = segment_distance(mapping.mesh.points[nodes[shared], None], line[:-1], line[1:])
            near = distances.min(axis=1) < 0.02 * polyline_length(line)
            rows.append(shared[near])
            directions.append(unit(cross(np.diff(line, axis=0)[distances[near].argmin(axis=1)], normals[shared[near]])))
    return np.concatenate(rows), np.vstack(directions)


def _ranks(nodes: Ints) -> Ints:
    return np.arange(len(nodes)) - np.searchsorted(nodes, nodes)


def _candidates(mapping: Mapping) -> tuple[Ints, Ints, Floats, Floats, Bools]:
    rows = []
    for number, (nodes, uv) in mapping.parameters.items():
        face = mapping.part.faces[number]
        smooth = np.ones(len(nodes), dtype=bool)
        if isinstance(face.surface, Cone):
            # An apex has no one normal, and is pinned by three.
            apex = np.flatnonzero(uv[:, 1] - face.surface.limits[0, 1] < 1e-4 * np.ptp(face.bounds, axis=0).max())
            smooth[apex] = False
            around = np.vstack([uv[apex] + [turn, 0] for turn in (2 * np.pi / 3, 4 * np.pi / 3)])
            nodes, uv = np.r_[nodes, nodes[apex], nodes[apex]], np.vstack([uv, around])
            smooth = np.r_[smooth, np.zeros(len(around), dtype=bool)]
        rows.append((nodes, np.full(len(nodes), number), face.normal(uv), uv, smooth))
    unmapped = mapping.faces == UNMAPPED
    facet, place = np.nonzero(mapping.skin.nodes[unmapped] >= 0)
    normals = unit(mapping.skin.area_vectors(mapping.mesh.points)[unmapped])[facet]
    count = len(facet)
    nodes = mapping.skin.nodes[unmapped][facet, place]
    rows.append((nodes, np.full(count, UNMAPPED), normals, np.zeros((count, 2)), np.zeros(count, dtype=bool)))
    nodes, faces, normals, uv, smooth = (np.concatenate(column) for column in zip(*rows, strict=True))
    return nodes, faces, normals, uv, smooth


def _independent(nodes: Ints, normals: Floats) -> Bools:
    """For each node in turn, the rows whose normal is clearly none that earlier rows already span."""
    _, index = np.unique(nodes, return_inverse=True)
    spanned = np.zeros((index.max(initial=-1) + 1, 3, 3))
    ranks, keep = _ranks(nodes), np.zeros(len(nodes), dtype=bool)
    for rank in range(int(ranks.max(initial=-1)) + 1):
        rows = np.flatnonzero(ranks == rank)
        rest = normals[rows] - np.einsum("nij,nj->ni", spanned[index[rows]], normals[rows])
        new = length(rest) > np.sqrt(1 - TANGENT**2)
        rows, rest = rows[new], unit(rest[new])
        spanned[index[rows]] += rest[:, :, None] * rest[:, None, :]
        keep[rows] = True
    return keep
