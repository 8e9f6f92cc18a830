"""The panes around the view, whose layout is remembered."""

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QWidget

from qifvar_gui.ui.state.preferences import read_preferences, remember

Area = Qt.DockWidgetArea


class Docks:
    """They are out of the way while the start page is shown."""

    def __init__(self, window: QMainWindow, tree: QWidget, panel: QWidget, tabs: QWidget) -> None:
        self._window, self._is_shown = window, False
        self.all = [QDockWidget(title, window) for title in ("Model", "Step", "Tables")]
        for dock, widget in zip(self.all, (tree, panel, tabs), strict=True):
            dock.setWidget(widget)
            dock.setObjectName(dock.windowTitle())
        self.all[2].setFeatures(self.all[2].features() | QDockWidget.DockWidgetFeature.DockWidgetVerticalTitleBar)
        window.setCorner(Qt.Corner.BottomRightCorner, Area.RightDockWidgetArea)
        preferences, room = read_preferences(), window.screen().availableSize()
        self._state = QByteArray.fromBase64(preferences.docks.encode())
        if not window.restoreGeometry(QByteArray.fromBase64(preferences.geometry.encode())):
            window.resize(min(1600, room.width()), min(980, room.height() - 30))  # the title bar needs room too
        self.reset()
        window.restoreState(self._state)
        self._open = [dock for dock in self.all if not dock.isHidden()]
        for dock in self.all:
            dock.hide()

    def reset(self) -> None:
        areas = Area.LeftDockWidgetArea, Area.RightDockWidgetArea, Area.BottomDockWidgetArea
        for dock, area in zip(self.all, areas, strict=True):
            dock.setFloating(False)
            self._window.addDockWidget(area, dock)
            dock.show()
        self._window.resizeDocks(self.all[:2], [255, 340], Qt.Orientation.Horizontal)
        self._window.resizeDocks(self.all[2:], [max(205, self._window.height() // 4)], Qt.Orientation.Vertical)

    def set_shown(self, shown: bool) -> None:
        if shown and not self._is_shown:
            for dock in self._open:
                dock.show()
        elif not shown and self._is_shown:
            self._state, self._open = self._window.saveState(), [dock for dock in self.all if not dock.isHidden()]
            for dock in self.all:
                dock.hide()
        self._is_shown = shown

    def remember(self) -> None:
        state = self._window.saveState() if self._is_shown else self._state
        geometry, docks = (bytes(own.toBase64().data()).decode() for own in (self._window.saveGeometry(), state))
        remember(geometry=geometry, docks=docks)
