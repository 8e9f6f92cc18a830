"""Linear, isotropic elasticity on solid elements."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qifvar_gui.geometry.arrays import Floats, Ints, cross, dot
from qifvar_gui.mesh.elements import ElementType
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.shapes import shapes_of

_CHUNK = 4000  # elements at a time


@dataclass(frozen=True)
class Material:
    youngs_modulus: float = 210_000.0  # MPa
    poisson_ratio: float = 0.3

    @property
    def lame(self) -> tuple[float, float]:
        """λ and μ."""
        nu, mu = self.poisson_ratio, self.youngs_modulus / (2 + 2 * self.poisson_ratio)
        return 2 * mu * nu / (1 - 2 * nu), mu


class Elements:
    """Elements of one type, at one set of node positions."""

    def __init__(self, kind: ElementType, nodes: Ints, points: Floats) -> None:
        self.kind, self.nodes = kind, nodes
        shapes = shapes_of(kind)
        count = len(shapes.weights)
        jacobians = (shapes.slopes.reshape(3 * count, -1) @ points[nodes]).reshape(-1, count, 3, 3)
        cofactors = cross(jacobians[..., [1, 2, 0], :], jacobians[..., [2, 0, 1], :])
        determinants = dot(jacobians[..., 0, :], cofactors[..., 0, :])
        self.volumes = determinants * shapes.weights  # (elements, integration points)
        inverses = cofactors.swapaxes(-1, -2) / determinants[..., None, None]
        self.gradients = (inverses @ shapes.slopes).reshape(len(nodes), 3 * count, -1)

    def stresses(self, displacements: Floats, material: Material) -> Floats:
        """(elements, integration points, 3, 3)."""
        lam, mu = material.lame
        slopes = (self.gradients @ displacements[self.nodes]).reshape(*self.volumes.shape, 3, 3)
        stresses = mu * (slopes + slopes.swapaxes(-1, -2))
        diagonal = np.einsum("...ii->...i", stresses)
        diagonal += lam * np.einsum("...ii->...", slopes)[..., None]
        return stresses

    def forces(self, displacements: Floats, material: Material) -> Floats:
        """(nodes, 3): the stiffness times the displacements, without forming the matrix."""
        weighted = self.stresses(displacements, material) * self.volumes[..., None, None]
        own = self.gradients.swapaxes(1, 2) @ weighted.reshape(len(self.nodes), -1, 3)
        rows = self.nodes.ravel()
        return np.column_stack([np.bincount(rows, own[..., i].ravel(), len(displacements)) for i in range(3)])

    def stiffness(self, node_count: int, material: Material, weights: Floats | None = None) -> sparse.csr_array:
        """`weights` replace the volumes of the integration points."""
        lam, mu = material.lame
        weights = self.volumes if weights is None else weights
        size = self.kind.node_count
        keys, slots = np.unique(self.nodes[:, :, None] * node_count + self.nodes[:, None, :], return_inverse=True)
        blocks = np.zeros((len(keys), 3, 3))
        for start in range(0, len(self.nodes), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            gradients = self.gradients[chunk].reshape(*weights[chunk].shape, 3 * size)
            products = ((gradients * weights[chunk, :, None]).swapaxes(1, 2) @ gradients).reshape(-1, 3, size, 3, size)
            trace = np.einsum("eiaib->eab", products)
            touched, local = np.unique(slots[chunk], return_inverse=True)
            for i, j in np.ndindex(3, 3):
                values = lam * products[:, i, :, j] + mu * (products[:, j, :, i] + (i == j) * trace)
                blocks[touched, i, j] += np.bincount(local.ravel(), values.ravel())
        rows, columns = np.divmod(keys, node_count)
        pointers = np.searchsorted(rows, np.arange(node_count + 1))
        return sparse.bsr_array((blocks, columns, pointers), shape=(3 * node_count,) * 2).tocsr()


class Body:
    """All solid elements of a mesh, at one set of node positions."""

    def __init__(self, mesh: Mesh, points: Floats, material: Material) -> None:
        self.material, self._count = material, len(points)
        self.blocks = [Elements(block.kind, block.nodes, points) for block in mesh.solids]

    def stiffness(self) -> sparse.csr_array:
        first, *others = (block.stiffness(self._count, self.material) for block in self.blocks)
        return sum(others, first)

    def forces(self, displacements: Floats) -> Floats:
        return np.sum([block.forces(displacements, self.material) for block in self.blocks], axis=0)
