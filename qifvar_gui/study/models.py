"""Opening a CAD model, whichever its format."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from qifvar_gui.cad.step_reader import ENDINGS, read_step, read_step_surfaces
from qifvar_gui.errors import InputError
from qifvar_gui.files import read_bytes
from qifvar_gui.product.part import Product
from qifvar_gui.product.topology import Face
from qifvar_gui.qif.reader import read_qif


def is_step(path: Path) -> bool:
    return path.suffix.lower() in ENDINGS


def read_model(path: Path, unit: str | None = None, tolerance_unit: str | None = None) -> Product:
    if not is_step(path):
        return read_qif(path, unit, tolerance_unit)
    if unit:
        raise InputError(f"{path}: a STEP file states its own length unit, and none can be set. Leave the unit out.")
    return read_step(path, tolerance_unit)


def read_template(path: Path) -> dict[str, list[Face]]:
    """Its named surfaces: the faces of a STEP file, or the features of a QIF part."""
    if is_step(path):
        return read_step_surfaces(path)
    part, *others = read_qif(path).parts
    named = {own.name: [part.faces[face] for face in own.faces] for own in part.features if own.name and own.faces}
    if others or not named:
        raise InputError(f"{path}: a template in QIF needs one part, with named features. Name them, or use STEP.")
    return named


def revision_hash(files: Iterable[Path]) -> str:
    """The same whatever the line ends, which version control may change."""
    return hashlib.sha256(b"".join(read_bytes(own).replace(b"\r", b"") for own in files)).hexdigest()[:32]
