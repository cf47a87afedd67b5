"""Divide an image into tiles, and put their blocks of pixels together again."""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import Lanes, load, maximum, pack, shuffler, single, store, where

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


class Finish(NamedTuple):
    """What is done to a pixel once every tile has added to it."""

    red: float  # the background shows through what is not covered
    green: float
    blue: float
    darkest: float  # the Gaussian's fitted weights dip below 0, and could leave a negative colour


class Canvas:
    """An image that tiles' blocks are added to. It is complete when all of them have been."""

    def __init__(self, size: tuple[int, int], taps: int, finish: Finish | None = None) -> None:
        self.size, self.taps, self.finish = size, taps, finish
        self.rgb = np.empty((size[1], size[0], 3), np.float32)
        self.alpha = np.empty((size[1], size[0]), np.float32)

    def tiles(self, side: int) -> list[Tile]:
        """Tiles of up to `side` squares each way, that cover all that the filter reaches."""
        width, height = (length + self.taps - 1 for length in self.size)
        return divide(width, height, side)

    def add_middle(self, tile: Tile, block: Floats) -> None:
        """Add the pixels that no other tile feeds. Any thread may, at any time."""
        self._add(tile, block, True)

    def add_rim(self, tile: Tile, block: Floats) -> None:
        """Add the others, in the order of `tiles`. That also fixes the image's bytes."""
        if self.taps > 1:
            self._add(tile, block, False)

    def divide_by(self, weights: "Canvas", finish: Finish) -> None:
        """Normalise an image that has no `finish` of its own, and then give it this one."""
        for image, total in (self.rgb, weights.rgb), (self.alpha, weights.alpha):
            np.divide(image, total, out=image, where=total > 0)
        _finish(tuple(finish), self.rgb, self.alpha)

    def _add(self, tile: Tile, block: Floats, middle: bool) -> None:
        rim, finish = self.taps - 1, self.finish and tuple(self.finish)
        _add(block, tile.left - rim, tile.top - rim, rim, middle, finish, self.rgb, self.alpha)


@kernel
def _add(
    block: Floats,
    left: int,
    top: int,
    rim: int,
    middle: bool,
    finish: tuple[float, ...] | None,
    rgb: Singles,
    alpha: Singles,
) -> None:
    """A pixel is set by the first tile that feeds it, and finished by the last."""
    height, width = alpha.shape
    rows, columns, _ = block.shape
    for j in range(max(-top, 0), min(rows, height - top)):
        for i in range(max(-left, 0), min(columns, width - left)):
            first, last = (j >= rim) & (i >= rim), (j < rows - rim) & (i < columns - rim)
            if middle != (first & last):
                continue
            at, sums = (top + j) * width + left + i, single(load(block, 4 * (j * columns + i), 4))
            colour, covered = _rgb(sums), _alpha(sums)
            if not first:
                colour, covered = load(rgb, 3 * at, 3) + colour, load(alpha, at, 1) + covered
            if finish is not None and last:
                colour, covered = _finished(colour, covered, single(pack(finish)))
            store(rgb, 3 * at, colour)
            store(alpha, at, covered)


@kernel
def _finish(finish: tuple[float, ...], rgb: Singles, alpha: Singles) -> None:
    for at in range(alpha.size):
        colour, covered = _finished(load(rgb, 3 * at, 3), load(alpha, at, 1), single(pack(finish)))
        store(rgb, 3 * at, colour)
        store(alpha, at, covered)


@inline
def _finished(colour: Lanes, covered: Lanes, finish: Lanes) -> tuple[Lanes, Lanes]:
    covered = where(covered > 1 - 1e-6, 1.0, maximum(covered, 0.0))
    return maximum(finish[3], colour + (1 - covered)[0] * _rgb(finish)), covered
