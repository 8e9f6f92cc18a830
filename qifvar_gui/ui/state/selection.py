"""The one selection that tree, view and panels share."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from PySide6.QtCore import QObject, Signal

from qifvar_gui.entries import Vector
from qifvar_gui.mapping.mapping import UNMAPPED
from qifvar_gui.product.groups import touching
from qifvar_gui.ui.state.session import Session


@dataclass(frozen=True)
class Chosen:
    part: str = ""
    faces: tuple[int, ...] = ()
    tolerance: int | None = None
    datum: str | None = None
    facets: tuple[int, ...] = ()  # of the mesh's skin
    point: Vector | None = field(default=None, compare=False)  # that was clicked, in the part's frame
    feature: int | None = None
    body: int | None = None
    is_part: bool = False  # the part itself is selected, and not only the one that the panels work on
    along: tuple["Chosen", ...] = ()  # what else is selected

    @classmethod
    def of_all(cls, members: list["Chosen"]) -> "Chosen":
        """Plain faces of one part are taken together."""
        joined: dict[object, Chosen] = {}
        for own in members:
            key = own.part if own.is_plain else own
            joined[key] = replace(own, faces=tuple(dict.fromkeys(joined.get(key, own).faces + own.faces)))
        first, *others = joined.values() or [cls()]
        return replace(first, along=tuple(others))

    @property
    def is_plain(self) -> bool:
        return self == Chosen(self.part, self.faces)

    @property
    def all(self) -> list["Chosen"]:
        return [replace(self, along=()), *self.along]

    def faces_of(self, part: str) -> tuple[int, ...]:
        return tuple(dict.fromkeys(face for own in self.all if own.part == part for face in own.faces))

    def toggled(self, other: "Chosen") -> "Chosen":
        members = [own for own in self.all if own.faces and own != other]
        return self.of_all(members + [other] * (other not in self.all) or [Chosen(self.part)])


class Selection(QObject):
    changed = Signal()
    prompt_changed = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self.chosen = session, Chosen()
        self._asker: Callable[[Chosen], None] | None = None
        self._wants_point, self.marked = False, Chosen()  # the first face of a pair that is being picked
        self.picks_facets = False  # a click selects an element face, and not a CAD face
        self._skin: object = None  # that the selected facets are counted in
        session.opened.connect(lambda: self.clear(Chosen()))
        session.scene_changed.connect(self._on_scene)

    @property
    def part(self) -> str:
        """The part that the panels work on: the selected one, or else the first."""
        names = [entry.name for entry in self._session.study.parts]
        return self.chosen.part if self.chosen.part in names else next(iter(names), "")

    @property
    def parts(self) -> list[str]:
        """Those that an edit applies to."""
        names = [entry.name for entry in self._session.study.parts]
        wanted = [self.part, *(own.part for own in self.chosen.along)]
        return [name for name in dict.fromkeys(wanted) if name in names]

    @property
    def tolerances(self) -> list[tuple[str, int]]:
        return [(own.part, own.tolerance) for own in self.chosen.all if own.tolerance is not None]

    @property
    def is_asking(self) -> bool:
        return self._asker is not None or self.picks_facets

    def choose(self, chosen: Chosen) -> None:
        """A button that asks gets the faces of one part. Those of others stay selected, for its next question."""
        if self._asker is not None and chosen.faces and (chosen.point is not None or not self._wants_point):
            asker, others = self._asker, [own for own in chosen.along if own.part != chosen.part and own.faces]
            self.clear(Chosen.of_all(others) if others else None)
            asker(self.whole(chosen))
        elif chosen != self.chosen:
            self.chosen, self._skin = chosen, self._skin_of(chosen.part)
            self.changed.emit()

    def _skin_of(self, part: str) -> object:
        shown = self._session.scene.get(part)
        return shown and shown.mapping and shown.mapping.skin

    def pick_facets(self, on: bool) -> None:
        self._asker, self.picks_facets = None, on
        self.prompt_changed.emit("Click element faces to select them   (Esc cancels)" if on else "")
        self.changed.emit()

    def click(self, part: str, face: int, facet: int, add: bool, point: Vector | None = None) -> None:
        if facet >= 0 and (self.picks_facets or (face == UNMAPPED and self._asker is None)):
            facets = self.chosen.facets if (add or self.picks_facets) and part == self.chosen.part else ()
            self.choose(Chosen(part, facets=_toggled(facets, facet)))
        elif face != UNMAPPED:
            names = dict.fromkeys([*(own.part for own in self.chosen.all if add), part])
            faces = {name: self.chosen.faces_of(name) if add else () for name in names}
            faces[part] = _toggled(faces[part], face)
            members = [Chosen(name, own, point=point if name == part else None) for name, own in faces.items() if own]
            self.choose(Chosen.of_all(members or [Chosen(part)]))

    def clear(self, but: Chosen | None = None) -> None:
        self._wants_point, self.marked = False, Chosen()
        self._asker, self.picks_facets, self.chosen = None, False, but or Chosen(self.chosen.part)
        self.prompt_changed.emit("")
        self.changed.emit()

    def ask(self, prompt: str, asker: Callable[[Chosen], None], marking: Chosen | None = None) -> None:
        """Hand over the selected faces, or else the next one that the user picks."""
        self._asker, self.picks_facets, self.marked, self._wants_point = asker, False, marking or Chosen(), False
        if self.chosen.faces:
            self.choose(self.chosen)
        else:
            self.prompt_changed.emit(f"{prompt}   (Esc cancels)")
            self.changed.emit()

    def ask_each(self, prompt: str, asker: Callable[[Chosen], None]) -> None:
        """As `ask`, for each part of which faces are selected."""

        def take(chosen: Chosen) -> None:
            asker(chosen)
            if self.chosen.faces:
                self.ask(prompt, take)

        self.ask(prompt, take)

    def ask_point(self, prompt: str, asker: Callable[[Chosen], None]) -> None:
        self.clear()
        self.ask(prompt, asker)
        self._wants_point = True

    def whole(self, chosen: Chosen) -> Chosen:
        """With the faces that continue them on the same surface, such as the other half of a hole."""
        faces = touching(self._session.scene[chosen.part].part, chosen.faces_of(chosen.part))
        return Chosen(chosen.part, tuple(faces), point=chosen.point)

    def _on_scene(self) -> None:
        scene, names = self._session.scene, {entry.name for entry in self._session.study.parts}
        known = {name: scene[name].part.faces.keys() if name in scene else set() for name in names}
        if self.chosen.part and any(
            own.part not in known or set(own.faces) - known[own.part] for own in self.chosen.all
        ):
            self.clear(Chosen())
        elif self.chosen.facets and self._skin is not self._skin_of(self.chosen.part):
            self.clear()


def _toggled(members: tuple[int, ...], one: int) -> tuple[int, ...]:
    return tuple(member for member in members if member != one) if one in members else (*members, one)
