"""What the panels of all steps have in common."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent, QWheelEvent
from PySide6.QtWidgets import QComboBox, QListWidgetItem, QVBoxLayout, QWidget

from qifvar_gui.product.names import FaceName, faces_title
from qifvar_gui.study.study import PartEntry, Study
from qifvar_gui.ui.dialogs import tooltip
from qifvar_gui.ui.state.scene import ShownPart
from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import Form, HintedList, NumberField, removable, silenced


class Panel(QWidget):
    title = ""
    purpose = ""  # what to do in this step
    page = "window.md"  # of the manual
    colouring = "QIF face"  # what the view shows during this step
    shows_assembly = False  # a sample is then the assembled product, and not the current part

    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__()
        self.session, self.selection = session, selection
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 2, 0, 0)

    def lay_out(self, *widgets: QWidget, stretch: QWidget | None = None) -> None:
        """The last step of a panel's construction."""
        for widget in widgets:
            self._layout.addWidget(widget, int(widget is stretch))
        if stretch is None:
            self._layout.addStretch()
        for signal in (self.session.study_changed, self.session.scene_changed, self.selection.changed):
            signal.connect(self.refresh_if_shown)
        self.session.units_changed.connect(self._on_units)
        self._on_units()
        self.refresh()

    def _on_units(self) -> None:
        for own in self.findChildren(Form):
            own.set_units(self.session.units)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def refresh_if_shown(self) -> None:
        if self.isVisible():
            self.refresh()

    def reveal(self, name: str) -> None:
        """Make its entry of this name the current one, if it lists any."""

    def refresh(self) -> None:
        """Show the study as it now is."""
        raise NotImplementedError

    @property
    def entry(self) -> PartEntry | None:
        return self.session.study.part(self.selection.part) if self.selection.part else None

    @property
    def shown(self) -> ShownPart | None:
        return self.session.scene.get(self.selection.part)

    def number(self, action: Callable[[Any], None], empty: str = "") -> NumberField:
        field = NumberField(empty)
        field.entered.connect(action)
        field.refused.connect(lambda message: self.session.refuse(message))
        return field

    def choice(self, options: dict[str, Any], action: Callable[[Any], None]) -> "Choice":
        box = Choice(options)
        box.activated.connect(lambda place: action(box.values[place]))
        return box

    def edit_part(self, title: str, section: str | None = None, **changes: object) -> None:
        """Change the entries of the selected parts, or one of their sections. A mesh's faces are of one part only."""
        names = [self.selection.part] if section == "mesh" else self.selection.parts

        def change(study: Study) -> Study:
            for name in names:
                own = changes if section is None else {section: getattr(study.part(name), section).changed(**changes)}
                study = study.with_part(name, **own)
            return study

        self.session.edit(title, change)

    def ask_pair(self, prompt: str, then: Callable[[Chosen, Chosen], None]) -> None:
        """For faces of two parts."""

        def second(first: Chosen, other: Chosen | None = None) -> None:
            if other is not None and other.part != first.part:
                return then(first, other)
            prompt = f"Click the face of another part that {first.part} goes on"
            return self.selection.ask(prompt, lambda own: second(first, own), marking=first)

        self.selection.ask(prompt, second)

    def feature_text(self, part: str, faces: tuple[FaceName, ...]) -> str:
        shown = self.session.scene.get(part)
        return faces_title(shown.part if shown else None, [face.id for face in faces])

    def faces_text(self, part: str, faces: tuple[FaceName, ...]) -> str:
        text = self.feature_text(part, faces) if faces else "whole part"
        return text if len(self.session.study.parts) == 1 else f"{part}, {text}"


class Choice(QComboBox):
    def __init__(self, options: dict[str, Any]) -> None:
        super().__init__()
        self._options, self.values = options, list(options.values())
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.set_value(self.values[0])

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling through a panel must not edit the study."""
        event.ignore()

    @property
    def value(self) -> Any:
        return self.values[self.currentIndex()]

    def set_options(self, options: dict[str, Any]) -> None:
        value, self._options = self.value, options
        self.set_value(value if value in options.values() else next(iter(options.values())))

    def set_value(self, value: Any) -> None:
        """A value that only a hand-written study has is listed too."""
        options = self._options if value in self._options.values() else self._options | {str(value): value}
        self.values = list(options.values())
        if [self.itemText(place) for place in range(self.count())] != list(options):
            self.clear()
            self.addItems(list(options))
        self.setCurrentIndex(self.values.index(value))


class EntryList(HintedList):
    def __init__(self, hint: str, remove: Callable[[], object]) -> None:
        super().__init__(hint)
        removable(self, remove)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFixedHeight(78)

    def set_rows(self, rows: list[str]) -> None:
        """A row that has been added becomes the current one."""
        before = [self.item(place).text() for place in range(self.count())]
        if rows != before:
            current = min(self.currentRow(), len(rows) - 1)
            if len(rows) > len(before):
                current = next((i for i, (a, b) in enumerate(zip(rows, before, strict=False)) if a != b), len(before))
            with silenced(self):
                self.clear()
                for text in rows:
                    QListWidgetItem(text, self).setToolTip(tooltip(text))
                self.setCurrentRow(current)
