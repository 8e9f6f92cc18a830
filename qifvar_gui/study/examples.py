"""The example studies that ship with qifvar."""

import shutil
from pathlib import Path

from qifvar_gui.errors import InputError
from qifvar_gui.files import replacing

DEMO = "flange"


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
    folder, sources = Path(folder), sorted(example_study(name).parent.iterdir())
    for source in sources:
        target = folder / source.name
        if target.exists() and (not target.is_file() or target.read_bytes() != source.read_bytes()):
            raise InputError(f"{target}: it exists, and differs from the example's. Choose another folder.")
    for source in sources:
        with replacing(folder / source.name) as draft:
            shutil.copyfile(source, draft)
    return folder / "study.toml"
