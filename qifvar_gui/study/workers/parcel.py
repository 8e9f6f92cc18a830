"""All that a worker needs to make the same samples, with no file in common."""

import tempfile
import uuid
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

import numpy as np

from qifvar_gui.errors import InputError, SolveError
from qifvar_gui.files import read_bytes
from qifvar_gui.study.cache import cache_folder, keep
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.packing import packed, unpacked
from qifvar_gui.study.runner import Run
from qifvar_gui.study.study_file import read_study


@dataclass(frozen=True)
class Parcel:
    archive: bytes
    cached: dict[str, bytes]  # meshes and condensed stiffnesses, by their names in the cache
    file_hashes: dict[str, str]
    nominal: list[float]
    qifvar: str = field(default_factory=lambda: version("qifvar"))
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def of(cls, run: Run, loader: Loader, with_cache: bool) -> "Parcel":
        cached = {}
        for name in sorted(run.cached) if with_cache else ():
            with suppress(InputError):  # a worker can make it again
                cached[name] = read_bytes(cache_folder() / name)
        return cls(packed(run.study, loader), cached, run.inputs.hashes, [own.nominal for own in run.columns()])

    def opened(self) -> tuple[Run, tempfile.TemporaryDirectory[str]]:
        """With the folder that holds its files. A factorisation cannot be sent, and is made here."""
        if version("qifvar") != self.qifvar:
            raise SolveError(f"A worker has qifvar {version('qifvar')}, and not {self.qifvar}. Install the same one.")
        for name, data in self.cached.items():
            keep(cache_folder() / Path(name).name, data)
        folder = tempfile.TemporaryDirectory(prefix="qifvar-")
        run = Run.prepare(read_study(unpacked(self.archive, Path(folder.name), "The study")))
        nominal = [own.nominal for own in run.columns()]
        if run.inputs.hashes != self.file_hashes or not np.allclose(nominal, self.nominal, 1e-5, 1e-8, equal_nan=True):
            raise SolveError("A worker gets another nominal result, or a file has changed. Check both, and run again.")
        return run, folder
