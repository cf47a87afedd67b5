"""Points, directions, planes and colours in kernels: four float64 lanes each.

A direction's last lane is 0. A plane is (a, b, c, d), with a·x + b·y + c·z + d ≥ 0 on its inner
side. A line on the screen is (a, b, c, 0), with a·x + b·y + c ≥ 0 on its inner side.
"""

import math
from typing import Any, TypeAlias

from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, double, load, pack, shuffler

Vector: TypeAlias = Lanes
Line: TypeAlias = Lanes

_yzx = shuffler((1, 2, 0, 3))


@inline
def vector(array: Any, row: int = 0) -> Vector:
    """Read a row of an array that is four numbers wide."""
    return double(load(array, 4 * row, 4))


@inline
def dot(a: Vector, b: Vector) -> float:
    """The dot product of the first three lanes."""
    product = a * b
    return product[0] + product[1] + product[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return _yzx(a * _yzx(b) - _yzx(a) * b)


@inline
def length(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inline
def unit(a: Vector) -> Vector:
    return a * (1.0 / length(a))


@inline
def reflect(a: Vector, normal: Vector) -> Vector:
    """Mirror a direction in the plane with this unit normal."""
    return a - 2.0 * dot(a, normal) * normal


@inline
def with_last(a: Vector, last: float) -> Vector:
    return pack((a[0], a[1], a[2], last))


@inline
def value_at(line: Line, x: Any, y: Any) -> Any:
    """a·x + b·y + c, at one point or at a vector of them."""
    return line[0] * x + line[1] * y + line[2]
