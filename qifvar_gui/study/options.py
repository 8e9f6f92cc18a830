"""From the options of a job to a study's entries."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from qifvar_gui.decks.formats import DECKS
from qifvar_gui.entries import explained
from qifvar_gui.errors import InputError
from qifvar_gui.study.loader import LoadedPart, Loader
from qifvar_gui.study.study import PartEntry, Study
from qifvar_gui.study.study_file import read_study
from qifvar_gui.tolerancing.settings import Sampling

File = str | Path


@contextmanager
def arguments() -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        raise InputError(f"An option has a wrong value: {explained(error)}.") from None


def paths_of(files: File | Collection[File]) -> list[Path]:
    return [Path(own) for own in ([files] if isinstance(files, str | Path) else files)]


def load_part(
    loader: Loader, file: File, component: str | None, mesh: dict[str, Any], **units: str | None
) -> LoadedPart:
    with arguments():
        entry = PartEntry.model_validate({"name": "part", "file": file, "component": component, "mesh": mesh, **units})
    loaded = loader.part(entry)
    # The name that a study gets for it, so that the same seed gives the same parts.
    return loader.part(entry.changed(name=component or loaded.product.instances[0].name))


def not_an_input(output: Path, *inputs: File) -> None:
    if output.exists() and any(Path(file).exists() and output.samefile(file) for file in inputs):
        raise InputError(f"{output}: this is an input file, and would be lost. Choose another name.")


def not_a_deck(output: Path) -> None:
    if output.exists() and output.suffix.lower() in DECKS:
        raise InputError(f"{output}: it exists, and may be a deck of yours. Choose another name, or delete it.")


def part_in_study(
    loader: Loader, file: File, component: str | None, mesh: dict[str, Any], **options: Any
) -> tuple[LoadedPart, Sampling]:
    """A QIF file with the default settings, or a study's part with its own. Options that are given win."""
    given = {name: value for name, value in options.items() if value is not None}
    chosen: dict[str, Any] = {name: given.pop(name) for name in ("method", "design") if name in given}
    chosen |= {"distribution": {"kind": given.pop("distribution")}} if "distribution" in given else {}
    with arguments():
        if Path(file).suffix.lower() != ".toml":
            entry, sampling = load_part(loader, file, component, mesh, unit=given.get("unit")).entry, Sampling()
        else:
            study = read_study(Path(file))
            entry, sampling = entry_named(study, file, component), study.sampling
            entry = entry if mesh["file"] is None else entry.changed(mesh=mesh)
        off = set(given.pop("off", ()))
        kept = [own for own in entry.tolerances if own.id not in off]
        entry = entry.changed(
            tolerances=[*kept, *({"id": number, "enabled": False} for number in sorted(off))], **given
        )
        (loaded := loader.part(entry)).check_linked()
        return loaded, sampling.changed(**chosen)


def entry_named(study: Study, path: File, name: str | None) -> PartEntry:
    names = [own.name for own in study.parts]
    if (name := name or (names[0] if len(names) == 1 else "")) not in names:
        raise InputError(f"{path}: choose one of its parts (--part): {'; '.join(names)}.")
    return study.part(name)
