"""What there is to show of each part. It is made in a worker, and holds arrays only."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from qifvar_gui.errors import InputError, Progress
from qifvar_gui.geometry.arrays import Floats, Ints, unit
from qifvar_gui.mapping.mapping import UNMAPPED, Mapping
from qifvar_gui.mapping.matching import Match
from qifvar_gui.product.completeness import Finding, findings
from qifvar_gui.product.neighbours import joints
from qifvar_gui.product.part import Part
from qifvar_gui.study.loader import LoadedPart, Loader
from qifvar_gui.study.study import Study
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.review import review

_AROUND = np.stack(np.meshgrid(*[np.arange(-2.0, 3)] * 3), axis=-1).reshape(-1, 3)


@dataclass(frozen=True, eq=False)
class Drawing:
    """Triangles that share points within a face only, so that edges stay sharp."""

    points: Floats
    normals: Floats
    triangles: Ints  # (n, 3)
    faces: Ints  # (n,): the face id of each triangle
    facets: Ints  # (n,): the skin's facet; −1 without a mesh
    nodes: Ints  # (points,): the mesh's node; −1 without a mesh
    lines: Ints  # (m, 2): the element edges
    outline: Floats = field(init=False)  # few points that span it, for fitting the view

    def __post_init__(self) -> None:
        outermost = [int((self.points @ direction).argmax()) for direction in _AROUND]
        object.__setattr__(self, "outline", self.points[np.unique(outermost)])


@dataclass(frozen=True, eq=False)
class ShownPart:
    loaded: LoadedPart
    drawing: Drawing
    plan: Plan | None = None
    match: Match | None = None
    notes: tuple[str, ...] = ()
    error: str = ""
    mesh_notes: tuple[str, ...] = ()  # those of the notes that are about its mesh
    findings: tuple[Finding, ...] = ()  # of the check of its drawing

    @property
    def part(self) -> Part:
        """With its general tolerance, if it has one."""
        return self.loaded.part if self.plan is None else self.plan.part

    @property
    def mapping(self) -> Mapping | None:
        return None if self.match is None else self.match.mapping


def load_scene(
    study: Study, loader: Loader, shown: dict[str, ShownPart], progress: Progress
) -> Iterator[dict[str, ShownPart]]:
    """The parts as they are read, and again whenever one more has its mesh."""
    scene = {}
    for entry in study.parts:
        progress(f"Reading {entry.file.name}")
        loaded = loader.part(entry)
        joints(loaded.part)  # the first click would otherwise wait for them
        scene[entry.name] = ShownPart(loaded, exact_drawing(loaded.part), notes=loaded.product.notes)
        try:
            plan = loader.plan(loaded, study.sampling)
            scene[entry.name] = replace(scene[entry.name], plan=plan, notes=(*loaded.product.notes, *review(plan)))
            scene[entry.name] = replace(scene[entry.name], findings=findings(plan.part))
        except InputError as error:
            scene[entry.name] = replace(scene[entry.name], error=str(error))
    waiting = []
    for name, own in scene.items():
        before = shown.get(name)
        is_ready = (
            before
            and before.mapping
            and before.loaded.as_drawn is own.loaded.as_drawn
            and before.loaded.entry.mesh == own.loaded.entry.mesh
        )
        if is_ready:
            scene[name] = _with_mesh(own, loader, progress)
        else:
            waiting.append(name)
    yield dict(scene)
    for name in waiting:
        scene[name] = _with_mesh(scene[name], loader, progress)
        yield dict(scene)


def _with_mesh(shown: ShownPart, loader: Loader, progress: Progress) -> ShownPart:
    if shown.loaded.is_changed:
        return shown
    try:
        match = loader.match(shown.loaded, progress)
    except InputError as error:
        return replace(shown, error=f"{shown.error} {error}".strip())
    notes = *match.mapping.mesh.notes, *match.mapping.notes()
    return replace(shown, match=match, drawing=_meshed(match.mapping), notes=(*shown.notes, *notes), mesh_notes=notes)


@lru_cache(maxsize=64)
def exact_drawing(part: Part) -> Drawing:
    faces = part.faces.values()
    points = np.vstack([face.tessellation.corners.reshape(-1, 3) for face in faces])
    normals = np.vstack([face.normal(face.tessellation.uv.reshape(-1, 2)) for face in faces])
    ids = np.repeat(list(part.faces), [len(face.tessellation.uv) for face in faces])
    triangles, none = np.arange(len(points)).reshape(-1, 3), np.full(len(points), -1)
    return Drawing(points, normals, triangles, ids, none[::3], none, np.zeros((0, 2), dtype=np.int64))


@lru_cache(maxsize=16)
def _meshed(mapping: Mapping) -> Drawing:
    skin, count = mapping.skin, len(mapping.mesh.points)
    (nodes, facet), lines, line_facets = skin.triangles(), [], []
    for kind, rows in skin.groups():
        ring = np.array([[i, 4 + i][: 1 + kind.quadratic] for i in range(kind.corners)]).ravel()
        lines.append(skin.nodes[rows][:, np.column_stack([ring, np.roll(ring, -1)])].reshape(-1, 2))
        line_facets.append(np.repeat(rows, len(ring)))
    edges = np.vstack(lines)
    owner = mapping.faces - UNMAPPED
    keys, corners = np.unique(owner[facet, None] * count + nodes, return_inverse=True)
    points = mapping.mesh.points[keys % count]
    normals = np.zeros_like(points)
    np.add.at(normals, corners, skin.area_vectors(mapping.mesh.points)[facet, None])
    for number, (own, uv) in mapping.parameters.items():
        normals[np.searchsorted(keys, (number - UNMAPPED) * count + own).clip(max=len(keys) - 1)] = mapping.part.faces[
            number
        ].normal(uv)
    first = np.unique(edges.min(axis=1) * count + edges.max(axis=1), return_index=True)[1]
    edges = np.searchsorted(keys, owner[np.concatenate(line_facets)[first], None] * count + edges[first])
    return Drawing(points, unit(normals), corners, mapping.faces[facet], facet, keys % count, edges)
