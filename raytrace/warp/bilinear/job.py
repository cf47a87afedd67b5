"""All that the bilinear kernels take, apart from the matrix or the maps."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raytrace.warp.borders import Axis

GROUP = 8  # pixels that are worked on together
ALL = (1 << GROUP) - 1  # a bit for each of them
MOST_READ = 4  # texels: a read of a pair may take in this many, from the left one on
ROUNDING = 1e-9  # in texels: places and widths that differ by less are taken to be the same


class Job(NamedTuple):
    """The image, the output and the background have one dtype and one number of channels."""

    image: NDArray[Any]  # (height, width, channels), in any layout
    x_axis: Axis
    y_axis: Axis
    widest: float  # in texels: a pixel that is wider than this, along u or v, shrinks the image
    blends: bool  # if not, only the pixels that are exactly one texel are done
    row_step: int  # numbers from one row of the image to the next; 0 if groups cannot read it
    precision: np.dtype  # of the arithmetic in groups
    background: NDArray[Any]  # flat: a picture the size of the output, or a group of one colour
    background_step: int  # numbers from one of its pixels to the next; 0 for a colour
    out: NDArray[Any]  # (height, width, channels), contiguous
    pending: NDArray[np.bool_]  # (height, width): set where a pixel is left to the integrator
