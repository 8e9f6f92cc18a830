"""Sampled and morphed parts, measured by the verifier: all within, and the tolerance used."""
# ruff: noqa: E501  (a table reads best with one case on each line)

import numpy as np
import pytest
from helpers.data import FLANGE, NIST, nist_mapping, nist_part, part_of
from helpers.gallery import Drawing
from helpers.proving import prove

from qifvar_gui.cad.mesher import MeshSettings, mesh_part
from qifvar_gui.mapping.mapper import map_mesh
from qifvar_gui.tolerancing.planner import make_plan
from qifvar_gui.tolerancing.settings import Distribution, Form, Sampling, Settings, ToleranceEntry

ROUND = {"shape": "cylindrical"}
# Most samples lie near the limit, so that a few are enough to find an overshoot.
HARD = Settings(sampling=Sampling(distribution=Distribution(kind="beta", alpha=1.5, beta=0.3)))
HOLES = ("size", "diameter", "hole hole2", 8, -0.05, 0.1), {}
# The part, and its tolerances. The last one must be used to 90 %.
DRAWINGS = {
    "fit": ("shaft", (("size", "diameter", "journal", 20), {"fit": "g6"})),
    "cone angle": ("shaft", (("size", "angle", "cone", 2 * np.arctan(0.2), -0.01, 0.01), {"angular": True})),
    "angle": ("block", (("size", "angle_between", "bottom right", np.pi / 2, -0.01, 0.02), {"angular": True})),
    "hole distance": ("block", HOLES, (("size", "distance_between", "hole hole2", 30, -0.1, 0.1), {})),
    "ball": ("knob", (("size", "spherical_diameter", "ball", 20, 0.05, 0.2), {}), (("zone", "position", "ball", 0.2, "A B C"), {"shape": "spherical"})),
    "groove radius": ("knob", (("size", "radius", "groove", 4, -0.1, 0.1), {})),
    "groove profile": ("knob", (("zone", "surface_profile", "groove", 0.2, "A B C"), {"offset": 0.05})),
    "ball profile": ("knob", (("zone", "surface_profile", "ball", 0.2), {})),
    "free-form profile": ("pillow", (("zone", "surface_profile", "cheek", 0.4), {})),
    "line profile": ("shaft", (("zone", "line_profile", "cone", 0.1, "A E"), {})),
    "slot": ("block", (("size", "width", "slot", 6, 0, 0.1), {}), (("zone", "position", "slot", 0.1, "A C"), {"modifier": "maximum"})),
    "symmetry": ("block", (("size", "length", "length", 60, -0.2, 0.2), {}), (("zone", "symmetry", "slot", 0.1, "L"), {})),
    "least material": ("block", HOLES, (("zone", "position", "hole hole2", 0.1, "A B C"), ROUND | {"modifier": "least"})),
    "projected": ("block", HOLES, (("zone", "position", "hole", 0.2, "A B C"), ROUND | {"projected": 20})),
    "composite": ("block", HOLES, (("zone", "position", "hole hole2", 0.5, "A B C", (0.1, "A")), ROUND)),
    "uneven datums": ("block", (("zone", "flatness", "bottom", 0.05), {}), (("zone", "perpendicularity", "front", 0.1, "A"), {}), (("zone", "angularity", "left", 0.1, "A B"), {}), (("zone", "position", "hole2", 0.2, "A B C"), ROUND)),
    "nested": ("block", (("zone", "flatness", "back", 0.03), {}), (("zone", "parallelism", "back", 0.1, "B"), {}), (("zone", "position", "back", 0.3, "B"), {})),
    "common zone": ("block", (("zone", "flatness", "top top2", 0.1), {"flags": "common_zone"})),
    "concentricity": ("shaft", (("size", "diameter", "journal", 20, -0.1, 0), {}), (("zone", "concentricity", "collar", 0.1, "A"), ROUND)),
    "coaxiality": ("shaft", (("zone", "coaxiality", "cone", 0.1, "A-B"), ROUND)),
    "runout to itself": ("shaft", (("zone", "circular_runout", "journal journal2", 0.05, "A-B"), {})),
    "circular runout": ("shaft", (("zone", "circularity", "collar", 0.02), {}), (("zone", "circular_runout", "collar", 0.1, "A-B"), {})),
    "axial runout": ("shaft", (("zone", "circular_runout", "shoulder", 0.1, "A"), {})),
    "total runout": ("shaft", (("zone", "cylindricity", "journal", 0.01), {}), (("zone", "total_runout", "collar", 0.1, "A-B"), {})),
    "cylindricity": ("shaft", (("zone", "cylindricity", "collar", 0.05), {})),
    "circularity": ("shaft", (("zone", "circularity", "cone", 0.05), {})),
    "straight lines": ("shaft", (("zone", "straightness", "collar", 0.05), {})),
    "straight axis": ("shaft", (("zone", "straightness", "collar", 0.05), ROUND)),
    "envelope": ("shaft", (("zone", "cylindricity", "collar", 0.05), {}), (("size", "diameter", "collar", 30, -0.1, 0.1), {})),
}  # fmt: skip


def drawn(name, standard="ASME"):
    part, *tolerances = DRAWINGS[name]
    drawing = Drawing(part, standard)
    for (method, *arguments), details in tolerances:
        last = getattr(drawing, method)(*arguments, **details)
    return drawing, last


@pytest.mark.parametrize("name", DRAWINGS)
def test_each_kind_of_tolerance_holds_and_is_used(name):
    drawing, last = drawn(name)
    proof = prove(drawing.mapping, 24, HARD)
    assert not (proof.violations or proof.failures or proof.unmeasured)
    assert min(used for (tolerance, _), used in proof.used.items() if tolerance is last) > 0.9
    assert proof.off_surface < 0.01 * proof.smallest
    assert proof.quality_loss < 0.01


@pytest.mark.parametrize("name", ["nested", "slot", "uneven datums", "envelope", "composite"])
@pytest.mark.parametrize(("standard", "method"), [("ISO", "two_stage"), ("ASME", "allocation")])
def test_the_other_standard_and_the_other_method(name, standard, method):
    drawing, last = drawn(name, standard)
    proof = prove(drawing.mapping, 16, Settings(sampling=Sampling(method=method, design="sobol")))
    assert not (proof.violations or proof.failures)
    assert max(used for (tolerance, _), used in proof.used.items() if tolerance is last) > 0.4


@pytest.mark.parametrize("shape", ["random", "bow", "twist", "taper", "barrel", "lobes"])
def test_each_form_fills_its_zone(shape):
    drawing, last = drawn("cylindricity")
    entry = ToleranceEntry(id=last.id, form=Form(shape=shape), distribution=Distribution(kind="fixed", share=1))
    proof = prove(drawing.mapping, 3, Settings(tolerances=[entry]))
    assert 0.93 < proof.used[last, "zone"] <= 1


def test_a_datum_shift_lets_a_feature_leave_its_stated_zone():
    shifting, firm = Drawing("block"), Drawing("block")
    for drawing, frame in ((shifting, "A H(M)"), (firm, "A H")):
        drawing.size("diameter", "hole", 8, 0, 0.3)
        drawing.zone("position", "hole2", 0.1, frame, **ROUND)
    assert not prove(shifting.mapping, 24, HARD).violations
    assert prove(shifting.mapping, 24, HARD, judged_by=firm.part).violations


def test_a_general_tolerance_moves_the_faces_that_have_none():
    drawing, _ = drawn("projected")
    proof = prove(drawing.mapping, 16, HARD.model_copy(update={"general_tolerance": 0.3}))
    assert not (proof.violations or proof.failures)
    assert next(used for (tolerance, _), used in proof.used.items() if tolerance.name == "General") > 0.9


def test_the_flange():
    part = part_of(FLANGE)
    proof = prove(map_mesh(part, mesh_part(part, MeshSettings(8))), 30, HARD)
    assert not (proof.violations or proof.failures or proof.unmeasured)
    assert {tolerance for tolerance, _ in proof.used} == set(part.tolerances)


@pytest.mark.parametrize("model", NIST)
def test_a_few_samples_of_each_public_part(model):
    """The benchmarks do 200 of each."""
    proof = prove(nist_mapping(model), 4)
    assert not (proof.violations or proof.failures)
    assert proof.quality_loss < 0.01


def test_95_percent_of_the_public_tolerances_are_simulated():
    plans = [make_plan(nist_part(model)) for model in NIST]
    reasons = [plan.reasons.get(own.id) for plan in plans for own in plan.part.tolerances if own.faces]
    assert reasons.count(None) >= 0.95 * len(reasons) > 100
