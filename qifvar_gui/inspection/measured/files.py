"""Reading measured data, whichever its format: QIF results, tables and scans."""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from qifvar_gui.decks.stl import read_stl
from qifvar_gui.errors import InputError
from qifvar_gui.files import read_bytes, read_text
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.inspection.measured.tables import read_measured_table
from qifvar_gui.product.measurements import Inspection, MeasuredPart
from qifvar_gui.product.units import millimetres
from qifvar_gui.qif.results import read_results

TABLES, SCANS = (".csv", ".tsv", ".txt", ".xlsx"), (".ply", ".stl", ".xyz")
_PLY_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4", "float": "f4"}
_PLY_TYPES |= {"double": "f8"} | {np.dtype(own).name: own for own in ("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8")}


def read_measured(path: Path, unit: str | None = None) -> Inspection:
    ending = path.suffix.lower()
    if ending in TABLES:
        return read_measured_table(path)
    if ending not in SCANS:
        return read_results(path, unit)
    points = read_stl(path).points if ending == ".stl" else _ply(path) if ending == ".ply" else _xyz(path)
    known = np.isfinite(points).all(axis=1)
    if known.sum() < 20:
        raise InputError(f"{path}: it holds {known.sum()} points, too few for a scan. Export it again.")
    notes = [f"Points without a place, which were left out: {(~known).sum():,}."] * (not known.all())
    return Inspection(
        path, (MeasuredPart(path.stem, scan=points[known] * millimetres(unit or "mm")),), notes=tuple(notes)
    )


def _ply(path: Path) -> Floats:
    """Its vertices. The libraries at hand read a cut-off file without an error."""
    data, again = read_bytes(path), "Export it again, with the points first."
    head = re.match(rb"(?:\xef\xbb\xbf)?\s*ply\s(.*?)end_header[ \t]*\r?\n", data[:100_000], re.DOTALL)
    lines = [line.split() for line in (head[1].decode("latin-1").splitlines() if head else ())]
    elements = [place for place, line in enumerate(lines) if line[:1] == ["element"]] + [len(lines)]
    try:
        (form,) = (line[1] for line in lines if line[:1] == ["format"])
        count = int(lines[elements[0]][2]) if lines[elements[0]][1] == "vertex" else -1
        fields = [line for line in lines[elements[0] : elements[1]] if line[:1] == ["property"]]
        kind = np.dtype([(name, "><"["little" in form] + _PLY_TYPES[word]) for _, word, name in fields])
        axes, body = [[own[2] for own in fields].index(axis) for axis in "xyz"], data[head.end() if head else 0 :]
        if form == "ascii":
            points = np.loadtxt(io.BytesIO(body), usecols=axes, max_rows=count, ndmin=2)
        else:
            points = np.column_stack(
                [np.frombuffer(body, kind, min(count, len(body) // kind.itemsize))[own] for own in "xyz"]
            )
    except (ValueError, KeyError, IndexError):
        raise InputError(f"{path}: this is no PLY file with x, y and z for each vertex. {again}") from None
    if len(points) != count:
        raise InputError(f"{path}: it holds {len(points):,} of the {count:,} points that it announces. {again}")
    return points.astype(float)


def _xyz(path: Path) -> Floats:
    """The first three numbers of each line; normals or colours may follow."""
    text = read_text(path)[0].replace("−", "-").replace("\xa0", " ").replace('"', "")
    first = re.search(r"^[ \t]*[-+]?[\d.,]+(?:[eE][-+]?\d+)?(?:[ \t;,]+[-+]?[\d.]\S*){2}", text, re.MULTILINE)
    if first is None:
        raise InputError(f"{path}: no line of it starts with three numbers. Export it as X, Y and Z on each line.")
    skipped, text = text.count("\n", 0, first.start()), text[first.start() :]
    line = text.partition("\n")[0].strip()
    has_commas = "." not in text[:5000] and (";" in line or (not re.search(r",\s", line) and len(line.split()) >= 3))
    text = text.replace(",", "." if has_commas else " ").replace(";", " ")
    try:
        with warnings.catch_warnings(action="ignore"):
            return np.loadtxt(io.StringIO(text), usecols=(0, 1, 2), ndmin=2, comments=("#", "//"))
    except ValueError:
        for number, row in enumerate(text.split("\n"), skipped + 1):
            if (
                row.strip()
                and not row.lstrip().startswith(("#", "//"))
                and not re.match(r"(\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?(?!\S)){3}", row)
            ):
                raise InputError(
                    f"{path}, line {number}: '{row[:40]}' is not three numbers. Correct or remove it."
                ) from None
        raise InputError(f"{path}: its lines are not three numbers each. Export it again.") from None
