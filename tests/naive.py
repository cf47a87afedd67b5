"""Plain twins of the texture kernels. They share no code with the package."""

import numpy as np
import shapely


def wrapped(index, size, wrap):
    if wrap == "clamp":
        return np.clip(index, 0, size - 1)
    if wrap == "repeat":
        return index % size
    return np.minimum(index % (2 * size), 2 * size - 1 - index % (2 * size))


def polygon_moments(texels, corners, wrap=("repeat", "repeat")):
    """Means of T, T·(x − x̄) and T·(y − ȳ) over a polygon in texels, clipping each with shapely."""
    polygon = shapely.Polygon(corners)
    left, top, right, bottom = np.floor(polygon.bounds).astype(int)
    x, y = (grid.ravel() for grid in np.meshgrid(range(left, right + 1), range(top, bottom + 1)))
    parts = shapely.intersection(shapely.box(x, y, x + 1, y + 1), polygon)
    hit = shapely.area(parts) > 0
    parts, x, y = parts[hit], x[hit], y[hit]
    share = shapely.area(parts) / polygon.area
    offsets = shapely.get_coordinates(shapely.centroid(parts)) - polygon.centroid.coords[0]
    colours = texels[wrapped(y, len(texels), wrap[1]), wrapped(x, texels.shape[1], wrap[0])]
    return np.array([share, share * offsets[:, 0], share * offsets[:, 1]]) @ colours


def convex_polygon(rng, corners):
    """Random corners on the unit circle, clockwise on a screen."""
    angles = (
        np.arange(corners) + 0.8 * rng.random(corners)
    ) * 2 * np.pi / corners + rng.random() * 7
    return np.stack([np.cos(angles), np.sin(angles)], 1)
