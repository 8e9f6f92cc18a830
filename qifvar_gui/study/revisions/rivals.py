"""Where a study and a new revision each have their own word on the same tolerance or datum."""

from collections.abc import Callable

from qifvar_gui.product.callouts import Callout
from qifvar_gui.product.groups import touching
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import family_of
from qifvar_gui.study.revisions.face_uses import Names
from qifvar_gui.study.revisions.tolerance_links import Twin, can_be_carried
from qifvar_gui.study.study import PartEntry

_CHOICE = "accept takes the file's, drop keeps the study's"


def _values(callout: Callout) -> str:
    size = callout.size
    limits = "" if size is None else size.fit or f"{size.lower} to {size.upper}"
    rows = (" | ".join([f"{row.width:g}", *row.datums]) for row in callout.rows)
    return f"{callout.type.replace('_', ' ').capitalize()} {limits}{'; '.join(rows)}"


def rival_tolerances(
    entry: PartEntry, new: Part, twins: dict[int, Twin], now_on: Callable[[Names], set[int]]
) -> dict[int, Twin]:
    """By the study's id. If both say the same, the file's takes over without a question."""
    found, callouts = {}, {own.id: own for own in entry.callouts}
    widths = {own.id: own.width for own in entry.tolerances if own.width is not None}
    for number, twin in twins.items():
        is_changed = twin.new is not None and twin.new.callout != (twin.old.callout if twin.old else twin.title)
        if is_changed and twin.new is not None and (number in callouts or number in widths):
            ours = f"a width of {widths[number]:g}" if number in widths else _values(callouts[number])
            found[number] = Twin(
                "proposed",
                twin.title,
                f"now {twin.new.callout}, but the study has {ours}; {_CHOICE}",
                twin.old,
                twin.new,
            )
    free = [
        own for own in new.tolerances if can_be_carried(own) and all(own is not twin.new for twin in twins.values())
    ]
    for callout in (own for own in entry.callouts if own.id not in twins or twins[own.id].new is None):
        faces = now_on(callout.names)
        alike = [own for own in free if own.family == family_of(callout.type) and faces & set(own.faces)]
        same = [
            own
            for own in alike
            if (theirs := Callout.of(new, own)).rows == callout.rows
            and (theirs.size, theirs.flags) == (callout.size, callout.flags)
            and faces == set(touching(new, own.faces))
            and callout.id not in widths
        ]
        for own in (same or alike)[:1]:
            reason = "the new file has it too" if same else f"the new file has {own.callout} there; {_CHOICE}"
            found[callout.id] = Twin("re-found" if same else "proposed", _values(callout), reason, new=own)
            free.remove(own)
    return found


def rival_datums(entry: PartEntry, new: Part, now_on: Callable[[Names], set[int]]) -> dict[str, Twin]:
    """A study's datum takes the place of the file's in all tolerances, those of the file too."""
    theirs, found = {own.label: set(touching(new, own.faces)) for own in new.datums}, {}
    for datum in (own for own in entry.datums if own.label in theirs):
        is_same = now_on((*datum.names, *(name for own in datum.targets for name in own.faces))) == theirs[datum.label]
        reason = "the new file has it too" if is_same else f"the new file has it on other faces; {_CHOICE}"
        found[datum.label] = Twin("re-found" if is_same else "proposed", f"Datum {datum.label}", reason)
    return found
