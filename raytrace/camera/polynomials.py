"""Roots of the polynomials that lens models are made of."""

import math

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

REAL = 1e-9  # a root with a smaller imaginary part than this is real, but for rounding
FARTHEST = 1e-12  # a root whose inverse is smaller than this is left out


def roots(polynomial: Polynomial) -> NDArray[np.complex128]:
    """The roots of a polynomial that is 1 at 0.

    Their inverses are found, so that a last coefficient near 0 does not spoil the small roots.
    """
    inverses = np.roots(polynomial.coef).astype(complex)
    return 1 / inverses[abs(inverses) > FARTHEST]


def first_root(polynomial: Polynomial) -> float:
    """The least positive root of a polynomial that is 1 at 0; infinite if it has none."""
    found = roots(polynomial)
    return float(min(found.real[(abs(found.imag) < REAL) & (found.real > 0)], default=math.inf))
