"""Step 3: how the selected tolerance is sampled; with none selected, how all are."""

import math

from PySide6.QtWidgets import QCheckBox

from qifvar_gui.product.plausibility import modelling_dimensions
from qifvar_gui.product.rules import has_envelope
from qifvar_gui.product.tolerances import Tolerance
from qifvar_gui.product.widths import width_of, width_unit
from qifvar_gui.study.study import PartEntry
from qifvar_gui.tolerancing.form import correlation_length
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.planner import default_form
from qifvar_gui.tolerancing.settings import Distribution, Form, ToleranceEntry
from qifvar_gui.ui.panels.distribution import DistributionEditor
from qifvar_gui.ui.panels.drafting import Drafting
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.state.edits import change_tolerances, switch_tolerances
from qifvar_gui.ui.state.selection import Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import button, column, form, heading, plain_label, row, show_row

_SHAPES = {"Ideal": "none", "Mixed": "mixed", "Random field": "random"} | {
    name.capitalize(): name for name in ("bow", "twist", "taper", "barrel", "lobes")
}


class TolerancesPanel(Panel):
    title = "Tolerances"
    purpose = "Say how parts scatter within their tolerances; at first, evenly."
    page = "tolerances.md"
    colouring = "Tolerance and datum"

    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__(session, selection)
        self.facts, self.reason = heading(""), plain_label()
        methods = {"Two stages (Roth)": "two_stage", "Allocation (Polini)": "allocation"}
        self.method = self.choice(methods, lambda method: self._set_sampling(method=method))
        designs = {"Random": "random", "Latin hypercube": "latin_hypercube", "Sobol": "sobol"}
        self.design = self.choice(designs, lambda design: self._set_sampling(design=design))
        self.general = self.number(
            lambda width: self.edit_part("Set the general tolerance", general_tolerance=width), "none"
        )
        self.modelling = QCheckBox()
        self.modelling.clicked.connect(
            lambda on: self.edit_part("Switch the modelling dimensions", modelling_dimensions=on)
        )
        self.method.setToolTip("How a tolerance is shared among the ways in which its feature can deviate")
        self.design.setToolTip("How the random numbers are spread; the last two converge sooner")
        self.general.setToolTip("A profile tolerance for this part's faces that have none")
        self.default = DistributionEditor(self, self._set_default, has_default=False)
        self._all = column(
            plain_label("Select a tolerance to set it up by itself."),
            self.modelling,
            form(("Method", self.method), ("Design", self.design), ("General profile, mm", self.general)),
            self.default.widget,
            self.default.preview,
            row(button("All on", lambda: self._switch(True)), button("All off", lambda: self._switch(False))),
        )
        self.distribution = DistributionEditor(self, self._set_distribution, has_default=True)
        self.shape = self.choice(_SHAPES, lambda shape: self._set_form(shape=shape))
        self.correlation = self.number(lambda value: self._set_form(correlation_length=value), "automatic")
        self.lobes = self.number(lambda count: self._set_form(lobes=count))
        rules = {"As in the file": None, "Envelope": "envelope", "Independency": "independency"}
        self.rule = self.choice(rules, lambda rule: self._set(rule=rule))
        self.own_width = self.number(lambda width: self._set(width=width), "as in the file")
        self.own_width.setToolTip("In place of the file's. A size keeps the middle of its limits.")
        fields = (
            ("Width", self.own_width),
            ("Form", self.shape),
            ("Correlation, mm", self.correlation),
            ("Lobes", self.lobes),
            ("Rule", self.rule),
        )
        back = button("All tolerances", selection.clear, "Back to the settings that all tolerances share")
        self._one = column(self.reason, self.distribution.widget, self.distribution.preview, form(*fields), back)
        self.drafting = Drafting(self)
        self.lay_out(self.facts, self.drafting.buttons, self.drafting.editor.widget, self._all, self._one)

    @property
    def _tolerance(self) -> Tolerance | None:
        tolerances = () if self.shown is None else self.shown.part.tolerances
        return next((own for own in tolerances if own.id == self.selection.chosen.tolerance), None)

    def _entry_of(self, tolerance: Tolerance) -> ToleranceEntry:
        study = self.session.study
        return study.part(self.selection.part).settings(study.sampling).of(tolerance.id)

    def refresh(self) -> None:
        entry, tolerance, plan = self.entry, self._tolerance, self.shown.plan if self.shown else None
        self.setEnabled(self.shown is not None)
        self.drafting.refresh()
        is_editing = self.drafting.editor.is_open
        self.facts.setVisible(not is_editing)
        self._all.setVisible(tolerance is None and not is_editing)
        self._one.setVisible(tolerance is not None and not is_editing)
        if tolerance is None:
            self._show_all(entry, plan)
            if self.selection.chosen.datum is not None:
                self.facts.setText(f"Datum {self.selection.chosen.datum}")
        else:
            self._show_one(tolerance, plan)

    def _show_all(self, entry: PartEntry | None, plan: Plan | None) -> None:
        sampling, count = self.session.study.sampling, 0 if plan is None else len(plan.part.tolerances)
        self.facts.setText(
            "" if plan is None else f"{self.selection.part}: {count - len(plan.reasons)} of {count} simulated"
        )
        self.method.set_value(sampling.method)
        self.design.set_value(sampling.design)
        self.general.set_value(entry.general_tolerance if entry else None)
        stated = plan and plan.part.general
        self.general.setPlaceholderText(
            f"none; the file has {self.session.units.text(stated.width)}" if stated else "none"
        )
        group = () if plan is None else modelling_dimensions(plan.part)
        self.modelling.setVisible(bool(group))
        self.modelling.setText(f"Use the {len(group)} modelling dimensions")
        self.modelling.setChecked(entry is not None and entry.modelling_dimensions)
        self.default.show(sampling.distribution, sampling.distribution, False, ("lower", "upper"))
        for widget in (self.default.widget, self.default.preview):
            widget.setVisible(sampling.method == "two_stage")

    def _show_one(self, tolerance: Tolerance, plan: Plan | None) -> None:
        entry, sampling = self._entry_of(tolerance), self.session.study.sampling
        reason = plan and plan.reasons.get(tolerance.id)
        limits = [] if plan is None else [limit for limit in plan.limits if limit.tolerance.id == tolerance.id]
        size = limits[0].dimension if limits else None
        units, others = self.session.units, len(self.selection.tolerances) - 1
        self.facts.setText(units.callout(tolerance) + f", and {others} more" * bool(others))
        is_allocated = sampling.method == "allocation"
        self.reason.setText(
            f"Not simulated: {reason}." if reason else "The allocation method draws normally." * is_allocated
        )
        self.reason.setVisible(bool(self.reason.text()))
        labels = ("0", f"{tolerance.zones[0].width * units.factor():.5g}") if tolerance.zones else ("lower", "upper")
        if size is not None:
            lower, upper = (
                f"{math.degrees(v):.6g}°" if size.kind in ("angle", "cone") else f"{v * units.factor():.6g}"
                for v in (size.lower, size.upper)
            )
            labels = lower, upper
        self.distribution.show(entry.distribution, sampling.distribution, bool(tolerance.zones), labels)
        for widget in (self.distribution.widget, self.distribution.preview):
            widget.setVisible(not is_allocated)
        shape = entry.form or default_form(tolerance)
        subjects = {member.subject for limit in limits for member in limit.members}
        has_form = bool(subjects - {"axis", "centre"}) and (size is None or size.kind in ("round", "distance"))
        self.shape.set_value(shape.shape)
        self.correlation.set_value(shape.correlation_length)
        if limits:
            self.correlation.setPlaceholderText(
                f"automatic: {correlation_length(Form(), limits[0].members[0].patches[0]) * units.factor():.3g}"
            )
        self.own_width.set_units(units if width_unit(tolerance) == "mm" else None)
        self.own_width.set_value(entry.width)
        show_row(self.own_width, width_of(tolerance) is not None)
        self.lobes.set_value(shape.lobes)
        self.rule.set_value(entry.rule)
        show_row(self.shape, has_form)
        show_row(self.correlation, has_form and shape.shape in ("mixed", "random"))
        show_row(self.lobes, has_form and shape.shape == "lobes")
        show_row(self.rule, size is not None and bool(size.material))
        if size is not None and plan is not None:
            self.rule.setItemText(
                0, f"As in the file: {'envelope' if has_envelope(plan.part, size, None) else 'independency'}"
            )

    def _set_sampling(self, **changes: object) -> None:
        self.session.edit(
            "Set up the sampling", lambda study: study.changed(sampling=study.sampling.changed(**changes))
        )

    def _set_default(self, changes: dict[str, object] | None) -> None:
        self._set_sampling(distribution=dict(self.session.study.sampling.distribution) | (changes or {}))

    def _set(self, **changes: object) -> None:
        change_tolerances(self.session, "Set up a tolerance", self.selection.tolerances, **changes)

    def _set_distribution(self, changes: dict[str, object] | None) -> None:
        """All selected tolerances get the one that is shown."""
        if (tolerance := self._tolerance) is not None:
            self._set(distribution=changes and dict(self._entry_of(tolerance).distribution or Distribution()) | changes)

    def _set_form(self, **changes: object) -> None:
        if (tolerance := self._tolerance) is not None:
            self._set(form=dict(self._entry_of(tolerance).form or default_form(tolerance)) | changes)

    def _switch(self, on: bool) -> None:
        scene = self.session.scene
        names = [name for name in self.selection.parts if name in scene]
        switch_tolerances(self.session, [(name, own.id) for name in names for own in scene[name].part.tolerances], on)
