"""How far faces really move at their edges. With their datums, it can be far more than their own tolerance."""

from dataclasses import replace

import numpy as np

from qifvar_gui.product.neighbours import joints
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.probes import Reaches, reach
from qifvar_gui.tolerancing.sampler import sample
from qifvar_gui.tolerancing.settings import Distribution, Sampling, Settings

_TRIALS = 32
_AT_THE_LIMITS = Settings(sampling=Sampling(distribution=Distribution(kind="beta", alpha=0.2, beta=0.1)))
_MARGIN = 1.2  # for what the trials have missed


def longer_reaches(plan: Plan) -> Reaches:
    """Where trial samples move a face farther than was assumed, and so enlarge a neighbour that has a zone."""
    zoned = {patch for limit in plan.limits if limit.zone for patch in limit.terms}
    zoned |= {patch for limit in plan.limits if limit.frame for patch in limit.frame.patches}
    trials, reaches = sample(replace(plan, settings=_AT_THE_LIMITS, short_holes=()), 0, range(_TRIALS)), {}
    for edge, joint in joints(plan.part).items():
        for face in () if joint.tangent else joint.faces:
            patch, line = plan.patch_of[face], plan.part.edges[edge].polyline
            if patch in trials.values and plan.patch_of[joint.other(face)] in zoned:
                rows = patch.influence(line, plan.part.faces[face].normal_near(line))
                if (farthest := float(np.abs(trials.of(patch) @ rows.T).max())) > 1.01 * reach(plan.part, face):
                    reaches[edge, face] = _MARGIN * farthest
    return reaches
