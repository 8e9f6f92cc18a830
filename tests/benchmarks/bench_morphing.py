"""A pin of 115,000 nodes: our modes beside the paper's procedure."""

import numpy as np
from helpers.gallery import pin
from helpers.paper import morph_by_the_paper
from measuring import peak_megabytes, table, timed

from qifvar_gui.mapping.mapper import map_mesh
from qifvar_gui.mesh.quality import inverted, scaled_jacobians
from qifvar_gui.morphing.morpher import Morpher
from qifvar_gui.tolerancing.planner import make_plan
from qifvar_gui.tolerancing.sampler import sample

COUNT, BATCH, BY_THE_PAPER = 100, 4, 3

mapping = pin(1.13)
mesh = mapping.mesh
morpher, setup = timed(lambda: Morpher(map_mesh(mapping.part, mesh), make_plan(mapping.part)))


def ours(start):
    """Sampling, morphing and the check for inverted elements."""
    return morpher.morph(sample(morpher.plan, 1, range(start, start + BATCH)))


def theirs(number):
    points = morph_by_the_paper(mapping, morpher.plan, sample(morpher.plan, 1, range(number, number + 1)))
    assert not len(inverted(mesh, points))
    return points


failed, seconds = timed(lambda: sum(len(ours(start).failures) for start in range(0, COUNT, BATCH)))
memory = peak_megabytes()
reference, baseline = timed(lambda: [theirs(number) for number in range(BY_THE_PAPER)])
each, their_each = seconds / COUNT, baseline / BY_THE_PAPER
table(
    ["Nodes", "Set-up, s", "Peak memory, MB", "Per sample, s", "The paper's, s", "Ratio", "Failed"],
    [[len(mesh.points), setup, round(memory), each, their_each, their_each / each, failed]],
)
meshes = [mesh.points], ours(0).points[:BY_THE_PAPER], reference
table(
    ["Mean scaled Jacobian: nominal", "Ours", "The paper's"],
    [[f"{np.mean([scaled_jacobians(mesh, points).mean() for points in own]):.5f}" for own in meshes]],
)
