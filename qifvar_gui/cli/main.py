"""The `qifvar` command. Heavy libraries are imported by the command that needs them."""

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

import qifvar_gui as api
from qifvar_gui.cli import analysis, display, machine, measured, models
from qifvar_gui.cli.analysis import Json
from qifvar_gui.cli.models import ToleranceUnit, Unit
from qifvar_gui.cli.window import no_display, open_window
from qifvar_gui.errors import InputError, SolveError, quiet

app = typer.Typer(
    help="Variation simulation from QIF models. Without a command, the window opens.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Part = Annotated[Path, typer.Argument(metavar="PART", help="A QIF or STEP file.")]
Component = Annotated[str | None, typer.Option("--part", help="Which part, in a file that holds several.")]
Align = Annotated[bool, typer.Option("--align", help="The mesh is in another frame: find its place on the part.")]
MeshUnit = Annotated[str | None, typer.Option(help="The mesh's length unit; it is detected if left out.")]
PartOrStudy = Annotated[
    Path, typer.Argument(metavar="PART", help="A QIF or STEP file, or a study for its part's settings.")
]
Off = Annotated[list[int] | None, typer.Option(metavar="ID", help="A tolerance to leave out; may be repeated.")]
General = Annotated[float | None, typer.Option(metavar="MM", help="A profile tolerance for the faces that have none.")]
Modelling = Annotated[bool | None, typer.Option(help="Whether an exporter's blanket modelling dimensions count.")]
OutputFile = Annotated[Path, typer.Option("--output", "-o", help="The file to write; its ending gives the format.")]
OutputFolder = Annotated[Path, typer.Option("--output", "-o", help="The folder to write to.")]


@app.callback(invoke_without_command=True)
def default(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Print it.")] = False
) -> None:
    if version:
        from importlib import metadata

        print("qifvar", metadata.version("qifvar"))
        raise typer.Exit
    if context.invoked_subcommand is None:
        gui()


@app.command()
def gui(files: Annotated[list[Path] | None, typer.Argument(help="A study, or QIF and STEP files.")] = None) -> None:
    """Open the window."""
    if no_display():
        raise InputError("There is no display to open the window on. Start it on a desktop, or see `qifvar --help`.")
    raise typer.Exit(open_window(files or []))


@app.command()
def demo(name: Annotated[str | None, typer.Argument(help="Which example.")] = None, as_json: Json = False) -> None:
    """Open an example in the window and start its run. With no display, run it here."""
    from qifvar_gui.study.examples import DEMO, example_study

    study = example_study(name or DEMO)
    if not no_display() and not as_json:
        raise typer.Exit(open_window([study], run=True))
    if no_display():
        print("There is no display, so the demo runs on the command line.", file=sys.stderr)
    with display.Status() as status:
        results = api.run_study(study, progress=status.say, on_batch=status.count)
    display.show(api.summarise(results), as_json, display.run)


@app.command()
def example(name: str, folder: Annotated[Path, typer.Argument(metavar="DIR")], as_json: Json = False) -> None:
    """Copy an example to DIR/study.toml."""
    display.show({"study": str(api.copy_example(name, folder))}, as_json, lambda report: [report["study"]])


@app.command()
def inspect(file: Path, unit: Unit = None, tolerance_unit: ToleranceUnit = None, as_json: Json = False) -> None:
    """Describe a QIF or STEP model, a mesh, or measured data."""
    report = api.inspect(file, unit=unit, tolerance_unit=tolerance_unit)
    display.show(
        report, as_json, {"mesh": display.mesh, "part": display.part, "results": measured.inspection}[report["kind"]]
    )


app.add_typer(models.app)


@app.command()
def mesh(
    part: Part,
    output: OutputFile,
    size: Annotated[float | None, typer.Option(help="Of the largest elements, in mm.")] = None,
    order: Annotated[int, typer.Option(help="1 for four-node tetrahedra, 2 for ten-node ones.")] = 2,
    face_size: Annotated[list[str] | None, typer.Option(metavar="FACE=MM", help="A finer size on one face.")] = None,
    time_limit: Annotated[float, typer.Option(help="Seconds for each of up to three attempts.")] = 120.0,
    component: Component = None,
    unit: Unit = None,
    as_json: Json = False,
) -> None:
    """Mesh a part with tetrahedra."""
    try:
        sizes = {int(face): float(value) for face, value in (pair.split("=") for pair in face_size or [])}
    except ValueError:
        raise InputError("--face-size takes a face id and a size in mm, such as 561=2.5.") from None
    with display.Status() as status:
        report = api.mesh_part(
            part, output, size=size, order=order, face_sizes=sizes, time_limit=time_limit,
            component=component, unit=unit, progress=status.say,
        )  # fmt: skip
    display.show(report, as_json, display.mesh)


@app.command("map")
def map_(
    part: Part,
    mesh: Annotated[Path, typer.Argument(metavar="MESH")],
    output: OutputFile,
    align: Align = False,
    toleranced_only: Annotated[bool, typer.Option("--toleranced-only", help="Leave the other faces at -1.")] = False,
    component: Component = None,
    unit: Unit = None,
    mesh_unit: MeshUnit = None,
    as_json: Json = False,
) -> None:
    """Find the CAD face of each element face of a mesh."""
    with display.Status() as status:
        report = api.map_mesh(
            part, mesh, output, align=align, toleranced_only=toleranced_only, component=component, unit=unit,
            mesh_unit=mesh_unit, progress=status.say,
        )  # fmt: skip
    display.show(report, as_json, display.mapping)


@app.command()
def sample(
    part: PartOrStudy,
    output: OutputFolder,
    samples: Annotated[int, typer.Option("--samples", "-n", help="How many.")] = 10,
    seed: Annotated[int | None, typer.Option(help="1, or that of a whole study.")] = None,
    mesh: Annotated[Path | None, typer.Option(help="The nominal mesh; without it, the part is meshed.")] = None,
    align: Align = False,
    mesh_unit: MeshUnit = None,
    file_format: Annotated[str, typer.Option("--format", help="vtu, inp, cdb, dat, bdf, stl or msh.")] = "vtu",
    distribution: Annotated[
        str | None, typer.Option(help="uniform, normal, triangular, beta, rayleigh or fixed.")
    ] = None,
    method: Annotated[str | None, typer.Option(help="two_stage, or Polini's allocation.")] = None,
    design: Annotated[str | None, typer.Option(help="random, latin_hypercube or sobol.")] = None,
    off: Off = None,
    general_tolerance: General = None,
    modelling_dimensions: Modelling = None,
    component: Component = None,
    unit: Unit = None,
    tolerance_unit: ToleranceUnit = None,
    as_json: Json = False,
) -> None:
    """Write deviated meshes or decks, of a part or of a whole study."""
    with display.Status() as status:
        report = api.sample_meshes(
            part, output, samples=samples, seed=seed, file_format=file_format, mesh=mesh,
            align=align, mesh_unit=mesh_unit,
            component=component, unit=unit, tolerance_unit=tolerance_unit, distribution=distribution, method=method,
            design=design, off=off or (), general_tolerance=general_tolerance,
            modelling_dimensions=modelling_dimensions, progress=status.say,
        )  # fmt: skip
    display.show(report, as_json, display.samples)
    _fail_if_all_failed(report)


@app.command()
def verify(
    part: PartOrStudy,
    meshes: Annotated[list[Path], typer.Argument(metavar="MESH...", help="Deviated meshes, or folders of samples.")],
    nominal: Annotated[
        Path | None, typer.Option(help="Their nominal mesh, to tell which nodes are on which face.")
    ] = None,
    align: Align = False,
    mesh_unit: MeshUnit = None,
    off: Off = None,
    general_tolerance: General = None,
    modelling_dimensions: Modelling = None,
    component: Component = None,
    unit: Unit = None,
    tolerance_unit: ToleranceUnit = None,
    as_json: Json = False,
) -> None:
    """Measure deviated meshes against the tolerances. The exit code is 1 if one is broken."""
    with display.Status() as status:
        report = api.verify_meshes(
            part, meshes, nominal=nominal, align=align, mesh_unit=mesh_unit, component=component, unit=unit,
            tolerance_unit=tolerance_unit, off=off or (), general_tolerance=general_tolerance,
            modelling_dimensions=modelling_dimensions, progress=status.say,
        )  # fmt: skip
    display.show(report, as_json, display.verdicts)
    raise typer.Exit(int(report["violations"] > 0 or not report["complete"]))


@app.command()
def run(
    study: Annotated[Path, typer.Argument(metavar="STUDY")],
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
    with display.Status() as status:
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
    _fail_if_all_failed(report)


app.add_typer(analysis.app)
app.add_typer(measured.app)
app.add_typer(machine.app)


@app.command("import")
def import_(
    deck: Annotated[Path, typer.Argument(metavar="DECK", help="An Ansys, CalculiX, Abaqus or Nastran input file.")],
    sources: Annotated[list[Path], typer.Argument(metavar="PART...", help="QIF or STEP files, or one study.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The study to write.")],
    mesh_unit: MeshUnit = None,
    as_json: Json = False,
) -> None:
    """Find the parts in your own FE model, and write a study that runs it."""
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
    _fail_if_all_failed(report)


@app.command("test-solver")
def test_solver(solver: Annotated[str, typer.Argument(help="calculix or mapdl.")], as_json: Json = False) -> None:
    """Try an outside solver on a cube whose answer is known."""
    from qifvar_gui.solvers.trials import try_solver

    with display.Status() as status:
        verdict = try_solver(solver, status.say, quiet)
    display.show({"verdict": verdict}, as_json, lambda _: [verdict])


@app.command()
def check(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results of a run.")],
    sample: Annotated[list[int] | None, typer.Option(metavar="N", help="A sample to check; may be repeated.")] = None,
    worst: Annotated[int, typer.Option(metavar="K", help="Without --sample: so many of the worst.")] = 3,
    as_json: Json = False,
) -> None:
    """Solve some samples again with CalculiX, and show the differences."""
    with display.Status() as status:
        report = api.check_samples(folder, samples=sample or (), worst=worst, progress=status.say)
    display.show(report, as_json, display.checks)
    raise typer.Exit(int(any(own["failure"] for own in report["samples"])))


def _fail_if_all_failed(report: dict) -> None:
    if report["failed"] == report["samples"]:
        raise SolveError("Every sample failed.")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # As an exception, so that a run stores what it has and ends its child processes.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    try:
        app(prog_name="qifvar")
    except (InputError, SolveError) as error:
        print("qifvar:", display.printable(str(error)), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
