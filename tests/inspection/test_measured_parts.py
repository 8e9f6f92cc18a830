from collections import Counter

import numpy as np
import pytest
from helpers import revisions as r
from helpers.command import report
from helpers.data import public
from helpers.lots import plan_of, scan_of, with_data, write_table
from lxml import etree
from scipy.spatial.transform import Rotation

import qifvar_gui
from qifvar_gui.errors import InputError
from qifvar_gui.inspection.measured.files import read_measured
from qifvar_gui.inspection.measured.fitting import Cloud, compensated, fit_patch
from qifvar_gui.inspection.verifier import Verifier
from qifvar_gui.morphing.morpher import Morpher
from qifvar_gui.product.measurements import Probed
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.study import Study
from qifvar_gui.study.study_file import read_study, write_study
from qifvar_gui.tolerancing.patches import OFFSET
from qifvar_gui.tolerancing.planner import make_plan
from qifvar_gui.tolerancing.readings import readings
from qifvar_gui.tolerancing.sampler import sample


@pytest.fixture
def flange(tmp_path):
    return qifvar_gui.copy_example("flange", tmp_path)


def rigid(study, **options):
    return qifvar_gui.run_study(study, solver="rigid", **options)


def round_trip(study, count, **options):
    """The measures of some samples, and of the same ones read back by their serial numbers."""
    own = read_study(study)
    write_study(study, own.changed(samples=count))
    before, names = rigid(study).table, [part.name for part in own.parts]
    for name in names:
        qifvar_gui.write_virtual_batch(study, study.with_name(f"{name} results.qif"), part=name, **options)
    for name in names:
        with_data(study, name, study.with_name(f"{name} results.qif"))
    return before, np.vstack(
        [rigid(study, samples=1, serials=dict.fromkeys(names, f"SIM-{n:04d}")).table for n in range(count)]
    )


def test_sampled_parts_come_back_from_their_features(tmp_path):
    before, after = round_trip(r.flange_study(tmp_path), 3)
    assert before.std(axis=0).min() > 1e-3
    assert after == pytest.approx(before, abs=1e-6)


def test_a_sampled_assembly_comes_back_from_its_features(tmp_path):
    before, after = round_trip(qifvar_gui.copy_example("box-and-disks", tmp_path), 2)
    assert after == pytest.approx(before, abs=1e-6)


def test_parts_with_form_come_back_from_their_points_as_valid_qif(flange):
    before, after = round_trip(flange, 3, points=True)
    assert after == pytest.approx(before, abs=1e-3)
    etree.XMLSchema(etree.parse(public("schema/QIFDocument.xsd"))).assertValid(
        etree.parse(flange.with_name("Flange results.qif"))
    )
    assert {own["linked_by"] for own in qifvar_gui.measured_data(flange)["links"]} == {"id"}


def verified(study, seed):
    loader, own = Loader(), read_study(study)
    loaded = loader.part(own.parts[0])
    morpher = Morpher(mapping := loader.mapping(loaded), loader.plan(loaded, own.sampling))
    points = morpher.morph(sample(morpher.plan, seed, range(1))).points[0]
    return points, {
        own.tolerance.id: own.value for own in Verifier(mapping).verify(points).readings if own.what in ("size", "zone")
    }


def test_the_verifier_finds_the_measured_values_on_the_mesh_even_out_of_tolerance(tmp_path):
    study, ids = r.flange_study(tmp_path), [own.id for own in r.toleranced(r.flange()).tolerances]
    values = dict(zip(ids, (8.13, 0.26, 0.1, 0.33), strict=True))
    with_data(
        study, "Flange", write_table(tmp_path / "lot.csv", **{f"T{n}": [own] for n, own in values.items()}), serial="N0"
    )
    (first, found), (second, again) = verified(study, 1), verified(study, 2)
    for own in (found, again):
        # The sampler takes an axis as long as its neighbours' tolerances can make it, which shows in a 2 mm wall.
        assert 0.9 * 0.26 < own[ids[1]] < 0.264
        assert own | {ids[1]: 0.26} == pytest.approx(values, abs=0.004)
    assert np.abs(first - second).max() > 0.02  # what the values leave open


STATISTICS = """<QIFDocument xmlns="http://qifstandards.org/xsd/qif3" versionQIF="3.0.0">
<ExternalQIFReferences><ExternalQIFDocument id="1"><QPId>{qpid}</QPId><URI>{model}</URI></ExternalQIFDocument>
</ExternalQIFReferences>
<FileUnits><PrimaryUnits><LinearUnit><UnitName>mm</UnitName></LinearUnit></PrimaryUnits></FileUnits>
<Characteristics><CharacteristicItems><DiameterCharacteristicItem id="2"><Name>Any name</Name>
<CharacteristicNominalId xId="{size}">1</CharacteristicNominalId></DiameterCharacteristicItem></CharacteristicItems>
</Characteristics>
<Results><MeasurementResultsSet><MeasurementResults id="3"><MeasuredCharacteristics><CharacteristicMeasurements>
<DiameterCharacteristicMeasurement id="4"><CharacteristicItemId>2</CharacteristicItemId>
</DiameterCharacteristicMeasurement></CharacteristicMeasurements></MeasuredCharacteristics></MeasurementResults>
</MeasurementResultsSet></Results>
<Statistics><CharacteristicsStats><DiameterCharacteristicStats><MeasuredIds><Ids><Id>4</Id></Ids></MeasuredIds>
<ValueStats><Average><Value>8.07</Value></Average><StandardDeviation><Value>0.004</Value></StandardDeviation>
</ValueStats></DiameterCharacteristicStats></CharacteristicsStats></Statistics></QIFDocument>"""


def test_statistics_without_values_link_by_the_models_qpid_and_give_their_batch(tmp_path):
    study, size = r.flange_study(tmp_path), r.toleranced(r.flange()).tolerances[0]
    model = read_study(study).parts[0].file
    text = STATISTICS.format(qpid=etree.parse(model).findtext("{*}QPId"), model=model.name, size=size.id)
    (lot := model.with_name("lot.qif")).write_text(text)
    with_data(study, "Flange", lot)
    assert [own["linked_by"] for own in qifvar_gui.measured_data(study)["links"]] == ["id"]
    plan = plan_of(study)
    found = readings(plan, sample(plan, 1, range(4000)))
    sizes = next(values for (limit, _), (values, _) in found.items() if limit.tolerance.id == size.id)
    assert (sizes.mean(), sizes.std()) == pytest.approx((8.07, 0.004), abs=2e-4)


def test_a_virtual_batch_keeps_the_means_the_scatter_and_the_correlation(tmp_path):
    study, (size, position, profile, _) = r.flange_study(tmp_path), r.toleranced(r.flange()).tolerances
    a, b = np.random.default_rng(3).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 60).T
    sizes, zones = 8.04 + 0.01 * a, 0.08 * np.exp(0.4 * b)
    with_data(
        study, "Flange", write_table(tmp_path / "lot.csv", **{"Diameter 8 +0.1/0": sizes, f"T{position.id}": zones})
    )
    plan = plan_of(study)
    found = {
        limit.tolerance.id: values for (limit, _), (values, _) in readings(plan, sample(plan, 1, range(4000))).items()
    }
    assert (found[size.id].mean(), found[size.id].std()) == pytest.approx(
        (sizes.mean(), sizes.std(ddof=1)), rel=0.04, abs=3e-4
    )
    assert np.median(found[position.id]) == pytest.approx(np.median(zones), rel=0.1)
    assert np.corrcoef(found[size.id], np.log(found[position.id]))[0, 1] == pytest.approx(
        np.corrcoef(a, b)[0, 1], abs=0.04
    )
    assert found[profile.id].mean() == pytest.approx(0.15, rel=0.05)  # uniform, as assumed
    rows = {own["id"]: own for own in report("measured", study)["tolerances"]}
    assert (rows[size.id]["law"], rows[position.id]["law"], profile.id in rows) == ("normal", "lognormal", False)
    assert (
        rows[size.id]["assumed"]["std"] == pytest.approx(0.1 / np.sqrt(12), rel=0.1) and rows[size.id]["p_value"] > 0.05
    )
    plan = plan_of(with_data(study, "Flange", tmp_path / "lot.csv", uncertainty=0.006))
    (narrower, _), *_ = (
        own for (limit, _), own in readings(plan, sample(plan, 1, range(4000))).items() if limit.is_size
    )
    assert narrower.std() == pytest.approx(np.sqrt(sizes.var(ddof=1) - 0.006**2), rel=0.04)


def test_two_humps_are_flagged_as_a_poor_fit(tmp_path):
    sizes = np.tile([8.01, 8.09], 40) + np.random.default_rng(0).normal(0, 0.002, 80)
    found = qifvar_gui.measured_data(
        r.flange_study(tmp_path), add=write_table(tmp_path / "lot.csv", **{"Diameter 8 +0.1/0": sizes})
    )
    assert any("is poor" in own for own in found["warnings"])


def test_shape_modes_from_few_parts_give_their_covariance(flange):
    before = rigid(flange, samples=15).values["height"]
    qifvar_gui.write_virtual_batch(flange, flange.with_name("lot.qif"), samples=15, points=True)
    source, plan = plan_of(flange), plan_of(with_data(flange, "Flange", flange.with_name("lot.qif")))
    patch = next(own for own in source.patches if own.forms)
    spots, normals = patch.modelled.points[::9], patch.modelled.normals[::9]
    real = sample(source, 1, range(15), "Flange").of(patch) @ patch.influence(spots, normals).T
    patch = plan.patch_of[patch.ids[0]]
    virtual = sample(plan, 5, range(6000)).of(patch) @ patch.influence(spots, normals).T
    assert np.abs(np.cov(virtual.T) - np.cov(real.T)).max() < 0.08 * np.cov(real.T).max()
    assert rigid(flange, samples=2000).values["height"].std() == pytest.approx(before.std(ddof=1), rel=0.15)


def test_ball_centres_give_the_diameter_that_the_cmm_reports():
    (part,) = read_measured(public("results/QIF_PTS_SAMPLE.QIF")).parts
    feature, found = next(pair for pair in part.features.items() if pair[0].type == "circle")
    block = r.s.part(
        r.s.cut(r.s.box(30, 30, 8, at=(-15, -15, -8)), r.s.cylinder(feature.nominal.size, 8, at=(0, 0, -8)))
    )
    patch = next(own for own in make_plan(block).patch_of.values() if own.kind == "cylinder")
    points = compensated(patch, Probed(found.probed.points, found.probed.radii))
    offset = fit_patch(patch, Cloud(points, False), False, 0).values[OFFSET]
    assert feature.nominal.size - 2 * offset == pytest.approx(found.shape.size, abs=1e-3)


@pytest.mark.parametrize("turn", [(0.3, -0.2, 0.1), (70, 200, -35)])
def test_a_scan_is_registered_to_the_datums_with_its_form(tmp_path, turn):
    study = r.flange_study(tmp_path)
    own, pad = read_study(study), r.toleranced(r.flange()).tolerances[2]
    write_study(study, own.with_part("Flange", tolerances=[{"id": pad.id, "form": {"shape": "mixed"}}]))
    points, made = scan_of(source := plan_of(study), 4, 6000)
    strays = np.random.default_rng(0).uniform(-30, -10, (20, 3))
    np.savetxt(
        tmp_path / "S1.xyz", Rotation.from_euler("xyz", turn, degrees=True).apply(np.vstack([points, strays])) + turn
    )
    plan = plan_of(with_data(study, "Flange", tmp_path / "S1.xyz", serial="S1"))
    found = sample(plan, 1, range(1))
    for patch in source.patches:
        spots, normals, twin = patch.modelled.points, patch.modelled.normals, plan.patch_of[patch.ids[0]]
        assert twin.influence(spots, normals) @ found.of(twin)[0] == pytest.approx(
            patch.influence(spots, normals) @ made.of(patch)[0], abs=0.004
        )
    assert any("20 of its" in own for own in plan.measured.notes)


def test_a_scan_in_the_wrong_unit_is_refused(tmp_path):
    study = r.flange_study(tmp_path)
    np.savetxt(tmp_path / "S1.xyz", scan_of(plan_of(study), 1, 1500)[0] / 25.4)
    with pytest.raises(InputError, match=r"S1.*unit"):
        qifvar_gui.measured_data(study, add=[tmp_path / "S1.xyz"])
    assert read_study(study).parts[0].measured is None


def test_weak_and_implausible_links_are_said_and_not_used(tmp_path):
    study, size = r.flange_study(tmp_path), r.toleranced(r.flange()).tolerances[0]
    before = rigid(study).table
    table = write_table(tmp_path / "lot.csv", **{f"T{size.id}": [0.01, 0.02], "mass": [3, 4]}).read_text()
    (tmp_path / "lot.csv").write_text(
        table.replace("mass", 'mass,"hole, other hole"').replace(",3", ",3,8.01").replace(",4", ",4,8.02")
    )
    links = qifvar_gui.measured_data(study, add=[tmp_path / "lot.csv"])["links"]
    assert [(own["linked_by"], own["remark"][:10]) for own in links] == [
        ("none", "its values"),
        ("none", "it is on n"),
        ("weak", "2 toleranc"),
    ]
    results = rigid(study)
    assert np.array_equal(results.table, before) and any("only weakly" in own for own in results.notes)
    assert plan_of(
        with_data(study, "Flange", tmp_path / "lot.csv", links=[{"name": "hole, other hole", "tolerance": size.id}])
    ).given


def test_the_nist_plates_link_by_geometry_and_keep_their_diameters(tmp_path):
    model, results = public("step/nist_mtc_crada_plate.STEP"), public("results/mtc_PlateResults_20_samples.QIF")
    loader, study = (
        Loader(),
        Study(
            solver="rigid", parts=[{"name": "Plate", "file": model, "measured": {"files": [results], "use": "parts"}}]
        ),
    )
    plan = loader.plan(loader.part(study.parts[0]), study.sampling)
    linked = plan.survey.linked
    assert Counter(own.how for own in linked.features.values()) == {"geometry": 22}
    assert {own.name: len(parts) for own, parts in linked.askew.items()} == {"CYLINDER3": 20}
    values = plan.measured.parts[:, np.cumsum([0, *(own.size for own in plan.placed)])[:-1] + OFFSET]
    for feature, link in (
        pair for pair in linked.features.items() if pair[0].type == "cylinder" and pair[0].name != "CYLINDER3"
    ):
        patch = plan.patch_of[link.faces[0]]
        sizes = [own[0].features[feature].shape.size for own in linked.parts.values()]
        assert 2 * (patch.surface.radius - values[:, plan.placed.index(patch)]) == pytest.approx(sizes, abs=1e-6)


def test_measured_data_is_one_cause_in_an_analysis_and_no_knob(tmp_path):
    study, pad = r.flange_study(tmp_path), r.toleranced(r.flange()).tolerances[3]
    qifvar_gui.write_virtual_batch(study, tmp_path / "lot.qif", samples=10)
    rigid(with_data(study, "Flange", tmp_path / "lot.qif"), output=tmp_path / "run")
    first = qifvar_gui.analyze_results(tmp_path / "run")["measures"]["height"]["contributors"][0]
    assert (first["kind"], first["share"] > 0.95) == ("measured", True)
    with pytest.raises(InputError, match=f"no simulated tolerance {pad.id}"):
        qifvar_gui.what_if(tmp_path / "run", {("Flange", pad.id): 0.1})


SIZE = "Diameter 8 +0.1/0"


def test_data_that_contradicts_other_data_is_refused(tmp_path):
    study = r.flange_study(tmp_path)
    first, second = (
        write_table(tmp_path / name, **{SIZE: own}) for name, own in (("a.csv", [8.01]), ("b.csv", [8.05]))
    )
    for seed in (1, 2):
        qifvar_gui.write_virtual_batch(study, tmp_path / f"{seed}.qif", samples=2, seed=seed)
    for files, message in (
        ((first, second), "b.csv: 'N0' has a value"),
        ((tmp_path / "1.qif", tmp_path / "2.qif"), "'SIM-0000' is also in 1.qif"),
        ((tmp_path / "1.qif", first), "'N0' has only a value"),
        ((write_table(tmp_path / "c.csv", **{SIZE: [8.01, 80.2, 8.03]}),), "of 'N1' is 80.2"),
    ):
        with pytest.raises(InputError, match=message):
            qifvar_gui.measured_data(study, add=files)


def test_summary_rows_are_no_parts_an_outlier_is_named_and_a_twins_gap_varies(tmp_path):
    (tmp_path / "a.csv").write_text(f"serial,{SIZE},pad\nA,8.02,0.1\nB,8.5,0.1\nC,,0.2\nMean,8.26,0.1\nUSL,8.1,0.4\n")
    found = qifvar_gui.measured_data(study := r.flange_study(tmp_path), add=[tmp_path / "a.csv"])
    assert found["serial_numbers"] == ["A", "B", "C"] and any(
        "used all the same: B." in own for own in found["warnings"]
    )
    plan = plan_of(with_data(study, "Flange", tmp_path / "a.csv", serial="C"))
    sizes = next(own for (limit, _), (own, _) in readings(plan, sample(plan, 1, range(2000))).items() if limit.is_size)
    assert sizes.std() == pytest.approx(np.std([8.02, 8.5], ddof=1), rel=0.1)


def test_a_scanned_face_that_is_far_off_is_left_out_and_not_fitted_to_a_piece(tmp_path):
    study, points = r.flange_study(tmp_path), scan_of(make_plan(r.flange()), 1, 20_000)[0]
    points[np.abs(np.hypot(*(points[:, :2] - (30, 15)).T) - 4) < 1e-6, 0] += 1.7
    np.savetxt(tmp_path / "S1.xyz", points)
    plan = plan_of(with_data(study, "Flange", tmp_path / "S1.xyz"))
    (hole,), (other,) = r.faces_at(plan.part, r.HOLE), r.faces_at(plan.part, r.OTHER_HOLE)
    assert plan.patch_of[other] in plan.placed
    if plan.patch_of[hole] in plan.placed:
        assert sample(plan, 1, range(1)).of(plan.patch_of[hole])[0, [0, OFFSET]] == pytest.approx((1.7, 0), abs=0.01)
    else:
        assert any(f"face {hole} is not used" in own for own in plan.measured.notes)
