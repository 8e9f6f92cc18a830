"""A folder of samples: a file for each, a table of their parameters, and the study that made them."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from qifvar_gui.assembly.sides import Placed
from qifvar_gui.decks.deck import Deck
from qifvar_gui.decks.formats import DIALECTS, FORMATS, read_mesh, write_mesh
from qifvar_gui.decks.patching import Patcher
from qifvar_gui.errors import InputError, counted
from qifvar_gui.files import content_hash, make_folder, write_bytes
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.study.study import Study
from qifvar_gui.study.study_file import write_study
from qifvar_gui.tables import write_csv
from qifvar_gui.tolerancing.patches import IDEAL

STUDY, PARAMETERS, HASHES = "samples.toml", "parameters.csv", "samples.sha256"
_ENTRIES = "shift x", "shift y", "shift z", "tilt x", "tilt y", "tilt z", "offset", "shape"


def check_no_samples(folder: Path) -> None:
    for old in (*folder.glob("sample_*"), *folder.glob(STUDY), *folder.glob(PARAMETERS)):
        raise InputError(f"{folder}: it holds samples already ({old.name}). Choose another folder, or delete them.")
    make_folder(folder)


def check_format(name: str | None) -> str | None:
    if name is not None and name.lower().lstrip(".") not in FORMATS:
        raise InputError(f"Samples cannot be written as '{name}'. Use --format {', '.join(FORMATS)}.")
    return name and name.lower().lstrip(".")


def parameters_of(placed: Placed, row: int) -> dict[str, float]:
    """The deviation vector of each face, in its part's frame."""
    found: dict[str, float] = {}
    for name, deviations in placed.deviations.items():
        for patch, values in deviations.values.items():
            entries = *_ENTRIES, *(f"form {n + 1}" for n in range(patch.size - IDEAL))
            found |= {
                f"{name}: face {patch.ids[0]} {entry}": own
                for entry, own in zip(entries, values[row].tolist(), strict=True)
            }
    return found


class SampleFolder:
    """`deck` is patched if the format is its own."""

    def __init__(self, folder: Path, file_format: str, deck: Deck | None = None) -> None:
        check_no_samples(folder)
        self._folder, self._format = folder, file_format
        self._patcher = Patcher(deck) if deck is not None and DIALECTS.get(file_format) == deck.dialect else None
        self.files: list[Path] = []
        self.failures: dict[int, str] = {}
        self.parameters: dict[int, dict[str, float]] = {}
        self._notes = ["Only the deck's mesh is written, since this is another format."] * (
            bool(deck) and not self._patcher and file_format in DIALECTS
        )

        self._notes += [] if deck is None or self._patcher is None else deck.cautions

    def _path(self, number: int) -> Path:
        return self._folder / f"sample_{number:04d}.{self._format}"

    def write_text(self, number: int, text: str) -> None:
        self.files.append(self._path(number))
        write_bytes(self.files[-1], text.encode("ascii"))

    def write(self, number: int, mesh: Mesh, nominal: Floats) -> None:
        path = self._path(number)
        if self._patcher is None:
            write_mesh(path, mesh)
        elif len(files := self._patcher.files(mesh.points)) == 1:
            write_bytes(path, *files.values())
        else:
            for name, data in files.items():
                write_bytes(path.with_suffix("") / name, data)
            path = path.with_suffix("") / self._patcher.main
        if self._patcher is not None and not self.files:
            self._read_back(path, mesh, nominal)
        self.files.append(path)

    def _read_back(self, path: Path, mesh: Mesh, nominal: Floats) -> None:
        """Narrow fields round, and in Nastran a node may move the frame of others."""
        count = len(mesh.points) - mesh.added_nodes
        miss = np.abs(read_mesh(path).points[:count] - mesh.points[:count]).max()
        share = miss / max(np.abs(mesh.points - nominal).max(), 1e-9 * np.abs(nominal).max())
        if share > 0.1:
            path.unlink()
            raise InputError(
                f"The deck's nodes come out off by {share:.0%} of the largest deviation. Export it with wider fields, "
                "and with frames that do not depend on nodes."
            )
        if share > 1e-3:
            self._notes.append(f"The deck's narrow fields round its nodes by {share:.1%} of the largest deviation.")

    def finish(self, study: Study, notes: list[str]) -> dict[str, Any]:
        rows = self.parameters.values()
        names = [name for name in next(iter(rows), ()) if any(abs(own[name]) > 1e-12 for own in rows)]
        table = ([number, *(own[name] for name in names)] for number, own in self.parameters.items())
        write_csv(self._folder / PARAMETERS, ["sample", *names], table)
        write_study(self._folder / STUDY, study)
        write_bytes(self._folder / HASHES, "".join(f"{content_hash(own.file)}\n" for own in study.parts).encode())
        failed = [
            f"Failed, and not written, so that the rest is no fair draw: {counted(count, 'sample')}, as {cause}."
            for cause, count in Counter(self.failures.values()).items()
        ]
        return {
            "samples": study.samples,
            "failed": len(self.failures),
            "repaired": 0,
            "scaled_jacobian": None,
            "files": [str(file) for file in self.files],
            "parameters": str(self._folder / PARAMETERS),
            "failures": [{"sample": number, "cause": cause} for number, cause in self.failures.items()],
            "warnings": list(dict.fromkeys([*notes, *self._notes, *failed])),
        }
