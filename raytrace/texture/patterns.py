"""The built-in textures, as linear grey values. Each tiles without a seam."""

from collections.abc import Callable

import numpy as np

from raytrace.arrays import Singles


def checker() -> Singles:
    """2 × 2 texels, white at the top left and bottom right and black elsewhere."""
    return np.eye(2, dtype=np.float32)


def grid() -> Singles:
    """A white square with a black border. Tiled, the lines are 1/16 of a repeat wide."""
    return np.pad(np.ones((30, 30), np.float32), 1)


def zoneplate() -> Singles:
    """Rings whose frequency grows from 0 at the centre to a cycle in four texels at the sides."""
    side = 1024
    x = np.arange(side) + 0.5 - side / 2
    phase = np.pi * (x**2 + x[:, None] ** 2) / (2 * side)
    return (0.5 + 0.5 * np.cos(phase)).astype(np.float32)


def noise() -> Singles:
    """256 × 256 independent values, uniform from 0 to 1."""
    bits = np.random.PCG64(0).random_raw((256, 256))  # numpy keeps the raw stream stable
    return np.asarray(bits / 2.0**64, np.float32)


PATTERNS: dict[str, Callable[[], Singles]] = {
    "checker": checker,
    "grid": grid,
    "zoneplate": zoneplate,
    "noise": noise,
}
