"""Mapping a deviated mesh when its nominal one is not at hand.

Facets first go to the nearest face that they point along. Then each face is fitted to its facets, and the
facets go to the fitted face that they lie on best, a few times over.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from qifvar_gui.geometry.arrays import Floats, Ints, dot, length
from qifvar_gui.geometry.frames import Frame, motion_along, nudged
from qifvar_gui.mapping.mapper import Facets
from qifvar_gui.mapping.mapping import UNMAPPED, Mapping
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.skin import skin_of
from qifvar_gui.product.part import Part
from qifvar_gui.product.topology import Face

_ROUNDS = 5


@dataclass(eq=False)
class _Candidate:
    """A face, the facets near it, and where it has been found to lie."""

    face: Face
    facets: Ints
    corners: Floats  # (facets, 4, 3)
    outside: Floats  # how far each facet's centre is beyond the face's edges
    leaning: Floats  # about how far its corners are off a plane along the face
    pose: Frame
    offset: float = 0.0

    def heights(self) -> Floats:
        return self.face.sign * self.face.surface.height(self.pose.local(self.corners)) - self.offset

    def refit(self, own: np.ndarray) -> None:
        """A few wrong facets must not pull it, so points far off count less and less."""
        face, points = self.face, np.unique(self.corners[own].reshape(-1, 3), axis=0)
        scales = np.array([1, 1, 1, *[1 / length(np.ptp(face.bounds, axis=0))] * 3, face.surface.kind != "plane"])
        for _ in range(5 * (len(points) > 2)):
            local = self.pose.local(points)
            heights = face.sign * face.surface.height(local) - self.offset
            rows = np.column_stack([motion_along(local, face.normal_near(local), face.centre), np.ones(len(local))])
            weights = 1 / np.sqrt(1 + (heights / (np.median(np.abs(heights)) + 1e-9)) ** 2)
            step = scales * np.linalg.lstsq(weights[:, None] * rows * scales, weights * heights, rcond=1e-3)[0]
            self.pose, self.offset = nudged(self.pose, face.centre, step[:6]), self.offset + step[6]


def map_deviated(part: Part, mesh: Mesh, within: float) -> Mapping:
    """The mesh must be in the part's frame and in mm, with its nodes at most `within` off their faces."""
    skin = skin_of(mesh)
    facets = Facets(mesh, skin)
    candidates = [_candidate(face, facets, within) for face in part.faces.values()]
    faces = np.full(len(skin), UNMAPPED)
    for step in range(_ROUNDS):
        best = np.full(len(skin), np.inf)
        labels = np.full(len(skin), UNMAPPED)
        for own in candidates:
            if step:
                own.refit(faces[own.facets] == own.face.id)
            # At first the faces' places are unknown, and direction says more than distance.
            weights = (1.0, 0.3, 0.03) if step else (0.3, 3.0, 0.3)
            costs = np.array(weights) @ [np.abs(own.heights()).max(axis=1), own.leaning, own.outside]
            better = costs < best[own.facets]
            best[own.facets[better]], labels[own.facets[better]] = costs[better], own.face.id
        faces = labels
    return Mapping(part, mesh, skin, faces)


def _candidate(face: Face, facets: Facets, within: float) -> _Candidate:
    near = facets.near(face, 3 * within)
    uv = face.surface.parameters(facets.centres[near])
    feet, cosines = face.surface.at(uv), dot(face.normal(uv), facets.normals[near])
    cosines = np.where(facets.skin.on_solid[near], cosines, np.abs(cosines))
    outside = np.zeros(len(near))
    if face.outlines:
        rim = np.vstack([_densified(np.vstack([outline, outline[:1]]), within / 4) for outline in face.outlines])
        outside = np.where(face.domain.contains(uv), 0, KDTree(rim).query(feet)[0])
    keep = (
        (cosines > 0.3)
        & (outside < 3 * within)
        & (length(facets.centres[near] - feet) < within + facets.radii[near] / 3)
    )
    leaning = facets.radii[near] * np.sqrt(1 - np.clip(cosines, -1, 1) ** 2)
    return _Candidate(
        face, near[keep], facets.points[facets.skin.corners[near[keep]]], outside[keep], leaning[keep], Frame()
    )


def _densified(line: Floats, step: float) -> Floats:
    run = np.r_[0, np.cumsum(length(np.diff(line, axis=0)))]
    places = np.linspace(0, run[-1], int(np.clip(run[-1] / step, 16, 20_000)))
    return np.column_stack([np.interp(places, run, axis) for axis in line.T])
