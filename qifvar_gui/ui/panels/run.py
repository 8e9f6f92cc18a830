"""Step 7: the settings of the run."""

from pydantic import ValidationError
from PySide6.QtWidgets import QLineEdit

from qifvar_gui.entries import explained
from qifvar_gui.errors import counted
from qifvar_gui.solvers.own_deck import MEGAPASCALS
from qifvar_gui.study.structure import obstacles
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.panels.program import ProgramEditor
from qifvar_gui.ui.state.preferences import read_preferences, remember
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.selection import Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import form, plain_label, show_row


class RunPanel(Panel):
    title = "Run"
    purpose = "Choose how many products to make, and press Run. You can add more later."
    page = "solving.md"
    colouring = "Part"
    shows_assembly = True

    def __init__(self, session: Session, selection: Selection, running: Running) -> None:
        super().__init__(session, selection)
        self._running = running
        self.samples = self.number(lambda value: self._set(samples=value))
        self.seed = self.number(lambda value: self._set(seed=value))
        self.seed.setToolTip("The same seed gives the same samples")
        solvers = {
            "Built-in FE solver": "builtin",
            "CalculiX": "calculix",
            "MAPDL (never run against real MAPDL)": "mapdl",
            "Rigid: geometry only": "rigid",
        }
        self.solver = self.choice(solvers, lambda solver: self._set(solver=solver))
        stiffnesses = {"Automatic": "auto", "Nominal": "nominal", "Rebuilt for each sample": "per_sample"}
        self.stiffness = self.choice(stiffnesses, lambda own: self._set(stiffness=own))
        self.stiffness.setToolTip("Automatic: nominal for parts in contact, and each sample's own for a lone part")
        self.time_limit = self.number(lambda value: self._set(time_limit=value))
        self.time_limit.setToolTip("For an outside solver, on one sample")
        units = {"By the deck's lengths": None} | {name: name for name in MEGAPASCALS}
        self.stress_unit = self.choice(
            units, lambda own: self._set(deck={**dict(self.session.study.deck or {}), "stress_unit": own})
        )
        self.until = self.choice({"Its samples": None}, self._set_until)
        self.until.setToolTip("Or sooner, once the 95 % interval of a figure is narrow enough")
        self.narrow = self.number(lambda own: self._set(until={**dict(self.session.study.until or {}), "width": own}))
        self.narrow.setToolTip("In the measure's unit; for a yield, as a share such as 0.002")
        self.workers = self.number(lambda count: self._compute(workers=count))
        self.workers.setToolTip("Local processes, as far as cores and memory allow. It changes no sample.")
        self.memory = self.number(lambda size: self._compute(memory=size), "most of what is free")
        self.memory.setToolTip("For all workers together. Fewer are started if they would not fit.")
        self.scheduler = QLineEdit(placeholderText="none: this machine")
        self.scheduler.setToolTip("The address of a Dask cluster, such as tls://head:8786")
        self.scheduler.editingFinished.connect(lambda: self._compute(scheduler=self.scheduler.text().strip() or None))
        self.program = ProgramEditor(self, running)
        self.state = plain_label()
        running.results_changed.connect(self.refresh_if_shown)
        running.state_changed.connect(self.refresh_if_shown)
        self.lay_out(
            form(
                ("Samples", self.samples),
                ("Ends by", self.until),
                ("Interval's width", self.narrow),
                ("Seed", self.seed),
                ("Solver", self.solver),
                ("Stiffness", self.stiffness),
                ("Time limit, s", self.time_limit),
                ("Its stresses in", self.stress_unit),
                ("Workers", self.workers),
                ("Their memory, GB", self.memory),
                ("Scheduler", self.scheduler),
            ),
            self.program.fields,
            self.state,
        )
        self._compute()

    def refresh(self) -> None:
        study, results = self.session.study, self._running.results
        self.samples.set_value(study.samples)
        self._show_until()
        self.seed.set_value(study.seed)
        self.solver.set_value(study.solver)
        self.stiffness.set_value(study.stiffness)
        self.time_limit.set_value(study.time_limit)
        show_row(self.stiffness, study.solver == "builtin")
        show_row(self.time_limit, study.solver != "rigid")
        show_row(self.stress_unit, study.runs_deck)
        self.stress_unit.set_value(getattr(study.deck, "stress_unit", None))
        self.program.show(study.solver)
        lines = obstacles(study) or ["Running…" if self._running.active else "Ready. Press Run."]
        if results is not None and results.samples:
            if results.samples < results.planned and self._running.can_go_on:
                lines = [f"The last run was stopped before its {results.planned:,} samples. Run more finishes it."]
            lines.append(f"{counted(results.samples, 'sample')}, {len(results.failures):,} failed")
            if any(column.is_margin for column in results.columns) and (
                valid := results.samples - len(results.failures)
            ):
                lines.append(f"{valid - results.jammed:,} assemble ({1 - results.jammed / valid:.2%})")
            lines += [own for own in results.notes if own.startswith("After ")]
            each = results.sample_seconds / results.samples
            lines.append(f"Set-up {results.setup_seconds:.1f} s, then {each:.2g} s per sample")
        self.state.setText("\n".join(lines))

    def _compute(self, **changes: object) -> None:
        """It belongs to the machine, and not to the study."""
        try:
            computing = read_preferences().computing.changed(**changes)
        except ValidationError as error:
            self.session.refuse(f"That cannot be set: {explained(error)}.")
            return
        if changes:
            remember(computing=computing)
        self.workers.set_value(computing.workers)
        self.workers.setEnabled(not computing.scheduler)
        self.memory.set_value(computing.memory)
        show_row(self.memory, computing.workers > 1 and not computing.scheduler)
        self.scheduler.setText(computing.scheduler or "")

    def _show_until(self) -> None:
        study, names = self.session.study, {"mean": "Mean", "std": "σ", "cpk": "Cpk", "yield": "Yield"}
        options: dict[str, object] = {"The number of samples": None, "The joint yield": ("yield", None)}
        for measure in study.measures:
            figures = list(names)[: 2 if measure.lower is None and measure.upper is None else 4]
            options |= {f"{names[own]} of {measure.name}": (own, measure.name) for own in figures}
        self.until.set_options(options)
        self.until.set_value(study.until and (study.until.figure, study.until.measure))
        show_row(self.narrow, study.until is not None)
        if (until := study.until) is not None:
            is_length = until.figure in ("mean", "std") and any(
                m.name == until.measure and m.unit == "mm" for m in study.measures
            )
            self.narrow.set_units(self.session.units if is_length else None)
            self.narrow.set_value(until.width)

    def _set_until(self, which: tuple[str, str | None] | None) -> None:
        self._set(
            until=which and {"figure": which[0], "measure": which[1], "width": 0.1 if which[0] == "cpk" else 0.01}
        )

    def _set(self, **changes: object) -> None:
        self.session.edit("Set up the run", lambda study: study.changed(**changes))
