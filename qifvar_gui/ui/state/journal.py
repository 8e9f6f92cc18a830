"""The window's run on disk, batch by batch, so that a crash loses no sample."""

import shutil
import time
from contextlib import suppress
from pathlib import Path

from qifvar_gui.errors import InputError
from qifvar_gui.study.results import Batch, Results
from qifvar_gui.study.runner import Run
from qifvar_gui.study.store import DATABASE, Store


def newest(folder: Path) -> Path | None:
    """Of the results in a journal's folder."""
    return max((own.parent for own in folder.glob(f"[0-9]*/{DATABASE}")), default=None)


class Journal:
    """A full disk ends the journal, and not the run."""

    def __init__(self, folder: Path, run: Run, results: Results) -> None:
        self.problem, self._results = "", results
        self._store: Store | None = None
        try:
            self._store = Store(own := folder / str(time.time_ns()), run.study, results, run.inputs.hashes)
            self._store.add(Batch(range(results.samples), results.table, results.failures))
        except InputError as error:
            self._fail(error)
        else:
            for older in (other for other in folder.iterdir() if other != own):
                shutil.rmtree(older, ignore_errors=True)

    def _fail(self, error: InputError) -> None:
        self.problem = f"The samples are no longer kept against a crash, so export them soon. {error}"
        self.close()

    def add(self, batch: Batch) -> None:
        try:
            if self._store is not None:
                self._store.add(batch)
        except InputError as error:
            self._fail(error)

    def close(self) -> None:
        if self._store is not None:
            with suppress(InputError):
                self._store.release()
        self._store = None
