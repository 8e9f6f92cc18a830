"""One number from a solved field."""

import numpy as np

from qifvar_gui.geometry.arrays import Bools, Floats
from qifvar_gui.mesh.skin import Skin
from qifvar_gui.solvers.builtin.statics import Solution


class Region:
    """Some facets of a part, or its whole volume. Means and percentiles go by area or by volume."""

    def __init__(self, skin: Skin, facets: Bools | None) -> None:
        self._skin, self._facets = skin, facets

    def shares(self, solution: Solution, points: Floats) -> Floats:
        """(nodes,): positive for the region's nodes; each element's size is split evenly among its own."""
        shares = np.zeros(len(points))
        if self._facets is None:
            pieces = [(block.nodes, block.volumes.sum(axis=1)) for block in solution.body.blocks]
        else:
            areas = np.linalg.norm(self._skin.area_vectors(points), axis=1)[self._facets]
            pieces = [(self._skin.nodes[self._facets], areas)]
        for nodes, sizes in pieces:
            used = nodes >= 0
            shares += np.bincount(nodes[used], (used * (sizes / used.sum(axis=1))[:, None])[used], len(points))
        return shares

    def read(self, field: Floats, solution: Solution, points: Floats, statistic: str, percentile: float = 0) -> float:
        """The maximum of a signed field is the value that is farthest from zero."""
        if statistic == "mean" and self._facets is not None:
            return float(np.average(field, weights=self._skin.nodal_areas(points, self._facets)))
        shares = self.shares(solution, points)
        values, shares = field[shares > 0], shares[shares > 0]
        if statistic == "mean":
            return float(np.average(values, weights=shares))
        if statistic == "max":
            return float(values[np.argmax(np.abs(values))])
        order = np.argsort(values)
        below = np.cumsum(shares[order]) - shares[order] / 2
        return float(np.interp(percentile / 100 * shares.sum(), below, values[order]))
