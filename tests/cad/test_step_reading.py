import numpy as np
import pytest
from helpers import revisions
from helpers.data import public
from helpers.twins import TWINS, compared, qif_twin, same_place, step_twin
from lxml import etree

import qifvar_gui
from qifvar_gui.cad.step import write_step
from qifvar_gui.errors import InputError
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.product.names import FaceName
from qifvar_gui.product.part import Instance
from qifvar_gui.study.models import read_model
from qifvar_gui.study.qif_export import write_model
from qifvar_gui.study.study import Study
from qifvar_gui.study.study_file import write_study

CTC_01 = "step/nist_ctc_01_asme1_ap242-e1.stp"
# By the QIF id. docs/step.md explains each.
DIFFERENT = {
    "ctc_01": {},
    "ctc_03": {3093: "faces"},
    "ctc_05": dict.fromkeys((1797, 1800, 1803), "datums"),
    "ftc_06": dict.fromkeys((3716, 3720, 3728), "faces"),
    "ftc_08": dict.fromkeys((4073, 4115, 4126, 4143, 4154), "value"),
}


@pytest.fixture(scope="module")
def schema():
    return etree.XMLSchema(etree.parse(public("schema/QIFDocument.xsd")))


@pytest.mark.parametrize("name", TWINS)
def test_tolerances_agree_with_the_qif_twin(name):
    rows = compared(name)
    assert len(rows) == len(qif_twin(name).parts[0].tolerances)
    assert {own.id: " ".join(what) for own, _, what in rows if what} == DIFFERENT[name]
    assert not [note for note in step_twin(name).notes if "Not read" in note]


@pytest.mark.parametrize("name", TWINS)
def test_it_converts_to_valid_qif_that_says_the_same(name, schema, tmp_path):
    def said(part):
        frames = [
            (d.label, set(d.faces), [t.points.round(4).tolist()[:4] for t in d.targets if len(t.points) < 5])
            for d in part.datums
        ]
        return frames, [(t.id, t.callout, t.faces, t.flags) for t in (*part.tolerances, *part.basic_dimensions)]

    assert not write_model(tmp_path / "part.qif", name, step_twin(name).instances)
    schema.assertValid(etree.parse(tmp_path / "part.qif"))
    assert said(read_model(tmp_path / "part.qif").parts[0]) == said(step_twin(name).parts[0])


def test_a_study_gives_the_same_statistics_from_either(tmp_path):
    tables, (qif, step) = [], (own("ctc_01") for own in (qif_twin, step_twin))
    pairs = [
        row for row in compared("ctc_01") if row[0].type in ("position", "surface_profile") and len(row[0].faces) == 2
    ]
    for side, product in enumerate((qif, step)):
        part = product.parts[0]
        base = [FaceName.of(part.faces[own]) for own in part.datums[1].faces]
        measures = [
            {
                "kind": "distance",
                "name": f"m{n}",
                "part": "P",
                "to_faces": base,
                "faces": [FaceName.of(part.faces[f]) for f in row[side].faces],
            }
            for n, row in enumerate(pairs)
        ]
        study = Study(solver="rigid", samples=2000, parts=[{"name": "P", "file": product.path}], measures=measures)
        write_study(tmp_path / "study.toml", study)
        tables.append(qifvar_gui.run_study(tmp_path / "study.toml").table)
    spread = tables[0].std(axis=0)
    assert len(spread) == 3 and spread.min() > 0.01
    # Other ids draw other random numbers: four standard errors.
    assert (np.abs(tables[0].mean(axis=0) - tables[1].mean(axis=0)) < 4 * spread * np.sqrt(2 / 2000)).all()
    assert tables[1].std(axis=0) == pytest.approx(spread, rel=4 / np.sqrt(2000))


def test_the_wrong_unit_of_ctc_03_is_pointed_out():
    assert any("--tolerance-unit inch" in own for own in read_model(step_twin("ctc_03").path).notes)


def test_an_assembly_keeps_its_names_places_and_shared_parts(schema, tmp_path):
    flange, pin = revisions.flange(), revisions.s.part(revisions.s.cylinder(8, 20), "Stift <ä>")
    places = [Frame(), Frame.along(np.array([30.0, 15, 0]), np.array([0.0, 1, 0])), Frame(np.array([70.0, 15, 0]))]
    instances = tuple(map(Instance, ("Base", "Left", "Right"), (flange, pin, pin), places))
    write_step(tmp_path / "all.STEP", "All", instances)
    assert qifvar_gui.convert(tmp_path / "all.STEP", tmp_path / "all.qif")["instances"] == 3
    schema.assertValid(etree.parse(tmp_path / "all.qif"))
    for product in map(read_model, (tmp_path / "all.STEP", tmp_path / "all.qif")):
        assert [(own.name, own.part.name) for own in product.instances] == [
            (own.name, own.part.name) for own in instances
        ]
        assert len(product.parts) == 2
        for own, place in zip(product.instances, places, strict=True):
            assert own.placement.place(np.eye(3)) == pytest.approx(place.place(np.eye(3)))
        assert same_place(flange, flange.faces, product.parts[0], product.parts[0].faces)


def changed(tmp_path, change, encoding="utf-8"):
    (tmp_path / "part.stp").write_bytes(change(public(CTC_01).read_text()).encode(encoding))
    return read_model(tmp_path / "part.stp")


def test_a_file_that_an_editor_has_saved_reads_the_same(tmp_path):
    product = changed(
        tmp_path, lambda text: "\n" + text.replace("DATA;", "DATA; /* it's #1=A(); */").replace("\n", "\r\n"), "utf-16"
    )
    clean = step_twin("ctc_01").parts[0]
    assert [(t.callout, t.faces) for t in product.parts[0].tolerances] == [
        (t.callout, t.faces) for t in clean.tolerances
    ]


def test_what_cannot_be_read_is_listed_and_modifiers_are_read(tmp_path):
    def change(text):
        more = "#9001=TOLERANCE_ZONE('','',#4269,.F.,(#21),#9002);#9002=TOLERANCE_ZONE_FORM('cylindrical or circular');"
        more += "#9003=PROJECTED_ZONE_DEFINITION(#9001,(),#235,#70);#9004=LIMITS_AND_FITS('H','hole','7','');"
        text = text.replace("DATA;", "DATA;" + more).replace("PLUS_MINUS_TOLERANCE(#58,", "PLUS_MINUS_TOLERANCE(#9004,")
        return text.replace("(#222,'diameter')", "(#222,'curve length')").replace(
            "'Flatness.1','',#82", "'Flatness.1','',#4269"
        )

    product = changed(tmp_path, change)
    callouts = {own.id: own.callout for own in product.parts[0].tolerances}
    assert (callouts[21], callouts[120]) == ("Position Ø0.75 (P) 35 | A | B | C", "Diameter 35 H7")
    unread = " ".join(own for own in product.notes if own.startswith("Not read"))
    assert "#57 (flatness tolerance)" in unread and "no model for a 'curve length'" in unread
    assert len(callouts) == 12


@pytest.mark.parametrize(("standard", "offset"), [("ASME Y14.5-2009", 0.5 - 1.25 / 2), ("ISO 1101", 0.5)])
def test_an_unequal_zone_is_read_as_its_standard_means_it(tmp_path, standard, offset):
    """ASME states how much of the zone is outside the material, and ISO where its middle is."""

    def change(text):
        more = f"#9001=DOCUMENT('{standard}','','',#9002);#9002=DOCUMENT_TYPE('');"
        end = "GEOMETRIC_TOLERANCE_WITH_DATUM_REFERENCE((#52))\nSURFACE_PROFILE_TOLERANCE()"
        return text.replace("DATA;", "DATA;" + more).replace(end, end + "UNEQUALLY_DISPOSED_GEOMETRIC_TOLERANCE(#94)")

    zones = {own.id: own.zones[0] for own in changed(tmp_path, change).parts[0].tolerances if own.zones}
    assert (zones[26].width, zones[27].width) == (1.25, 0.5)  # the values of #90 and #94
    assert zones[26].offset == pytest.approx(offset)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut off"),
        (lambda text: "solid cube\nendsolid", "not a STEP file"),
        (lambda text: text.replace("#854=ADVANCED_FACE", "#99854=ADVANCED_FACE"), "damaged|no solid|missing"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, change, message):
    with pytest.raises(InputError, match=rf"part\.stp: .*({message})"):
        changed(tmp_path, change)
