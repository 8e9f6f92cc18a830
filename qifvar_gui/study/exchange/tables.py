"""Reading a table of results that a spreadsheet or another program has written."""

import re
from pathlib import Path

from qifvar_gui.errors import InputError
from qifvar_gui.tables import has_decimal_commas, number_in, text_rows

_SAMPLE = re.compile(r"(?:sample_?)?(\d{1,9})(?:[.,]0*)?(?:\.[a-z]{3})?", re.IGNORECASE)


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
