"""The main window: steps above, tree, view and panel in the middle, results below."""

import textwrap

from PySide6.QtCore import Qt
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import (
    QApplication,
    QHBoxLayout,
    QMainWindow,
    QProgressBar,
    QScrollArea,
    QSplitter,
    QStackedWidget,
    QStyle,
    QTabBar,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from qifvar_gui.study.structure import obstacles
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.assembling import Assembling
from qifvar_gui.ui.details import Details
from qifvar_gui.ui.fields import OF_A_SAMPLE, OF_ALL, Fields
from qifvar_gui.ui.menus import Menus
from qifvar_gui.ui.panels.assembly import AssemblyPanel
from qifvar_gui.ui.panels.loads import LoadsPanel
from qifvar_gui.ui.panels.measures import MeasuresPanel
from qifvar_gui.ui.panels.mesh import MeshPanel
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.panels.parts import PartsPanel
from qifvar_gui.ui.panels.run import RunPanel
from qifvar_gui.ui.panels.tolerances import TolerancesPanel
from qifvar_gui.ui.previewing import Previewing
from qifvar_gui.ui.running import Running
from qifvar_gui.ui.selection import Selection
from qifvar_gui.ui.session import Session
from qifvar_gui.ui.tabs.checks import Checks
from qifvar_gui.ui.tabs.deck_table import DeckTable
from qifvar_gui.ui.tabs.face_table import FaceTable
from qifvar_gui.ui.tabs.histograms import Histograms
from qifvar_gui.ui.tabs.problems import Problems
from qifvar_gui.ui.tabs.samples import Samples
from qifvar_gui.ui.tabs.solver_log import SolverLog
from qifvar_gui.ui.tabs.tolerance_table import ToleranceTable
from qifvar_gui.ui.tree import Tree
from qifvar_gui.ui.view.viewer import Viewer
from qifvar_gui.ui.widgets import button, plain_label


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.session = session = Session(self)
        self.selection, self.running = selection, running = Selection(session), Running(session)
        self.previewing = previewing = Previewing(session, selection)
        self.assembling = assembling = Assembling(session)
        self.fields, self.checks = Fields(session, running, previewing), Checks(session, running)
        self._lanes = [own.lane for own in (running, self.checks, self.fields, session, previewing, assembling)]
        self.tolerance_table = ToleranceTable(session, selection, previewing)
        self.tree, self.details, self.viewer = (
            Tree(session, selection),
            Details(session, selection),
            Viewer(session, selection, previewing, assembling, self.fields),
        )
        self.parts, self.mesh = PartsPanel(session, selection), MeshPanel(session, selection)
        self.tolerances, self.loads = TolerancesPanel(session, selection), LoadsPanel(session, selection, assembling)
        self.assembly = AssemblyPanel(session, selection, assembling)
        self.measures, self.settings = (
            MeasuresPanel(session, selection, assembling),
            RunPanel(session, selection, running),
        )
        self.panels: list[Panel] = [
            self.parts,
            self.mesh,
            self.tolerances,
            self.assembly,
            self.loads,
            self.measures,
            self.settings,
        ]
        self.histograms, self.problems = Histograms(running), Problems(session, running, previewing, assembling)
        self.face_table, self.deck_table, self.log = (
            FaceTable(session, selection),
            DeckTable(session, selection),
            SolverLog(running),
        )
        self.menus = Menus(self, session, selection, running, previewing, assembling)
        self.steps, self._stack, self.tabs = QTabBar(), QStackedWidget(), QTabWidget()
        self.run_button, self.stop_button = button("Run", self.start_run), button("Stop", self._stop)
        self.progress, self.activity, self.outdated = QProgressBar(), plain_label(), plain_label()
        self._lay_out()

        session.failed.connect(lambda text, details: dialogs.show_error(self, text, details))
        self.menus.verified.connect(lambda: self.tabs.setCurrentWidget(self.tolerance_table))
        for lane in self._lanes:
            lane.said.connect(self.activity.setText)
            lane.changed.connect(self._update)
        for signal in (
            session.study_changed,
            session.history.cleanChanged,
            running.state_changed,
            running.results_changed,
        ):
            signal.connect(self._update)
        for signal in (previewing.changed, session.study_changed):
            signal.connect(self._share_sample)
        session.deck_imported.connect(lambda: self.tabs.setCurrentWidget(self.deck_table))
        self._number: int | None = None
        previewing.changed.connect(self._on_sample)
        self.viewer.mode.currentTextChanged.connect(self._on_mode)
        self.assembly.play_wanted.connect(self._play)
        self.histograms.sample_picked.connect(self._show_sample)
        running.results_changed.connect(self._on_results)
        self.mesh.assigning.zoom_wanted.connect(self.viewer.zoom_to)
        self.mesh.assigning.toleranced_only.toggled.connect(self._on_toleranced_only)
        session.opened.connect(lambda: self.steps.setCurrentIndex(0))
        self.steps.currentChanged.connect(self._on_step)
        self.problems.counted.connect(
            lambda count: self.tabs.setTabText(self.tabs.indexOf(self.problems), f"Problems and notes ({count})")
        )
        self._update()

    def _lay_out(self) -> None:
        for number, panel in enumerate(self.panels, 1):
            self.steps.addTab(f"{number}  {panel.title}")
            scroller = QScrollArea(widgetResizable=True)
            scroller.setFrameShape(QScrollArea.Shape.NoFrame)
            scroller.setWidget(panel)
            self._stack.addWidget(scroller)
        self.steps.setDrawBase(False)
        self.run_button.setIcon(self.style().standardIcon(QStyle.StandardPixmap.SP_MediaPlay))
        self.stop_button.setIcon(self.style().standardIcon(QStyle.StandardPixmap.SP_MediaStop))
        self.run_button.setShortcut("F5")
        self.progress.setFixedWidth(190)
        for label in (self.activity, self.outdated):
            label.setWordWrap(False)
        self.outdated.setText("The study has changed since these results. Run it again.")
        self.outdated.setStyleSheet("background: #ffe9a8; color: black; padding: 2px 8px")
        self.activity.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.activity.setMinimumWidth(320)
        self.statusBar().addPermanentWidget(self.activity)
        self.tabs.addTab(self.histograms, "Histograms")
        self.tabs.addTab(Samples(self.running), "Samples")
        self.tabs.addTab(self.checks, "Check")
        self.tabs.addTab(self.tolerance_table, "Tolerances")
        self.tabs.addTab(self.face_table, "Mapping")
        self.tabs.addTab(self.deck_table, "Deck")
        self.tabs.addTab(self.log, "Log")
        self.tabs.addTab(self.problems, "Problems and notes")
        self.tabs.setCornerWidget(self.outdated)

        bar = QHBoxLayout()
        bar.addWidget(self.steps)
        bar.addStretch()
        for widget in (self.progress, self.run_button, self.stop_button):
            bar.addWidget(widget)
        left = _split(Qt.Orientation.Vertical, {self.tree: 520, self.details: 200}, grows=self.tree)
        middle = _split(Qt.Orientation.Horizontal, {self.viewer: 750, self._stack: 330}, grows=self.viewer)
        right = _split(Qt.Orientation.Vertical, {middle: 480, self.tabs: 240}, grows=middle)
        centre = QWidget()
        layout = QVBoxLayout(centre)
        layout.setContentsMargins(6, 4, 6, 0)
        layout.addLayout(bar)
        layout.addWidget(_split(Qt.Orientation.Horizontal, {left: 280, right: 1080}, grows=right), 1)
        self.setCentralWidget(centre)
        room = self.screen().availableSize()
        self.resize(min(1440, room.width()), min(900, room.height()))

    def start_run(self) -> None:
        if (typing := QApplication.focusWidget()) is not None:
            typing.clearFocus()  # a number that is still being typed counts
        self.steps.setCurrentIndex(self.panels.index(self.settings))
        self.tabs.setCurrentWidget(self.histograms)
        self.running.start()

    def _stop(self) -> None:
        was_running = any(own.lane.busy for own in (self.running, self.checks, self.fields))
        self.running.stop()
        self.checks.lane.cancel()
        self.fields.lane.cancel()
        if not was_running:
            self.session.lane.cancel()

    def _on_results(self) -> None:
        """A run that solves starts its map of stress."""
        results, is_shown = self.running.results, self.panels[self.steps.currentIndex()] is self.settings
        if results is not None and results.stress_maps and not results.samples and is_shown:
            self.viewer.mode.setCurrentText("Mean stress" if self.previewing.number is None else "Stress")

    def _show_sample(self, number: int) -> None:
        if self.running.results is not None and self.running.results.stress_maps:
            self.steps.setCurrentIndex(self.panels.index(self.settings))
            if self.viewer.mode.currentText() not in OF_A_SAMPLE:
                self.viewer.mode.setCurrentText("Stress")
        self.viewer.samples.show_sample(number)

    def _on_sample(self) -> None:
        """A map of all samples gives way to the one that is asked for, and the other way round."""
        mode, is_new = self.viewer.mode, self.previewing.number != self._number
        self._number = self.previewing.number
        if is_new and self._number is not None and mode.currentText() in OF_ALL:
            mode.setCurrentText("Stress")

    def _on_mode(self, mode: str) -> None:
        if mode in OF_ALL:
            self.viewer.samples.show_sample(None)

    def _share_sample(self) -> None:
        """A sample is the current part while that is being set up, and from then on the assembled product."""
        whole = self.panels[self.steps.currentIndex()].shows_assembly and bool(self.session.study.steps)
        self.previewing.pause(whole)
        self.assembling.show(self.previewing.number if whole else None)

    def _play(self) -> None:
        self.viewer.samples.show_sample(self.previewing.number or 0)
        self.viewer.playback.play()

    def _on_toleranced_only(self, on: bool) -> None:
        self.menus.toleranced_only = on
        self.viewer.show_toleranced_only(on)

    def _on_step(self, place: int) -> None:
        tabs: dict[Panel, QWidget] = {
            self.mesh: self.face_table,
            self.tolerances: self.tolerance_table,
            self.settings: self.histograms,
        }
        if self.panels[place] in tabs and not self.running.active:
            self.tabs.setCurrentWidget(tabs[self.panels[place]])
        self._stack.setCurrentIndex(place)
        self.viewer.mode.setCurrentText(self.panels[place].colouring)
        self.viewer.mesh_edges.setChecked(not (self.panels[place].shows_assembly and self.session.study.parts[1:]))
        self.assembling.focus()
        if self.panels[place] is self.assembly:
            self.selection.clear()  # or it would become the first face of a mate
        self.panels[place].refresh()
        self._share_sample()

    def _update(self) -> None:
        session, running = self.session, self.running
        name = session.study.name if session.path is None else session.path.name
        self.setWindowTitle(
            f"{name}{'' if session.history.isClean() else ' *'} – qifvar" if session.study.parts else "qifvar"
        )
        found, busy = (
            obstacles(session.study) + self.assembling.problems,
            running.active or any(own.lane.busy for own in (session, self.checks, self.fields)),
        )
        self.run_button.setEnabled(not found and not running.active)
        self.run_button.setToolTip(dialogs.tooltip(" ".join(found) or "Run the samples (F5)"))
        self.stop_button.setEnabled(busy)
        self.tabs.setTabVisible(self.tabs.indexOf(self.deck_table), session.study.deck is not None)
        self.outdated.setVisible(running.outdated)
        if not busy and not any(lane.busy for lane in self._lanes):
            self.activity.setText(textwrap.shorten(found[0], 140, placeholder=" …") if found else "")
        is_counting = running.results is not None and running.study is not None and not running.preparing
        self.progress.setVisible(busy or is_counting)
        if running.results is not None and running.study is not None and is_counting and (running.active or not busy):
            self.progress.setFormat("%v of %m samples")
            self.progress.setRange(0, running.study.samples)
            self.progress.setValue(running.results.samples)
        else:
            # An animated bar would redraw the whole window all the time, which without a graphics card takes a core.
            self.progress.setFormat("Working…")
            self.progress.setRange(0, 1)
            self.progress.setValue(0)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.menus.may_discard():
            event.ignore()
            return
        self.session.history.cleanChanged.disconnect(self._update)
        self.running.stop()
        for lane in self._lanes:
            lane.close()
        self.viewer.close_plotter()
        event.accept()


def _split(orientation: Qt.Orientation, sizes: dict[QWidget, int], grows: QWidget) -> QSplitter:
    splitter = QSplitter(orientation)
    splitter.setChildrenCollapsible(False)
    for place, widget in enumerate(sizes):
        splitter.addWidget(widget)
        splitter.setStretchFactor(place, int(widget is grows))
    splitter.setSizes(list(sizes.values()))
    return splitter
