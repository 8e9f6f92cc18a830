"""Finding a part in a user's mesh: its bodies among others, their unit and their frame."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from qifvar_gui.errors import InputError, Progress, counted
from qifvar_gui.geometry.arrays import Bools, Floats, length
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.triangles import principal_frame
from qifvar_gui.mapping.mapper import map_mesh, nearness
from qifvar_gui.mapping.mapping import UNMAPPED, Mapping
from qifvar_gui.mesh.elements import TYPES
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.skin import Skin, skin_of
from qifvar_gui.product.part import Part
from qifvar_gui.product.units import MILLIMETRES

_ENOUGH = 2 / 3  # of a body's area must lie on the part; the rest may be a cut face, or a changed detail
_MOST_SETS = 200
OTHER_BODIES = "In other bodies"


@dataclass(frozen=True, eq=False)
class Match:
    source: Mesh  # as in the file
    mapping: Mapping  # of the part's elements alone, on all of the file's nodes
    unit: str = "mm"
    motion: Frame | None = None  # from the file's frame to the part's

    def in_part(self, points: Floats) -> Floats:
        """Points of the file, in mm and in the part's frame."""
        points = points * MILLIMETRES[self.unit]
        return points if self.motion is None else self.motion.place(points)

    def in_source(self, points: Floats) -> Mesh:
        """The whole file's mesh in its own frame and unit, with the part's nodes moved to `points`."""
        moves = (points - self.mapping.mesh.points) / MILLIMETRES[self.unit]
        return self.source.with_points(
            self.source.points + (moves if self.motion is None else moves @ self.motion.axes)
        )


@dataclass(frozen=True, eq=False)
class _Piece:
    """Some of a mesh's elements, and the body of each of their facets."""

    mesh: Mesh
    skin: Skin
    bodies: np.ndarray

    @classmethod
    def of(cls, mesh: Mesh) -> "_Piece":
        skin = skin_of(mesh)
        # A skin in one piece is one body, and its many inner elements need not be looked at.
        is_one = Mesh.numbered(mesh.points, [(TYPES["quad"], skin.corners)]).body_of_node.max(initial=0) == 0
        return cls(mesh, skin, np.zeros(len(skin), dtype=int) if is_one else mesh.body_of_node[skin.nodes[:, 0]])

    def only(self, bodies: Bools) -> "_Piece":
        if bodies[self.bodies].all():
            return self
        body_of_element = np.concatenate([self.mesh.body_of_node[block.nodes[:, 0]] for block in self.mesh.blocks])
        return _Piece.of(self.mesh.only(bodies[body_of_element]))

    def per_body(self, values: Floats) -> Floats:
        return np.bincount(self.bodies, values).astype(float)

    def areas(self) -> Floats:
        return self.per_body(length(self.skin.area_vectors(self.mesh.points)))


def match_mesh(
    part: Part, placement: Frame, mesh: Mesh, unit: str | None, may_align: bool, name: str, progress: Progress
) -> Match:
    """`placement` is the part's in its assembly, `unit` the mesh's if known, and `name` that of its file."""
    whole, units = _Piece.of(mesh), [unit] if unit else list(MILLIMETRES)
    is_placed = not np.allclose(np.column_stack([placement.axes, placement.origin]), np.eye(3, 4))
    frames = [placement.inverse(), None] if is_placed else [None]
    best, found = 0.0, None
    for piece in _pieces(whole):
        for own_unit in units:
            for motion in frames:
                if found is None:
                    share, found = _in_place(part, piece, mesh, own_unit, motion)
                    if found and is_placed and motion is None and found.mapping.mesh.element_count < mesh.element_count:
                        found = None  # in an assembly's mesh, the body there is another instance's
                    best = max(best, share)
        if found is not None:
            break
    is_perfect = found is not None and found.mapping.mapped == len(found.mapping.skin)
    similar = [] if is_perfect or (found and not may_align) else list(_of_like_area(part, whole, units))
    if may_align:
        found = _aligned(part, mesh, similar, found, progress)
    if found is None:
        if similar and not may_align:
            raise InputError(
                f"{name}: only {best:.0%} of the mesh's surface lies on {part.name}. It has the part's size, so "
                "it may be in another frame: align it (--align). Or else it is the mesh of a different part."
            )
        raise InputError(
            f"{name}: this is the mesh of a different part: only {best:.0%} of its surface lies on {part.name}"
            f"{', however it is placed' if may_align else ''}. Choose that part's own mesh, of its volume or of "
            "its outer surface."
        )
    notes = [] if unit or found.unit == "mm" else [f"The mesh was found to be in the unit '{found.unit}'."]
    if others := mesh.element_count - found.mapping.mesh.element_count:
        notes.append(f"{OTHER_BODIES}, and left as they are: {counted(others, 'element')}.")
    return replace(found, mapping=replace(found.mapping, mesh=found.mapping.mesh.with_notes(*notes)))


def _pieces(whole: _Piece) -> Iterator[_Piece]:
    """The mesh; then its named sets, since parts that are glued by common nodes make one body."""
    yield whole
    count = whole.mesh.element_count
    for members in list(whole.mesh.element_sets.values())[:_MOST_SETS]:
        chosen = np.zeros(count, dtype=bool)
        chosen[members] = True
        if 0 < chosen.sum() < count and chosen[whole.skin.elements].any():
            piece = _Piece.of(whole.mesh.only(chosen))
            if piece.skin.on_solid.all() and len(piece.skin):
                yield piece


def _in_place(part: Part, piece: _Piece, source: Mesh, unit: str, motion: Frame | None) -> tuple[float, Match | None]:
    """The best share of a body's area that lies on the part, and the match if that is enough."""
    points = piece.mesh.points * MILLIMETRES[unit]
    points = points if motion is None else motion.place(points)
    slack, centres = 0.1 * part.diagonal, points[piece.skin.nodes[:, 0]]
    near = ((centres > part.bounds[0] - slack) & (centres < part.bounds[1] + slack)).all(axis=1)
    plausible = piece.per_body(near) > piece.per_body(np.ones(len(near))) / 2
    if not plausible.any() or length(np.ptp(centres[plausible[piece.bodies]], axis=0)) < 0.15 * part.diagonal:
        return 0.0, None
    piece = piece.only(plausible)
    mapping = map_mesh(part, piece.mesh.with_points(points), piece.skin)
    rounding = _last_digit(piece.mesh.points) * MILLIMETRES[unit] if mapping.mapped < len(piece.skin) else 0.0
    if nearness(part) / 2 < rounding < 1e-3 * part.diagonal:
        coarser = map_mesh(part, mapping.mesh, piece.skin, rounding)
        mapping = coarser if coarser.mapped > mapping.mapped else mapping
    shares = piece.per_body(mapping.areas * (mapping.faces != UNMAPPED)) / np.maximum(
        piece.per_body(mapping.areas), 1e-300
    )
    if shares.max() < _ENOUGH:
        return float(shares.max()), None
    if (chosen := piece.only(shares >= _ENOUGH)) is not piece:
        mapping = map_mesh(part, chosen.mesh.with_points(points), chosen.skin, mapping.rounding)
    return float(shares.max()), Match(source, mapping, unit, motion)


def _last_digit(points: Floats) -> float:
    """Its place value in the largest coordinates. In a field of fixed width, a minus sign costs a digit."""
    large = points[np.abs(points) >= np.abs(points).max() / 3]
    groups = [own for own in (large[large < 0], large[large > 0]) if len(np.unique(own)) > 20]
    steps = 10.0 ** np.arange(-8, 1)
    return max(
        (float(step) for own in groups for step in steps if np.abs(own / step - np.round(own / step)).max() < 1e-4),
        default=0.0,
    )


def _of_like_area(part: Part, whole: _Piece, units: list[str]) -> Iterator[tuple[_Piece, str]]:
    """The whole mesh or single bodies, with a unit in which they have about the part's area."""
    area, areas = sum(face.area for face in part.faces.values()), whole.areas()
    choices = [np.ones(len(areas), dtype=bool)] if len(areas) > 1 else []
    choices += [np.arange(len(areas)) == body for body in range(min(len(areas), 1000))]
    misfits = [
        (abs(np.log(max(areas[c].sum(), 1e-300) * MILLIMETRES[u] ** 2 / area)), i, u)
        for i, c in enumerate(choices)
        for u in units
    ]
    for misfit, index, unit in sorted(misfits)[:4]:
        if misfit < 0.12:
            piece = whole.only(choices[index])
            spread = _spread(piece.mesh.points[piece.skin.triangles()[0]])
            wanted = _spread(part.triangles)
            if np.abs(spread * MILLIMETRES[unit] - wanted).max() < 0.06 * wanted.max():
                yield piece, unit


def _spread(triangles: Floats) -> Floats:
    """Along the principal axes, which no placement changes."""
    return np.sqrt(np.abs(principal_frame(triangles)[1]))


def _aligned(
    part: Part, source: Mesh, similar: list[tuple[_Piece, str]], found: Match | None, progress: Progress
) -> Match | None:
    from qifvar_gui.mapping.alignment import align

    for piece, unit in similar:
        if found is None or found.mapping.share < 1:
            result = align(part, piece.mesh.with_points(piece.mesh.points * MILLIMETRES[unit]), piece.skin, progress)
            if result.mapping.share > (_ENOUGH if found is None else found.mapping.share + 1e-9):
                turn = np.degrees(np.arccos(np.clip((np.trace(result.motion.axes) - 1) / 2, -1, 1)))
                notes = [f"The mesh was aligned with the part: turned by {turn:.4g}° and moved."]
                if result.ambiguous:
                    notes.append(
                        "The alignment is ambiguous, since the part is symmetric: the mesh fits in other ways too. "
                        "The one that turns it least was taken. Check that tolerances and loads are on the right faces."
                    )
                if (
                    len(similar) > 1
                    and sum(other.mesh.element_count < source.element_count for other, _ in similar) > 1
                ):
                    notes.append("Several bodies of the mesh have this part's size, and the first that fits was taken.")
                mapping = replace(result.mapping, mesh=result.mapping.mesh.with_notes(*notes))
                found = Match(source, mapping, unit, result.motion)
    return found
