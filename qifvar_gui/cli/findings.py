"""What the commands on results print. They import NumPy only once there is something to print."""

from qifvar_gui.cli.display import Report, table


def analysis(report: Report) -> list[str]:
    from qifvar_gui.analysis.figures import figure_rows, method_note, yield_rows
    from qifvar_gui.analysis.findings import METHODS
    from qifvar_gui.analysis.tables import worst_case_rows

    lines = [f"{report['samples']:,} samples, {report['failed']:,} failed."]
    lines += table(yield_rows(report["joint"], "Joint yield")) if report["joint"] else []
    for name, own in (report["measures"] | report["margins"]).items():
        lines += ["", *table([[name, "Value", "95 % interval"], *figure_rows(own["statistics"], own["unit"])])]
        lines += [method_note(own["statistics"]), ""]
        lines += table([["Range", "Lowest", "Highest"], *worst_case_rows(own, own["unit"])])
        if own["method"]:
            shown = [row for row in own["contributors"][:10] if row["share"] >= 0.0005]
            rows = [[f"{row['share']:6.1%}", str(row["tolerance"] or ""), row["name"]] for row in shown]
            rows.append([f"{own['unexplained']:6.1%}", "", "unexplained"])
            lines += ["", *table([["Share", "Id", METHODS[own["method"]]], *rows])]
    return lines


def comparison(report: Report, titles: tuple[str, str]) -> list[str]:
    from qifvar_gui.analysis.comparison import side_by_side_rows

    return table(side_by_side_rows(report, titles))


def what_if(report: Report) -> list[str]:
    changes = [
        f"{own['name']}: from {own['before']:g} to {own['after']:g} {own['unit']}" for own in report["tolerances"]
    ]
    return changes + comparison(report, ("As run", "What if"))


def allocation(report: Report) -> list[str]:
    rows = [
        [own["name"], f"{own['before']:g}", f"{own['after']:g}", own["unit"], own["state"]]
        for own in report["tolerances"]
    ]
    written = [f"Wrote {report['study']}."] if report["study"] else []
    return [*table([["Tolerance", "Width", "Allocated", "Unit", ""], *rows]), report["summary"], *written]
