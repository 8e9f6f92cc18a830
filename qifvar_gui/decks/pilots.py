"""The loose nodes of a deck that are coupled to a part, such as remote points, and so must move with it."""

from dataclasses import dataclass

import numpy as np

from qifvar_gui.decks.deck import Deck
from qifvar_gui.geometry.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Pilots:
    led_by: dict[int, Ints]  # for each, the nodes of the part that it is coupled to

    @property
    def nodes(self) -> Ints:
        return np.array(list(self.led_by), dtype=int)

    def follow(self, points: Floats, nominal: Floats) -> None:
        """Move them among the points, by the mean motion of their nodes."""
        for pilot, nodes in self.led_by.items():
            points[pilot] = nominal[pilot] + (points[nodes] - nominal[nodes]).mean(axis=0)


def pilots_of(deck: Deck, members: list[Ints]) -> list[Pilots]:
    """For the nodes of each part. A pilot that is coupled to several goes with the one that has most of its nodes."""
    mesh = deck.mesh
    owners, loose = np.full(len(mesh.points), -1), mesh.body_of_node < 0
    for place, nodes in enumerate(members):
        owners[nodes] = place
    groups = [own for own in deck.links() if loose[own].any()] if loose.any() else []
    found: dict[int, Ints] = {}
    for _ in range(4):  # a remote point may hang on another one
        joined: dict[int, list[Ints]] = {}
        for group in groups:
            nodes = np.concatenate([group[owners[group] >= 0], *(found[n] for n in group[loose[group]] if n in found)])
            for node in (own for own in group[loose[group]].tolist() if own not in found and len(nodes)):
                joined.setdefault(node, []).append(nodes)
        for node, lists in joined.items():
            nodes = np.unique(np.concatenate(lists))
            found[node] = nodes[owners[nodes] == np.bincount(owners[nodes]).argmax()]
    return [Pilots({node: led for node, led in found.items() if owners[led[0]] == n}) for n in range(len(members))]
