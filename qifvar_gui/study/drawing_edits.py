"""Adding, changing and deleting a part's datums and tolerances. Its copies in the study follow."""

from collections.abc import Callable
from string import ascii_uppercase

from qifvar_gui.errors import InputError
from qifvar_gui.product.callouts import Callout, DatumEntry
from qifvar_gui.product.editing import FIRST_ID, ids_in
from qifvar_gui.product.part import Part
from qifvar_gui.study.loader import LoadedPart
from qifvar_gui.study.study import PartEntry, Study

_LETTERS = [own for own in ascii_uppercase if own not in "IOQ"]  # which look like digits


def _for_copies(study: Study, name: str, change: Callable[[PartEntry], PartEntry]) -> Study:
    own = study.part(name)
    is_copy = [(other.source, other.edits) == (own.source, own.edits) for other in study.parts]
    return study.changed(parts=[change(p) if copy else p for p, copy in zip(study.parts, is_copy, strict=True)])


def free_id(entry: PartEntry, drawn: Part) -> int:
    taken = {own.id for own in entry.callouts} | {own for own in ids_in(drawn) if own >= FIRST_ID}
    return max(FIRST_ID - 1, *taken, 0) + 1


def free_label(part: Part) -> str:
    taken = {own.label for own in part.datums}
    return next(own for own in (*_LETTERS, *(a + b for a in _LETTERS for b in _LETTERS)) if own not in taken)


def with_callout(study: Study, name: str, callout: Callout) -> Study:
    """Its own values replace a width that the study had set."""

    def change(entry: PartEntry) -> PartEntry:
        callouts = {own.id: own for own in entry.callouts} | {callout.id: callout}
        settings = [own.changed(width=None, callout=None) if own.id == callout.id else own for own in entry.tolerances]
        return entry.changed(callouts=list(callouts.values()), tolerances=settings)

    return _for_copies(study, name, change)


def without_tolerance(study: Study, loaded: LoadedPart, number: int) -> Study:
    in_file = [number] * any(own.id == number for own in loaded.as_drawn.tolerances)

    def change(entry: PartEntry) -> PartEntry:
        kept = {
            key: [own for own in getattr(entry, key) if own.id != number] for key in ("callouts", "tolerances", "costs")
        }
        return entry.changed(removed=[*entry.removed, *in_file], **kept)

    return _for_copies(study, loaded.entry.name, change)


def with_datum(study: Study, name: str, datum: DatumEntry) -> Study:
    def change(entry: PartEntry) -> PartEntry:
        datums = {own.label: own for own in entry.datums} | {datum.label: datum}
        return entry.changed(datums=list(datums.values()), removed=[own for own in entry.removed if own != datum.label])

    return _for_copies(study, name, change)


def without_datum(study: Study, loaded: LoadedPart, label: str) -> Study:
    for own in loaded.part.tolerances:
        if any(datum.label == label for zone in own.zones for reference in zone.frame for datum in reference.datums):
            raise InputError(f"Datum {label} is used by {own.callout}. Change or delete that tolerance first.")
    in_file = [label] * any(own.label == label for own in loaded.as_drawn.datums)

    def change(entry: PartEntry) -> PartEntry:
        return entry.changed(
            datums=[own for own in entry.datums if own.label != label], removed=[*entry.removed, *in_file]
        )

    return _for_copies(study, loaded.entry.name, change)
