"""How much of a texel a polygon covers, side by side. Lanes may hold texels or sides.

By Green's theorem, a texel's covered area is ∮ x dy round the outline after it has been pressed
into that texel's square. A side, pressed so, is at most three segments:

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

NO_SLOPE = 1e-12  # in texels; dividing by a smaller change along a side could overflow float32

Segment: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]  # x and y of its start, and of its end


@inline
def added(first: Moments, second: Moments) -> Moments:
    return first[0] + second[0], first[1] + second[1], first[2] + second[2]


@inline
def slopes_of(dx: Lanes, dy: Lanes, least: float) -> tuple[Lanes, Lanes]:
    """dx/dy and dy/dx of sides. Each is 0 where its divisor is no more than `least`."""
    return where(absolute(dy) > least, dx / dy, 0.0), where(absolute(dx) > least, dy / dx, 0.0)


@inline
def cover_side(side: Segment, dxdy: Lanes, dydx: Lanes) -> Moments:
    return cover_in_row(cut_to_row(side, dxdy), dydx)


@inline
def cut_to_row(side: Segment, dxdy: Lanes) -> Segment:
    """The part of a side that has y between 0 and 1."""
    x0, y0, x1, y1 = side
    ya, yb = clamped(y0), clamped(y1)
    return x0 + (ya - y0) * dxdy, ya, x1 + (yb - y1) * dxdy, yb


@inline
def cover_in_row(side: Segment, dydx: Lanes) -> Moments:
    """Integrate by parts, so that only the segment from p to q is left to integrate along."""
    x0, ya, x1, yb = side
    xa, xb = clamped(x0), clamped(x1)
    area, first_x, first_y = under((xa, ya + (xa - x0) * dydx, xb, yb + (xb - x1) * dydx))
    at_a, at_b = xa * ya, xb * yb
    first_x, first_y = xb * at_b - xa * at_a - first_x, yb * at_b - ya * at_a - first_y
    return at_b - at_a - area, 0.5 * first_x, 0.5 * first_y


@inline
def under(segment: Segment) -> Moments:
    """∫y dx, ∫2xy dx and ∫y² dx along a straight segment."""
    xa, ya, xb, yb = segment
    run, rise, middle = xb - xa, yb - ya, 0.5 * (ya + yb)
    sixth = rise * (1 / 6)
    first_x, first_y = (xa + xb) * middle + run * sixth, middle * middle + 0.5 * rise * sixth
    return run * middle, run * first_x, run * first_y


@inline
def tent_moments(side: Segment, dydx: Lanes) -> tuple[Lanes, ...]:
    """`cover_in_row` for 1, x, x², y, xy, x²y, y² and xy²: what a bilinear texture needs."""
    x0, ya, x1, yb = side
    xa, xb = clamped(x0), clamped(x1)
    yp, yq = ya + (xa - x0) * dydx, yb + (xb - x1) * dydx

    # The means of powers of x and y from p to q, by the middle and the variances about it.
    run, rise, x, y = xb - xa, yq - yp, 0.5 * (xa + xb), 0.5 * (yp + yq)
    twelfth = rise * (1 / 12)
    var_x, var_y, cov = run * run * (1 / 12), rise * twelfth, run * twelfth
    yy, xy, yyy = y * y + var_y, x * y + cov, y * (y * y + 3 * var_y)
    xyy, xxy = x * yy + 2 * y * cov, y * (x * x + var_x) + 2 * x * cov
    xxyy = x * x * yy + var_x * y * y + cov * (4 * x * y + 1.8 * cov)
    xyyy = x * yyy + cov * (3 * y * y + 1.8 * var_y)

    a, b = xa * ya, xb * yb
    return (
        (b - a) - run * y,
        0.5 * (xb * b - xa * a) - run * xy,
        (1 / 3) * (xb * xb * b - xa * xa * a) - run * xxy,
        0.5 * ((yb * b - ya * a) - run * yy),
        0.25 * (b * b - a * a) - 0.5 * run * xyy,
        (1 / 6) * (xb * b * b - xa * a * a) - 0.5 * run * xxyy,
        (1 / 3) * ((yb * yb * b - ya * ya * a) - run * yyy),
        (1 / 6) * (yb * b * b - ya * a * a) - (1 / 3) * run * xyyy,
    )
