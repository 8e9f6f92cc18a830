"""A STEP file's tolerances beside those of its QIF twin. Faces are compared by where they lie, not by id."""

from functools import cache

import numpy as np

from helpers.data import public
from qifvar_gui.product.coincidence import on_face
from qifvar_gui.study.models import read_model

TWINS = {
    "ctc_01": "nist_ctc_01_asme1_ap242.qif",
    "ctc_03": "nist_ctc_03_asme1_ap242.qif",
    "ctc_05": "nist_ctc_05_asme1_ap242.qif",
    "ftc_06": "nist_ftc_06_asme1_ap242.qif",
    "ftc_08": "nist_ftc_08_asme1_ap242-1.qif",
}
_DISTANCES = {"width", "distance_between", "thickness", "length", "height", "depth", "square"}


@cache
def step_twin(name):
    return read_model(
        public(f"step/nist_{name}_asme1_ap242-e1.stp"), tolerance_unit="inch" if name == "ctc_03" else None
    )


@cache
def qif_twin(name):
    return read_model(public(f"qif/{TWINS[name]}"), tolerance_unit="inch" if name == "ctc_03" else None)


@cache
def _inner_points(face):
    middles = face.tessellation.uv.mean(axis=1)
    return face.surface.at(middles[np.argsort(face.tessellation.areas)[-6:]])


def lie_on(part, faces, other, other_faces):
    """Whether inner points of each face lie on one of the other part's faces."""
    return all(
        np.any([on_face(other.faces[own], _inner_points(part.faces[face]), 0.02) for own in other_faces], axis=0).all()
        for face in faces
    )


def same_place(part, faces, other, other_faces):
    return lie_on(part, faces, other, other_faces) and lie_on(other, other_faces, part, faces)


def _values(tolerance):
    if tolerance.size is not None:
        return [np.nan if own is None else own for own in (tolerance.size.lower, tolerance.size.upper)]
    return [value for zone in tolerance.zones for value in (zone.width, zone.offset, zone.projected)]


def differences(part, tolerance, other, twin):
    kinds = [("distance" if own.type in _DISTANCES else own.type.removesuffix("_between")) for own in (tolerance, twin)]
    if kinds[0] != kinds[1]:
        return ["type", "value", "datums", "faces"]
    first, second = _values(tolerance), _values(twin)
    rows = [[(zone.shape, zone.modifier) for zone in own.zones] for own in (tolerance, twin)]
    frames = [[reference for zone in own.zones for reference in zone.frame] for own in (tolerance, twin)]
    agree = {
        "value": len(first) == len(second)
        and np.allclose(first, second, atol=1e-5, equal_nan=True)
        and rows[0] == rows[1],
        "datums": len(frames[0]) == len(frames[1])
        and all(a.label == b.label and same_place(part, a.faces, other, b.faces) for a, b in zip(*frames, strict=True)),
        "faces": same_place(part, tolerance.faces, other, twin.faces),
    }
    return [what for what, is_same in agree.items() if not is_same]


def compared(name):
    """(QIF's tolerance, STEP's, what differs), paired one to one. None stands for a missing one."""
    qif, step = qif_twin(name).parts[0], step_twin(name).parts[0]
    pairs = [(a, b, differences(qif, a, step, b)) for a in qif.tolerances for b in step.tolerances]
    rows, taken = [], set()
    for a, b, what in sorted(pairs, key=lambda pair: len(pair[2])):
        if len(what) < 3 and not {a, b} & taken:
            rows.append((a, b, what))
            taken |= {a, b}
    rows += [(own, None, ["missing"]) for own in qif.tolerances if own not in taken]
    return rows + [(None, own, ["missing"]) for own in step.tolerances if own not in taken]
