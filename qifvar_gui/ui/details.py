"""What is selected: a face with its tolerances, or a tolerance with its faces."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGroupBox, QListWidget, QListWidgetItem, QVBoxLayout

from qifvar_gui.errors import counted
from qifvar_gui.ui.state.scene import ShownPart
from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import plain_label


class Details(QGroupBox):
    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__("Selection")
        self._session, self._selection = session, selection
        self.summary, self.links = plain_label(), QListWidget()
        self.summary.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.links.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.links.setFixedHeight(3 * self.fontMetrics().lineSpacing() + 10)
        self._targets: list[Chosen] = []
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 4, 6, 4)
        layout.setSpacing(3)
        layout.addWidget(self.summary)
        layout.addWidget(self.links, 1)
        selection.changed.connect(self._update)
        session.scene_changed.connect(self._update)
        self.links.itemClicked.connect(lambda item: selection.choose(self._targets[self.links.row(item)]))
        self._update()

    def _update(self) -> None:
        chosen = self._selection.chosen
        shown = self._session.scene.get(chosen.part)
        text, links = "", []
        if shown is not None and shown.part.faces.keys() >= set(chosen.faces):
            if chosen.tolerance is not None or chosen.datum is not None:
                text = self._of_callout(shown, chosen)
                links = [
                    (self._session.units.face_title(shown.part.faces[n]), Chosen(chosen.part, (n,)))
                    for n in chosen.faces
                ]
            elif chosen.faces:
                text, links = self._of_faces(shown, chosen)
        self.summary.setText(text)
        self.setVisible(bool(text))
        self.links.setVisible(bool(links))
        self.links.clear()
        self._targets = [target for _, target in links]
        for title, _ in links:
            QListWidgetItem(title, self.links)

    def _of_callout(self, shown: ShownPart, chosen: Chosen) -> str:
        tolerance = next((t for t in shown.part.tolerances if t.id == chosen.tolerance), None)
        if tolerance is None:
            return f"Datum {chosen.datum}, on {counted(len(chosen.faces), 'face')}:"
        reason = None if shown.plan is None else shown.plan.reasons.get(tolerance.id)
        name = f", {tolerance.name}" if tolerance.name else ""
        return f"{self._session.units.callout(tolerance)}\nId {tolerance.id}{name}. " + (
            f"Not simulated: {reason}." if reason else "Simulated, on:"
        )

    def _of_faces(self, shown: ShownPart, chosen: Chosen) -> tuple[str, list[tuple[str, Chosen]]]:
        part, faces, units = shown.part, set(chosen.faces), self._session.units
        title = units.face_title(part.faces[chosen.faces[0]]) if len(faces) == 1 else counted(len(faces), "face")
        size = units.text(sum(part.faces[number].area for number in faces), "mm²", 6)
        if shown.mapping is not None:
            size += f", {counted(int(shown.mapping.facets_of(chosen.faces).sum()), 'element face')}"
        links = [
            (units.callout(tolerance), Chosen(chosen.part, tolerance.faces, tolerance=tolerance.id))
            for tolerance in part.tolerances
            if faces.intersection(tolerance.faces)
        ]
        links += [
            (f"Datum {datum.label}", Chosen(chosen.part, datum.faces, datum=datum.label))
            for datum in part.datums
            if faces.intersection(datum.faces)
        ]
        return f"{title}\n{size}" + ("" if links else "\nNo tolerance and no datum."), links
