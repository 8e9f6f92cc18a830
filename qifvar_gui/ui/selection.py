"""The one selection that tree, view and panels share."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QObject, Signal

from qifvar_gui.product.neighbours import joints
from qifvar_gui.ui.session import Session


@dataclass(frozen=True)
class Chosen:
    part: str = ""
    faces: tuple[int, ...] = ()
    tolerance: int | None = None
    datum: str | None = None


class Selection(QObject):
    changed = Signal()
    prompt_changed = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self.chosen = session, Chosen()
        self._asker: Callable[[Chosen], None] | None = None
        session.opened.connect(self.clear)
        session.scene_changed.connect(self._on_scene)

    @property
    def part(self) -> str:
        """The part that the panels work on: the selected one, or else the first."""
        names = [entry.name for entry in self._session.study.parts]
        return self.chosen.part if self.chosen.part in names else next(iter(names), "")

    def choose(self, chosen: Chosen) -> None:
        if self._asker is not None and chosen.faces:
            asker = self._asker
            self.clear()
            asker(self.whole(chosen))
        elif chosen != self.chosen:
            self.chosen = chosen
            self.changed.emit()

    def choose_tolerance(self, part: str, number: int) -> None:
        tolerance = next(t for t in self._session.scene[part].part.tolerances if t.id == number)
        self.choose(Chosen(part, tolerance.faces, tolerance=number))

    def click(self, part: str, face: int, add: bool) -> None:
        faces = self.chosen.faces if add and part == self.chosen.part else ()
        self.choose(Chosen(part, tuple(n for n in faces if n != face) if face in faces else (*faces, face)))

    def clear(self) -> None:
        self._asker, self.chosen = None, Chosen(self.chosen.part)
        self.prompt_changed.emit("")
        self.changed.emit()

    def ask(self, prompt: str, asker: Callable[[Chosen], None]) -> None:
        """Hand over the selected faces, or else the next one that the user picks."""
        self._asker = asker
        if self.chosen.faces:
            self.choose(self.chosen)
        else:
            self.prompt_changed.emit(f"{prompt}   (Esc cancels)")

    def whole(self, chosen: Chosen) -> Chosen:
        """With the faces that continue them on the same surface, such as the other half of a hole."""
        faces = list(chosen.faces)
        pairs = [joint.faces for joint in joints(self._session.scene[chosen.part].part).values() if joint.one_surface]
        for face in faces:
            faces += {other for pair in pairs if face in pair for other in pair} - set(faces)
        return Chosen(chosen.part, tuple(faces))

    def _on_scene(self) -> None:
        shown = self._session.scene.get(self.chosen.part)
        if self.chosen.part and (shown is None or not shown.part.faces.keys() >= set(self.chosen.faces)):
            self.chosen = Chosen()
            self.clear()
