"""Step 3: which tolerances take part."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from qifvar_gui.errors import counted
from qifvar_gui.ui.edits import switch_tolerances
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.selection import Selection
from qifvar_gui.ui.session import Session
from qifvar_gui.ui.widgets import button, heading, plain_label, row, silenced


class TolerancesPanel(Panel):
    title = "Tolerances"
    colouring = "Tolerance and datum"

    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__(session, selection)
        self.facts, self.left_out = heading(""), QListWidget()
        self.left_out.setWordWrap(True)
        self.left_out.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.left_out.itemClicked.connect(
            lambda item: selection.choose_tolerance(selection.part, item.data(Qt.ItemDataRole.UserRole))
        )
        hint = plain_label("Tick a tolerance in the tree to switch it on or off. These are not simulated:")
        switches = row(button("All on", lambda: self._switch(True)), button("All off", lambda: self._switch(False)))
        self._plan: object = None
        self.lay_out(self.facts, switches, hint, self.left_out, stretch=self.left_out)

    def refresh(self) -> None:
        shown = self.shown
        plan = None if shown is None else shown.plan
        self.setEnabled(shown is not None)
        if plan is self._plan:
            return
        self._plan = plan
        with silenced(self.left_out):
            self.left_out.clear()
        self.facts.clear()
        if plan is not None:
            tolerances = plan.part.tolerances
            self.facts.setText(
                f"{len(tolerances) - len(plan.reasons)} of {counted(len(tolerances), 'tolerance')} simulated"
            )
            for tolerance in (tolerance for tolerance in tolerances if tolerance.id in plan.reasons):
                item = QListWidgetItem(f"{tolerance.callout}: {plan.reasons[tolerance.id]}", self.left_out)
                item.setData(Qt.ItemDataRole.UserRole, tolerance.id)

    def _switch(self, on: bool) -> None:
        if self.shown is not None:
            switch_tolerances(self.session, self.selection.part, [t.id for t in self.shown.part.tolerances], on)
