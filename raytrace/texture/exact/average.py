"""Exact means of a texture's stored values over convex polygons, by the quadtree."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raytrace.arrays import Floats, Records
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import Lanes, double, load, local_array, pack
from raytrace.errors import InputError
from raytrace.geometry.polygon import CORNERS, measure
from raytrace.texture.exact.corners import checked_polygons, is_flat, thickened, widened
from raytrace.texture.exact.quadtree import sum_zones
from raytrace.texture.exact.tree import Forest
from raytrace.texture.interpolation import interpolation_moments
from raytrace.texture.pyramid import CLAMP, MIRROR, WRAPS

EXACT_SPAN = 1 << 16  # texels along a repeating axis; a longer polygon reads a shrunken image
POINT = 2.0**-22  # in texels; a point on a bilinear texture is read as a line of this length
_ZONES = slice(None), slice(0, 1), slice(-1, None)  # INSIDE, BEFORE and AFTER


class Averager:
    """A (height, width, channels) image, and the trees that have been built for it so far."""

    def __init__(self, image: NDArray[Any], wrap: tuple[str, ...], bilinear: bool) -> None:
        if image.dtype.kind == "f" and not np.isfinite(image).all():
            raise InputError("a texture to average must be finite, and this holds NaN or infinity")
        self._image, self._bilinear = image, bilinear
        self._wraps = np.array([WRAPS.index(mode) for mode in wrap])
        self._forests: dict[tuple[int, int], list[tuple[Forest, NDArray[Any] | None]]] = {}

    def average(self, polygons: ArrayLike) -> Floats:
        """See `Texture.average`."""
        uv = checked_polygons(polygons)
        height, width, channels = self._image.shape
        means = np.empty((len(uv), channels))
        if len(uv) == 0:
            return means

        # Halve the image along an axis until the polygon spans few enough of its texels.
        spans = np.ptp(uv, axis=1) * (width, height) * (self._wraps != CLAMP)
        halvings = np.ceil(np.log2(np.maximum(spans / EXACT_SPAN, 1)))
        sizes = np.ceil((width, height) / 2**halvings).astype(np.int64)
        keys = sizes[:, 0] * (height + 1) + sizes[:, 1]
        for key in np.unique(keys):
            chosen = keys == key
            means[chosen] = self._average_at(uv[chosen], *divmod(int(key), height + 1))
        return means

    def _average_at(self, uv: Floats, width: int, height: int) -> Floats:
        if (width, height) not in self._forests:
            self._forests[width, height] = self._build(width, height)
        corners, flat = self._in_texels(uv, np.array([width, height])), is_flat(uv)
        if self._bilinear:
            corners, flat = thickened(corners, flat, POINT), np.zeros_like(flat)
        wide, forests = np.ascontiguousarray(widened(corners, flat)), self._forests[width, height]
        means = np.empty((len(forests), len(uv), 3))
        for (forest, texels), out in zip(forests, means, strict=True):
            _average(forest.records, wide, out)
            if texels is not None:
                wrap_u, wrap_v = self._wraps
                _add_interpolation(texels, wrap_u, wrap_v, np.ascontiguousarray(corners), out)
        return np.hstack(list(means))[:, : self._image.shape[2]]

    def _in_texels(self, uv: Floats, size: NDArray[np.int64]) -> Floats:
        """Bring polygons near the origin, where numbers are precise, with the top row first."""
        low, span = uv.min(axis=1, keepdims=True), np.ptp(uv, axis=1, keepdims=True)
        period = np.where(self._wraps == MIRROR, 2, 1)
        nearest = np.where(low > 1, low - 1, np.minimum(low + span, 0))
        uv = uv - np.where(self._wraps == CLAMP, nearest, period * np.trunc(low / period))
        uv = np.where(size == 1, uv / np.maximum(span, 1), uv)  # it is constant along that axis
        return (uv * (1, -1) + (0, 1)) * size

    def _build(self, width: int, height: int) -> list[tuple[Forest, NDArray[Any] | None]]:
        """A forest for every three channels, and their texels if those are interpolated.

        The fourth channel holds ones, which measure the area.
        """
        image = _shrunk(_shrunk(self._image, 0, height), 1, width)
        dtype = np.float32 if np.can_cast(image.dtype, np.float32) else np.float64
        forests = []
        for first in range(0, image.shape[2], 3):
            texels, channels = np.ones((height, width, 4), dtype), image[..., first : first + 3]
            texels[..., : channels.shape[2]] = channels
            across, down = (_ZONES if wrap == CLAMP else _ZONES[:1] for wrap in self._wraps)
            zones = {
                (zone_v, zone_u): texels[rows, columns]
                for zone_v, rows in enumerate(down)
                for zone_u, columns in enumerate(across)
            }
            forests.append((Forest(zones, *self._wraps), texels if self._bilinear else None))
        return forests


def _shrunk(image: NDArray[Any], axis: int, size: int) -> NDArray[Any]:
    """Means over `size` equal parts of an axis, in float64."""
    length = image.shape[axis]
    if size == length:
        return image
    image = np.moveaxis(image, axis, 0)
    first, rest = np.divmod(np.arange(size) * length, size)
    sums = np.add.reduceat(image, first, dtype=np.float64)
    handed_back = image[first] * (rest / size)[:, None, None]  # of the texel that two parts share
    sums += np.roll(handed_back, -1, axis=0) - handed_back
    return np.moveaxis(sums * (size / length), 0, axis)


@kernel
def _average(trees: Records, polygons: Floats, means: Floats) -> None:
    """Polygons with more corners than there are lanes are summed as a fan of pieces."""
    count, corners, _ = polygons.shape
    for index in range(count):
        sums = pack((0, 0, 0, 0))
        for start in range(0, corners - 2, CORNERS - 2):
            sums += sum_zones(trees, *_fan_piece(polygons[index], start), True, False)[0]
        for channel in range(3):
            means[index, channel] = sums[channel] / sums[3]


@kernel
def _add_interpolation(
    texels: NDArray[Any], wrap_u: int, wrap_v: int, polygons: Floats, means: Floats
) -> None:
    """Turn the means of square texels into those of the bilinear texture."""
    count, corners, _ = polygons.shape
    axes = (float(texels.shape[1]), wrap_u), (float(texels.shape[0]), wrap_v)
    for index in range(count):
        sums, area = pack((0, 0, 0, 0)), 0.0
        for start in range(0, corners - 2, CORNERS - 2):
            u, v = _fan_piece(polygons[index], start)
            sums += interpolation_moments(_read, texels, axes, u, v, (0.0, 0.0))[0]
            area += measure(u, v)[0]
        for channel in range(3):
            means[index, channel] += sums[channel] / area


@inline
def _read(texels: NDArray[Any], index: int) -> Lanes:
    return double(load(texels, 4 * index, 4))


@inline
def _fan_piece(polygon: Floats, start: int) -> tuple[Lanes, Lanes]:
    """The first corner, and as many as fit of those after `start`."""
    u, v = local_array(CORNERS, np.float64), local_array(CORNERS, np.float64)
    for lane in range(CORNERS):
        corner = start + lane if lane > 0 and start + lane < len(polygon) else 0
        u[lane], v[lane] = polygon[corner, 0], polygon[corner, 1]
    return load(u, 0, CORNERS), load(v, 0, CORNERS)
