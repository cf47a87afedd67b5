"""Divide an image into tiles, and put their blocks of pixels together again."""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats, Singles
from raytrace.compiler.jit import kernel


class Tile(NamedTuple):
    """A rectangle of the film's squares."""

    left: int
    top: int
    width: int
    height: int


def divide(width: int, height: int, side: int) -> list[Tile]:
    return [
        Tile(left, top, min(side, width - left), min(side, height - top))
        for top in range(0, height, side)
        for left in range(0, width, side)
    ]


def new_block(tile: Tile, taps: int) -> Floats:
    """Empty premultiplied RGBA for the pixels that a tile feeds."""
    return np.zeros((tile.height + taps - 1, tile.width + taps - 1, 4))


class Canvas:
    """An image that blocks are added to. Add them in a fixed order, and the bytes are fixed too."""

    def __init__(self, size: tuple[int, int], taps: int) -> None:
        self.size, self.taps = size, taps
        self.rgb = np.zeros((size[1], size[0], 3), np.float32)
        self.alpha = np.zeros((size[1], size[0]), np.float32)

    def tiles(self, side: int) -> list[Tile]:
        """Tiles of up to `side` squares each way, that cover all that the filter reaches."""
        width, height = (length + self.taps - 1 for length in self.size)
        return divide(width, height, side)

    def add(self, tile: Tile, block: Floats) -> None:
        _add(block, tile.left - self.taps + 1, tile.top - self.taps + 1, self.rgb, self.alpha)

    def finish(self, background: tuple[float, float, float], darkest: float = -np.inf) -> None:
        """Show a background through what is not covered, and raise colours to `darkest`.

        The Gaussian's fitted weights dip a little below 0, which could leave a negative colour.
        """
        _finish(self.rgb, self.alpha, background, darkest)


@kernel
def _add(block: Floats, left: int, top: int, rgb: Singles, alpha: Singles) -> None:
    height, width = alpha.shape
    for y in range(max(top, 0), min(top + block.shape[0], height)):
        for x in range(max(left, 0), min(left + block.shape[1], width)):
            for channel in range(3):
                rgb[y, x, channel] += block[y - top, x - left, channel]
            alpha[y, x] += block[y - top, x - left, 3]


@kernel
def _finish(
    rgb: Singles, alpha: Singles, background: tuple[float, float, float], darkest: float
) -> None:
    for y in range(alpha.shape[0]):
        for x in range(alpha.shape[1]):
            covered = 1.0 if alpha[y, x] > 1 - 1e-6 else max(alpha[y, x], 0.0)
            alpha[y, x] = covered
            for channel in range(3):
                colour = rgb[y, x, channel] + (1 - covered) * background[channel]
                rgb[y, x, channel] = darkest if colour < darkest else colour
