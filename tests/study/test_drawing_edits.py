from collections import Counter

import numpy as np
import pytest
from helpers import revisions as r
from helpers.data import FLANGE, public
from helpers.twins import TWINS
from lxml import etree

import qifvar_gui
from qifvar_gui.errors import InputError
from qifvar_gui.product.callouts import Callout, DatumEntry
from qifvar_gui.product.completeness import findings
from qifvar_gui.product.editing import Edits, edited
from qifvar_gui.product.legality import choices
from qifvar_gui.qif.reader import read_qif
from qifvar_gui.study import drawing_edits as edits
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.qif_export import export_part
from qifvar_gui.study.revisions.tolerance_links import can_be_carried
from qifvar_gui.study.study import Study
from qifvar_gui.study.study_file import read_study, write_study
from qifvar_gui.tolerancing.sampler import sample

BARE = r.flange()
DATUMS = tuple(
    DatumEntry(label=a, faces=r.faces_at(BARE, at)) for a, at in zip("ABC", (r.BASE, r.WEB, r.END), strict=True)
)


@pytest.fixture(scope="module")
def schema():
    return etree.XMLSchema(etree.parse(public("schema/QIFDocument.xsd")))


def frame(kind, width, datums, *points, number=901, **more):
    rows = [{"width": width, "datums": datums.split(), **more}]
    return Callout(id=number, type=kind, faces=r.faces_at(BARE, *points), rows=rows)


def offered(*points):
    return {own.type: own for own in choices(BARE, r.faces_at(BARE, *points))}


def test_only_what_is_legal_is_offered():
    plane, holes, wall = offered(r.PAD), offered(r.HOLE, r.OTHER_HOLE), offered(r.WEB, r.INNER)
    assert (
        "flatness" in plane and not {"position", "diameter", "cylindricity", "circularity", "symmetry"} & plane.keys()
    )
    assert not any(own.modifiers for own in plane.values())
    assert "flatness" not in holes and (
        holes["diameter"].modelled,
        holes["distance_between"].modelled,
    ) == pytest.approx((8, 40))
    assert (holes["position"].modifiers, holes["position"].shapes[0], holes["cylindricity"].datums) == (
        True,
        "cylindrical",
        "none",
    )
    assert (wall["width"].modelled, wall["position"].shapes) == (pytest.approx(2), ("planar",))
    assert offered(r.BASE, r.WEB)["angle_between"].modelled == pytest.approx(np.pi / 2)


@pytest.mark.parametrize(
    ("callouts", "expected"),
    [
        ([frame("position", 0.2, "A B C", r.HOLE)], []),
        ([frame("surface_profile", 0.2, "A", r.PAD)], []),
        ([frame("position", 0.2, "A B", r.HOLE)], ["frame 1 freedom"]),
        ([frame("position", 0.2, "A", r.HOLE)], ["frame 2 freedoms"]),
        ([frame("perpendicularity", 0.2, "A", r.HOLE)], ["unlocated nothing locates"]),
        (
            [frame("flatness", 0.2, "A", r.BASE, modifier="maximum")],
            ["illegal cannot have datums", "illegal no feature of size"],
        ),
        ([frame("parallelism", 0.2, "A", r.WEB)], ["frame not at that angle"]),
        ([frame("surface_profile", 0.2, "A", r.PAD), frame("flatness", 0.1, "", r.PAD, number=902)], []),
        (
            [frame("surface_profile", 0.2, "A", r.PAD), frame("parallelism", 0.3, "A", r.PAD, number=902)],
            ["refinement wider"],
        ),
    ],
)
def test_the_check_of_a_drawing(callouts, expected):
    found = findings(edited(BARE, Edits(DATUMS, tuple(callouts)), ""))
    assert len(found) == len(expected)
    for kind, _, words in (own.partition(" ") for own in expected):
        assert any(own.kind == kind and words in own.text for own in found)


def bare_study(folder, ending=".qif"):
    measure = {
        "kind": "distance",
        "name": "wall",
        "part": "F",
        "faces": r.faces_at(BARE, r.INNER),
        "to_faces": r.faces_at(BARE, r.WEB),
    }
    wall = Callout(
        id=900, type="width", faces=r.faces_at(BARE, r.WEB, r.INNER), size={"nominal": 2, "lower": 1.9, "upper": 2.1}
    )
    callouts = [wall, frame("position", 0.2, "A B C", r.HOLE, r.OTHER_HOLE, shape="cylindrical")]
    part = {"name": "F", "file": r.save(folder / f"bare{ending}", BARE), "datums": DATUMS, "callouts": callouts}
    write_study(folder / "study.toml", Study(solver="rigid", samples=1000, parts=[part], measures=[measure]))
    return folder / "study.toml"


def test_a_bare_solid_is_studied_and_exported(tmp_path, schema):
    study = bare_study(tmp_path)
    wall = qifvar_gui.run_study(study).values["wall"]
    assert 1.9 <= wall.min() < 1.92 and 2.08 < wall.max() <= 2.1
    qifvar_gui.convert(study, tmp_path / "out.qif")
    schema.assertValid(etree.parse(tmp_path / "out.qif"))
    for report in map(qifvar_gui.inspect, (study, tmp_path / "out.qif")):
        assert [own["callout"] for own in report["tolerances"]] == ["Width 2 ±0.1", "Position Ø0.2 | A | B | C"]
        assert all(own["simulated"] for own in report["tolerances"])


def test_a_wrong_edit_is_refused_with_its_place(tmp_path):
    study = bare_study(tmp_path)
    own = read_study(study)
    with pytest.raises(InputError, match="Datum A is used by Position"):
        edits.without_datum(own, Loader().part(own.parts[0]), "A")
    write_study(study, own.with_part("F", datums=DATUMS[1:]))
    with pytest.raises(InputError, match=r"bare\.qif: tolerance 901 refers to datum A"):
        qifvar_gui.run_study(study)


def test_the_users_file_is_never_overwritten(tmp_path):
    study, theirs = bare_study(tmp_path), tmp_path / "theirs.qif"
    theirs.write_bytes(public("qif/Block.qif").read_bytes())
    for target in (tmp_path / "bare.qif", theirs):
        before = target.read_bytes()
        with pytest.raises(InputError, match="Choose another name"):
            qifvar_gui.convert(study, target)
        assert target.read_bytes() == before


def study_of(path, **keys):
    return Study(parts=[{"name": "P", "file": path, **keys}])


@pytest.mark.parametrize("name", [TWINS["ctc_01"], "nist_ctc_01_qif21.QIF", "Block.qif"])
def test_an_unedited_file_is_exported_whole(name, tmp_path):
    assert not export_part(study_of(public(f"qif/{name}")), "P", tmp_path / "out.qif", Loader())
    assert (tmp_path / "out.qif").read_bytes() == public(f"qif/{name}").read_bytes()


def census(path):
    text = path.read_bytes().replace(b'"##other"', b'"urn:other"')
    return etree.fromstring(text), Counter((own.tag, *own.attrib) for own in etree.fromstring(text).iter(etree.Element))


@pytest.mark.parametrize("name", ["ctc_03", "ctc_05", "ftc_08"])  # the wrong unit; datum targets; composites in inches
def test_changed_widths_new_callouts_and_deletions_are_written_into_the_original(name, schema, tmp_path):
    source, loader = public(f"qif/{TWINS[name]}"), Loader()
    study = study_of(source, tolerance_unit="inch" if name == "ctc_03" else None)
    loaded = loader.part(study.parts[0])
    gone, *others = [own for own in loaded.part.tolerances if can_be_carried(own)]
    plane = max((own for own in loaded.part.faces.values() if own.surface.kind == "plane"), key=lambda own: own.area)
    study = edits.without_tolerance(study, loaded, gone.id)
    study = edits.with_datum(study, "P", DatumEntry(label="Z", faces=[plane.id]))
    new = Callout(id=9000001, type="surface_profile", faces=[plane.id], rows=[{"width": 0.7, "datums": ["Z"]}])
    study = edits.with_callout(study, "P", new).with_part(
        "P", tolerances=[{"id": own.id, "width": 0.123} for own in others]
    )
    export_part(study, "P", tmp_path / "out.qif", loader)
    written = read_qif(tmp_path / "out.qif", None, study.parts[0].tolerance_unit).parts[0]
    by_id = {own.id: own for own in written.tolerances}
    assert gone.id not in by_id and written.tolerances[-1].callout == "Surface profile 0.7 | Z"
    for own in (by_id[own.id] for own in others):
        width = own.zones[0].width if own.zones else own.size.upper - own.size.lower
        assert (np.degrees(width) if own.type.startswith("angle") else width) == pytest.approx(0.123)
    (before, _), (after, _) = census(source), census(tmp_path / "out.qif")
    for path in ("{*}Product/{*}GeometrySet", "{*}Product/{*}TopologySet", "{*}Header", "{*}FileUnits"):
        assert etree.tostring(before.find(path)) == etree.tostring(after.find(path))
    if schema.validate(before):
        schema.assertValid(after)


def test_an_edit_keeps_what_we_do_not_understand(tmp_path, schema):
    text = FLANGE.read_text().replace("<Features>", "<!-- checked --><Features>")
    text = text.replace("</QIFDocument>", '<UserDataXML><plm xmlns="urn:x" rev="C"/></UserDataXML></QIFDocument>')
    head = text.index(">", text.index("<FlatnessCharacteristicDefinition")) + 1
    (tmp_path / "in.qif").write_text(text[:head] + "<Description>seal face</Description>" + text[head:])
    flatness = read_qif(FLANGE).parts[0].tolerances[0]
    study = study_of(tmp_path / "in.qif", tolerances=[{"id": flatness.id, "width": 0.08}], general_tolerance=1.0)
    export_part(study, "P", tmp_path / "out.qif", Loader())
    schema.assertValid(etree.parse(tmp_path / "out.qif"))
    assert not census(tmp_path / "in.qif")[1] - census(tmp_path / "out.qif")[1]
    assert "<!-- checked -->" in (tmp_path / "out.qif").read_text()
    written = read_qif(tmp_path / "out.qif").parts[0].tolerances
    assert (written[0].callout, written[-1].zones[0].width) == ("Flatness 0.08", 1.0)


def test_a_general_profile_beside_curved_tangent_faces_is_sampled():
    study, loader = study_of(public(f"qif/{TWINS['ctc_01']}"), general_tolerance=0.6), Loader()
    assert not sample(loader.plan(loader.part(study.parts[0]), study.sampling), 1, range(4)).failures
