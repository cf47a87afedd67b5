"""Camera moves: a turntable and a path. Each gives the camera for one of its frames."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Annotated, Self, TypeAlias

import numpy as np
from pydantic import Field, model_validator

from raytrace.camera.base import CalibratedCamera
from raytrace.geometry.rotations import rotation, rotation_vector
from raytrace.limits import MAX_BATCH_IMAGES
from raytrace.scene.cameras import AnyCamera
from raytrace.scene.faults import FieldError
from raytrace.scene.fields import Direction, Number, Plain, Point, Table, Whole

Frames: TypeAlias = Annotated[int, Field(strict=True, ge=1, le=MAX_BATCH_IMAGES), Whole]
Stops: TypeAlias = Annotated[tuple[Point, ...], Plain]


class Turntable(Table):
    """The camera circles `axis` through `center`, anticlockwise as seen from the axis's tip.

    They default to the camera's `up` and `look_at`. The last frame is one step short of `degrees`,
    so that a whole turn loops.
    """

    frames: Frames
    degrees: Number = 360.0
    center: Point | None = None
    axis: Direction | None = None

    def camera(self, start: AnyCamera, frame: int) -> AnyCamera:
        if isinstance(start, CalibratedCamera):
            if self.center is None or self.axis is None:
                cause = f"needs center and axis, since a camera of type {start.type} has no look_at"
                raise FieldError(("turntable",), cause)
            center, axes = np.array(self.center), rotation(np.array(start.rvec))
            turned = axes @ self._turn(self.axis, frame).T
            tvec = start.tvec + (axes - turned) @ center
            return start.replace(rvec=rotation_vector(turned), tvec=tvec)
        center = np.array(self.center or start.look_at)
        turn = self._turn(self.axis or start.up, frame)
        shift = turn - np.eye(3)  # so that the first frame is the scene's camera, to the bit
        return start.replace(
            position=start.position + shift @ (start.position - center),
            look_at=start.look_at + shift @ (start.look_at - center),
            up=turn @ start.up,
        )

    def _turn(self, axis: Point, frame: int) -> np.ndarray:
        angle = math.radians(self.degrees * frame / self.frames)
        return rotation(np.array(axis) * (angle / math.hypot(*axis)))


class CameraPath(Table):
    """The camera goes through lists of points, from the first to the last.

    Each leg takes the same share of the frames. A list that is left out keeps the scene's value.
    Legs are straight, or with `smooth` a cubic spline, which is periodic if it ends at its start.
    """

    frames: Frames
    position: Stops = ()
    look_at: Stops = ()
    smooth: Annotated[bool, Field(strict=True)] = False

    @model_validator(mode="after")
    def _check_stops(self) -> Self:
        if not self.position and not self.look_at:
            raise ValueError("needs a list of points for position or look_at")
        return self

    def camera(self, start: AnyCamera, frame: int) -> AnyCamera:
        if isinstance(start, CalibratedCamera):
            cause = f"cannot move a camera of type {start.type}; sweep its rvec and tvec"
            raise FieldError(("path",), cause)
        share = frame / max(self.frames - 1, 1)
        lists = {"position": self.position, "look_at": self.look_at}
        along = _along_spline if self.smooth else _along_lines
        return start.replace(**{key: along(stops, share) for key, stops in lists.items() if stops})


def _along_lines(stops: Stops, share: float) -> list[float]:
    marks = np.linspace(0, 1, len(stops))
    return [float(np.interp(share, marks, values)) for values in zip(*stops, strict=True)]


def _along_spline(stops: Stops, share: float) -> list[float]:
    return _spline(stops)(share).tolist() if len(stops) > 2 else _along_lines(stops, share)


@lru_cache(maxsize=16)
def _spline(stops: Stops) -> Callable[[float], np.ndarray]:
    from scipy.interpolate import CubicSpline

    ends = "periodic" if stops[0] == stops[-1] else "natural"
    return CubicSpline(np.linspace(0, 1, len(stops)), stops, bc_type=ends)


def moving_camera(move: Turntable | CameraPath, start: AnyCamera, frame: int) -> AnyCamera:
    """A frame's camera, with the `velocity` and `spin` that take it to the next frame's.

    A path's last frame has no next one, and goes on as it came.
    """
    ends = isinstance(move, CameraPath) and frame == move.frames - 1
    steps = (max(frame - 1, 0), frame) if ends else (frame, frame + 1)
    before, after = (move.camera(start, step).projection((1, 1)) for step in steps)
    spin = np.degrees(rotation_vector(after.axes.T @ before.axes))
    still = np.array_equal(after.axes, before.axes)  # or rounding would leave it a tiny spin
    keys = {"velocity": after.eye - before.eye, "spin": np.zeros(3) if still else spin}
    return move.camera(start, frame).replace(**keys)
