"""Making the node order of solid elements right-handed."""

from collections.abc import Container
from dataclasses import replace

import numpy as np

from qifvar_gui.errors import counted
from qifvar_gui.mesh.elements import TYPES
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.quality import jacobian_range


def right_handed(mesh: Mesh, either_way: Container[str] = (), singly: bool = False) -> Mesh:
    """Turns the elements of a type in a connected body if all of them run left-handed.

    One that differs from the rest is a fault and stays, unless the format lets each element choose (`singly`).
    Families that the format allows `either_way` need no note.
    """
    blocks, noted = [], 0
    for block in mesh.blocks:
        if block.kind.is_solid:
            jacobians = jacobian_range(TYPES[block.kind.family], block.corners, mesh.points)
            left = jacobians.sum(axis=1) < 0
            if left.any():
                bodies = mesh.body_of_node[block.nodes[:, 0]]
                whole = ~np.isin(bodies, bodies[~left])
                single = ~whole & (jacobians[:, 1] < 0) & singly
                noted += int(single.sum()) + (0 if block.kind.family in either_way else int(whole.sum()))
                turned = block.nodes[:, block.kind.mirrored_nodes]
                block = replace(block, nodes=np.where((whole | single)[:, None], turned, block.nodes))
        blocks.append(block)
    notes = [f"Renumbered, as their nodes ran left-handed: {counted(noted, 'element')}."] if noted else []
    return replace(mesh, blocks=tuple(blocks)).with_notes(*notes)
