"""Datum reference frames, as the deviated datum features set them up."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from qifvar_gui.geometry.arrays import Floats, length
from qifvar_gui.geometry.frames import Poses, motion_along
from qifvar_gui.product.coincidence import on_face
from qifvar_gui.product.tolerances import DatumReference
from qifvar_gui.tolerancing.linear import NotSimulated, Terms, evaluate, split_space
from qifvar_gui.tolerancing.patches import Patch, Probes


@dataclass(frozen=True, eq=False)
class Stage:
    """One datum. It takes what it can of the freedoms that the datums before it have left."""

    terms: Terms  # the datum feature's deviation at its probes
    motion: Floats  # (probes, 6): how the frame's motion moves the datum there
    fit: Floats  # (6, probes): least squares, within the freedoms left
    lift: Floats | None  # (6,): the motion that raises the datum by 1 mm, if it rests on the high point


@dataclass(frozen=True, eq=False)
class DatumFrame:
    """A frame's motion is a shift and a tilt about `pivot`."""

    pivot: Floats
    stages: tuple[Stage, ...]
    free: Floats  # (6, n): the motions that no datum stops

    @property
    def patches(self) -> set[Patch]:
        return {patch for stage in self.stages for patch in stage.terms}

    def poses(self, values: dict[Patch, Floats], count: int) -> Poses | None:
        """Where the frame is in each sample; None if no datum feature deviates."""
        if self.patches.isdisjoint(values):
            return None
        poses = Poses.about(self.pivot, np.zeros((count, 6)))
        for stage in self.stages:
            for _ in range(2):  # the second step takes up what is of second order in the first
                heights = evaluate(stage.terms, values, count, poses)
                motion = heights @ stage.fit.T
                if stage.lift is not None:
                    motion += (heights - motion @ stage.motion.T).max(axis=1, keepdims=True) * stage.lift
                poses = poses.after(Poses.about(self.pivot, motion))
        return poses


def datum_frame(references: tuple[DatumReference, ...], patches: dict[int, Patch]) -> DatumFrame:
    part = next(iter(patches.values())).part
    free = np.diag([1, 1, 1, *[1 / part.diagonal] * 3])  # a unit of each moves the part about alike
    pivot, stages = part.bounds.mean(axis=0), []
    for rank, reference in enumerate(references):
        probes = _probes(reference, patches)
        points, normals, weights = (
            np.concatenate([getattr(own, name) for own in probes.values()]) for name in ("points", "normals", "weights")
        )
        root = np.sqrt(weights / weights.sum())[:, None]
        pivot = weights @ points / weights.sum() if rank == 0 else pivot
        motion = motion_along(points, normals, pivot)
        taken, left = split_space(root * motion @ free)
        rows = root * motion @ free @ taken
        lift = np.linalg.lstsq(rows, root[:, 0])[0]
        rests = bool(length(rows @ lift - root[:, 0]) < 1e-4)
        # A datum that cannot move onto its feature grows or shrinks to it, as a feature of size does.
        own_size = block_diag(*(np.ones((len(own.points), 1)) for own in probes.values()))
        is_round = np.array([patch.kind != "plane" for patch in probes])
        sizes = np.column_stack([own_size[:, is_round], own_size[:, ~is_round].sum(axis=1)])
        solution = np.linalg.pinv(rows if rests else np.hstack([rows, root * sizes]), rcond=1e-9)
        starts = np.cumsum([0, *(len(own.points) for own in probes.values())])
        terms = {patch: np.zeros((len(points), patch.size)) for patch in probes}
        for (patch, own), start in zip(probes.items(), starts, strict=False):
            terms[patch][start : start + len(own.points)] = patch.influence(own.points, own.normals)
        basis = free @ taken
        stages.append(
            Stage(terms, motion, basis @ solution[: basis.shape[1]] * root.T, basis @ lift if rests else None)
        )
        free = free @ left
    return DatumFrame(pivot, tuple(stages), free)


def _probes(reference: DatumReference, patches: dict[int, Patch]) -> dict[Patch, Probes]:
    """All over the datum's faces, or only at its targets."""
    whole: list[Patch] = []
    spots: dict[Patch, list[tuple[Floats, Floats]]] = {}
    for datum in reference.datums:
        if not datum.faces:
            raise NotSimulated(f"its datum {datum.label} reaches no face of the solid")
        targeted = [target for target in datum.targets if len(target.points) and target.faces]
        if not targeted or len(targeted) < len(datum.targets):
            whole += [patches[face] for face in datum.faces]
            continue
        for target in targeted:
            patch = patches[target.faces[0]]
            faces = [patch.part.faces[number] for number in target.faces]
            face = max(faces, key=lambda face: on_face(face, target.points, 1e-4 * patch.part.diagonal).sum())
            uv = face.surface.parameters(target.points)
            spots.setdefault(patches[face.id], []).append((face.surface.at(uv), face.normal(uv)))
    result = {
        patch: Probes(
            np.vstack([points for points, _ in own]),
            np.vstack([normals for _, normals in own]),
            np.concatenate([np.full(len(points), 1 / len(points)) for points, _ in own]),
        )
        for patch, own in spots.items()
    }
    return result | {patch: patch.probes for patch in whole}
