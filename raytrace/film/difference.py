"""How far one image is from another."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.arrays import Singles
from raytrace.errors import InputError


class Difference(NamedTuple):
    """Errors in linear light. All but `largest_alpha` are over red, green and blue."""

    errors: Singles  # (height, width, 3), never negative
    rms: float
    largest: float
    pixel: tuple[int, int]  # x and y of the largest
    largest_alpha: float

    @property
    def psnr(self) -> float:
        """In decibels, for a peak of 1. Infinite if the colours are the same."""
        return 20 * math.log10(1 / self.rms) if self.rms else math.inf

    def __str__(self) -> str:
        place = f" at pixel {self.pixel}" if self.largest else ""
        alpha = f"\nlargest alpha error: {self.largest_alpha:.4g}" if self.largest_alpha else ""
        return (
            f"PSNR: {self.psnr:.2f} dB\n"
            f"RMS error: {self.rms:.4g}\n"
            f"largest error: {self.largest:.4g}{place}{alpha}"
        )


def difference(first: Singles, second: Singles) -> Difference:
    """Compare two (height, width, 4) images of linear, premultiplied colour and alpha."""
    if first.shape != second.shape:
        sizes = (f"{image.shape[1]}×{image.shape[0]}" for image in (first, second))
        raise InputError(f"the sizes differ: {' and '.join(sizes)}")
    errors = np.abs(first - second)
    colour = errors[..., :3]
    y, x, _ = np.unravel_index(colour.argmax(), colour.shape)
    rms = math.sqrt(np.einsum("ijk,ijk", colour, colour, dtype=np.float64) / colour.size)
    return Difference(
        colour, rms, float(colour[y, x].max()), (int(x), int(y)), float(errors[..., 3].max())
    )
