"""Studies with measured data."""

import numpy as np

from qifvar_gui.study.loader import Loader
from qifvar_gui.study.study_file import read_study, write_study
from qifvar_gui.study.virtual_batch import surface_points
from qifvar_gui.tolerancing.sampler import sample


def write_table(path, **columns):
    rows = zip(*columns.values(), strict=True)
    path.write_text(
        "\n".join([",".join(["serial", *columns]), *(f"N{n}," + ",".join(map(str, own)) for n, own in enumerate(rows))])
    )
    return path


def with_data(path, name, *files, **keys):
    write_study(path, read_study(path).with_part(name, measured={"files": files, **keys}))
    return path


def plan_of(path, name=None):
    study, loader = read_study(path), Loader()
    return loader.plan(loader.part(study.part(name) if name else study.parts[0]), study.sampling)


def scan_of(plan, seed, count):
    """Points on all faces of one sample, and its deviations."""
    made, area = sample(plan, seed, range(1)), sum(own.area for own in plan.part.faces.values())
    patches = dict.fromkeys(plan.patch_of.values())
    return np.vstack([surface_points(own, made.of(own), int(count * own.area / area))[0] for own in patches]), made
