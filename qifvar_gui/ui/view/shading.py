"""Bending and shading the drawn parts by a sample's deviations, and by solved fields."""

import numpy as np

from qifvar_gui.geometry.arrays import Floats, dot, length
from qifvar_gui.report.palette import field_colours
from qifvar_gui.tolerancing.probes import reach
from qifvar_gui.ui.state.assembling import Product
from qifvar_gui.ui.state.fields import Shown
from qifvar_gui.ui.state.previewing import View
from qifvar_gui.ui.state.scene import ShownPart
from qifvar_gui.ui.view.colours import Scale, deviation_colours
from qifvar_gui.ui.view.part_actors import PartActors


class Shading:
    """`parts` are those whose actors are up to date."""

    def __init__(self, parts: dict[str, ShownPart], actors: dict[str, PartActors]) -> None:
        self._parts, self._actors = parts, actors
        self._deviations: dict[str, Floats] = {}
        self._usual, self._share = 1e-6, 0.02
        self.scale: Scale | None = None

    def take_deviations(self, view: View | None, product: Product | None) -> None:
        for name, own in self._parts.items():
            if view is not None and view.moves is not None and view.part == name and view.mapping is own.mapping:
                self._deviations[name] = view.moves[own.drawing.nodes]
            elif product is not None and name in product.moves and product.moves[name][0] is own.drawing:
                self._deviations[name], self._share = product.moves[name][1], 0.04
        # The same for all samples, so that they can be compared.
        parts = [self._parts[name].part for name in self._deviations]
        self._usual = max([self._usual, *(reach(part, face) for part in parts for face in part.faces)])

    def bend(self, displacements: dict[str, Floats], scale: float) -> tuple[float, list[str]]:
        """Returns the exaggeration, which is chosen if it is zero, and its legend.

        Displacements share it with the deviations. Otherwise faces that touch would be drawn apart.
        """
        moves, usual = dict(self._deviations), self._usual
        for name, own in displacements.items():
            moves[name] = moves.get(name, 0) + own[self._parts[name].drawing.nodes]
            usual = max(usual, float(length(own).max()))
        if moves and not scale:
            scale = max(float(f"{self._share * min(self._parts[own].part.diagonal for own in moves) / usual:.0e}"), 1)
        for name, part in self._parts.items():
            self._actors[name].move(part.drawing.points + scale * moves[name] if name in moves else part.drawing.points)
        what = "Deviations&nbsp;and&nbsp;displacements" if displacements else "Deviations"
        return scale, [f"{what}&nbsp;drawn&nbsp;×&nbsp;{scale:g}."] if moves else []

    def by_deviation(self) -> None:
        heights = {name: dot(own, self._parts[name].drawing.normals) for name, own in self._deviations.items()}
        largest = max((np.abs(own).max() for own in heights.values()), default=0)
        extent = float(f"{largest:.2g}") if largest > 2 * self._usual else self._usual
        for name, own in heights.items():
            self._actors[name].shade(deviation_colours(np.clip(own / extent, -1, 1)))
        if heights:
            self.scale = Scale("Material added", "mm", -extent, extent, deviation_colours(np.linspace(-1, 1, 64)))

    def by_field(self, field: Shown, title: str) -> None:
        largest = max((float(own.max()) for own in field.values.values()), default=0)
        for name, own in field.values.items():
            self._actors[name].shade(field_colours(own[self._parts[name].drawing.nodes] / (largest or 1)))
        if field.values:
            self.scale = Scale(title, field.unit, 0, largest, field_colours(np.linspace(0, 1, 64)))
