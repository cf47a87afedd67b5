"""A camera at one image size, which is all that the renderers know of it.

    scene point  ── eye, axes ──  camera point  ── lens ──  image plane  ── matrix ──  pixel

Camera axes are OpenCV's: x right, y down and z ahead. Pixel centres are at halves here.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from raytrace.arrays import Floats


@dataclass(frozen=True)
class Lens:
    """A map between points in camera axes and the image plane. This one is a pinhole's.

    A lens is immutable, and equal lenses share the pinholes that were fitted to them.
    """

    name: ClassVar[str] = "perspective"  # the manifest's word for it
    wraps: ClassVar[bool] = False  # whether the image's right edge joins its left

    coefficients: tuple[float, ...] = ()

    @property
    def straight(self) -> bool:
        """Whether it keeps straight lines straight, so that no pinholes need be fitted."""
        return type(self) is Lens

    def to_plane(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats]:
        """Where points land on the image plane. NaN for those that have no image."""
        ahead = np.where(z > 0, z, np.nan)
        return x / ahead, y / ahead

    def to_ray(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """The point of depth 1 that lands at (x, y). NaN where nothing does."""
        return x, y, np.ones_like(x)

    def depth(self, x: Floats, y: Floats, z: Floats) -> Floats:
        return z


class WideLens(Lens):
    """A lens that may see sideways and backwards, so that depth is the distance from the eye."""

    def depth(self, x: Floats, y: Floats, z: Floats) -> Floats:
        return np.sqrt(x * x + y * y + z * z)


class Projection(NamedTuple):
    eye: Floats  # (3,)
    axes: Floats  # (3, 3): the unit vectors right, down and ahead, as rows
    matrix: Floats  # (3, 3); [1, 1] is about the pixels per radian, or per unit if orthographic
    lens: Lens = Lens()
    aperture_radius: float = 0.0  # of a thin lens about the eye, across the axis
    focus_distance: float = 1.0  # the depth that it keeps sharp

    @property
    def orthographic(self) -> bool:
        """Whether rays are parallel. Those of every other camera start at the eye."""
        return self.lens.name == "orthographic"

    def to_pixels(self, points: Floats) -> Floats:
        """Where scene points of shape (…, 3) are seen, as (…, 2)."""
        with np.errstate(all="ignore"):
            x, y = self.lens.to_plane(*self._in_camera_axes(points))
            (fx, skew, cx), (_, fy, cy), _ = self.matrix
            return np.stack([fx * x + skew * y + cx, fy * y + cy], axis=-1)

    def to_rays(self, x: Floats, y: Floats) -> Floats:
        """The points of depth 1, in camera axes, that are seen at these screen positions."""
        (fx, skew, cx), (_, fy, cy), _ = self.matrix
        down = (y - cy) / fy
        with np.errstate(all="ignore"):
            return np.stack(self.lens.to_ray((x - cx - skew * down) / fx, down), axis=-1)

    def depth(self, points: Floats) -> Floats:
        """The depth of scene points of shape (…, 3)."""
        return self.lens.depth(*self._in_camera_axes(points))

    def _in_camera_axes(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        x, y, z = np.moveaxis((points - self.eye) @ self.axes.T, -1, 0)
        return x, y, z
