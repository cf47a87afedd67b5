"""The image being warped, as the integrator reads it.

Making a pyramid reads every texel, which is about all that one warp does anyway. So a tile of the
output normally gets only the window of the image that lies under it, converted into a buffer that
stays in the processor's cache. A pyramid is built when the windows would read the image many times
over, or when a `Texture` is there to keep it for later warps.
"""

import threading
from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from raytrace.arrays import Floats, Ints, Records, Singles
from raytrace.errors import InputError
from raytrace.limits import MAX_SIDE
from raytrace.texture.auto.integrate import integrate_auto
from raytrace.texture.fragments import MAPPING, UNBOUNDED
from raytrace.texture.pyramid import Pyramid, flat_table, fold_indices, pyramid_table
from raytrace.texture.texture import Texture
from raytrace.warp.offsets import WORTHWHILE, find_offsets
from raytrace.warp.values import FAINT, HUGE, Encoding, decode, readable

LARGEST_WINDOW = 1 << 22  # texels
PASSES_PER_PYRAMID = 6  # building one takes about as long as reading the image this many times
FREE_TEXELS = 1 << 18  # windows that add up to no more than this, and
FREE_TEXELS_PER_PIXEL = 64  # this for each pixel of the output, are as quick as any pyramid


class Window(NamedTuple):
    """A rectangle of texels, which may reach into the border."""

    left: int
    top: int
    width: int
    height: int


class FragmentBatch(NamedTuple):
    """The footprints of some pixels, cut up for the integrator."""

    mappings: Records
    fragments: Records
    sloped: bool
    add_up: Callable[[Singles], Floats]  # from the fragments' moments to the (…, 4) pixels
    whole: bool  # whether it is certain that no part of a footprint was left out

    def coverage(self) -> Floats:
        """(…, 1): the share of each pixel's filter that the fragments cover."""
        ones = np.zeros((len(self.fragments), 3, 4), np.float32)
        ones[:, 0] = 1
        shares = self.add_up(ones)[..., :1]
        return np.where(shares < 1 - FAINT, shares, 1.0)


def blank_mappings(count: int) -> Records:
    """Mappings that lack only their matrices."""
    blank = np.zeros(1, MAPPING)
    blank["bounds"], blank["brightness"] = UNBOUNDED, 1
    return np.repeat(blank.view(f"V{MAPPING.itemsize}"), count).view(MAPPING)  # bytes copy quicker


class _Integrand(NamedTuple):
    """Four channels, ready for the integrator."""

    table: Records
    unit: float  # what a tolerance is a share of
    memory: Singles | Pyramid  # what the table points into


# The finite values. Where there are others, two more: 1 at NaN or +∞, and 1 at NaN or −∞.
_Group = list[_Integrand]
_pyramids: WeakKeyDictionary[Texture, dict[object, _Group]] = WeakKeyDictionary()


class Source:
    """An image, with what its values mean and what lies beyond its edges.

    `wrap` is as a `Texture`'s, and may also be "mirror_101", which has the edge texel only once.
    """

    def __init__(
        self,
        image: ArrayLike | Texture,
        wrap: tuple[str, ...],
        interpolates: bool,
        tolerance: float,
        srgb: bool = False,
        straight_alpha: bool = False,
        bilinear: bool = False,
    ) -> None:
        self.shared = isinstance(image, Texture)
        self.texture = image if isinstance(image, Texture) else Texture(image)
        self.array = readable(self.texture.array)
        self.dtype = self.texture.array.dtype
        self.height, self.width, channels = self.array.shape
        if straight_alpha and channels not in (2, 4):
            raise InputError(f"straight_alpha: the image needs 2 or 4 channels, not {channels}")
        if (srgb or straight_alpha) and self.dtype.kind in "iu" and self.array.dtype.kind == "f":
            raise InputError(f"sRGB and alpha need uint8, uint16 or floats, not {self.dtype}")
        self.encoding = Encoding(self.array.dtype, channels, srgb, straight_alpha)
        self.wrap, self.interpolates, self.tolerance = wrap, interpolates, tolerance
        self.bilinear, self.has_pyramids = bilinear, False  # only pyramids can be bilinear
        self._pyramid_offsets: list[Floats | None] = []
        self._buffers, self._building = threading.local(), threading.Lock()

    @property
    def whole(self) -> Window:
        """What a pyramid holds: the image, or along an axis of "mirror_101" one period."""
        width, height = (
            max(2 * size - 2, 1) if wrap == "mirror_101" else size
            for size, wrap in zip((self.width, self.height), self.wrap, strict=True)
        )
        return Window(0, 0, width, height)

    def prefers_windows(self, areas: Floats, pixels: int) -> bool:
        """Whether windows of these areas are the quicker way to an output of so many pixels."""
        budget = FREE_TEXELS + FREE_TEXELS_PER_PIXEL * pixels
        if not self.shared:
            budget += PASSES_PER_PYRAMID * self.width * self.height
        return bool(areas.max() <= LARGEST_WINDOW and areas.sum() <= budget)

    def use_pyramids(self) -> None:
        """From now on the only window is `whole`, and footprints may lie anywhere."""
        if max(self.whole) > MAX_SIDE:
            raise InputError(
                f"border: reflect_101 cannot shrink an image this far if it is over "
                f"{MAX_SIDE // 2 + 1:,} pixels a side; reflect can"
            )
        self.has_pyramids = True
        self._pyramid_offsets = [self._offsets(self.whole, lanes) for lanes in self.encoding.lanes]

    def average(self, window: Window, batch: FragmentBatch) -> Floats:
        """The filtered pixels, (…, 4 × groups). The batch's mappings lead to the window."""
        groups = []
        for index, lanes in enumerate(self.encoding.lanes):
            if self.has_pyramids:
                offsets = self._pyramid_offsets[index]
            else:
                offsets = self._offsets(window, lanes)
            means = self._integrate(window, lanes, offsets, batch)
            if offsets is not None:
                if self.encoding.straight_alpha:
                    restored = means + offsets * means[..., 3:]
                else:
                    restored = means + offsets * (1 if batch.whole else batch.coverage())
                # A pixel that is much nearer to 0 than to the offset is more precise without it.
                worse = abs(means) > WORTHWHILE * abs(restored)
                means = restored
                if worse.any():
                    means[worse] = self._integrate(window, lanes, None, batch)[worse]
            groups.append(means)
        return groups[0] if len(groups) == 1 else np.concatenate(groups, axis=-1)

    def window_texels(self, window: Window, lanes: Ints, offsets: Floats | None = None) -> Singles:
        """Four channels of a window, in a buffer that this thread's next call will reuse."""
        size = 4 * window.width * window.height
        if len(getattr(self._buffers, "texels", ())) < size:
            self._buffers.texels = np.empty(2 * size, np.float32)
        texels = self._buffers.texels[:size].reshape(window.height, window.width, 4)
        decode(self.encoding, self.array, *self._rows_and_columns(window), lanes, offsets, texels)
        return texels

    def _offsets(self, window: Window, lanes: Ints) -> Floats | None:
        """In a window float32 has no digits to save. In a pyramid it has the tolerance's unit."""
        dtype = self.encoding.dtype
        if (
            self.encoding.srgb
            or dtype.kind != "f"
            or (dtype.itemsize < 8 and not self.has_pyramids)
        ):
            return None
        return find_offsets(self.encoding, self.array, *self._rows_and_columns(window), lanes)

    def _integrate(
        self, window: Window, lanes: Ints, offsets: Floats | None, batch: FragmentBatch
    ) -> Floats:
        def filtered(integrand: _Integrand) -> Floats:
            moments = np.empty((len(batch.fragments), 3, 4), np.float32)
            allowed = self.tolerance * integrand.unit
            mappings, fragments, sloped = batch.mappings, batch.fragments, batch.sloped
            table, memory = integrand.table, integrand.memory
            pyramids = [] if isinstance(memory, np.ndarray) else [memory]
            integrate_auto(table, mappings, fragments, allowed, sloped, 0.0, moments, pyramids)
            return batch.add_up(moments)

        if self.has_pyramids:
            finite, *others = self._pyramid_group(lanes, offsets)
        else:
            finite, *others = self._window_group(window, lanes, offsets)
        means = filtered(finite)
        for integrand, infinity in zip(others, (np.inf, -np.inf), strict=False):
            with np.errstate(invalid="ignore"):  # the two infinities add up to NaN
                means[filtered(integrand) > FAINT] += infinity
        return means

    def _window_group(self, window: Window, lanes: Ints, offsets: Floats | None) -> _Group:
        parts = self._finite_parts(self.window_texels(window, lanes, offsets))
        return [_Integrand(flat_table(part, self.interpolates), 1.0, part) for part in parts]

    def _pyramid_group(self, lanes: Ints, offsets: Floats | None) -> _Group:
        """Built by the first thread that needs it, and kept for as long as the texture lives."""
        key = (
            self.encoding,
            self.wrap,
            self.interpolates,
            self.bilinear,
            int(lanes[0]),
            offsets is None,
        )
        with self._building:
            known = _pyramids.setdefault(self.texture, {})
            if key not in known:
                known[key] = self._build_pyramids(lanes, offsets)
            return known[key]

    def _build_pyramids(self, lanes: Ints, offsets: Floats | None) -> _Group:
        whole = self.whole
        texels = np.empty((whole.height, whole.width, 4), np.float32)
        decode(self.encoding, self.array, *self._rows_and_columns(whole), lanes, offsets, texels)
        wrap = ["repeat" if each == "mirror_101" else each for each in self.wrap]
        pyramids = [
            Pyramid(part, wrap, self.interpolates, self.bilinear)
            for part in self._finite_parts(texels)
        ]
        return [
            _Integrand(pyramid_table([pyramid]), unit, pyramid)
            for pyramid, unit in zip(pyramids, (self._unit(texels), 1.0, 1.0), strict=False)
        ]

    def _rows_and_columns(self, window: Window) -> tuple[Ints, Ints]:
        """The image's rows and columns that show in a window."""
        rows = _folded(np.arange(window.height) + window.top, self.height, self.wrap[1])
        return rows, _folded(np.arange(window.width) + window.left, self.width, self.wrap[0])

    def _finite_parts(self, texels: Singles) -> list[Singles]:
        """The arrays of a `_Group`. The first is `texels`, with 0 for what is not finite."""
        if self.encoding.dtype.kind != "f" or -HUGE < texels.min() <= texels.max() < HUGE:
            return [texels]
        high, low = ~(texels < HUGE), ~(texels > -HUGE)
        texels[high | low] = 0
        return [texels, high.astype(np.float32), low.astype(np.float32)]

    def _unit(self, texels: Singles) -> float:
        """White for uint8 and uint16. Other types have no such thing, so the mean magnitude."""
        if self.encoding.dtype.kind == "u":
            return self.encoding.white
        return float(np.mean([np.abs(row).mean() for row in texels])) or 1.0


def _folded(indices: Ints, size: int, wrap: str) -> Ints:
    if wrap == "clamp":
        return np.minimum(np.maximum(indices, 0), size - 1)
    if wrap == "mirror_101":
        return size - 1 - abs(indices % max(2 * size - 2, 1) - (size - 1))
    return fold_indices(indices, size, wrap == "repeat")
