"""Which CAD face each facet of a mesh lies on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from qifvar_gui.errors import counted
from qifvar_gui.geometry.arrays import Bools, Floats, Ints, length
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.skin import Skin
from qifvar_gui.product.part import Part

UNMAPPED = -1


@dataclass(frozen=True, eq=False)
class Mapping:
    part: Part
    mesh: Mesh  # in the part's frame and in mm
    skin: Skin
    faces: Ints  # (facets,): the id of each facet's face, or UNMAPPED
    straddling: int = 0  # facets that reach over an edge, and went to the face under their centre
    by_hand: int = 0  # facets that the user has assigned
    rounding: float = 0.0  # mm: the last digit of the coordinates, if that had to be allowed for

    @cached_property
    def mapped(self) -> int:
        return int((self.faces != UNMAPPED).sum())

    @cached_property
    def areas(self) -> Floats:
        return length(self.skin.area_vectors(self.mesh.points))

    @property
    def share(self) -> float:
        """Of the skin's area that is mapped."""
        return float(self.areas[self.faces != UNMAPPED].sum() / self.areas.sum())

    def reassigned(self, facets: Ints, face: int) -> "Mapping":
        faces = self.faces.copy()
        faces[facets] = face
        return replace(self, faces=faces, by_hand=self.by_hand + len(facets))

    def facets_of(self, faces: tuple[int, ...] | list[int]) -> Bools:
        return np.isin(self.faces, faces)

    def nodes_of(self, faces: tuple[int, ...] | list[int]) -> Ints:
        return self.skin.nodes_of(self.facets_of(faces))

    @cached_property
    def parameters(self) -> dict[int, tuple[Ints, Floats]]:
        """For each face that has facets: its nodes, and their (u, v)."""
        used = (self.skin.nodes >= 0) & (self.faces != UNMAPPED)[:, None]
        count = len(self.mesh.points)
        faces, nodes = np.divmod(np.unique((self.faces[:, None] * count + self.skin.nodes)[used]), count)
        numbers, starts = np.unique(faces, return_index=True)
        result = {}
        for number, own in zip(numbers.tolist(), np.split(nodes, starts[1:]), strict=False):
            face = self.part.faces[number]
            result[number] = own, face.domain.wrapped(face.surface.parameters(self.mesh.points[own]))
        return result

    @property
    def bare_faces(self) -> list[int]:
        """The faces that no facet lies on."""
        return sorted(self.part.faces.keys() - set(np.unique(self.faces).tolist()))

    def unmapped_places(self) -> list[Ints]:
        """The unmapped facets, in groups that touch each other, the largest first."""
        facets = np.flatnonzero(self.faces == UNMAPPED)
        corners, count = self.skin.corners[facets], len(self.mesh.points)
        links = coo_array((np.ones(corners.size), (np.repeat(corners[:, 0], 4), corners.ravel())), (count, count))
        labels = connected_components(links, directed=False)[1][corners[:, 0]]
        return sorted((facets[labels == label] for label in np.unique(labels)), key=len, reverse=True)

    def notes(self) -> list[str]:
        notes = []
        if self.mapped < len(self.skin):
            unmapped = counted(len(self.skin) - self.mapped, "element face")
            notes.append(f"Unmapped, as on no CAD face: {unmapped}, {1 - self.share:.2%} of the area.")
        if bare := self.bare_faces:
            ids = ", ".join(map(str, bare[:8])) + (", …" if bare[8:] else "")
            notes.append(f"Without elements: {counted(len(bare), 'CAD face')} ({ids}).")
        for number in self.part.toleranced_faces if self.mapped < len(self.skin) else ():
            if 0 < (covered := self.areas[self.faces == number].sum() / self.part.faces[number].area) < 0.7:
                notes.append(f"Face {number} has tolerances, but only {covered:.0%} of it is mapped and can deviate.")
        if self.rounding:
            notes.append(
                f"The mesh's coordinates are rounded to {self.rounding:g} mm, so its nodes lie that far off their "
                "faces. For tolerances near that size, export it with more digits."
            )
        if self.straddling:
            notes.append(
                f"Given to the face under their centre: {counted(self.straddling, 'element face')} across edges."
            )
        if self.by_hand:
            notes.append(f"Assigned by hand: {counted(self.by_hand, 'element face')}.")
        return notes
