"""The camera, which always projects in parallel: standard views, and the way between pixels and space."""

from dataclasses import dataclass

import numpy as np
from pyvistaqt import QtInteractor

from qifvar_gui.geometry.arrays import Floats, cross, unit

# The direction from the model to the eye.
VIEWS = {
    "Isometric": (0.7, -1, 0.9), "Front": (0, -1, 0), "Back": (0, 1, 0), "Left": (-1, 0, 0), "Right": (1, 0, 0),
    "Top": (0, 0, 1), "Bottom": (0, 0, -1),
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Projection:
    focus: Floats
    axes: Floats  # rows: to the right, downwards, and towards the eye
    middle: Floats  # (2,), in pixels
    scale: float  # pixels per mm

    @classmethod
    def of(cls, plotter: QtInteractor) -> "Projection":
        camera = plotter.renderer.GetActiveCamera()
        eye = -np.array(camera.GetDirectionOfProjection())
        right = unit(cross(np.array(camera.GetViewUp()), eye))
        middle = np.array([plotter.width(), plotter.height()]) / 2
        axes = np.array([right, cross(right, eye), eye])
        return cls(np.array(camera.GetFocalPoint()), axes, middle, middle[1] / camera.GetParallelScale())

    @property
    def eye(self) -> Floats:
        return self.axes[2]

    def pixels(self, points: Floats) -> Floats:
        return (points - self.focus) @ self.axes[:2].T * self.scale + self.middle

    def point(self, x: float, y: float) -> Floats:
        """On the pixel's line of sight."""
        return self.focus + (np.array([x, y]) - self.middle) / self.scale @ self.axes[:2]


def look_from(plotter: QtInteractor, direction: Floats | tuple[float, ...]) -> None:
    eye, camera = unit(np.array(direction, float)), plotter.renderer.GetActiveCamera()
    camera.SetPosition(*(np.array(camera.GetFocalPoint()) + camera.GetDistance() * eye))
    camera.SetViewUp(*((0, 0, 1) if abs(eye[2]) < 0.9 else (0, 1, 0)))


def frame_points(plotter: QtInteractor, points: Floats, width: float = 0.9) -> None:
    """Fill the view with them, or this share of its width."""
    projection, camera = Projection.of(plotter), plotter.renderer.GetActiveCamera()
    seen = points @ projection.axes.T
    centre, (across, high, deep) = (seen.min(axis=0) + seen.max(axis=0)) / 2 @ projection.axes, np.ptp(seen, axis=0)
    camera.SetFocalPoint(*centre)
    camera.SetPosition(*(centre + projection.eye * max(2 * (across + high + deep), 2 * plotter.length, 1e-6)))
    aspect = plotter.width() / max(plotter.height(), 1)
    camera.SetParallelScale(max(high / 0.86, across / aspect / width, 1e-6) / 2)
    plotter.renderer.ResetCameraClippingRange()
    plotter.render()
