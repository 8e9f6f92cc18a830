"""Reading a table of results that a spreadsheet or another program has written."""

import csv
import io
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from qifvar_gui.errors import InputError
from qifvar_gui.files import read_text

_SAMPLE = re.compile(r"(?:sample_?)?(\d{1,9})(?:[.,]0*)?(?:\.[a-z]{3})?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?")
_NO_VALUE = {"", "nan", "n/a", "na", "#n/a", "null", "none", "-"}


Rows = list[tuple[int, list[str]]]  # each with its line


def text_rows(path: Path, is_header: Callable[[list[str]], bool]) -> tuple[Rows, str]:
    """From the header on, and the separator. None if there is no header."""
    text = read_text(path, 2**30)[0].replace("\xa0", " ")
    for separator in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error:
            continue
        for place, (_, row) in enumerate(rows[:50]):
            if is_header(row):
                return [own for own in rows[place:] if any(own[1]) and not own[1][0].startswith("#")], separator
    return [], ""


def has_decimal_commas(cells: list[str], separator: str) -> bool:
    """A comma is a decimal sign only where it cannot be one for thousands."""
    return not any("." in own for own in cells) and (
        separator == ";" or any(re.search(r",(?!\d{3}(,|$))|^-?0,", own) for own in cells)
    )


def read_table(path: Path, count: int) -> tuple[list[str], dict[int, list[float]], list[str]]:
    """The names of its columns, and their values by the sample's number; and the columns of text, left out."""
    rows, separator = text_rows(path, lambda row: "sample" in map(str.lower, row) and sum(map(bool, row)) > 1)
    if not rows:
        raise InputError(
            f"{path}: it has no header with a column 'sample' and one of results. Add one, and save it as CSV."
        )
    (_, header), *rows = rows
    key = [own.lower() for own in header].index("sample")
    named = [place for place, name in enumerate(header) if place != key and name]
    filled = {place: [row[place] for _, row in rows if "".join(row[place : place + 1])] for place in named}
    places = [place for place in named if not filled[place] or re.search(r"\d", "".join(filled[place]))]
    names = [re.sub(r"^'(?=[-=+@])", "", " ".join(header[place].split())) for place in places]
    for name in (own for own in (*names, "sample") if [*names, "sample"].count(own) > 1):
        raise InputError(f"{path}: two columns are named '{name}'. Rename one.")
    cells = [cell for _, row in rows for place, cell in enumerate(row) if place in places]
    has_commas = has_decimal_commas(cells, separator)
    found: dict[int, list[float]] = {}
    for line, row in rows:
        where, row = f"{path}, line {line}", row + [""] * (len(header) - len(row))
        if any(cell for place, cell in enumerate(row) if place != key and place not in named):
            raise InputError(f"{where}: it has a value under no name. Name its column, or write decimals with a point.")
        if (sample := _SAMPLE.fullmatch(row[key])) is None or int(sample[1]) >= count:
            raise InputError(f"{where}: '{row[key][:30]}' is no sample. Use a number from 0 to {count - 1}.")
        if int(sample[1]) in found:
            raise InputError(f"{where}: sample {int(sample[1])} has a row already. Remove one.")
        found[int(sample[1])] = [number_in(row[place], has_commas, where) for place in places]
    if not found or not names:
        raise InputError(f"{path}: it has no numbers under its header. Add a row for each sample.")
    return names, found, [header[place] for place in named if place not in places]


def number_in(cell: str, has_commas: bool, where: str) -> float:
    text = cell.replace("−", "-").replace(",", "." if has_commas else ",")
    if text.lower() in _NO_VALUE:
        return np.nan
    if not _NUMBER.fullmatch(text) or not np.isfinite(value := float(re.sub("[dD]", "e", text))):
        raise InputError(f"{where}: '{cell[:30]}' is not a plain number. Write one such as 1234.5, or leave it empty.")
    return value
