"""The commands that work on a run's results."""

from pathlib import Path
from typing import Annotated

import typer

import qifvar_gui as api
from qifvar_gui.cli import display, findings
from qifvar_gui.cli.options import Folder, Json, StudyFile
from qifvar_gui.errors import InputError

app = typer.Typer()

Sobol = Annotated[int | None, typer.Option(metavar="ROWS", help="Sobol indices for all measures; 0 for none.")]
Search = Annotated[bool, typer.Option(help="High-low-median, and the search for the worst case.")]
Outside = Annotated[
    bool, typer.Option("--outside-solver", help="Let these start CalculiX or MAPDL, hundreds of times.")
]


@app.command()
def analyze(
    folder: Folder, sobol: Sobol = None, search: Search = True, outside_solver: Outside = False, as_json: Json = False
) -> None:
    """Statistics, contributors and worst cases."""
    with display.Status() as status:
        found = api.analyze_results(
            folder, sobol=sobol, search=search, outside_solver=outside_solver, progress=status.say
        )
    display.show(found, as_json, findings.analysis)


@app.command()
def report(
    folder: Folder,
    output: Annotated[Path, typer.Option("--output", "-o", help="The .html file to write.")],
    sobol: Sobol = None,
    search: Search = True,
    outside_solver: Outside = False,
    as_json: Json = False,
) -> None:
    """Write the report, as one HTML file."""
    with display.Status() as status:
        found = api.write_report(
            folder, output, sobol=sobol, search=search, outside_solver=outside_solver, progress=status.say
        )
    display.show(found, as_json, lambda _: [f"Wrote {output}."])


@app.command()
def export(
    folder: Folder,
    output: Annotated[Path, typer.Option("--output", "-o", help="A .csv, .xlsx, .png, .svg or .vtu file.")],
    plot: Annotated[str, typer.Option(help="histogram, convergence or contributors.")] = "histogram",
    measure: Annotated[str | None, typer.Option(help="The one to plot.")] = None,
    sample: Annotated[
        int | None, typer.Option(metavar="N", help="Its fields, in place of those over all samples.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Write the samples, a plot or fields."""
    with display.Status() as status:
        found = api.export_results(folder, output, plot=plot, measure=measure, sample=sample, progress=status.say)
    display.show(found, as_json, lambda _: [f"Wrote {output}."])


@app.command()
def compare(first: Folder, second: Folder, as_json: Json = False) -> None:
    """Show two runs side by side."""
    display.show(api.compare_results(first, second), as_json, lambda own: findings.comparison(own, ("First", "Second")))


@app.command("what-if")
def what_if(
    folder: Folder,
    changes: Annotated[
        list[str], typer.Option("--set", metavar="PART:ID=WIDTH", help="In mm or degrees; may be repeated.")
    ],
    confirm: Annotated[bool, typer.Option("--confirm", help="Solve again, in place of using a surrogate.")] = False,
    as_json: Json = False,
) -> None:
    """Repeat a run with other tolerances. The random numbers stay the same."""
    widths = {}
    for text in changes:
        which, _, width = text.rpartition("=")
        part, _, number = which.rpartition(":")
        try:
            widths[part, int(number)] = float(width)
        except ValueError:
            raise InputError(
                f"--set cannot read '{text}'. Give a part, a tolerance's id and a width: Box:61=0.4."
            ) from None
    with display.Status() as status:
        found = api.what_if(folder, widths, confirm=confirm, progress=status.say)
    display.show(found, as_json, findings.what_if)


@app.command()
def allocate(
    study: StudyFile,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A new study, with the widths.")] = None,
    required: Annotated[float | None, typer.Option("--yield", help="As a share, such as 0.9973.")] = None,
    as_json: Json = False,
) -> None:
    """Find the cheapest tolerances that reach a yield. The exit code is 1 if none do."""
    with display.Status() as status:
        found = api.allocate_tolerances(study, output, required_yield=required, progress=status.say)
    display.show(found, as_json, findings.allocation)
    raise typer.Exit(int(found["verdict"] == "missed"))
