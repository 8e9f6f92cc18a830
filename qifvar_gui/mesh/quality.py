"""Whether elements are valid, and how well shaped."""

from functools import cache
from itertools import product
from math import factorial

import numpy as np

from qifvar_gui.geometry.arrays import Floats, Ints, cross, dot, length
from qifvar_gui.mesh.elements import TYPES, ElementType
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.shapes import shapes_of, slopes_at

_CHUNK = 2000  # elements at a time, to stay in the processor's cache


@cache
def _check_points(kind: ElementType) -> tuple[Floats, Floats | None]:
    """Slopes at the points to check, and a matrix that makes bounds of the values there.

    The Jacobian determinant of a ten-node tetrahedron is a cubic, so its Bézier coefficients bound it
    everywhere. The other types are checked at their nodes and integration points.
    """
    if kind.name != "tetra10":
        shapes = shapes_of(kind)
        return shapes.slopes if kind.name == "tetra" else np.vstack([shapes.node_slopes, shapes.slopes]), None
    powers = np.array([p for p in product(range(4), repeat=4) if sum(p) == 3])
    multinomials = 6 / np.prod(np.vectorize(factorial)(powers), axis=1)
    bernstein = multinomials * np.prod((powers / 3)[:, None] ** powers, axis=2)
    return slopes_at(kind, powers[:, 1:] / 3), np.linalg.inv(bernstein)


def check_slopes(kind: ElementType) -> Floats:
    """(points, 3, nodes): the slopes of the shape functions where validity is checked."""
    return _check_points(kind)[0]


def jacobian_range(kind: ElementType, nodes: Ints, points: Floats, sampled: bool = False) -> Floats:
    """(elements, 2): the least and the greatest Jacobian determinant in each solid element.

    Unless `sampled`, those of ten-node tetrahedra are bounds, which may be a little too wide.
    """
    slopes, to_bounds = _check_points(kind)
    matrix = slopes.swapaxes(0, 1).reshape(-1, kind.node_count)
    result = np.empty((len(nodes), 2))
    for start in range(0, len(nodes), _CHUNK):
        chunk = nodes[start : start + _CHUNK].T
        (a, b, c), (d, e, f), (g, h, i) = ((matrix @ axis[chunk]).reshape(3, len(slopes), -1) for axis in points.T)
        values = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
        if to_bounds is not None and not sampled:
            values = to_bounds @ values
        result[start : start + _CHUNK] = np.column_stack([values.min(axis=0), values.max(axis=0)])
    return result


def inverted(mesh: Mesh, points: Floats | None = None) -> Ints:
    """The indices of the solid elements that are inside out somewhere."""
    points = mesh.points if points is None else points
    found, start = [np.zeros(0, dtype=np.int64)], 0
    for block in mesh.blocks:
        if block.kind.is_solid:
            least = jacobian_range(block.kind, block.nodes, points, sampled=True)[:, 0]
            found.append(start + np.flatnonzero(~(least > 0)))
        start += len(block.nodes)
    return np.concatenate(found)


def scaled_jacobians(mesh: Mesh, points: Floats | None = None) -> Floats:
    """Per solid element: the least volume at a corner over the product of its edges; 1 is ideal."""
    points = mesh.points if points is None else points
    values = [np.zeros(0)]
    for block in mesh.solids:
        corners = points[block.corners[:, corner_tetrahedra(block.kind)]]
        a, b, c = np.moveaxis(corners[:, :, 1:] - corners[:, :, :1], 2, 0)
        ideal = {"tetra": 2**-0.5, "pyramid": 2**-0.5, "wedge": 3**0.5 / 2}.get(block.kind.family, 1.0)
        sines = dot(cross(a, b), c) / np.maximum(length(a) * length(b) * length(c), 1e-300)
        values.append(np.minimum(sines.min(axis=1) / ideal, 1))
    return np.concatenate(values)


@cache
def corner_tetrahedra(kind: ElementType) -> Ints:
    """(n, 4): each corner that has three edges, and its neighbours in right-handed order."""
    rows = []
    for corner in range(kind.corners):
        faces = [face for face in TYPES[kind.family].faces if corner in face]
        if len(faces) == 3:
            at = faces[0].index(corner)
            before, after = faces[0][at - 1], faces[0][(at + 1) % len(faces[0])]
            third = ({n for edge in kind.edges if corner in edge for n in edge} - {corner, before, after}).pop()
            rows.append([corner, before, after, third])
    return np.array(rows)
