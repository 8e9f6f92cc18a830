"""The example studies that ship with qifvar."""

import shutil
from pathlib import Path

from qifvar_gui.errors import InputError
from qifvar_gui.files import replacing

DEMO = "wheel"
SUMMARIES = {
    "wheel": "Five parts with press fits and friction: tilt and stress under load",
    "flange": "One part, held and loaded: height, deflection and stress",
    "box-and-disks": "Rigid, with sizes alone: a gap whose scatter is known",
    "box-and-disks-gdt": "The same with form and orientation tolerances",
    "cubes-in-bracket": "Rigid: how form deviations shift a gap",
    "two-pins": "Rigid: the share of pairs that go together",
    "wheel-clamped": "The wheel, with a screw that pre-stresses it",
    "measured-wheel": "The wheel from simulated measurements: digital twin and pairing",
    "own-deck": "Your own CalculiX model, with plasticity",
}


def resources() -> Path:
    """Inside the package in a wheel; beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "resources" if (package / "resources").is_dir() else package.parent / "resources"


def example_names() -> list[str]:
    return sorted(path.parent.name for path in resources().glob("examples/*/study.toml"))


def example_study(name: str) -> Path:
    if name not in example_names():
        raise InputError(f"There is no example '{name}'. Choose one of: {', '.join(example_names())}.")
    return resources() / "examples" / name / "study.toml"


def copy_example(name: str, folder: str | Path) -> Path:
    """Copy an example into a folder, and return the path of its study. No edited file is overwritten."""
    study = example_study(name)
    sources = [file for file in sorted(study.parent.iterdir()) if file != study]
    for source in (study, *sources):
        _check_free(source, Path(folder))
    for source in sources:
        copy_file(source, Path(folder))
    return copy_file(study, Path(folder))


def copy_file(source: Path, folder: Path) -> Path:
    _check_free(source, folder)
    with replacing(folder / source.name) as draft:
        shutil.copyfile(source, draft)
    return folder / source.name


def _check_free(source: Path, folder: Path) -> None:
    target = folder / source.name
    if target.exists() and (not target.is_file() or target.read_bytes() != source.read_bytes()):
        raise InputError(f"{target}: it exists, and differs from the example's. Choose another folder.")
