"""Small scenes for the rasterizer's tests, and a plain ray caster to check it against."""

import numpy as np
import pytest

import raytrace
from raytrace.scene.model import Model, Part, Surface

EDGES = ("none", "hexagon", "smooth")
UNLIT = Surface(type="unlit", color=(1.0, 1.0, 1.0))

ignore_notice = pytest.mark.filterwarnings("ignore:the rasterizer draws no")


def soup(corners, colours=None, surface=UNLIT, **arrays):
    """A mesh of separate triangles, from (n, 3, 3) corners and colours that broadcast to them."""
    corners = np.asarray(corners, float).reshape(-1, 3, 3)
    if colours is not None:
        rgba = np.ones((len(corners), 3, 4), np.float32)
        rgba[..., :3] = colours
        arrays["colors"] = rgba.reshape(-1, 4)
    faces = np.arange(3 * len(corners)).reshape(-1, 3)
    return raytrace.Mesh(
        file=Model((Part(corners.reshape(-1, 3), faces, surface=surface, **arrays),))
    )


def flat(corners, depth=1.0):
    """Corners in pixels, as points that `in_pixels` sees there."""
    corners = np.asarray(corners, float)
    return np.concatenate([corners, np.broadcast_to(depth, (*corners.shape[:-1], 1))], axis=-1)


def in_pixels(size, *objects, lights=(), **settings):
    """A scene whose x and y are pixels, and whose z is depth."""
    x, y = size[0] / 2, size[1] / 2
    camera = raytrace.OrthographicCamera(
        position=(x, y, 0), look_at=(x, y, 1), up=(0, -1, 0), height=size[1]
    )
    render = raytrace.Settings(size=size, **settings)
    return raytrace.Scene(camera=camera, objects=objects, lights=lights, render=render)


def in_perspective(*objects, lights=(), size=(96, 64), **settings):
    """A scene seen from the origin, along −z."""
    camera = raytrace.Camera(position=(0, 0, 0), look_at=(0, 0, -1), fov_y=60)
    render = raytrace.Settings(size=size, **settings)
    return raytrace.Scene(camera=camera, objects=objects, lights=lights, render=render)


def grid_triangles(points):
    """Two triangles for each cell of a (rows, columns, …) grid of points."""
    a, b, c, d = points[:-1, :-1], points[:-1, 1:], points[1:, 1:], points[1:, :-1]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, points.shape[-1])


def random_triangles(seed, count, spread):
    """Corners and colours of triangles that cut through one another, before `in_perspective`."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform((-3, -2, -6), (3, 2, -2), (count, 1, 3))
    return centres + rng.normal(0, spread, (count, 3, 3)), rng.random((count, 3, 3))


def rays(scene, offset=(0.0, 0.0)):
    """Origins and directions through a point of each pixel. A direction has depth 1."""
    view = scene.camera.projection(scene.render.size)
    x, y = np.meshgrid(*map(np.arange, scene.render.size))
    pixels = np.dstack([x + 0.5 + offset[0], y + 0.5 + offset[1], np.ones(x.shape)])
    ideal = pixels @ np.linalg.inv(view.matrix).T
    if view.orthographic:
        origins = view.eye + ideal[..., :2] @ view.axes[:2]
        return origins, np.broadcast_to(view.axes[2], origins.shape)
    return np.broadcast_to(view.eye, ideal.shape), ideal @ view.axes


def cast(scene, corners, colours, offset=(0.0, 0.0)):
    """The colour and depth that each ray meets, testing every triangle."""
    origins, directions = rays(scene, offset)
    image, nearest = np.zeros(origins.shape), np.full(origins.shape[:2], np.inf)
    for (p, q, r), colour in zip(corners, colours, strict=True):
        across, up = np.cross(directions, r - p), np.cross(origins - p, q - p)
        with np.errstate(all="ignore"):
            scale = 1 / (across @ (q - p))
            u, v = ((origins - p) * across).sum(2) * scale, (directions * up).sum(2) * scale
            depth = up @ (r - p) * scale
            hit = (u >= 0) & (v >= 0) & (u + v <= 1) & (depth > 0) & (depth < nearest)
        image[hit], nearest[hit] = np.stack([1 - u - v, u, v], 2)[hit] @ colour, depth[hit]
    return image, nearest


def share_wrong(image, expected, tolerance=1e-4):
    """Rounded corners may put a rare sample on the other side of an edge."""
    return np.mean(np.abs(image - expected).reshape(*image.shape[:2], -1).max(axis=2) > tolerance)
