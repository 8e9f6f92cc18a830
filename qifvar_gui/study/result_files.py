"""The tables and the maps of stress that a results folder holds beside its database."""

from contextlib import suppress
from pathlib import Path

from qifvar_gui.study.exports import write_stress_maps
from qifvar_gui.study.results import Results
from qifvar_gui.tables import write_csv

TABLES = "samples.csv", "failures.csv", "stresses.vtu"
_CHUNK = 10_000  # rows at a time, as Python numbers take four times the memory


def write_samples(path: Path, results: Results) -> None:
    rows = (
        [number, *("" if value != value else value for value in row)]
        for start in range(0, results.samples, _CHUNK)
        for number, row in enumerate(results.table[start : start + _CHUNK].tolist(), start)
    )
    write_csv(path, ["sample", *(column.name for column in results.columns)], rows)


def remove_tables(folder: Path) -> None:
    for name in TABLES:
        with suppress(OSError):
            (folder / name).unlink()


def write_tables(folder: Path, results: Results) -> None:
    write_samples(folder / "samples.csv", results)
    if any(own.count for own in results.stress_maps.values()):
        write_stress_maps(folder / "stresses.vtu", list(results.stress_maps.values()))
    if results.failures:
        write_csv(folder / "failures.csv", ["sample", "cause"], map(list, sorted(results.failures.items())))
