"""All places at which a study names the faces of a part."""

from collections.abc import Callable, Collection
from typing import Any, TypeVar

from qifvar_gui.assembly.steps import Locators
from qifvar_gui.entries import Entry, Vector
from qifvar_gui.product.callouts import Callout, DatumEntry
from qifvar_gui.product.names import FaceName
from qifvar_gui.solvers.entries import Load
from qifvar_gui.study.study import PartEntry, Study

Names = tuple[FaceName, ...]
Change = Callable[[str, Names], Names]  # from a title for the user, and its faces
Follow = Callable[[Names, Vector], Vector]
E = TypeVar("E", bound=Entry)

_TITLES = {
    "steps": "step", "supports": "support", "loads": "load", "contacts": "contact", "measures": "measure",
    "face_sizes": "element size", "assignments": "mesh assignment", "links": "measured feature",
}  # fmt: skip
_LISTS = (*_TITLES, "mates", "datums", "callouts", "features", "targets")


def with_faces(study: Study, parts: Collection[str], change: Change, follow: Follow | None = None) -> Study:
    """An entry that is left without faces is removed, with all that needs it. `follow` moves the points on faces."""

    def visit(entry: E, owner: Any, title: str) -> E | None:
        keys: dict[str, Any] = dict(entry)
        part, changes = keys.get("part") or owner, dict[str, Any]()
        for key, value in keys.items():
            if key.endswith("faces") and value and (part if key == "faces" else keys.get("to_part") or part) in parts:
                selections = tuple(own for own in value if own.selection is not None)
                changes[key] = selections + change(title, tuple(own for own in value if own.selection is None))
                point = key.replace("faces", "at")
                if follow and keys.get(point) and changes[key] and not selections and not isinstance(entry, Load):
                    changes[point] = follow(value, keys[point])
                if follow and isinstance(entry, Locators) and changes[key] and not selections:
                    changes["points"] = tuple(own.changed(at=follow(value, own.at)) for own in entry.points)
            elif key in _LISTS and value and isinstance(value[0], Entry):
                visited = (visit(own, part, title or _title(key, place, own)) for place, own in enumerate(value, 1))
                changes[key] = tuple(own for own in visited if own is not None)
            elif key in ("mesh", "measured") and value is not None:
                changes[key] = visit(value, part, title)
        is_empty = any(not own for key, own in changes.items() if key.endswith(("faces", "mates", "features")))
        if is_empty or (isinstance(entry, Callout) and entry.pairs and len(changes["features"]) < len(entry.features)):
            return None
        return entry.changed(**changes) if any(own != keys[key] for key, own in changes.items()) else entry

    fields = {
        key: [
            new
            for place, own in enumerate(getattr(study, key), 1)
            if (new := visit(own, None, _title(key, place, own)))
        ]
        for key in ("steps", "supports", "loads", "contacts", "measures")
    }
    kept = {own.name: own for own in fields["measures"]}
    contacts = {None, *(own.name for own in fields["contacts"])}
    gone = {own.name for own in study.measures if own.name not in kept or getattr(own, "contact", None) not in contacts}
    fields["measures"] = [kept[own.name] for own in study.measures_without(gone)]
    entries: list[PartEntry | None] = [visit(own, own.name, "") if own.name in parts else own for own in study.parts]
    until = (
        study.until if study.until and study.until.measure in (None, *(m.name for m in fields["measures"])) else None
    )
    return study.changed(parts=entries, until=until, **fields)


def _title(key: str, place: int, entry: Entry) -> str:
    if isinstance(entry, DatumEntry):
        return f"datum {entry.label}"
    if isinstance(entry, Callout):
        return f"{entry.type.replace('_', ' ')} {entry.id}"
    name = getattr(entry, "name", None)
    return f"{_TITLES[key]} '{name}'" if name else f"{_TITLES[key]} {place}"


def face_uses(study: Study, parts: Collection[str]) -> list[tuple[str, Names]]:
    uses: list[tuple[str, Names]] = []

    def note(title: str, names: Names) -> Names:
        uses.append((title, names))
        return names

    with_faces(study, parts, note)
    return uses
