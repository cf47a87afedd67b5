"""The sRGB curve, in both directions."""

import numpy as np
from numpy.typing import ArrayLike

from raytrace.arrays import Singles


def srgb_to_linear(encoded: ArrayLike) -> Singles:
    value = np.asarray(encoded, dtype=np.float32)
    curve = ((np.maximum(value, 0.04045) + 0.055) / 1.055) ** 2.4
    return np.where(value <= 0.04045, value / 12.92, curve)


def linear_to_srgb(linear: ArrayLike) -> Singles:
    value = np.asarray(linear, dtype=np.float32)
    curve = 1.055 * np.maximum(value, 0.0031308) ** (1 / 2.4) - 0.055
    return np.where(value <= 0.0031308, value * 12.92, curve)
