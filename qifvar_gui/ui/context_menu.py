"""What a right click offers for the selection, in the view and in the tree alike."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QPoint, Qt
from PySide6.QtWidgets import QMenu, QPushButton

from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.state.edits import switch_tolerances
from qifvar_gui.ui.widgets import action

if TYPE_CHECKING:
    from qifvar_gui.ui.window import Window


class ContextMenu(QObject):
    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._window, showing, tree = window, window.viewer.showing, window.tree
        self._clicked: str | None = None
        self.showing_actions = [
            action(self, "Hide", lambda: showing.hide(self._parts), "H", "The current part, or show it again"),
            action(self, "Isolate", lambda: showing.isolate(self._parts), "I", "Hide all other parts"),
            action(self, "Transparent", lambda: showing.see_through(self._parts), "T", "See and click through it"),
            action(self, "Show all", showing.show_all, "Shift+H"),
            action(self, "Zoom to the selection", window.viewer.zoom_to_selection, "Z"),
        ]
        window.viewer.pointer.menu_wanted.connect(lambda place: self._open(place, window.viewer.under_mouse))
        tree.customContextMenuRequested.connect(lambda place: self._open(tree.viewport().mapToGlobal(place), None))

    @property
    def _parts(self) -> list[str]:
        """While a button waits for a face, a click selects nothing, but the part under it can be hidden."""
        selection = self._window.selection
        return [self._clicked] if self._clicked and selection.is_asking else selection.parts

    def _open(self, place: QPoint, clicked: str | None) -> None:
        window, self._clicked = self._window, clicked
        selection, menu = window.selection, QMenu(window)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.destroyed.connect(self._forget)
        if tolerances := selection.tolerances:
            menu.addAction("Set up the distribution", partial(window.go_to, window.tolerances))
            for text, on in (("Switch on", True), ("Switch off", False)):
                menu.addAction(text, partial(switch_tolerances, window.session, tolerances, on))
        elif selection.chosen.faces:
            for text, panel, own in (
                ("Add a tolerance…", window.tolerances, window.tolerances.drafting.add),
                ("Make it a datum", window.tolerances, window.tolerances.drafting.add_datum),
                ("Mate to…", window.assembly, window.assembly.mate),
                ("Hold", window.loads, window.loads.hold),
                ("Apply a force", window.loads, window.loads.load),
                ("Measure a distance to…", window.measures, window.measures.distance),
                ("Measure an angle to…", window.measures, window.measures.angle),
                ("Refine the mesh", window.mesh, window.mesh.refine),
            ):
                if panel is not window.assembly or window.session.study.parts[1:]:
                    menu.addAction(text, partial(self._press, panel, own))
        elif selection.chosen.is_part:
            menu.addAction("Repeat", partial(self._press, window.parts, window.parts.repeat))
            menu.addAction("Remove", partial(self._press, window.parts, window.parts.remove))
        menu.addSeparator()
        menu.addActions([*self.showing_actions, window.viewer.fit_action])
        menu.popup(place)

    def _forget(self) -> None:
        self._clicked = None

    def _press(self, panel: Panel, own: QPushButton) -> None:
        chosen = self._window.selection.chosen
        self._window.go_to(panel)
        self._window.selection.choose(chosen)
        own.click()
