"""A texture's levels, each half the size of the last, and the records through which kernels read.

This is the mipmap of Williams 1983. A level is an array that covers the unit square: see `storage`.
An odd size rounds up, so its texels are a little less than twice as large as those below.

Along each axis a footprint lies in one of three zones, and each pair of zones has its own pyramid:

    clamped axis     INSIDE, or BEFORE or AFTER the image, where only its edge row shows
    repeating axis   INSIDE, or AVERAGED over so many repeats that only the mean along it matters

Outside INSIDE, the pyramid is one texel wide along that axis.
"""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Ints, Record, Records, Singles
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import (
    Lanes,
    double,
    floor,
    maximum,
    minimum,
    pack,
)
from raytrace.texture.detail import DETAIL_FIELDS, MOST_LEVELS, describe_detail
from raytrace.texture.storage import FLOAT_BYTES, Level, level_of, read_texel, resized, unpacked

INSIDE, BEFORE, AFTER = range(3)
AVERAGED = BEFORE  # a repeating axis has no edge zones, so it takes one's place
WRAPS = ("repeat", "clamp", "mirror")
REPEAT, CLAMP, MIRROR = range(3)

# In texels. A footprint narrower than this has no shape but its rounding errors, as on a face with
# one uv at all its corners. A point this near an edge belongs to the texel after it.
ROUNDING = 1e-7
ON_EDGE = 1e-6  # an atlas's tile that ends this near a texel's edge ends on it

WIDE = 128  # a narrower level is repeated up to this many columns, unless it is very tall

PYRAMID = np.dtype(
    [
        ("address", "i8", (MOST_LEVELS,)),
        ("texel_bytes", "i8", (MOST_LEVELS,)),  # these two as in `Level`
        ("decoding", "i8"),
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

    Parameters
    ----------
    texels : array
        The finest level: float32, or uint8 with its `decoding`.

    Attributes
    ----------
    records : (3, 3) array of PYRAMID
        One for each zone along v and along u. They point into `levels`.
    levels : dict
        For each of those pairs of zones, its list of arrays, finest first.
    """

    def __init__(
        self,
        texels: NDArray[Any],
        wrap: Sequence[str],
        interpolates: bool = False,
        bilinear: bool = False,
        decoding: Singles | None = None,
    ) -> None:
        self._settings, self._decoding = (wrap, interpolates, bilinear), decoding
        self._squeezed: dict[tuple[int, int], Pyramid] = {}
        self.records = np.zeros((3, 3), PYRAMID)
        self.records["wrap_u"], self.records["wrap_v"] = map(WRAPS.index, wrap)
        self.records["interpolates"], self.records["bilinear"] = interpolates or bilinear, bilinear
        self.levels: dict[tuple[int, int], list[NDArray[Any]]] = {}
        for zone_v, rows in enumerate(self._zones(np.ascontiguousarray(texels), 0, wrap[1])):
            for zone_u, image in enumerate(self._zones(rows, 1, wrap[0])):
                self.levels[zone_v, zone_u] = self._build(image, self.records[zone_v, zone_u])
        whole, levels = self.records[0, 0], self.levels[0, 0]
        self._wide = [
            level if len(level) > 2 * WIDE else repeated(level, 1, whole["wrap_u"], WIDE)
            for level in levels
        ]
        whole["wide_address"][: len(levels)] = [level.ctypes.data for level in self._wide]
        whole["wide_width"][: len(levels)] = [level.shape[1] for level in self._wide]

    def squeezed(self, axis: int, halvings: int) -> "Pyramid":
        """The pyramid of the image halved so many times along u (axis 0) or v. It is kept."""
        if halvings == 0:
            return self
        if (axis, halvings) not in self._squeezed:
            image = self.levels[0, 0][0]
            shape = list(image.shape[:2])
            shape[1 - axis] = -(-shape[1 - axis] >> halvings)
            texels = resized(image, self._decoding, *shape)
            self._squeezed.setdefault((axis, halvings), Pyramid(texels, *self._settings))
        return self._squeezed[axis, halvings]

    def between_poles(self) -> "Pyramid":
        """The same levels as a latitude-longitude map, in which neither pole shows the other."""
        return self._between_poles if self.records["wrap_v"][0, 0] == REPEAT else self

    @cached_property
    def _between_poles(self) -> "Pyramid":
        mirrored, (wrap, *others) = Pyramid.__new__(Pyramid), self._settings
        vars(mirrored).update(vars(self), _settings=((wrap[0], "mirror"), *others), _squeezed={})
        vars(mirrored).pop("_unpacked", None)
        mirrored.records = self.records.copy()
        mirrored.records["wrap_v"] = MIRROR
        return mirrored

    def unpacked(self) -> "Pyramid":
        """The same pyramid in float32, for the integrators that read whole rows. It is kept."""
        return self if self._decoding is None else self._unpacked

    @cached_property
    def _unpacked(self) -> "Pyramid":
        return Pyramid(unpacked(self.levels[0, 0][0], self._decoding), *self._settings)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is built afresh, since the records hold addresses."""
        return Pyramid, (self.levels[0, 0][0], *self._settings, self._decoding)

    def _zones(self, image: NDArray[Any], axis: int, wrap: str) -> list[NDArray[Any]]:
        if wrap == "clamp":
            edges = image.take([0], axis), image.take([-1], axis)
            return [image, *(unpacked(edge, self._decoding) for edge in edges)]
        shape = (1, image.shape[1]) if axis == 0 else (len(image), 1)
        return [image, resized(image, self._decoding, *shape)]

    def _build(self, image: NDArray[Any], record: Record) -> list[NDArray[Any]]:
        """Make the levels above an image, and fill in their record."""
        arrays = [image]
        while arrays[-1].shape[:2] != (1, 1):
            height, width, _ = arrays[-1].shape
            arrays.append(resized(arrays[-1], self._decoding, (height + 1) // 2, (width + 1) // 2))
        levels = [level_of(array, self._decoding) for array in arrays]
        padded = np.array(levels + levels[-1:] * (MOST_LEVELS - len(levels)))
        for name in "address", "texel_bytes", "width", "height":
            record[name] = padded[:, Level._fields.index(name)]
        record["top"], record["decoding"] = len(levels) - 1, levels[0].decoding
        describe_detail(record, levels)
        return arrays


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
    table["texel_bytes"] = FLOAT_BYTES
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
def wrapped(index: Lanes, size: float, wrap: int) -> Lanes:
    """What `fold` gives, and right at any distance from a clamped image too."""
    if wrap == CLAMP:
        return minimum(maximum(index, 0.0), size - 1)
    return fold(index, size, wrap)


@inline
def level_in(pyramid: Record, level: int) -> Level:
    width, height = int(pyramid.width[level]), int(pyramid.height[level])
    return Level(
        pyramid.address[level], pyramid.texel_bytes[level], pyramid.decoding, width, height
    )


@inline
def texel(pyramid: Record, level: int, index: int) -> Lanes:
    """The four float32 channels of a level's texel number row × width + column."""
    return read_texel(level_in(pyramid, level), index)


@inline
def texel_at(pyramid: Record, level: int, u: float, v: float) -> Lanes:
    """The float64 colour at a point that is given in this level's texels."""
    width = pyramid.width[level]
    column = fold(floor(pack((u + ROUNDING,))), width, pyramid.wrap_u)[0]
    row = fold(floor(pack((v + ROUNDING,))), pyramid.height[level], pyramid.wrap_v)[0]
    return double(texel(pyramid, level, int(row * width + column)))
