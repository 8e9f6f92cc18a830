"""Writing a study's part as QIF, with the study's own datums, tolerances and widths."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from qifvar_gui.errors import InputError, SolveError, counted
from qifvar_gui.files import read_bytes, replacing, write_bytes
from qifvar_gui.product.editing import ids_in
from qifvar_gui.product.part import Instance, Part
from qifvar_gui.product.rules import GENERAL
from qifvar_gui.product.tolerances import Tolerance
from qifvar_gui.qif.amending import Amendment, can_amend
from qifvar_gui.qif.reader import read_qif
from qifvar_gui.qif.writer import writable, write_product
from qifvar_gui.study.loader import LoadedPart, Loader
from qifvar_gui.study.models import is_step
from qifvar_gui.study.study import Study


def check_target(path: Path, study: Study | None = None) -> None:
    if path.exists() and any(own.exists() and path.samefile(own) for own in (study.files if study else ())):
        raise InputError(f"{path}: the study reads this file, which is never overwritten. Choose another name.")
    if path.suffix.lower() != ".qif":
        raise InputError(f"{path}: this is written as QIF. Give the file the ending .qif.")
    if path.exists() and b"<Name>qifvar</Name>" not in ((path.is_file() and path.read_bytes()[:1000]) or b""):
        raise InputError(f"{path}: it exists, and may be a model of yours. Choose another name, or delete it.")


def write_model(path: Path, name: str, instances: Sequence[Instance]) -> list[str]:
    """Returns what the user should know."""
    check_target(path)
    parts = {own.part: writable(own.part) for own in instances}
    write_product(path, name, [replace(own, part=parts[own.part][0]) for own in instances])
    notes = [note for _, own in parts.values() for note in own]
    if len({part.standard for part in parts}) > 1:
        notes.append(f"A QIF file has one standard, so all parts now have {instances[0].part.standard}.")
    if any(own.type == "line_profile" for part in parts for own in part.tolerances):
        notes.append("QIF needs the plane of a line profile's sections, so one was taken from its first face.")
    return notes


def _as_studied(loaded: LoadedPart, study: Study) -> Part:
    """The general tolerance becomes an ordinary one."""
    part = loaded.entry.settings(study.sampling).applied_to(loaded.part)
    ids = count(1 + max(ids_in(part)))
    tolerances = [
        replace(own, id=next(ids), features=(replace(own.features[0], id=next(ids)),)) if own.id == GENERAL else own
        for own in part.tolerances
    ]
    return replace(part, tolerances=tuple(tolerances))


def export_part(study: Study, name: str, path: Path, loader: Loader) -> list[str]:
    loaded = loader.part(entry := study.part(name))
    check_target(path, study)
    loader.plan(loaded, study.sampling)  # for its errors
    old, new = loaded.as_drawn, _as_studied(loaded, study)
    notes = [
        f"Written, though switched off in the study: {counted(len(off), 'tolerance')}."
        for off in [entry.switched_off]
        if off
    ]
    if not is_step(entry.file) and (old.tolerances, old.datums, old.standard) == (
        new.tolerances,
        new.datums,
        new.standard,
    ):
        write_bytes(path, read_bytes(entry.file))
        return notes + ["It refers to other files, which must be beside it."] * bool(loaded.product.referenced)
    if is_step(entry.file) or not can_amend(entry.file):
        anew = (
            f"{entry.file.name} is no self-contained QIF 3.0 file, so only the part's solid and tolerances are written."
        )
        return [*notes, *write_model(path, new.name, [Instance(new.name, new)]), *[anew] * (not is_step(entry.file))]
    unwritten = writable(
        replace(new, tolerances=tuple(t for t in new.tolerances if t not in old.tolerances), basic_dimensions=())
    )[1]
    for note in unwritten:
        raise InputError(f"{entry.file}: {note.replace('is not written', 'cannot be changed')} Undo that edit.")
    amendment = Amendment(entry.file, entry.unit, entry.tolerance_unit)
    expected = amendment.change(old, new)
    content, more = amendment.finished()
    with replacing(path) as draft:
        draft.write_bytes(content)
        parts = read_qif(draft, entry.unit, entry.tolerance_unit).parts
        _check_written(path, expected, parts[loaded.product.parts.index(old)])
    if entry.unit or entry.tolerance_unit:
        more.append("It has the same wrong unit as its source, and needs the same setting to be read.")
    return notes + more


def _check_written(path: Path, expected: Part, found: Part) -> None:
    def said(own: Tolerance) -> tuple[object, ...]:
        frames = [set(reference.faces) for zone in own.zones for reference in zone.frame]
        return own.callout, set(own.faces), frames, own.flags

    wanted, written = ({own.id: said(own) for own in part.tolerances} for part in (expected, found))
    for number in (number for number in wanted | written if wanted.get(number) != written.get(number)):
        raise SolveError(f"{path}: not written, as tolerance {number} would not read back as the study has it.")
