"""The user's own settings for an outside solver, and its test. They are not part of the study."""

from functools import partial

from pydantic import ValidationError
from PySide6.QtWidgets import QLineEdit

from qifvar_gui.entries import explained
from qifvar_gui.errors import InputError, SolveError
from qifvar_gui.solvers.settings import SolverSettings, read_settings, write_settings
from qifvar_gui.solvers.trials import try_solver
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.state.jobs import Job
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.widgets import WARNING, button, form, plain_label, show_row

_TRANSPORTS = {
    "PyMAPDL's choice": None,
    "Unix socket": "uds",
    "Windows user": "wnua",
    "Certificates": "mtls",
    "Insecure": "insecure",
}


class ProgramEditor:
    def __init__(self, panel: Panel, running: Running) -> None:
        self._panel, self._running, self._solver = panel, running, ""
        self.texts = {key: QLineEdit() for key in ("ccx", "mapdl", "host")}
        for key, line in self.texts.items():
            line.setPlaceholderText("none: launch one" if key == "host" else "found by itself")
            line.editingFinished.connect(partial(self._on_text, key))
        self.port = panel.number(lambda own: self._set(port=own), "default")
        self.cores = panel.number(lambda own: self._set(cores=own), "default")
        self.transport = panel.choice(_TRANSPORTS, lambda own: self._set(transport=own))
        self.test, self.verdict = button("Test", self._test, "Solve a cube whose answer is known"), plain_label()
        self.fields = form(
            ("Program", self.texts["ccx"]), ("Program", self.texts["mapdl"]), ("Attach to host", self.texts["host"]),
            ("Port", self.port), ("Transport", self.transport), ("Cores", self.cores), ("", self.test),
            ("", self.verdict),
        )  # fmt: skip

    def show(self, solver: str) -> None:
        self.fields.setVisible(solver in ("calculix", "mapdl"))
        self.test.setEnabled(not self._running.active)
        if solver != self._solver:
            self._solver = solver
            self._say("")
            show_row(self.texts["ccx"], solver == "calculix")
            for field in (self.texts["mapdl"], self.texts["host"], self.port, self.transport):
                show_row(field, solver == "mapdl")
            self._set()

    def _say(self, text: str, is_problem: bool = False) -> None:
        self.verdict.setText(text)
        self.verdict.setStyleSheet(WARNING if is_problem else "")
        show_row(self.verdict, bool(text))

    def _on_text(self, key: str) -> None:
        if self.texts[key].isModified():
            self._set(**{key: self.texts[key].text().strip() or None})

    def _set(self, **changes: object) -> None:
        settings = SolverSettings()
        try:
            settings = read_settings()
            if changes:
                write_settings(settings := settings.changed(**changes))
        except (InputError, ValidationError) as error:
            self._say(explained(error) if isinstance(error, ValidationError) else str(error), True)
        for key, line in self.texts.items():
            line.setText(getattr(settings, key) or "")
        self.port.set_value(settings.port)
        self.cores.set_value(settings.cores)
        self.transport.set_value(settings.transport)

    def _test(self) -> None:
        solver = self._solver

        def work(job: Job) -> None:
            try:
                job.deliver((try_solver(solver, job.progress, self._running.log), False))
            except (InputError, SolveError) as error:
                job.deliver((str(error), True))

        self._panel.session.lane.start(work, lambda found: self._say(*found))
