"""Mapping a mesh onto a part by the five steps of Roth 2026, section 3.2.

It sees nodes and elements only. Mid-side nodes are not consulted, as they may lie off the surface.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from qifvar_gui.geometry.arrays import Bools, Floats, Ints, dot, length, segment_distance, unit
from qifvar_gui.geometry.nurbs import NurbsSurface
from qifvar_gui.mapping.mapping import UNMAPPED, Mapping
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.skin import Skin, skin_of
from qifvar_gui.product.part import Part
from qifvar_gui.product.topology import Face

_LEAST_COSINE = 0.2  # between a facet's normal and its face's; slivers on curved faces lean far


def nearness(part: Part) -> float:
    """The paper's ε in mm: the model's own gaps, and what a deck's eight-character numbers lose."""
    return 2 * max(face.gap for face in part.faces.values()) + 2e-5 * part.diagonal


@dataclass(frozen=True, eq=False)
class _Candidates:
    """Facets whose corners all lie on one face's surface."""

    facets: Ints
    cosines: Floats
    centre_inside: Bools
    corners_inside: Bools  # (n, 4)


class Facets:
    def __init__(self, mesh: Mesh, skin: Skin) -> None:
        self.skin, self.points = skin, mesh.points
        self.centres = skin.centres(mesh.points)
        self.normals = unit(skin.area_vectors(mesh.points))
        self.radii = length(mesh.points[skin.corners] - self.centres[:, None]).max(axis=1)
        # A flat facet's centre lies off a curved face by part of its size. Rows are x, y, z, for speed.
        self._lows = np.ascontiguousarray((self.centres - self.radii[:, None] / 2).T)
        self._highs = np.ascontiguousarray((self.centres + self.radii[:, None] / 2).T)

    def near(self, face: Face, within: float) -> Ints:
        extent = np.ptp(face.bounds, axis=0)
        slack = within + (0 if face.surface.kind in ("plane", "cylinder") else 0.02 * extent.max())
        low, high = face.bounds[0] - slack, face.bounds[1] + slack
        first, *others = np.argsort(extent)
        found = np.flatnonzero((self._highs[first] >= low[first]) & (self._lows[first] <= high[first]))
        for axis in others:
            found = found[(self._highs[axis, found] >= low[axis]) & (self._lows[axis, found] <= high[axis])]
        return found


def map_mesh(part: Part, mesh: Mesh, skin: Skin | None = None, rounding: float = 0.0) -> Mapping:
    """The mesh must be in the part's frame and in mm. `rounding` is the last digit of its coordinates."""
    skin = skin_of(mesh) if skin is None else skin
    facets, within = Facets(mesh, skin), nearness(part) + np.sqrt(3) * rounding
    faces = list(part.faces.values())
    found = [_candidates(face, facets, within) for face in faces]
    if not sum(len(candidates.facets) for candidates in found):
        return Mapping(part, mesh, skin, np.full(len(skin), UNMAPPED))
    face_index = np.repeat(np.arange(len(faces)), [len(candidates.facets) for candidates in found])
    facet, cosine, centre_inside, corners_inside = (
        np.concatenate([getattr(candidates, name) for candidates in found])
        for name in ("facets", "cosines", "centre_inside", "corners_inside")
    )
    corners = skin.corners[facet]
    # Step 4 for the nodes on a face's edges, where the polygon in (u, v) cannot tell.
    keys = corners * len(faces) + face_index[:, None]
    on_edges = _nodes_on_edges(faces, mesh.points, np.unique(corners[~corners_inside]), facets, within)
    corners_inside[~corners_inside] = np.isin(keys[~corners_inside], on_edges)
    on_part = np.zeros(len(mesh.points), dtype=bool)
    on_part[corners[corners_inside]] = True

    # Step 5. "All nodes lie on the face" may hold for two faces or for none; the centre and normal decide.
    whole = corners_inside.all(axis=1)
    straddles = centre_inside & ~whole & on_part[corners].all(axis=1)
    score = np.where(whole | straddles, 2 * whole + 1.5 * centre_inside + cosine, -1)
    best = np.lexsort((score, facet))
    best = best[np.r_[facet[best][1:] != facet[best][:-1], True] & (score[best] >= 0)]
    result = np.full(len(skin), UNMAPPED)
    result[facet[best]] = np.array([face.id for face in faces])[face_index[best]]
    return Mapping(part, mesh, skin, result, int(straddles[best].sum()), rounding=rounding)


def _candidates(face: Face, facets: Facets, within: float) -> _Candidates:
    """Steps 2 to 4 for one face."""
    surface, near = face.surface, facets.near(face, within)
    nodes, corners = np.unique(facets.skin.corners[near], return_inverse=True)
    points = facets.points[nodes]
    uv = surface.parameters(points)
    on_surface = length(points - surface.at(uv)) <= within
    keep = on_surface[corners].all(axis=1)
    near, corners = near[keep], corners[keep]
    if isinstance(surface, NurbsSurface) and not any(surface.periods):
        centres = surface.parameters(facets.centres[near], uv[corners[:, :3]].mean(axis=1))
    else:
        centres = surface.parameters(facets.centres[near])
    cosines = dot(face.normal(centres), facets.normals[near])
    cosines = np.where(facets.skin.on_solid[near], cosines, np.abs(cosines))
    keep = cosines > _LEAST_COSINE
    inside = on_surface.copy()
    if surface.kind != "triangulated":  # whose distance is that to the trimmed face already
        inside[on_surface] = face.domain.contains(uv[on_surface])
    return _Candidates(near[keep], cosines[keep], face.domain.contains(centres[keep]), inside[corners[keep]])


def _nodes_on_edges(faces: list[Face], points: Floats, nodes: Ints, facets: Facets, within: float) -> Ints:
    """node × len(faces) + face index, for each of the nodes that lies on an edge of that face."""
    uses = [(edge, index) for index, face in enumerate(faces) for edge in face.edges]
    if not uses or not len(nodes):
        return np.zeros(0, dtype=np.int64)
    counts = [len(edge.polyline) - 1 for edge, _ in uses]
    starts = np.vstack([edge.polyline[:-1] for edge, _ in uses])
    steps = np.vstack([edge.polyline[1:] for edge, _ in uses]) - starts
    owners = np.repeat([index for _, index in uses], counts)
    reach = np.repeat([within + 2 * edge.sag for edge, _ in uses], counts)
    # Pieces of about a facet's size keep the search local.
    longest = max(float(np.median(facets.radii)), length(steps).sum() / 1e6)
    pieces = np.ceil(length(steps) / longest).astype(int)
    segment = np.repeat(np.arange(len(starts)), pieces)
    shares = (np.arange(len(segment)) - np.repeat(np.cumsum(pieces) - pieces, pieces) + 0.5) / pieces[segment]
    middles = starts[segment] + shares[:, None] * steps[segment]
    trees = [KDTree(cloud, balanced_tree=False) for cloud in (points[nodes], middles)]
    pairs = trees[0].sparse_distance_matrix(trees[1], longest / 2 + reach.max(), output_type="ndarray")
    node, segment = nodes[pairs["i"]], segment[pairs["j"]]
    close = segment_distance(points[node], starts[segment], starts[segment] + steps[segment]) <= reach[segment]
    return np.unique(node[close] * len(faces) + owners[segment[close]])
