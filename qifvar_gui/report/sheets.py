"""The samples as a table for a spreadsheet. A name is always written as text."""

from pathlib import Path
from typing import Any

from qifvar_gui.analysis.figures import figure_rows, figures
from qifvar_gui.errors import InputError, Progress, quiet
from qifvar_gui.files import replacing
from qifvar_gui.study.result_files import write_samples
from qifvar_gui.study.results import Results

_ROWS = 1_000_000  # on one sheet; Excel has 1,048,576


def write_sheet(path: Path, results: Results, progress: Progress = quiet) -> None:
    """As CSV, or else as a workbook that has the statistics and the notes too."""
    if path.suffix.lower() == ".csv":
        write_samples(path, results)
        return
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    options = {"constant_memory": True, "strings_to_formulas": False, "strings_to_urls": False, "use_zip64": True}
    with replacing(path) as draft:
        try:
            with Workbook(draft, options) as book:
                for start in range(0, results.samples, _ROWS):
                    sheet = book.add_worksheet("Samples" + f" {start // _ROWS + 1}" * bool(start))
                    sheet.freeze_panes(1, 1)
                    sheet.set_column(1, len(results.columns) + 1, 18)
                    _texts(sheet, [["sample", *(own.name for own in results.columns), "failure"]])
                    for row, values in enumerate(results.table[start : start + _ROWS], 1):
                        progress(f"Writing {path.name}")
                        cells = [None if own != own else own for own in values.tolist()]
                        sheet.write_row(row, 0, [start + row - 1, *cells])
                        if why := results.failures.get(start + row - 1):
                            sheet.write_string(row, len(cells) + 1, why)
                rows = [["Measure", "Figure", "Value", "95 % interval"]]
                for own in results.columns:
                    rows += [[own.name, *row] for row in figure_rows(figures(own, results.values[own.name]), own.unit)]
                notes = [[own] for own in (*results.failure_notes(), *results.notes)]
                for title, table in (("Statistics", rows), ("Notes", notes)):
                    (sheet := book.add_worksheet(title)).set_column(0, 3, 24)
                    _texts(sheet, table)
        except FileCreateError as error:
            raise InputError(f"{path}: the file cannot be written ({error}). Choose another place.") from None


def _texts(sheet: Any, rows: list[list[str]]) -> None:
    for row, cells in enumerate(rows):
        for column, text in enumerate(cells):
            sheet.write_string(row, column, text)
