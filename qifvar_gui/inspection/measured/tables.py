"""Reading a table of measured values: one row for each part, or one for each value."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np

from qifvar_gui.errors import InputError
from qifvar_gui.files import read_bytes
from qifvar_gui.product.measurements import Characteristic, Inspection, MeasuredPart
from qifvar_gui.product.units import known_unit
from qifvar_gui.tables import Rows, has_decimal_commas, number_in, text_rows

_SERIAL = {"serial", "serialnumber", "serialno", "sn", "part", "partid", "partno", "sample"}
_NAME, _VALUE = {"characteristic", "tolerance", "name", "feature"}, {"value", "actual", "measured"}
_SUMMARY = {"mean", "average", "avg", "median", "min", "minimum", "max", "maximum", "range", "std", "stdev", "stddev"}
_SUMMARY |= {"sigma", "usl", "lsl", "utl", "ltl", "upper", "lower", "upperlimit", "lowerlimit", "nominal", "target"}
_SUMMARY |= {"tolerance", "cp", "cpk", "pp", "ppk", "sum", "total", "count", "unit", "standarddeviation"}
_UNIT = re.compile(r"\s*[\[(]\s*(\w+|°)\s*[\])]$")
_LARGEST_SHEET = 2**29  # bytes, unpacked


def _word(cell: str) -> str:
    return re.sub(r"[\W_]+", "", _UNIT.sub("", cell)).casefold()


def _is_header(row: list[str]) -> bool:
    return bool(_SERIAL.intersection(map(_word, row))) and sum(map(bool, row)) > 1


def _sheet(path: Path) -> Rows:
    from openpyxl import load_workbook  # type: ignore[import-untyped]

    try:
        data = io.BytesIO(read_bytes(path))
        if sum(own.file_size for own in zipfile.ZipFile(data).infolist()) > _LARGEST_SHEET:
            raise InputError(f"{path}: it unpacks to over {_LARGEST_SHEET >> 20} MB. Save its table as CSV.")
        book, found = load_workbook(data, read_only=True, data_only=True), {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            cells = sheet.iter_rows(values_only=True)
            rows = [
                (line, ["" if own is None else str(own).strip() for own in row]) for line, row in enumerate(cells, 1)
            ]
            for place in [place for place, (_, row) in enumerate(rows[:50]) if _is_header(row)][:1]:
                found[sheet.title] = [own for own in rows[place:] if any(own[1])]
    except InputError:
        raise
    except Exception as error:  # the library raises whatever its parsers do
        raise InputError(f"{path}: this is no whole XLSX workbook ({str(error)[:80]}). Save it again.") from None
    if len(found) > 1:
        raise InputError(f"{path}: the sheets {', '.join(found)} each hold a table. Keep one, or save each as CSV.")
    return next(iter(found.values()), [])


def _characteristic(title: str, unit: str = "") -> Characteristic:
    stated = _UNIT.search(title)
    is_unit = stated and (known_unit(stated[1]) or stated[1].lower() in ("deg", "°"))
    name = title[: stated.start()] if stated and is_unit else title
    return Characteristic(" ".join(name.split()), unit=known_unit(stated[1] if stated and is_unit else unit))


def read_measured_table(path: Path) -> Inspection:
    rows, separator = (_sheet(path), "") if path.suffix.lower() == ".xlsx" else text_rows(path, _is_header)
    if not rows:
        raise InputError(f"{path}: it has no header with a column 'serial' and one of values. Add one.")
    (_, header), *rows = rows
    words = [_word(own) for own in header]
    keys = [place for place, own in enumerate(words) if own in _SERIAL]
    key = next((place for place in keys if words[place].startswith(("serial", "sn"))), keys[0])
    name, value = (next((place for place, own in enumerate(words) if own in group), None) for group in (_NAME, _VALUE))
    cells: list[tuple[int, str, str, str, str]] = []  # the line, the serial number, the title, its unit, the value
    summaries = [row[key] for _, row in rows if _word("".join(row[key : key + 1])) in _SUMMARY]
    for line, row in (own for own in rows if "".join(own[1][key : key + 1]) not in summaries):
        row = row + [""] * (len(header) - len(row))
        if any(cell for place, cell in enumerate(row) if not "".join(header[place : place + 1])):
            raise InputError(
                f"{path}, line {line}: it has a value under no name. Name its column, or write decimals with a point."
            )
        if not row[key]:
            raise InputError(f"{path}, line {line}: it has no serial number. Add one, or remove the line.")
        if name is not None and value is not None:
            unit = row[words.index("unit")] if "unit" in words else _characteristic(header[value]).unit or ""
            cells.append((line, row[key], row[name], unit, row[value]))
        else:
            cells += [
                (line, row[key], own, "", row[place]) for place, own in enumerate(header) if own and place not in keys
            ]
    numeric = {
        title
        for _, _, title, _, cell in cells
        if re.fullmatch(r"[-+−]?[\d.,]+([eE][-+]?\d+)?", cell) and cell.count(".") < 2
    }
    commas = has_decimal_commas([own[4] for own in cells if own[2] in numeric], separator)
    parts: dict[str, MeasuredPart] = {}
    named: dict[str, Characteristic] = {}
    for line, serial, title, unit, cell in (own for own in cells if own[2] in numeric):
        fresh, part = _characteristic(title, unit), parts.setdefault(serial.casefold(), MeasuredPart(serial))
        own = named.setdefault(fresh.name.casefold(), fresh)
        if own.unit != fresh.unit:
            raise InputError(f"{path}, line {line}: '{own.name}' is in another unit than before. Use one for all.")
        if own in part.values:
            raise InputError(f"{path}, line {line}: '{serial}' has '{own.name}' twice. Remove one.")
        if not np.isnan(number := number_in(cell, commas and "." not in cell, f"{path}, line {line}")):
            part.values[own] = number
    parts = {serial: own for serial, own in parts.items() if own.values}
    if not parts:
        raise InputError(f"{path}: it has no numbers under its header. Add a row for each part.")
    left = list(dict.fromkeys(own[2] for own in cells if own[2] not in numeric))
    notes = [f"Left out, as they hold no numbers: {', '.join(left[:8])}."] * bool(left)
    notes += [f"Left out, as they are no parts: the rows {', '.join(dict.fromkeys(summaries))}."] * bool(summaries)
    return Inspection(path, tuple(parts.values()), sum(len(own.values) for own in parts.values()), notes=tuple(notes))
