"""The public test files, which stay outside the project."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from qifvar_gui.decks.formats import read_mesh
from qifvar_gui.mapping.mapper import map_mesh
from qifvar_gui.qif.reader import read_qif

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("QIFVAR_TEST_DATA", ROOT.parent / "shared" / "data"))
FLANGE = ROOT / "resources" / "examples" / "flange" / "flange.qif"
NIST = ["ctc_01", "ctc_03", "ctc_05", "ftc_06", "ftc_08"]


def public(name):
    if not (DATA / name).exists():
        pytest.skip(f"the public test file {name} is not in {DATA}")
    return DATA / name


def nist_qif(model):
    return public(f"qif/nist_{model}_asme1_ap242{'-1' if model == 'ftc_08' else ''}.qif")


@cache
def part_of(path):
    (part,) = read_qif(path).parts
    return part


def nist_part(model):
    return part_of(nist_qif(model))


@cache
def nist_mesh(model):
    return read_mesh(public(f"meshes/nist_{model}.vtu"))


@cache
def nist_mapping(model):
    return map_mesh(nist_part(model), nist_mesh(model))


@cache
def _truth(model):
    rows = np.loadtxt(public(f"meshes/nist_{model}.faces.csv"), delimiter=",", skiprows=1, dtype=int)
    return {frozenset(row[:3]): row[3] for row in rows.tolist()}


def true_faces(model, triangles):
    """The published face of each triangle, given by its corner nodes."""
    truth = _truth(model)
    assert len(triangles) == len(truth)
    return np.array([truth[frozenset(corners)] for corners in triangles.tolist()])


def true_nodes(model, faces):
    """The corner nodes of some faces, from the published table and not from our mapping."""
    return np.array(sorted({node for corners, face in _truth(model).items() if face in faces for node in corners}))


def tolerance(part, callout, place=0):
    return [own for own in part.tolerances if own.callout.startswith(callout)][place]
