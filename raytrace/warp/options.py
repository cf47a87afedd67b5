"""The keyword arguments that all the warps share, and their checks."""

import math
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raytrace.arrays import Floats
from raytrace.errors import InputError
from raytrace.film.filters import Stencil, gaussian_cells, make_stencil
from raytrace.limits import MAX_PIXELS, MAX_SIDE

Filter: TypeAlias = Literal["box", "courant", "gaussian"]
Border: TypeAlias = Literal["constant", "replicate", "wrap", "reflect"]
Colorspace: TypeAlias = Literal["linear", "srgb"]
Magnify: TypeAlias = Literal["linear", "nearest"]

WRAP_OF_BORDER = {"constant": "clamp", "replicate": "clamp", "wrap": "repeat", "reflect": "mirror"}
SIGMA = 0.5


def stencil_for(filter: Filter, tolerance: float) -> Stencil:
    check_choice("filter", filter, Filter)
    return make_stencil(filter, SIGMA, gaussian_cells(SIGMA, tolerance))


def check_choice(name: str, value: object, choices: Any) -> None:
    """Refuse a value that is not one of a `Literal`'s."""
    *others, last = get_args(choices)
    if not isinstance(value, str) or value not in (*others, last):
        raise InputError(f"{name}: expected {', '.join(others)} or {last}, got {value!r}")


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise InputError(f"{name}: expected True or False, got {value!r}")


def checked_tolerance(tolerance: object) -> float:
    if not isinstance(tolerance, Real) or not math.isfinite(tolerance) or tolerance < 0:
        raise InputError(f"tolerance: expected a number, 0 or more, got {tolerance!r}")
    return float(tolerance)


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


def checked_border_value(value: ArrayLike, channels: int, dtype: np.dtype) -> Floats:
    """One value for each channel. Up to four are cut short or filled with 0, as OpenCV does."""
    values = real_array("border_value", value).astype(np.float64)
    if values.ndim == 0:
        values = np.full(channels, values)
    elif values.ndim == 1 and 1 <= len(values) <= 4 and channels <= 4:
        values = np.append(values, [0, 0, 0])[:channels]
    if values.shape != (channels,):
        raise InputError(f"border_value: expected one number or {channels}, got {value!r}")
    if dtype.kind == "f":
        return values
    if not np.isfinite(values).all():
        raise InputError(f"border_value: an image of {dtype} cannot hold {value!r}")
    least, most = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    return values.clip(least, most)
