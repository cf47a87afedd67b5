"""What cameras share: `project`, the two ways to place one, and the keys of a thin lens."""

import math
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, model_validator

from raytrace.arrays import Floats
from raytrace.camera.projection import Lens, Projection
from raytrace.geometry.rotations import rotation, rotation_vector
from raytrace.scene.faults import FieldError, show
from raytrace.scene.fields import (
    TINY,
    Direction,
    NotNegative,
    Number,
    Point,
    Positive,
    RadianVector,
    Table,
    are_parallel,
    cross,
    row_of,
)
from raytrace.scene.motion import Moving
from raytrace.scene.settings import Settings

RIGID = 2e-3  # how far a pose may be from a rotation: enough for one printed with three decimals


class BaseCamera(Moving):
    def projection(self, size: tuple[int, int]) -> Projection:
        raise NotImplementedError

    def project(self, points: ArrayLike, size: tuple[int, int]) -> Floats:
        """Where points of the scene are seen at time 0, whether or not something hides them.

        Parameters
        ----------
        points : (…, 3) array_like
            In scene axes.
        size : (width, height)
            Of the image.

        Returns
        -------
        (…, 2) float64
            Pixels right and down, with centres at whole numbers as in OpenCV. They may be outside
            the image. A point behind a perspective or `opencv` camera gives NaN.

        Examples
        --------
        >>> from raytrace import Camera
        >>> Camera(position=(0, 0, 2), look_at=(0, 0, 0)).project([[0, 0, 0]], (64, 48)).tolist()
        [[31.5, 23.5]]
        """
        array = _numbers(points, "points")
        if array.shape == (0,):
            array = array.reshape(0, 3)
        if array.shape[-1:] != (3,):
            raise FieldError(("points",), f"expected shape (n, 3), got {array.shape}")
        return self.projection(Settings(size=size).size).to_pixels(array) - 0.5


class AimedCamera(BaseCamera):
    """A camera that stands at `position`, with `look_at` at the centre of its image."""

    position: Point
    look_at: Point
    up: Direction = (0.0, 1.0, 0.0)

    @classmethod
    def from_pose(cls, camera_to_world: ArrayLike, **keys: Any) -> Self:
        """The camera of a rigid 4 × 4 or 3 × 4 matrix, with any other `keys`.

        Its axes are OpenGL's, as in glTF, pyrender and NeRF: x right, y up, and looking down −z.
        """
        turn, position = _rigid(camera_to_world, keys, ("position", "look_at", "up"))
        reach = max(1.0, float(np.abs(position).max()))  # far enough not to be lost in rounding
        aim = {"position": position, "look_at": position - reach * turn[:, 2], "up": turn[:, 1]}
        return cls(**aim | keys)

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

    def _through(self, lens: Lens, size: tuple[int, int], fx: float, fy: float) -> Projection:
        """The projection with this many pixels to a unit of the lens's image plane."""
        ahead = self._ahead()
        right = cross(ahead, self.up)
        axes = np.array([right, cross(ahead, right), ahead])
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        matrix = np.array([[fx, 0, size[0] / 2], [0, fy, size[1] / 2], [0, 0, 1]])
        return Projection(np.array(self.position), axes, matrix, lens)


def _flat(value: Any) -> Any:
    """One list from a row or a column, which OpenCV returns and `tolist` leaves nested."""
    if isinstance(value, np.ndarray):
        return np.asarray(value).ravel().tolist()
    rows = list | tuple | np.ndarray
    if isinstance(value, rows) and all(isinstance(row, rows) for row in value):
        return [number for row in value for number in row]
    return value


def _coefficients(value: Any) -> Any:
    """As in OpenCV, None and an empty list mean no distortion."""
    flat = _flat(value)
    return (0.0,) * 4 if flat is None or (isinstance(flat, list) and not flat) else flat


Column: TypeAlias = Annotated[Point, BeforeValidator(_flat)]
Coefficients: TypeAlias = Annotated[tuple[Number, ...], BeforeValidator(_coefficients)]


class CalibratedCamera(BaseCamera):
    """A camera with OpenCV's intrinsics, that puts point p at rotation(rvec) @ p + tvec."""

    matrix: Annotated[tuple[Point, Point, Point], row_of(3, "rows")]
    distortion: Coefficients = (0.0, 0.0, 0.0, 0.0)
    rvec: Annotated[RadianVector, BeforeValidator(_flat)] = (0.0, 0.0, 0.0)
    tvec: Column = (0.0, 0.0, 0.0)

    @classmethod
    def from_pose(cls, camera_to_world: ArrayLike, **keys: Any) -> Self:
        """The camera of a rigid 4 × 4 or 3 × 4 matrix, with `matrix` and any other `keys`.

        Its axes are OpenCV's: x right, y down, and looking along z.
        """
        turn, position = _rigid(camera_to_world, keys, ("rvec", "tvec"))
        return cls(**{"rvec": rotation_vector(turn.T), "tvec": -turn.T @ position} | keys)

    @model_validator(mode="after")
    def _check_matrix(self) -> Self:
        (fx, _, _), (below, fy, _), last = self.matrix
        if fx <= 0 or fy <= 0 or below != 0 or last != (0, 0, 1):
            cause = "must be [[fx, s, cx], [0, fy, cy], [0, 0, 1]], with fx and fy above 0"
            raise FieldError(("matrix",), cause)
        return self

    def _pivot(self) -> Floats:
        return -rotation(np.array(self.rvec)).T @ self.tvec

    def _through(self, lens: Lens) -> Projection:
        matrix = np.array(self.matrix)
        matrix[:2, 2] += 0.5
        return Projection(self._pivot(), rotation(np.array(self.rvec)), matrix, lens)


class ThinLens(Table):
    """The keys of depth of field: a round aperture that keeps one depth sharp."""

    aperture_radius: NotNegative = 0.0
    focus_distance: Positive | None = None

    @model_validator(mode="after")
    def _check_focus(self) -> Self:
        if self.aperture_radius and self.focus_distance is None:
            cause = "is required with aperture_radius: give the depth that should be sharp"
            raise FieldError(("focus_distance",), cause)
        return self

    def _focused(self, pinhole: Projection) -> Projection:
        focus = self.focus_distance or pinhole.focus_distance
        return pinhole._replace(aperture_radius=self.aperture_radius, focus_distance=focus)


def _numbers(value: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise FieldError((name,), f"expected an array of numbers, got {show(value)}") from None


def _rigid(
    camera_to_world: ArrayLike, keys: dict[str, Any], placing: tuple[str, ...]
) -> tuple[Floats, Floats]:
    """A pose's rotation, with its rounding taken out, and its position."""
    for key in placing:
        if key in keys:
            raise FieldError((key,), "cannot go with camera_to_world, which places the camera")
    pose = _numbers(camera_to_world, "camera_to_world")
    if fault := _fault_of(pose):
        raise FieldError(("camera_to_world",), fault)
    left, _, right = np.linalg.svd(pose[:3, :3])
    return left @ right, pose[:3, 3]


def _fault_of(pose: Floats) -> str | None:
    if pose.shape not in ((4, 4), (3, 4)):
        return f"expected a 4 × 4 or 3 × 4 matrix, got shape {pose.shape}"
    if not np.isfinite(pose).all():
        return "must hold finite numbers"
    if np.abs(pose[3:] - (0, 0, 0, 1)).max(initial=0) > RIGID:
        return f"is not rigid: its last row is {show(pose[3].tolist())}; is it transposed?"
    scales = np.linalg.svd(pose[:3, :3], compute_uv=False)
    if np.abs(scales - 1).max() > RIGID:
        return f"is not rigid: it scales by {', '.join(f'{scale:.4g}' for scale in scales)}"
    if np.linalg.det(pose[:3, :3]) < 0:
        return "is not rigid: it mirrors; between OpenGL's axes and OpenCV's, negate both y and z"
    return None
