"""Pixel models: weights about a pixel's centre, and what each makes of a straight edge."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from raytrace.arrays import Floats

Model: TypeAlias = Callable[[Floats, Floats], Floats]

REACH = 1.0  # of the widest model
STEPS = 800  # across twice that


def square(x: Floats, y: Floats) -> Floats:
    return (np.maximum(abs(x), abs(y)) <= 0.5).astype(float)


def hexagon(x: Floats, y: Floats) -> Floats:
    """The regular hexagon of width 1."""
    rise = abs(y) / math.sqrt(3)
    return (np.maximum(abs(x) + rise, 2 * rise) <= 0.5).astype(float)


def _round(profile: Callable[[Floats], Floats], width: float) -> Model:
    def weight(x: Floats, y: Floats) -> Floats:
        radius = np.hypot(x, y) / (width / 2)
        return np.where(radius <= 1, profile(radius), 0)

    return weight


circle = _round(np.ones_like, 1)

# From the centre at 0 to the rim at 1. The Gaussian is cut at two standard deviations.
TAPERS: dict[str, Callable[[Floats], Floats]] = {
    "cone": lambda radius: 1 - radius,
    "Gaussian": lambda radius: np.exp(-2 * radius**2),
    "Hamming": lambda radius: 0.54 + 0.46 * np.cos(np.pi * radius),
}

# Tapered models are tried at the pixel's own width, and at the usual width of two pixels.
JUDGES: dict[str, Model] = {"square": square, "circle": circle} | {
    f"{name}, width {width}": _round(taper, width)
    for width in (1, 2)
    for name, taper in TAPERS.items()
}


def area(model: Model) -> float:
    return float(_slices(model, 0.3).sum())  # at a slant, so that no side lies along the grid


def coverage(model: Model, angle: float, distances: Floats) -> Floats:
    """The share of the weight where x·cos(angle) + y·sin(angle) is below each distance."""
    below = np.r_[0, _slices(model, angle).cumsum()]
    return np.interp(distances, np.linspace(-REACH, REACH, STEPS + 1), below / below[-1])


def _slices(model: Model, angle: float) -> Floats:
    """The weight in each of `STEPS` strips that lie side by side in the direction of `angle`."""
    step, cos, sin = 2 * REACH / STEPS, math.cos(angle), math.sin(angle)
    along = (np.arange(STEPS) + 0.5) * step - REACH
    across = along[:, None]
    return model(across * cos - along * sin, across * sin + along * cos).sum(axis=1) * step**2
