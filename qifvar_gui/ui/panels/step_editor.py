"""The fields of one assembly step, and of one of its mates."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QCheckBox, QLineEdit

from qifvar_gui.assembly.steps import Fit, Locators, Mate, Seat, Step
from qifvar_gui.entries import Vector
from qifvar_gui.ui.panels.direction import DirectionField
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.state.mating import as_kind
from qifvar_gui.ui.state.selection import Chosen
from qifvar_gui.ui.widgets import button, form, row, show_row

_AXES: tuple[Vector, ...] = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
_KINDS = {
    "Seat: push until they touch": "seat",
    "Fit: pin in hole, tab in slot": "fit",
    "Clock: turn towards": "clock",
    "Keep clear": "clear",
    "Clamp: draw together by force": "clamp",
}
_PLAYS = {
    "Tight": "tight",
    "Loose, centred": "centred",
    "Loose, floating at random": "floating",
    "Loose, pushed to one side": "pushed",
}
_METHODS = {"Fitted axes": "axes", "Absolute orientation": "absolute_orientation", "Generalised ICP (slow)": "icp"}
_OBJECTIVES = {
    "Under a force": "force",
    "Least projected distance": "projected",
    "Least normal distance": "normal",
    "Least hull volume": "hull",
}


class StepEditor:
    def __init__(self, panel: Panel, change: Callable[[Callable[[Step], Step]], None]) -> None:
        self._change, self.name, self.sub_assembly = change, QLineEdit(), QCheckBox("With the parts mounted on it")
        self.name.editingFinished.connect(lambda: self._set(name=self.name.text().strip()))
        self.sub_assembly.clicked.connect(lambda on: self._set(sub_assembly=on))
        methods = {"One after the other": "sequence", "One weighted registration": "registration"}
        self.method = panel.choice(methods, lambda method: self._set(method=method))
        self.locks = {key: [QCheckBox(axis) for axis in "XYZ"] for key in ("locked_shifts", "locked_turns")}
        for key, boxes in self.locks.items():
            for axis, box in zip(_AXES, boxes, strict=True):
                box.clicked.connect(partial(self._lock, key, axis, box))
        shifts, turns = (row(*boxes) for boxes in self.locks.values())
        self.fields = form(
            ("Name", self.name),
            ("Mates", self.method),
            ("Moves", self.sub_assembly),
            ("Lock shifts", shifts),
            ("Lock turns", turns),
        )

    def show(self, step: Step | None) -> None:
        self.fields.setVisible(step is not None)
        if step is not None:
            self.name.setText(step.name)
            self.method.set_value(step.method)
            self.sub_assembly.setChecked(step.sub_assembly)
            for key, boxes in self.locks.items():
                for axis, box in zip(_AXES, boxes, strict=True):
                    box.setChecked(axis in getattr(step, key))

    def _set(self, **changes: object) -> None:
        self._change(lambda step: step.changed(**changes))

    def _lock(self, key: str, axis: Vector, box: QCheckBox, _: bool = False) -> None:
        on = box.isChecked()
        self._change(
            lambda step: step.changed(**{key: [own for own in getattr(step, key) if own != axis] + [axis] * on})
        )


class MateEditor:
    def __init__(
        self, panel: Panel, change: Callable[[Callable[[Mate], Mate]], None], pick: Callable[[bool], None]
    ) -> None:
        self._panel, self._change, self._part = panel, change, ""
        self.kind = panel.choice(_KINDS, lambda kind: change(lambda mate: as_kind(mate, kind)))
        self.play = panel.choice(
            _PLAYS, lambda play: self._set(play=play, method="axes", direction=(0, 0, -1) if play == "pushed" else None)
        )
        self.method = panel.choice(_METHODS, lambda method: self._set(method=method))
        self.objective = panel.choice(_OBJECTIVES, lambda own: self._set(objective=own, force_at=None))
        self.direction = DirectionField(panel, "Into the face", lambda own: self._set(direction=own))
        self.push = DirectionField(panel, "", lambda own: self._set(direction=own))
        self.force_at = button("Pick…", lambda: panel.selection.ask_point("Click where the force acts", self._force_at))
        self.centre = button("Centre", lambda: self._set(force_at=None), "Of the contact")
        self.weight = panel.number(lambda value: self._set(weight=value), "3, 2, 1 in order")
        self.locator = panel.choice({"All": None}, lambda _: self._show_tolerance())
        self.tolerance = panel.number(self._set_tolerance)
        self.again = button("Pick again", lambda: pick(False))
        self.more = button(
            "Add a pair", lambda: pick(True), "Another pin and hole of a pattern, or the other wall of a slot"
        )
        self._force = row(self.force_at, self.centre)
        self._locators = row(self.locator, self.tolerance)
        self._faces = row(self.again, self.more)
        self._widths: list[float] = []
        self.fields = form(
            ("Kind", self.kind), ("Play", self.play), ("Align by", self.method), ("Rests", self.objective),
            ("Push", self.direction), ("Push", self.push), ("Force at", self._force), ("Weight", self.weight),
            ("Tolerance, mm", self._locators), ("Faces", self._faces),
        )  # fmt: skip

    def show(self, step: Step | None, mate: Mate | None) -> None:
        self.fields.setVisible(mate is not None)
        if step is None or mate is None:
            return
        self._part, play = mate.part or step.part, getattr(mate, "play", "")
        for field, key, wanted in (
            (self.kind, "kind", not isinstance(mate, Locators)),
            (self.play, "play", isinstance(mate, Fit)),
            (self.method, "method", play == "tight"),
            (self.objective, "objective", isinstance(mate, Seat)),
            (self.direction, "direction", isinstance(mate, Seat)),
            (self.push, "direction", play == "pushed"),
            (self.weight, "weight", isinstance(mate, Seat | Locators) and step.method == "registration"),
        ):
            show_row(field, wanted)
            if wanted:
                field.set_value(getattr(mate, key))
        show_row(self._force, isinstance(mate, Seat) and mate.objective == "force")
        show_row(self._locators, isinstance(mate, Locators))
        show_row(self._faces, not isinstance(mate, Locators))
        self.centre.setEnabled(getattr(mate, "force_at", None) is not None)
        if isinstance(mate, Locators):
            self._widths = [own.tolerance for own in mate.points]
            self.locator.set_options({"All": None} | {f"No. {n + 1}": n for n in range(len(mate.points))})
            self._show_tolerance()

    def _show_tolerance(self) -> None:
        which = self.locator.value
        widths = set(self._widths if which is None else self._widths[which : which + 1])
        self.tolerance.set_value(widths.pop() if len(widths) == 1 else None)

    def _set(self, **changes: object) -> None:
        self._change(lambda mate: mate.changed(**changes))

    def _force_at(self, chosen: Chosen) -> None:
        if chosen.part == self._part:
            self._set(force_at=chosen.point)
        else:
            self._panel.session.refuse(f"That point is on {chosen.part}. Pick one on {self._part}, which is pushed.")

    def _set_tolerance(self, width: float) -> None:
        def change(mate: Mate) -> Mate:
            assert isinstance(mate, Locators)
            points = [
                p.changed(tolerance=width) if self.locator.value in (None, n) else p for n, p in enumerate(mate.points)
            ]
            return mate.changed(points=points)

        self._change(change)
