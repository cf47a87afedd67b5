"""What is worked out once from an environment map, to light with it."""

from collections.abc import Callable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Singles
from raytrace.texture.texels import linear_rgba
from raytrace.texture.texture import Texture

COLUMNS, ROWS = 256, 128  # cells of the irradiance table; interpolating it errs by under 10⁻⁴
PEAKS = 4096  # entries in the list of bright cells
PEAK_ROWS = 512  # of those cells, at most
PEAK_HEIGHT = 8.0  # a peak is what exceeds the map's mean by this factor,
LEAST_PEAK_SHARE = 0.05  # and peaks are sampled if they hold this share of its light


class SkyTables(NamedTuple):
    mean_radiance: Singles  # (ROWS + 1, COLUMNS + 1, 4): irradiance / π, by the normal's t and s
    peaks: Singles  # (PEAKS, 2), or empty: columns and rows of cells, as often as they are bright
    density: Singles  # for each cell, how much more often than average it is in that list


_made: WeakKeyDictionary[Texture, SkyTables] = WeakKeyDictionary()


def tables_of(texture: Texture) -> SkyTables:
    if texture not in _made:
        image = linear_rgba(texture.array, texture.colorspace)[..., :3]
        if texture.magnify == "linear":
            image = _interpolated(image, texture.wrap[0] == "repeat")
        _made.setdefault(texture, SkyTables(_mean_radiance(image), *_peaks(image)))
    return _made[texture]


def _interpolated(image: Singles, repeats: bool) -> Singles:
    """The bilinear image on texels so small that it no longer matters that they are constant."""
    for axis, wraps in (0, False), (1, repeats):
        size = image.shape[axis]
        parts = -(-2 * COLUMNS // size)
        places = (np.arange(size * parts) + 0.5) / parts - 0.5
        before, mode = np.floor(places).astype(int), "wrap" if wraps else "clip"
        first, second = (image.take(before + step, axis, mode=mode) for step in (0, 1))  # type: ignore[call-overload]
        share = np.expand_dims(places - before, (1 - axis, 2)).astype(np.float32)
        image = first + (second - first) * share
    return image


def _integrate(
    image: NDArray[Any], axis: int, cells: int, primitive: Callable[[Floats], Floats]
) -> Floats:
    """Along one axis, the integral over each of `cells` of the texels times a weight.

    `primitive` is that weight's integral, as a function of the place from 0 to 1.
    """
    size = image.shape[axis]
    edges = np.union1d(np.arange(size + 1) * cells, np.arange(cells + 1) * size)
    weights = np.expand_dims(np.diff(primitive(edges / (size * cells))), (1 - axis, 2))
    parts = image.take(edges[:-1] // cells, axis) * weights.astype(np.float32)
    starts = np.searchsorted(edges, np.arange(cells) * size)
    return np.add.reduceat(parts, starts, axis, dtype=np.float64)


def _mean_radiance(image: Singles) -> Singles:
    """Sum, for each normal n, n · ∫ radiance × direction over the cells that are above its horizon.

    That is exact but for the cells that the horizon cuts, which weigh next to nothing. The sum
    along each row of cells is a circular convolution.
    """
    pi, tau = np.pi, 2 * np.pi
    rings = _integrate(image, 0, ROWS, lambda t: (tau * t - np.sin(tau * t)) / 4)
    heights = _integrate(image, 0, ROWS, lambda t: np.sin(pi * t) ** 2 / 2)
    fluxes = [
        _integrate(rings, 1, COLUMNS, lambda s: -np.cos(tau * s)),
        _integrate(heights, 1, COLUMNS, lambda s: tau * s),
        _integrate(rings, 1, COLUMNS, lambda s: -np.sin(tau * s)),
    ]
    spectra = np.fft.rfft(np.stack(fluxes, axis=-1), axis=1)  # row, frequency, colour, axis
    polar, around = (np.arange(ROWS) + 0.5) * pi / ROWS, np.arange(COLUMNS) * tau / COLUMNS
    table = np.zeros((ROWS + 1, COLUMNS + 1, 4), np.float32)
    for row, tilt in enumerate(np.linspace(0, pi, ROWS + 1)):
        level = np.outer(np.sin(tilt) * np.sin(polar), np.cos(around - pi / COLUMNS))
        above = np.fft.rfft(level + np.cos(tilt) * np.cos(polar)[:, None] > 0)
        flux = np.fft.irfft(np.einsum("rf,rfca->fca", above, spectra), axis=0)
        ring, height = np.sin(tilt), np.full(COLUMNS, np.cos(tilt))
        normals = np.stack([ring * np.sin(around), height, -ring * np.cos(around)], axis=1)
        table[row, :-1, :3] = np.einsum("ica,ia->ic", flux, normals) / pi
    table[:, -1] = table[:, 0]
    return table


def _peaks(image: Singles) -> tuple[Singles, Singles]:
    rows, columns = min(len(image), PEAK_ROWS), min(image.shape[1], 2 * PEAK_ROWS)
    grey = abs(image).max(axis=2, keepdims=True)
    grey = _integrate(_integrate(grey, 0, rows, np.positive), 1, columns, np.positive)[..., 0]
    areas = -np.diff(np.cos(np.linspace(0, np.pi, rows + 1)))[:, None] / (2 * columns)
    mean = (grey * areas).sum()
    excess = (np.maximum(grey - PEAK_HEIGHT * mean, 0) * areas).cumsum()
    if not excess[-1] > LEAST_PEAK_SHARE * mean:
        return np.empty((0, 2), np.float32), np.empty((0, 0), np.float32)
    cells = np.searchsorted(excess, (np.arange(PEAKS) + 0.5) / PEAKS * excess[-1])
    density = np.bincount(cells, minlength=grey.size).reshape(grey.shape) * grey.size / PEAKS
    places = np.stack([cells % columns, cells // columns], axis=1)
    return places.astype(np.float32), density.astype(np.float32)
