"""Divide an image into tiles, and put their blocks of pixels together again."""

from typing import NamedTuple, TypeAlias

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


Numbers: TypeAlias = tuple[float, ...] | None  # a `Finish`, in the form that numba takes fastest


class Canvas:
    """An image that tiles' blocks are added to. It is complete when all of them have been."""

    def __init__(self, size: tuple[int, int], taps: int, finish: Finish | None = None) -> None:
        self.size, self.taps, self._finish = size, taps, finish and tuple(finish)
        self.rgb = np.empty((size[1], size[0], 3), np.float32)
        self.alpha = np.empty((size[1], size[0]), np.float32)

    def tiles(self, side: int) -> list[Tile]:
        """Tiles of up to `side` squares each way, that cover all that the filter reaches."""
        width, height = (length + self.taps - 1 for length in self.size)
        return divide(width, height, side)

    def add_middle(self, tile: Tile, block: Floats) -> None:
        """Add the pixels that no other tile feeds. Any thread may, at any time."""
        _add_middle(block, *self._place(tile), self._finish, self.rgb, self.alpha)

    def add_rim(self, tile: Tile, block: Floats) -> None:
        """Add the others, in the order of `tiles`. That also fixes the image's bytes."""
        if self.taps > 1:
            _add_rim(block, *self._place(tile), self._finish, self.rgb, self.alpha)

    def divide_by(self, weights: "Canvas", finish: Finish) -> None:
        """Normalise an image that has no `finish` of its own, and then give it this one."""
        for image, total in (self.rgb, weights.rgb), (self.alpha, weights.alpha):
            np.divide(image, total, out=image, where=total > 0)
        _finish(tuple(finish), self.rgb, self.alpha)

    def _place(self, tile: Tile) -> tuple[int, int, int]:
        """The pixel at the top left of a tile's block, and the width of the block's rim."""
        rim = self.taps - 1
        return tile.left - rim, tile.top - rim, rim


@kernel
def _add_middle(
    block: Floats, left: int, top: int, rim: int, finish: Numbers, rgb: Singles, alpha: Singles
) -> None:
    (rows, columns, _), (height, width) = block.shape, alpha.shape
    for j in range(rim, min(rows - rim, height - top)):
        for i in range(rim, min(columns - rim, width - left)):
            at, sums = (top + j) * width + left + i, single(load(block, 4 * (j * columns + i), 4))
            _put(_rgb(sums), _alpha(sums), finish, at, rgb, alpha)


@kernel
def _add_rim(
    block: Floats, left: int, top: int, rim: int, finish: Numbers, rgb: Singles, alpha: Singles
) -> None:
    """A pixel is set by the first tile that feeds it, and finished by the last."""
    (rows, columns, _), (height, width) = block.shape, alpha.shape
    for j in range(max(-top, 0), min(rows, height - top)):
        for i in range(max(-left, 0), min(columns, width - left)):
            first, last = (j >= rim) & (i >= rim), (j < rows - rim) & (i < columns - rim)
            if first and last:
                continue
            at, sums = (top + j) * width + left + i, single(load(block, 4 * (j * columns + i), 4))
            colour, covered = _rgb(sums), _alpha(sums)
            if not first:
                colour, covered = load(rgb, 3 * at, 3) + colour, load(alpha, at, 1) + covered
            if last:
                _put(colour, covered, finish, at, rgb, alpha)
            else:
                _put(colour, covered, None, at, rgb, alpha)


@kernel
def _finish(finish: Numbers, rgb: Singles, alpha: Singles) -> None:
    for at in range(alpha.size):
        _put(load(rgb, 3 * at, 3), load(alpha, at, 1), finish, at, rgb, alpha)


@inline
def _put(
    colour: Lanes, covered: Lanes, finish: Numbers, at: int, rgb: Singles, alpha: Singles
) -> None:
    if finish is not None:
        numbers = single(pack(finish))
        covered = where(covered > 1 - 1e-6, 1.0, maximum(covered, 0.0))
        colour = maximum(numbers[3], colour + (1 - covered)[0] * _rgb(numbers))
    store(rgb, 3 * at, colour)
    store(alpha, at, covered)
