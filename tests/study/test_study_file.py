import pytest
from helpers.data import ROOT
from make_examples import make_examples

import qifvar_gui
from qifvar_gui.errors import InputError
from qifvar_gui.solvers.measures import Displacement
from qifvar_gui.study.study_file import read_study, write_study


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_a_study_survives_saving_in_another_folder(flange_study, tmp_path):
    study = read_study(flange_study)
    odd = Displacement(name='a "b" = [c] \\ ü', part="Flange", upper=0.1 + 0.2)
    study = study.changed(measures=(*study.measures, odd))
    write_study(tmp_path / "other" / "copy.toml", study)
    assert read_study(tmp_path / "other" / "copy.toml") == study
    assert 'file = "../flange/flange.qif"' in (tmp_path / "other" / "copy.toml").read_text()


def test_saving_keeps_the_comments(flange_study):
    edit(flange_study, "seed = 1", "# Agreed with production\nseed = 1")
    edit(flange_study, 'name = "stress"', 'name = "stress"  # for the fatigue check')
    study = read_study(flange_study)
    study = study.changed(samples=7, measures=study.measures[1:])
    write_study(flange_study, study)
    assert read_study(flange_study) == study
    assert "# Agreed with production" in flange_study.read_text()
    assert 'name = "stress"  # for the fatigue check' in flange_study.read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_as_windows_saves_it(flange_study, encoding):
    edit(flange_study, "height", "Höhe")
    clean = read_study(flange_study)
    text = flange_study.read_text().replace('"flange.qif"', "'.\\flange.qif'")
    flange_study.write_text(text, encoding=encoding, newline="\r\n")
    assert read_study(flange_study) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 3", "format = 99", "format 99, and this qifvar reads up to 3"),
        ("format = 3", "", "not a qifvar study"),
        ("seed = 1", "sead = 1", "sead: this key is not known"),
        ("seed = 1", "seed = 1,5", r"not valid TOML.*line 4"),
        ("poisson_ratio = 0.3", "poisson_ratio = 0.5", r"parts\[1\]\.material\.poisson_ratio"),
        ("-1000.0", "nan", r"loads\[1\]\.force\[3\]"),
        ('name = "stress"', 'name = "height"', "two measures are named 'height'"),
        ('part = "Flange"', 'part = "Flansch"', "names the part 'Flansch'"),
    ],
)
def test_a_fault_is_named_with_its_place(flange_study, old, new, message):
    edit(flange_study, old, new)
    with pytest.raises(InputError, match=r"study\.toml: .*" + message):
        read_study(flange_study)


def test_a_face_that_is_no_longer_the_same_stops_the_run(flange_study):
    study = read_study(flange_study)
    height = study.measures[0]
    edit(flange_study, f"id = {height.to_faces[0].id},", f"id = {height.faces[0].id},")
    with pytest.raises(InputError, match=r"the measure 'height' names face \d+, whose centre has moved by 25 mm"):
        qifvar_gui.run_study(flange_study, solver="rigid")


def test_the_shipped_examples_are_what_their_script_makes(tmp_path):
    make_examples(tmp_path)
    shipped = ROOT / "resources" / "examples"
    names = sorted(path.relative_to(shipped) for path in shipped.glob("*/*"))
    assert names == sorted(path.relative_to(tmp_path) for path in tmp_path.glob("*/*"))
    for name in names:
        made, kept = ((folder / name).read_text().splitlines() for folder in (tmp_path, shipped))
        # The last digits of a coordinate, and with them the file's id, may differ between processors.
        assert made == kept if name.suffix == ".toml" else len(made) == len(kept)


@pytest.mark.parametrize(
    ("entries", "message"),
    [("{id = 134, distribution = {cp = 2}}", "which distribution"), ("{id = 134}, {id = 134}", "two entries")],
)
def test_a_setting_that_would_have_no_effect_is_refused(flange_study, entries, message):
    line = 'file = "flange.qif"'
    flange_study.write_text(flange_study.read_text().replace(line, f"{line}\ntolerances = [{entries}]"))
    with pytest.raises(InputError, match=message):
        read_study(flange_study)
