"""The editor of one size or feature control frame. It offers only what the picked faces can have."""

import math
from itertools import combinations
from typing import Any

from pydantic import ValidationError
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit

from qifvar_gui.entries import explained
from qifvar_gui.errors import InputError
from qifvar_gui.product import legality
from qifvar_gui.product.callouts import Callout, Limits, Row
from qifvar_gui.product.editing import Edits, edited
from qifvar_gui.product.fits import fit_limits
from qifvar_gui.product.names import FaceName, faces_title
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import ORIENTATION_TYPES, PROFILE_TYPES, Tolerance
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.widgets import WARNING, NumberField, button, column, form, heading, plain_label, row, show_row

_SHAPES = {"cylindrical": "Cylinder (Ø)", "planar": "Two planes or lines", "spherical": "Sphere (SØ)"}
_MODIFIERS = {"Regardless of size": "none", "Maximum (M)": "maximum", "Least (L)": "least"}


def _datum_options(part: Part, faces: set[int]) -> list[str]:
    """A datum cannot be the reference for itself alone, and only one of size has a material boundary."""
    usable = sorted((own for own in part.datums if own.faces), key=lambda own: own.label)
    groups = {own.label: legality.surfaces_of(part, own.faces) for own in usable}
    single = [
        own.label + ending
        for own in usable
        if set(own.faces) != faces
        for ending in (["", " (M)", " (L)"] if legality.has_size(groups[own.label]) else [""])
    ]
    kinds = {label: {group.kind for group in own} for label, own in groups.items()}
    return single + [f"{a}-{b}" for a, b in combinations(groups, 2) if kinds[a] == kinds[b] == {"cylinder"}]


class CalloutEditor(QObject):
    done = Signal(object)  # with the callout, or with nothing if it was cancelled

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self._panel, self.is_open = panel, False
        self._choices: dict[str, legality.Choice] = {}
        self.title, self.preview, self.problem = heading(""), plain_label(), plain_label()
        self.problem.setStyleSheet(WARNING)
        self.kind = panel.choice({"": ""}, lambda _: self._on_kind())
        self.upper, self.lower, self.width = self._number("none"), self._number("none"), self._number()
        self.second, self.projected, self.offset = (self._number("none") for _ in range(3))
        self.fit = QLineEdit(placeholderText="none; or such as H7")
        self.fit.textEdited.connect(self._update)
        self.shape, self.modifier = (panel.choice(own, lambda _: self._update()) for own in ({"": ""}, _MODIFIERS))
        self.datums = [panel.choice({"None": None}, lambda _: self._update()) for _ in range(3)]
        self.repeated = panel.choice({"None": 0}, lambda _: self._update())
        self.common = QCheckBox("One zone for all (CZ)")
        self.common.clicked.connect(self._update)
        self.second.setToolTip("The lower row of a composite frame, which its datums only orient")
        self.offset.setToolTip("How far the zone's middle lies out of the material")
        fields = form(
            ("Type", self.kind), ("Upper deviation", self.upper), ("Lower deviation", self.lower), ("Fit", self.fit),
            ("Width, mm", self.width), ("Zone", self.shape), ("Material", self.modifier),
            *zip(("Primary", "Secondary", "Tertiary"), self.datums, strict=True),
            ("Second row, mm", self.second), ("Its datums", self.repeated), ("Projected, mm", self.projected),
            ("Offset, mm", self.offset), ("", self.common),
        )  # fmt: skip
        self.apply, self.cancel = button("Apply", self._apply), button("Cancel", lambda: self._close(None))
        self.widget = column(self.title, self.preview, self.problem, row(self.apply, self.cancel), fields)

    def _number(self, empty: str = "") -> NumberField:
        def take(value: float | None) -> None:
            field.set_value(value)
            self._update()

        field = self._panel.number(take, empty)
        return field

    def open(self, part: Part, faces: tuple[int, ...], number: int, old: Tolerance | None = None) -> None:
        self._part, self._faces, self._id = part, faces, number
        self._old = None if old is None else Callout.of(part, old)
        self._choices = {own.type: own for own in legality.choices(part, faces)}
        if old is not None:
            own = legality.choice_for(part, old)
            self._choices = {own.type: own} | {k: v for k, v in self._choices.items() if k != own.type}
        self.title.setText(f"{'New tolerance' if old is None else 'Tolerance'} on {faces_title(part, list(faces))}")
        self.kind.set_options({name.replace("_", " ").capitalize(): name for name in self._choices})
        present = {own.type for own in part.tolerances if old is None and set(own.faces) == set(faces)}
        self.kind.set_value(min(self._choices, key=present.__contains__))
        self._options, self.is_open = _datum_options(part, set(faces)), True
        self._on_kind()

    @property
    def _choice(self) -> legality.Choice:
        return self._choices[self.kind.value]

    @property
    def _nominal(self) -> float:
        stated, modelled = self._old and self._old.type == self.kind.value and self._old.size, self._choice.modelled
        is_length = isinstance(stated, Limits) and not self.kind.value.startswith("angle")
        if (
            is_length
            and modelled
            and not math.isclose(getattr(stated, "nominal", 0) or modelled, modelled, rel_tol=0.02)
        ):
            return round(modelled, 6)  # the model has changed since
        if isinstance(stated, Limits) and (
            stated.nominal is not None or stated.relative or self._choice.modelled is None
        ):
            return stated.nominal or 0.0
        modelled = self._choice.modelled or 0.0
        return round(math.degrees(modelled) if self.kind.value.startswith("angle") else modelled, 6)

    def _on_kind(self) -> None:
        choice, old = self._choice, self._old
        rows, size = (old.rows, old.size if old.type == choice.type else None) if old else ((), None)
        first, nominal, is_angle = rows[0] if rows else Row(width=0.1), self._nominal, choice.type.startswith("angle")
        usual = 0.5 if is_angle else 0.1
        nominal = nominal if size is None or size.nominal is None else size.nominal
        limits = (nominal + usual, nominal - usual) if size is None else (size.upper, size.lower)
        for field, limit in zip((self.upper, self.lower), limits, strict=True):
            field.set_units(None if is_angle else self._panel.session.units)
            field.set_value(None if limit is None else round(limit - nominal, 9))
        self.fit.setText((size and size.fit) or "")
        self.shape.set_options({_SHAPES[own]: own for own in choice.shapes})
        self.shape.set_value(first.shape if rows and first.shape in choice.shapes else choice.shapes[0])
        self.modifier.set_value(first.modifier if choice.modifiers else "none")
        plain = [own for own in self._options if own.isalnum()]
        wanted = first.datums if rows else plain[: {"none": 0, "needed": 1, "optional": 3}[choice.datums]]
        for box, text in zip(self.datums, (*wanted, None, None, None), strict=False):
            box.set_options({"None": None} | {own: own for own in self._options})
            box.set_value(text)
        self.repeated.set_options({"None": 0, "The first": 1, "The first two": 2, "All": 3})
        self.repeated.set_value(len(rows[1].datums) if rows[1:] else 1)
        self.width.set_value(first.width)
        self.second.set_value(rows[1].width if rows[1:] else None)
        self.projected.set_value(first.projected)
        self.offset.set_value(first.offset)
        self.common.setChecked(old is not None and "common_zone" in old.flags)
        self._update()

    def _shown(self) -> dict[Any, bool]:
        choice, kind = self._choice, self._choice.type
        is_size, has_fit = choice.is_size, kind in ("diameter", "width")
        shown: dict[Any, bool] = dict.fromkeys((self.upper, self.lower), is_size and not (has_fit and self.fit.text()))
        for place, box in enumerate(self.datums):
            shown[box] = choice.datums != "none" and all(own.value for own in self.datums[:place])
        return shown | {
            self.fit: has_fit,
            self.width: not is_size,
            self.shape: len(choice.shapes) > 1,
            self.modifier: choice.modifiers,
            self.second: choice.composite,
            self.repeated: choice.composite and self.second.value is not None,
            self.projected: kind in {"position", *ORIENTATION_TYPES} and "cylindrical" in choice.shapes,
            self.offset: kind in PROFILE_TYPES,
            self.common: not is_size and kind != "position" and len(legality.surfaces_of(self._part, self._faces)) > 1,
        }

    def _callout(self) -> Callout:
        shown, old, kind = self._shown(), self._old, self._choice.type
        is_same = old is not None and old.type == kind

        def value(field: Any) -> Any:
            return field.value if shown[field] else None

        keys: dict[str, Any] = {"faces": [FaceName.of(self._part.faces[own]) for own in self._faces]}
        keys = dict(old) if old and is_same else keys
        flags = set(keys.get("flags", ())) - ({"common_zone"} if shown[self.common] else set())
        flags |= {"common_zone"} if shown[self.common] and self.common.isChecked() else set()
        if self._choice.is_size:
            deviations = value(self.lower), value(self.upper)
            lower, upper = (None if own is None else round(self._nominal + own, 9) for own in deviations)
            before, fit = dict(keys.get("size") or {}), (shown[self.fit] and self.fit.text().strip()) or None
            nominal = None if before and before["nominal"] is None and not fit else self._nominal
            keys["size"] = before | {"nominal": nominal, "lower": lower, "upper": upper, "fit": fit}
            if Limits.model_validate(keys["size"]).fit and fit_limits(fit or "", self._nominal) is None:
                raise InputError(f"The fit {fit} is not in our ISO 286 tables. Type its limits.")
        else:
            rows = [dict(own) for own in keys.get("rows", ())] or [{}]
            datums = [text for own in self.datums if (text := value(own))]
            zone = {"shape": self.shape.value, "modifier": value(self.modifier) or "none"}
            more = {"projected": value(self.projected), "offset": value(self.offset)}
            rows[0] |= {"width": self.width.value, "datums": [*datums, *rows[0].get("datums", ())[3:]], **zone, **more}
            if value(self.second) is not None:
                lower_row = {"width": self.second.value, "datums": datums[: self.repeated.value]}
                rows[1:2] = [(rows[1] if rows[1:] else zone) | lower_row]
            keys["rows"] = rows if value(self.second) is not None else rows[:1]
            if not datums and self._choice.datums == "needed":
                raise InputError("It needs a datum." + " Cancel, and add one first." * (not self._options))
        return Callout.model_validate(keys | {"id": self._id, "type": kind, "flags": sorted(flags)})

    def _update(self) -> None:
        for field, is_shown in self._shown().items():
            show_row(field, is_shown)
        try:
            made = edited(self._part, Edits(callouts=(self._callout(),)), "")
            text, problem = self._panel.session.units.callout(next(t for t in made.tolerances if t.id == self._id)), ""
        except ValidationError as error:
            reason = explained(error).rpartition(": ")[2]
            text, problem = "", "A fit is written like H7 or g6." if "pattern" in reason else f"{reason.capitalize()}."
        except InputError as error:
            text, problem = "", str(error)
        for label, own in ((self.preview, text), (self.problem, problem)):
            label.setText(own)
            label.setVisible(bool(own))
        self.apply.setEnabled(not problem)

    def _apply(self) -> None:
        self.apply.setFocus()  # a number that is still being typed counts
        if self.apply.isEnabled():
            self._close(self._callout())

    def _close(self, callout: Callout | None) -> None:
        self.is_open = False
        self.done.emit(callout)
