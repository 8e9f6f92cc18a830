"""The trimmed domain of a face in (u, v) (Roth 2026, equations 9 to 11).

It is built from the 3D edges, since the 2D curves of a file are optional and sometimes wrong. A point is
inside if a ray from it towards greater v crosses the loops an odd number of times. That rule needs
neither seam edges nor edges along poles. On a closed surface it leaves open which of the two sides is the
face, and the direction of the loops decides.
"""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import shapely
from numpy.typing import NDArray

from qifvar_gui.geometry.arrays import Bools, Floats, length
from qifvar_gui.geometry.surfaces import Surface


@dataclass(frozen=True, eq=False)
class Domain:
    region: shapely.Geometry
    start: Floats  # (2,): where the window of each periodic parameter begins
    periods: Floats  # (2,)
    counterclockwise: bool  # whether the loops have the region on their left
    gap: float  # mm: how far the loops lie off the surface

    def wrapped(self, uv: Floats) -> Floats:
        """The same surface points, within the region's window."""
        return _wrapped(uv, self.start, self.periods)

    def contains(self, uv: Floats) -> Bools:
        uv = self.wrapped(uv)
        return shapely.intersects_xy(self.region, uv[..., 0], uv[..., 1])

    @cached_property
    def bounds(self) -> Floats:
        """(2, 2): least and greatest (u, v)."""
        return np.reshape(self.region.bounds, (2, 2))

    def outlines(self) -> list[Floats]:
        return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(self.region))]

    def _pieces(self, cells: tuple[int, int]) -> NDArray[np.object_]:
        """The region, cut along a grid."""
        (u0, v0), (u1, v1) = self.bounds
        u, v = np.meshgrid(np.linspace(u0, u1, cells[0] + 1), np.linspace(v0, v1, cells[1] + 1))
        boxes = shapely.box(u[:-1, :-1], v[:-1, :-1], u[1:, 1:], v[1:, 1:]).ravel()
        boxes = boxes[shapely.intersects(self.region, boxes)]
        cut = ~shapely.contains(self.region, boxes)
        boxes[cut] = shapely.intersection(boxes[cut], self.region)
        pieces = shapely.get_parts(boxes)
        return pieces[shapely.area(pieces) > 1e-14 * self.region.area]

    def cells(self, counts: tuple[int, int]) -> tuple[Floats, Floats]:
        """Centres (n, 2) and areas of the pieces that a grid cuts the region into."""
        if counts not in self._cells:
            pieces = self._pieces(counts)
            self._cells[counts] = shapely.get_coordinates(shapely.centroid(pieces)), shapely.area(pieces)
        centres, areas = self._cells[counts]
        return centres.copy(), areas.copy()

    @cached_property
    def _cells(self) -> dict[tuple[int, int], tuple[Floats, Floats]]:
        """A what-if plans its part anew for each width, on the same grids."""
        return {}

    def triangles(self, cells: tuple[int, int]) -> Floats:
        """(n, 3, 2): counter-clockwise triangles that fill the region, none across a line of the grid."""
        parts = shapely.get_parts(shapely.constrained_delaunay_triangles(self._pieces(cells)))
        corners = shapely.get_coordinates(parts).reshape(-1, 4, 2)[:, :3]
        a, b = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
        clockwise = a[:, 0] * b[:, 1] < a[:, 1] * b[:, 0]
        corners[clockwise] = corners[clockwise, ::-1]
        return corners


def is_closed(surface: Surface) -> bool:
    """Whether a loop can have a finite face on either of its sides."""
    ends = np.isfinite(surface.limits).all(axis=0) | (np.array(surface.periods) > 0)
    return any(surface.periods) and bool(ends.all())


def trim(surface: Surface, loops: list[Floats], counterclockwise: bool, has_outer: bool = True) -> Domain:
    """The domain within closed 3D polylines, each (n, 3) without its first point repeated.

    `counterclockwise` says which way the loops run about the natural normal. It is relied on only for
    closed surfaces; the result tells what was found.
    """
    periods = np.array(surface.periods)
    feet = [surface.parameters(loop) for loop in loops]
    gap = max((float(length(loop - surface.at(uv)).max()) for loop, uv in zip(loops, feet, strict=True)), default=0.0)
    paths = [_unwrapped(surface, loop, uv) for loop, uv in zip(loops, feet, strict=True)]
    paths = [path for path in paths if len(path) > 2]
    start, window = _window(surface, paths)
    rings = [_folded(_polygon(path, window), start, periods) for path in paths]
    region = reduce(shapely.symmetric_difference, rings) if rings else shapely.Polygon()
    finite = is_closed(surface) or np.isfinite(surface.limits).all()
    if is_closed(surface) and paths:
        other_side = _on_the_left(region, paths, start, periods) != counterclockwise
    else:
        other_side = bool(finite) and (not paths or not has_outer)
    if other_side or (finite and region.area < 1e-9 * np.prod(np.ptp(window, axis=0)) and any(periods)):
        region = shapely.difference(shapely.box(*window.ravel()), region)
    region = _areas(region)
    shapely.prepare(region)
    if not any(periods) and has_outer and paths:
        outer = max(paths, key=lambda path: np.ptp(path[:, 0]))
        counterclockwise = bool(shapely.is_ccw(shapely.linestrings(outer)))
    elif not is_closed(surface) and paths:
        counterclockwise = _on_the_left(region, paths, start, periods)
    return Domain(region, start, periods, counterclockwise, gap)


def _wrapped(uv: Floats, start: Floats, periods: Floats) -> Floats:
    if not periods.any():
        return uv
    return np.where(periods > 0, start + (uv - start) % np.where(periods > 0, periods, 1), uv)


def _unwrapped(surface: Surface, loop: Floats, uv: Floats) -> Floats:
    """The loop in (u, v), free of jumps, with its first point again at the end: whole periods away, or not."""
    if np.isfinite(surface.limits).any():
        uv = _along_poles(surface, uv, float(length(np.ptp(loop, axis=0))))
    path = np.vstack([uv, uv[:1]])
    for axis, period in enumerate(surface.periods):
        if period and len(path):
            path[:, axis] = np.unwrap(path[:, axis], period=period)
    return path


def _along_poles(surface: Surface, uv: Floats, size: float) -> Floats:
    """At a pole one parameter is arbitrary: arrive with the previous point's, leave with the next one's."""
    extent = np.where(surface.periods, surface.periods, np.ptp(surface.limits, axis=0))
    for axis in np.flatnonzero(np.isfinite(extent)):
        # A pole lies on a limit of the other parameter.
        limits = surface.limits[:, 1 - axis]
        if not (np.abs(uv[:, 1 - axis, None] - limits) < 0.02 * np.ptp(uv[:, 1 - axis]) + 1e-9).any():
            continue
        probes = np.repeat(uv[None], 2, axis=0)
        low = surface.limits[0, axis] if np.isfinite(surface.limits[0, axis]) else 0.0
        probes[:, :, axis] = low + extent[axis] * np.array([[0.2], [0.7]])
        pole = length(np.subtract(*surface.at(probes))) < 2e-4 * size
        if pole.all():
            return uv[:0]
        if pole.any():
            regular, at_pole = np.flatnonzero(~pole), np.flatnonzero(pole)
            following = np.searchsorted(regular, at_pole)
            arrive, leave = uv.copy(), uv[at_pole]
            arrive[at_pole, axis] = uv[regular[following - 1], axis]
            leave[:, axis] = uv[regular[following % len(regular)], axis]
            limit = limits[np.argmin(np.abs(leave[:, 1 - axis, None] - limits), axis=1)]
            if np.isfinite(limit).all():
                arrive[at_pole, 1 - axis] = leave[:, 1 - axis] = limit
            uv = np.insert(arrive, at_pole + 1, leave, axis=0)
    return uv


def _window(surface: Surface, paths: list[Floats]) -> tuple[Floats, Floats]:
    """The start of each period, put in the loops' widest gap, and the box (2, 2) that holds the face."""
    uv = np.vstack(paths) if paths else np.zeros((1, 2))
    window = np.where(np.isfinite(surface.limits), surface.limits, [uv.min(axis=0), uv.max(axis=0)])
    for axis, period in enumerate(surface.periods):
        if period:
            values = np.sort(uv[:, axis] % period)
            gaps = np.diff(np.r_[values, values[0] + period])
            begin = (values + gaps / 2)[np.argmax(gaps)] - period
            window[:, axis] = begin, begin + period
    return window[0].copy(), window


def _polygon(path: Floats, window: Floats) -> shapely.Geometry:
    """What a loop encloses. One that winds around the surface is closed along the window's lower side."""
    winding = np.abs(path[-1] - path[0]) / np.maximum(np.ptp(window, axis=0), 1e-300)
    if winding.max() > 0.5:
        across = 1 - int(np.argmax(winding))
        feet = path[[-1, 0]].copy()
        feet[:, across] = window[0, across]
        path = np.vstack([path, feet])
    polygon = shapely.Polygon(path)
    return polygon if polygon.is_valid else _areas(shapely.make_valid(polygon))


def _folded(polygon: shapely.Geometry, start: Floats, periods: Floats) -> shapely.Geometry:
    """The polygon cut at whole periods, with its pieces shifted into the window."""
    for axis in np.flatnonzero(periods):
        if polygon.is_empty:
            break
        period, bounds = periods[axis], np.reshape(polygon.bounds, (2, 2))
        first, last = np.floor((bounds[:, axis] - start[axis]) / period).astype(int)
        pieces = []
        for turn in range(first, last + 1):
            shift = np.eye(2)[axis] * turn * period
            piece = shapely.transform(polygon, lambda uv, shift=shift: uv - shift)
            if last > first:
                box = bounds + np.array([[-1], [1]])
                box[:, axis] = start[axis], start[axis] + period
                piece = _areas(shapely.intersection(shapely.make_valid(piece), shapely.box(*box.ravel())))
            pieces.append(piece if piece.is_valid else _areas(shapely.make_valid(piece)))
        polygon = reduce(shapely.symmetric_difference, pieces)
    return polygon


def _areas(geometry: shapely.Geometry) -> shapely.Geometry:
    """Without the lines and points that set operations leave behind."""
    if isinstance(geometry, shapely.Polygon | shapely.MultiPolygon):
        return geometry
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.union_all(parts[shapely.area(parts) > 0]) if shapely.area(parts).any() else shapely.Polygon()


def _on_the_left(region: shapely.Geometry, paths: list[Floats], start: Floats, periods: Floats) -> bool:
    """Whether the region lies to the left of the loops. A seam has it on both sides and does not count."""
    middles = np.vstack([(path[1:] + path[:-1]) / 2 for path in paths])
    extent = np.maximum(np.ptp(np.vstack(paths), axis=0), 1e-3 * periods) + 1e-12
    steps = np.vstack([np.diff(path, axis=0) for path in paths]) / extent
    weights = length(steps)
    aside = 1e-6 * extent * steps[:, ::-1] * [-1, 1] / np.maximum(weights, 1e-300)[:, None]
    left, right = (
        shapely.intersects_xy(region, *_wrapped(middles + side, start, periods).T) for side in (aside, -aside)
    )
    return bool(weights[left].sum() >= weights[right].sum())
