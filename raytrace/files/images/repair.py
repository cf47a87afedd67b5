"""From pixels as a file keeps them to finite, upright pixels with straight alpha."""

from itertools import product

import numpy as np

from raytrace.arrays import Singles
from raytrace.files.images.pixels import GLOW_ALPHA, Pixels, quantise, straighten, to_float


def replace_non_finite(pixels: Pixels) -> int:
    """Replace NaN and infinities in place, and count them.

    Each becomes the mean of the finite values in the eight pixels round it, or 0 if there are none.
    """
    if pixels.dtype.kind != "f" or (np.isfinite(pixels.min()) and np.isfinite(pixels.max())):
        return 0
    return sum(_fill_plane(plane) for plane in np.moveaxis(pixels, 2, 0))


def _fill_plane(plane: Singles) -> int:
    finite = np.isfinite(plane)
    rows, columns = np.nonzero(~finite)
    plane[rows, columns] = 0
    values, counted = np.pad(plane, 1), np.pad(finite, 1)
    total, count = np.zeros(len(rows)), np.zeros(len(rows), np.uint8)
    for down, right in product(range(3), repeat=2):
        total += values[down:, right:][rows, columns]
        count += counted[down:, right:][rows, columns]
    plane[rows, columns] = total / np.maximum(count, 1)
    return len(rows)


def unpremultiply(pixels: Pixels, glow: bool = False) -> Pixels:
    """Divide colour by alpha. Whole numbers come back in 16 bits, to hold the quotients.

    With `glow`, a float colour over no alpha gets `GLOW_ALPHA`, so that multiplying brings it back.
    """
    if pixels.dtype.kind == "u":
        return quantise(unpremultiply(to_float(pixels)), np.uint16)
    if glow:
        alpha = pixels[..., -1]
        alpha[(alpha < GLOW_ALPHA) & (pixels[..., :-1] > 0).any(axis=2)] = GLOW_ALPHA
    largest = np.finfo(np.float32).max
    for plane in np.moveaxis(pixels, 2, 0)[:-1]:
        np.clip(straighten(plane, pixels[..., -1]), -largest, largest, out=plane)
    return pixels


def turn_upright(pixels: Pixels, orientation: int) -> Pixels:
    """Apply an EXIF orientation, 1 to 8. Any other number leaves the image as it is."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    if orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    return pixels
