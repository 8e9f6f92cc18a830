"""The main window: steps above, the view in the middle, and the tree, the step's panel and the tables around it."""

from pathlib import Path

from PySide6.QtCore import QMimeData, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu, QStackedWidget, QWidget

from qifvar_gui.report.palette import face_shares
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.context_menu import ContextMenu
from qifvar_gui.ui.details import Details
from qifvar_gui.ui.docks import Docks
from qifvar_gui.ui.exports import Exports
from qifvar_gui.ui.manual import Manual
from qifvar_gui.ui.menus import Menus
from qifvar_gui.ui.panels.assembly import AssemblyPanel
from qifvar_gui.ui.panels.loads import LoadsPanel
from qifvar_gui.ui.panels.measures import MeasuresPanel
from qifvar_gui.ui.panels.mesh import MESH_FILES, MeshPanel
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.panels.parts import PartsPanel
from qifvar_gui.ui.panels.results import ResultsPanel
from qifvar_gui.ui.panels.run import RunPanel
from qifvar_gui.ui.panels.stack import PanelStack
from qifvar_gui.ui.panels.tolerances import TolerancesPanel
from qifvar_gui.ui.revising import Revising
from qifvar_gui.ui.start_page import StartPage
from qifvar_gui.ui.state.analysing import Analysing
from qifvar_gui.ui.state.assembling import Assembling
from qifvar_gui.ui.state.fields import OF_A_SAMPLE, OF_ALL, Fields
from qifvar_gui.ui.state.guidance import STEPS, Guidance, Problem
from qifvar_gui.ui.state.jobs import Lane
from qifvar_gui.ui.state.preferences import read_preferences
from qifvar_gui.ui.state.previewing import Previewing
from qifvar_gui.ui.state.recovery import Autosave
from qifvar_gui.ui.state.running import Running
from qifvar_gui.ui.state.selection import Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.state.staging import Staging
from qifvar_gui.ui.step_bar import StepBar
from qifvar_gui.ui.study_files import StudyFiles
from qifvar_gui.ui.tabs.tables import Tables
from qifvar_gui.ui.theme import application_icon, apply_theme
from qifvar_gui.ui.tree import Tree
from qifvar_gui.ui.view.viewer import Viewer
from qifvar_gui.ui.widgets import action, plain_label


class Window(QMainWindow):
    def __init__(self) -> None:
        apply_theme(read_preferences().theme)
        super().__init__()
        self.setAcceptDrops(True)
        self.setWindowIcon(application_icon())
        self.session = session = Session(self)
        self.selection, self.running = selection, running = Selection(session), Running(session)
        self.previewing = previewing = Previewing(session, selection)
        self.assembling = assembling = Assembling(session)
        self.fields, self.autosave = Fields(session, running, previewing), Autosave(session, running)
        self.guidance = Guidance(session, running, previewing, assembling, self.autosave)
        self.analysing = analysing = Analysing(session, running)
        self.staging = Staging(session, selection, analysing, assembling, self.fields)
        self.exports = Exports(self, session, selection, running, assembling, analysing)
        self.revising = Revising(self, session)
        self.files = StudyFiles(self, session, running, self.exports)
        self.run_action = action(self, "Run", self.start_run, "F5", "Run the samples")
        self.more_action = action(self, "Run more", running.run_more, "Ctrl+F5", "Add samples to the results")
        self.pause_action = action(self, "Pause", lambda: running.pause(not running.paused), "F6", "Pause, or go on")
        self.stop_action = action(self, "Stop", self._stop, "Shift+F5", "Stop the work, and keep the samples so far")
        self.export_menu = QMenu("R&eport and export the results", self)
        self.viewer, self.start_page = Viewer(session, selection, previewing, assembling, self.fields), StartPage()
        self.tree, self.details = Tree(session, selection, self.viewer.showing), Details(session, selection)
        self.manual: Manual | None = None
        self._number: int | None = None
        self._make_panels()
        self.tabs = Tables(session, selection, running, analysing, self.staging, previewing, self.guidance)
        self._lay_out()
        self.context = ContextMenu(self)
        self.menus = Menus(self)
        self.lanes: list[Lane] = self.findChildren(Lane)
        self._connect()
        self._update()

    def _make_panels(self) -> None:
        own, assembling, running = (self.session, self.selection), self.assembling, self.running
        self.parts, self.mesh = PartsPanel(*own, self.files.add, self.revising), MeshPanel(*own, assembling)
        self.tolerances, self.assembly = TolerancesPanel(*own), AssemblyPanel(*own, assembling)
        self.loads, self.measures = LoadsPanel(*own, assembling), MeasuresPanel(*own, assembling)
        self.settings = RunPanel(*own, running)
        self.results = ResultsPanel(*own, running, self.analysing, self.staging, self.export_menu)
        self.panels: list[Panel] = [
            self.parts, self.mesh, self.tolerances, self.assembly, self.loads, self.measures, self.settings,
            self.results,
        ]  # fmt: skip

    def _lay_out(self) -> None:
        actions = [self.run_action, self.pause_action, self.stop_action]
        self.bar = StepBar([own.title for own in self.panels], self.guidance, self.running, actions)
        self.steps, (self.run_button, self.pause_button, self.stop_button) = self.bar.steps, self.bar.buttons
        self.addToolBar(self.bar)
        self.stack, self._centre = PanelStack(self.panels, self.details), QStackedWidget()
        for page in (self.start_page, self.viewer):
            self._centre.addWidget(page)
        self.setCentralWidget(self._centre)
        self.docks = Docks(self, self.tree.with_search(), self.stack, self.tabs)
        self.activity = plain_label()
        self.activity.setWordWrap(False)
        self.statusBar().addPermanentWidget(self.activity)

    def _connect(self) -> None:
        session, running = self.session, self.running
        session.failed.connect(lambda text, details: dialogs.show_error(self, text, details))
        for lane in self.lanes:
            lane.said.connect(lambda text: self.activity.setText(text[:120]))
            lane.announced.connect(self.statusBar().showMessage)
            lane.changed.connect(self._update)
        for signal in (
            session.study_changed, session.history.cleanChanged, running.state_changed, running.results_changed,
            self.guidance.changed,
        ):  # fmt: skip
            signal.connect(self._update)
        for signal in (self.previewing.changed, session.study_changed):
            signal.connect(self._share_sample)
        for source in (self.tabs.histograms, self.tabs.samples, self.results.figures):
            source.sample_picked.connect(self._show_sample)
        for signal in (self.tabs.problems.cause_wanted, self.bar.cause_wanted):
            signal.connect(self._go_to_cause)
        session.opened.connect(self._on_opened)
        self.parts.measured.clicked.connect(self._show_measured)
        self.previewing.changed.connect(self._on_sample)
        self.viewer.mode.currentTextChanged.connect(self._on_mode)
        self.assembly.play_wanted.connect(self._play)
        running.results_changed.connect(self._on_results)
        self.mesh.assigning.zoom_wanted.connect(self.viewer.zoom_to)
        self.mesh.assigning.toleranced_only.toggled.connect(self._on_toleranced_only)
        self.steps.currentChanged.connect(self._on_step)
        self.results.pages.currentChanged.connect(self._on_page)
        self.results.causes.coloured.clicked.connect(
            lambda on: self.viewer.mode.setCurrentText("Contribution" if on else "Part")
        )
        self.analysing.changed.connect(self._on_findings)
        self.staging.staged.connect(self._on_staged)
        self.stack.step_wanted.connect(self.steps.setCurrentIndex)
        self.start_page.open_wanted.connect(self.files.open)
        self.start_page.recovery_wanted.connect(self.autosave.recover)
        self.autosave.run_recovered.connect(lambda: self.go_to(self.results))
        self.start_page.tutorial_wanted.connect(lambda: self.show_manual("tutorial.md"))

    @property
    def panel(self) -> Panel:
        return self.panels[self.steps.currentIndex()]

    def go_to(self, panel: Panel) -> None:
        self.steps.setCurrentIndex(self.panels.index(panel))

    def start_run(self) -> None:
        if (typing := QApplication.focusWidget()) is not None:
            typing.clearFocus()  # a number that is still being typed counts
        hint = "A new run replaces them." + " To add to them, cancel and press Run more." * self.running.can_go_on
        if not self.files.may_drop_results(hint):
            return
        self.selection.clear()
        self.running.start()
        self.go_to(self.results if self.running.active else self.panel)
        self.tabs.setCurrentWidget(self.tabs.histograms)

    def verify(self) -> None:
        if path := dialogs.choose_file(self, "Verify a mesh", self.session.folder, MESH_FILES):
            self.previewing.verify_file(path)
            self.tabs.setCurrentWidget(self.tabs.tolerance_table)

    def show_manual(self, page: str) -> None:
        self.manual = self.manual or Manual(self)
        self.manual.open(page)

    @property
    def _long_lanes(self) -> list[Lane]:
        return [own for own in self.lanes if own not in (self.session.plots, self.autosave.lane, self.assembling.lane)]

    def _stop(self) -> None:
        """Meshing goes on, unless it is all there is to stop."""
        others = [own for own in self._long_lanes if own.busy and own is not self.session.lane]
        self.running.stop()
        for lane in others or [self.session.lane]:
            lane.cancel()

    def _go_to_cause(self, problem: Problem) -> None:
        tab = self.tabs.currentWidget()
        self.steps.setCurrentIndex(STEPS.index(problem.topic))
        self.tabs.setCurrentWidget(tab)
        self.selection.clear(problem.chosen)
        self.panel.reveal(problem.name)
        if problem.sample is not None:
            self.viewer.samples.show_sample(problem.sample)

    def _show_measured(self) -> None:
        self.tabs.setCurrentWidget(self.tabs.measured)
        if self.session.study.part(self.selection.part).measured is None:
            self.tabs.measured.add_files()

    def _on_opened(self) -> None:
        self.steps.setCurrentIndex(0)
        self._on_step(0)

    def _on_results(self) -> None:
        """A run that solves starts its map of stress."""
        results = self.running.results
        if results is not None and results.stress_maps and not results.samples and self.panel is self.results:
            self.viewer.mode.setCurrentText("Mean stress" if self.previewing.number is None else "Stress")

    def _show_sample(self, number: int) -> None:
        tab = self.tabs.currentWidget()
        self.go_to(self.results)
        self.tabs.setCurrentWidget(tab)
        results = self.running.results
        if results is not None and results.stress_maps and self.viewer.mode.currentText() not in OF_A_SAMPLE:
            self.viewer.mode.setCurrentText("Stress")
        self.viewer.samples.show_sample(number)

    def _on_page(self, place: int) -> None:
        results = self.results
        tabs: dict[QWidget, QWidget] = {results.causes: self.tabs.contributors, results.allocation: self.tabs.costs}
        self.tabs.setCurrentWidget(tabs.get(results.pages.widget(place) or results, self.tabs.histograms))

    def _on_findings(self) -> None:
        own = self.analysing
        shares = None if own.findings is None else own.findings.shares(own.column, own.method)
        self.viewer.show_shares(
            {} if own.findings is None or shares is None else face_shares(own.findings.experiment.sources, shares)
        )

    def _on_staged(self, has_fields: bool) -> None:
        self.viewer.samples.show_sample(None)
        if has_fields or self.viewer.mode.currentText() != "Contribution":
            self.viewer.mode.setCurrentText("Stress" if has_fields else "Part")

    def _on_sample(self) -> None:
        """A map of all samples gives way to the one that is asked for, and the other way round."""
        mode, is_new = self.viewer.mode, self.previewing.number != self._number
        self._number = self.previewing.number
        if is_new and self._number is not None:
            self.staging.clear()
        if is_new and self._number is not None and mode.currentText() in OF_ALL:
            mode.setCurrentText("Stress")

    def _on_mode(self, mode: str) -> None:
        self.results.causes.coloured.setChecked(mode == "Contribution")
        if mode == "Contribution":
            self.analysing.prepare()
        elif mode in OF_ALL:
            self.staging.clear()
            self.viewer.samples.show_sample(None)

    def _share_sample(self) -> None:
        """A sample is the current part while that is being set up, and from then on the assembled product."""
        whole = self.panel.shows_assembly
        self.previewing.pause(whole)
        self.assembling.show(self.previewing.number if whole else None)

    def _play(self) -> None:
        self.viewer.samples.show_sample(self.previewing.number or 0)
        self.viewer.playback.play()

    def _on_toleranced_only(self, on: bool) -> None:
        self.exports.toleranced_only = on
        self.viewer.show_toleranced_only(on)

    def _on_step(self, place: int) -> None:
        panel, results, viewer = self.panels[place], self.running.results, self.viewer
        self.tabs.go_to(STEPS[place])
        self.staging.clear()
        self.stack.show_panel(place)
        self.docks.all[1].setWindowTitle(f"Step {place + 1}: {panel.title}")
        self.assembling.focus()
        if panel is self.assembly or self.selection.is_asking:
            self.selection.clear()  # or it would become the first face of a mate
        panel.refresh()
        has_stress = panel is self.results and results is not None and results.stress_maps and not self.running.outdated
        viewer.mode.setCurrentText(
            ("Mean stress" if self._number is None else "Stress") if has_stress else panel.colouring
        )
        viewer.mesh_edges.setChecked(panel is self.mesh)
        if viewer.callouts.isChecked() != (panel is self.tolerances):
            viewer.callouts.toggle()
            viewer.fit()
        self._share_sample()

    def _update(self) -> None:
        session, running, stuck = self.session, self.running, self.guidance.obstacles
        is_open, busy = bool(session.study.parts), running.active or any(own.busy for own in self._long_lanes)
        name = session.study.name if session.path is None else session.path.name
        self.setWindowTitle(f"{name}{'' if session.history.isClean() else ' *'} – qifvar" if is_open else "qifvar")
        self._centre.setCurrentWidget(self.viewer if is_open else self.start_page)
        self.docks.set_shown(is_open)
        self.steps.setEnabled(is_open)
        self.run_action.setEnabled(not stuck and not running.active)
        self.run_action.setToolTip(dialogs.tooltip(" ".join(own.text for own in stuck) or "Run the samples (F5)"))
        self.more_action.setEnabled(running.can_go_on)
        self.pause_action.setEnabled(running.active and not running.preparing)
        self.pause_action.setText("Go on" if running.paused else "Pause")
        self.stop_action.setEnabled(busy)
        self.export_menu.setEnabled(self.analysing.is_possible)
        self.tabs.refresh(STEPS[self.steps.currentIndex()])
        self.bar.show_progress(busy)
        if not busy and not self.assembling.lane.busy:
            self.activity.clear()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _files(event.mimeData()):
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        if files := _files(event.mimeData()):
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()
            self.files.add(files)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.may_discard():
            event.ignore()
            return
        self.docks.remember()
        self.revising.close()
        self.session.history.cleanChanged.disconnect(self._update)
        self.running.stop()
        for lane in self.lanes:
            lane.cancel()
        self.staging.clear()
        self.viewer.close_plotter()
        self.hide()  # a factorisation that is under way may take seconds to end
        self.autosave.close()
        for lane in self.lanes:
            lane.close()
        event.accept()


def _files(data: QMimeData) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]
