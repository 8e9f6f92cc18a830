"""A held and loaded part, solved on each sample's own deviated mesh.

The nominal stiffness is factorised once. It differs from a sample's by about as much as the shapes do,
so as a preconditioner it brings conjugate gradients to the sample's exact solution in a few steps.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qifvar_gui.errors import SolveError
from qifvar_gui.fem.elasticity import Body, Material, von_mises
from qifvar_gui.fem.factor import RESIDUAL, Factor
from qifvar_gui.geometry.arrays import Bools, Floats
from qifvar_gui.geometry.frames import motion_along
from qifvar_gui.mesh.mesh import Mesh

_MOST_STEPS = 200


@dataclass(frozen=True, eq=False)
class Solution:
    body: Body
    displacements: Floats  # (nodes, 3), mm

    @cached_property
    def von_mises(self) -> Floats:
        """(nodes,), MPa."""
        return von_mises(self.body.nodal_stresses(self.displacements))


class Statics:
    """`held` (nodes, 3) marks the displacements that are zero."""

    def __init__(self, mesh: Mesh, material: Material, held: Bools, forces: Floats, pardiso: bool = True) -> None:
        self._mesh, self._material = mesh, material
        in_solid = np.zeros(len(mesh.points), dtype=bool)
        for block in mesh.solids:
            in_solid[block.nodes] = True
        _check_supports(mesh, held, in_solid)
        self._free = np.flatnonzero(~held & in_solid[:, None])
        body = Body(mesh, mesh.points, material)
        self._factor = Factor(body.stiffness()[self._free][:, self._free], pardiso)
        self.nominal = Solution(body, self._spread(self._factor.solve(forces.ravel()[self._free])))

    def _spread(self, unknowns: Floats) -> Floats:
        displacements = np.zeros(self._mesh.points.size)
        displacements[self._free] = unknowns
        return displacements.reshape(-1, 3)

    def solve(self, points: Floats, forces: Floats) -> Solution:
        body = Body(self._mesh, points, self._material)

        def stiffness_times(unknowns: Floats) -> Floats:
            return body.forces(self._spread(unknowns)).ravel()[self._free]

        load = forces.ravel()[self._free]
        allowed = RESIDUAL * np.linalg.norm(load)
        unknowns = self.nominal.displacements.ravel()[self._free]
        residual = load - stiffness_times(unknowns)
        direction, previous = np.zeros_like(load), 1.0
        for _ in range(_MOST_STEPS):
            if not np.linalg.norm(residual) > allowed / 2:
                break
            guess = self._factor.approximate(residual)
            product = float(residual @ guess)
            direction, previous = guess + product / previous * direction, product
            response = stiffness_times(direction)
            step = product / (direction @ response)
            unknowns, residual = unknowns + step * direction, residual - step * response
        # The residual that the iteration carries along can drift from the true one.
        miss = np.linalg.norm(load - stiffness_times(unknowns))
        if not miss <= allowed:
            raise SolveError("the solution did not converge")
        return Solution(body, self._spread(unknowns))


def _check_supports(mesh: Mesh, held: Bools, in_solid: Bools) -> None:
    bodies = np.unique(mesh.body_of_node[in_solid])
    for body in bodies:
        own = mesh.body_of_node == body
        nodes, axes = np.nonzero(held & own[:, None])
        scaled = (mesh.points[nodes] - mesh.points[own].mean(axis=0)) / np.ptp(mesh.points[own], axis=0).max()
        rows = motion_along(scaled, np.eye(3)[axes], np.zeros(3))
        free = 6 - (np.linalg.matrix_rank(rows, tol=1e-8) if len(rows) else 0)
        if free:
            what = "it" if len(bodies) == 1 else f"one of its {len(bodies)} separate bodies"
            raise SolveError(f"{what} can still move in {free} of 6 ways")
