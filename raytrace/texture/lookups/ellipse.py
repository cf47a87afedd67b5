"""The `ellipse` method: Gaussian weights over a pixel's elliptical footprint, corrected.

It departs from the published method in three ways.

- The ellipse is the pixel's true image (see `conic`), and its width is the scene's `sigma`.
- Texels are squares and not points. One that is wider than the Gaussian is cut into smaller cells,
  and the Gaussian grows by a cell's own variance, 1/12, so that it can miss none.
- It reads the coarsest level that `tolerance` allows, which follows the short axis however long the
  other is. Only an ellipse that would still cover `MOST_CELLS` reads a coarser one.
"""

import math
from collections.abc import Callable

import numpy as np

from raytrace.arrays import Record, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import Lanes, clamped, pack, single, total
from raytrace.texture.detail import coarsest_level
from raytrace.texture.fragments import NO_TEXTURE, project, put_moments
from raytrace.texture.lookups.conic import (
    Ellipse,
    Grid,
    determinant,
    ellipse_of,
    scaled,
    weigh_cells,
)
from raytrace.texture.lookups.wrapping import is_far
from raytrace.texture.pyramid import AFTER, AVERAGED, BEFORE, CLAMP, INSIDE, ON_EDGE, texel_at

RIM = 10.0  # the cut at 3σ is softened, from q = 8 to this
TEXEL_VARIANCE = 1 / 12
LEAST_VARIANCE = 1e-12  # in texels squared; it keeps the determinant above 0
MOST_CELLS = 1 << 18
EVEN = 3.0  # a Gaussian with a deviation of this many repeats weighs one of them evenly
SLACK = 2.0  # a Gaussian is hurt less by coarse texels than the box of its variance is
TILE_TEXELS = 8  # that an atlas's tile keeps along a side, on any level that is read


@kernel
def integrate_ellipse(
    table: Records,
    mappings: Records,
    fragments: Records,
    tolerance: float,
    sigma: float,
    out: Singles,
) -> None:
    """A `per_pixel` integrator: see `methods`."""
    weigh_pixels(_gaussian, table, mappings, fragments, tolerance, sigma, out)


@inline
def _gaussian(q: Lanes, _: Lanes) -> Lanes:
    """exp(−q/2) to 1e-5, as the sixteenth power of a series, times the share inside the rim."""
    x = q * (-1 / 32)
    w = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24))))
    for _ in range(4):
        w *= w
    return w * clamped(0.5 * (RIM - q))


@inline
def weigh_pixels(
    weight: Callable[[Lanes, Lanes], Lanes],
    table: Records,
    mappings: Records,
    fragments: Records,
    tolerance: float,
    sigma: float,
    out: Singles,
) -> None:
    """The body of `integrate_ellipse`, for any weight that is 0 past `RIM`: see `weigh_cells`."""
    zero = pack((0, 0, 0, 0))
    for index in range(len(fragments)):
        fragment = fragments[index]
        mapping = mappings[fragment.mapping]
        mean = zero + 1
        if mapping.texture != NO_TEXTURE:
            u, v, jacobian = _project_centre(mapping, fragment.centre_x, fragment.centre_y, sigma)
            zones, allowed = table[mapping.texture], tolerance * SLACK / mapping.brightness
            mean = _weigh_zones(weight, zones, mapping, u, v, jacobian * sigma, allowed)
        put_moments(out, index, mean, zero, zero)


@inline
def _project_centre(
    mapping: Record, x: float, y: float, sigma: float
) -> tuple[float, float, Lanes]:
    """Project a pixel's centre, moved if need be to half a σ on this side of the horizon."""
    a, b, c = mapping.matrix[2, 0], mapping.matrix[2, 1], mapping.matrix[2, 2]
    squared = a * a + b * b
    lacking = 0.5 * sigma * math.sqrt(squared) - (a * x + b * y + c)
    step = lacking / squared if lacking > 0 and squared > 0 else 0.0
    u, v, _, jacobian = project(mapping, x + step * a, y + step * b)
    return u, v, jacobian


@inline
def _weigh_zones(
    weight: Callable[[Lanes, Lanes], Lanes],
    zones: Records,
    mapping: Record,
    u: float,
    v: float,
    spread: Lanes,
    allowed: float,
) -> Lanes:
    """The mean about (u, v), where `spread` is the Jacobian times σ."""
    whole, bounds = zones[0, 0], mapping.bounds
    if not math.isfinite(u + v + total(spread * spread)):
        return texel_at(whole, whole.top, 0.0, 0.0)
    ellipse = _at_least(ellipse_of(u, v, spread), whole)
    reach_u, reach_v = math.sqrt(RIM * ellipse.uu), math.sqrt(RIM * ellipse.vv)
    column = _texel(u, whole.width[0], whole.wrap_u, bounds[0], bounds[2])
    row = _texel(v, whole.height[0], whole.wrap_v, bounds[1], bounds[3])
    base = texel_at(whole, 0, column, row)
    in_column = _is_within(u, reach_u, column, whole.width[0])
    if in_column and _is_within(v, reach_v, row, whole.height[0]):
        return base

    even_u = _is_even(ellipse.uu, determinant(ellipse) / ellipse.vv, whole.width[0])
    even_v = _is_even(ellipse.vv, determinant(ellipse) / ellipse.uu, whole.height[0])
    colour, weights = pack((0, 0, 0, 0)), 0.0
    for zone_v in range(3):
        along_v = _zone(zone_v, whole.wrap_v, even_v, v, reach_v, bounds[1], bounds[3])
        for zone_u in range(3):
            along_u = _zone(zone_u, whole.wrap_u, even_u, u, reach_u, bounds[0], bounds[2])
            if along_u[1] < along_u[2] and along_v[1] < along_v[2]:
                pyramid = zones[zone_v, zone_u]
                moved = Ellipse(along_u[0], along_v[0], ellipse.uu, ellipse.uv, ellipse.vv)
                window = along_u[1], along_v[1], along_u[2], along_v[2]
                level = _first_level(pyramid, spread, bounds, allowed)
                grid, in_cells = _lay_grid(pyramid, level, moved, window)
                part, share = weigh_cells(weight, pyramid, grid, in_cells, RIM, single(base))
                height = 1 / math.sqrt(determinant(in_cells))
                colour += part * height
                weights += share * height
    return base + colour / weights if weights > 0 else base


@inline
def _at_least(ellipse: Ellipse, pyramid: Record) -> Ellipse:
    """Give an ellipse some size, or the variance of a texel if the texture is interpolated."""
    if pyramid.bilinear:  # a tent is a square texel, blurred by one more
        uu, vv = TEXEL_VARIANCE / pyramid.width[0] ** 2, TEXEL_VARIANCE / pyramid.height[0] ** 2
        return Ellipse(ellipse.u, ellipse.v, ellipse.uu + uu, ellipse.uv, ellipse.vv + vv)
    least = TEXEL_VARIANCE if pyramid.interpolates else LEAST_VARIANCE
    uu = max(ellipse.uu, least / pyramid.width[0] ** 2)
    vv = max(ellipse.vv, least / pyramid.height[0] ** 2)
    return Ellipse(ellipse.u, ellipse.v, uu, ellipse.uv, vv)


@inline
def _texel(centre: float, size: float, wrap: int, low: float, high: float) -> float:
    """The nearest texel along an axis that may be read."""
    first, last = np.floor(low * size + ON_EDGE), np.ceil(high * size - ON_EDGE) - 1
    texel = max(min(np.floor(centre * size), last), first)
    return min(max(texel, 0.0), size - 1) if wrap == CLAMP else texel


@inline
def _is_within(centre: float, reach: float, texel: float, size: float) -> bool:
    return abs(centre * size - texel - 0.5) + reach * size <= 0.5


@inline
def _is_even(overall: float, in_one_line: float, size: float) -> bool:
    """Whether variances along a repeating axis are so large that only the mean along it matters."""
    return in_one_line > EVEN**2 or is_far(math.sqrt(RIM * overall), size)


@inline
def _zone(
    zone: int, wrap: int, is_even: bool, centre: float, reach: float, low: float, high: float
) -> tuple[float, float, float]:
    """Along one axis, the centre and limits from a zone's origin. They may enclose nothing."""
    if wrap != CLAMP:
        origin = 2 * np.floor(centre / 2)
        wanted = AVERAGED if is_even and high - low >= 1 else INSIDE
        return (centre - origin, low - origin, high - origin) if zone == wanted else (0.0, 0.0, 0.0)
    start, end = (
        (-np.inf, 0.0) if zone == BEFORE else (1.0, np.inf) if zone == AFTER else (0.0, 1.0)
    )
    start, end = max(start, low), min(end, high)
    if centre + reach < start or centre - reach > end:
        return 0.0, 0.0, 0.0
    if zone != INSIDE and start < centre - reach and centre + reach < end:
        return 0.0, -np.inf, np.inf
    origin = 1.0 if zone == AFTER else 0.0
    return centre - origin, start - origin, end - origin


@inline
def _first_level(pyramid: Record, spread: Lanes, bounds: Record, allowed: float) -> int:
    width, height = pyramid.width[0], pyramid.height[0]
    box = spread * pack((width, width, height, height)) * math.sqrt(12)
    level = coarsest_level(pyramid, box[0], box[2], box[1], box[3], allowed)
    while level > 0 and (
        _is_too_coarse(pyramid.width, level, bounds[2] - bounds[0])
        or _is_too_coarse(pyramid.height, level, bounds[3] - bounds[1])
    ):
        level -= 1
    return level


@inline
def _is_too_coarse(sizes: Record, level: int, tile: float) -> bool:
    return sizes[0] > 1 and sizes[level] * tile < TILE_TEXELS


@inline
def _lay_grid(
    pyramid: Record, level: int, ellipse: Ellipse, window: tuple[float, float, float, float]
) -> tuple[Grid, Ellipse]:
    """Cells on the first level from this one that has few enough, and the ellipse in them."""
    while True:
        width, height = pyramid.width[level], pyramid.height[level]
        texels = scaled(ellipse, width, height)
        cell_u = _cell(texels.uu, determinant(texels) / texels.vv, width, window[2] - window[0])
        cell_v = _cell(texels.vv, determinant(texels) / texels.uu, height, window[3] - window[1])
        left, right = _limits(window[0], window[2], pyramid.width, level)
        top, bottom = _limits(window[1], window[3], pyramid.height, level)
        left, right = np.floor(left / cell_u), np.ceil(right / cell_u)
        top, bottom = np.floor(top / cell_v), np.ceil(bottom / cell_v)
        grid = Grid(level, cell_u, cell_v, left, top, right, bottom)
        cells = _grown(scaled(texels, 1 / cell_u, 1 / cell_v))
        rows = min(2 * math.sqrt(RIM * cells.vv), grid.bottom - grid.top)
        columns = min(2 * math.sqrt(RIM * determinant(cells) / cells.vv), grid.right - grid.left)
        if rows * (columns + 8) <= MOST_CELLS or level == pyramid.top:
            return grid, cells
        level += 1


@inline
def _grown(ellipse: Ellipse) -> Ellipse:
    """Add a cell's variance, or more if the ellipse is thin enough to slip between centres."""
    u, v, uu, uv, vv = ellipse
    in_row, in_column = determinant(ellipse) / vv, determinant(ellipse) / uu
    return Ellipse(u, v, uu + max(0.25 - in_row, 1 / 12), uv, vv + max(0.25 - in_column, 1 / 12))


@inline
def _cell(overall: float, in_one_line: float, size: float, window: float) -> float:
    """A cell's side in texels, a power of two, from the variance along that axis.

    It is about the deviation within one row or column. A long slanted ellipse needs less than that.
    Where the level is one texel across, a cell may span many repeats.
    """
    deviation = math.sqrt(overall)
    if size == 1:
        wanted = min(max(math.sqrt(in_one_line), deviation / 32), max(window, 1.0))
    else:
        wanted = min(max(math.sqrt(in_one_line), min(deviation / 16, 0.25)), 1.0)
    return math.ldexp(0.5, math.frexp(wanted)[1])


@inline
def _limits(low: float, high: float, sizes: Record, level: int) -> tuple[float, float]:
    """A window in a level's texels. Coarse ones that straddle its edges are left out."""
    size = sizes[level]
    if size == sizes[0]:
        return np.floor(low * size + ON_EDGE), np.ceil(high * size - ON_EDGE)
    blur = size * (1 << level) != sizes[0]  # odd sizes draw on up to one texel more
    first = np.ceil(low * size - ON_EDGE) + (blur and low != 0)
    return first, np.floor(high * size + ON_EDGE) - (blur and high != 1)
