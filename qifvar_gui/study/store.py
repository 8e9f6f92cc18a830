"""A results folder: a SQLite file that is committed batch by batch, and CSV tables made from it."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from qifvar_gui.errors import InputError
from qifvar_gui.files import make_folder
from qifvar_gui.study.result_files import TABLES, remove_tables, write_tables
from qifvar_gui.study.results import Batch, Column, Results, StressMap
from qifvar_gui.study.study import Study
from qifvar_gui.study.study_file import parse_study, study_text

FORMAT = 1
DATABASE = "results.sqlite"

_CHUNK = 10_000  # rows at a time, as Python numbers take four times the memory
_WAIT = 60  # s, for a program that is reading
_MAPS = "CREATE TABLE IF NOT EXISTS maps (part TEXT PRIMARY KEY, count INTEGER, mean BLOB, squares BLOB);"
_TABLES = f"""
PRAGMA user_version = {FORMAT};
CREATE TABLE facts (name TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE measures (place INTEGER PRIMARY KEY, name TEXT, unit TEXT, nominal REAL, lower REAL, upper REAL);
CREATE TABLE samples (sample INTEGER PRIMARY KEY, failure TEXT);
CREATE TABLE readings (sample INTEGER, place INTEGER, value REAL, PRIMARY KEY (sample, place)) WITHOUT ROWID;
"""


def holds_run(folder: Path) -> bool:
    """A run that was killed before its first commit has left a database with nothing in it."""
    if not (folder / DATABASE).exists():
        return False
    with suppress(sqlite3.Error), closing(sqlite3.connect(folder / DATABASE)) as database:
        return bool(database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0])
    return True


def check_unused(folder: Path) -> None:
    """Before the work starts, so that a run is not lost at its end."""
    if holds_run(folder):
        raise InputError(f"{folder}: it holds results already ({DATABASE}). Choose another folder, or resume that run.")
    for name in (own for own in TABLES if (folder / own).exists()):
        raise InputError(f"{folder}: it holds results already ({name}), but no run to resume. Choose another folder.")
    make_folder(folder)


def _locked(folder: Path) -> sqlite3.Connection:
    """An open transaction is a lock that works on every system, and ends with its process."""
    make_folder(folder)
    with _faults(folder):
        lock = sqlite3.connect(folder / ".lock", timeout=0, isolation_level=None)
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            lock.close()
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise InputError(f"{folder}: another program is writing results to it. Wait, or choose another.") from None
    return lock


def check_resumable(folder: Path, study: Study) -> None:
    """The study may ask for more samples. Its files are compared once they have been read."""
    before, stored = stored_study(folder), stored_facts(folder).get("qifvar")
    if not stored_facts(folder)["file_hashes"]:
        raise InputError(f"{folder}: its samples were solved elsewhere, and collected. Choose another folder.")
    if stored != version("qifvar"):
        raise InputError(f"{folder}: its samples are from qifvar {stored}. Go on with that version, or start anew.")
    # By the files' names, since both may have moved to another machine.
    a, b = (
        json.dumps(own.essence.changed(measures=own.measures).model_dump(), default=lambda path: path.name)
        for own in (before, study)
    )
    if a != b:
        changed = [key for key, own in json.loads(a).items() if own != json.loads(b)[key]]
        reason = " A Latin hypercube is made for its number of samples." * ("samples" in changed)
        raise InputError(
            f"{folder}: the study has changed since that run, in: {', '.join(changed)}.{reason} Choose another folder."
        )


class Store:
    """With `resume`, the stored samples are put into `results`, which must be empty."""

    def __init__(
        self, folder: Path, study: Study, results: Results, file_hashes: dict[str, str], resume: bool = False
    ) -> None:
        self._folder, self._results = folder, results
        with ExitStack() as stack:
            stack.enter_context(closing(_locked(folder)))
            if is_new := not (resume and holds_run(folder)):
                check_unused(folder)
            else:
                self._take_over(study)
            with _faults(folder):
                self._database = stack.enter_context(closing(sqlite3.connect(folder / DATABASE, timeout=_WAIT)))
                with self._database as database:
                    database.executescript(f"BEGIN; {_TABLES * is_new} {_MAPS}")
                    rows = [(i, c.name, c.unit, c.nominal, c.lower, c.upper) for i, c in enumerate(results.columns)]
                    database.executemany("REPLACE INTO measures VALUES (?, ?, ?, ?, ?, ?)", rows)
                    text = study_text(study, folder.absolute())
                    margins = [column.name for column in results.columns if column.is_margin]
                    self._note(margins=margins, study=text, file_hashes=file_hashes, qifvar=version("qifvar"))
            self.release = stack.pop_all().close

    def _take_over(self, study: Study) -> None:
        folder, results = self._folder, self._results
        check_resumable(folder, study)
        stored = open_results(folder)
        before, now = ([column.nominal for column in own.columns] for own in (stored, results))
        if len(before) != len(now) or not np.allclose(before, now, 1e-4, 1e-7, equal_nan=True):
            raise InputError(f"{folder}: the study no longer gives the nominal values of that run. Run it anew.")
        if stored.samples < results.planned:
            remove_tables(folder)  # after a kill, they would pass for the whole run
        results.add(Batch(range(stored.samples), stored.table, stored.failures))
        results.warnings, results.sample_seconds = stored.warnings, stored.sample_seconds
        if (
            results.stress_maps
            and stored.samples > len(stored.failures)
            and not restore_maps(folder, results.stress_maps)
        ):
            results.notes = (*results.notes, f"The maps of stress leave out the first {stored.samples:,} samples.")

    def _note(self, **facts: object) -> None:
        facts |= {
            "notes": self._results.notes,
            "planned": self._results.planned,
            "warnings": self._results.warnings,
            "setup_seconds": self._results.setup_seconds,
            "sample_seconds": self._results.sample_seconds,
        }
        rows = [(name, json.dumps(value)) for name, value in facts.items()]
        self._database.executemany("REPLACE INTO facts VALUES (?, ?)", rows)

    def commit_notes(self) -> None:
        """For a run that has no batch to add."""
        with _faults(self._folder), self._database:
            self._note()

    def add(self, batch: Batch) -> None:
        rows, places = np.nonzero(~np.isnan(batch.table))
        readings = zip(
            (rows + batch.samples.start).tolist(),
            places.tolist(),
            batch.table[rows, places].tolist(),
            strict=True,
        )
        with _faults(self._folder), self._database as database:
            database.executemany(
                "INSERT INTO samples VALUES (?, ?)", ((i, batch.failures.get(i)) for i in batch.samples)
            )
            database.executemany("INSERT INTO readings VALUES (?, ?, ?)", readings)
            for name, own in (pair for pair in self._results.stress_maps.items() if pair[1].count):
                arrays = (array.astype("<f8").tobytes() for array in (own.mean, own.squares))
                database.execute("REPLACE INTO maps VALUES (?, ?, ?, ?)", (name, own.count, *arrays))
            self._note()

    def close(self) -> None:
        try:
            if self._results.samples == self._database.execute("SELECT count(*) FROM samples").fetchone()[0]:
                write_tables(self._folder, self._results)
        finally:
            self.release()


def restore_maps(folder: Path, maps: dict[str, StressMap]) -> bool:
    """Fill empty maps with the stored ones, if there are such."""
    with _faults(folder), closing(sqlite3.connect(folder / DATABASE, timeout=_WAIT)) as database:
        has_maps = database.execute("SELECT count(*) FROM sqlite_master WHERE name = 'maps'").fetchone()[0]
        rows = {name: rest for name, *rest in (database.execute("SELECT * FROM maps") if has_maps else ())}
    if not maps or any(
        name not in rows or len(rows[name][1]) != 8 * len(own.mesh.points) for name, own in maps.items()
    ):
        return False
    for name, own in maps.items():
        own.count, own.mean, own.squares = rows[name][0], *(np.frombuffer(data, "<f8") for data in rows[name][1:])
    return True


def save_results(folder: Path, study: Study, results: Results, file_hashes: dict[str, str]) -> None:
    with closing(Store(folder, study, results, file_hashes)) as store:
        store.add(Batch(range(results.samples), results.table, results.failures))


def open_results(folder: str | Path) -> Results:
    """The results that a run has stored in a folder, as far as it got."""
    folder = Path(folder)
    if not (folder / DATABASE).is_file() or not holds_run(folder):
        raise InputError(f"{folder}: it holds no {DATABASE} with a run in it. Choose the folder that a run wrote to.")
    with _faults(folder), closing(sqlite3.connect(folder / DATABASE)) as database:
        database.execute("BEGIN")  # one state, while a run goes on writing
        (stored,) = database.execute("PRAGMA user_version").fetchone()
        if stored > FORMAT:
            raise InputError(
                f"{folder}: the results have format {stored}, and this qifvar reads up to {FORMAT}. Update it."
            )
        facts = _facts(database)
        columns = database.execute("SELECT name, unit, nominal, lower, upper FROM measures ORDER BY place")
        results = Results(
            tuple(
                Column(
                    name, unit, np.nan if nominal is None else nominal, lower, upper, name in facts.get("margins", ())
                )
                for name, unit, nominal, lower, upper in columns
            ),
            tuple(facts["notes"]),
        )
        results.setup_seconds, results.sample_seconds = facts["setup_seconds"], facts["sample_seconds"]
        results.warnings.update(facts.get("warnings", {}))
        results.planned = facts.get("planned", 0)
        failures = dict(database.execute("SELECT sample, failure FROM samples"))
        table = np.full((len(failures), len(results.columns)), np.nan)
        cursor = database.execute("SELECT sample, place, value FROM readings")
        while len(readings := np.array(cursor.fetchmany(_CHUNK))):
            table[readings[:, 0].astype(int), readings[:, 1].astype(int)] = readings[:, 2]
    results.add(Batch(range(len(table)), table, {number: why for number, why in failures.items() if why}))
    return results


def stored_study(folder: Path) -> Study:
    with _faults(folder):
        return parse_study(stored_facts(folder)["study"], folder / DATABASE)


def stored_facts(folder: Path) -> dict[str, Any]:
    with _faults(folder), closing(sqlite3.connect(folder / DATABASE)) as database:
        return _facts(database)


def _facts(database: sqlite3.Connection) -> dict[str, Any]:
    return {name: json.loads(value) for name, value in database.execute("SELECT name, json FROM facts")}


@contextmanager
def _faults(folder: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, KeyError) as error:
        raise InputError(f"{folder / DATABASE}: {error}. Check the disk's space, and that the file is whole.") from None
