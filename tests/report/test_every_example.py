"""All that reads a stored run, on a run of each example."""

import pytest

import qifvar_gui
from qifvar_gui.study.examples import example_names


@pytest.mark.long
@pytest.mark.parametrize("name", example_names())
def test_a_run_is_analysed_reported_exported_and_tried_with_another_width(name, tmp_path):
    study, folder = qifvar_gui.copy_example(name, tmp_path / "study"), tmp_path / "run"
    qifvar_gui.run_study(study, folder, samples=16)
    results = qifvar_gui.run_study(study, folder, samples=32, resume=True)
    found = qifvar_gui.analyze_results(folder, search=False, sobol=0)
    for measure, own in found["measures"].items():
        assert own["worst_case"]["max"] == max(value for value in results.values[measure] if value == value)

    qifvar_gui.write_report(folder, tmp_path / "report.html", search=False, sobol=0)
    assert all(measure in (tmp_path / "report.html").read_text() for measure in found["measures"])
    for file in ("all.csv", "all.xlsx", "plot.svg"):
        qifvar_gui.export_results(folder, tmp_path / file)
        assert (tmp_path / file).stat().st_size > 500
    assert qifvar_gui.compare_results(folder, folder)["measures"].keys() >= found["measures"].keys()

    rows = [row for own in found["measures"].values() for row in own["contributors"] if row["tolerance"] is not None]
    tried = qifvar_gui.what_if(folder, {(rows[0]["part"], rows[0]["tolerance"]): 0.02})
    assert tried["tolerances"][0]["after"] == 0.02
