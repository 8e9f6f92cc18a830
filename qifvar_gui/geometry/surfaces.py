"""Analytic surfaces with their inverse functions (Roth 2026, appendix A, corrected).

Each has one parametrisation, whatever the file used. The natural normal is S_u × S_v.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from qifvar_gui.geometry.arrays import TURN, Floats, dot, length, parallel
from qifvar_gui.geometry.frames import Frame


class Surface(ABC):
    kind: ClassVar[str]

    @property
    def periods(self) -> tuple[float, float]:
        """Of u and v; zero where the parameter does not wrap."""
        return 0.0, 0.0

    @property
    def limits(self) -> Floats:
        """(2, 2): least and greatest (u, v); infinite where the surface does not end."""
        return np.array([[-np.inf, -np.inf], [np.inf, np.inf]])

    @abstractmethod
    def at(self, uv: Floats) -> Floats: ...

    @abstractmethod
    def normal(self, uv: Floats) -> Floats: ...

    @abstractmethod
    def parameters(self, points: Floats) -> Floats:
        """(u, v) of the nearest point on the surface."""

    @abstractmethod
    def moved(self, motion: Frame) -> Self: ...

    def height(self, points: Floats, near: Floats | None = None) -> Floats:
        """Distance along the natural normal. `near` holds nearby (u, v), to speed up a search."""
        uv = self.parameters(points)
        return dot(points - self.at(uv), self.normal(uv))

    def coincides(self, other: "Surface", within: float) -> bool:
        """Whether both are one surface, for all that their parameters may differ."""
        return other is self


@dataclass(frozen=True, eq=False)
class Analytic(Surface):
    frame: Frame

    def moved(self, motion: Frame) -> Self:
        return replace(self, frame=self.frame.moved(motion))


@dataclass(frozen=True, eq=False)
class Plane(Analytic):
    """u and v are mm along the frame's x and y."""

    kind: ClassVar[str] = "plane"

    def at(self, uv: Floats) -> Floats:
        return self.frame.origin + uv @ self.frame.axes[:, :2].T

    def normal(self, uv: Floats) -> Floats:
        return np.broadcast_to(self.frame.z, (*uv.shape[:-1], 3))

    def parameters(self, points: Floats) -> Floats:
        return self.frame.local(points)[..., :2]

    def height(self, points: Floats, near: Floats | None = None) -> Floats:
        return (points - self.frame.origin) @ self.frame.z

    def coincides(self, other: Surface, within: float) -> bool:
        return (
            isinstance(other, Plane)
            and parallel(self.frame.z, other.frame.z, 1e-6)
            and bool(abs(self.height(other.frame.origin)) < within)
        )


@dataclass(frozen=True, eq=False)
class Revolved(Analytic):
    """A profile swept about the frame's z axis; u is the angle from its x axis."""

    radius: float

    @property
    def periods(self) -> tuple[float, float]:
        return TURN, 0.0

    @abstractmethod
    def _profile(self, v: Floats) -> tuple[Floats, Floats]:
        """Distance from the axis and height along it."""

    @abstractmethod
    def _profile_normal(self, v: Floats) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def _nearest(self, rho: Floats, z: Floats) -> tuple[Floats, Floats]:
        """v of the profile's nearest point, and the height above it."""

    def at(self, uv: Floats) -> Floats:
        return self.frame.place(_swept(uv[..., 0], *self._profile(uv[..., 1])))

    def normal(self, uv: Floats) -> Floats:
        return self.frame.turn(_swept(uv[..., 0], *self._profile_normal(uv[..., 1])))

    def parameters(self, points: Floats) -> Floats:
        local = self.frame.local(points)
        v, _ = self._nearest(length(local[..., :2]), local[..., 2])
        return np.stack([np.arctan2(local[..., 1], local[..., 0]), v], axis=-1)

    def height(self, points: Floats, near: Floats | None = None) -> Floats:
        local = self.frame.local(points)
        return self._nearest(length(local[..., :2]), local[..., 2])[1]

    def coincides(self, other: Surface, within: float) -> bool:
        if type(other) is not type(self):
            return False
        rings = np.stack(np.meshgrid([0.0, 2.0, 4.0], [0.0, 0.5, 1.0]), axis=-1).reshape(-1, 2)
        return (isinstance(self, Sphere) or parallel(self.frame.z, other.frame.z, 1e-6)) and bool(
            np.abs(self.height(other.at(rings))).max() < within
        )


def _swept(angle: Floats, rho: Floats, z: Floats) -> Floats:
    return np.stack([rho * np.cos(angle), rho * np.sin(angle), z], axis=-1)


@dataclass(frozen=True, eq=False)
class Cylinder(Revolved):
    """v is mm along the axis."""

    kind: ClassVar[str] = "cylinder"

    def _profile(self, v: Floats) -> tuple[Floats, Floats]:
        return np.full_like(v, self.radius), v

    def _profile_normal(self, v: Floats) -> tuple[Floats, Floats]:
        return np.ones_like(v), np.zeros_like(v)

    def _nearest(self, rho: Floats, z: Floats) -> tuple[Floats, Floats]:
        return z, rho - self.radius


@dataclass(frozen=True, eq=False)
class Cone(Revolved):
    """It has `radius` at the frame's origin and widens along z; v is mm along the axis."""

    half_angle: float  # rad, between 0 and π/2

    kind: ClassVar[str] = "cone"

    @property
    def limits(self) -> Floats:
        return np.array([[-np.inf, -self.radius / np.tan(self.half_angle)], [np.inf, np.inf]])

    def _profile(self, v: Floats) -> tuple[Floats, Floats]:
        return self.radius + v * np.tan(self.half_angle), v

    def _profile_normal(self, v: Floats) -> tuple[Floats, Floats]:
        return np.full_like(v, np.cos(self.half_angle)), np.full_like(v, -np.sin(self.half_angle))

    def _nearest(self, rho: Floats, z: Floats) -> tuple[Floats, Floats]:
        sin, cos = np.sin(self.half_angle), np.cos(self.half_angle)
        v = ((rho - self.radius) * sin + z * cos) * cos
        return np.maximum(v, self.limits[0, 1]), (rho - self.radius) * cos - z * sin


@dataclass(frozen=True, eq=False)
class Sphere(Revolved):
    """v is the latitude."""

    kind: ClassVar[str] = "sphere"

    @property
    def limits(self) -> Floats:
        return np.array([[-np.inf, -np.pi / 2], [np.inf, np.pi / 2]])

    def _profile(self, v: Floats) -> tuple[Floats, Floats]:
        return self.radius * np.cos(v), self.radius * np.sin(v)

    def _profile_normal(self, v: Floats) -> tuple[Floats, Floats]:
        return np.cos(v), np.sin(v)

    def _nearest(self, rho: Floats, z: Floats) -> tuple[Floats, Floats]:
        return np.arctan2(z, rho), np.hypot(rho, z) - self.radius


@dataclass(frozen=True, eq=False)
class Torus(Revolved):
    """`radius` is that of the tube; v is the angle around the tube, from its outer equator."""

    ring_radius: float  # negative for the inner sheet of a torus that crosses its own axis

    kind: ClassVar[str] = "torus"

    @property
    def periods(self) -> tuple[float, float]:
        return TURN, TURN if self.ring_radius > self.radius else 0.0

    @property
    def limits(self) -> Floats:
        pole = np.inf if self.periods[1] else np.arccos(max(-self.ring_radius / self.radius, -1))
        return np.array([[-np.inf, -pole], [np.inf, pole]])

    def _profile(self, v: Floats) -> tuple[Floats, Floats]:
        return self.ring_radius + self.radius * np.cos(v), self.radius * np.sin(v)

    def _profile_normal(self, v: Floats) -> tuple[Floats, Floats]:
        return np.cos(v), np.sin(v)

    def _nearest(self, rho: Floats, z: Floats) -> tuple[Floats, Floats]:
        return np.arctan2(z, rho - self.ring_radius), np.hypot(rho - self.ring_radius, z) - self.radius
