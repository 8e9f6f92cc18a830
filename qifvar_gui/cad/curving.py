"""Making curved tetrahedra valid. gmsh's own optimiser for this may never end."""

import numpy as np

from qifvar_gui.errors import counted
from qifvar_gui.geometry.arrays import length
from qifvar_gui.mesh.elements import TYPES
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.quality import jacobian_range

_LEAST = 0.2  # of the straight element's Jacobian: room for the deviations that are still to come
_ROUNDS = 40


def straightened(mesh: Mesh) -> Mesh:
    """The mesh with mid-side nodes moved towards their chords, as far as validity needs."""
    (block,) = mesh.blocks
    if not block.kind.quadratic:
        return mesh
    points = mesh.points.copy()
    straight = jacobian_range(TYPES["tetra"], block.corners, points)[:, 0]
    suspects = np.arange(len(block.nodes))
    for step in range(_ROUNDS):
        bad = suspects[jacobian_range(block.kind, block.nodes[suspects], points)[:, 0] < _LEAST * straight[suspects]]
        if not len(bad):
            break
        midsides = block.nodes[bad, 4:]
        chords = points[block.nodes[bad][:, np.array(block.kind.edges)]].mean(axis=2)
        points[midsides] = chords + (points[midsides] - chords) * (0.7 if step < 10 else 0.0)
        suspects = np.flatnonzero(np.isin(block.nodes[:, 4:], midsides).any(axis=1))
    moves = length(points - mesh.points)
    moved = int((moves > 1e-9 * np.ptp(points)).sum())
    note = (
        f"To keep elements valid, {counted(moved, 'mid-side node')} of {len(points):,} nodes left the curved "
        f"faces, by up to {moves.max():.2g} mm."
    )
    return mesh.with_points(points).with_notes(note) if moved else mesh
