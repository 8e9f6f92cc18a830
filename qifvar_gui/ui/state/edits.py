"""Edits of the study that several widgets make."""

from qifvar_gui.entries import Entry
from qifvar_gui.solvers.entries import ContactEntry
from qifvar_gui.study.study import Study
from qifvar_gui.tolerancing.settings import ToleranceEntry
from qifvar_gui.ui.state.session import Session


def change_tolerances(session: Session, title: str, tolerances: list[tuple[str, int]], **changes: object) -> None:
    """Each is a part's name and an id. The study keeps an entry only for a tolerance that it changes."""

    def change(study: Study) -> Study:
        for part in dict.fromkeys(name for name, _ in tolerances):
            callouts = {tolerance.id: tolerance.callout for tolerance in session.scene[part].part.tolerances}
            entries = {entry.id: entry for entry in study.part(part).tolerances}
            for number in (number for name, number in tolerances if name == part):
                untouched = ToleranceEntry(id=number, callout=callouts[number])
                entries[number] = entries.get(number, untouched).changed(callout=callouts[number], **changes)
                if entries[number] == untouched:
                    del entries[number]
            study = study.with_part(part, tolerances=[entries[number] for number in sorted(entries)])
        return study

    session.edit(title, change)


def switch_tolerances(session: Session, tolerances: list[tuple[str, int]], on: bool) -> None:
    change_tolerances(session, f"Switch {'on' if on else 'off'} tolerances", tolerances, enabled=on)


def with_contact(study: Study, place: int, contact: ContactEntry | None) -> Study:
    """With one replaced, or removed. Its measures follow."""
    old, contacts = study.contacts[place].name, list(study.contacts)
    contacts[place : place + 1] = [] if contact is None else [contact]
    own = {measure.name for measure in study.measures if getattr(measure, "contact", None) == old}
    if contact is None:
        return study.changed(contacts=contacts, measures=study.measures_without(own))
    measures = [measure.changed(contact=contact.name) if measure.name in own else measure for measure in study.measures]
    return study.changed(contacts=contacts, measures=measures)


def with_entry(study: Study, field: str, place: int, entry: Entry | None) -> Study:
    """With one of its supports, loads or measures replaced, or removed."""
    entries = list(getattr(study, field))
    entries[place : place + 1] = [] if entry is None else [entry]
    return study.changed(**{field: entries})
