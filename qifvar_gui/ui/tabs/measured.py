"""A part's measured data: its files, how they are used, their links, and assumed beside measured."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from PySide6.QtWidgets import QHBoxLayout, QStackedWidget, QWidget

from qifvar_gui.errors import counted
from qifvar_gui.inspection.measured.survey import Survey
from qifvar_gui.product.names import faces_title
from qifvar_gui.study.measured_facts import POOR_FIT, Compared, compared, link_rows
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.state.jobs import Job, Lane
from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.tabs.plot_view import PlotView
from qifvar_gui.ui.widgets import TextTable, button, column, form, row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FILES = "Results, tables and scans (*.qif *.QIF *.csv *.tsv *.txt *.xlsx *.ply *.stl *.xyz)"
_USES = {"A virtual batch": ("fitted", None), "The parts, at random": ("parts", None)}
_HOW = {"none": "not linked", "weak": "weak: confirm it"}


def _histograms(own: Compared, factor: float, figure: "Figure") -> None:
    axes = figure.subplots()
    series = [
        ("Assumed", own.assumed, "#999999"),
        ("Fitted", own.fitted, "#0072b2"),
        ("Measured", own.measured, "#e69f00"),
    ]
    edges = np.histogram_bin_edges(factor * np.concatenate([values for _, values, _ in series]), 24).tolist()
    for name, values, colour in (own for own in series if len(own[1])):
        kind: Any = "step" if name == "Fitted" else "stepfilled"
        axes.hist(
            factor * values,
            edges,
            density=True,
            histtype=kind,
            alpha=1 if kind == "step" else 0.5,
            color=colour,
            label=name,
        )
    size, scale = own.tolerance.size, factor * (180 / np.pi if own.tolerance.size and own.tolerance.size.angular else 1)
    limits = [own.tolerance.zones[0].width] if size is None else [] if size.relative else [size.lower, size.upper]
    for limit in filter(None, limits):
        axes.axvline(scale * limit, color="#d55e00", linewidth=1)
    axes.set_yticks([])
    axes.locator_params("x", nbins=4)
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.legend(fontsize="small", frameon=False)


class MeasuredData(Panel):
    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__(session, selection)
        self.lane, self._asked = Lane(self), object()
        self.lane.failed.connect(session.failed)
        self.link_rows: list[dict[str, Any]] = []
        self.compared: list[Compared] = []
        self.add = button("Add files…", self.add_files)
        self.remove = button("Remove", self._remove, "The file that is shown")
        self.file = self.choice({"No file": None}, lambda _: None)
        self.use = self.choice(_USES, lambda own: self._set(use=own[0], serial=own[1]))
        self.uncertainty = self.number(lambda own: self._set(uncertainty=own), "none")
        self.uncertainty.setToolTip("One standard deviation of the measuring, which a virtual batch is rid of")
        self.view = self.choice({"Links": 0, "Assumed and measured": 1}, lambda own: self._pages.setCurrentIndex(own))
        self.links = TextTable(True, "Add QIF results, a table of values, or scans. A scan needs no links.")
        self.figures = TextTable(True, "No tolerance has measured values.")
        self.plot = PlotView(session, "")
        self.plot.setFixedWidth(190)
        self.confirm = button("Confirm", self._confirm, "The weak match is right")
        self.assign = button(
            "Link by hand", self._assign, "To the selected faces or tolerance, or to the next that you click"
        )
        self.ignore = button("Ignore", lambda: self._link({}), "Do not use it")
        self.reset = button("Automatic", lambda: self._link(None), "Forget what you have said of it")
        self._pages = QStackedWidget()
        self._pages.addWidget(column(self.links, row(self.confirm, self.assign, self.ignore, self.reset)))
        self._pages.addWidget(row(self.figures, self.plot))
        self._fields = form(
            ("Files", self.file), ("Use", self.use), ("Uncertainty, mm", self.uncertainty), ("Show", self.view)
        )
        left, body = column(row(self.add, self.remove), self._fields), QWidget()
        left.setFixedWidth(300)
        left.layout().addStretch()  # type: ignore[union-attr]
        layout = QHBoxLayout(body)
        layout.setContentsMargins(4, 0, 0, 0)
        layout.addWidget(left)
        layout.addWidget(self._pages, 1)
        self.links.itemSelectionChanged.connect(self._on_link)
        self.links.cellClicked.connect(lambda place: self._show_faces(tuple(self.link_rows[place]["faces"])))
        self.figures.itemSelectionChanged.connect(self._on_figures)
        self.figures.cellClicked.connect(lambda place: self._show_faces(self.compared[place].faces))
        self.lay_out(body, stretch=body)

    def add_files(self) -> None:
        """They are read before they join the study, so that a bad one leaves it as it was."""
        entry, loader, sampling = self.entry, self.session.loader, self.session.study.sampling
        files: list[Path] = dialogs.choose_files(self, "Measured data", self.session.folder, _FILES) if entry else []
        if entry is None or not files:
            return
        changed = entry.with_data(files)

        def work(job: Job) -> None:
            job.progress(f"Reading {files[0].name}")
            loader.plan(loader.part(changed), sampling)
            job.deliver(changed.measured)

        def receive(measured: object) -> None:
            self.session.edit("Add measured data", lambda study: study.with_part(entry.name, measured=measured))

        self.lane.start(work, receive)

    def _remove(self) -> None:
        entry, name = self.entry and self.entry.measured, self.selection.part
        if entry and (files := [own for own in entry.files if own != self.file.value]):
            self._set(files=files)
        else:
            self.session.edit("Remove measured data", lambda study: study.with_part(name, measured=None))

    def _set(self, name: str = "", **changes: object) -> None:
        part = self.session.study.part(name or self.selection.part)
        if (own := part.measured) is not None:
            self.session.edit(
                "Set up measured data", lambda study: study.with_part(part.name, measured=dict(own) | changes)
            )

    def refresh(self) -> None:
        entry, shown = self.entry and self.entry.measured, self.shown
        plan = shown.plan if shown and entry else None
        survey = plan.survey if plan and isinstance(plan.survey, Survey) else None
        self._fields.setEnabled(entry is not None)
        self.remove.setEnabled(entry is not None)
        serials = list(survey.linked.parts) if survey else []
        sources = {
            own.path: f", {counted(len(own.parts), 'part')}" for own in (survey.linked.inspections if survey else ())
        }
        files = {f"{n}. {own.name}{sources.get(own, '')}": own for n, own in enumerate(entry.files if entry else (), 1)}
        self.file.set_options(files or {"No file": None})
        self.use.set_options(_USES | {f"Only {own}": ("parts", own) for own in serials})
        self.use.set_value(("fitted", None) if not entry else ("parts" if entry.serial else entry.use, entry.serial))
        self.uncertainty.set_value(entry.uncertainty if entry else None)
        self.link_rows = link_rows(survey.linked, plan) if survey and plan else []
        self.link_rows.sort(key=lambda own: own["linked_by"] != "weak")
        self.links.set_rows([self._cells(own) for own in self.link_rows], ["Measured", "Linked by", "To", "Remark"])
        self._on_link()
        if self._asked != (asked := survey and plan and (survey.linked, plan.settings)) and self.isVisible():
            self._asked = asked
            self.lane.cancel("figures")
            self._show_figures([])
            if shown is not None and asked:
                work = partial(compared, self.session.loader, shown.loaded, self.session.study.sampling)
                self.lane.start(lambda job: job.deliver(work()), self._show_figures, "figures")

    def _cells(self, link: dict[str, Any]) -> list[str]:
        assert self.shown is not None
        part = self.shown.part
        callouts = [self.session.units.callout(own) for own in part.tolerances if own.id == link["tolerance"]]
        target = next(iter(callouts), faces_title(part, link["faces"]) if link["faces"] else "")
        return [link["name"][:40], _HOW.get(link["linked_by"], link["linked_by"]), target, link["remark"]]

    def _factor(self, own: Compared) -> float:
        return 1 if own.tolerance.size and own.tolerance.size.angular else self.session.units.factor()

    def _show_figures(self, found: list[Compared]) -> None:
        self.compared, rows = found, []
        for own in found:
            factor = self._factor(own)
            spreads = [
                f"{factor * v.mean():.5g}, σ {factor * v.std(ddof=int(len(v) > 1)):.2g}" if len(v) else ""
                for v in (own.assumed, own.measured)
            ]
            test = "" if own.p_value is None else f"{'Poor, ' * (own.p_value < POOR_FIT)}p {own.p_value:.2f}, "
            rows.append([self.session.units.callout(own.tolerance), *spreads, test + own.law])
        self.figures.set_rows(rows, ["Tolerance", "Assumed", "Measured", "Fit"])
        self.figures.mark(0 if rows else None)
        self._on_figures()

    def _on_figures(self) -> None:
        own = self.compared[place] if 0 <= (place := self.figures.currentRow()) < len(self.compared) else None
        self.plot.plot(None if own is None else partial(_histograms, own, self._factor(own)))

    @property
    def _current(self) -> dict[str, Any] | None:
        return self.link_rows[place] if 0 <= (place := self.links.currentRow()) < len(self.link_rows) else None

    def _on_link(self) -> None:
        link, entry = self._current, self.entry and self.entry.measured
        self.confirm.setEnabled(link is not None and link["linked_by"] == "weak")
        self.assign.setEnabled(link is not None)
        self.ignore.setEnabled(link is not None and link["linked_by"] != "none")
        self.reset.setEnabled(bool(link and entry and any(own.name == link["name"] for own in entry.links)))

    def _show_faces(self, faces: tuple[int, ...]) -> None:
        self.selection.clear(Chosen(self.selection.part, faces))

    def _link(self, keys: dict[str, object] | None, link: dict[str, Any] | None = None, name: str = "") -> None:
        link, own = link or self._current, self.session.study.part(name or self.selection.part).measured
        if link is not None and own is not None:
            others = [other for other in own.links if other.name != link["name"]]
            self._set(name, links=[*others, *([] if keys is None else [{"name": link["name"], **keys}])])

    def _confirm(self) -> None:
        if (link := self._current) is not None:
            faces = self.session.face_names(self.selection.part, tuple(link["faces"]))
            self._link({"faces": faces} if link["kind"] == "feature" else {"tolerance": link["tolerance"]})

    def _assign(self) -> None:
        link, name, number = self._current, self.selection.part, self.selection.chosen.tolerance
        if link is not None and link["kind"] == "feature":

            def take(chosen: Chosen) -> None:
                if chosen.part == name:
                    self._link({"faces": self.session.face_names(name, chosen.faces)}, link, name)

            self.selection.clear()
            self.selection.ask(f"Click the face of {name} that was measured", take)
        elif number is None:
            self.session.refuse("Select its tolerance in the tree or the view first, and press Link by hand again.")
        else:
            self._link({"tolerance": number})
