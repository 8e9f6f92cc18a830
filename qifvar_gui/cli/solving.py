"""The commands that run a study, and those for outside solvers."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

import qifvar_gui as api
from qifvar_gui.cli import display
from qifvar_gui.cli.options import Folder, Json, MeshUnit, OutputFolder, StudyFile
from qifvar_gui.errors import InputError, counted, quiet

app = typer.Typer()


@contextmanager
def _telling_what_is_kept(folder: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        with suppress(InputError):
            kept = counted(api.open_results(folder).samples, "sample")
            print(display.printable(f"Stopped. {folder} holds {kept}; --resume goes on."), file=sys.stderr)
        raise


@app.command()
def run(
    study: StudyFile,
    output: OutputFolder,
    samples: Annotated[int | None, typer.Option("--samples", "-n", help="In place of the study's number.")] = None,
    seed: Annotated[int | None, typer.Option(help="In place of the study's seed.")] = None,
    solver: Annotated[
        str | None, typer.Option(help="builtin, rigid, calculix, or mapdl (never run against real MAPDL).")
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="MEASURE:FIGURE=WIDTH", help="End once that interval is this narrow.")
    ] = None,
    serial: Annotated[
        list[str] | None, typer.Option(metavar="PART=SERIAL", help="That very measured part; may be repeated.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with the run in the folder.")] = False,
    workers: Annotated[int, typer.Option(metavar="N", help="Local processes.")] = 1,
    memory: Annotated[float | None, typer.Option(metavar="GB", help="For all workers; most of what is free.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Of a Dask cluster.")] = None,
    as_json: Json = False,
) -> None:
    """Run a study."""
    with _telling_what_is_kept(output), display.Status() as status:
        results = api.run_study(
            study,
            output,
            samples=samples,
            seed=seed,
            solver=solver,
            until=until,
            resume=resume,
            workers=workers,
            memory=memory,
            scheduler=scheduler,
            serials=dict(own.partition("=")[::2] for own in serial or ()),
            progress=status.say,
            on_batch=status.count,
        )
    report = api.summarise(results)
    display.show(report, as_json, display.run)
    display.fail_if_all_failed(report)


@app.command("import")
def import_(
    deck: Annotated[Path, typer.Argument(metavar="DECK", help="An Ansys, CalculiX, Abaqus or Nastran input file.")],
    sources: Annotated[list[Path], typer.Argument(metavar="PART...", help="QIF or STEP files, or one study.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The study to write.")],
    mesh_unit: MeshUnit = None,
    as_json: Json = False,
) -> None:
    """Make a study that runs your own FE model."""
    with display.Status() as status:
        report = api.import_deck(deck, sources, output, unit=mesh_unit, progress=status.say)
    display.show(report, as_json, display.bodies)


@app.command()
def collect(
    folder: Annotated[Path, typer.Argument(metavar="SAMPLES", help="The folder that `qifvar sample` wrote to.")],
    output: OutputFolder,
    table: Annotated[Path | None, typer.Option(help="A CSV table of results; else CalculiX's files are read.")] = None,
    as_json: Json = False,
) -> None:
    """Read back the results of samples that were solved elsewhere."""
    with display.Status() as status:
        report = api.summarise(api.collect_results(folder, output, table=table, progress=status.say))
    display.show(report, as_json, display.run)
    display.fail_if_all_failed(report)


@app.command("test-solver")
def test_solver(solver: Annotated[str, typer.Argument(help="calculix or mapdl.")], as_json: Json = False) -> None:
    """Try an outside solver on a cube whose answer is known."""
    from qifvar_gui.solvers.trials import try_solver

    with display.Status() as status:
        verdict = try_solver(solver, status.say, quiet)
    display.show({"verdict": verdict}, as_json, lambda _: [verdict])


@app.command()
def check(
    folder: Folder,
    sample: Annotated[list[int] | None, typer.Option(metavar="N", help="A sample to check; may be repeated.")] = None,
    worst: Annotated[int, typer.Option(metavar="K", help="Without --sample: so many of the worst.")] = 3,
    as_json: Json = False,
) -> None:
    """Solve some samples again with CalculiX, and compare."""
    with display.Status() as status:
        report = api.check_samples(folder, samples=sample or (), worst=worst, progress=status.say)
    display.show(report, as_json, display.checks)
    raise typer.Exit(int(any(own["failure"] for own in report["samples"])))
