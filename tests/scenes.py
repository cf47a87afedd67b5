"""Small scenes for tests. On the `front` camera's 8 × 8 image, x and y are pixels, y upwards."""

import numpy as np

import raytrace as rt
from raytrace.scene.model import Model, Part

WHITE, BLACK = rt.Material(type="unlit"), rt.Material(type="unlit", color=(0, 0, 0))
FRONT = {
    "orthographic": rt.OrthographicCamera(position=(4, 4, 4), look_at=(4, 4, 0), height=8),
    "perspective": rt.Camera(position=(4, 4, 4), look_at=(4, 4, 0), fov_y=90),
}


def front(*objects, camera="orthographic", lights=(), **settings):
    settings = rt.Settings(size=(8, 8), **settings)
    return rt.Scene(camera=FRONT[camera], objects=objects, lights=lights, render=settings)


def panel(left=0, right=8, bottom=0, top=8, z=0, material=WHITE, **more):
    u, v = (right - left, 0, 0), (0, top - bottom, 0)
    return rt.Quad(corner=(left, bottom, z), u=u, v=v, material=material, **more)


def mesh(positions, faces, material=WHITE, normals="flat", **attributes):
    part = Part(np.array(positions, float), np.array(faces), **attributes)
    return rt.Mesh(file=Model((part,)), material=material, normals=normals)


def soup(triangles, material=WHITE):
    corners = np.reshape(triangles, (-1, 3))
    return mesh(corners, np.arange(len(corners)).reshape(-1, 3), material)


def textured(array, kind="unlit", wrap="repeat", **options):
    return rt.Material(type=kind, texture=rt.Texture(array, wrap, **options))


def globe(rings, radius=1.0, centre=(0, 0, 0)):
    """The positions and faces of a closed ball with 4 × rings² triangles."""
    down, around = np.mgrid[: rings + 1, : 2 * rings] * np.pi / rings
    points = np.stack(
        [np.sin(down) * np.cos(around), np.cos(down), np.sin(down) * np.sin(around)], -1
    )
    index = np.arange(down.size).reshape(down.shape)
    a, b, c, d = index[:-1], np.roll(index, -1, 1)[:-1], index[1:], np.roll(index, -1, 1)[1:]
    faces = np.stack([a, b, c, b, d, c], -1).reshape(-1, 3)
    return points.reshape(-1, 3) * radius + centre, faces


def psnr(image, truth):
    return -10 * np.log10(np.mean(np.square(np.subtract(image, truth, dtype=float))) + 1e-30)
