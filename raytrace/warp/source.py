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
from raytrace.texture.auto.integrate import integrate_auto
from raytrace.texture.fragments import MAPPING, UNBOUNDED
from raytrace.texture.pyramid import Pyramid, flat_table, fold_indices, pyramid_table
from raytrace.texture.texture import Texture
from raytrace.warp.values import Encoding, decode, readable

HUGE = 1e30  # counts as infinite, since float32 sums of such values overflow
FAINT = 1e-6  # a smaller share of a pixel is taken for rounding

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
        return self.add_up(ones)[..., :1]


def blank_mappings(count: int) -> Records:
    """Mappings that lack only their matrices."""
    blank = np.zeros(1, MAPPING)
    blank["bounds"], blank["brightness"] = UNBOUNDED, 1
    return np.repeat(blank.view(f"V{MAPPING.itemsize}"), count).view(MAPPING)  # bytes copy quicker


class _Layer(NamedTuple):
    """Four channels, ready for the integrator."""

    table: Records
    unit: float  # what a tolerance is a share of
    memory: Singles | Pyramid  # what the table points into


# The finite values. Where there are others, two more: 1 at NaN or +∞, and 1 at NaN or −∞.
_Group = list[_Layer]
_pyramids: WeakKeyDictionary[Texture, dict[object, list[_Group]]] = WeakKeyDictionary()


class Source:
    """An image, with what its values mean and what lies beyond its edges."""

    def __init__(
        self,
        image: ArrayLike | Texture,
        wrap: tuple[str, ...],
        interpolates: bool,
        tolerance: float,
        srgb: bool = False,
        straight_alpha: bool = False,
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
        self.whole = Window(0, 0, self.width, self.height)
        self._groups: list[_Group] | None = None
        self._buffers = threading.local()

    @property
    def has_pyramids(self) -> bool:
        return self._groups is not None

    def prefers_windows(self, areas: Floats, pixels: int) -> bool:
        """Whether windows of these areas are the quicker way to an output of so many pixels."""
        budget = FREE_TEXELS + FREE_TEXELS_PER_PIXEL * pixels
        if not self.shared:
            budget += PASSES_PER_PYRAMID * self.width * self.height
        return bool(areas.max() <= LARGEST_WINDOW and areas.sum() <= budget)

    def use_pyramids(self) -> None:
        """From now on the only window is `whole`, and footprints may lie anywhere."""
        known = _pyramids.setdefault(self.texture, {})
        key = self.encoding, self.wrap, self.interpolates
        if key not in known:
            known[key] = [self._pyramid_group(lanes) for lanes in self.encoding.lanes]
        self._groups = known[key]

    def average(self, window: Window, batch: FragmentBatch) -> Singles:
        """The filtered pixels, (…, 4 × groups). The batch's mappings lead to the window."""

        def filtered(layer: _Layer) -> Floats:
            moments = np.empty((len(batch.fragments), 3, 4), np.float32)
            allowed = self.tolerance * layer.unit
            mappings, fragments, sloped = batch.mappings, batch.fragments, batch.sloped
            integrate_auto(layer.table, mappings, fragments, allowed, sloped, 0.0, moments)
            return batch.add_up(moments)

        windows = (self._window_group(window, lanes) for lanes in self.encoding.lanes)
        groups = []
        for finite, *others in self._groups or windows:
            groups.append(filtered(finite))
            for layer, infinity in zip(others, (np.inf, -np.inf), strict=False):
                with np.errstate(invalid="ignore"):  # the two infinities add up to NaN
                    groups[-1][filtered(layer) > FAINT] += infinity
        return np.concatenate(groups, axis=-1, dtype=np.float32)

    def window_texels(self, window: Window, lanes: Ints) -> Singles:
        """Four channels of a window, in a buffer that this thread's next call will reuse."""
        size = 4 * window.width * window.height
        if len(getattr(self._buffers, "texels", ())) < size:
            self._buffers.texels = np.empty(2 * size, np.float32)
        texels = self._buffers.texels[:size].reshape(window.height, window.width, 4)
        return self._read(window, lanes, texels)

    def _window_group(self, window: Window, lanes: Ints) -> _Group:
        layers = self._layers(self.window_texels(window, lanes))
        return [_Layer(flat_table(layer, self.interpolates), 1.0, layer) for layer in layers]

    def _pyramid_group(self, lanes: Ints) -> _Group:
        texels = np.empty((self.height, self.width, 4), np.float32)
        layers = self._layers(self._read(self.whole, lanes, texels))
        units = self._unit(texels), 1.0, 1.0
        pyramids = [Pyramid(layer, self.wrap, self.interpolates) for layer in layers]
        return [
            _Layer(pyramid_table([pyramid]), unit, pyramid)
            for pyramid, unit in zip(pyramids, units, strict=False)
        ]

    def _read(self, window: Window, lanes: Ints, texels: Singles) -> Singles:
        columns = self._folded(0, np.arange(window.left, window.left + window.width))
        rows = self._folded(1, np.arange(window.top, window.top + window.height))
        decode(self.encoding, self.array, rows, columns, lanes, texels)
        return texels

    def _folded(self, axis: int, indices: Ints) -> Ints:
        """The texels that show at these places along x (axis 0) or y (axis 1)."""
        size = self.height if axis else self.width
        if self.wrap[axis] == "clamp":
            return np.minimum(np.maximum(indices, 0), size - 1)
        return fold_indices(indices, size, self.wrap[axis] == "repeat")

    def _layers(self, texels: Singles) -> list[Singles]:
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
