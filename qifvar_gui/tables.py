"""Tables of text as spreadsheets save them, and as they read them."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from qifvar_gui.errors import InputError
from qifvar_gui.files import read_text, replacing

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


def number_in(cell: str, has_commas: bool, where: str) -> float:
    text = cell.replace("−", "-").replace(",", "." if has_commas else ",")
    if text.lower() in _NO_VALUE:
        return np.nan
    if not _NUMBER.fullmatch(text) or not np.isfinite(value := float(re.sub("[dD]", "e", text))):
        raise InputError(f"{where}: '{cell[:30]}' is not a plain number. Write one such as 1234.5, or leave it empty.")
    return value


def write_csv(path: Path, header: list[str], rows: Iterable[list]) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell

    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(inert, header))
        writer.writerows(map(inert, row) for row in rows)
