import numpy as np
import openpyxl
import pytest
from helpers.data import public

import qifvar_gui
from qifvar_gui.errors import InputError
from qifvar_gui.inspection.measured.files import read_measured

# Parts and values, as data/README.md has them or as the file's own tags count.
FILES = [
    "All-in-one.QIF", "Exploded_Plan.QIF", "Exploded_Results1.QIF", "Exploded_Results2.QIF", "QIF_PTS_SAMPLE.QIF",
    "QIF_Results_Sample.QIF", "SheetMetal_QIF_Results_6_samples.QIF", "WIDGET_QIF_RESULTS.QIF", "testPython30.qif",
    "mtc_CoverResults_20_samples.QIF", "mtc_PlateResults_20_samples.QIF", "mtc_fair_Plate_Results.qif",
]  # fmt: skip


@pytest.mark.parametrize("name", FILES)
def test_every_file_reads_with_the_counts_of_its_own_tags(name):
    text, report = public(f"results/{name}").read_text(), qifvar_gui.inspect(public(f"results/{name}"))
    values = text.count("CharacteristicMeasurement id=") + text.count("CharacteristicActual id=")
    assert (report["measured_parts"], report["measured_values"]) == (text.count("<MeasurementResults "), values)
    assert report["measured_features"] == text.count("FeatureMeasurement id=") + text.count(
        "FeatureActual id="
    ) - text.count("<!-- for ")


def test_statistics_lead_to_the_results_in_other_files():
    exploded, whole = (
        qifvar_gui.inspect(public(f"results/{own}.QIF")) for own in ("Exploded_Statistics", "All-in-one")
    )
    assert (exploded["measured_parts"], exploded["measured_values"]) == (2, 4)
    assert exploded["characteristics"][0]["mean"] == whole["characteristics"][0]["mean"] == pytest.approx(25.3441663869)


def test_a_files_statistics_agree_with_its_values():
    found = read_measured(public("results/mtc_fair_Plate_Results.qif"))
    assert len(found.statistics) == 38
    for named, (mean, sigma) in found.statistics.items():
        values = [own.values[named] for own in found.parts]
        assert (mean, sigma) == pytest.approx((np.mean(values), np.std(values, ddof=1)), rel=1e-6)


def test_point_profiles_are_not_halved_and_agree_with_the_compensated_ball_centres():
    (part,) = read_measured(public("results/QIF_PTS_SAMPLE.QIF")).parts
    profiles = {own: value for own, value in part.values.items() if own.type == "point_profile"}
    assert next(iter(profiles.values())) == pytest.approx(-0.086196035)
    for named, value in profiles.items():
        (feature,), radius = named.features, 2.49978271104
        found, nominal = part.features[feature], feature.nominal
        assert (found.shape.location - nominal.location) @ nominal.direction - radius == pytest.approx(value, abs=1e-5)
        assert (found.probed.points[0] - nominal.location) @ nominal.direction == pytest.approx(value)


def test_a_range_of_points_counts_from_one():
    (part,) = read_measured(public("results/QIF_PTS_SAMPLE.QIF")).parts
    assert len(next(iter(part.features.values())).probed.points) == 6  # 3 to 8


def values_in(path):
    return {own.serial: {c.name.lower(): value for c, value in own.values.items()} for own in read_measured(path).parts}


CLEAN = {"A1": {"bore": 12.005, "flat": 0.02}, "A2": {"bore": 12.011, "flat": 0.031}}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("serial,Bore,Flat\nA1,12.005,0.02\nA2,12.011,0.031\n", "utf-8"),
        ("SERIAL;BORE;FLAT\r\nA1;12,005;0,02\r\n;;\r\n\r\nA2;12,011;0,031\r\n", "cp1252"),
        ("Lot 7, Müller\n\nSerial No.\tBore [mm]\tFlat (mm)\nA1\t12,005\t0,02\nA2\t12,011\t0,031", "utf-16"),
        (
            'Serial number,Bore,Flat,Date,By\nA1,"12,005","0,02",1.2.2026,me\nA2,"12,011","0,031",2026-02-02,me\n',
            "utf-8-sig",
        ),
        (
            "sn,characteristic,value,nominal\nA1,Bore,12.005,12\nA1,flat,0.02,0\nA2,bore,12.011,12\nA2,Flat,3.1E-2,0\n",
            "utf-8",
        ),
    ],
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(tmp_path, text, encoding):
    (tmp_path / "lot.csv").write_bytes(text.encode(encoding))
    assert values_in(tmp_path / "lot.csv") == CLEAN


def test_a_workbook_reads_like_its_csv(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Lot 7"],
        [],
        [None, "Serial", "Bore", "Flat"],
        [None, "A1", 12.005, 0.02],
        [],
        [None, "A2", 12.011, 0.031],
    ):
        book.active.append(row)
    book.save(tmp_path / "lot.xlsx")
    assert values_in(tmp_path / "lot.xlsx") == CLEAN


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b'serial,Bore\nA1,"12,005"\nA2,"12,011"\n', "line 2: '12,005' is not a plain number"),
        ("a.csv", b"serial,Bore\nA1,12,005\n", "line 2: it has a value under no name"),
        ("a.csv", b"serial,Bore\nA1,12\nA1,13\n", "line 3: 'A1' has 'Bore' twice"),
        ("a.csv", b"Bore,Flat\n12,1\n", "no header with a column 'serial'"),
        ("a.xlsx", b"PK nothing", "no whole XLSX"),
        ("a.xyz", b"1 2 3\n" * 30 + b"1 2\n", "line 31"),
        (
            "a.ply",
            b"ply\nformat binary_little_endian 1.0\nelement vertex 99\nproperty float x\nproperty float y\n"
            b"property float z\nend_header\n" + bytes(360),
            "30 of the 99",
        ),
    ],
)
def test_what_is_ambiguous_or_damaged_is_refused_with_its_place(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=rf"{name}.*{message}"):
        read_measured(tmp_path / name)


def test_scans_read_alike_in_every_format(tmp_path):
    import meshio

    points = np.random.default_rng(1).uniform(-50, 50, (30, 3)).round(3)
    mesh = meshio.Mesh(points, [("triangle", np.arange(30, dtype=np.int32).reshape(-1, 3))])
    for name, binary in (("a.ply", True), ("b.ply", False), ("c.stl", True)):
        meshio.write(tmp_path / name, mesh, binary=binary)
    lines = [" ".join(map(str, own)) for own in points]
    (tmp_path / "d.xyz").write_text("X Y Z\n" + "\n".join(lines))
    (tmp_path / "e.xyz").write_text("\r\n".join(lines).replace(".", ",").replace(" ", ";"), encoding="utf-16")
    (tmp_path / "f.XYZ").write_text("\n".join(own.replace(" ", ",") + ",0,0,1" for own in lines))
    for path in tmp_path.iterdir():
        assert np.sort(read_measured(path).parts[0].scan, axis=0) == pytest.approx(np.sort(points, axis=0), abs=1e-4)
