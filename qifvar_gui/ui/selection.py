"""The one selection that tree, view and panels share."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QObject, Signal

from qifvar_gui.mapping.mapping import UNMAPPED
from qifvar_gui.product.neighbours import joints
from qifvar_gui.ui.session import Session


@dataclass(frozen=True)
class Chosen:
    part: str = ""
    faces: tuple[int, ...] = ()
    tolerance: int | None = None
    datum: str | None = None
    facets: tuple[int, ...] = ()  # of the mesh's skin


class Selection(QObject):
    changed = Signal()
    prompt_changed = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self.chosen = session, Chosen()
        self._asker: Callable[[Chosen], None] | None = None
        self.picks_facets = False  # a click selects an element face, and not a CAD face
        self._skin: object = None  # that the selected facets are counted in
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
            self.chosen, self._skin = chosen, self._skin_of(chosen.part)
            self.changed.emit()

    def choose_tolerance(self, part: str, number: int) -> None:
        tolerance = next(t for t in self._session.scene[part].part.tolerances if t.id == number)
        self.choose(Chosen(part, tolerance.faces, tolerance=number))

    def _skin_of(self, part: str) -> object:
        shown = self._session.scene.get(part)
        return shown and shown.mapping and shown.mapping.skin

    def pick_facets(self, on: bool) -> None:
        self._asker, self.picks_facets = None, on
        self.prompt_changed.emit("Click element faces to select them   (Esc cancels)" if on else "")
        self.changed.emit()

    def click(self, part: str, face: int, facet: int, add: bool) -> None:
        if facet >= 0 and (self.picks_facets or (face == UNMAPPED and self._asker is None)):
            facets = self.chosen.facets if (add or self.picks_facets) and part == self.chosen.part else ()
            self.choose(Chosen(part, facets=_toggled(facets, facet)))
        elif face != UNMAPPED:
            self.choose(Chosen(part, _toggled(self.chosen.faces if add and part == self.chosen.part else (), face)))

    def clear(self) -> None:
        self._asker, self.picks_facets, self.chosen = None, False, Chosen(self.chosen.part)
        self.prompt_changed.emit("")
        self.changed.emit()

    def ask(self, prompt: str, asker: Callable[[Chosen], None]) -> None:
        """Hand over the selected faces, or else the next one that the user picks."""
        self._asker, self.picks_facets = asker, False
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
        elif self.chosen.facets and self._skin is not self._skin_of(self.chosen.part):
            self.clear()


def _toggled(members: tuple[int, ...], one: int) -> tuple[int, ...]:
    return tuple(member for member in members if member != one) if one in members else (*members, one)
