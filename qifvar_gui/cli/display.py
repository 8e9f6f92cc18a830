"""What the commands print: results on standard output, progress and warnings on standard error."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from qifvar_gui.analysis.tables import body_rows, comparison_rows
from qifvar_gui.errors import SolveError, counted

if TYPE_CHECKING:
    from qifvar_gui.study.results import Results

Report = dict[str, Any]


def printable(text: str) -> str:
    """A name from a file cannot steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def show(report: Report, as_json: bool, lines: Callable[[Report], list[str]]) -> None:
    for warning in report.get("warnings", ()):
        print("Note:", printable(warning), file=sys.stderr)
    print(json.dumps(report, indent=2, allow_nan=False) if as_json else "\n".join(map(printable, lines(report))))


class Status:
    """A bar on a terminal; elsewhere, a line every few seconds."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

        self._live, self._said, self._when = sys.stderr.isatty(), "", 0.0
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeRemainingColumn()
        self._bar = Progress(*columns, console=Console(stderr=True), transient=True)
        self._task = self._bar.add_task("", total=None)

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._bar.stop()

    def say(self, text: str) -> None:
        text = printable(text)
        self._bar.update(self._task, description=text)
        new_step = text.split()[:1] != self._said.split()[:1]
        if not self._live and text != self._said and (new_step or time.monotonic() > self._when + 5):
            print(text, file=sys.stderr, flush=True)
            self._said, self._when = text, time.monotonic()

    def count(self, results: "Results", wanted: int) -> None:
        self._bar.update(self._task, completed=results.samples, total=wanted)
        self.say(f"Sample {results.samples:,} of {wanted:,}")


def table(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def _ids(ids: list[int]) -> str:
    return ", ".join(map(str, ids[:3])) + (f" and {len(ids) - 3} more" if ids[3:] else "") or "none"


def part(report: Report) -> list[str]:
    lines = []
    for own in report["parts"]:
        size = " × ".join(f"{high - low:.5g}" for low, high in zip(*own["bounds_mm"], strict=True))
        lines.append(f"{own['name']}: {counted(own['faces'], 'face')}, {size} mm, {own['volume_mm3']:,.6g} mm³")
        lines += [f"  used as {name}" for name in own["instances"] if name != own["name"]]
    lines += [f"Datum {datum['label']}: faces {_ids(datum['faces'])}" for datum in report["datums"]]
    tolerances = report["tolerances"]
    lines.append(f"{counted(len(tolerances), 'tolerance')}, {sum(t['simulated'] for t in tolerances)} simulated")
    rows = [
        [str(t["id"]), t["callout"], _ids(t["faces"]), "yes" if t["simulated"] else f"no: {t['reason']}"]
        for t in tolerances
    ]
    lines += table([["Id", "Tolerance", "Faces", "Simulated"], *rows]) if rows else []
    return lines + [f"Check {own['part']}: {own['text']}" for own in report["drawing_check"]]


def mesh(report: Report) -> list[str]:
    lines = [f"{counted(report['nodes'], 'node')}, {counted(report['solid_elements'], 'solid element')}"]
    lines += [f"  {name}: {count:,}" for name, count in report["element_types"].items()]
    for kind in ("node", "element"):
        lines += [f"Set {name}: {counted(count, kind)}" for name, count in report[f"{kind}_sets"].items()]
    return lines


def mapping(report: Report) -> list[str]:
    lines = [f"Mapped {report['mapped']:,} of {report['element_faces']:,} element faces in {report['seconds']:.2f} s."]
    parts = report["parts"] if report["parts"][1:] else []
    return lines + [f"  {own['name']}: {own['mapped']:,} of {own['element_faces']:,}" for own in parts]


def run(report: Report) -> list[str]:
    keys = ("nominal", "mean", "std", "min", "max", "outside_limits")
    rows = [
        [name, own["unit"], *("-" if own[key] is None else f"{own[key]:.6g}" for key in keys)]
        for name, own in (report["measures"] | report["margins"]).items()
    ]
    valid = report["samples"] - report["failed"]
    share = (
        f", {report['assembled']:,} assemble ({report['assembled'] / valid:.2%})" if report["margins"] and valid else ""
    )
    timing = f"set-up {report['setup_seconds']:.1f} s, then {report['seconds_per_sample']:.3g} s per sample"
    header = ["Measure", "Unit", *(key.replace("_", " ").capitalize() for key in keys)]
    return [
        f"{counted(report['samples'], 'sample')}, {report['failed']:,} failed{share}; {timing}",
        *table([header, *rows]),
    ]


def bodies(report: Report) -> list[str]:
    return [*table(body_rows(report["bodies"])), f"The deck is in {report['unit']}. Wrote {report['study']}."]


def checks(report: Report) -> list[str]:
    return table(comparison_rows(report["samples"]))


def samples(report: Report) -> list[str]:
    lines = [
        f"Wrote {counted(len(report['files']), 'sample')}; {report['failed']} failed, {report['repaired']} repaired."
    ]
    if quality := report["scaled_jacobian"]:
        lines += [
            f"{word} scaled Jacobian: {quality[f'{key}_before']:.4f} before, {quality[f'{key}_after']:.4f} after"
            for word, key in (("Mean", "mean"), ("Least", "min"))
        ]
    return lines


def verdicts(report: Report) -> list[str]:
    """For each tolerance, the mesh that comes nearest to breaking it."""
    worst: dict[tuple[int, str], tuple[Report, str]] = {}
    for own in report["meshes"]:
        for row in own["tolerances"]:
            before = worst.get((row["id"], row["what"]))
            if before is None or (not row["ok"], row["used"]) > (not before[0]["ok"], before[0]["used"]):
                worst[row["id"], row["what"]] = row, Path(own["file"]).name
    rows = [["Id", "Tolerance", "Of", "Measured", "Lower", "Upper", "Used", "", "In"]]
    for row, name in worst.values():
        numbers = ("" if row[key] is None else f"{row[key]:.6g}" for key in ("value", "lower", "upper"))
        rows.append(
            [
                str(row["id"]),
                row["callout"],
                row["what"],
                *numbers,
                f"{row['used']:.0%}",
                "ok" if row["ok"] else "BROKEN",
                name,
            ]
        )
    left = dict.fromkeys(
        f"Not measured, in whole or in part: {u['id']}, as {u['reason']}."
        for m in report["meshes"]
        for u in m["unmeasured"]
    )
    broken = sum(own["violations"] > 0 for own in report["meshes"])
    return [
        *table(rows),
        *left,
        f"{counted(report['violations'], 'violation')}, in {broken} of {len(report['meshes'])} meshes.",
        *([] if report["complete"] else ["Not passed: some toleranced faces have too few nodes to be measured."]),
    ]


def fail_if_all_failed(report: Report) -> None:
    if report["failed"] == report["samples"]:
        raise SolveError("Every sample failed.")
