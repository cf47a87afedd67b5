"""`Texture.sample`: filtered look-ups at scattered points."""

import numpy as np
from numpy.typing import ArrayLike

from raytrace.arrays import Floats
from raytrace.errors import InputError
from raytrace.limits import MAX_MAGNITUDE
from raytrace.texture.texture import Texture
from raytrace.warp.options import Filter, checked_tolerance, real_array, stencil_for
from raytrace.warp.points import cells_of, cut_points
from raytrace.warp.source import Source
from raytrace.warp.tiles import TILE_FRAGMENTS
from raytrace.workers import run_in_order


def sample(
    texture: Texture,
    uv: ArrayLike,
    duv_dx: ArrayLike,
    duv_dy: ArrayLike,
    filter: Filter,
    tolerance: float,
    threads: int | None,
) -> Floats:
    tolerance = checked_tolerance(tolerance)
    cells = cells_of(stencil_for(filter, tolerance))
    interpolates, bilinear = texture.magnify == "linear", texture.interpolation == "bilinear"
    source = Source(texture, texture.wrap, interpolates, tolerance, bilinear=bilinear)
    points = _points(source, uv=uv, duv_dx=duv_dx, duv_dy=duv_dy)
    flat, channels = points.reshape(-1, 6), source.encoding.channels
    step = TILE_FRAGMENTS // len(cells)
    means = np.empty((len(flat), channels))
    source.use_pyramids()

    def fill(start: int) -> None:
        batch = cut_points(flat[start : start + step], cells, source.whole, None)
        means[start : start + step] = source.average(source.whole, batch)[:, :channels]

    for _ in run_in_order(fill, range(0, len(flat), step), threads):
        pass
    return means.reshape(*points.shape[:-1], channels)


def _points(source: Source, **given: ArrayLike) -> Floats:
    """(…, 6) points in texels, with v turned to run down."""
    arrays = []
    for name, value in given.items():
        array = real_array(name, value)
        if array.shape[-1:] != (2,):
            raise InputError(f"{name}: expected shape (…, 2), got {array.shape}")
        with np.errstate(over="ignore"):
            arrays.append(array * np.array([source.width, -source.height], np.float64))
        if not (abs(arrays[-1]) <= MAX_MAGNITUDE).all():
            raise InputError(f"{name}: expected finite numbers, within {MAX_MAGNITUDE:g} texels")
    try:
        uv, dx, dy = np.broadcast_arrays(*arrays)
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays)
        raise InputError(f"{', '.join(given)}: the shapes {shapes} do not match") from None
    u, v = uv[..., 0], uv[..., 1] + source.height
    return np.stack([u, v, dx[..., 0], dy[..., 0], dx[..., 1], dy[..., 1]], axis=-1)
