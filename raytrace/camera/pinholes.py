"""Fit pinholes to any lens, so that the renderers need only draw straight lines.

A box of the screen is halved until one homography, from the screen to directions, agrees with the
lens over all of it. Each is fitted on a plane that faces the box's own middle ray, so a box that
looks sideways, backwards or at a pole is like any other.

    +-----------------+    o  nine Gauss points, at which the homography is fitted by least
    | x      x      x |       squares, and which give its root mean square error over the box
    |   o    o    o   |    x  its error is also checked on a grid that reaches the outermost
    | x o    o    o x |       pixel centres
    |   o    o    o   |
    | x      x      x |    (u, v) runs from −1 to 1 across a box
    +-----------------+
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Records
from raytrace.camera.projection import Lens, Projection

CENTRE_ERROR = 0.008  # at most, at a pixel's centre, in pixels: the passes promise 0.01
FAR_OFF = 8  # a box with this many times the allowed error is halved both ways at once
BLIND_SIDE = 8  # a box this small whose samples all see nothing is taken to see nothing
# The least ratio of a pixel's sides as the scene sees them. At a panorama's pole it would be 0,
# and a texture's moments cannot be taken over so thin a footprint.
THINNEST = 0.01
TANGENT = 0.02  # the share of a pixel over which its tangent is measured
CHUNK = 4096  # boxes that are fitted at a time, so that the arrays stay small

PINHOLE = np.dtype(
    [
        ("box", "f8", (4,)),  # left, top, width and height on the screen
        ("rays", "f8", (3, 3)),  # takes (x, y, 1), from the box's corner, to a ray in camera axes
    ]
)

_GAUSS = math.sqrt(0.6)
_U, _V = np.tile([-_GAUSS, 0, _GAUSS], 3), np.repeat([-_GAUSS, 0, _GAUSS], 3)
_WEIGHTS = np.outer([5, 8, 5], [5, 8, 5]).ravel() / 18**2
_LEFT, _MIDDLE, _RIGHT, _ABOVE, _BELOW = 3, 4, 5, 1, 7

# Legendre's polynomials at the Gauss points, and the matrix that expands nine values in them.
_TERMS = np.stack([_U, _V, np.ones(9), _U**2 - 1 / 3, _U * _V, _V**2 - 1 / 3])
_NORMS = _TERMS**2 @ _WEIGHTS
_EXPAND = (_TERMS * _WEIGHTS).T / _NORMS
_UU, _UV, _VV = 3, 4, 5


class _Fits(NamedTuple):
    """One for each box. Errors are in pixels, and NaN if no homography will do."""

    rays: Floats  # (n, 3, 3): takes (u, v, 1) to a ray
    error: Floats  # the root mean square
    centre_error: Floats
    bends_across: NDArray[np.bool_]  # whether halving its width would help more than its height
    blind: NDArray[np.bool_]


def fit_pinholes(projection: Projection, boxes: Floats, error: float) -> Records:
    """`PINHOLE` records that cover some boxes without overlap. Rays are NaN where none is seen.

    Boxes are cut a whole number of pixels from their corners, and the parts of each stay together.
    Each part is within `error` pixels of the lens (root mean square), unless it is one pixel
    already, and within `CENTRE_ERROR` at its pixels' centres. A ray has a depth of about 1.

    The result is kept, so that many poses of one camera solve for its lens once. Don't change it.
    """
    known, key = _known(projection.lens, projection.matrix.tobytes(), error), boxes.tobytes()
    if key not in known:
        with np.errstate(all="ignore"):
            known[key] = _subdivide(projection, boxes, error)
    return known[key]


@lru_cache(maxsize=8)
def _known(lens: Lens, matrix: bytes, error: float) -> dict[bytes, Records]:
    return {}


def _subdivide(projection: Projection, boxes: Floats, allowed: float) -> Records:
    # A box's share of the line from 0 to n is halved with it, and sorts the results.
    done, starts = [], []
    waiting = [np.column_stack([boxes, np.arange(len(boxes)), np.ones(len(boxes))])]
    while waiting:
        boxes = waiting.pop()
        if len(boxes) > CHUNK:
            waiting += [boxes[:CHUNK], boxes[CHUNK:]][::-1]
            continue
        fits, (width, height) = _fit(projection, boxes), boxes[:, 2:4].T
        single, centred = width * height == 1, fits.centre_error <= CENTRE_ERROR
        kept = centred & ((fits.error <= allowed) | single)
        if (rough := single & ~kept).any():
            fits.rays[rough] = _tangents(projection, boxes[rough])
        kept |= single | (fits.blind & (np.maximum(width, height) <= BLIND_SIDE))
        done.append(_pinholes(boxes[kept, :4], fits.rays[kept]))
        starts.append(boxes[kept, 4])

        cut, both = ~kept, ~(fits.error <= FAR_OFF * allowed)
        across = (width > 1) & (both | fits.bends_across | (height == 1))
        down = (height > 1) & (both | ~across)
        if cut.any():
            halves, parents = _halve(boxes[cut], across[cut], 0)
            waiting.append(_halve(halves, down[cut][parents], 1)[0])
    return np.concatenate(done)[np.argsort(np.concatenate(starts), kind="stable")]


def _halve(boxes: Floats, chosen: NDArray[np.bool_], axis: int) -> tuple[Floats, NDArray[np.intp]]:
    """The boxes with the chosen ones in two halves, and the index that each came from."""
    first, second = boxes.copy(), boxes[chosen]
    length, share = np.ceil(second[:, 2 + axis] / 2), second[:, 5] / 2
    first[chosen, 2 + axis], first[chosen, 5] = length, share
    second[:, axis] += length
    second[:, 2 + axis] -= length
    second[:, 4] += share
    second[:, 5] = share
    parents = np.concatenate([np.arange(len(boxes)), np.flatnonzero(chosen)])
    return np.concatenate([first, second]), parents


def _fit(projection: Projection, boxes: Floats) -> _Fits:
    half_x, half_y = boxes[:, 2:3] / 2, boxes[:, 3:4] / 2
    u = np.hstack([np.tile(_U, (len(boxes), 1)), (1 - 0.5 / half_x) * np.sign(_U)])
    v = np.hstack([np.tile(_V, (len(boxes), 1)), (1 - 0.5 / half_y) * np.sign(_V)])
    rays = projection.to_rays(boxes[:, :1] + half_x * (1 + u), boxes[:, 1:2] + half_y * (1 + v))

    # Find where each ray meets the box's plane, as (p, q). Those would be (u, v) if it were flat.
    frame = _frame(rays)
    duals = np.cross(frame[:, [1, 2, 0]], frame[:, [2, 0, 1]])
    p, q, ahead = np.moveaxis(duals @ rays.swapaxes(1, 2), 1, 0)
    ahead = np.where(ahead * ahead[:, _MIDDLE, None] > 0, ahead, np.nan)
    p, q = p / ahead, q / ahead

    # Errors count as angles, in lengths of a pixel's longer side. Near a panorama's pole a pixel
    # is a needle, and a shift across it changes little.
    sides = np.linalg.norm(frame[:, :2], axis=2) / boxes[:, 2:4]
    sides /= sides.max(axis=1, keepdims=True)
    weight_x, weight_y = (sides * boxes[:, 2:4] / 2).T ** 2
    p[sides.min(axis=1) < THINNEST] = np.nan

    # Dividing by 1 + g u + h v takes (g u² + h u v, g u v + h v²) from (u, v), so g and h can each
    # cancel a weighted mean of two quadratic terms. The numerators are then linear fits.
    of_p, of_q = (p[:, :9] @ _EXPAND).T, (q[:, :9] @ _EXPAND).T
    cost_p, cost_q = np.outer(_NORMS, weight_x), np.outer(_NORMS, weight_y)
    g = -(cost_p[_UU] * of_p[_UU] + cost_q[_UV] * of_q[_UV]) / (cost_p[_UU] + cost_q[_UV])
    h = -(cost_p[_UV] * of_p[_UV] + cost_q[_VV] * of_q[_VV]) / (cost_p[_UV] + cost_q[_VV])
    divisor = 1 + g[:, None] * u + h[:, None] * v
    divisor[abs(g) + abs(h) > 0.5] = np.nan  # its horizon would be near the box
    for_p, for_q = ((values * divisor)[:, :9] @ _EXPAND[:, :3] for values in (p, q))
    homography = np.stack([for_p, for_q, np.column_stack([g, h, np.ones_like(g)])], axis=1)

    miss_p, miss_q = (
        ((line[:, :1] * u + line[:, 1:2] * v + line[:, 2:]) / divisor - values) ** 2
        for line, values in ((for_p, p), (for_q, q))
    )
    error = weight_x * (miss_p[:, :9] @ _WEIGHTS) + weight_y * (miss_q[:, :9] @ _WEIGHTS)
    at_centres = (half_x**2 * miss_p + half_y**2 * miss_q)[:, 9:].max(axis=1)
    across = cost_p[_UU] * (of_p[_UU] + g) ** 2 + cost_q[_UU] * of_q[_UU] ** 2
    down = cost_p[_VV] * of_p[_VV] ** 2 + cost_q[_VV] * (of_q[_VV] + h) ** 2
    quadratic = 4 * (across + down) > np.maximum(error, at_centres / 9)  # else halve the long side
    return _Fits(
        frame.swapaxes(1, 2) @ homography,
        np.sqrt(error),
        np.sqrt(at_centres),
        np.where(quadratic, across > down, half_x[:, 0] > half_y[:, 0]),
        np.isfinite(rays[..., 0]).sum(axis=1) == 0,
    )


def _frame(rays: Floats) -> Floats:
    """From rays at the Gauss points: their change along u, along v, and the middle one, as rows."""
    along = (rays[:, [_RIGHT, _BELOW]] - rays[:, [_LEFT, _ABOVE]]) / (2 * _GAUSS)
    return np.concatenate([along, rays[:, _MIDDLE, None]], axis=1)


def _tangents(projection: Projection, pixels: Floats) -> Floats:
    """For pixels that no homography fits, at a rim or a pole: the maps that touch at the centre."""
    x, y = pixels[:, :1] + (1 + TANGENT * _U) / 2, pixels[:, 1:2] + (1 + TANGENT * _V) / 2
    frame = _frame(projection.to_rays(x, y))
    frame[:, :2] /= TANGENT
    lengths = np.linalg.norm(frame[:, :2], axis=2)
    for side in (0, 1):
        thin = lengths[:, side] < THINNEST * lengths[:, 1 - side]
        frame[thin, side] = THINNEST * np.cross(frame[thin, 1 - side], frame[thin, 2])
    return frame.swapaxes(1, 2)


def _pinholes(boxes: Floats, rays: Floats) -> Records:
    """The records of maps from (u, v, 1)."""
    pinholes = np.empty(len(boxes), PINHOLE)
    pinholes["box"] = boxes
    pinholes["rays"][..., :2] = rays[..., :2] * (2 / boxes[:, None, 2:])
    pinholes["rays"][..., 2] = rays[..., 2] - rays[..., 0] - rays[..., 1]
    pinholes["rays"][~np.isfinite(rays).all(axis=(1, 2))] = np.nan
    return pinholes
