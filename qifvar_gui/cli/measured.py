"""The commands for measured parts."""

from pathlib import Path
from typing import Annotated

import typer

import qifvar_gui as api
from qifvar_gui.cli import display
from qifvar_gui.cli.options import Json, StudyFile, StudyPart
from qifvar_gui.errors import counted

app = typer.Typer()


@app.command()
def measured(
    study: StudyFile,
    part: StudyPart = None,
    add: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="QIF results, a table or a scan.")] = None,
    as_json: Json = False,
) -> None:
    """Add measured data to a part. It shows the links and the fit."""
    display.show(api.measured_data(study, part, add=add or ()), as_json, _review)


@app.command()
def select(
    study: StudyFile,
    output: Annotated[Path, typer.Option("--output", "-o", help="The pick list to write, as CSV.")],
    as_json: Json = False,
) -> None:
    """Pair the measured parts for the best yield."""
    with display.Status() as status:
        report = api.select_parts(study, output, progress=status.say)
    display.show(report, as_json, lambda _: [report["verdict"], f"Wrote {output}."])


@app.command()
def batch(
    study: StudyFile,
    output: Annotated[Path, typer.Option("--output", "-o", help="The .qif file to write.")],
    part: StudyPart = None,
    samples: Annotated[int | None, typer.Option("--samples", "-n", help="In place of the study's number.")] = None,
    seed: Annotated[int | None, typer.Option(help="In place of the study's seed.")] = None,
    points: Annotated[bool, typer.Option("--points", help="Write points for every face.")] = False,
    as_json: Json = False,
) -> None:
    """Write simulated parts as QIF 3.0 results."""
    with display.Status() as status:
        report = api.write_virtual_batch(
            study, output, part=part, samples=samples, seed=seed, points=points, progress=status.say
        )
    display.show(report, as_json, lambda _: [f"Wrote {output}."])


def _spread(own: display.Report) -> str:
    return "" if own["mean"] is None else f"{own['mean']:.6g}" + f", σ {own['std'] or 0:.2g}" * (own["std"] is not None)


def _review(report: display.Report) -> list[str]:
    links = [
        [
            own["name"],
            own["linked_by"],
            f"tolerance {own['tolerance']}" if own["tolerance"] else ", ".join(map(str, own["faces"])),
            own["remark"],
        ]
        for own in report["links"]
    ]
    rows = [
        [
            f"{own['callout']}, face {own['faces'][0]}",
            *(_spread(own[key]) for key in ("assumed", "measured")),
            own["law"],
            "" if own["p_value"] is None else f"{own['p_value']:.2f}",
        ]
        for own in report["tolerances"]
    ]
    lines = [f"{report['part']}: {counted(len(report['serial_numbers']), 'measured part')}"]
    for header, body in (
        (["Measured", "Linked by", "To", "Remark"], links),
        (["Tolerance", "Assumed", "Measured", "Fit", "p"], rows),
    ):
        lines += ["", *display.table([header, *body])] if body else []
    return lines


def inspection(report: display.Report) -> list[str]:
    counts = ", ".join(counted(report[f"measured_{own}s"], own) for own in ("part", "value", "feature", "point"))
    rows = [[own["name"], str(own["count"]), _spread(own)] for own in report["characteristics"]]
    return [f"Measured: {counts}", *(display.table([["Characteristic", "Values", "Mean"], *rows]) if rows else [])]
