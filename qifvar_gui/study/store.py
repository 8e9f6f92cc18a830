"""A results folder: a SQLite file that is committed batch by batch, and CSV tables made from it."""

import csv
import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from qifvar_gui.errors import InputError
from qifvar_gui.files import make_folder, replacing
from qifvar_gui.study.exports import write_stress_maps
from qifvar_gui.study.results import Batch, Column, Results
from qifvar_gui.study.study import Study
from qifvar_gui.study.study_file import parse_study, study_text

FORMAT = 1
DATABASE = "results.sqlite"

_CHUNK = 10_000  # rows at a time, as Python numbers take four times the memory
_TABLES = f"""
BEGIN;
PRAGMA user_version = {FORMAT};
CREATE TABLE facts (name TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE measures (place INTEGER PRIMARY KEY, name TEXT, unit TEXT, nominal REAL, lower REAL, upper REAL);
CREATE TABLE samples (sample INTEGER PRIMARY KEY, failure TEXT);
CREATE TABLE readings (sample INTEGER, place INTEGER, value REAL, PRIMARY KEY (sample, place)) WITHOUT ROWID;
"""


def check_unused(folder: Path) -> None:
    """Before the work starts, so that a run is not lost at its end."""
    for name in (DATABASE, "samples.csv", "failures.csv", "stresses.vtu"):
        if (folder / name).exists():
            raise InputError(f"{folder}: it holds results already ({name}). Choose another folder, or delete them.")
    make_folder(folder)


class Store:
    def __init__(self, folder: Path, study: Study, results: Results, file_hashes: dict[str, str]) -> None:
        check_unused(folder)
        self._folder, self._results = folder, results
        with _faults(folder):
            self._database = sqlite3.connect(folder / DATABASE)
            with self._database as database:
                database.executescript(_TABLES)
                rows = [(i, c.name, c.unit, c.nominal, c.lower, c.upper) for i, c in enumerate(results.columns)]
                database.executemany("INSERT INTO measures VALUES (?, ?, ?, ?, ?, ?)", rows)
                text = study_text(study, folder.absolute())
                margins = [column.name for column in results.columns if column.is_margin]
                self._note(margins=margins, study=text, file_hashes=file_hashes, qifvar=version("qifvar"))

    def _note(self, **facts: object) -> None:
        facts |= {
            "notes": self._results.notes,
            "warnings": self._results.warnings,
            "setup_seconds": self._results.setup_seconds,
            "sample_seconds": self._results.sample_seconds,
        }
        rows = [(name, json.dumps(value)) for name, value in facts.items()]
        self._database.executemany("REPLACE INTO facts VALUES (?, ?)", rows)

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
            self._note()

    def close(self) -> None:
        self._database.close()
        write_tables(self._folder, self._results)


def save_results(folder: Path, study: Study, results: Results, file_hashes: dict[str, str]) -> None:
    with closing(Store(folder, study, results, file_hashes)) as store:
        store.add(Batch(range(results.samples), results.table, results.failures))


def open_results(folder: str | Path) -> Results:
    """The results that a run has stored in a folder, as far as it got."""
    folder = Path(folder)
    if not (folder / DATABASE).is_file():
        raise InputError(f"{folder}: it holds no {DATABASE}. Choose the folder that a run wrote to.")
    with _faults(folder), closing(sqlite3.connect(folder / DATABASE)) as database:
        (stored,) = database.execute("PRAGMA user_version").fetchone()
        if stored > FORMAT:
            raise InputError(
                f"{folder}: the results have format {stored}, and this qifvar reads up to {FORMAT}. Update it."
            )
        facts = stored_facts(folder)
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
        return {name: json.loads(value) for name, value in database.execute("SELECT name, json FROM facts")}


def write_samples(path: Path, results: Results) -> None:
    rows = (
        [number, *("" if value != value else value for value in row)]
        for start in range(0, results.samples, _CHUNK)
        for number, row in enumerate(results.table[start : start + _CHUNK].tolist(), start)
    )
    write_csv(path, ["sample", *(column.name for column in results.columns)], rows)


def write_tables(folder: Path, results: Results) -> None:
    write_samples(folder / "samples.csv", results)
    if any(own.count for own in results.stress_maps.values()):
        write_stress_maps(folder / "stresses.vtu", list(results.stress_maps.values()))
    if results.failures:
        write_csv(folder / "failures.csv", ["sample", "cause"], map(list, sorted(results.failures.items())))


def write_csv(path: Path, header: list[str], rows: Iterable[list]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(inert, header))
        writer.writerows(map(inert, row) for row in rows)


@contextmanager
def _faults(folder: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, KeyError) as error:
        raise InputError(f"{folder / DATABASE}: {error}. Check the disk's space, and that the file is whole.") from None
