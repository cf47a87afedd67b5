"""From a warp's arguments to its result: check them, choose a method, and shape the array."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raytrace.errors import InputError
from raytrace.film.filters import Stencil
from raytrace.texture.texture import Texture
from raytrace.warp.borders import Axes, Border
from raytrace.warp.homography import Homography
from raytrace.warp.labels import warp_labels
from raytrace.warp.maps import Maps, checked_maps
from raytrace.warp.options import (
    Colorspace,
    Filter,
    Magnify,
    check_choice,
    check_flag,
    checked_axes,
    checked_border_value,
    checked_picture,
    checked_size,
    checked_tolerance,
    is_default_size,
    real_array,
    stencil_for,
)
from raytrace.warp.source import Source
from raytrace.warp.tiles import warp_values
from raytrace.warp.transform import Transform
from raytrace.workers import thread_count


class Options(NamedTuple):
    """The arguments that all the warps share, as the caller gave them."""

    filter: Filter
    border: Border | tuple[Border, Border]
    border_value: ArrayLike
    colorspace: Colorspace
    magnify: Magnify
    straight_alpha: bool
    labels: bool
    onto: ArrayLike | None
    tolerance: float
    threads: int | None

    @classmethod
    def among(cls, arguments: dict[str, Any]) -> "Options":
        return cls(*[arguments[name] for name in cls._fields])


def warp_by_matrix(
    image: ArrayLike | Texture, matrix: NDArray[Any], size: Any, inverse: bool, options: Options
) -> NDArray[Any]:
    check_flag("inverse", inverse)

    def transform(axes: Axes, stencil: Stencil, default_size: tuple[int, ...]) -> Transform:
        chosen = checked_size(default_size if is_default_size(size) else size)
        return Homography(matrix, inverse, chosen, axes, stencil)

    return _warp(image, transform, options)


def warp_by_maps(
    image: ArrayLike | Texture, map_x: ArrayLike, map_y: ArrayLike | None, options: Options
) -> NDArray[Any]:
    maps = checked_maps(map_x, map_y)
    return _warp(image, lambda axes, stencil, _: Maps(*maps, axes, stencil), options)


def _warp(
    image: ArrayLike | Texture,
    make_transform: Callable[[Axes, Stencil, tuple[int, ...]], Transform],
    options: Options,
) -> NDArray[Any]:
    check_choice("colorspace", options.colorspace, Colorspace)
    check_choice("magnify", options.magnify, Magnify)
    check_flag("straight_alpha", options.straight_alpha)
    check_flag("labels", options.labels)
    tolerance, threads = checked_tolerance(options.tolerance), thread_count(options.threads)
    stencil, has_alpha = stencil_for(options.filter, tolerance), options.straight_alpha
    if isinstance(image, Texture):
        array, flat = image.array, image.array.shape[2] == 1
    else:
        image = real_array("image", image)
        array, flat = Texture(image).array, image.ndim == 2
    height, width, channels = array.shape
    axes = checked_axes(options.border, width, height)
    background = checked_border_value(options.border_value, channels, array.dtype)

    if options.onto is None:
        transform = make_transform(axes, stencil, (width, height))
    else:
        background = checked_picture(options.onto, array, has_alpha and not options.labels)
        size, channels, flat = (
            background.shape[1::-1],
            background.shape[2],
            np.ndim(options.onto) == 2,
        )
        transform = make_transform(axes, stencil, size)
        if transform.size != size:
            sizes = ["{}×{}".format(*each) for each in (transform.size, size)]
            raise InputError("onto: expected the output's size, {}, got {}".format(*sizes))

    if options.labels:
        out = warp_labels(array, transform, background, threads)
    else:
        wrap, interpolates = (axes[0].wrap, axes[1].wrap), options.magnify == "linear"
        srgb = options.colorspace == "srgb"
        source = Source(image, wrap, interpolates, tolerance, srgb, bool(has_alpha))
        if channels < array.shape[2]:
            opaque = source.encoding.white
            background = np.pad(background, ((0, 0), (0, 0), (0, 1)), constant_values=opaque)
        out = np.ascontiguousarray(
            warp_values(source, transform, background, threads)[..., :channels]
        )
    return out[..., 0] if flat else out
