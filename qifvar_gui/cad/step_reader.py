"""Reading a STEP file as a product, or as the surfaces of a template."""

import pickle
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from qifvar_gui.cad.part21 import AGAIN
from qifvar_gui.children import child_command
from qifvar_gui.errors import InputError
from qifvar_gui.product.part import Product
from qifvar_gui.product.plausibility import doubts
from qifvar_gui.product.topology import Face

ENDINGS = (".stp", ".step", ".p21")
_SECONDS = 600


def read_step(path: Path, tolerance_unit: str | None = None) -> Product:
    """`tolerance_unit` replaces the unit of its geometric tolerances."""
    product: Product = _ask("product", path, *filter(None, [tolerance_unit]))
    notes = doubts(product, check_size=True, check_zones=tolerance_unit is None)
    remedied = (own.replace("set the part's unit (--unit)", "export it again") for own in notes)
    return replace(product, notes=(*product.notes, *remedied))


def read_step_surfaces(path: Path) -> dict[str, list[Face]]:
    return _ask("surfaces", path)


def _ask(job: str, path: Path, *more: str) -> Any:
    with tempfile.TemporaryDirectory(prefix="qifvar-") as folder:
        command = child_command("cad.step_child", job, str(path), folder, *more)
        try:
            child = subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_SECONDS, check=False
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"{path}: it was not read within {_SECONDS} s. Export fewer parts in one file.") from None
        if child.returncode:
            lines = child.stderr.decode(errors="replace").strip().splitlines()
            reason = lines[-1][:200] if lines and child.returncode > 0 else "OpenCASCADE crashed on it"
            raise InputError(f"{path}: the file cannot be read ({reason}). {AGAIN}")
        answer = pickle.loads((Path(folder) / "answer").read_bytes())
    if isinstance(answer, InputError):
        raise answer
    return answer
