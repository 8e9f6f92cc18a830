"""The commands that move a study to another machine, and try that machine."""

from pathlib import Path
from typing import Annotated

import typer

import qifvar_gui as api
from qifvar_gui.cli import display
from qifvar_gui.cli.options import Json, StudyFile

app = typer.Typer()


@app.command()
def pack(
    study: StudyFile,
    output: Annotated[Path, typer.Option("--output", "-o", help="The .zip file to write.")],
    as_json: Json = False,
) -> None:
    """Write a study and all its files as one archive."""
    display.show({"file": str(api.pack_study(study, output))}, as_json, lambda _: [f"Wrote {output}."])


@app.command()
def unpack(archive: Path, folder: Annotated[Path, typer.Argument(metavar="DIR")], as_json: Json = False) -> None:
    """Unpack a packed study to DIR/study.toml."""
    display.show({"study": str(api.unpack_study(archive, folder))}, as_json, lambda report: [report["study"]])


@app.command()
def doctor(as_json: Json = False) -> None:
    """Check OpenGL, the solvers and the mesher. The exit code is 1 if one that every run needs fails."""
    with display.Status() as status:
        report = api.doctor(status.say)
    rows = [
        [own["name"], "ok" if own["ok"] else "FAILS" if own["needed"] else "no", own["text"]]
        for own in report["checks"]
    ]
    rows += [[f"The {name}", "", path] for name, path in report["folders"].items()]
    display.show(report, as_json, lambda _: display.table(rows))
    raise typer.Exit(int(not report["ok"]))
