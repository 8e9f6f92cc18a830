"""The commands that get parts in and out, and keep them current."""

from pathlib import Path
from typing import Annotated

import typer

import qifvar_gui as api
from qifvar_gui.cli import display, measured
from qifvar_gui.cli.options import Json, StudyFile, StudyPart, ToleranceUnit, Unit
from qifvar_gui.errors import InputError, counted

app = typer.Typer()


@app.command()
def inspect(file: Path, unit: Unit = None, tolerance_unit: ToleranceUnit = None, as_json: Json = False) -> None:
    """Describe a QIF or STEP model, a mesh, or measured data."""
    report = api.inspect(file, unit=unit, tolerance_unit=tolerance_unit)
    display.show(
        report, as_json, {"mesh": display.mesh, "part": display.part, "results": measured.inspection}[report["kind"]]
    )


@app.command()
def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A QIF file, a STEP file or a study.")],
    output: Annotated[Path, typer.Argument(metavar="OUT", help="The .step or .qif file to write.")],
    part: StudyPart = None,
    unit: Unit = None,
    tolerance_unit: ToleranceUnit = None,
    as_json: Json = False,
) -> None:
    """QIF to STEP, or STEP to QIF. From a study, a part with the study's tolerances to QIF."""
    report = api.convert(source, output, unit=unit, tolerance_unit=tolerance_unit, part=part)
    display.show(report, as_json, lambda _: [f"Wrote {output}."])


@app.command()
def relink(
    study: StudyFile,
    part: StudyPart = None,
    to: Annotated[Path | None, typer.Option(metavar="PART", help="The new revision; else the part's own file.")] = None,
    accept: Annotated[list[str] | None, typer.Option(metavar="LINK", help="Confirm a proposed link, or 'all'.")] = None,
    pick: Annotated[
        list[str] | None, typer.Option(metavar="LINK=FACE,…", help="Put a link on these new faces.")
    ] = None,
    drop: Annotated[list[str] | None, typer.Option(metavar="LINK", help="Give it up, with what needs it.")] = None,
    template: Annotated[Path | None, typer.Option(help="A file of named functional surfaces.")] = None,
    component: Annotated[str | None, typer.Option(help="Which part, if the new file holds several.")] = None,
    unit: Unit = None,
    tolerance_unit: ToleranceUnit = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A new study, in place of this one.")] = None,
    as_json: Json = False,
) -> None:
    """Move a study to a new revision of a part. The exit code is 1 while a link is open."""
    try:
        picks = {key: [int(own) for own in faces.split(",")] for key, faces in (own.split("=") for own in pick or [])}
    except ValueError:
        raise InputError("--pick takes a link and ids of the new file's faces, such as F12=31,32.") from None
    report = api.relink(
        study, part, to, accept=accept or (), pick=picks, drop=drop or (), template=template, component=component,
        unit=unit, tolerance_unit=tolerance_unit, output=output,
    )  # fmt: skip
    display.show(report, as_json, _links)
    raise typer.Exit(int(report["open"] > 0))


def _links(report: display.Report) -> list[str]:
    lines, answers = [], {None: "", "accept": "accepted", "pick": "picked", "drop": "dropped"}
    for own in report["links"]:
        faces = f" -> face {', '.join(map(str, own['new_faces']))}" * bool(own["used_by"] and own["new_faces"])
        remarks = "; ".join(filter(None, [own["reason"], ", ".join(own["used_by"])]))
        status = answers[own["answer"]] or own["status"]
        lines.append(f"{own['link']:<9} {status:<9} {own['title']}{faces}" + f"  ({remarks})" * bool(remarks))
    lines.append(", ".join(f"{count} {status}" for status, count in report["counts"].items()) + ".")
    if report["open"]:
        return [
            *lines,
            f"Open: {counted(report['open'], 'link')}. The study cannot run until you --accept, --pick or --drop each.",
        ]
    return [*lines, f"Wrote {report['study']}."]
