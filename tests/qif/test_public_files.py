import json
import re
from collections import Counter

import numpy as np
import pytest
from helpers.data import DATA, nist_part, nist_qif, part_of, public, tolerance
from OCP.STEPControl import STEPControl_Reader
from OCP.TopAbs import TopAbs_FACE, TopAbs_SOLID

import qifvar_gui
from qifvar_gui.cad.mesher import MeshSettings, mesh_part
from qifvar_gui.cad.solid import build_shape, sub_shapes, volume_of
from qifvar_gui.errors import InputError
from qifvar_gui.fem.elasticity import Body, Material
from qifvar_gui.mapping.mapper import map_mesh
from qifvar_gui.mesh.quality import jacobian_range
from qifvar_gui.qif.reader import read_qif

EXPECTED = json.loads((DATA / "qif" / "expected.json").read_text()) if DATA.exists() else {}


@pytest.mark.parametrize("name", EXPECTED)
def test_the_expected_values(name):
    part, expected = part_of(public(f"qif/{name}")), EXPECTED[name]
    shape = build_shape(part)
    assert (len(part.solids), len(part.faces)) == (expected["solid_bodies"], expected["faces_on_solids"])
    assert Counter(f"{face.surface.kind.title()}23" for face in part.faces.values()) == expected["surface_types"]
    assert shape.is_valid
    assert sorted(shape.face_ids) == sorted(part.faces)
    assert shape.volume == pytest.approx(expected["volume_mm3"], rel=1e-6)
    if expected["bbox_mm"]:
        assert part.bounds == pytest.approx(np.array(expected["bbox_mm"]), abs=0.002)
    direct = [any(own.faces and not own.carried_over for own in t.features) for t in part.tolerances]
    assert (len(direct), sum(direct)) == (expected["toleranced"], expected["resolve_to_faces"])


@pytest.mark.parametrize("name", [*EXPECTED, "ISO22081_FIG3.qif", "check_car.QIF"])
def test_every_part_gets_a_valid_second_order_mesh(name):
    for part in read_qif(public(f"qif/{name}")).parts:
        mesh = mesh_part(part, None if name.startswith("nist") else MeshSettings(part.diagonal / 10))
        (block,) = mesh.blocks
        assert block.kind.name == "tetra10"
        assert jacobian_range(block.kind, block.nodes, mesh.points).min() > 0  # a bound over the whole element
        volume = Body(mesh, mesh.points, Material()).blocks[0].volumes.sum()
        assert volume == pytest.approx(build_shape(part).volume, rel=1e-3)
        assert not map_mesh(part, mesh).notes()


def test_units_per_value_and_the_scale_coefficient():
    hole = tolerance(nist_part("ftc_08"), "Diameter 5.41")
    assert (hole.size.nominal, hole.size.lower, hole.size.upper) == pytest.approx(
        25.4 * np.array([0.213, 0.212, 0.218])
    )
    assert 2 * nist_part("ftc_08").faces[hole.faces[0]].surface.radius == pytest.approx(0.213 * 25.4)
    composite = tolerance(nist_part("ftc_06"), "Surface profile 1.27")
    assert [zone.width for zone in composite.zones] == pytest.approx([0.05 * 25.4, 0.01 * 25.4])


def test_modifiers_common_datums_and_targets():
    callouts = {own.id: own.callout for own in nist_part("ftc_08").tolerances}
    assert callouts[4073] == "Position Ø1.016 (M) | D | B | C; Ø0.508 | D | B | C"
    assert callouts[4136] == "Surface profile 0.381 | D | H (M)-J (M)"
    (target,) = next(datum for datum in nist_part("ctc_05").datums if datum.label == "C").targets
    (face,) = (nist_part("ctc_05").faces[number] for number in target.faces)
    assert np.ptp(target.points, axis=0) == pytest.approx([0, 2 * 25.4, 1.25 * 25.4])
    assert np.abs(face.surface.height(target.points)).max() < 1e-6


def test_a_flatness_on_a_supplemental_face_is_carried_over():
    part = nist_part("ftc_08")
    (carried,) = (own for own in part.tolerances if any(feature.carried_over for feature in own.features))
    assert (carried.type, carried.faces) == ("flatness", (2770,))


def test_implausible_units_are_warned_of_and_can_be_overridden():
    assert re.search(r"93 m long.*--unit", read_qif(public("qif/car.QIF")).notes[0])
    assert "no length unit" in read_qif(public("qif/check_car.QIF")).notes[0]
    car = read_qif(public("qif/car.QIF"), "mm")
    assert not car.notes
    assert np.ptp(car.parts[2].bounds, axis=0).max() == pytest.approx(93)
    assert "--tolerance-unit inch" in read_qif(nist_qif("ctc_03")).notes[0]
    mended = read_qif(nist_qif("ctc_03"), tolerance_unit="inch")
    assert not mended.notes
    for before, after in zip(nist_part("ctc_03").tolerances, mended.parts[0].tolerances, strict=True):
        assert [zone.width for zone in after.zones] == pytest.approx([25.4 * zone.width for zone in before.zones])
        assert before.size is None or before.size.upper == after.size.upper
    for model in ("ctc_01", "ctc_05", "ftc_08"):
        assert not read_qif(nist_qif(model)).notes


def test_a_datum_target_goes_to_the_wall_that_it_lies_on():
    """FTC-06 names one wall of a slot for both lines of J, and of K."""
    product = read_qif(nist_qif("ftc_06"))
    assert product.notes == ("Datum targets that name one face and lie on another, which is used: 2.",)
    assert [len(own.faces) for own in product.parts[0].datums if own.label in "JK"] == [2, 2]


def test_an_assembly_places_its_repeated_parts():
    car = read_qif(public("qif/car.QIF"), "mm")
    assert Counter(own.part.name for own in car.instances) == {"Wheel": 4, "Axle": 2, "Chassis": 1}
    centres = {own.name: own.placement.place(own.part.bounds.mean(axis=0)) for own in car.instances}
    for axle in ("Back Axle with wheels", "Front Axle with wheels"):
        left, right = centres[f"{axle}/Left Wheel"], centres[f"{axle}/Right Wheel"]
        assert left - right == pytest.approx([35.814, 0, 0])
        assert (left + right) / 2 == pytest.approx(centres[f"{axle}/Axle"], abs=1e-3)


def test_files_without_a_solid():
    with pytest.raises(InputError, match="no part geometry"):
        read_qif(public("qif/resources_1.v3.qif"))
    with pytest.raises(InputError, match=r"line 431, Nurbs23 102, KnotsV: 8 knots are too few for order 5"):
        read_qif(public("qif/check_y1_inch.QIF"))


@pytest.mark.parametrize(("name", "solids"), [("nist_ctc_05_asme1_ap242.qif", 1), ("check_car.QIF", 7)])
def test_convert_writes_step_ap242(name, solids, tmp_path):
    target = tmp_path / "Gehäuse 模型.step"
    qifvar_gui.convert(public(f"qif/{name}"), target)
    assert "AP242" in target.read_text()[:1000]
    reader, instances = STEPControl_Reader(), read_qif(public(f"qif/{name}")).instances
    reader.ReadFile(str(target))
    reader.TransferRoots()
    shape = reader.OneShape()
    assert len(sub_shapes(shape, TopAbs_SOLID)) == solids
    assert len(sub_shapes(shape, TopAbs_FACE)) == sum(len(own.part.faces) for own in instances)
    assert volume_of(shape) == pytest.approx(sum(build_shape(own.part).volume for own in instances), rel=1e-5)
