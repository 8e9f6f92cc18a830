"""`convert` and `relink`: parts in, parts out, and parts kept current."""

from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from qifvar_gui.errors import InputError
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.models import is_step, read_model
from qifvar_gui.study.options import File, arguments, entry_named, not_an_input
from qifvar_gui.study.qif_export import export_part, write_model
from qifvar_gui.study.revisions.anchoring import anchored
from qifvar_gui.study.revisions.relinking import Answer, Relinking
from qifvar_gui.study.study_file import read_study, write_study


def convert(
    source: File, output: File, *, unit: str | None = None, tolerance_unit: str | None = None, part: str | None = None
) -> dict[str, Any]:
    """QIF to STEP, or STEP to QIF. Of a study, write one `part` as QIF with the study's tolerances."""
    path, target = Path(source), Path(output)
    not_an_input(target, source)
    if path.suffix.lower() == ".toml":
        if unit or tolerance_unit:
            raise InputError(f"{path}: a study sets the units of its parts itself. Leave the unit out.")
        study = read_study(path)
        notes = export_part(study, entry_named(study, path, part).name, target, Loader())
        return {"parts": 1, "instances": 1, "warnings": notes}
    if part is not None:
        raise InputError(f"{path}: a model is converted whole. Leave out --part, which is for studies.")
    product = read_model(path, unit, tolerance_unit)
    if is_step(path):
        notes = write_model(target, path.stem, product.instances)
    else:
        from qifvar_gui.cad.step import write_step

        notes = write_step(target, path.stem, product.instances)
    return {"parts": len(product.parts), "instances": len(product.instances), "warnings": [*product.notes, *notes]}


def relink(
    study: File,
    part: str | None = None,
    to: File | None = None,
    *,
    accept: Collection[str] = (),
    pick: Mapping[str, Collection[int]] | None = None,
    drop: Collection[str] = (),
    template: File | None = None,
    component: str | None = None,
    unit: str | None = None,
    tolerance_unit: str | None = None,
    output: File | None = None,
) -> dict[str, Any]:
    """Move a study to a new revision of one part. Without `to`, that is the part's own file as it now is.

    `accept` may hold "all". While a link is open, the study that is written cannot run.
    """
    path, loader = Path(study), Loader()
    target, before = Path(output or study), read_study(path)
    if target.suffix.lower() != ".toml" or (output and target.exists() and not target.samefile(path)):
        raise InputError(f"{target}: it exists, or is no .toml file. Choose another name for the study.")
    entry = entry_named(before, path, part)
    if template is not None:
        before = before.with_part(entry.name, template=Path(template).absolute())
        if not (loaded := loader.part(before.part(entry.name))).is_changed and entry.revision is not None:
            before = anchored(before, loaded, loader)
    given = {"file": to and Path(to).absolute(), "component": component, "unit": unit, "tolerance_unit": tolerance_unit}
    with arguments():
        relinking = Relinking(before, entry.name, {key: own for key, own in given.items() if own}, loader)
    answers: dict[str, Answer] = dict.fromkeys(drop, "drop")
    answers |= {key: tuple(faces) for key, faces in (pick or {}).items()}
    everything = [own.key for own in relinking.links(answers) if own.status == "proposed"] if "all" in accept else []
    for key in {*accept, *everything} - {"all"}:
        answers.setdefault(key, "accept")
    links = relinking.links(answers)
    write_study(target, relinking.applied(answers))
    rows = [
        {
            "link": own.key,
            "title": own.title,
            "status": own.status,
            "answer": "pick" if isinstance(own.answer, tuple) else own.answer,
            "old_faces": list(own.old),
            "new_faces": list(own.new),
            "used_by": list(own.users),
            "reason": own.reason,
        }
        for own in links
    ]
    counts = Counter(own.status for own in links)
    return {
        "study": str(target),
        "parts": relinking.names,
        "counts": {status: counts[status] for status in ("kept", "re-found", "proposed", "lost")},
        "open": sum(own.is_open for own in links),
        "links": rows,
        "warnings": [*relinking.notes, *relinking.consequences],
    }
