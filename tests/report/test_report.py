import base64
import hashlib
from io import BytesIO

import numpy as np
import openpyxl
import pytest
from helpers.command import qifvar
from helpers.stacks import stack, stored
from lxml import etree, html
from PIL import Image

import qifvar_gui
from qifvar_gui.study.study_file import read_study, write_study

NAMES = ["<script>alert(1)</script>", "=1+1", r"$\frac$"]


@pytest.fixture
def folder(bench):
    study = stack(bench, [0.1, 0.2, 0.3], "a + b + c", NAMES, limits={"upper": 90.4}, samples=200, seed=4711)
    own = read_study(study).changed(name=NAMES[0])
    for old, new in zip("abc", NAMES, strict=True):
        own = own.with_measure_renamed(old, new)
    write_study(study, own)
    return stored(study)


def test_the_report_is_whole_in_one_file_and_names_stay_text(folder, tmp_path):
    assert qifvar("report", folder, "-o", tmp_path / "report.html").returncode == 0
    page = html.fromstring((tmp_path / "report.html").read_bytes())
    text, values = page.text_content(), qifvar_gui.open_results(folder).values["y"]
    assert page.xpath("//script | //link | //*[@href]") == []
    assert all(f"{name}: Distance between 30" in text for name in NAMES)
    digest = hashlib.sha256((tmp_path / "a.qif").read_bytes()).hexdigest()
    assert all(own in text for own in ("4711", digest, "numpy", "inner bound", f"{values.mean():.6g}", "uniform"))
    pictures = [Image.open(BytesIO(base64.b64decode(own.split(",")[1]))) for own in page.xpath("//img/@src")]
    assert len(pictures) == 1 + 4 * 3
    assert all(np.array(own.convert("L")).std() > 10 for own in pictures)


def test_samples_and_plots_are_exported_with_names_as_text(folder, tmp_path):
    table = qifvar_gui.open_results(folder).table
    for name in ("out.xlsx", "out.csv", "out.svg", "out.png"):
        qifvar_gui.export_results(folder, tmp_path / name, plot="contributors", measure="y")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    header, *rows = book["Samples"].values
    assert list(header[1:4]) == NAMES
    assert np.array([row[1:5] for row in rows]) == pytest.approx(table, rel=1e-14)
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row} == {"s", "n"}
    assert ",'=1+1," in (tmp_path / "out.csv").read_text()
    assert not etree.parse(tmp_path / "out.svg").xpath("//*[local-name() = 'script']")
    assert Image.open(tmp_path / "out.png").size == (1800, 560)
    with pytest.raises(qifvar_gui.InputError, match="solved nothing"):
        qifvar_gui.export_results(folder, tmp_path / "out.vtu")


def test_the_report_of_measured_parts_lists_their_files_and_says_what_is_measured(tmp_path):
    study = qifvar_gui.copy_example("measured-wheel", tmp_path)
    qifvar_gui.run_study(study, tmp_path / "run", samples=30, solver="rigid")
    qifvar_gui.write_report(tmp_path / "run", tmp_path / "report.html", search=False, sobol=0)
    rows = [[cell.text_content() for cell in row] for row in html.parse(tmp_path / "report.html").iter("tr")]
    data = tmp_path / "simulated-pin-results.qif"
    assert ["data of Pin", data.name, hashlib.sha256(data.read_bytes()).hexdigest()] in rows
    laws = {(row[0], row[4]) for row in rows if len(row) == 7 and row[2].startswith("Diameter")}
    assert {law for part, law in laws if part == "Pin"} == {"as measured"}
    assert ("Spacer", "as measured") not in laws
