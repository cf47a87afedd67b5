"""Divide an image into tiles, and put their blocks of pixels together again."""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats, Singles
from raytrace.compiler.jit import kernel
from raytrace.compiler.lanes import load, maximum, pack, shuffler, single, store, where

_rgb, _alpha = shuffler(range(3)), shuffler([3])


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
    """An image that tiles' blocks are added to."""

    def __init__(self, size: tuple[int, int], taps: int) -> None:
        self.size, self.taps = size, taps
        self.rgb = np.zeros((size[1], size[0], 3), np.float32)
        self.alpha = np.zeros((size[1], size[0]), np.float32)

    def tiles(self, side: int) -> list[Tile]:
        """Tiles of up to `side` squares each way, that cover all that the filter reaches."""
        width, height = (length + self.taps - 1 for length in self.size)
        return divide(width, height, side)

    def add_middle(self, tile: Tile, block: Floats) -> None:
        """Add the pixels that no other tile feeds. Any thread may, at any time."""
        rim = self.taps - 1
        _add(block, tile.left - rim, tile.top - rim, rim, True, self.rgb, self.alpha)

    def add_rim(self, tile: Tile, block: Floats) -> None:
        """Add the others. Do so in a fixed order, and the image's bytes are fixed too."""
        if rim := self.taps - 1:
            _add(block, tile.left - rim, tile.top - rim, rim, False, self.rgb, self.alpha)

    def finish(self, background: tuple[float, float, float], darkest: float = -np.inf) -> None:
        """Show a background through what is not covered, and raise colours to `darkest`.

        The Gaussian's fitted weights dip a little below 0, which could leave a negative colour.
        """
        _finish(self.rgb, self.alpha, background, darkest)


@kernel
def _add(
    block: Floats, left: int, top: int, rim: int, middle: bool, rgb: Singles, alpha: Singles
) -> None:
    height, width = alpha.shape
    rows, columns, _ = block.shape
    for j in range(max(-top, 0), min(rows, height - top)):
        for i in range(max(-left, 0), min(columns, width - left)):
            if middle == ((rim <= j < rows - rim) & (rim <= i < columns - rim)):
                colour, at = (
                    single(load(block, 4 * (j * columns + i), 4)),
                    (top + j) * width + left + i,
                )
                if middle:
                    store(rgb, 3 * at, _rgb(colour))
                    store(alpha, at, _alpha(colour))
                else:
                    store(rgb, 3 * at, load(rgb, 3 * at, 3) + _rgb(colour))
                    store(alpha, at, load(alpha, at, 1) + _alpha(colour))


@kernel
def _finish(
    rgb: Singles, alpha: Singles, background: tuple[float, float, float], darkest: float
) -> None:
    behind = _rgb(single(pack((background[0], background[1], background[2], 0.0))))
    for at in range(alpha.size):
        covered = load(alpha, at, 1)
        covered = where(covered > 1 - 1e-6, 1.0, maximum(covered, 0.0))
        store(alpha, at, covered)
        store(rgb, 3 * at, maximum(darkest, load(rgb, 3 * at, 3) + (1 - covered)[0] * behind))
