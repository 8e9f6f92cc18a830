"""The report: one HTML file that needs no other, and holds no script."""

import base64
from collections.abc import Callable
from datetime import date
from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from qifvar_gui.analysis.figures import figure_rows, interval, method_note, number, yield_rows
from qifvar_gui.analysis.findings import METHODS, Findings
from qifvar_gui.analysis.tables import worst_case_rows
from qifvar_gui.assembly.exploding import box_of, exploded
from qifvar_gui.errors import Progress
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.report import setup_tables
from qifvar_gui.report.causes import draw_causes
from qifvar_gui.report.figures import drawn, encoded, side_by_side
from qifvar_gui.report.palette import PARTS, PLAIN, face_shares, field_colours, share_colours
from qifvar_gui.report.pictures import mesh_surface, part_surface, picture
from qifvar_gui.report.plots import convergence, histogram
from qifvar_gui.study.examples import resources
from qifvar_gui.study.results import Column

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH = 880  # pixels
_LISTED = 12  # contributors


def _embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()


def _plot(draw: "Callable[[Figure], None]", height: int) -> str:
    return _embedded(encoded(drawn(draw, (_WIDTH, height), 2), "png"))


def _keys(labels: list[str], colours: Any) -> list[dict[str, str]]:
    return [{"label": a, "colour": "#{:02x}{:02x}{:02x}".format(*b)} for a, b in zip(labels, colours, strict=True)]


def _samples(figure: "Figure", column: Column, values: Floats) -> None:
    for axes, plot in zip(side_by_side(figure, 2), (histogram, convergence), strict=True):
        plot(axes, column, values)


def _model(findings: Findings, colour: Callable[[str, int], tuple[int, ...]], apart: bool = False) -> str:
    arrangement = findings.experiment.run.arrangement
    places = {name: own.placement for name, own in arrangement.components.items()}
    parts = {name: own.plan.part for name, own in arrangement.components.items()}
    if apart:
        shifts = exploded({name: box_of(parts[name], own) for name, own in places.items()}, arrangement.assembly.moves)
        places = {name: own.moved(Frame(shifts[name])) for name, own in places.items()}
    surfaces = [part_surface(own, places[n], {face: colour(n, face) for face in own.faces}) for n, own in parts.items()]
    return _embedded(picture(surfaces))


def _contributors(found: dict[str, Any]) -> list[list[str]]:
    """With a column for each method that was used."""
    used = {name: {own["name"]: own for own in rows} for name, rows in found["methods"].items() if rows}
    rows = [["Contributor", *(METHODS[name] for name in used), *["Sobol, with interactions"] * ("sobol" in used)]]
    for name in (own["name"] for own in found["contributors"][:_LISTED]):
        if max(own[name].get("total", {"value": own[name]["share"]})["value"] for own in used.values()) >= 0.0005:
            rows.append([name, *(f"{own[name]['share']:.1%}".replace("%", " %") for own in used.values())])
            if "sobol" in used:
                first, total = (used["sobol"][name][key] for key in ("first", "total"))
                rows[-1][-1] += f" ({interval(first, 2, 100)})"
                rows[-1].append(f"{100 * total['value']:.1f} % ({interval(total, 2, 100)})")
    return rows


def _measure(findings: Findings, place: int) -> dict[str, Any]:
    experiment, found = findings.experiment, findings.of_column(place)
    column, values, own = experiment.columns[place], experiment.results.table[:, place], found["statistics"]
    limits = [number(end, column.unit) if end is not None else "none" for end in (column.lower, column.upper)]
    section: dict[str, Any] = {
        "name": column.name,
        "summary": [
            column.name,
            *(number(own[key]["value"], column.unit, n) if own[key] else "" for key, n in (("mean", 6), ("std", 3))),
            " / ".join(limits) if column.has_limits else "none",
            f"{own['cpk']['value']:.2f}" if own["cpk"] else "",
            yield_rows(own)[0][1] if own["yield"] else "",
            next((f"{c['name']}, {c['share']:.0%}" for c in found["contributors"][:1] if c["share"]), ""),
        ],
        "samples": _plot(partial(_samples, column=column, values=values), 250),
        "figures": [["Figure", "Value", "95 % interval"], *figure_rows(own, column.unit)],
        "method": method_note(own),
        "worst_case": [["Range", "Lowest", "Highest"], *worst_case_rows(found, column.unit)],
        "is_searched": found["worst_case"]["method"] == "search",
        "contributors": _contributors(found),
    }
    section["summary"][1:6] = [cell.replace(" ", "\N{NO-BREAK SPACE}") for cell in section["summary"][1:6]]
    if (method := found["method"]) and (shares := findings.shares(place, method)) is not None and shares.any():
        section["causes"] = _plot(partial(draw_causes, findings=findings, column=place, method=method), 240)
        if not column.is_margin:
            by_face = face_shares(experiment.sources, shares)
            paint = dict(zip(by_face, share_colours(np.array(list(by_face.values()))).tolist(), strict=True))
            section["model"] = _model(findings, lambda part, face: paint.get((part, face), PLAIN), apart=True)
    return section


def report_html(
    findings: Findings, stresses: list[tuple[Mesh, Floats]], progress: Progress, run_by: str | None = None
) -> str:
    """`stresses` holds the mean von Mises stress at the nodes of each solved mesh."""
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    run, results, report = findings.experiment.run, findings.experiment.results, findings.report()
    progress("Report: drawing the model")
    colours = {name: PARTS[place % len(PARTS)] for place, name in enumerate(run.parts)}
    content: dict[str, Any] = {"model": _model(findings, lambda part, _: colours[part]), "stress": None, "measures": []}
    content["parts"], marks = _keys(list(colours), colours.values()), np.array([0, 0.05, 0.25, 0.5, 1])
    content["shares"] = _keys([f"{100 * own:.0f} %" for own in marks], share_colours(marks))
    if stresses:
        largest, marks = max(float(own.max()) for _, own in stresses) or 1, np.linspace(0, 1, 5)
        surfaces = [mesh_surface(mesh, field_colours(own / largest).astype(float)) for mesh, own in stresses]
        keys = _keys([f"{largest * own:.3g} MPa" for own in marks], field_colours(marks))
        content["stress"] = {"picture": _embedded(picture(surfaces)), "keys": keys}
    for place, column in enumerate(results.columns):
        progress(f"Report: {column.name}")
        content["measures"].append(_measure(findings, place))
    tables = {key: getattr(setup_tables, key)(run) for key in ("tolerances", "steps", "measures", "loads", "files")}
    tables["settings"] = setup_tables.settings(run, results.samples, run_by or version("qifvar"))
    tables["failures"] = [["Sample", "Cause"], *([str(n), why] for n, why in sorted(results.failures.items())[:50])]
    loader = FileSystemLoader(resources())
    template = Environment(loader=loader, autoescape=True, undefined=StrictUndefined).get_template("report.html")
    return template.render(
        **content, tables=tables, name=run.study.name, day=date.today().isoformat(), samples=results.samples,
        failed=len(results.failures), joint=report["joint"] and yield_rows(report["joint"]),
        cautions=[*results.failure_notes(), *findings.notes()], assumptions=results.notes, width=_WIDTH,
        left_out=[own.name for own in run.study.parts if own.name not in run.parts],
        unsimulated=sum(len(own.reasons) for own in run.plans.values()),
    )  # fmt: skip
