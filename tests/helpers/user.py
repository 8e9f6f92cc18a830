"""Mouse and keyboard, as a user has them. Only the system's file choosers are stood in for."""

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QLabel,
    QLineEdit,
    QMenu,
    QMessageBox,
    QStyle,
    QStyleOptionViewItem,
    QToolButton,
)

from qifvar_gui.ui import dialogs
from qifvar_gui.ui.state.selection import Chosen

LEFT = Qt.MouseButton.LeftButton
PLAIN, CTRL = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ControlModifier


class User:
    def __init__(self, window, qtbot, monkeypatch):
        self.window, self.qtbot, self._monkeypatch = window, qtbot, monkeypatch
        self.actions = 0  # clicks, typed values, choices and turns of the model

    @property
    def study(self):
        return self.window.session.study

    @property
    def shown(self):
        return self.window.session.scene[self.window.selection.part]

    def will_choose(self, *paths):
        self._monkeypatch.setattr(dialogs, "choose_files", lambda *_: list(paths))
        for name in ("choose_file", "choose_target", "choose_folder"):
            self._monkeypatch.setattr(dialogs, name, lambda *_: paths[0])

    def wait(self):
        """Until loading and running have ended."""
        window = self.window
        self.until(
            lambda: not (any(lane.busy for lane in window.lanes) or window.running.active or window.viewer.is_due)
        )
        self.settle()

    def until(self, condition):
        """The limit only ends a test that hangs. No test may depend on the machine's speed."""
        self.qtbot.waitUntil(condition, timeout=240_000)

    def film(self, look):
        """A list that gets what `look` sees after each painting of the view. Polling would miss an animation."""
        frames = []
        self.window.viewer._timer.timeout.connect(lambda: frames.append(look()))
        return frames

    def act(self):
        """The window gets to show what the last action did."""
        self.actions += 1
        self.settle()

    def settle(self):
        for _ in range(3):
            QApplication.processEvents()

    def menu(self, *texts, within=None):
        """Each text is how an entry starts."""
        menu = within or self.window.menuBar()
        for text in texts:
            action = next(action for action in menu.actions() if action.text().replace("&", "").startswith(text))
            assert action.isEnabled()
            if action.menu() and isinstance(menu, QMenu):
                menu.setActiveAction(action)  # as when the mouse rests on it
            else:
                self.qtbot.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())
            self.act()
            menu = action.menu() if text is not texts[-1] else None

    def right_click(self, point, text):
        self.qtbot.mouseClick(self.window.viewer.plotter, Qt.MouseButton.RightButton, pos=self.pixel(point))
        self.actions += 1
        self.menu(text, within=QApplication.activePopupWidget())  # before another test's window takes the focus

    def open(self, *paths):
        self.will_choose(*paths)
        self.menu("File", "Open…")
        self.wait()

    def click(self, widget):
        assert widget.isVisible()
        assert widget.isEnabled()
        self.qtbot.mouseClick(widget, LEFT, pos=QPoint(7, widget.height() // 2))
        self.act()

    def step(self, panel):
        steps = self.window.steps
        self.qtbot.mouseClick(steps, LEFT, pos=steps.tabRect(self.window.panels.index(panel)).center())
        self.act()

    def type(self, field, text):
        self.click(field)
        field.selectAll()
        self.qtbot.keyClicks(field, text)
        self.qtbot.keyClick(field, Qt.Key.Key_Return)
        self.settle()

    def select(self, box, text):
        assert box.isVisible()
        target = box.findText(text)
        assert target >= 0
        for _ in range(abs(steps := target - box.currentIndex())):
            self.qtbot.keyClick(box, Qt.Key.Key_Down if steps > 0 else Qt.Key.Key_Up)
        self.act()

    def look_from(self, direction):
        self.window.viewer.plotter.view_vector(direction, (0, 0, 1) if any(direction[:2]) else (0, 1, 0))
        self.act()

    def pixel(self, point):
        plotter = self.window.viewer.plotter
        plotter.renderer.SetWorldPoint(*point, 1)
        plotter.renderer.WorldToDisplay()
        x, y = np.array(plotter.renderer.GetDisplayPoint()[:2]) / plotter.render_window.GetSize()
        return QPoint(int(x * plotter.width()), int((1 - y) * plotter.height()))

    def click_at(self, point, modifier=Qt.KeyboardModifier.NoModifier):
        """On the pixel of the 3D view where a point of the model is drawn."""
        self.qtbot.mouseClick(self.window.viewer.plotter, LEFT, modifier, self.pixel(point))
        self.act()

    def colour_at(self, point):
        plotter, pixel = self.window.viewer.plotter, self.pixel(point)
        plotter.render_window.Render()
        picture = plotter.screenshot(return_img=True)
        return np.median(picture[pixel.y() - 2 : pixel.y() + 3, pixel.x() - 2 : pixel.x() + 3, :3], axis=(0, 1))

    def click_tolerance(self, tolerance, tick=False, modifier=PLAIN):
        self.click_row(Chosen(self.window.selection.part, tolerance.faces, tolerance=tolerance.id), tick, modifier)

    def click_feature(self, part, name, modifier=PLAIN):
        feature = next(own for own in self.window.session.scene[part].part.features if own.name == name)
        self.click_row(Chosen(part, feature.faces, feature=feature.id), modifier=modifier)

    def click_part(self, part, modifier=PLAIN):
        self.click_row(Chosen(part, is_part=True), modifier=modifier)

    def click_row(self, chosen, tick=False, modifier=PLAIN):
        """Opening a branch to reach it counts."""
        tree = self.window.tree
        item = branch = tree.rows[chosen]
        assert not item.isHidden()
        while branch := branch.parent():
            self.actions += not branch.isExpanded()
        tree.scrollToItem(item)
        option = QStyleOptionViewItem()
        option.rect, option.features = tree.visualItemRect(item), QStyleOptionViewItem.ViewItemFeature.HasCheckIndicator
        box = tree.style().subElementRect(QStyle.SubElement.SE_ItemViewItemCheckIndicator, option, tree)
        self.qtbot.mouseClick(tree.viewport(), LEFT, modifier, box.center() + QPoint(0 if tick else 50, 0))
        self.act()

    def click_entry(self, entries, start):
        item = entries.item(next(row for row, text in enumerate(rows(entries)) if text.startswith(start)))
        entries.scrollToItem(item)
        self.qtbot.mouseClick(entries.viewport(), LEFT, pos=entries.visualItemRect(item).center())
        self.act()

    def click_plot(self, canvas, place, x, y):
        self.wait()
        self.qtbot.mouseClick(canvas, LEFT, pos=canvas.position_of(place, x, y).toPoint())
        self.act()

    def messages(self):
        """The texts of the open message boxes, which are then closed."""
        boxes = [box for box in self.window.findChildren(QMessageBox) if box.isVisible()]
        texts = [box.text() + box.detailedText() for box in boxes]
        for box in boxes:
            assert box.textFormat() == Qt.TextFormat.PlainText
            box.accept()
        return texts


def rows(widget):
    return [widget.item(place).text() for place in range(widget.count())]


def cut_off(window):
    """The texts of the controls that are too small for them, or that lie outside the window."""
    found = []
    for own in window.findChildren(QAbstractButton) + window.findChildren(QLabel) + window.findChildren(QComboBox):
        if own.isVisible() and not isinstance(own.parent(), QLineEdit) and own.window() is window:
            text = own.currentText() if isinstance(own, QComboBox) else own.text()
            if isinstance(own, QLabel) and own.wordWrap():
                fits = own.heightForWidth(own.width()) <= own.height()
            else:
                room = own.width() - 22 * isinstance(own, QComboBox)
                fits = own.fontMetrics().size(Qt.TextFlag.TextShowMnemonic, text).width() <= room
            if text and not (fits and own.visibleRegion().boundingRect().contains(own.rect().adjusted(2, 2, -2, -2))):
                found.append(text)
    extension = window.bar.findChild(QToolButton, "qt_toolbar_ext_button")
    return found + ["the steps"] * (extension.isVisible() or window.steps.width() < window.steps.sizeHint().width())
