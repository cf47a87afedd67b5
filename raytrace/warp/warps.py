"""`warp_perspective`, `warp_affine` and `remap`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raytrace.errors import InputError
from raytrace.texture.texture import Texture
from raytrace.warp.borders import Border
from raytrace.warp.options import Colorspace, Filter, Magnify, real_array
from raytrace.warp.request import Options, warp_by_maps, warp_by_matrix

LEVEL = 1e-12  # how far rounding may take an affine matrix's last row from (0, 0, 1)


def warp_perspective(
    image: ArrayLike | Texture,
    matrix: ArrayLike,
    size: tuple[int, int] | None = None,
    filter: Filter = "box",
    inverse: bool = False,
    border: Border | tuple[Border, Border] = "constant",
    border_value: ArrayLike = 0,
    colorspace: Colorspace = "linear",
    magnify: Magnify = "linear",
    *,
    straight_alpha: bool = False,
    labels: bool = False,
    onto: ArrayLike | None = None,
    tolerance: float = 0.001,
    threads: int | None = None,
) -> NDArray[Any]:
    """Warp an image by a homography, averaging all of it that lies under each output pixel.

    Pixel centres are at whole numbers, with x to the right and y down, as in OpenCV.

    Parameters
    ----------
    image : (height, width) or (height, width, channels) array_like, or Texture
        A `Texture` keeps any pyramid that is built, for later warps. Only its array counts: the
        arguments here take the place of its own `wrap`, `colorspace` and `magnify`.
    matrix : (3, 3) array_like
        From the image to the output. Only one side of its horizon is drawn: the side that the image
        is on, or if it is on both, the one that a camera would see. The other shows `border_value`.
    size : (width, height), optional
        Of the output. None or (0, 0) stands for the size of `onto`, or else of the image.
    filter : "box", "courant" or "gaussian"
        A pixel's weight: its own square, a hat out to its neighbours, or a bell of σ = 0.5 pixel.
    inverse : bool
        Whether the matrix goes from the output to the image instead.
    border : "constant", "replicate", "wrap", "reflect" or "reflect_101", or a pair for x and y
        What lies outside the image. "reflect" repeats the edge pixel, cba|abc, and "reflect_101"
        does not, cb|abc.
    border_value : number, or one for each channel
        In the image's own units.
    colorspace : "linear" or "srgb"
        "srgb" averages in linear light and encodes again. The last of 2 or 4 channels is left as
        it is. "linear" averages the stored numbers, as OpenCV does.
    magnify : "linear" or "nearest"
        Where nothing shrinks, interpolate, or show texels as squares with smooth edges.
    straight_alpha : bool
        Whether the last of 2 or 4 channels is an alpha by which the others are to be weighed.
    labels : bool
        Give each pixel the value that covers most of it, and never a blend. A pixel's channels
        together are one value. `colorspace`, `magnify` and `straight_alpha` then play no part.
    onto : array_like, optional
        A picture of the image's dtype and channels, which shows in place of `border_value`. With
        `straight_alpha` it shows through the image too, and need not have alpha. It is not changed.
    tolerance : float
        The RMS error that a pyramid's coarser levels may add, as a share of white for uint8 and
        uint16, and of the image's mean magnitude otherwise. 0 uses no coarser level.
    threads : int, optional
        Every core by default. The result does not depend on it.

    Returns
    -------
    ndarray
        Of the image's dtype and channels, or those of `onto`. A `Texture` of one channel gives a
        2-D array.

    Examples
    --------
    >>> warp_perspective([[0.0, 1.0]], [[0.5, 0, -0.25], [0, 1, 0], [0, 0, 1]], (1, 1))
    array([[0.5]])
    """
    numbers = real_array("matrix", matrix)
    if numbers.shape != (3, 3):
        hint = "; warp_affine takes that" if numbers.shape == (2, 3) else ""
        raise InputError(f"matrix: expected shape (3, 3), got {numbers.shape}{hint}")
    return warp_by_matrix(image, numbers, size, inverse, Options.among(locals()))


def warp_affine(
    image: ArrayLike | Texture,
    matrix: ArrayLike,
    size: tuple[int, int] | None = None,
    filter: Filter = "box",
    inverse: bool = False,
    border: Border | tuple[Border, Border] = "constant",
    border_value: ArrayLike = 0,
    colorspace: Colorspace = "linear",
    magnify: Magnify = "linear",
    *,
    straight_alpha: bool = False,
    labels: bool = False,
    onto: ArrayLike | None = None,
    tolerance: float = 0.001,
    threads: int | None = None,
) -> NDArray[Any]:
    """Warp an image by a (2, 3) matrix, or a (3, 3) one whose last row is (0, 0, 1).

    The other arguments and the result are those of `warp_perspective`.
    """
    numbers = real_array("matrix", matrix)
    if numbers.shape == (2, 3):
        numbers = np.array([*numbers.tolist(), [0, 0, 1]])
    elif numbers.shape != (3, 3):
        raise InputError(f"matrix: expected shape (2, 3), got {numbers.shape}")
    elif not abs(numbers[2] - [0, 0, 1]).max() <= LEVEL:
        raise InputError("matrix: its last row is not (0, 0, 1); warp_perspective takes that")
    return warp_by_matrix(image, numbers, size, inverse, Options.among(locals()))


def remap(
    image: ArrayLike | Texture,
    map_x: ArrayLike,
    map_y: ArrayLike | None = None,
    filter: Filter = "box",
    border: Border | tuple[Border, Border] = "constant",
    border_value: ArrayLike = 0,
    colorspace: Colorspace = "linear",
    magnify: Magnify = "linear",
    *,
    straight_alpha: bool = False,
    labels: bool = False,
    onto: ArrayLike | None = None,
    tolerance: float = 0.001,
    threads: int | None = None,
) -> NDArray[Any]:
    """Warp an image by maps that say where on it each output pixel's centre lies.

    A pixel's footprint comes from the differences between its place and its neighbours' places.
    A jump in the maps is not taken for a slope, so nothing is smeared across it.

    Parameters
    ----------
    map_x, map_y : (height, width) or (height, width, 1) array_like
        Places on the image, whose pixel centres are whole numbers. NaN or infinity gives
        `border_value`. Without `map_y`, `map_x` is (height, width, 2) and holds both. OpenCV's
        fixed-point pair, of `CV_16SC2` and `CV_16UC1`, is taken too.

    The other arguments and the result are those of `warp_perspective`.
    """
    return warp_by_maps(image, map_x, map_y, Options.among(locals()))
