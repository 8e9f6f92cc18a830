"""The arguments and options that commands of several groups have."""

from pathlib import Path
from typing import Annotated

import typer

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
StudyFile = Annotated[Path, typer.Argument(metavar="STUDY")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The results of a run.")]
OutputFolder = Annotated[Path, typer.Option("--output", "-o", help="The folder to write to.")]
MeshUnit = Annotated[str | None, typer.Option(help="The mesh's length unit; it is detected if left out.")]
Unit = Annotated[str | None, typer.Option(help="The QIF file's real length unit: mm, cm, m, um, inch or ft.")]
ToleranceUnit = Annotated[str | None, typer.Option(help="The real unit of its geometric tolerances.")]
StudyPart = Annotated[str | None, typer.Option(metavar="NAME", help="Which of the study's parts.")]
