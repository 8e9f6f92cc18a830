from dataclasses import replace

import numpy as np
import pytest
from helpers import solids as s
from helpers.data import FLANGE, nist_part, part_of, public
from lxml import etree

from qifvar_gui.cad.solid import build_shape, volume_of
from qifvar_gui.errors import InputError
from qifvar_gui.product.drafting import Drafting
from qifvar_gui.product.tolerances import Size
from qifvar_gui.qif.reader import read_qif
from qifvar_gui.qif.writer import write_qif


@pytest.fixture(scope="module")
def schema():
    return etree.XMLSchema(etree.parse(public("schema/QIFDocument.xsd")))


@pytest.fixture
def round_trip(schema, tmp_path):
    def write_and_read(part):
        write_qif(tmp_path / "part.qif", part)
        schema.assertValid(etree.parse(tmp_path / "part.qif"))
        product = read_qif(tmp_path / "part.qif")
        assert not product.notes
        return product.parts[0]

    return write_and_read


def annotations(part):
    return [(t.id, t.callout, t.faces, t.flags, t.name) for t in (*part.tolerances, *part.basic_dimensions)]


def test_the_flange_is_valid_and_as_specified(schema):
    schema.assertValid(etree.parse(FLANGE))
    flange = part_of(FLANGE)
    assert build_shape(flange).volume == pytest.approx(100 * 60 * 10 + 40 * 60 * 15 - np.pi / 2 * (144 * 25 + 81 * 10))
    assert [(tolerance.callout, len(tolerance.faces)) for tolerance in flange.tolerances] == [
        ("Flatness 0.05", 1),
        ("Diameter 12 +0.018/0", 2),
        ("Perpendicularity Ø0.05 CZ | A", 2),
        ("Position 0.2 | A", 1),
        ("Position 0.2 | A", 2),
        ("Diameter 9 +0.2/0", 2),
        ("Position Ø0.3 (M) CZ | A | B", 2),
    ]


@pytest.mark.parametrize("model", ["ctc_01", "ftc_08"])
def test_a_public_model_survives(model, round_trip):
    part = nist_part(model)
    part = replace(part, tolerances=tuple(t for t in part.tolerances if "limited_area" not in t.flags))
    again = round_trip(part)
    assert annotations(again) == annotations(part)
    assert build_shape(again).volume == pytest.approx(build_shape(part).volume, rel=1e-7)


@pytest.mark.parametrize(
    "make",
    [
        lambda: s.rounded(s.box(30, 20, 10), 3),
        lambda: s.cut(s.fuse(s.cone(30, 0, 20), s.torus(13, 3)), s.cylinder(5, 60, (-30, 0, 8), (1, 0, 0.1))),
        lambda: s.as_nurbs(s.torus(20, 5, 2.0)),
        lambda: s.cut(s.box(30, 30, 30), s.sphere(10, (15, 15, 15))),
    ],
    ids=["rounded", "cone and torus", "nurbs", "void"],
)
def test_every_kind_of_surface_survives(make, round_trip):
    shape = build_shape(round_trip(s.part(make())))
    assert shape.is_valid
    assert shape.volume == pytest.approx(volume_of(make()), rel=1e-5)


def test_every_kind_of_tolerance_survives(round_trip):
    d = Drafting(s.plate(), "ISO")
    bottom, top = d.feature("<bottom> & more", (1, 1, 0)), d.feature("top", (1, 1, 10))
    holes, width = [d.feature("hole", (x, 24, 5)) for x in (15, 45)], d.feature("width", (1, 0, 1), (1, 40, 1))
    for label, feature in zip("ABC", (bottom, *holes), strict=True):
        d.datum(label, feature)
    for kind in ("flatness", "straightness", "circularity", "cylindricity"):
        d.tolerance(kind, [top], d.zone(0.00001))
    for kind in ("parallelism", "perpendicularity", "circular_runout", "total_runout", "symmetry", "concentricity"):
        d.tolerance(kind, [width], d.zone(0.1, "B-C(M)"))
    upper = d.zone(0.4, "A B(L) C", shape="cylindrical", modifier="least", projected=12.0, widest=0.5)
    d.tolerance("position", holes, upper, d.zone(0.1, "A", shape="cylindrical", modifier="maximum"))
    d.tolerance("surface_profile", [top], d.zone(0.4, "A", offset=0.1), d.zone(0.1), flags="all_around free_state")
    d.tolerance("diameter", holes, Size(8, None, None, fit="H7"), flags="envelope")
    d.tolerance("width", [width], Size(None, 39.9, 40.2))
    d.tolerance("distance_between", holes, Size(30, 29.9, 30.1, direction=np.array([1.0, 0, 0])))
    d.tolerance("angle_between", [top, width], Size(np.pi / 2, 1.57, 1.58, angular=True))
    again = round_trip(d.part)
    assert annotations(again) == annotations(d.part)
    assert again.standard == "ISO"


def test_what_cannot_be_written_is_refused_and_not_dropped(tmp_path):
    flange = part_of(FLANGE)
    limited = replace(flange.tolerances[0], flags=frozenset({"limited_area"}))
    with pytest.raises(InputError, match="limited_area"):
        write_qif(tmp_path / "part.qif", replace(flange, tolerances=(limited,)))
    assert not list(tmp_path.iterdir())
