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


def bilinear(texels, u, v, wrap=("repeat", "repeat")):
    """The interpolated texture at points that are given in texels."""
    (left, x), (top, y) = np.divmod(u - 0.5, 1), np.divmod(v - 0.5, 1)
    colour = 0
    for i, across in (0, 1 - x), (1, x):
        for j, down in (0, 1 - y), (1, y):
            column = wrapped(left.astype(int) + i, texels.shape[1], wrap[0])
            row = wrapped(top.astype(int) + j, len(texels), wrap[1])
            colour = colour + (across * down)[..., None] * texels[row, column]
    return colour


def bilinear_moments(texels, corners, wrap=("repeat", "repeat")):
    """`polygon_moments` of the interpolated texture, by a cubic rule on triangles in each cell."""
    polygon = shapely.Polygon(corners)
    left, top, right, bottom = np.floor(np.subtract(polygon.bounds, 0.5)) + 0.5
    x, y = np.meshgrid(np.arange(left, right + 1), np.arange(top, bottom + 1))
    rule = np.vstack([np.full(3, 1 / 3), 0.2 + 0.4 * np.eye(3)])
    points, weights = [], []
    for part in shapely.intersection(shapely.box(x, y, x + 1, y + 1).ravel(), polygon):
        ring = shapely.get_coordinates(part) if part.area > 0 else []
        for k in range(1, len(ring) - 2):
            triangle = ring[[0, k, k + 1]]
            points.append(rule @ triangle)
            area = abs(np.linalg.det(triangle[1:] - triangle[0])) / 2
            weights.append(area * np.array([-27, 25, 25, 25]) / 48)
    points, share = np.concatenate(points), np.concatenate(weights) / polygon.area
    offsets = points - polygon.centroid.coords[0]
    return np.array([share, *(share * offsets.T)]) @ bilinear(texels, *points.T, wrap)
