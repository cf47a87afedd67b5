"""What a warp asks of its matrix or its maps.

Inside the warps, pixels and texels have their corners at whole numbers, so that an image runs from
(0, 0) to (width, height). OpenCV's coordinates are half a pixel less.
"""

from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats
from raytrace.film.filters import Stencil
from raytrace.geometry.vectors import Line
from raytrace.warp.bilinear.job import Job
from raytrace.warp.borders import Axes
from raytrace.warp.source import FragmentBatch, Window

Mask: TypeAlias = NDArray[np.bool_]

# U, V and W, in pixels from one pixel's centre. The place on the image is (U/W, V/W) where W > 0.
# A pixel that has no place has NaN in U.
Lines: TypeAlias = tuple[Line, Line, Line]


class Tile(NamedTuple):
    """A rectangle of the output's pixels."""

    left: int
    top: int
    width: int
    height: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.top + self.height), slice(self.left, self.left + self.width)


class Transform(Protocol):
    """Where the output's pixels lie on the image."""

    size: tuple[int, int]  # of the output
    axes: Axes  # of the image
    stencil: Stencil
    step_error: float  # in texels: how far rounding may put out the step between two pixels

    @property
    def fragments_per_pixel(self) -> int: ...

    def interpolate(self, job: Job, top: int, bottom: int) -> bool:
        """Do a job in these rows. Gives whether any pixel is left pending."""

    def bounds(self, side: int, wanted: Mask) -> Floats:
        """(rows, columns, 4): left, top, right and bottom under each tile, NaN if it is empty.

        Tiles that are not `wanted` may be given as empty.
        """

    def tile_matrix(self, tile: Tile) -> Floats | None:
        """The homography from a tile's own coordinates, if there is one."""

    def fragments(self, tile: Tile, window: Window) -> FragmentBatch:
        """The tile's footprints, whose sums are (height, width, 4)."""

    def lines(self, tile: Tile) -> Floats:
        """(height, width, 3, 4): each pixel's `Lines`."""


def bands(size: tuple[int, int], pixels: int) -> list[Tile]:
    """An output as tiles of whole rows, each of about this many pixels."""
    width, height = size
    rows = -(-height // max(round(width * height / pixels), 1))
    return [Tile(0, top, width, min(rows, height - top)) for top in range(0, height, rows)]
