import numpy as np
import pytest
from helpers import solids
from helpers.assemblies import assembled, by_hand, drafted, drawn, measured, named, patch_at
from helpers.data import nist_part, nist_qif

import qifvar_gui
from qifvar_gui.errors import InputError
from qifvar_gui.study.runner import Run
from qifvar_gui.study.study import Study

FACES = {
    "bottom": (1, 1, 0),
    "top": (1, 1, 10),
    "left": (15, 24, 5),
    "right": (45, 24, 5),
    "east": (60, 1, 1),
    "west": (0, 1, 1),
}


@pytest.fixture
def measure(bench):
    """On two plates of 60 × 40 × 10, side by side and 2 apart, and a pin Ø7.8 in the first one's left hole."""
    plate = named(
        "Plate", solids.cut(solids.box(60, 40, 10), *(solids.cylinder(8, 10, (x, 20, 0)) for x in (15, 45))), **FACES
    )
    bench.part("A", plate)
    bench.part("B", plate, shift=(62, 0, 0))
    bench.part("Pin", named("Pin", solids.cylinder(7.8, 30, (15, 20, 0)), shank=(18.9, 20, 5)))

    def taken(kind, first, second, deviations, **keys):
        own = bench.on(first, kind=kind, **keys) if second is None else bench.between(kind, first, second, **keys)
        run = bench.run(measures=[own | {"name": "m"}])
        return run.empty_results().columns[0].nominal, measured(run, by_hand(run, deviations))["m"][0]

    return taken


@pytest.mark.parametrize(
    ("kind", "first", "second", "keys", "deviations", "nominal", "expected"),
    [
        (
            "distance",
            "A: bottom",
            "A: top",
            {},
            {"A: bottom": {"about_y": 0.1}, "A: top": {"offset": 0.3, "z": 0.2}},
            10,
            10.5 / np.sqrt(1.01),
        ),
        (
            "distance",
            "A: left",
            "A: right",
            {},
            {"A: left": {"offset": 0.5}, "A: right": {"x": 0.3, "y": 4}},
            30,
            np.hypot(30.3, 4),
        ),
        ("distance", "A: left", "A: east", {}, {"A: left": {"x": 1}, "A: east": {"offset": 0.1}}, 45, 44.1),
        ("distance", "A: left", "B: left", {"direction": (-2, 0, 0)}, {"B: left": {"x": 0.2, "y": 1}}, -62, -62.2),
        (
            "distance",
            "A: top",
            "B: bottom",
            {"at": (59, 0, 10), "to_at": (1, 3, 0)},
            {"A: top": {"offset": 2}},
            np.sqrt(125),
            13,
        ),
        ("smallest_distance", "A: east", "B: west", {}, {"B: west": {"about_z": 0.01}}, 2, 2 - 0.2),
        ("smallest_distance", "A: bottom", "A: top", {}, {"A: top": {"about_y": 0.01}}, 10, 10 - 0.3),
        ("smallest_distance", "A: right", "B: left", {}, {"A: right": {"offset": -0.2}}, 24, 23.8),
        (
            "smallest_distance",
            "A: top",
            "B: bottom",
            {},
            {"A: top": {"offset": 0.1}},
            np.hypot(2, 10),
            np.hypot(2, 10.1),
        ),
        ("smallest_distance", "Pin: shank", "B: west", {}, {"Pin: shank": {"x": 0.3, "offset": 0.1}}, 43.1, 42.7),
        ("gap", "A: east", "B: west", {"statistic": "max"}, {"B: west": {"about_z": 0.01}}, 2, 2.2),
        ("gap", "A: east", "B: west", {"statistic": "mean"}, {"B: west": {"about_z": 0.01, "offset": 0.5}}, 2, 1.5),
        (
            "flush",
            "A: top",
            "B: top",
            {},
            {"A: top": {"about_y": 0.01}, "B: top": {"offset": 0.1, "about_x": 0.01}},
            0,
            0.42,
        ),
        ("flush", "A: top", "B: top", {"to_at": (0, 0, 10)}, {"B: top": {"about_x": 0.01}}, 0, -0.2),
        ("angle", "A: top", "B: top", {"about": (0, 1, 0)}, {"B: top": {"about_y": -0.01}}, 0, -np.degrees(0.01)),
        ("angle", "A: top", "B: bottom", {"about": (0, -1, 0)}, {"B: bottom": {"about_y": -0.01}}, 0, np.degrees(0.01)),
        (
            "angle",
            "A: left",
            "B: top",
            {"about": (0, 1, 0)},
            {"B: top": {"about_y": 0.01, "about_x": 0.02}},
            90,
            90 + np.degrees(0.01),
        ),
        (
            "angle",
            "A: left",
            "B: top",
            {},
            {"B: top": {"about_y": 0.003, "about_x": 0.004}},
            90,
            90 - np.degrees(0.005),
        ),
        ("angle", "A: top", "B: west", {}, {"B: west": {"about_y": -0.01}}, 90, 90 + np.degrees(0.01)),
        ("clearance", "Pin: shank", "A: left", {}, {"Pin: shank": {"x": 0.25, "offset": 0.02}}, 0.1, -0.17),
        (
            "clearance",
            "Pin: shank",
            "A: left",
            {"diametral": True},
            {"Pin: shank": {"x": 0.25, "offset": 0.02}},
            0.2,
            0.16,
        ),
        ("position", "A: left", None, {}, {"A: left": {"x": 0.03, "about_x": 0.008}}, 0, 0.1),
        ("position", "Pin: shank", "A: left", {}, {"A: left": {"x": 0.1}, "Pin: shank": {"x": 0.3}}, 0, 0.4),
    ],
)
def test_closed_forms(measure, kind, first, second, keys, deviations, nominal, expected):
    found = measure(kind, first, second, deviations, **keys)
    assert found[0] == pytest.approx(nominal, abs=1e-7)
    assert found[1] == pytest.approx(expected, abs=1e-9 if kind == "distance" else 6e-4)


@pytest.mark.parametrize(
    ("kind", "first", "second", "keys", "message"),
    [
        ("gap", "A: top", "B: top", {}, "does not lie opposite"),
        ("flush", "A: top", "B: bottom", {}, "does not face the same way"),
        ("angle", "A: top", "B: top", {"about": (0, 0, 1)}, "is no line"),
        ("position", "A: top", None, {}, "has no axis"),
        ("clearance", "A: east", "B: west", {"diametral": True}, "there is no size"),
    ],
)
def test_a_measure_that_has_no_meaning_is_refused(measure, kind, first, second, keys, message):
    with pytest.raises(InputError, match=f"The measure 'm': .*{message}"):
        measure(kind, first, second, {}, **keys)


def test_from_the_touching_plane_every_flange_is_within_its_position(flange_study):
    heights = qifvar_gui.run_study(flange_study, samples=1500, solver="rigid").values["height"]
    assert 0.09 < np.abs(heights - 25).max() <= 0.1
    assert heights.mean() == pytest.approx(25, abs=3e-3)


def test_a_lobed_pin_mates_at_its_circumscribed_size(bench):
    pin, on = drafted("Pin", solids.cylinder(9.8, 10), shank=(4.9, 0, 5))
    lobed = pin.tolerance("circularity", [on["shank"]], pin.zone(0.06))
    bench.part("Pin", pin.part, tolerances=[{"id": lobed.id, "form": {"shape": "lobes"}}])
    bench.part("Ring", named("Ring", solids.cut(solids.cylinder(20, 10), solids.cylinder(10, 10)), hole=(5, 0, 5)))
    run = bench.run(measures=[bench.between("clearance", "Pin: shank", "Ring: hole", name="m", diametral=True)])
    deviations, patch = drawn(run, 10), patch_at(run, "Pin: shank")
    angles = np.linspace(0, 2 * np.pi, 720)
    normals = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    peaks = (deviations["Pin"].of(patch) @ patch.influence(4.9 * normals + (0, 0, 5), normals).T).max(axis=1)
    assert peaks.max() > 0.02
    assert measured(run, assembled(run, deviations))["m"] == pytest.approx(0.2 - 2 * peaks, abs=7e-4)


@pytest.mark.parametrize(
    ("reference", "deviations", "expected"),
    [
        ("A: east", {"A: east": {"offset": 0.1}, "A: left": {"x": -0.1}}, 0.4),
        ("A: east, west", {"A: east": {"offset": 0.1}, "A: west": {"offset": 0.3}}, 0.2),
        ("A: bottom, east", {"A: east": {"about_y": 0.02}}, 2 * 5 * 0.02),  # it touches the edge that stands out
        ("A: east, bottom", {"A: east": {"about_y": 0.02}}, 2 * (5 * 0.02 + 45 * 0.02**2 / 2)),
        ("A: bottom, right", {"A: right": {"y": 0.3, "offset": 0.2}}, 0.6),
    ],
)
def test_reference_faces_of_a_position_act_in_order_as_datums(bench, measure, reference, deviations, expected):
    found = measure("position", "A: left", reference, deviations)[1]
    assert found == pytest.approx(expected, abs=0.01)


def test_nominal_interference_is_negative_and_material_between_faces_is_no_gap(bench):
    block = named("Block", solids.box(20, 20, 10), bottom=(5, 5, 0), top=(5, 5, 10))
    bench.part("A", block)
    bench.part("B", block, shift=(0, 0, 9.9))

    def nominal(kind, first, second):
        return bench.run(measures=[bench.between(kind, first, second, name="m")]).columns()[0].nominal

    assert nominal("smallest_distance", "A: top", "B: bottom") == pytest.approx(-0.1)
    assert nominal("gap", "A: top", "B: bottom") == pytest.approx(-0.1)
    assert nominal("smallest_distance", "A: bottom", "B: top") == pytest.approx(19.9)
    with pytest.raises(InputError, match="back to back"):
        nominal("gap", "A: bottom", "B: top")


def test_a_position_that_is_seen_from_its_own_datums_keeps_its_tolerance(tmp_path):
    """FTC-06's datum A has form and need not be square to C, so a frame of least squares would lie elsewhere."""
    part = nist_part("ftc_06")
    drawn = next(own for own in part.tolerances if own.name == "Position.5")
    (zone,) = drawn.zones
    seen_from = [face for reference in zone.frame for face in reference.faces]
    measure = {"kind": "position", "name": "it", "part": "P", "faces": drawn.faces, "to_faces": seen_from}
    study = Study.model_validate({"parts": [{"name": "P", "file": nist_qif("ftc_06")}], "measures": [measure]})
    values = Run.prepare(study).batch(range(60)).table[:, 0]
    assert 0.8 * zone.width < values.max() <= zone.width
