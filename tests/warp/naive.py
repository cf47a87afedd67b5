"""A warp by brute force. It shares no code with the package."""

import numpy as np

BORDERS = ["constant", "replicate", "wrap", "reflect", "reflect_101"]
PADS = {"replicate": "edge", "wrap": "wrap", "reflect": "symmetric", "reflect_101": "reflect"}
WEIGHTS = {
    "box": (0.5, lambda x, y: np.ones_like(x)),
    "courant": (1, lambda x, y: np.maximum(1 - np.max(np.abs([x, y, x - y]), axis=0), 0)),
    "gaussian": (1.5, lambda x, y: np.exp(-2 * (x * x + y * y)) * (x * x + y * y <= 2.25)),
}


def texels(image, column, row, border):
    """The values at any indices, and whether each is on the image or a border that continues it."""
    borders, seen, indices = (border, border) if isinstance(border, str) else border, True, []
    for index, size, name in zip((column, row), image.shape[1::-1], borders, strict=True):
        seen = seen & ((name != "constant") | ((index >= 0) & (index < size)))
        period = {"wrap": size, "reflect": 2 * size, "reflect_101": max(2 * size - 2, 1)}.get(name)
        padded = np.pad(np.arange(size), (0, size), PADS.get(name, "edge"))
        indices.append(padded[index % period if period else np.clip(index, 0, size - 1)])
    return image[indices[1], indices[0]], seen


def _samples(image, place, size, filter, border, points):
    """For each pixel, its row and column, and a Fibonacci lattice's values, weights and sight."""
    reach, weigh = WEIGHTS[filter]
    steps = np.arange(points) + 0.5
    dx, dy = reach * (2 * np.array([steps / points, steps * (5**0.5 - 1) / 2 % 1]) - 1)
    weights = weigh(dx, dy) / weigh(dx, dy).sum()
    for y, x in np.ndindex(size[::-1]):
        u, v, in_front = place(x + dx, y + dy)
        values, seen = texels(image, *np.floor([u + 0.5, v + 0.5]).astype(int), border)
        yield y, x, values, weights, seen & in_front


def warp(image, place, size, filter="box", border="constant", border_value=0.0, points=17711):
    """Average square texels. `place(x, y)` gives u, v and what is seen."""
    out = np.empty((size[1], size[0], *image.shape[2:]))
    for y, x, values, weights, seen in _samples(image, place, size, filter, border, points):
        out[y, x] = (weights * seen) @ values + (weights * ~seen).sum() * border_value
    return out


def shares(labels, place, size, filter="box", border="constant", border_value=0, points=4181):
    """(height, width, labels): the share of each pixel that each small whole number covers."""
    out = np.empty((size[1], size[0], max(labels.max(), border_value) + 1))
    for y, x, values, weights, seen in _samples(labels, place, size, filter, border, points):
        out[y, x] = np.bincount(np.where(seen, values, border_value), weights, out.shape[2])
    return out


def bilinear(image, u, v, border):
    """Interpolate a (height, width, channels) image in float64. A constant border is replicated."""
    column, row, total = np.floor(u).astype(int), np.floor(v).astype(int), 0.0
    for right, down in np.ndindex(2, 2):
        weight = (1 - abs(column + right - u)) * (1 - abs(row + down - v))
        total = total + weight[..., None] * texels(image, column + right, row + down, border)[0]
    return total


def projection(backward):
    """A `place` for a matrix from the output to the image."""

    def place(x, y):
        u, v, w = backward @ [x, y, np.ones_like(x)]
        return u / w, v / w, w > 0

    return place
