"""How a camera or an object moves: steadily along a line, while it turns steadily."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from raytrace.arrays import Floats
from raytrace.geometry.rotations import rotation
from raytrace.scene.fields import DegreeVector, Point, Table


class Motion(NamedTuple):
    """At time t, in frames, point p is at pivot + t·velocity + rotation(t·spin) @ (p − pivot)."""

    velocity: Floats
    spin: Floats  # a rotation vector, in radians a frame
    pivot: Floats

    @property
    def turn(self) -> Floats:
        """The rotation matrix of one frame."""
        return rotation(self.spin)

    def moved(self, points: Floats) -> Floats:
        """Where points of shape (…, 3) are at time 1."""
        return points + self.velocity + (points - self.pivot) @ (self.turn - np.eye(3)).T


class Moving(Table):
    """The keys of anything that may move. `spin` is a rotation vector, in degrees a frame."""

    velocity: Point = (0.0, 0.0, 0.0)
    spin: DegreeVector = (0.0, 0.0, 0.0)

    def _pivot(self) -> ArrayLike:
        """The point that it turns about."""
        raise NotImplementedError


def motion_of(item: Moving) -> Motion | None:
    """None if the camera or object stands still."""
    if not any(item.velocity + item.spin):
        return None
    return Motion(np.array(item.velocity), np.radians(item.spin), np.array(item._pivot(), float))
