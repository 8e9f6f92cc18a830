"""Which tolerance of a new revision stands for which of the old one."""

from collections.abc import Callable
from dataclasses import dataclass

from qifvar_gui.product.dimensions import SIZE_TYPES
from qifvar_gui.product.groups import touching
from qifvar_gui.product.part import Part
from qifvar_gui.product.refinding import Status
from qifvar_gui.product.rules import GENERAL, ZONE_TYPES
from qifvar_gui.product.tolerances import Tolerance
from qifvar_gui.study.study import PartEntry


@dataclass(frozen=True)
class Twin:
    status: Status
    title: str
    reason: str = ""
    old: Tolerance | None = None
    new: Tolerance | None = None  # without one, the old tolerance is carried over into the study


def set_up(entry: PartEntry) -> set[int]:
    """The file's tolerances that the study has a word on."""
    numbers = {own.id for own in entry.tolerances} | {own.id for own in entry.costs}
    numbers |= {own.tolerance for own in (entry.measured.links if entry.measured else ()) if own.tolerance}
    return (numbers | {own for own in entry.removed if isinstance(own, int)}) - {GENERAL}


def can_be_carried(tolerance: Tolerance) -> bool:
    size = tolerance.size
    has_limits = size is None or bool(size.fit) or (size.lower != size.upper)
    is_whole = all(own.faces for own in tolerance.features) and all(
        datum.faces for zone in tolerance.zones for reference in zone.frame for datum in reference.datums
    )
    return bool(tolerance.faces) and is_whole and has_limits and tolerance.type in (SIZE_TYPES if size else ZONE_TYPES)


def twins(old: Part, new: Part, now_on: Callable[[tuple[int, ...]], set[int]], numbers: set[int]) -> dict[int, Twin]:
    """By type and faces. `numbers` are those that the study has a word on, for which a doubt must be confirmed."""
    faces, ranked = {own: set(touching(new, own.faces)) for own in new.tolerances}, []
    for before in old.tolerances:
        alike = [own for own in new.tolerances if own.family == before.family]
        wanted = set(touching(new, now_on(before.faces))) if alike else set()
        for after in alike:
            is_equal = before.callout == after.callout
            if wanted & faces[after] or (is_equal and not before.faces and not after.faces):
                ranked.append(((wanted != faces[after], not is_equal, before.id != after.id), before, after))
    found: dict[int, Twin] = {}
    for (is_elsewhere, is_other, is_renumbered), before, after in sorted(ranked, key=lambda own: own[0]):
        if before.id not in found and all(own.new is not after for own in found.values()):
            remarks = [f"now {after.callout}"] * is_other + ["on other faces in part"] * is_elsewhere
            status: Status = "re-found" if remarks or is_renumbered else "kept"
            status = "proposed" if is_elsewhere and before.id in numbers else status
            reason = ", ".join(remarks) or f"now id {after.id}" * is_renumbered
            found[before.id] = Twin(status, before.callout, reason, before, after)
    for own in (own for own in old.tolerances if own.id not in found):
        if not can_be_carried(own):
            if own.faces or own.id in numbers:
                found[own.id] = Twin("lost", own.callout, "the new file lacks it, and a study cannot hold it", own)
        elif new.tolerances:
            found[own.id] = Twin("proposed", own.callout, "the new file lacks it; it would be kept in the study", own)
        else:
            found[own.id] = Twin("re-found", own.callout, "kept in the study, as the new file has no tolerances", own)
    return {own.id: found[own.id] for own in old.tolerances if own.id in found}


def twins_by_callout(entry: PartEntry, new: Part) -> dict[int, Twin]:
    """Without the old file, only the study's own word on a tolerance tells which it was."""
    callouts, by_id = {own.id: own.callout for own in entry.tolerances}, {own.id: own for own in new.tolerances}
    found, own_ids = {}, {own.id for own in entry.callouts}
    for number in sorted((set_up(entry) - own_ids) | (own_ids & by_id.keys())):
        title = callouts.get(number) or "Tolerance"
        alike = [own for own in new.tolerances if own.callout == callouts.get(number)]
        if len(alike) == 1:
            found[number] = Twin("kept" if alike[0].id == number else "re-found", title, "by its callout", new=alike[0])
        elif number in by_id:
            found[number] = Twin("proposed", title, f"by its id alone: {by_id[number].callout}", new=by_id[number])
        else:
            found[number] = Twin("lost", title, "the new file has none that is surely it")
    return found
