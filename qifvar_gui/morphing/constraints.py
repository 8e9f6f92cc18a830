"""Which surfaces each node of the skin must stay on.

A node on an edge belongs to two faces, and goes to their new intersection. Faces that meet tangentially
have no intersection nearby, so there the node follows the deviated face, and the other one gives way.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from qifvar_gui.geometry.arrays import Bools, Floats, Ints, cross, dot, length, segment_distance, unit
from qifvar_gui.geometry.curves import polyline_length
from qifvar_gui.geometry.surfaces import Cone, Cylinder, Sphere, Torus
from qifvar_gui.mapping.mapping import UNMAPPED, Mapping
from qifvar_gui.product.neighbours import TANGENT, joints
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.probes import reach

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
    crowded: Ints  # nodes at vertices whose faces no longer meet in a point; they leave one of them
    node_count: int

    @property
    def slots(self) -> Ints:
        """0, 1 or 2: each row's place among those of its node."""
        return _ranks(self.nodes)

    @cached_property
    def corrections(self) -> Floats:
        """(n, 3): the least motion of a row's node that raises it 1 mm there, and not on its other faces."""
        _, index = np.unique(self.nodes, return_inverse=True)
        matrices = np.zeros((index.max(initial=-1) + 1, 3, 3))
        matrices[index, self.slots] = self.normals
        return np.linalg.pinv(matrices, rcond=1e-6)[index, :, self.slots]

    @cached_property
    def lift(self) -> sparse.csr_array:
        """The corrections as a matrix, from heights to the moves of all the mesh's nodes."""
        entries = (3 * self.nodes[:, None] + np.arange(3)).ravel(), np.repeat(np.arange(len(self.nodes)), 3)
        return sparse.csr_array((self.corrections.ravel(), entries), shape=(3 * self.node_count, len(self.nodes)))


@dataclass(frozen=True, eq=False)
class _Rows:
    """Candidates: each node with each of its faces, and for one node in the order of the faces' precedence."""

    nodes: Ints
    faces: Ints
    normals: Floats
    uv: Floats
    on_surface: Bools
    is_pin: Bools

    def only(self, chosen: Ints | Bools) -> "_Rows":
        return _Rows(**{name: array[chosen] for name, array in vars(self).items()})

    def per_face(self, value: Callable[[int], float]) -> Floats:
        numbers, index = np.unique(self.faces, return_inverse=True)
        return np.array([value(number) for number in numbers.tolist()])[index]


class _Finder:
    def __init__(self, mapping: Mapping, plan: Plan) -> None:
        self.mapping, self.points, self.midsides = mapping, mapping.mesh.points, mapping.mesh.midside_ends()
        part, leaders = mapping.part, [patch for patch in plan.leading_order if patch in plan.patches]
        self.blends = {face: 1 + rank for rank, blend in enumerate(plan.blends) for face in blend.patch.ids}
        self.movers = {
            face: rank for rank, patch in enumerate((*leaders, *(b.patch for b in plan.blends))) for face in patch.ids
        }
        self.datums = {face for datum in part.datums for face in datum.faces}

        def precedence(face: int) -> tuple[float, ...]:
            return (
                self.blends.get(face, 0),
                self.movers.get(face, np.inf),
                face not in self.datums,
                -part.faces[face].area,
            )

        ranking = {face: rank for rank, face in enumerate([*sorted(part.faces, key=precedence), UNMAPPED])}
        rows = _Rows(*(found := _candidates(mapping)), np.zeros(len(found[0]), dtype=bool))
        self.rows = rows.only(np.lexsort((rows.per_face(ranking.__getitem__), rows.nodes)))
        self.patches = self.rows.per_face(lambda face: self.movers.get(face, -1))
        self.moving = self.patches >= 0
        self.reaches = self.rows.per_face(lambda face: 0.0 if face == UNMAPPED else reach(plan.part, face))

    def _radius(self, face: int) -> float:
        surface = None if face == UNMAPPED or face in self.datums else self.mapping.part.faces[face].surface
        return surface.radius if isinstance(surface, Cylinder | Sphere | Torus) else 1e30

    def pushes(self) -> Floats:
        """For each row that gives way to a tangent face, how far that one can move; elsewhere −1."""
        rows, ranks = self.rows, _ranks(self.rows.nodes)
        pushes, radii = np.full(len(ranks), -1.0), rows.per_face(self._radius)
        for back in range(1, int(ranks.max(initial=0)) + 1):
            leader = np.arange(len(ranks)) - back
            cosines = dot(rows.normals[leader], rows.normals)
            # A curved face that meets a plane at a low angle may not reach it at all once the plane has moved.
            may_miss = ~self.moving & (cosines > 0.85) & (radii * (1 - cosines) < 2 * self.reaches[leader])
            loses = (ranks >= back) & (self.patches[leader] != self.patches) & (rows.faces != UNMAPPED)
            pushes = np.where(
                loses & ((cosines > TANGENT) | may_miss), np.maximum(pushes, self.reaches[leader]), pushes
            )
        return pushes

    def _with_midsides(self, nodes: Ints) -> Ints:
        """An element's edge that starts on a released node stays straight."""
        return np.r_[nodes, self.midsides[np.isin(self.midsides[:, 1:], nodes).any(axis=1), 0]]

    def released(self, pushes: Floats) -> Bools:
        rows, released = self.rows, pushes >= 0
        # A blend passes through its rails anyway.
        for number in set(np.unique(rows.faces[released]).tolist()) - self.blends.keys():
            own = np.flatnonzero(rows.faces == number)
            loose = border = rows.nodes[own[pushes[own] >= 0]]
            if number not in self.movers and number not in self.datums:
                loose = rows.nodes[own]
                if self.mapping.part.faces[number].surface.kind == "plane":
                    loose = loose[
                        KDTree(self.points[border]).query(self.points[loose])[0] <= _BLEND * pushes[own].max()
                    ]
            released[own] = np.isin(rows.nodes[own], self._with_midsides(loose))
        return released

    def pins(self, kept: Bools) -> _Rows:
        """Directions across the tangent edges.

        A node that slid across would leave one of its faces, or enlarge a face beyond the outline that its
        zone was taken at. Only the far edge of a following fillet is free to slide.
        """
        rows, part = self.rows, self.mapping.part
        found, directions = [np.zeros(0, dtype=np.int64)], [np.zeros((0, 3))]
        by_face = {number: np.flatnonzero(rows.faces == number) for number in np.unique(rows.faces).tolist()}
        for number, joint in joints(part).items():
            if joint.tangent and not joint.one_surface and all(face in by_face for face in joint.faces):
                first, second = (by_face[face] for face in joint.faces)
                _, a, b = np.intersect1d(rows.nodes[first], rows.nodes[second], return_indices=True)
                leading, other = np.sort([first[a], second[b]], axis=0)
                shared = leading[kept[leading] & (self.moving[leading] | self.moving[other] | kept[other])]
                line = part.edges[number].polyline
                distances = segment_distance(self.points[rows.nodes[shared], None], line[:-1], line[1:])
                near = distances.min(axis=1) < 0.02 * polyline_length(line)
                found.append(shared[near])
                directions.append(
                    unit(cross(np.diff(line, axis=0)[distances[near].argmin(axis=1)], rows.normals[shared[near]]))
                )
        pins = rows.only(np.concatenate(found))
        return replace(pins, normals=np.vstack(directions), on_surface=pins.is_pin, is_pin=~pins.is_pin)

    def around_split_vertex(self, node: int, face: int) -> Ints:
        """The nodes of a face that cannot stay on it, since the moved faces no longer meet it in this vertex."""
        rows = self.rows
        normals, own = rows.normals[rows.nodes == node], rows.nodes[rows.faces == face]
        cosines, distances = np.abs(normals @ normals.T), length(self.points[own] - self.points[node])
        slide = self.reaches[(rows.nodes == node) & self.moving].max() / np.sqrt(
            1 - cosines[cosines < TANGENT].max(initial=0) ** 2
        )
        # Where the gap that opens is as wide as an element, a nominal face bends to close it.
        is_wide = face not in self.movers and slide > 0.6 * distances[distances > 0].min(initial=np.inf)
        return self._with_midsides(own[distances <= (5 * slide if is_wide else 0)])


def find_constraints(mapping: Mapping, plan: Plan) -> Constraints:
    finder = _Finder(mapping, plan)
    pushes = finder.pushes()
    kept = ~finder.released(pushes)
    parts = finder.rows.only(kept), finder.pins(kept)
    rows = _Rows(**{name: np.concatenate([vars(own)[name] for own in parts]) for name in vars(parts[0])})
    rows = rows.only(np.argsort(rows.nodes, kind="stable"))
    new, crowded = _independent(rows.nodes, rows.normals), [np.zeros(0, dtype=np.int64)]
    is_touched = np.isin(rows.nodes, finder.rows.nodes[finder.moving])
    lost = ~new & rows.on_surface & is_touched & ~_repeats(rows.nodes, rows.normals)
    for node, face in zip(rows.nodes[lost].tolist(), rows.faces[lost].tolist(), strict=True):
        crowded.append(finder.around_split_vertex(node, face))
        new &= rows.is_pin | (rows.faces != face) | ~np.isin(rows.nodes, crowded[-1])
    followers = sorted(set(np.unique(finder.rows.faces[pushes >= 0]).tolist()) - finder.blends.keys())
    return Constraints(
        **vars(rows.only(new)),
        followers=tuple(followers),
        crowded=np.unique(np.concatenate(crowded)),
        node_count=len(finder.points),
    )


def _repeats(nodes: Ints, normals: Floats) -> Bools:
    """The rows that have the normal of an earlier row of their node."""
    ranks, result = _ranks(nodes), np.zeros(len(nodes), dtype=bool)
    for back in range(1, int(ranks.max(initial=0)) + 1):
        result |= (ranks >= back) & (dot(normals, np.roll(normals, back, axis=0)) > TANGENT)
    return result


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
