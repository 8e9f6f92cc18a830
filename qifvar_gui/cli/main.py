"""The `qifvar` command. Heavy libraries are imported by the command that needs them."""

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

import qifvar_gui as api
from qifvar_gui.cli import analysis, display, machine, measured, meshes, models, solving
from qifvar_gui.cli.options import Json
from qifvar_gui.cli.window import no_display, open_window
from qifvar_gui.errors import InputError, SolveError, system_fault
from qifvar_gui.study.examples import DEMO, SUMMARIES, example_study

app = typer.Typer(
    help="Variation simulation from QIF and STEP models. Without a command, the window opens.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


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
    study = example_study(name or DEMO)
    if not no_display() and not as_json:
        raise typer.Exit(open_window([study], run=True))
    if no_display():
        print("There is no display, so the demo runs on the command line.", file=sys.stderr)
    with display.Status() as status:
        results = api.run_study(study, progress=status.say, on_batch=status.count)
    display.show(api.summarise(results), as_json, display.run)


@app.command()
def example(
    name: Annotated[str, typer.Argument(help=f"One of: {', '.join(SUMMARIES)}.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    as_json: Json = False,
) -> None:
    """Copy an example to DIR/study.toml."""
    display.show({"study": str(api.copy_example(name, folder))}, as_json, lambda report: [report["study"]])


for group in (models, meshes, solving, analysis, measured, machine):
    app.add_typer(group.app)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # As an exception, so that a run stores what it has and ends its child processes.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    try:
        app(prog_name="qifvar")
    except (InputError, SolveError, OSError) as error:
        text = system_fault(error) if isinstance(error, OSError) else str(error)
        print("qifvar:", display.printable(text), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
