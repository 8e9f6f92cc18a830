"""The traction on a contact, as hat functions on a grid in the first face's own coordinates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from qifvar_gui.assembly.footprints import region
from qifvar_gui.assembly.sides import Side
from qifvar_gui.errors import InputError
from qifvar_gui.geometry.arrays import TURN, Bools, Floats, Ints, cross, dot, length, unit
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.solvers.model import Coupling

# A press fit stays closed all over, which is dear to solve, and its pressure is smooth.
_MOST_HATS, _MOST_FLAT, _MOST_PRESSED, _MOST_WANTED = 420, 140, 110, 2500
_AMPLE_POINTS, _MOST_POINTS = 2500, 60_000
_RIM_POINTS = 800
_SLIVER = 0.2  # of a whole hat's area: a smaller one joins its neighbour


@dataclass(frozen=True, eq=False)
class Grid:
    """Points on the first side, in its part's frame. Those of no area lie where the faces may touch first.

    The hats of the grid are followed by those of its rim: line loads, with which an edge can bear.
    """

    points: Floats
    areas: Floats
    tangents: Floats  # (points, 3), along the first coordinate
    owners: Ints  # (points,): the nearest hat
    hats: sparse.csc_array  # (points, hats): the share of each hat's force that acts at each point
    sizes: Floats  # (hats,), mm²
    parents: Ints  # (hats,): for one of the rim, the hat of the grid that it lies under
    lines: Ints  # (hats of the grid, 2): the grid lines through each
    cut: Bools  # (hats of the grid,): where it ends although the faces go on
    counts: Ints  # (2,), of grid lines
    spacings: Floats  # (2,), mm
    wraps: bool


@dataclass(frozen=True, eq=False)
class _Chart:
    at: Callable[[Floats], Floats]  # from (…, 2) to points
    bounds: Floats  # (2, 2): least and greatest
    wraps: bool  # the first coordinate
    open_ends: tuple[bool, bool] = (False, False)
    outline: Floats | None = None  # (n, 2); without it, the ends of the second coordinate


def covers(side: Side, points: Floats) -> Bools:
    return np.any([face.domain.contains(face.surface.parameters(points)) for face in side.faces], axis=0)


def _facing(first: Side, second: Side, points: Floats) -> Bools:
    seen = first.to(second).place(points)
    opposed = dot(first.to(second).turn(first.normals(points)), second.normals(seen)) < -0.7
    return covers(first, points) & covers(second, seen) & opposed


def _flat_chart(first: Side, second: Side) -> _Chart:
    frame = first.frame
    pieces = shapely.get_parts(
        shapely.intersection(region(first, Frame(), frame), region(second, second.to(first), frame))
    )
    overlap = shapely.multipolygons(pieces[shapely.area(pieces) > 1e-3 * shapely.area(pieces).max()])
    centre, border = np.array(overlap.centroid.coords[0]), shapely.get_coordinates(overlap)
    low, high = length(border - centre).min(), length(border - centre).max()
    if (
        0.2 * high < low < 0.99 * high
        and overlap.area > 0.99 * np.pi * (high**2 - low**2)
        and not shapely.contains_xy(overlap, *centre)
    ):

        def ring(ab: Floats) -> Floats:
            return first.surface.at(centre + ab[..., 1:] * np.stack([np.cos(ab[..., 0]), np.sin(ab[..., 0])], axis=-1))

        return _Chart(ring, np.array([[0, low], [TURN, high]]), True)
    box = shapely.get_coordinates(shapely.oriented_envelope(overlap))
    axes = unit([box[1] - box[0], box[2] - box[1]])
    axes = np.eye(2) if np.prod(np.ptp(border, axis=0)) < 1.01 * np.prod(np.ptp(border @ axes.T, axis=0)) else axes
    outline = shapely.get_coordinates(shapely.segmentize(overlap.boundary, overlap.length / _RIM_POINTS)) @ axes.T
    bounds = np.array([outline.min(axis=0), outline.max(axis=0)])
    return _Chart(lambda ab: first.surface.at(ab @ axes), bounds, False, outline=outline)


def _round_chart(coupling: Coupling, reach: float) -> _Chart:
    """`reach` is how far to either side of its line a roller may come to touch, in mm."""
    first, second, surface = coupling.first, coupling.second, coupling.first.surface
    other = surface.parameters(second.to(first).place(second.outline))
    low, high = max(first.span[0], other[:, 1].min()), min(first.span[1], other[:, 1].max())
    corners = np.vstack([edge.polyline[[0, -1]] for face in first.faces for edge in face.edges])
    angles = np.unique(np.round(np.r_[np.arange(2880) * TURN / 2880, surface.parameters(corners)[:, 0] % TURN], 9))
    middles = (angles + np.r_[angles[1:], TURN]) / 2
    points = surface.at(np.stack(np.meshgrid(middles, low + (high - low) * (np.arange(9) + 0.5) / 9), axis=-1))
    facing = _facing(first, second, points.reshape(-1, 3)).reshape(points.shape[:2])
    used = near = np.asarray(facing.any(axis=0))
    if coupling.rolls:
        line = middles[np.where(facing, second.heights(first.to(second).place(points)), np.inf).min(axis=0).argmin()]
        used = near & (np.abs((middles - line + np.pi) % TURN - np.pi) * first.radius < reach)
    if used.all():
        return _Chart(surface.at, np.array([[0, low], [TURN, high]]), True)
    rows = np.flatnonzero(used)
    widest = int(np.diff(np.r_[angles[rows], angles[rows[0]] + TURN]).argmax())
    start, end = rows[(widest + 1) % len(rows)], (rows[widest] + 1) % len(angles)
    bounds = np.array([[angles[start], low], [angles[start] + (angles[end] - angles[start]) % TURN, high]])
    return _Chart(surface.at, bounds, False, (bool(near[start - 1]), bool(near[end])))


def _cells(coupling: Coupling, chart: _Chart, extents: Floats, elements: Floats) -> Ints:
    wanted = coupling.entry.spacing
    cells = np.maximum(np.round(extents / (wanted or elements) + 1e-6), [8 if chart.wraps else 1, 1]).astype(int)
    most = _MOST_PRESSED if coupling.presses else _MOST_FLAT if coupling.first.kind == "plane" else _MOST_HATS
    if wanted and cells.prod() > _MOST_WANTED:
        raise InputError(
            f"The contact '{coupling.entry.name}': a spacing of {wanted:g} mm gives over {_MOST_WANTED:,} grid points. "
            "Widen it."
        )
    # A pin with play touches along a narrow strip, so the lines around it are given up last.
    aspect = (
        0.75
        if coupling.presses or (chart.wraps and coupling.first.kind == "plane")
        else 1
        if coupling.first.kind == "plane"
        else 2
    )
    while not wanted and (cells + 1).prod() - chart.wraps * (cells[1] + 1) > most:
        spacings = extents / cells * [aspect * (4 if coupling.rolls else 1), 1]
        cells[np.where(cells > 1, spacings, np.inf).argmin()] -= 1
    return cells


def make_grid(coupling: Coupling, elements: tuple[float, float], facets: list[Floats], reach: float) -> Grid:
    """`elements` are the sizes of the facets on the finer and on the coarser side, in mm.

    `facets` holds each side's corners (n, 4, 3), in the first one's frame.
    """
    first, second = coupling.first, coupling.second
    chart = _flat_chart(first, second) if first.kind == "plane" else _round_chart(coupling, reach)
    (start, _), ranges = chart.bounds, np.ptp(chart.bounds, axis=0)

    def slopes(ab: Floats) -> list[Floats]:
        return [(chart.at(ab + step) - chart.at(ab - step)) / 2e-6 for step in 1e-6 * np.diag(ranges)]

    extents = length(np.array(slopes(chart.bounds.mean(axis=0))))
    # Long elements must not get more grid lines than they have nodes, or the pressure would be left undecided.
    probes = start + ranges * (np.array(list(np.ndindex(7, 7))) + 0.5) / 7
    ways, finest = unit(np.stack(slopes(probes), axis=-2)), np.full(2, elements[1])
    for corners in facets:
        under = corners[KDTree(corners.mean(axis=1)).query(chart.at(probes))[1]]
        lengths = 0.8 * np.median(np.ptp(under @ ways.swapaxes(1, 2), axis=1), axis=0)
        finest = np.maximum(finest, lengths * [not coupling.rolls, 1])
    cells = _cells(coupling, chart, extents, finest)
    ample, most = (2 * np.sqrt(extents.prod() / count) for count in (_AMPLE_POINTS, _MOST_POINTS))
    fine = max(np.clip(ample, elements[0] / 6, elements[0] / 2), most)
    shares = []
    for count in cells * np.ceil(extents / cells / fine - 1e-6).astype(int):
        shares.append((np.arange(count)[:, None] + 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)).ravel() / count)
    places = np.stack(np.meshgrid(*shares), axis=-1).reshape(-1, 2)
    total, places = len(places), places[_facing(first, second, chart.at(start + places * ranges))]
    along, across = slopes(start + places * ranges)
    areas, counts = length(cross(along, across)) / total, cells + 1 - np.array([chart.wraps, 0])
    below, rest = np.divmod(places * cells, 1)
    corners = np.array(list(np.ndindex(2, 2)))
    columns = ((below[:, None] + corners) % counts @ [counts[1], 1]).astype(int)
    values = np.where(corners, rest[:, None], 1 - rest[:, None]).prod(axis=2) * areas[:, None]
    hats = sparse.csr_array(
        (values.ravel(), columns.ravel(), 4 * np.arange(len(places) + 1)), (len(places), counts.prod())
    )
    sizes, lines = hats.sum(axis=0), np.column_stack(np.divmod(np.arange(counts.prod()), counts[1]))
    is_end = ((lines == 0) | (lines == counts - 1)) & [not chart.wraps, True]
    kept = np.flatnonzero(sizes * 2 ** is_end.sum(axis=1) >= _SLIVER * (sizes * 2 ** is_end.sum(axis=1)).max())
    joins = KDTree(chart.at(start + lines[kept] / cells * ranges)).query(chart.at(start + lines / cells * ranges))[1]
    hats = hats @ sparse.csr_array((np.ones(len(joins)), joins, np.arange(len(joins) + 1)), (len(joins), len(kept)))
    sizes, lines = hats.sum(axis=0), lines[kept]
    cut = (chart.open_ends[0] & (lines[:, 0] == 0)) | (chart.open_ends[1] & (lines[:, 0] == cells[0]))
    hats = hats @ sparse.diags_array(1 / sizes)
    parents = np.arange(len(kept))
    points = chart.at(start + places * ranges)
    nodes = KDTree(chart.at(start + lines / cells * ranges))
    # Bonds and press fits do not open, so their edges and high points need no watching.
    is_watched = not (coupling.entry.is_tied or coupling.presses)
    rim, probes = _rim(coupling, chart)[: None if is_watched else 0], _probes(coupling)[: None if is_watched else 0]
    under, which, shared = np.unique(nodes.query(rim)[1], return_inverse=True, return_counts=True)
    on_rim = sparse.csr_array((1 / shared[which], (np.arange(len(rim)), which)), (len(rim), len(under)))
    hats = sparse.csc_array(sparse.block_diag([hats, on_rim, sparse.csr_array((len(probes), 0))]))
    owners = np.r_[nodes.query(points)[1], len(kept) + which, nodes.query(probes)[1]]
    further, parents = np.vstack([rim, probes]), np.r_[parents, under]
    tangents = unit(along)[np.r_[np.arange(len(points)), KDTree(points).query(further)[1]]]
    return Grid(
        np.vstack([points, further]), np.r_[areas, np.zeros(len(further))], tangents, owners, hats, sizes[parents],
        parents, lines, cut, counts, extents / cells, chart.wraps,
    )  # fmt: skip


def _rim(coupling: Coupling, chart: _Chart) -> Floats:
    if chart.outline is not None:
        return chart.at(chart.outline)
    around = np.interp(np.arange(0.5, _RIM_POINTS / 2), [0, _RIM_POINTS / 2], chart.bounds[:, 0])
    ends = np.stack(np.meshgrid(around, chart.bounds[:, 1]), axis=-1).reshape(-1, 2)
    inside = ends + [0, 0.02] * (chart.bounds.mean(axis=0) - ends)
    return chart.at(ends)[_facing(coupling.first, coupling.second, chart.at(inside))]


def _probes(coupling: Coupling) -> Floats:
    """The points at which the rigid assembly has looked; for a roller, its whole line."""
    points = coupling.contact.points
    points = np.vstack([points, np.linspace(points[0], points[-1], 200)]) if coupling.rolls else points
    return coupling.first.feet(coupling.first.placement.local(points))
