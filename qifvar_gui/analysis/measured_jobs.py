"""`measured`, `select` and `batch`, as Python programs and the command line share them."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from qifvar_gui.analysis.selective import select
from qifvar_gui.errors import InputError, Progress, quiet
from qifvar_gui.inspection.measured.survey import Survey
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.measured_facts import POOR_FIT, compared, link_rows, spread
from qifvar_gui.study.options import File, arguments, entry_named, not_an_input, paths_of
from qifvar_gui.study.study_file import read_study, write_study
from qifvar_gui.study.virtual_batch import write_batch


def measured_data(study: File, part: str | None = None, *, add: Collection[File] = ()) -> dict[str, Any]:
    """Review a part's measured data. Files to `add` are saved in the study, once they have been read."""
    settings, loader = read_study(Path(study)), Loader()
    entry, files = entry_named(settings, study, part), paths_of(add)
    if not files and entry.measured is None:
        raise InputError(f"{study}: '{entry.name}' has no measured data. Add a file (--add).")
    entry = entry.with_data(files)
    loaded = loader.part(entry)
    plan, rows = loader.plan(loaded, settings.sampling), compared(loader, loaded, settings.sampling)
    assert isinstance(plan.survey, Survey) and plan.measured is not None
    if files:
        write_study(Path(study), settings.with_part(entry.name, measured=entry.measured))
    poor = [own.tolerance.callout for own in rows if own.p_value is not None and own.p_value < POOR_FIT]
    return {
        "part": entry.name,
        "serial_numbers": list(plan.survey.linked.parts),
        "links": link_rows(plan.survey.linked, plan),
        "tolerances": [
            {"id": own.tolerance.id, "callout": own.tolerance.callout, "faces": list(own.faces), "law": own.law}
            | {key: spread(getattr(own, key)) for key in ("assumed", "measured", "fitted")}
            | {"p_value": own.p_value}
            for own in rows
        ],
        "warnings": [
            *plan.measured.notes,
            *(f"The fit to {own} is poor. Use the measured parts themselves." for own in dict.fromkeys(poor)),
        ],
    }


def select_parts(study: File, output: File | None = None, *, progress: Progress = quiet) -> dict[str, Any]:
    """Pair the measured parts for the best yield, and write the pick list as CSV."""
    settings = read_study(Path(study))
    if output is not None:
        not_an_input(Path(output), study, *settings.files)
    picks = select(settings, Loader(), progress)
    if output is not None:
        picks.write(Path(output))
    return picks.report()


def write_virtual_batch(
    study: File,
    output: File,
    *,
    part: str | None = None,
    samples: int | None = None,
    seed: int | None = None,
    points: bool = False,
    progress: Progress = quiet,
) -> dict[str, Any]:
    """Write a study's samples of one part as QIF 3.0 results."""
    settings = read_study(Path(study))
    with arguments():
        settings = settings.changed(
            **{key: own for key, own in {"samples": samples, "seed": seed}.items() if own is not None}
        )
    notes = write_batch(settings, entry_named(settings, study, part).name, Path(output), points, Loader(), progress)
    return {"file": str(output), "samples": settings.samples, "warnings": notes}
