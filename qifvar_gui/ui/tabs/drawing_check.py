"""What the current part's drawing leaves open. A click shows the tolerance."""

from qifvar_gui.product.completeness import Finding
from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import TextTable

_KINDS = {"frame": "Datum frame", "unlocated": "Unlocated", "refinement": "Refinement", "illegal": "Not legal"}


class DrawingCheck(TextTable):
    def __init__(self, session: Session, selection: Selection) -> None:
        hint = "No datum frame is incomplete, no toleranced feature is unlocated, and no refinement is too wide."
        super().__init__(selectable=True, hint=hint)
        self._session, self._selection = session, selection
        self.findings: tuple[Finding, ...] = ()
        self.cellClicked.connect(self._show)
        for signal in (session.scene_changed, selection.changed):
            signal.connect(self._refresh)

    def _refresh(self) -> None:
        shown = self._session.scene.get(self._selection.part)
        self.findings = () if shown is None else shown.findings
        self.set_rows([[_KINDS[own.kind], own.text] for own in self.findings])

    def _show(self, row: int) -> None:
        name, number = self._selection.part, self.findings[row].tolerance
        for own in (own for own in self._session.scene[name].part.tolerances if own.id == number):
            self._selection.clear(Chosen(name, own.faces, tolerance=own.id))
