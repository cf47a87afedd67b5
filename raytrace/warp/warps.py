"""`warp_perspective`, `warp_affine` and `remap`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raytrace.errors import InputError
from raytrace.film.filters import Stencil
from raytrace.texture.texture import Texture
from raytrace.warp.homography import Homography
from raytrace.warp.maps import Maps
from raytrace.warp.options import (
    WRAP_OF_BORDER,
    Border,
    Colorspace,
    Filter,
    Magnify,
    check_choice,
    check_flag,
    checked_border_value,
    checked_size,
    checked_tolerance,
    real_array,
    stencil_for,
)
from raytrace.warp.source import Source, Window
from raytrace.warp.tiles import Transform, fill_tiles
from raytrace.warp.values import readable
from raytrace.workers import thread_count


def warp_perspective(
    image: ArrayLike | Texture,
    matrix: ArrayLike,
    size: tuple[int, int],
    filter: Filter = "box",
    inverse: bool = False,
    border: Border = "constant",
    border_value: ArrayLike = 0,
    colorspace: Colorspace = "linear",
    magnify: Magnify = "linear",
    *,
    straight_alpha: bool = False,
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
        From the image to the output. If the whole image is on one side of w = 0, that side is in
        front, and otherwise w > 0 is. What is behind shows `border_value`, whatever the border.
    size : (width, height)
        Of the output.
    filter : "box", "courant" or "gaussian"
        A pixel's weight: its own square, a hat out to its neighbours, or a bell of σ = 0.5 pixel.
    inverse : bool
        Whether the matrix goes from the output to the image instead.
    border : "constant", "replicate", "wrap" or "reflect"
        What lies outside the image. "reflect" repeats the edge pixel: cba|abc.
    border_value : number, or one for each channel
        In the image's own units.
    colorspace : "linear" or "srgb"
        "srgb" averages in linear light and encodes again. The last of 2 or 4 channels is left as
        it is. "linear" averages the stored numbers, as OpenCV does.
    magnify : "linear" or "nearest"
        When enlarging, interpolate, or show texels as squares with smooth edges.
    straight_alpha : bool
        Whether the last of 2 or 4 channels is an alpha by which the others are to be weighed.
    tolerance : float
        The RMS error that a pyramid's coarser levels may add, as a share of white for uint8 and
        uint16, and of the image's mean magnitude otherwise. 0 uses no coarser level.
    threads : int, optional
        Every core by default. The result does not depend on it.

    Returns
    -------
    ndarray
        Of the image's dtype and channels. A `Texture` of one channel gives a 2-D array.

    Examples
    --------
    >>> warp_perspective([[0.0, 1.0]], [[0.5, 0, -0.25], [0, 1, 0], [0, 0, 1]], (1, 1))
    array([[0.5]])
    """
    check_flag("inverse", inverse)
    numbers = real_array("matrix", matrix).astype(np.float64)
    if numbers.shape != (3, 3):
        hint = "; warp_affine takes that" if numbers.shape == (2, 3) else ""
        raise InputError(f"matrix: expected shape (3, 3), got {numbers.shape}{hint}")
    transform = partial(Homography, numbers, inverse, checked_size(size))
    return _warp(
        image,
        transform,
        filter,
        border,
        border_value,
        colorspace,
        magnify,
        straight_alpha,
        tolerance,
        threads,
    )


def warp_affine(
    image: ArrayLike | Texture,
    matrix: ArrayLike,
    size: tuple[int, int],
    filter: Filter = "box",
    inverse: bool = False,
    border: Border = "constant",
    border_value: ArrayLike = 0,
    colorspace: Colorspace = "linear",
    magnify: Magnify = "linear",
    *,
    straight_alpha: bool = False,
    tolerance: float = 0.001,
    threads: int | None = None,
) -> NDArray[Any]:
    """Warp an image by a (2, 3) matrix, or a (3, 3) one whose last row is (0, 0, 1).

    The other arguments and the result are those of `warp_perspective`.
    """
    numbers = real_array("matrix", matrix)
    if numbers.shape == (2, 3):
        numbers = np.vstack([numbers, [0, 0, 1]])
    if numbers.shape != (3, 3):
        raise InputError(f"matrix: expected shape (2, 3), got {numbers.shape}")
    if not np.allclose(numbers[2], [0, 0, 1], rtol=0, atol=1e-12):
        raise InputError("matrix: its last row is not (0, 0, 1); warp_perspective takes that")
    return warp_perspective(
        image,
        numbers,
        size,
        filter,
        inverse,
        border,
        border_value,
        colorspace,
        magnify,
        straight_alpha=straight_alpha,
        tolerance=tolerance,
        threads=threads,
    )


def remap(
    image: ArrayLike | Texture,
    map_x: ArrayLike,
    map_y: ArrayLike | None = None,
    filter: Filter = "box",
    border: Border = "constant",
    border_value: ArrayLike = 0,
    colorspace: Colorspace = "linear",
    magnify: Magnify = "linear",
    *,
    straight_alpha: bool = False,
    tolerance: float = 0.001,
    threads: int | None = None,
) -> NDArray[Any]:
    """Warp an image by maps that say where on it each output pixel's centre lies.

    A pixel's footprint comes from the differences between its place and its neighbours' places.
    A jump in the maps is not taken for a slope, so nothing is smeared across it.

    Parameters
    ----------
    map_x, map_y : (height, width) array_like
        Places on the image, whose pixel centres are whole numbers. NaN or infinity gives
        `border_value`. Without `map_y`, `map_x` is (height, width, 2) and holds both.

    The other arguments and the result are those of `warp_perspective`.
    """
    return _warp(
        image,
        partial(Maps, *_checked_maps(map_x, map_y)),
        filter,
        border,
        border_value,
        colorspace,
        magnify,
        straight_alpha,
        tolerance,
        threads,
    )


def _checked_maps(map_x: ArrayLike, map_y: ArrayLike | None) -> tuple[NDArray[Any], NDArray[Any]]:
    x = real_array("map_x", map_x)
    if map_y is None or np.size(real_array("map_y", map_y)) == 0 < x.size:
        if x.ndim != 3 or x.shape[2] != 2:
            raise InputError(f"map_x: without map_y, expected (height, width, 2), got {x.shape}")
        x, y = x[..., 0], x[..., 1]
    else:
        y = real_array("map_y", map_y)
    if x.ndim != 2 or x.shape != y.shape or x.size == 0:
        fixed_point = x.ndim == 3 and x.dtype == np.int16
        hint = "; cv2.convertMaps turns fixed-point maps into cv2.CV_32FC1" if fixed_point else ""
        raise InputError(
            f"map_x, map_y: expected one shape (height, width), got {x.shape} and {y.shape}{hint}"
        )
    checked_size(x.shape[::-1], "map_x")
    dtype = np.result_type(x, y, np.float32)
    return readable(np.ascontiguousarray(x, dtype)), readable(np.ascontiguousarray(y, dtype))


def _warp(
    image: ArrayLike | Texture,
    transform: Callable[[Window, Stencil, bool], Transform],
    filter: Filter,
    border: Border,
    border_value: ArrayLike,
    colorspace: Colorspace,
    magnify: Magnify,
    straight_alpha: bool,
    tolerance: float,
    threads: int | None,
) -> NDArray[Any]:
    check_choice("border", border, Border)
    check_choice("colorspace", colorspace, Colorspace)
    check_choice("magnify", magnify, Magnify)
    check_flag("straight_alpha", straight_alpha)
    tolerance, threads = checked_tolerance(tolerance), thread_count(threads)
    stencil = stencil_for(filter, tolerance)
    if not isinstance(image, Texture):
        image = real_array("image", image)
    source = Source(
        image,
        (WRAP_OF_BORDER[border],) * 2,
        srgb=colorspace == "srgb",
        straight_alpha=bool(straight_alpha),
        interpolates=magnify == "linear",
        tolerance=tolerance,
    )
    value = checked_border_value(border_value, source.encoding.channels, source.dtype)
    out = fill_tiles(source, transform(source.whole, stencil, border == "constant"), value, threads)
    flat = out.shape[2] == 1 if isinstance(image, Texture) else image.ndim == 2
    return out[..., 0] if flat else out
