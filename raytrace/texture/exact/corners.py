"""Check the polygons that a user gives, and give an area to those that have too little."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raytrace.arrays import Floats
from raytrace.errors import InputError
from raytrace.limits import MAX_MAGNITUDE

DENT = 1e-6  # as a share of the size; a polygon with a smaller dent than this is only rounded
SURE_SHARE = 1e-10  # of a coordinate; float64 keeps six digits of a thickness as small as this
THINNEST = 2.0**-24  # in texels; a polygon thinner than this across a diagonal counts as a line


def checked_polygons(polygons: ArrayLike) -> Floats:
    """The (n, k, 2) float64 corners of convex polygons, with k ≥ 4: the last may be repeated."""
    try:
        given = np.asarray(polygons)
    except ValueError:
        raise InputError(
            "polygons: all need the same number of corners; repeat a corner to fill one out"
        ) from None
    if given.dtype.kind not in "iuf":
        raise InputError(f"polygons: expected real numbers, got {given.dtype}")
    if given.shape == (0,):
        return np.empty((0, 4, 2))
    if given.ndim != 3 or given.shape[2] != 2 or given.shape[1] == 0:
        raise InputError(f"polygons: expected shape (n, k, 2), got {given.shape}")
    corners = np.pad(
        given.astype(np.float64), [(0, 0), (0, max(4 - given.shape[1], 0)), (0, 0)], "edge"
    )
    _require(np.isfinite(corners).all(axis=(1, 2)), "holds NaN or infinity")
    largest = np.abs(corners).max(axis=(1, 2))
    _require(largest <= MAX_MAGNITUDE, f"has a number past the limit of {MAX_MAGNITUDE:g}")
    rounding = 4 * largest * np.finfo(given.dtype if given.dtype.kind == "f" else float).eps
    _require(_is_convex(corners, rounding), "is not convex, or its corners are out of order")
    return corners


def _require(holds: ArrayLike, fault: str) -> None:
    if not np.all(holds):
        raise InputError(f"polygons[{np.argmin(holds)}] {fault}")


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _area(corners: Floats) -> Floats:
    offsets = corners - corners[:, :1]
    return _cross(offsets[:, :-1], offsets[:, 1:]).sum(axis=1) / 2


def _is_convex(corners: Floats, rounding: Floats) -> NDArray[np.bool_]:
    """Whether each polygon turns one way only, and goes round once. Any on a line passes."""
    size = np.ptp(corners, axis=1).max(axis=1)
    sides = np.roll(corners, -1, axis=1) - corners
    lengths = np.abs(sides).sum(axis=2)
    noise = (rounding + DENT * size)[:, None]

    # A side of no length takes the direction of the last one that has some.
    places = np.where(lengths > noise, np.arange(corners.shape[1]), -1)
    places = np.maximum.accumulate(places, axis=1)
    places = np.where(places < 0, places[:, -1:], places)
    rows = np.arange(len(corners))[:, None]
    directions, lengths = sides[rows, places], lengths[rows, places]
    turns = _cross(np.roll(directions, 1, axis=1), directions)
    slack = noise * (lengths + np.roll(lengths, 1, axis=1))
    one_way = (turns >= -slack).all(axis=1) | (turns <= slack).all(axis=1)

    # Turns that are each too slight to count can add up to a dent, which a fan shows.
    offsets = corners - corners[:, :1]
    fan = np.abs(_cross(offsets[:, :-1], offsets[:, 1:])).sum(axis=1) / 2
    margin = 8 * noise[:, 0] * size
    no_dent = fan <= np.abs(_area(corners)) + margin
    travel = np.abs(sides).sum(axis=1) - 2 * np.ptp(corners, axis=1)
    once_round = travel.max(axis=1) <= noise[:, 0] * corners.shape[1]
    return one_way & no_dent & (once_round | (fan <= margin))


def is_flat(corners: Floats) -> NDArray[np.bool_]:
    """Whether each polygon's area is no more than the rounding of its corners could give it."""
    rounding = np.spacing(np.abs(corners).max(axis=1))
    return np.abs(_area(corners)) <= 8 * np.sum(rounding * np.ptp(corners, axis=1)[:, ::-1], axis=1)


def widened(corners: Floats, flat: NDArray[np.bool_]) -> Floats:
    """Polygons in texels with the same means as these, and enough area to divide by.

    Those that are `flat` are taken as lines, whatever area they seem to have.
    """
    # Stretch what is narrow along an axis: the texture is constant on each side of a texel's edge.
    low, high = corners.min(axis=1, keepdims=True), corners.max(axis=1, keepdims=True)
    edge, span = np.floor(high), high - low
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = np.nan_to_num((corners - np.maximum(edge, low)) / span)
    stretched = edge + 0.5 * shares + 0.25 * (edge <= low)
    return thickened(np.where(span < 0.5, stretched, corners), flat, 0.25)


def thickened(corners: Floats, flat: NDArray[np.bool_], shortest: float) -> Floats:
    """Polygons in texels, with a ribbon at least this long in place of each line or point."""
    corners = corners.copy()
    is_line = np.abs(_area(corners)) <= THINNEST * np.ptp(corners, axis=1).sum(axis=1)
    is_line |= flat | is_flat(corners)
    corners[is_line] = _ribbons(corners[is_line], shortest)
    return corners


def _ribbons(corners: Floats, shortest: float) -> Floats:
    """Thin parallelograms along the lines, or squares round the points, that corners lie on."""
    rows, axis = np.arange(len(corners)), np.ptp(corners, axis=1).argmax(axis=1)
    along = corners[rows, :, axis]
    start, end = corners[rows, along.argmin(axis=1)], corners[rows, along.argmax(axis=1)]
    end[rows, axis] = np.maximum(end[rows, axis], start[rows, axis] + shortest)
    thickness = np.maximum(THINNEST, SURE_SHARE * np.abs(corners).max(axis=1))
    across = thickness * np.eye(2)[1 - axis]
    ribbons = np.stack([start - across, end - across, end + across, start + across], axis=1)
    return np.pad(ribbons, [(0, 0), (0, corners.shape[1] - 4), (0, 0)], "edge")
