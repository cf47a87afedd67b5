"""The keyword arguments that all the warps share, and their checks."""

import math
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raytrace.errors import InputError
from raytrace.film.filters import Stencil, gaussian_cells, make_stencil
from raytrace.limits import MAX_PIXELS, MAX_SIDE
from raytrace.warp.borders import BORDERS, Axes, Axis, Border
from raytrace.warp.values import as_stored

Filter: TypeAlias = Literal["box", "courant", "gaussian"]
Colorspace: TypeAlias = Literal["linear", "srgb"]
Magnify: TypeAlias = Literal["linear", "nearest"]

SIGMA = 0.5  # of the Gaussian filter, in pixels


def stencil_for(filter: Filter, tolerance: float) -> Stencil:
    check_choice("filter", filter, Filter)
    return make_stencil(filter, SIGMA, gaussian_cells(SIGMA, tolerance))


def check_choice(name: str, value: object, choices: Any) -> None:
    """Refuse a value that is not one of a `Literal`'s."""
    if not isinstance(value, str) or value not in choices.__args__:
        *others, last = choices.__args__
        raise InputError(f"{name}: expected {', '.join(others)} or {last}, got {value!r}")


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, (int, np.integer, np.bool_)) or value not in (0, 1):
        raise InputError(f"{name}: expected True or False, got {value!r}")


def checked_tolerance(tolerance: object) -> float:
    if not isinstance(tolerance, Real) or not math.isfinite(tolerance) or tolerance < 0:
        raise InputError(f"tolerance: expected a number, 0 or more, got {tolerance!r}")
    return float(tolerance)


def checked_axes(border: Any, width: int, height: int) -> Axes:
    """An image's axes, from one border or a pair of them."""
    names = border if isinstance(border, tuple | list) else (border, border)
    if len(names) != 2:
        raise InputError(f"border: expected one name, or a pair for x and y, got {border!r}")
    for name in names:
        check_choice("border", name, Border)
    return Axis(width, BORDERS.index(names[0])), Axis(height, BORDERS.index(names[1]))


def is_default_size(size: Any) -> bool:
    """OpenCV takes None and (0, 0) for the image's own size."""
    try:
        return size is None or list(size) in ([], [0, 0])
    except (TypeError, ValueError):
        return False


def checked_size(size: Any, name: str = "size") -> tuple[int, int]:
    try:
        width, height = size
        whole = width == int(width) and height == int(height)
    except (TypeError, ValueError, OverflowError):
        whole = False
    if not whole or min(width, height) < 1:
        raise InputError(f"{name}: expected (width, height) in whole pixels, got {size!r}")
    width, height = int(width), int(height)
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        limits = f"{MAX_SIDE:,} a side and {MAX_PIXELS:,} pixels"
        raise InputError(f"{name}: {width}×{height} is past the limit of {limits}")
    return width, height


def real_array(name: str, value: ArrayLike | None) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name}: expected an array of numbers, with rows of one length") from None
    if array.dtype.kind not in "biuf":
        found = "None" if value is None else f"an array of {array.dtype}"
        raise InputError(f"{name}: expected an array of real numbers, got {found}")
    return array


def checked_border_value(value: ArrayLike, channels: int, dtype: np.dtype) -> NDArray[Any]:
    """One value for each channel, in the dtype, rounded and clipped if it needs that.

    Up to four are cut short or filled with 0, as OpenCV does.
    """
    values = real_array("border_value", value)
    if values.ndim == 0:
        values = values.repeat(channels)
    elif values.ndim == 1 and 1 <= len(values) <= 4 and channels <= 4:
        values = np.concatenate([values, np.zeros(3, values.dtype)])[:channels]
    if values.shape != (channels,):
        raise InputError(f"border_value: expected one number or {channels}, got {value!r}")
    if values.dtype.kind != "f" and dtype.kind in "iu":
        stored = values.astype(dtype)
        if stored.tolist() == values.tolist():
            return stored  # so that whole numbers past 2⁵³ keep every digit
    if dtype.kind != "f" and not np.isfinite(values).all():
        raise InputError(f"border_value: an image of {dtype} cannot hold {value!r}")
    with np.errstate(over="ignore"):
        return as_stored(values.astype(np.float64), dtype)


def checked_picture(onto: ArrayLike, image: NDArray[Any], straight_alpha: bool) -> NDArray[Any]:
    """What a (height, width, channels) image is laid over, with three axes like it."""
    picture = real_array("onto", onto)
    if picture.ndim not in (2, 3) or picture.size == 0:
        raise InputError(f"onto: expected a 2-D or 3-D picture, got shape {picture.shape}")
    picture, channels = np.atleast_3d(picture), image.shape[2]
    if picture.dtype.newbyteorder("=") != image.dtype.newbyteorder("="):
        raise InputError(f"onto: expected the image's dtype, {image.dtype}, got {picture.dtype}")
    lacks_alpha = channels in (2, 4) and picture.shape[2] == channels - 1
    if picture.shape[2] != channels and not (lacks_alpha and straight_alpha):
        hint = "; if the last is alpha, give straight_alpha=True" if lacks_alpha else ""
        raise InputError(
            f"onto: expected the image's {channels} channels, got {picture.shape[2]}{hint}"
        )
    checked_size(picture.shape[1::-1], "onto")
    return picture.astype(image.dtype, copy=False)
