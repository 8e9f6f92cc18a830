"""Finding the rigid motion that puts a mesh on its part.

Principal axes and flat faces give the starts. Each is refined against the part's tessellation, with
Open3D finding the nearest triangles, and the best are then fitted to the exact surfaces. The steps are
solved by least norm, since plain ICP is singular wherever a part can spin or slide within itself.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.spatial.transform import Rotation

from qifvar_gui.errors import Progress
from qifvar_gui.geometry.arrays import Floats, cross, dot, length, unit
from qifvar_gui.geometry.frames import QUARTER_TURNS, Frame, motion_along, tilt_matrices
from qifvar_gui.geometry.triangles import TriangleSurface, principal_frame
from qifvar_gui.mapping.mapper import map_mesh, nearness
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.skin import Skin
from qifvar_gui.product.part import Part

_FINALISTS = 6


@dataclass(frozen=True, eq=False)
class Alignment:
    motion: Frame
    mapping: Mapping
    ambiguous: bool  # another placement fits as well


class _Target:
    def __init__(self, part: Part) -> None:
        self.part = part
        tessellations = [face.tessellation for face in part.faces.values()]
        pieces = [own.corners[own.areas > 1e-14 * part.diagonal**2] for own in tessellations]  # poles leave none
        corners = np.vstack(pieces)
        self.surface = TriangleSurface(corners.reshape(-1, 3), np.arange(3 * len(corners)).reshape(-1, 3))
        self.faces = np.repeat(list(part.faces), [len(piece) for piece in pieces])
        self.normals = self.surface.normal(self.surface.corner_parameters[:, 0])

    def coarse(self, points: Floats) -> tuple[Floats, Floats]:
        """Each point's height above its nearest triangle, and that triangle's normal."""
        index = self.surface.nearest(points.reshape(-1, 3)).reshape(points.shape[:-1])
        return dot(points - self.surface.corners[index, 0], self.normals[index]), self.normals[index]

    def exact(self, points: Floats) -> tuple[Floats, Floats]:
        flat = points.reshape(-1, 3)
        faces = self.faces[self.surface.nearest(flat)]
        heights, normals = np.empty(len(flat)), np.empty_like(flat)
        for number in np.unique(faces).tolist():
            surface, own = self.part.faces[number].surface, faces == number
            uv = surface.parameters(flat[own])
            normals[own] = surface.normal(uv)
            heights[own] = dot(flat[own] - surface.at(uv), normals[own])
        return heights.reshape(points.shape[:-1]), normals.reshape(points.shape)

    def misses(self, points: Floats) -> Floats:
        return length(points - self.surface.at(self.surface.parameters(points)))


def align(part: Part, mesh: Mesh, skin: Skin, progress: Progress) -> Alignment:
    """The mesh must be in mm. Of placements that fit equally well, the one that turns least is taken."""
    progress(f"Aligning the mesh with {part.name}")
    target, size = _Target(part), part.diagonal
    # Nodes, and not even points on the area: they crowd at the small features that tell placements apart.
    nodes = mesh.points[np.random.default_rng(0).permutation(np.unique(skin.corners))]
    triangles = mesh.points[np.vstack([skin.corners[:, :3], skin.corners[skin.is_quad][:, [0, 2, 3]]])]
    motions = _starts(triangles, target.surface.corners)
    for count, steps, keep in ((250, 6, 24), (1500, 12, _FINALISTS)):
        motions = _refined(motions, nodes[:count], target.coarse, steps, 1e-3 * size)
        progress(f"Aligning the mesh with {part.name}")
        misses = target.misses(np.array([motion.place(nodes[: 4 * count]) for motion in motions]))
        scores = np.minimum(misses, 0.02 * size).mean(axis=1)
        ranked = sorted(
            zip(np.round(scores / size, 5), motions, strict=True), key=lambda pair: (pair[0], _turn(pair[1]))
        )
        motions = _distinct([motion for _, motion in ranked])[:keep]
    motions = _distinct(_refined(motions, nodes[:4000], target.exact, 6, nearness(part) / 100))
    mappings = []
    for motion in motions:
        progress(f"Aligning the mesh with {part.name}")
        mappings.append(map_mesh(part, mesh.with_points(motion.place(mesh.points)), skin))
    most = max(mapping.mapped for mapping in mappings)
    best = [pair for pair in zip(motions, mappings, strict=True) if pair[1].mapped >= most - 1e-4 * len(skin)]
    motion, mapping = min(best, key=lambda pair: _turn(pair[0]))
    placed = motion.place(nodes[:4000])
    rows = motion_along(placed / size, target.exact(placed)[1], placed.mean(axis=0) / size)
    slides = np.linalg.svd(rows, compute_uv=False)[-1] < 1e-5 * np.sqrt(len(rows))
    return Alignment(motion, mapping, len(best) > 1 or bool(slides))


def _turn(motion: Frame) -> float:
    return float(Rotation.from_matrix(motion.axes).magnitude())


def _distinct(motions: list[Frame]) -> list[Frame]:
    kept: list[Frame] = []
    for motion in motions:
        if all(np.abs(motion.axes - other.axes).max() > 0.02 for other in kept):
            kept.append(motion)
    return kept


def _refined(
    motions: list[Frame], points: Floats, measure: Callable[[Floats], tuple[Floats, Floats]], steps: int, noise: float
) -> list[Frame]:
    """Gauss-Newton steps for all motions at once. Points far off, where the shapes differ, count less.

    `noise` is how far the measure itself may be off, in mm. A direction that resists no more is not moved in.
    """
    radius = float(length(points - points.mean(axis=0)).max())
    for _ in range(steps):
        placed = np.array([motion.place(points) for motion in motions])
        heights, normals = measure(placed)
        centres = placed.mean(axis=1, keepdims=True)
        scales = np.maximum(3 * np.quantile(np.abs(heights), 0.8, axis=1, keepdims=True), noise)
        weights = 1 / np.sqrt(1 + (heights / scales) ** 2)
        rows = motion_along(placed / radius, normals, centres / radius) * weights[..., None]
        solver = np.linalg.pinv(rows.swapaxes(1, 2) @ rows, rcond=0.01 * noise / radius, hermitian=True)
        moves = -(solver @ rows.swapaxes(1, 2) @ (heights * weights)[..., None])[..., 0]
        turns = tilt_matrices(moves[:, 3:] / radius)
        motions = [
            motion.moved(Frame(centre + move[:3] - turn @ centre, turn))
            for motion, centre, move, turn in zip(motions, centres[:, 0], moves, turns, strict=True)
        ]
    return motions


def _flats(triangles: Floats, count: int) -> list[Floats]:
    """The normals that the most area shares."""
    vectors = cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    normals, areas = unit(vectors), length(vectors)
    trials = normals[np.random.default_rng(0).choice(len(areas), 200, p=areas / areas.sum())]
    shared = np.array([areas[normals @ trial > 0.99999].sum() for trial in trials])
    found: list[Floats] = []
    for trial in trials[np.argsort(-shared)]:
        if all(trial @ other < 0.999 for other in found):
            found.append(trial)
    return found[:count]


def _starts(mesh: Floats, part: Floats) -> list[Frame]:
    (source, _), (goal, spreads) = principal_frame(mesh), principal_frame(part)
    turns = [goal.axes @ quarter @ source.axes.T for quarter in QUARTER_TURNS]
    for pair, axis in ((0, 2), (1, 0)):
        if spreads[pair + 1] < 1.1 * spreads[pair]:  # two axes that the moments cannot tell apart
            spins = Rotation.from_rotvec(np.outer(np.radians(np.arange(0, 360, 4)), np.eye(3)[axis])).as_matrix()
            flips = np.eye(3), np.diag([-1.0, 1, -1])
            turns += [goal.axes @ spin @ flip @ source.axes.T for spin in spins for flip in flips]
    first, *others = _flats(mesh, 6)
    second = next((other for other in others if abs(other @ first) < 0.95), None)
    if second is not None:
        own = Frame.along(np.zeros(3), first, second).axes
        pairs = [(a, b) for a, b in permutations(_flats(part, 8), 2) if abs(a @ b - first @ second) < 0.02]
        turns += [Frame.along(np.zeros(3), a, b).axes @ own.T for a, b in pairs]
    return [Frame(goal.origin - turn @ source.origin, turn) for turn in (np.eye(3), *turns)]
