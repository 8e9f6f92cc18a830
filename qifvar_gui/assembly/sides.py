"""Parts in an assembly, the faces by which they meet, and where a batch of samples has put them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from qifvar_gui.geometry.arrays import Bools, Floats, unit
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.motions import about, chained, matrix_of
from qifvar_gui.geometry.surfaces import Analytic, Revolved, Sphere, Surface
from qifvar_gui.product.coincidence import on_face
from qifvar_gui.product.names import FaceName, face_ids
from qifvar_gui.product.neighbours import same_surface
from qifvar_gui.product.topology import Face
from qifvar_gui.tolerancing.patches import RIGID, Patch
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.sampler import Deviations
from qifvar_gui.tolerancing.streams import Streams

TOUCHING = 1e-6  # mm; an interference up to this is rounding


class Unfit(Exception):
    """Why some faces cannot be mated or measured as asked, with the remedy."""


@dataclass(frozen=True, eq=False)
class Anchor:
    """A frame that moves with a part; without a name, it stands still."""

    name: str | None
    placement: Frame  # nominal


@dataclass(frozen=True, eq=False)
class Side(Anchor):
    """Faces that lie on one surface and deviate as one. Its points are in its part's frame."""

    name: str
    patch: Patch
    faces: tuple[Face, ...]

    @property
    def ids(self) -> list[int]:
        return [face.id for face in self.faces]

    @property
    def surface(self) -> Surface:
        return self.faces[0].surface

    @property
    def kind(self) -> str:
        return self.surface.kind

    @property
    def sign(self) -> float:
        """Of a round one: 1 for a pin, −1 for a hole."""
        return self.faces[0].sign

    @property
    def frame(self) -> Frame:
        return self.surface.frame if isinstance(self.surface, Analytic) else Frame()

    @property
    def is_round(self) -> bool:
        return isinstance(self.surface, Revolved)

    @property
    def has_axis(self) -> bool:
        return self.is_round and self.kind != "sphere"

    @property
    def radius(self) -> float:
        assert isinstance(self.surface, Revolved)
        return self.surface.radius

    @property
    def title(self) -> str:
        word = {1.0: "a shaft", -1.0: "a bore"}[self.sign] if self.kind == "cylinder" else f"a {self.kind}"
        return f"face {self.faces[0].id} of {self.name} ({word.replace('nurbs', 'free-form face')})"

    @cached_property
    def area(self) -> float:
        return sum(face.area for face in self.faces)

    @cached_property
    def outline(self) -> Floats:
        return np.vstack([np.zeros((0, 3)), *(line for face in self.faces for line in face.outlines)])

    @cached_property
    def span(self) -> Floats:
        """(2,): where it starts and ends along its axis."""
        heights = self.frame.local(np.vstack([face.tessellation.corners.reshape(-1, 3) for face in self.faces]))[:, 2]
        return np.array([heights.min(), heights.max()])

    def on_axis(self, heights: Floats) -> Floats:
        return self.frame.origin + np.multiply.outer(heights, self.frame.z)

    @cached_property
    def centre(self) -> Floats:
        """Of a round one, on its axis."""
        if isinstance(self.surface, Sphere):
            return self.frame.origin
        centre = np.average([face.centre for face in self.faces], axis=0, weights=[face.area for face in self.faces])
        return self.on_axis(self.frame.local(centre)[2]) if self.is_round else centre

    @cached_property
    def mean_normal(self) -> Floats:
        return (
            np.sum([f.tessellation.areas @ f.normal(f.tessellation.uv.mean(axis=1)) for f in self.faces], axis=0)
            / self.area
        )

    @cached_property
    def direction(self) -> Floats:
        """Its axis, or else its normal."""
        return (
            self.frame.z
            if self.is_round
            else self.sign * self.frame.z
            if self.kind == "plane"
            else unit(self.mean_normal)
        )

    @property
    def has_relief(self) -> bool:
        """Whether it can deviate other than by a motion and an even offset."""
        return bool(self.patch.forms) or self.patch.kind in ("cone", "torus")

    @property
    def detail(self) -> float:
        """mm: the spacing of points that catch the peaks of its form."""
        return min((shapes.detail / 4 for shapes in self.patch.shapes.values()), default=np.inf)

    def heights(self, points: Floats) -> Floats:
        """Out of the material, above the nominal surface."""
        return self.sign * self.surface.height(points)

    def feet(self, points: Floats) -> Floats:
        return self.surface.at(self.surface.parameters(points))

    def normals(self, points: Floats) -> Floats:
        return self.faces[0].normal_near(points)

    def holds(self, points: Floats) -> Bools:
        """Which points of its surface lie on its faces, their edges included."""
        return np.any([on_face(face, points, 1e-5 * np.sqrt(self.area) + face.gap) for face in self.faces], axis=0)

    def to(self, other: Anchor) -> Frame:
        """From its part's frame to the other's, nominally."""
        return self.placement.moved(other.placement.inverse())


@dataclass(frozen=True, eq=False)
class Component:
    name: str
    plan: Plan
    placement: Frame
    file: Path | None = None

    def sides(self, names: tuple[FaceName, ...], user: str = "the step") -> list[Side]:
        return self.sides_of(face_ids(self.plan.part, names, f"{self.file or self.name}: {user}"))

    def sides_of(self, numbers: list[int]) -> list[Side]:
        part, patches = self.plan.part, self.plan.patch_of
        groups: list[list[int]] = []
        for n in dict.fromkeys(numbers):
            group = next((g for g in groups if patches[g[0]] is patches[n] and same_surface(part, g[0], n)), None)
            groups.append([n]) if group is None else group.append(n)
        return [Side(self.name, self.placement, patches[g[0]], tuple(part.faces[n] for n in g)) for g in groups]


class Deformation(ABC):
    """What a load adds to a batch of parts."""

    @abstractmethod
    def motion(self, name: str, side: Side | None) -> Floats | None:
        """(samples, 4, 4), in its own frame: the rigid motion that fits a side or a whole part, if it has one."""

    @abstractmethod
    def bulge(self, side: Side, points: Floats) -> Floats | float:
        """(samples, n): how far points move out of the material beyond that."""


@dataclass(eq=False)
class Placed:
    """A batch of deviated parts, and where they are."""

    count: int
    deviations: dict[str, Deviations]  # a part that is not here is nominal
    poses: dict[str, Floats]  # (samples, 4, 4), from each part's frame to the assembly's
    streams: Streams | None = None  # for what is random in the steps
    first: int = 0  # the number of its first sample
    deformation: Deformation | None = None

    @classmethod
    def at(
        cls, components: dict[str, Component], count: int = 1, deviations: dict[str, Deviations] | None = None
    ) -> "Placed":
        poses = {name: np.broadcast_to(matrix_of(own.placement), (count, 4, 4)) for name, own in components.items()}
        return cls(count, deviations or {}, poses)

    def numbers(self, owner: str, key: tuple[int, ...], count: int) -> Floats:
        """(samples, count) in the unit interval; for nominal parts, zeros."""
        if self.streams is None:
            return np.zeros((self.count, count))
        return replace(self.streams, part=owner).numbers(key, range(self.first, self.first + self.count), count)

    def values(self, side: Side) -> Floats:
        own = self.deviations.get(side.name)
        return np.zeros((self.count, side.patch.size)) if own is None else own.of(side.patch)

    def pose(self, anchor: Anchor) -> Floats:
        """(samples, 4, 4); for a side, with its own shift and tilt."""
        if anchor.name is None:
            return np.broadcast_to(matrix_of(anchor.placement), (self.count, 4, 4))
        own = self.deviations.get(anchor.name)
        pose = self.poses[anchor.name]
        side = anchor if isinstance(anchor, Side) else None
        if side is not None and own is not None and side.patch in own.values:
            pose = chained(pose, about(side.patch.centre, own.values[side.patch][:, RIGID]))
        motion = None if self.deformation is None else self.deformation.motion(anchor.name, side)
        return pose if motion is None else chained(pose, motion)

    def bulge(self, side: Side, points: Floats) -> Floats | float:
        return 0.0 if self.deformation is None else self.deformation.bulge(side, points)
