import re
import subprocess
import sys
import tomllib

import pytest
from helpers.data import ROOT

import qifvar_gui
from qifvar_gui.assembly.steps import Step
from qifvar_gui.study.examples import example_study
from qifvar_gui.study.study import PartEntry
from qifvar_gui.study.study_file import read_study

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_the_python_example_runs(tmp_path):
    (example,) = blocks("command-line.md", "python")
    script = example + "import sys; assert 'PySide6' not in sys.modules"
    result = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "'mean'" in result.stdout, result.stderr
    assert result.returncode == 0, result.stderr


def test_the_study_example_is_the_flanges_load_case(flange_study):
    written = flange_study.with_name("written.toml")
    written.write_text(blocks("study.md", "toml")[0])
    ours, shipped = (qifvar_gui.run_study(study, samples=1).values["stress"] for study in (written, flange_study))
    assert ours == pytest.approx(shipped, rel=0.05)


def test_the_step_example_is_the_wheels_second():
    written = Step.model_validate(tomllib.loads(blocks("assembly.md", "toml")[0])["steps"][0])
    shipped = read_study(example_study("wheel")).steps[1]
    ours, theirs = (
        [(m.kind, m.faces[0].id, m.to_part, m.to_faces[0].id) for m in own.mates] for own in (written, shipped)
    )
    assert ours == theirs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_examples_of_edits_and_measured_data_are_valid_parts():
    (part,) = tomllib.loads(blocks("drawing.md", "toml")[0])["parts"]
    entry = PartEntry.model_validate(part | tomllib.loads(blocks("measured.md", "toml")[0])["parts"])
    assert (entry.callouts[0].rows[0].labels, entry.measured.links[0].tolerance) == (["A", "B"], 1473)
