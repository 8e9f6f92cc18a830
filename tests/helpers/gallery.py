"""Small meshed parts with named features, for a drawing with any kind of tolerance."""

from dataclasses import replace
from functools import cache

from helpers import solids
from qifvar_gui.cad.mesher import MeshSettings, mesh_part
from qifvar_gui.mapping.mapper import map_mesh
from qifvar_gui.product.drafting import Drafting
from qifvar_gui.product.tolerances import Size
from qifvar_gui.study.cache import cached_mesh


def _block():
    """60 × 40 × 10, with two holes Ø8 and a slot 6 wide and 5 deep across its middle."""
    holes = [solids.cylinder(8, 10, (x, 20, 0)) for x in (15, 45)]
    return solids.cut(solids.box(60, 40, 10), *holes, solids.box(6, 40, 5, at=(27, 0, 5)))


def _shaft():
    """Along z: journals Ø20 on both sides of a collar Ø30, then a cone."""
    collar, cone = solids.cylinder(30, 30, (0, 0, 20)), solids.cone(16, 10, 15, (0, 0, 70))
    return solids.fuse(solids.cylinder(20, 70), collar, cone)


def _knob():
    """A ball Ø20 on a neck, on a base with a round groove."""
    base = solids.cut(solids.box(44, 44, 10, at=(-22, -22, 0)), solids.torus(14, 4, at=(0, 0, 11)))
    return solids.fuse(base, solids.cylinder(10, 20), solids.sphere(20, (0, 0, 26)))


_SHAPES = {"block": _block, "shaft": _shaft, "knob": _knob, "pillow": lambda: solids.pillows(1)}
_FEATURES = {
    "block": {
        "bottom": [(1, 1, 0)], "front": [(1, 0, 1)], "left": [(0, 1, 1)], "right": [(60, 1, 1)], "back": [(1, 40, 1)],
        "top": [(1, 1, 10)], "top2": [(59, 1, 10)], "hole": [(15, 24, 5)], "hole2": [(45, 24, 5)],
        "slot": [(27, 1, 8), (33, 1, 8)], "length": [(0, 1, 1), (60, 1, 1)],
    },
    "shaft": {
        "end": [(1, 1, 0)], "journal": [(0, 10, 10)], "collar": [(0, 15, 35)], "journal2": [(0, 10, 60)],
        "shoulder": [(0, 12, 50)], "cone": [(0, 6.5, 77.5)],
    },
    "knob": {
        "bottom": [(1, 1, 0)], "front": [(1, -22, 1)], "left": [(-22, 1, 1)], "ball": [(0, 10, 26)],
        "groove": [(0, 14, 7)],
    },
    "pillow": {},
}  # fmt: skip
_DATUMS = {
    "block": {"A": "bottom", "B": "front", "C": "left", "H": "hole", "L": "length"},
    "shaft": {"A": "journal", "B": "journal2", "E": "end"},
    "knob": {"A": "bottom", "B": "front", "C": "left"},
    "pillow": {},
}


@cache
def _mapping(name):
    part, settings = solids.part(_SHAPES[name](), name), MeshSettings(12 if name == "pillow" else 4)
    return map_mesh(part, cached_mesh(("gallery", name), lambda: mesh_part(part, settings)))


class Drawing:
    """Features are named in one string, such as 'hole hole2'."""

    def __init__(self, name, standard="ASME"):
        self._mapping = _mapping(name)
        self._drafting = drafting = Drafting(self._mapping.part, standard)
        self.features = {word: drafting.feature(word, *points) for word, points in _FEATURES[name].items()}
        if name == "pillow":
            face = next(iter(drafting.part.faces.values()))
            self.features["cheek"] = drafting.feature("cheek", face.surface.at(face.domain.bounds.mean(axis=0)))
        for label, word in _DATUMS[name].items():
            drafting.datum(label, self.features[word])

    def zone(self, kind, features, width, frame="", lower_row=None, flags="", **details):
        rows = [(width, frame), *([lower_row] if lower_row else [])]
        zones = [self._drafting.zone(*row, **details) for row in rows]
        return self._drafting.tolerance(kind, [self.features[word] for word in features.split()], *zones, flags=flags)

    def size(self, kind, features, nominal, lower=None, upper=None, flags="", **details):
        size = Size(nominal, *(None if own is None else nominal + own for own in (lower, upper)), **details)
        return self._drafting.tolerance(kind, [self.features[word] for word in features.split()], size, flags=flags)

    @property
    def part(self):
        return self._drafting.part

    @property
    def mapping(self):
        return replace(self._mapping, part=self.part)

    def nodes(self, feature):
        return self._mapping.nodes_of(self.features[feature].faces)


def pin(size):
    """The mapped mesh of a headed pin, Ø20 × 60 under Ø30 × 10, with its drawing."""
    drawing = Drafting(solids.part(solids.fuse(solids.cylinder(20, 60), solids.cylinder(30, 10, (0, 0, 60))), "Pin"))
    tip, shank, seat = (
        drawing.feature(*own) for own in (("tip", (1, 1, 0)), ("shank", (0, 10, 9)), ("seat", (0, 12, 60)))
    )
    drawing.datum("A", seat)
    drawing.tolerance("flatness", [seat], drawing.zone(0.03))
    drawing.tolerance("diameter", [shank], Size(20, 19.9, 20))
    drawing.tolerance("cylindricity", [shank], drawing.zone(0.03))
    drawing.tolerance("perpendicularity", [shank], drawing.zone(0.1, "A", shape="cylindrical"))
    drawing.tolerance("position", [tip], drawing.zone(0.3, "A"))
    return map_mesh(drawing.part, mesh_part(drawing.part, MeshSettings(size)))
