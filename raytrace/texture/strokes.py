"""How much of a texel a polygon covers, side by side. Lanes may hold texels or sides.

By Green's theorem, a texel's covered area is ∮ x dy round the outline after it has been pressed
into that texel's square. A side, pressed so, is at most three strokes:

        0               1
        +---------------+   a: where the side enters the texel's row, with x clamped to 0..1
      a o               |   b: where it leaves, clamped the same way
        |               |
      p o-._            |   a to p and q to b run along the square's walls,
        |   `-._        |   and p to q is the side itself
        +-------o-------+
               q b

All is measured from the texel's corner. The terms of a polygon's sides sum to the texel's `Moments`
times the sign of the polygon's area.
"""

from typing import TypeAlias

from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, absolute, clamped, where
from raytrace.texture.fragments import Moments

Stroke: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]  # x and y of its start, and of its end


@inline
def slopes_of(dx: Lanes, dy: Lanes, least: float) -> tuple[Lanes, Lanes]:
    """dx/dy and dy/dx of sides. Each is 0 where its divisor is no more than `least`."""
    return where(absolute(dy) > least, dx / dy, 0.0), where(absolute(dx) > least, dy / dx, 0.0)


@inline
def cover_side(side: Stroke, dxdy: Lanes, dydx: Lanes) -> Moments:
    return cover_in_row(cut_to_row(side, dxdy), dydx)


@inline
def cut_to_row(side: Stroke, dxdy: Lanes) -> Stroke:
    """The part of a side that has y between 0 and 1."""
    x0, y0, x1, y1 = side
    ya, yb = clamped(y0), clamped(y1)
    return x0 + (ya - y0) * dxdy, ya, x1 + (yb - y1) * dxdy, yb


@inline
def cover_in_row(side: Stroke, dydx: Lanes) -> Moments:
    """Integrate by parts, so that only the stroke from p to q is left to integrate along."""
    x0, ya, x1, yb = side
    xa, xb = clamped(x0), clamped(x1)
    area, first_x, first_y = under((xa, ya + (xa - x0) * dydx, xb, yb + (xb - x1) * dydx))
    at_a, at_b = xa * ya, xb * yb
    first_x, first_y = xb * at_b - xa * at_a - first_x, yb * at_b - ya * at_a - first_y
    return at_b - at_a - area, 0.5 * first_x, 0.5 * first_y


@inline
def under(stroke: Stroke) -> Moments:
    """∫y dx, ∫2xy dx and ∫y² dx along a straight stroke."""
    xa, ya, xb, yb = stroke
    run, rise, middle = xb - xa, yb - ya, 0.5 * (ya + yb)
    sixth = rise * (1 / 6)
    first_x, first_y = (xa + xb) * middle + run * sixth, middle * middle + 0.5 * rise * sixth
    return run * middle, run * first_x, run * first_y
