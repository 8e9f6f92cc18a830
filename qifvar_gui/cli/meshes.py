"""The commands that mesh a part, and map, deviate and verify its meshes."""

from pathlib import Path
from typing import Annotated

import typer

import qifvar_gui as api
from qifvar_gui.cli import display
from qifvar_gui.cli.options import Json, MeshUnit, OutputFolder, ToleranceUnit, Unit
from qifvar_gui.errors import InputError

app = typer.Typer()


Part = Annotated[Path, typer.Argument(metavar="PART", help="A QIF or STEP file.")]
Component = Annotated[str | None, typer.Option("--part", help="Which part, in a file that holds several.")]
Align = Annotated[bool, typer.Option("--align", help="The mesh is in another frame: find its place on the part.")]
PartOrStudy = Annotated[
    Path, typer.Argument(metavar="PART", help="A QIF or STEP file, or a study for its part's settings.")
]
Off = Annotated[list[int] | None, typer.Option(metavar="ID", help="A tolerance to leave out; may be repeated.")]
General = Annotated[float | None, typer.Option(metavar="MM", help="A profile tolerance for the faces that have none.")]
Modelling = Annotated[bool | None, typer.Option(help="Whether an exporter's blanket modelling dimensions count.")]
OutputFile = Annotated[Path, typer.Option("--output", "-o", help="The file to write; its ending gives the format.")]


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
    """Write deviated meshes or decks of a part or a study."""
    with display.Status() as status:
        report = api.sample_meshes(
            part, output, samples=samples, seed=seed, file_format=file_format, mesh=mesh,
            align=align, mesh_unit=mesh_unit,
            component=component, unit=unit, tolerance_unit=tolerance_unit, distribution=distribution, method=method,
            design=design, off=off or (), general_tolerance=general_tolerance,
            modelling_dimensions=modelling_dimensions, progress=status.say,
        )  # fmt: skip
    display.show(report, as_json, display.samples)
    display.fail_if_all_failed(report)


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
