"""A warp by brute force. It shares no code with the package."""

import numpy as np

from tests.naive import wrapped

WRAPS = {"constant": "clamp", "replicate": "clamp", "wrap": "repeat", "reflect": "mirror"}
WEIGHTS = {
    "box": (0.5, lambda x, y: np.ones_like(x)),
    "courant": (1, lambda x, y: np.maximum(1 - np.max(np.abs([x, y, x - y]), axis=0), 0)),
    "gaussian": (1.5, lambda x, y: np.exp(-2 * (x * x + y * y)) * (x * x + y * y <= 2.25)),
}


def warp(image, place, size, filter="box", border="constant", border_value=0.0, points=17711):
    """Average square texels over a Fibonacci lattice. `place(x, y)` gives u, v and what is seen."""
    reach, weigh = WEIGHTS[filter]
    steps = np.arange(points) + 0.5
    dx, dy = reach * (2 * np.array([steps / points, steps * (5**0.5 - 1) / 2 % 1]) - 1)
    weights = weigh(dx, dy) / weigh(dx, dy).sum()
    height, width = image.shape[:2]
    out = np.empty((size[1], size[0], *image.shape[2:]))
    for y, x in np.ndindex(out.shape[:2]):
        u, v, seen = place(x + dx, y + dy)
        column, row = np.floor([u + 0.5, v + 0.5]).astype(int)
        if border == "constant":
            seen = seen & (column >= 0) & (column < width) & (row >= 0) & (row < height)
        values = image[wrapped(row, height, WRAPS[border]), wrapped(column, width, WRAPS[border])]
        out[y, x] = (weights * seen) @ values + (weights * ~seen).sum() * border_value
    return out


def projection(backward):
    """A `place` for a matrix from the output to the image."""

    def place(x, y):
        u, v, w = backward @ [x, y, np.ones_like(x)]
        return u / w, v / w, w > 0

    return place
