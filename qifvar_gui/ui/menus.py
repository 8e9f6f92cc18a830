"""The menu bar."""

from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu

from qifvar_gui.decks.formats import FORMATS
from qifvar_gui.study.examples import example_names, example_study
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.state.preferences import read_preferences, remember
from qifvar_gui.ui.state.units import Units
from qifvar_gui.ui.theme import apply_theme
from qifvar_gui.ui.widgets import action

if TYPE_CHECKING:
    from qifvar_gui.ui.window import Window

Keys = QKeySequence.StandardKey


def _add(menu: QMenu, text: str, work: Callable[[], object], keys: Keys | str = "") -> QAction:
    menu.addAction(own := action(menu, text, work, keys))
    return own


def _submenu(menu: QMenu, text: str, actions: Mapping[str, Callable[[], object]]) -> QAction:
    own = menu.addMenu(text)
    for title, work in actions.items():
        _add(own, title, work)
    return own.menuAction()


def _choice(menu: QMenu, text: str, options: dict[str, str], current: str, work: Callable[[str], None]) -> None:
    own = menu.addMenu(text)
    group = QActionGroup(own)
    for title, value in options.items():
        option = group.addAction(_add(own, title, partial(work, value)))
        option.setCheckable(True)
        option.setChecked(value == current)


class Menus(QObject):
    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._window, self._session, bar = window, window.session, window.menuBar()
        self._need_study: list[QAction] = []
        self._need_mesh: list[QAction] = []
        self._file(bar.addMenu("&File"))
        self._edit(bar.addMenu("&Edit"))
        self._view(bar.addMenu("&View"))
        self._study(bar.addMenu("&Study"))
        self._help(bar.addMenu("&Help"))
        for signal in (self._session.study_changed, self._session.scene_changed, window.selection.changed):
            signal.connect(self._update)
        self._update()

    def _file(self, menu: QMenu) -> None:
        files, exports = self._window.files, self._window.exports
        _add(menu, "&Open…", files.open, Keys.Open)
        self._recent = menu.addMenu("Open &recent")
        menu.aboutToShow.connect(self._list_recent)
        _submenu(menu, "Open an e&xample", {own: partial(files.open, [example_study(own)]) for own in example_names()})
        _add(menu, "Open res&ults…", files.open_results)
        _add(menu, "A&dd parts…", files.add, "Ctrl+I")
        self._need_study += [
            _add(menu, "&Save", files.save, Keys.Save),
            _add(menu, "Save &as…", files.save_as, "Ctrl+Shift+S"),
            _add(menu, "Pac&k study…", exports.pack),
            _add(menu, "&Close", files.close, "Ctrl+W"),
        ]
        menu.addSeparator()
        results = self._window.export_menu
        for text, ending in (("Report as HTML…", "html"), ("Report as PDF…", "pdf")):
            _add(results, text, partial(exports.report, ending))
        for text, ending in (("Samples as XLSX…", "xlsx"), ("Samples as CSV…", "csv")):
            _add(results, text, partial(exports.sheet, ending))
        _add(results, "Fields as VTU…", lambda: exports.fields(self._window.previewing.number))
        _add(results, "Results folder…", exports.results, "Ctrl+E")
        menu.addMenu(results)
        self._need_study.append(_add(menu, "Export Q&IF of this part…", exports.qif))
        self._need_study.append(_add(menu, "Export a virtual &batch of this part…", exports.batch))
        self._need_study.append(_add(menu, "Export as S&TEP…", exports.step))
        selections = {f".{own}…": partial(exports.selections, own) for own in ("inp", "cdb", "bdf")}
        part, whole = ({f".{own}…": partial(exports.samples, own, all_) for own in FORMATS} for all_ in (False, True))
        self._need_mesh += [
            _add(menu, "Export the &mesh…", exports.mesh),
            _add(menu, "Export the ma&pping…", exports.mapping),
            _submenu(menu, "Export &named selections", selections),
            _submenu(menu, "Export deviated meshes of this part", part),
            _submenu(menu, "Export samples of the &whole study", whole),
        ]
        menu.addSeparator()
        _add(menu, "&Quit", self._window.close, "Ctrl+Q")

    def _list_recent(self) -> None:
        self._recent.clear()
        for path in read_preferences().recent:
            _add(self._recent, str(path).replace("&", "&&"), partial(self._window.files.open, [path]))
        self._recent.setEnabled(not self._recent.isEmpty())

    def _edit(self, menu: QMenu) -> None:
        history, search = self._session.history, self._window.tree.search
        undo, redo = history.createUndoAction(self), history.createRedoAction(self)
        undo.setShortcuts(Keys.Undo)
        redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
        menu.addActions([undo, redo])
        menu.addSeparator()
        self._need_study += [
            _add(menu, "&Find in the tree", lambda: search.setFocus(Qt.FocusReason.ShortcutFocusReason), Keys.Find),
            _add(menu, "&Clear the selection", self._window.selection.clear, "Esc"),
        ]

    def _view(self, menu: QMenu) -> None:
        window, viewer, preferences = self._window, self._window.viewer, read_preferences()
        menu.addActions([viewer.fit_action, viewer.views.menuAction()])
        menu.addSeparator()
        menu.addActions(window.context.showing_actions)
        menu.addSeparator()
        menu.addActions([viewer.callouts, viewer.edges, viewer.mesh_edges, viewer.contacts, viewer.section])
        _add(menu, "Save a &picture…", lambda: window.exports.picture(viewer.picture()), "Ctrl+P")
        self._need_study += [own for own in menu.actions() if not own.isSeparator()]
        menu.addSeparator()
        _choice(menu, "&Lengths in", {"Millimetres": "mm", "Inches": "in"}, preferences.length_unit, self._set_unit)
        themes = {"As the system": "system", "Light": "light", "Dark": "dark"}
        _choice(menu, "&Theme", themes, preferences.theme, self._set_theme)
        panes = menu.addMenu("Pa&nes")
        panes.addActions([own.toggleViewAction() for own in window.docks.all])
        _add(panes, "Reset the layout", window.docks.reset)
        self._need_study.append(panes.menuAction())

    def _set_unit(self, unit: str) -> None:
        remember(length_unit=unit)
        self._session.set_units(Units(unit))

    def _set_theme(self, theme: str) -> None:
        remember(theme=theme)
        apply_theme(theme)

    def _study(self, menu: QMenu) -> None:
        window = self._window
        for place, panel in enumerate(window.panels):
            go = partial(window.steps.setCurrentIndex, place)
            self._need_study.append(_add(menu, f"{place + 1} {panel.title}", go, f"Alt+{place + 1}"))
        menu.addSeparator()
        menu.addActions([window.run_action, window.more_action, window.pause_action, window.stop_action])
        menu.addSeparator()
        self._need_mesh.append(_add(menu, "&Verify a deviated mesh…", window.verify))
        self._need_study.append(_add(menu, "&Pair the measured parts…", window.exports.pick_list))
        sources = {"From CalculiX's files…": False, "From a table…": True}
        collect = {title: partial(window.files.collect, own) for title, own in sources.items()}
        self._need_study.append(_submenu(menu, "&Collect results", collect))

    def _help(self, menu: QMenu) -> None:
        window = self._window
        _add(
            menu, "&Manual", lambda: window.show_manual(window.panel.page if self._session.scene else "window.md"), "F1"
        )
        _add(menu, "&Tutorial", lambda: window.show_manual("tutorial.md"))
        about = f"qifvar {version('qifvar')}\nVariation simulation from CAD models and their tolerances."
        _add(menu, "&About", lambda: dialogs.show_text(window, about))

    def _update(self) -> None:
        shown = self._session.scene.get(self._window.selection.part)
        for own in self._need_study:
            own.setEnabled(bool(self._session.study.parts))
        for own in self._need_mesh:
            own.setEnabled(shown is not None and shown.mapping is not None and shown.plan is not None)
