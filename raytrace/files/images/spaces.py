"""Colour spaces that a file gives as a curve and primaries, and the standard numbers for them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from raytrace.arrays import Floats, Singles
from raytrace.texture.colour import srgb_to_linear

Curve: TypeAlias = Callable[[Singles], Singles]  # from stored values to linear light
Chromaticities: TypeAlias = tuple[float, ...]  # x and y of red, green, blue and white

D65 = (0.3127, 0.3290)
REC_709 = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06, *D65)
XYZ = (1, 0, 0, 1, 0, 0, 1 / 3, 1 / 3)

HDR_WHITE = 203  # cd/m², which PQ and HLG images show as 1. ITU-R BT.2408
_SAME_XY = 1e-3  # files round their chromaticities

# From XYZ to the cone responses in which one white is scaled to another. Lam 1985.
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)


class Space(NamedTuple):
    curve: Curve = srgb_to_linear
    chromaticities: Chromaticities = REC_709

    def has_srgb_primaries(self) -> bool:
        return _are_close(self.chromaticities, REC_709)

    def to_rec_709(self) -> Floats:
        """The matrix for linear colours. White stays white, unless the values are XYZ itself."""
        if self.has_srgb_primaries():
            return np.eye(3)
        source, target = to_xyz(self.chromaticities), to_xyz(REC_709)
        if not _are_close(self.chromaticities, XYZ):
            gains = (_BRADFORD @ target.sum(axis=1)) / (_BRADFORD @ source.sum(axis=1))
            source = np.linalg.solve(_BRADFORD, gains[:, None] * (_BRADFORD @ source))
        return np.asarray(np.linalg.solve(target, source), float)


def to_xyz(chromaticities: Chromaticities) -> Floats:
    """The matrix whose columns are the primaries, scaled so that they add up to white at Y = 1."""
    x, y = np.reshape(chromaticities, (4, 2)).T
    xyz = np.array([x, y, 1 - x - y])
    return xyz[:, :3] * np.linalg.solve(xyz[:, :3], xyz[:, 3] / y[3])


def _are_close(first: Chromaticities, second: Chromaticities) -> bool:
    return np.allclose(first, second, rtol=0, atol=_SAME_XY)


def linear(values: Singles) -> Singles:
    return values


def power(exponent: float) -> Curve:
    return partial(_power, exponent=exponent)


def _power(values: Singles, exponent: float) -> Singles:
    return np.power(np.maximum(values, 0), exponent, dtype=np.float32)


def _perceptual_quantizer(values: Singles) -> Singles:
    """SMPTE ST 2084."""
    root = np.clip(values.astype(float), 0, 1) ** (32 / 2523)
    ratio = np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)
    return (ratio ** (8192 / 1305) * 10_000 / HDR_WHITE).astype(np.float32)


def _hybrid_log_gamma(values: Singles) -> Singles:
    """The scene's light, by ITU-R BT.2100, with white at a signal of 0.75."""

    def light(signal: Singles | float) -> Floats:
        upper = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
        return np.where(signal <= 0.5, signal * signal / 3, upper)

    return (light(np.clip(values, 0, 1)) / light(0.75)).astype(np.float32)


_P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06)
_SMPTE_170 = (0.63, 0.34, 0.31, 0.595, 0.155, 0.07, *D65)
_PRIMARIES: dict[int, Chromaticities] = {
    4: (0.67, 0.33, 0.21, 0.71, 0.14, 0.08, 0.310, 0.316),
    5: (0.64, 0.33, 0.29, 0.60, 0.15, 0.06, *D65),
    6: _SMPTE_170,
    7: _SMPTE_170,
    9: (0.708, 0.292, 0.170, 0.797, 0.131, 0.046, *D65),
    10: XYZ,
    11: (*_P3, 0.314, 0.351),
    12: (*_P3, *D65),
}
_CURVES: dict[int, Curve] = {
    4: power(2.2),
    5: power(2.8),
    8: linear,
    16: _perceptual_quantizer,
    17: power(2.6),
    18: _hybrid_log_gamma,
}


def numbered(primaries: int, transfer: int) -> Space:
    """The space that ITU-T H.273 numbers so. Video's curves, and unknown ones, are read as sRGB."""
    return Space(_CURVES.get(transfer, srgb_to_linear), _PRIMARIES.get(primaries, REC_709))
