"""Pixel filters, as stencils on a grid of cells.

The film is covered with squares one pixel wide. A square is divided into cells, and on each cell
every pixel's weight is linear, so a fragment's three moments serve all the pixels that reach it.

    box        a square is a pixel, and one cell                        exact
    courant    a square joins four pixel centres, and has two halves    exact
    gaussian   a square is a pixel, with n × n cells                    a least-squares fit

A filter that is `taps` pixels wide needs `taps` − 1 more squares than pixels each way. Square i
starts at screen coordinate i − `margin`, and feeds pixels i − `taps` + 1 to i.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats

FINEST_FIT = 0.0001  # the tolerance that cells are chosen for when none is allowed
FIT_GAIN = 0.033  # measured, on photographs, noise, stripes and chequers
ROUNDING = 1e-9  # a count that is this little over a whole number is not rounded up
QUADRATURE = 48  # points along a cell's side, for the Gaussian's fit


class Stencil(NamedTuple):
    """A filter's weights a + b·x + c·y, with x and y measured from a square's top left corner."""

    weights: Floats  # (cells down, cells across, halves, taps, taps, 3); half 0 is where x > y

    @property
    def cells(self) -> int:
        return self.weights.shape[0]

    @property
    def halved(self) -> bool:
        return self.weights.shape[2] == 2

    @property
    def taps(self) -> int:
        return self.weights.shape[3]

    @property
    def is_box(self) -> bool:
        """A narrow Gaussian has one tap too, but it does not weigh a square evenly."""
        return self.taps == self.cells == 1

    @property
    def margin(self) -> float:
        return (self.taps - 1) / 2

    def cell_weights(self) -> Floats:
        """The integral over each cell of each tap's weight, as (cells, taps, taps)."""
        moments = cell_moments(self.cells, self.halved)
        planes = self.weights.reshape(len(moments), self.taps, self.taps, 3)
        return np.einsum("cjik,ck->cji", planes, moments)

    def squared_weights(self) -> Floats:
        """About the integral over a square of each tap's squared weight, as (taps, taps)."""
        weights = self.cell_weights()
        return (weights**2).sum(axis=0) * len(weights)

    def squared_slope(self) -> float:
        """The integral of a pixel's squared gradient."""
        return float((self.weights[..., 1:] ** 2).sum(axis=(3, 4, 5)).mean())


def cell_moments(cells: int, halved: bool) -> Floats:
    """The integrals of 1, x and y over each of a square's cells."""
    if halved:
        return np.array([[1, 2 / 3, 1 / 3], [1, 1 / 3, 2 / 3]]) / 2
    y, x = (np.mgrid[:cells, :cells].reshape(2, -1) + 0.5) / cells
    return np.stack([np.ones_like(x), x, y], axis=1) / cells**2


def gaussian_cells(sigma: float, tolerance: float) -> int:
    """Cells along a square's side, for an ordinary image. See `gaussian_error` for a busy one."""
    per_sigma = math.sqrt(0.001 / min(max(tolerance, FINEST_FIT), 0.004))
    return math.ceil(per_sigma / sigma - ROUNDING)


def gaussian_error(sigma: float, cells: int, detail: float) -> float:
    """The RMS error to expect of the fit, from a pixel's mean `detail` as `expose` gives it."""
    return FIT_GAIN * math.sqrt(detail) / (cells * sigma**3)


@lru_cache(maxsize=32)
def make_stencil(filter: str, sigma: float = 0.5, cells: int = 2) -> Stencil:
    """`sigma` and `cells` are the Gaussian's alone."""
    if filter == "gaussian":
        return Stencil(_gaussian(sigma, cells))
    if filter == "courant":
        # The pixels at a half's three corners weigh it by their barycentric coordinates.
        upper = [[(1, -1, 0), (0, 1, -1)], [(0, 0, 0), (0, 0, 1)]]
        lower = [[(1, 0, -1), (0, 0, 0)], [(0, -1, 1), (0, 1, 0)]]
        return Stencil(np.array([[[upper, lower]]], float))
    return Stencil(np.array([1.0, 0, 0]).reshape(1, 1, 1, 1, 1, 3))


def _gaussian(sigma: float, cells: int) -> Floats:
    reach, size = math.ceil(3 * sigma - 0.5 - ROUNDING), 1 / cells
    middles = (np.arange(cells) + 0.5) * size
    inside = ((np.arange(QUADRATURE) + 0.5) / QUADRATURE - 0.5) * size
    centres = np.arange(-reach, reach + 1) + 0.5
    squared = (middles[:, None, None] + inside - centres[:, None]) ** 2  # (cell, tap, point)
    radius2 = squared[:, None, :, None, :, None] + squared[None, :, None, :, None, :]
    bell = np.exp(-radius2 / (2 * sigma**2)) * (radius2 <= 9 * sigma**2)
    bell /= bell.mean(axis=(4, 5)).sum() * size**2

    mean = bell.mean(axis=(4, 5))
    slope_x = (bell * inside).mean(axis=(4, 5)) / inside.var()
    slope_y = (bell * inside[:, None]).mean(axis=(4, 5)) / inside.var()
    constant = mean - slope_x * middles[:, None, None] - slope_y * middles[:, None, None, None]
    return np.ascontiguousarray(np.stack([constant, slope_x, slope_y], axis=-1)[:, :, None])
