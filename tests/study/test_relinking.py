import shutil

import numpy as np
import pytest
from helpers import revisions as r
from helpers.command import qifvar, report
from helpers.data import nist_part, nist_qif, public
from helpers.twins import lie_on, same_place

import qifvar_gui
from qifvar_gui.errors import InputError
from qifvar_gui.product.drafting import Drafting
from qifvar_gui.product.names import FaceName
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.models import read_model
from qifvar_gui.study.revisions.relinking import Relinking
from qifvar_gui.study.study import Study
from qifvar_gui.study.study_file import read_study, write_study


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setenv("QIFVAR_CACHE", str(tmp_path / "cache"))
    return r.flange_study(tmp_path)


def relinked(study, part, **options):
    return qifvar_gui.relink(study, to=r.save(study.with_name("new.qif"), part), **options)


def link_at(found, point):
    (face,) = r.faces_at(r.flange(), point)
    return next(own for own in found["links"] if own["used_by"] and face in own["old_faces"])


def studied(study):
    return Loader().part(read_study(study).parts[0]).part


def nominals(study):
    return {own.name: own.nominal for own in qifvar_gui.run_study(study, samples=4).columns}


def refuses_to_run(study):
    with pytest.raises(InputError, match="Relink the part"):
        qifvar_gui.run_study(study)
    return True


def test_the_same_solid_keeps_every_link_and_gives_the_same_samples(study):
    before = qifvar_gui.run_study(study).table
    found = relinked(study, r.toleranced(r.flange()))
    assert found["counts"] == {"kept": len(found["links"]), "re-found": 0, "proposed": 0, "lost": 0}
    assert np.array_equal(qifvar_gui.run_study(study).table, before)


def test_a_cut_out_splits_a_face_and_both_pieces_keep_its_tolerance(study):
    new = r.flange(cut_out=True)
    found = relinked(study, new)
    pieces = r.faces_at(new, (2, 10, 20), (2, 50, 20))
    assert (found["open"], link_at(found, r.INNER)["status"]) == (0, "re-found")
    assert sorted(link_at(found, r.INNER)["new_faces"]) == sorted(pieces)
    (profile,) = (own for own in studied(study).tolerances if own.callout == "Surface profile 0.3 | A | B")
    assert sorted(profile.faces) == sorted(pieces)
    assert nominals(study) == pytest.approx(
        {"height": 5, "reach": nominals(r.flange_study(study.parent))["reach"], "wall": 2}
    )


def test_a_fillet_renumbers_the_faces_and_gets_no_tolerance(study):
    new = r.flange(fillet=True)
    assert not relinked(study, new)["open"]
    old, now = r.toleranced(r.flange()), studied(study)
    assert [own.callout for own in now.tolerances] == [own.callout for own in old.tolerances]
    for before, after in zip(old.tolerances, now.tolerances, strict=True):
        assert lie_on(now, after.faces, old, before.faces)
        assert len(after.faces) == len(before.faces)
    (setting,) = read_study(study).parts[0].tolerances
    assert (setting.id, setting.distribution.kind) == (now.tolerances[-1].id, "triangular")


def test_a_moved_hole_is_only_proposed_and_its_point_moves_with_it(study):
    reach, new = nominals(study)["reach"], r.flange(hole=(42, 15))
    found = relinked(study, new)
    link = link_at(found, r.HOLE)
    assert (found["open"], link["status"], link["new_faces"]) == (1, "proposed", r.faces_at(new, (46, 15, 1)))
    assert "moved by 12 mm" in link["reason"]
    assert refuses_to_run(study)
    assert not qifvar_gui.relink(study, accept=[link["link"]])["open"]
    assert nominals(study)["reach"] == pytest.approx(reach + 12, abs=1e-3)


def test_a_wider_hole_is_only_proposed(study):
    assert link_at(relinked(study, r.flange(diameter=8.2)), r.HOLE)["status"] == "proposed"


@pytest.mark.parametrize(
    ("change", "point", "measure"), [({"pads": (65,)}, r.PAD, "height"), ({"hole": None}, r.HOLE, "reach")]
)
def test_a_face_that_disappears_is_lost_and_its_like_is_not_taken_for_it(study, change, point, measure):
    link = link_at(relinked(study, r.flange(**change), accept=["all"]), point)
    assert (link["status"], link["new_faces"]) == ("lost", [])
    assert refuses_to_run(study)
    with pytest.raises(InputError, match="nothing to accept"):
        qifvar_gui.relink(study, accept=[link["link"]])
    assert not qifvar_gui.relink(study, drop=[link["link"]])["open"]
    assert set(nominals(study)) == {"height", "reach", "wall"} - {measure}


def test_a_lost_face_is_picked_once_for_all_that_hang_on_it(study):
    new = r.flange(pads=(65,))
    link = link_at(relinked(study, new), r.PAD)
    assert len(link["used_by"]) == 2
    qifvar_gui.relink(study, pick={link["link"]: (other := r.faces_at(new, r.OTHER_PAD))})
    assert [own.id for own in read_study(study).measures[0].faces] == other == list(studied(study).tolerances[-1].faces)


def test_a_face_that_is_merged_with_another_needs_confirming(study):
    link = link_at(relinked(study, r.flange(bridge=True)), r.PAD)
    assert (link["status"], link["reason"]) == ("proposed", "it is merged with a face that it was not on")


def test_losing_one_of_two_faces_of_a_surface_needs_confirming(study):
    own = read_study(study)
    both = own.measures[0].changed(faces=r.names(r.flange(), r.PAD, r.OTHER_PAD))
    write_study(
        study, own.with_part("Flange", removed=[own.parts[0].tolerances[0].id], tolerances=()).changed(measures=[both])
    )
    link = link_at(relinked(study, r.flange(pads=(25,))), r.OTHER_PAD)
    assert (link["status"], link["reason"]) == ("proposed", "1 of its 2 faces is gone")


def test_the_other_side_of_a_thin_wall_follows_the_side_that_is_picked(study):
    new = r.flange(web=-60)
    found = relinked(study, new)
    assert link_at(found, r.INNER)["status"] == "lost"
    found = qifvar_gui.relink(study, pick={link_at(found, r.WEB)["link"]: r.faces_at(new, (-60, 25, 20))})
    inner = link_at(found, r.INNER)
    assert (inner["status"], inner["new_faces"]) == ("re-found", r.faces_at(new, (-58, 25, 20)))


@pytest.mark.parametrize("ending", [".qif", ".step"])
def test_links_follow_a_template_with_an_offset(study, ending):
    def template(web):
        drawing = Drafting(r.s.part(r.s.box(10, 80, 50, at=(web, -10, -5))))
        drawing.feature("web", (web, 0, 0))
        path = r.save(study.with_name(f"template{ending}"), drawing.part)
        if ending == ".step":
            path.write_text(path.read_text().replace("ADVANCED_FACE(''", "ADVANCED_FACE('web'", 1))
        return path

    qifvar_gui.relink(study, template=template(0))
    assert sorted((own.offset or 0) for own in read_study(study).parts[0].anchors if own.template == "web") == [-2, 0]
    template(-4)
    found = relinked(study, new := r.flange(web=-4))
    for point, x in ((r.WEB, -4), (r.INNER, -2)):
        link = link_at(found, point)
        assert (link["status"], link["new_faces"]) == ("re-found", r.faces_at(new, (x, 25, 20)))


def test_a_new_file_with_its_own_tolerances_rules_and_the_settings_follow(study):
    found = relinked(study, new := r.toleranced(r.flange(cut_out=True), profile=0.6))
    assert any(own["reason"] == "now Surface profile 0.6 | A" for own in found["links"])
    entry = read_study(study).parts[0]
    assert (entry.callouts, [own.id for own in entry.tolerances]) == ((), [new.tolerances[-1].id])


def test_a_tolerance_that_the_new_file_lacks_is_not_lost_silently(study):
    new = r.toleranced(r.flange())
    found = relinked(study, type(new)(new.name, new.solids, new.features, new.datums, new.tolerances[:-1]))
    (link,) = (own for own in found["links"] if own["status"] == "proposed")
    assert (link["title"], found["open"]) == ("Surface profile 0.4 | A", 1)
    qifvar_gui.relink(study, accept=["all"])
    assert studied(study).tolerances[-1].callout == "Surface profile 0.4 | A"


@pytest.mark.parametrize("has_copy", [True, False])
def test_a_file_that_is_overwritten_stops_the_run_until_it_is_relinked(study, has_copy):
    qifvar_gui.relink(study, accept=["all"])
    r.save(study.with_name("flange.qif"), new := r.toleranced(r.flange(cut_out=True)))
    if not has_copy:
        shutil.rmtree(study.with_name("cache"))
    assert refuses_to_run(study)
    found = qifvar_gui.relink(study)
    assert (found["open"], any("old file is gone" in own for own in found["warnings"])) == (0, not has_copy)
    assert sorted(own.id for own in read_study(study).measures[2].faces) == sorted(
        r.faces_at(new, (2, 10, 20), (2, 50, 20))
    )
    assert nominals(study)["wall"] == pytest.approx(2)


def test_without_the_old_file_the_loss_of_all_tolerances_is_not_silent(study):
    qifvar_gui.relink(study, accept=["all"])
    r.save(study.with_name("flange.qif"), r.flange())
    shutil.rmtree(study.with_name("cache"))
    assert "4 tolerances fewer" in qifvar_gui.relink(study, accept=["all"])["links"][-1]["reason"]
    assert refuses_to_run(study)


def test_a_study_without_anchors_is_relinked_by_its_faces_own_facts(study):
    r.save(study.with_name("flange.qif"), r.toleranced(r.flange(cut_out=True)))
    found = qifvar_gui.relink(study)
    assert [link_at(found, own)["status"] in ("kept", "re-found") for own in (r.PAD, r.INNER)] == [True, False]
    assert refuses_to_run(study)


def test_other_line_ends_are_no_other_revision(study):
    qifvar_gui.relink(study, accept=["all"])
    file = study.with_name("flange.qif")
    file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert nominals(study)["wall"] == pytest.approx(2)


@pytest.mark.parametrize("seed", range(4))
def test_no_certain_link_of_a_random_revision_is_on_a_wrong_face(study, seed):
    random = np.random.default_rng(seed)
    new = r.flange(
        cut_out=bool(seed % 2), fillet=not seed % 2, hole=tuple(random.uniform((15, 8), (55, 25))),
        pads=[(25,), (65,), (25, 65), (28, 80)][random.integers(4)],
    )  # fmt: skip
    for link in (
        own for own in relinked(study, new)["links"] if own["used_by"] and own["status"] in ("kept", "re-found")
    ):
        for face in link["new_faces"]:
            before = r.flange().faces[link["old_faces"][0]]
            assert before.surface.coincides(new.faces[face].surface, 1e-6)
            assert (
                np.minimum(before.bounds[1], new.faces[face].bounds[1])
                > np.maximum(before.bounds[0], new.faces[face].bounds[0]) - 1e-6
            ).all()


@pytest.mark.parametrize(
    "target",
    ["qif/nist_ctc_01_asme1_cr2040_rd.qif", "qif/nist_ctc_01_asme1_ct5210_rd.QIF", "step/nist_ctc_01_asme1_rd.stp"],
)
def test_ctc_01_relinks_to_other_exports_with_no_link_on_a_wrong_face(target):
    old, new = nist_part("ctc_01"), read_model(public(target)).parts[0]
    base = [FaceName.of(old.faces[own]) for own in old.datums[0].faces]
    measures = [
        {
            "kind": "distance",
            "name": str(own.id),
            "part": "P",
            "to_faces": base,
            "faces": [FaceName.of(old.faces[f]) for f in own.faces],
        }
        for own in old.tolerances
    ]
    study = Study(parts=[{"name": "P", "file": nist_qif("ctc_01")}], measures=measures)
    relinking = Relinking(study, "P", {"file": public(target)}, Loader())
    links = relinking.links({})
    assert sum(bool(own.users) for own in links) >= 20
    for link in (own for own in links if own.users):
        assert not link.is_open
        assert same_place(old, link.old, new, link.new)
    moved = relinking.applied({own.key: "accept" for own in links if own.is_open})
    assert len(Loader().part(moved.parts[0]).part.tolerances) >= len(old.tolerances)


def test_the_command_lists_the_links_and_fails_while_one_is_open(study):
    new = r.save(study.with_name("new.step"), r.flange(hole=(42, 15)))
    first = qifvar("relink", study, "--part", "Flange", "--to", new)
    assert (first.returncode, "proposed" in first.stdout, "Open: 1 link" in first.stdout) == (1, True, True)
    assert qifvar("relink", study, "--drop", "F99999x").returncode == 2
    assert report("relink", study, "--accept", "all")["open"] == 0
    assert read_study(study).parts[0].file == new


def clicked(study):
    """The study, with all its tolerances as its own, on a bare solid."""
    relinked(study, r.flange())
    return study


def test_the_studys_own_tolerances_give_way_to_equal_ones_in_the_new_file(study):
    found = qifvar_gui.relink(clicked(study), to=study.with_name("flange.qif"))
    entry = read_study(study).parts[0]
    assert (found["open"], entry.callouts, entry.datums, len(studied(study).tolerances)) == (0, (), (), 4)
    assert [own.id for own in entry.tolerances] == [studied(study).tolerances[-1].id]


@pytest.mark.parametrize(("answer", "width"), [("accept", 0.6), ("drop", 0.4)])
def test_where_the_study_and_the_new_file_disagree_the_user_decides(study, answer, width):
    target = r.save(study.with_name("b.qif"), r.toleranced(r.flange(), profile=0.6))
    (link,) = (own for own in qifvar_gui.relink(clicked(study), to=target)["links"] if own["status"] == "proposed")
    assert "Surface profile 0.6" in link["reason"] and refuses_to_run(study)
    qifvar_gui.relink(study, **{answer: [link["link"]]})
    assert [own.zones[0].width for own in studied(study).tolerances[2:]] == [0.3, width]


def test_a_width_that_both_have_changed_is_a_question(study):
    own = read_study(study)
    write_study(study, own.with_part("Flange", tolerances=[own.parts[0].tolerances[0].changed(width=0.2)]))
    assert relinked(study, r.toleranced(r.flange(), profile=0.6))["open"] == 1
    qifvar_gui.relink(study, accept=["all"])
    assert read_study(study).parts[0].tolerances[0].width is None


def test_a_datum_that_the_new_file_has_elsewhere_is_a_question(study):
    drawing = Drafting(r.flange())
    drawing.datum("A", drawing.feature("top", r.TOP))
    found = qifvar_gui.relink(clicked(study), to=r.save(study.with_name("b.qif"), drawing.part))
    assert [own["link"] for own in found["links"] if own["status"] == "proposed"] == ["DA"]


def test_the_studys_own_size_follows_the_model_and_a_dropped_datum_takes_its_users_along(study):
    shape = r.s.cut(r.s.box(50, 30, 9), r.s.cylinder(10, 9, at=(20, 15, 0)))
    part, wider = (
        r.s.part(shape),
        r.s.part(r.s.cut(r.s.box(50, 30, 12, at=(0, 0, -3)), r.s.cylinder(12, 12, at=(20, 15, -3)))),
    )
    hole, base = r.names(part, (25, 15, 4)), r.names(part, (5, 5, 0))
    callouts = [
        {"id": 900, "type": "diameter", "faces": hole, "size": {"nominal": 10, "lower": 10, "upper": 10.1}},
        {"id": 901, "type": "perpendicularity", "faces": hole, "rows": [{"width": 0.1, "datums": ["A"]}]},
    ]
    entry = {
        "name": "P",
        "file": r.save(study.with_name("a.qif"), part),
        "callouts": callouts,
        "datums": [{"label": "A", "faces": base}],
    }
    write_study(study, Study(parts=[entry]))
    found = relinked(study, wider, accept=["all"], drop=[f"F{base[0].id}"])
    assert [own.callout for own in studied(study).tolerances] == ["Diameter 12 +0.1/0"]
    assert "datums (1), callouts (1)" in found["warnings"][-1] and "Ø10 is now Ø12" in str(found["links"])


def test_an_anchor_that_an_edit_by_hand_has_outdated_is_not_followed(study):
    own = read_study(study)
    both = own.measures[0].changed(faces=r.names(r.flange(), r.PAD, r.OTHER_PAD))
    write_study(study, own.changed(measures=[both]))
    qifvar_gui.relink(study, accept=["all"])
    write_study(study, read_study(study).changed(measures=own.measures[:1]))
    r.save(study.with_name("flange.qif"), new := r.toleranced(r.flange(cut_out=True)))
    shutil.rmtree(study.with_name("cache"))
    assert link_at(qifvar_gui.relink(study), r.PAD)["new_faces"] == r.faces_at(new, r.PAD)
