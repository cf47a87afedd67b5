"""Warp an image of labels: each pixel takes the value that covers most of it.

A pixel whose footprint holds one label takes it at once. Any other is cut on the screen, first
along the image's rows and then wherever the label changes, and the parts vote with their areas.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from raytrace.warp.points import cells_of
from raytrace.warp.transform import Tile, Transform, bands
from raytrace.warp.values import read_only
from raytrace.warp.votes import LabelImage, Tally, elect_labels
from raytrace.workers import run_in_order

BAND_PIXELS = 1 << 13  # so that their lines stay in the cache
FIRST_SLOTS = 1 << 8  # in a tally; a band that needs more starts again with a larger one

# A border that repeats can put the whole image under each of many pixels. Such a pixel's texels
# are counted one by one only up to this number, or this many times its even share of the image.
FEWEST_COUNTED, SHARES_COUNTED = 1 << 12, 16


def warp_labels(
    image: NDArray[Any], transform: Transform, background: NDArray[Any], threads: int
) -> NDArray[Any]:
    """The warp of a (height, width, channels) image. A pixel's channels together are one label.

    The background, in the image's dtype, is one label or a picture of the output's size.
    """
    (width, height), channels = transform.size, image.shape[2]
    keys, behind, palette = _to_keys(image, np.reshape(background, (-1, channels)))
    behind = np.broadcast_to(behind.reshape(background.shape[:-1]), (height, width))
    share = keys.size / (width * height)
    labels = LabelImage(keys, *transform.axes, max(FEWEST_COUNTED, int(SHARES_COUNTED * share)))
    cells, reach = cells_of(transform.stencil), transform.stencil.taps / 2
    out = np.empty((height, width), keys.dtype)

    def fill(band: Tile) -> None:
        lines, under, slots = transform.lines(band), behind[band.slices].copy(), FIRST_SLOTS
        while not elect_labels(labels, lines, cells, reach, under, _tally(slots), out[band.slices]):
            slots *= 8

    for _ in run_in_order(fill, bands(transform.size, BAND_PIXELS), threads):
        pass
    stored = out[..., None] if palette is None else palette[out][..., None]
    return np.ascontiguousarray(stored.view(image.dtype)[..., :channels])


def _tally(slots: int) -> Tally:
    return Tally(np.empty(slots, np.uint64), np.zeros(slots), np.empty(slots, np.int64))


def _to_keys(
    image: NDArray[Any], others: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any] | None]:
    """An unsigned number for each pixel of an image and of a list, equal where the pixels are.

    It is the pixel's own bytes if they fit. If not, it is an index into a palette, given third.
    """
    size = image.shape[2] * image.itemsize
    if size <= 8:
        return read_only(_packed(image)), _packed(others), None
    pixels = np.concatenate([image.reshape(-1, image.shape[2]), others], dtype=image.dtype)
    palette, indices = np.unique(np.ascontiguousarray(pixels).view(f"V{size}"), return_inverse=True)
    keys, rest = np.split(indices.ravel().astype(np.uint64), [len(pixels) - len(others)])
    return read_only(keys.reshape(image.shape[:2])), rest, palette


def _packed(pixels: NDArray[Any]) -> NDArray[Any]:
    channels = pixels.shape[-1]
    filled = 1 << (channels - 1).bit_length()
    if filled > channels:
        pixels = np.pad(pixels, [(0, 0)] * (pixels.ndim - 1) + [(0, filled - channels)])
    return np.ascontiguousarray(pixels).view(f"u{filled * pixels.itemsize}")[..., 0]
