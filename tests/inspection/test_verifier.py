"""Parts built by formula to use 95 % and 105 % of each kind of tolerance. The sampler has no part in it."""
# ruff: noqa: E501  (a table reads best with one case on each line)

import numpy as np
import pytest
from helpers.gallery import Drawing
from scipy.spatial.transform import Rotation

from qifvar_gui.inspection.verifier import Verifier

X, Y, Z = np.eye(3)
T = 0.1
ROUND, BALL = {"shape": "cylindrical"}, {"shape": "spherical"}


def outward(points, centre=(0, 0, 0), axes=(1, 1, 0)):
    away = (points - centre) * axes
    return away / np.linalg.norm(away, axis=1, keepdims=True)


def waves(points, count):
    return np.cos(count * np.arctan2(points[:, 1], points[:, 0]))[:, None]


def along(points, axis, low, high):
    """From −1 to 1."""
    return (2 * points[:, axis, None] - low - high) / (high - low)


def tube(points):
    return outward(points, 14 * outward(points) + 11 * Z, (1, 1, 1))


# The part, the tolerance, and the move of one feature's nodes that uses just all of it.
ZONES = {
    "position of a plane": ("block", ("position", "right", T, "C"), {}, "right", lambda p: T / 2 * X),
    "position of a hole": ("block", ("position", "hole", T, "A B C"), ROUND, "hole", lambda p: T * (0.3 * X + 0.4 * Y)),
    "position of a pattern": ("block", ("position", "hole hole2", T, "A"), ROUND, "hole", lambda p: T * X),
    "composite position": ("block", ("position", "hole hole2", 1, "A B C", (T, "A B")), ROUND, "hole", lambda p: T * Y),
    "projected zone": ("block", ("position", "hole", T, "A B C"), ROUND | {"projected": 20}, "hole", lambda p: p[:, 2:] * X * T / 40),
    "position of a slot": ("block", ("position", "slot", T, "A C"), {}, "slot", lambda p: T / 2 * X),
    "position of a ball": ("knob", ("position", "ball", T, "A B C"), BALL, "ball", lambda p: T * (0.3 * X + 0.4 * Z)),
    "symmetry": ("block", ("symmetry", "slot", T, "L"), {}, "slot", lambda p: -T / 2 * X),
    "concentricity": ("shaft", ("concentricity", "collar", T, "A"), ROUND, "collar", lambda p: T / 2 * Y),
    "coaxiality": ("shaft", ("coaxiality", "cone", T, "A-B"), ROUND, "cone", lambda p: T / 2 * X),
    "parallelism": ("block", ("parallelism", "back", T, "B"), {}, "back", lambda p: (3 + along(p, 0, 0, 60)) * T / 2 * Y),
    "perpendicularity of a plane": ("block", ("perpendicularity", "right", T, "A"), {}, "right", lambda p: (p[:, 2:] / 10 + p[:, 1:2] / 40) * T * X),
    "perpendicularity of an axis": ("block", ("perpendicularity", "hole", T, "A"), ROUND, "hole", lambda p: p[:, 2:] / 10 * T * Y),
    "angularity": ("block", ("angularity", "right", T, "A B"), {}, "right", lambda p: p[:, 1:2] / 40 * T * X),
    "surface profile": ("shaft", ("surface_profile", "collar", T, "A E"), {}, "collar", lambda p: T / 2 * outward(p)),
    "unequal profile": ("block", ("surface_profile", "right", T, "C"), {"offset": 0.02}, "right", lambda p: (T / 2 + 0.02) * X),
    "profile of two faces": ("block", ("surface_profile", "top top2", T), {}, "top", lambda p: along(p, 0, 0, 27) * along(p, 1, 0, 40) * T / 2 * Z),
    "profile of a torus": ("knob", ("surface_profile", "groove", T, "A B C"), {}, "groove", lambda p: T / 2 * tube(p)),
    "line profile": ("block", ("line_profile", "back", T, "B"), {}, "back", lambda p: -T / 2 * Y),
    "circular runout": ("shaft", ("circular_runout", "collar", T, "A-B"), {}, "collar", lambda p: T / 2 * X + 0.01 * p[:, 2:] * outward(p)),
    "total runout": ("shaft", ("total_runout", "collar", T, "A-B"), {}, "collar", lambda p: T / 2 * along(p, 2, 20, 50) * outward(p)),
    "axial runout": ("shaft", ("total_runout", "shoulder", T, "A"), {}, "shoulder", lambda p: p[:, :1] / 30 * T * Z),
    "flatness": ("block", ("flatness", "back", T), {}, "back", lambda p: along(p, 0, 0, 60) * along(p, 2, 0, 10) * T / 2 * Y),
    "straightness of lines": ("shaft", ("straightness", "collar", T), {}, "collar", lambda p: along(p, 2, 20, 50) ** 2 * T * outward(p)),
    "straightness of an axis": ("shaft", ("straightness", "collar", T), ROUND, "collar", lambda p: along(p, 2, 20, 50) ** 2 * T * X),
    "circularity": ("shaft", ("circularity", "collar", T), {}, "collar", lambda p: (waves(p, 2) * T / 2 + 0.01 * p[:, 2:]) * outward(p)),
    "cylindricity": ("shaft", ("cylindricity", "collar", T), {}, "collar", lambda p: along(p, 2, 20, 50) * T / 2 * outward(p)),
}  # fmt: skip
SIZES = {
    "diameter of a hole": ("block", ("diameter", "hole", 8, -T, T), "hole", lambda p: T / 2 * outward(p, (15, 20, 0))),
    "ISO fit": ("shaft", ("diameter", "journal", 20), "journal", lambda p: -0.013 / 2 * outward(p)),
    "radius": ("knob", ("radius", "groove", 4, -T, T), "groove", lambda p: -T * tube(p)),
    "spherical diameter": ("knob", ("spherical_diameter", "ball", 20, -T, T), "ball", lambda p: T / 2 * outward(p, 26 * Z, (1, 1, 1))),
    "width": ("block", ("width", "slot", 6, -T, T), "slot", lambda p: np.sign(p[:, :1] - 30) * T / 2 * X),
    "length": ("block", ("length", "length", 60, -T, T), "right", lambda p: -p[:, 1:2] / 40 * T * X),
    "distance of two holes": ("block", ("distance_between", "hole hole2", 30, -T, T), "hole", lambda p: T * X),
    "angle": ("block", ("angle_between", "bottom right", np.pi / 2, -0.01, 0.01), "right", lambda p: 0.01 * p[:, 2:] * X),
}  # fmt: skip


def verdict_of(drawing, **moves):
    """With the whole part somewhere else, which must not matter."""
    mapping = drawing.mapping
    points = mapping.mesh.points.copy()
    for feature, move in moves.items():
        points[drawing.nodes(feature)] += move(mapping.mesh.points[drawing.nodes(feature)])
    verdict = Verifier(mapping).verify(
        Rotation.from_rotvec([0.002, -0.001, 0.003]).apply(points) + np.array([0.3, 0.1, -0.2])
    )
    assert not verdict.unmeasured
    return verdict


def check(drawing, tolerance, feature, move):
    for share in (0.95, 1.05):
        verdict = verdict_of(drawing, **{feature: lambda points, share=share: share * move(points)})
        assert {own.tolerance for own in verdict.violations} == ({tolerance} if share > 1 else set()), verdict.readings


@pytest.mark.parametrize("name", ZONES)
def test_zones(name):
    part, arguments, details, feature, move = ZONES[name]
    drawing = Drawing(part)
    check(drawing, drawing.zone(*arguments, **details), feature, move)


@pytest.mark.parametrize("name", SIZES)
def test_sizes(name):
    part, arguments, feature, move = SIZES[name]
    drawing = Drawing(part)
    check(drawing, drawing.size(*arguments, angular=name == "angle", fit="h6" * (name == "ISO fit")), feature, move)


def test_profile_of_a_free_form_face():
    drawing = Drawing("pillow")
    tolerance = drawing.zone("surface_profile", "cheek", T)
    face, points = drawing.part.faces[tolerance.faces[0]], drawing.mapping.mesh.points
    nodes = drawing.nodes("cheek")
    # Every other node is out and the rest are in, which no placement of the zone can help.
    check(
        drawing,
        tolerance,
        "cheek",
        lambda p: (-1) ** np.arange(len(nodes))[:, None] * T / 2 * face.normal_near(points[nodes]),
    )


@pytest.mark.parametrize(("modifier", "bonus"), [("maximum", 0.06), ("least", 0.14)])
def test_a_material_condition_earns_a_bonus(modifier, bonus):
    drawing = Drawing("block")
    drawing.size("diameter", "hole", 8, -0.06, 0.14)
    tolerance = drawing.zone("position", "hole", T, "A B C", modifier=modifier, **ROUND)
    check(drawing, tolerance, "hole", lambda p: (T + bonus) / 2 * X)


def test_a_bonus_ends_at_the_limit_of_size():
    drawing = Drawing("block")
    drawing.size("diameter", "hole", 8, 0, 0.2)
    drawing.zone("position", "hole", T, "A B C", modifier="maximum", **ROUND)
    zone = verdict_of(drawing, hole=lambda p: 0.25 * outward(p, (15, 20, 0)) + 0.2 * X).readings[-1]
    assert (zone.value, zone.upper, zone.passes) == (pytest.approx(0.4, abs=1e-4), pytest.approx(0.3), False)


def test_a_datum_at_maximum_material_may_shift():
    drawing = Drawing("block")
    drawing.size("diameter", "hole", 8, -0.2, 0.2)
    check(drawing, drawing.zone("position", "hole2", T, "A H(M)", **ROUND), "hole2", lambda p: (T + 0.2) / 2 * X)


@pytest.mark.parametrize(
    ("standard", "flags", "broken"),
    [("ASME", "", True), ("ISO", "", False), ("ISO", "envelope", True), ("ASME", "independency", False)],
)
def test_a_bent_pin_of_the_right_size_breaks_only_its_envelope(standard, flags, broken):
    drawing = Drawing("shaft", standard)
    drawing.size("diameter", "collar", 30, -T, T, flags=flags)
    for share in (0.95, 1.05):
        verdict = verdict_of(drawing, collar=lambda p, share=share: share * along(p, 2, 20, 50) ** 2 * T * X)
        assert [own.what for own in verdict.violations] == ["envelope"] * (broken and share > 1)


@pytest.mark.parametrize("standard", ["ASME", "ISO"])
def test_positions_to_the_same_datums_are_one_pattern_in_asme(standard):
    drawing = Drawing("block", standard)
    for hole in ("hole", "hole2"):
        drawing.zone("position", hole, T, "A B", **ROUND)
    assert not verdict_of(drawing, hole=lambda p: 0.95 * T * X).violations
    broken = verdict_of(drawing, hole=lambda p: 1.05 * T * X).violations
    assert [own.what for own in broken] == ["simultaneous"] * (standard == "ASME")


def test_a_common_zone_holds_two_faces_together():
    for flags, violations in (("", 0), ("common_zone", 1)):
        drawing = Drawing("block")
        drawing.zone("parallelism", "top top2", T, "A", flags=flags)
        assert len(verdict_of(drawing, top=lambda p: 1.05 * T * Z).violations) == violations


def test_a_datum_plane_rests_on_the_high_points():
    """The bottom is hollow by 0.08, so least squares would put the datum about 0.05 too high."""
    drawing = Drawing("block")
    drawing.zone("position", "top", 1, "A")
    (reading,) = verdict_of(drawing, bottom=lambda p: 0.08 * (1 - along(p, 0, 0, 60) ** 2) * Z).readings
    assert reading.value == pytest.approx(0, abs=1e-4)
