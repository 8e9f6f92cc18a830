"""The nodes that stand for each feature, and ideal shapes fitted to them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay, QhullError

from qifvar_gui.geometry.arrays import TURN, Bools, Floats, Ints, dot, length, unit
from qifvar_gui.geometry.frames import Frame, motion_along, nudged
from qifvar_gui.geometry.surfaces import Revolved
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.product.dimensions import Unsupported
from qifvar_gui.product.groups import FaceGroup


class TooFewNodes(Unsupported):
    """A better mesh could be measured."""


@dataclass(frozen=True, eq=False)
class Fitted:
    """The least-squares shape of a feature: its nominal surface, moved and grown."""

    pose: Frame
    offset: float  # out of the material
    flare: float  # the change of a cone's slope, or of a torus's ring radius
    local: Floats  # the nodes, with the pose undone
    form: Floats  # the nodes' heights above it
    doubt: float  # how much the offset could change if every node moved by as much as the worst one is off


@dataclass(frozen=True, eq=False)
class Cloud:
    group: FaceGroup
    nodes: Ints
    weights: Floats
    places: Floats  # where the nodes are in the mesh that the faces were found in

    def heights(self, local: Floats) -> tuple[Floats, Floats]:
        """Above the nominal surface, and its outward normals there."""
        face = self.group.faces[0]
        uv = face.surface.parameters(local)
        normals = face.normal(uv)
        return dot(local - face.surface.at(uv), normals), normals

    def fit(self, points: Floats, may_flare: bool = False) -> Fitted:
        group, pose, shape = self.group, Frame(), np.zeros(2)
        scales = np.array([1, 1, 1, *[1 / np.sqrt(group.area)] * 3, group.kind != "plane", may_flare])
        root, own = np.sqrt(self.weights)[:, None], points[self.nodes]
        for _ in range(20):
            local = pose.local(own)
            outward = self._outward(local) if may_flare else np.zeros_like(local)
            heights, normals = self.heights(local - shape[1] * outward)
            rows = np.column_stack(
                [motion_along(local, normals, group.centre), np.ones(len(local)), dot(normals, outward)]
            )
            solver = scales[:, None] * np.linalg.pinv(root * rows * scales, rcond=1e-6) * root.T
            step = solver @ (heights - shape[0])
            if np.abs(rows @ step).max() < 1e-10:
                break
            pose, shape = nudged(pose, group.centre, step[:6]), shape + step[6:]
        form = heights - shape[0]
        return Fitted(
            pose, float(shape[0]), float(shape[1]), local, form, float(np.abs(solver[6]).sum() * np.abs(form).max())
        )

    def _outward(self, local: Floats) -> Floats:
        frame = self.group.frame
        own = frame.local(local)
        return frame.turn(unit(own * [1, 1, 0])) * (own[:, 2:] - own[:, 2].mean() if self.group.kind == "cone" else 1)

    def _chart(self, points: Floats) -> Floats:
        """(u, v), in about mm."""
        face = self.group.faces[0]
        uv = face.domain.wrapped(face.surface.parameters(points))
        if not isinstance(face.surface, Revolved):
            return uv
        return uv * [self._girth / TURN, face.surface.radius if self.group.kind in ("sphere", "torus") else 1]

    @cached_property
    def _girth(self) -> float:
        return TURN * float(length(self.group.frame.local(self.places)[:, :2]).mean())

    @cached_property
    def _triangulation(self) -> Delaunay:
        chart = self._chart(self.places)
        if isinstance(self.group.surface, Revolved):
            chart = np.vstack([chart + np.array([turn * self._girth, 0]) for turn in (0, -1, 1)])
        try:
            return Delaunay(chart)
        except QhullError:
            raise TooFewNodes(f"face {self.group.ids[0]} has too few nodes to be measured") from None

    def between(self, points: Floats) -> tuple[Bools, sparse.csr_array]:
        """Which points lie among the nodes, and the matrix that interpolates values at the nodes for those."""
        mesh, chart = self._triangulation, self._chart(points)
        cells = mesh.find_simplex(chart, tol=1e-6)
        found = cells >= 0
        affine = mesh.transform[cells[found]]
        weights = np.einsum("nij,nj->ni", affine[:, :2], chart[found] - affine[:, 2])
        weights = np.column_stack([weights, 1 - weights.sum(axis=1)])
        entries = np.repeat(np.arange(len(weights)), 3), mesh.simplices[cells[found]].ravel() % len(self.nodes)
        return found, sparse.csr_array((weights.ravel(), entries), shape=(len(weights), len(self.nodes)))


class Clouds:
    """As a measuring machine does, it keeps off the places where a face has no clear end."""

    def __init__(self, mapping: Mapping) -> None:
        self._mapping = mapping
        self._made: dict[tuple[FaceGroup, frozenset[int]], Cloud] = {}
        self._midsides, count = mapping.mesh.midside_ends(), len(mapping.mesh.points)
        nodes = [own for own, _ in mapping.parameters.values()]
        self._crowded = np.bincount(np.concatenate([np.zeros(0, int), *nodes]), minlength=count) > 3

    def of(self, group: FaceGroup, alike: tuple[int, ...] = ()) -> Cloud:
        """The tangent edges to the faces `alike` are kept."""
        key = group, frozenset(alike).intersection(group.tangent_edges.values())
        if key not in self._made:
            self._made[key] = self._make(*key)
        return self._made[key]

    def _make(self, group: FaceGroup, alike: frozenset[int]) -> Cloud:
        mapping, points = self._mapping, self._mapping.mesh.points
        facets = mapping.facets_of(group.ids)
        used = np.zeros(len(points) + 1, dtype=bool)  # the last entry stands for a node that a facet lacks
        used[mapping.skin.nodes_of(facets)] = True
        middle, a, b = self._midsides[used[self._midsides[:, 0]]].T
        on_face = used.copy()
        used[mapping.nodes_of(list(set(group.tangent_edges.values()) - alike))] = False
        used[:-1] &= ~(self._crowded & (group.kind == "plane" or bool(group.tangent_edges)))
        used[middle] &= used[a] & used[b] & self._are_curved(group, points, middle, a, b)
        if used.sum() < (3 if group.kind == "plane" or alike else 8):
            raise TooFewNodes(f"face {group.ids[0]} has too few nodes of its own ({int(on_face.sum())} with its edges)")
        table = mapping.skin.nodes[facets]
        shares = used[table].astype(float)
        # The middles of a triangle's sides integrate a quadratic exactly.
        shares[(shares[:, 4:7] > 0).all(axis=1), :4] *= 1e-6
        shares *= mapping.areas[facets, None] / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        nodes = np.flatnonzero(used)
        weights = np.bincount(table[table >= 0], shares[table >= 0], len(points)).astype(float)
        return Cloud(group, nodes, weights[nodes], points[nodes])

    @staticmethod
    def _are_curved(group: FaceGroup, points: Floats, middle: Ints, a: Ints, b: Ints) -> Bools:
        """The mid-side nodes that lie on the surface, and not on their chords."""
        if group.kind == "plane":
            return np.ones(len(middle), dtype=bool)
        height = group.faces[0].surface.height
        level = (height(points[a]) + height(points[b])) / 2
        sags, misses = np.abs(height((points[a] + points[b]) / 2) - level), np.abs(height(points[middle]) - level)
        fits = misses < 0.15 * sags + 1e-7
        bent = sags >= np.median(sags) if len(sags) else fits
        return fits & bool(bent.any() and fits[bent].mean() > 0.5)
