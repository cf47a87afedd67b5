"""A texture's levels, each half the size of the last, and the records through which kernels read.

A level is a float32 array (height, width, 4) that covers the unit square. An odd size rounds up,
so its texels are a little less than twice as large as those below.

Along each axis a footprint lies in one of three zones, and each pair of zones has its own pyramid:

    clamped axis     INSIDE, or BEFORE or AFTER the image, where only its edge row shows
    repeating axis   INSIDE, or AVERAGED over so many repeats that only the mean along it matters

Outside INSIDE, the pyramid is one texel wide along that axis.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Ints, Record, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import (
    Lanes,
    double,
    floor,
    load,
    maximum,
    minimum,
    pack,
    pointer,
    single,
    store,
)
from raytrace.texture.detail import DETAIL_FIELDS, MOST_LEVELS, describe_detail

INSIDE, BEFORE, AFTER = range(3)
AVERAGED = BEFORE  # a repeating axis has no edge zones, so it takes one's place
WRAPS = ("repeat", "clamp", "mirror")
REPEAT, CLAMP, MIRROR = range(3)

# In texels. A footprint narrower than this has no shape but its rounding errors, as on a face with
# one uv at all its corners. A point this near an edge belongs to the texel after it.
ROUNDING = 1e-7

WIDE = 128  # a narrower level is repeated up to this many columns, unless it is very tall

PYRAMID = np.dtype(
    [
        ("address", "i8", (MOST_LEVELS,)),
        ("width", "f8", (MOST_LEVELS,)),
        ("height", "f8", (MOST_LEVELS,)),
        ("wide_address", "i8", (MOST_LEVELS,)),  # the same levels, repeated along u if narrow,
        ("wide_width", "f8", (MOST_LEVELS,)),  # so that reading along a row seldom meets an edge
        ("top", "i8"),  # the last level, which is one texel
        ("wrap_u", "i8"),
        ("wrap_v", "i8"),
        ("interpolates", "i8"),  # between texel centres, when enlarged
        ("bilinear", "i8"),  # and at every other scale too
        *DETAIL_FIELDS,
    ]
)


class Pyramid:
    """Four channels of a texture, prepared for the integrators.

    Attributes
    ----------
    records : (3, 3) array of PYRAMID
        One for each zone along v and along u. They point into `levels`.
    levels : dict
        For each of those pairs of zones, its list of arrays, finest first.
    """

    def __init__(
        self,
        texels: Singles,
        wrap: Sequence[str],
        interpolates: bool = False,
        bilinear: bool = False,
    ) -> None:
        self.records = np.zeros((3, 3), PYRAMID)
        self.records["wrap_u"], self.records["wrap_v"] = map(WRAPS.index, wrap)
        self.records["interpolates"], self.records["bilinear"] = interpolates or bilinear, bilinear
        self.levels: dict[tuple[int, int], list[Singles]] = {}
        for zone_v, rows in enumerate(_zones(np.ascontiguousarray(texels), 0, wrap[1])):
            for zone_u, image in enumerate(_zones(rows, 1, wrap[0])):
                self.levels[zone_v, zone_u] = levels = _build_levels(image)
                _fill(self.records[zone_v, zone_u], levels)
        whole, levels = self.records[0, 0], self.levels[0, 0]
        self._wide = [
            level if len(level) > 2 * WIDE else repeated(level, 1, whole["wrap_u"], WIDE)
            for level in levels
        ]
        whole["wide_address"][: len(levels)] = [level.ctypes.data for level in self._wide]
        whole["wide_width"][: len(levels)] = [level.shape[1] for level in self._wide]


def pyramid_table(pyramids: Sequence[Pyramid]) -> Records:
    """The (n, 3, 3) records of several pyramids. Keep the pyramids alive while it is in use."""
    return np.array([pyramid.records for pyramid in pyramids], PYRAMID).reshape(-1, 3, 3)


def flat_table(texels: Singles, interpolates: bool) -> Records:
    """A table of one image that has no coarser level, for footprints that stay inside it.

    It costs nothing to make, as the texels are not read. Keep them alive while it is in use.
    """
    table = np.frombuffer(bytearray(_blank_flat_table()), PYRAMID).reshape(1, 3, 3)
    table["address"], table["interpolates"] = texels.ctypes.data, interpolates
    table["height"], table["width"], _ = texels.shape
    table["wide_address"], table["wide_width"] = texels.ctypes.data, texels.shape[1]
    return table


@cache
def _blank_flat_table() -> bytes:
    table = np.zeros(9, PYRAMID)
    for name, *_ in DETAIL_FIELDS:
        table[name] = np.inf  # so that level 1 is never good enough
    table["contrast"] = 0.5  # the most that values from 0 to 1 can have
    table["top"], table["wrap_u"], table["wrap_v"] = 1, CLAMP, CLAMP
    return table.tobytes()


def repeated(image: NDArray[Any], axis: int, wrap: int, least: int) -> NDArray[Any]:
    """Whole copies along an axis, to at least this size. They alternate, unless it repeats."""
    size = image.shape[axis]
    if size >= least:
        return image
    places = np.arange(-(-least // size) * size)
    return image.take(fold_indices(places, size, wrap == REPEAT), axis)


def fold_indices(indices: Ints, size: int, repeats: bool) -> Ints:
    """`fold`, for arrays. An image that does not repeat is mirrored."""
    if repeats:
        return indices % size
    within = indices % (2 * size)
    return np.minimum(within, 2 * size - 1 - within)


def _zones(image: Singles, axis: int, wrap: str) -> list[Singles]:
    if wrap == "clamp":
        return [image, image.take([0], axis), image.take([-1], axis)]
    return [image, _resized(image, *((1, image.shape[1]) if axis == 0 else (len(image), 1)))]


def _build_levels(image: Singles) -> list[Singles]:
    levels = [image]
    while levels[-1].size > 4:
        height, width, _ = levels[-1].shape
        levels.append(_resized(levels[-1], (height + 1) // 2, (width + 1) // 2))
    return levels


def _fill(record: Record, levels: list[Singles]) -> None:
    padded = levels + levels[-1:] * (MOST_LEVELS - len(levels))
    record["address"] = [level.ctypes.data for level in padded]
    record["height"], record["width"], _ = np.transpose([level.shape for level in padded])
    record["top"] = len(levels) - 1
    describe_detail(record, levels)


def _resized(image: Singles, height: int, width: int) -> Singles:
    smaller = np.empty((height, width, 4), np.float32)
    image = image.view()
    image.flags.writeable = False  # so that the kernel is compiled for one type of array
    _shrink(image, smaller, np.empty(4 * image.shape[1]))
    return smaller


@kernel
def _shrink(image: Singles, smaller: Singles, sums: Floats) -> None:
    """Give each texel of `smaller` the mean of the part of `image` that it covers."""
    height, width, _ = image.shape
    rows, columns, _ = smaller.shape
    tall, wide = height / rows, width / columns
    for row in range(rows):
        top, bottom = row * height / rows, (row + 1) * height / rows
        for i in range(4 * width):
            sums[i] = 0
        for j in range(int(top), int(np.ceil(bottom))):
            share = (min(bottom, j + 1) - max(top, j)) / (tall * wide)
            for i in range(0, 4 * width, 4):
                store(sums, i, load(sums, i, 4) + share * double(load(image, 4 * j * width + i, 4)))
        for column in range(columns):
            left, right = column * wide, min((column + 1) * wide, width)
            mean = pack((0, 0, 0, 0))
            for i in range(int(left), int(np.ceil(right))):
                mean += (min(right, i + 1) - max(left, i)) * load(sums, 4 * i, 4)
            store(smaller, 4 * (row * columns + column), single(mean))


@inline
def into_first_period(index: Lanes, size: Lanes, wrap: int) -> Lanes:
    """Move whole texel numbers by whole periods, to the image or its first mirror image."""
    period = size * (1.0 if wrap == REPEAT else 2.0)
    return index - period * floor((index + 0.5) * (1 / period))


@inline
def fold(index: Lanes, size: float, wrap: int) -> Lanes:
    """Bring whole texel numbers into the image, whatever they hold.

    A clamped axis is mirrored here, which is right up to one texel out. Zones see to the rest.
    """
    index = into_first_period(index, size, wrap)
    return maximum(minimum(index, 2 * size - 1 - index), 0.0)


@inline
def texel(pyramid: Record, level: int, index: int) -> Lanes:
    """The four float32 channels of a level's texel number row × width + column."""
    return load(pointer(pyramid.address[level], np.float32), 4 * index, 4)


@inline
def texel_at(pyramid: Record, level: int, u: float, v: float) -> Lanes:
    """The float64 colour at a point that is given in this level's texels."""
    width = pyramid.width[level]
    column = fold(floor(pack((u + ROUNDING,))), width, pyramid.wrap_u)[0]
    row = fold(floor(pack((v + ROUNDING,))), pyramid.height[level], pyramid.wrap_v)[0]
    return double(texel(pyramid, level, int(row * width + column)))
