"""How the error of a rule falls from level to level, on a typical picture.

The change from one level to the next is measured, but it is mostly the error of the earlier one.
What share is left depends on the rule, and on how many pixels apart its images are. It is worked
out here for a picture with the same power in every octave, as photographs have (Field 1987).
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raytrace.tracer.blur.quadrature import GOLDEN_ANGLE, Rule

WAVES = 1024
LOWEST, HIGHEST = 1 / 64, 4.0  # cycles to a pixel
STEPS = 4  # to an octave; blurs that are nearer in size share a forecast
SMALLEST, LARGEST = 1.0, 1024.0  # in pixels; past these, size makes no difference

_FREQUENCIES = np.geomspace(LOWEST, HIGHEST, WAVES) * np.exp(1j * GOLDEN_ANGLE * np.arange(WAVES))
_POWERS = (np.sinc(_FREQUENCIES.real) * np.sinc(_FREQUENCIES.imag)) ** 2  # what a pixel lets by


class Forecast(NamedTuple):
    """Squared errors of one rule on one blur. Only their ratios mean anything."""

    rule: Rule
    circle: float  # the diameter of the circle of confusion, in pixels
    streak: float

    def error(self, level: int) -> float:
        from scipy.special import j1

        phases = math.pi * self.circle * abs(_FREQUENCIES)
        true = 2 * j1(phases) / phases if self.circle else 1
        return _power(_response(self, level) - true * np.sinc(self.streak * _FREQUENCIES.real))

    def change(self, level: int) -> float:
        """From the level before."""
        return _power(_response(self, level) - _response(self, level - 1))


def forecast(rule: Rule, circle: float, streak: float) -> Forecast:
    def rounded(size: float) -> float:
        return 2 ** (math.ceil(STEPS * math.log2(min(max(size, SMALLEST), LARGEST))) / STEPS)

    return Forecast(rule, rounded(circle) * rule.has_lens, rounded(streak) * rule.has_time)


@lru_cache(maxsize=512)
def _response(blur: Forecast, level: int) -> NDArray[np.complex128]:
    """What the mean at a level makes of each wave."""
    x, y, times, weights = np.array(blur.rule.batch(level)).T[..., None]
    across, down = x * blur.circle / 2 + times * blur.streak, y * blur.circle / 2
    cycles = across * _FREQUENCIES.real + down * _FREQUENCIES.imag
    batch = (weights * np.exp(1j * math.tau * cycles)).sum(axis=0)
    return (_response(blur, level - 1) + batch) / 2 if level else batch


def _power(amplitudes: NDArray[np.complex128]) -> float:
    return float((abs(amplitudes) ** 2 * _POWERS).sum())
