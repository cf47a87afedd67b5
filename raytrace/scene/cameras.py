"""The three cameras. Each reduces to a `Projection`, which is all that the renderers read."""

import math
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from raytrace.arrays import Floats
from raytrace.scene.faults import FieldError
from raytrace.scene.fields import (
    TINY,
    Direction,
    Number,
    Point,
    Positive,
    are_parallel,
    cross,
    number,
    row_of,
)
from raytrace.scene.motion import Moving


class Projection(NamedTuple):
    """A camera at one image size.

    A point p is at (x, y, z) = axes @ (p − eye), and z is its depth. Its pixel is
    matrix @ (x/z, y/z, 1), with `distortion` applied first; an orthographic camera leaves out
    the division. Pixel centres are at halves here, for every camera.
    """

    eye: Floats  # (3,)
    axes: Floats  # (3, 3): the unit vectors right, down and ahead, as rows
    matrix: Floats  # (3, 3)
    orthographic: bool = False
    distortion: tuple[float, ...] = ()  # OpenCV's k1 k2 p1 p2 k3 k4 k5 k6, or none
    aperture_radius: float = 0.0  # of a thin lens about the eye, across the axis
    focus_distance: float = 1.0  # the depth that it keeps sharp


class _Aimed(Moving):
    position: Point
    look_at: Point
    up: Direction = (0.0, 1.0, 0.0)

    @model_validator(mode="after")
    def _check_aim(self) -> Self:
        if math.hypot(*self._ahead()) < TINY:
            raise FieldError(("look_at",), "is the same point as position")
        if are_parallel(self._ahead(), self.up, 1e-9):
            other = [0, 1, 0] if abs(self.up[2]) > abs(self.up[1]) else [0, 0, -1]
            raise FieldError(("up",), f"the camera looks along up; give another, such as {other}")
        return self

    def _pivot(self) -> Point:
        return self.position

    def _ahead(self) -> list[float]:
        return [to - start for to, start in zip(self.look_at, self.position, strict=True)]

    def _project(self, size: tuple[int, int], height: float, orthographic: bool) -> Projection:
        ahead = self._ahead()
        right = cross(ahead, self.up)
        axes = np.array([right, cross(ahead, right), ahead])
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        focal = size[1] / height
        matrix = np.array([[focal, 0, size[0] / 2], [0, focal, size[1] / 2], [0, 0, 1]])
        return Projection(np.array(self.position), axes, matrix, orthographic)


class Camera(_Aimed):
    """A pinhole camera. `fov_y` is the full vertical angle in degrees."""

    type: Literal["perspective"] = "perspective"
    fov_y: Annotated[float, *number(ge=1e-6, lt=180)] = 45.0

    def projection(self, size: tuple[int, int]) -> Projection:
        return self._project(size, 2 * math.tan(math.radians(self.fov_y) / 2), orthographic=False)


class OrthographicCamera(_Aimed):
    """Parallel rays that start level with `position`. The image is `height` scene units tall."""

    type: Literal["orthographic"] = "orthographic"
    height: Positive

    def projection(self, size: tuple[int, int]) -> Projection:
        return self._project(size, self.height, orthographic=True)


def _flat(value: Any) -> Any:
    return value.ravel().tolist() if isinstance(value, np.ndarray) else value


class OpenCVCamera(Moving):
    """A calibrated camera, with the arguments of `cv2.projectPoints`."""

    type: Literal["opencv"] = "opencv"
    matrix: Annotated[tuple[Point, Point, Point], row_of(3, "rows")]
    distortion: Annotated[tuple[Number, ...], BeforeValidator(_flat)] = (0.0, 0.0, 0.0, 0.0)
    rvec: Point = (0.0, 0.0, 0.0)
    tvec: Point = (0.0, 0.0, 0.0)

    @model_validator(mode="after")
    def _check_calibration(self) -> Self:
        (fx, _, _), (below, fy, _), last = self.matrix
        if fx <= 0 or fy <= 0 or below != 0 or last != (0, 0, 1):
            cause = "must be [[fx, s, cx], [0, fy, cy], [0, 0, 1]], with fx and fy above 0"
            raise FieldError(("matrix",), cause)
        if len(self.distortion) not in (4, 5, 8):
            cause = f"takes 4, 5 or 8 numbers, got {len(self.distortion)}"
            raise FieldError(("distortion",), cause)
        return self

    def _pivot(self) -> Floats:
        return -rotation(np.array(self.rvec)).T @ self.tvec

    def projection(self, size: tuple[int, int]) -> Projection:
        axes, matrix = rotation(np.array(self.rvec)), np.array(self.matrix)
        matrix[:2, 2] += 0.5
        distortion = (*self.distortion, 0.0, 0.0, 0.0, 0.0)[:8] if any(self.distortion) else ()
        return Projection(-axes.T @ self.tvec, axes, matrix, distortion=distortion)


def rotation(rvec: Floats) -> Floats:
    """The matrix that turns about `rvec` by its length in radians (Rodrigues' formula)."""
    angle = float(np.linalg.norm(rvec))
    x, y, z = rvec / (angle or 1)
    turn = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + math.sin(angle) * turn + (1 - math.cos(angle)) * turn @ turn


AnyCamera = Camera | OrthographicCamera | OpenCVCamera
