"""Sampling, morphing and measuring many parts."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from qifvar_gui.inspection.verifier import Verifier
from qifvar_gui.mesh.quality import scaled_jacobians
from qifvar_gui.morphing.morpher import Morpher
from qifvar_gui.tolerancing.draws import mm_per_unit
from qifvar_gui.tolerancing.patches import IDEAL
from qifvar_gui.tolerancing.planner import make_plan
from qifvar_gui.tolerancing.sampler import sample


@dataclass
class Proof:
    smallest: float  # tolerance, mm
    used: dict = field(default_factory=dict)  # the largest share, by tolerance and kind of reading
    violations: list = field(default_factory=list)
    failures: Counter = field(default_factory=Counter)
    unmeasured: dict = field(default_factory=dict)  # of those that are simulated
    repaired: int = 0
    off_surface: float = 0.0  # mm
    quality_loss: float = 0.0  # the largest fall of the mean scaled Jacobian


def off_surface(mapping, morpher, deviations, points):
    """(samples,): how far any node is from its face, beyond what it is in the nominal mesh.

    Left out are the faces that follow a tangent neighbour, and nodes where a blend or a vertex has no exact place.
    """
    worst, nominal = np.zeros(len(points)), mapping.mesh.points
    for number, face in mapping.part.faces.items():
        patch = morpher.plan.patch_of[number]
        loose = [morpher.crowded, mapping.nodes_of(list(patch.tangent_edges.values()))]
        nodes = np.setdiff1d(mapping.nodes_of([number]), np.concatenate(loose))
        if number in morpher.followers or not len(nodes):
            continue
        values, at = deviations.of(patch), points[:, nodes]
        heights = patch.heights_above(face, values, at)
        if patch.forms:
            heights -= (
                values[:, IDEAL:] @ patch.influence(nominal[nodes], face.normal_near(nominal[nodes]))[:, IDEAL:].T
            )
        worst = np.maximum(worst, (np.abs(heights) - np.abs(face.surface.height(nominal[nodes]))).max(axis=1))
    return worst


def prove(mapping, count, settings=None, judged_by=None, seed=1):
    morpher = Morpher(mapping, make_plan(mapping.part, settings))
    plan, mesh = morpher.plan, mapping.mesh
    verifier = Verifier(mapping, judged_by or plan.part)
    proof = Proof(min(limit.span * mm_per_unit(limit) for limit in plan.limits if limit.span > 0))
    quality = scaled_jacobians(mesh, mesh.points).mean() if mesh.solids else None
    for start in range(0, count, 8):
        deviations = sample(plan, seed, range(start, min(start + 8, count)), total=count)
        morphed = morpher.morph(deviations)
        proof.failures.update(morphed.failures.values())
        proof.repaired += len(morphed.repaired)
        misses = off_surface(mapping, morpher, deviations, morphed.points)
        for row, points in ((row, own) for row, own in enumerate(morphed.points) if row not in morphed.failures):
            verdict = verifier.verify(points)
            proof.violations += [(start + row, own.tolerance.id, own.what, own.used) for own in verdict.violations]
            proof.unmeasured |= {key: why for key, why in verdict.unmeasured.items() if key not in plan.reasons}
            proof.off_surface = max(proof.off_surface, misses[row])
            if quality is not None:
                proof.quality_loss = max(proof.quality_loss, quality - scaled_jacobians(mesh, points).mean())
            for own in verdict.readings:
                proof.used[own.tolerance, own.what] = max(proof.used.get((own.tolerance, own.what), 0), own.used)
    return proof
