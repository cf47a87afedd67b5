import numpy as np
import pytest
from scipy.ndimage import map_coordinates

import raytrace
from raytrace import Material, Quad, Texture
from raytrace.scene.model import Surface
from tests.raster.scenes import EDGES, flat, in_perspective, in_pixels, rays, soup

IMAGE = np.random.default_rng(0).random((8, 8, 3))
SUBPIXELS = [((i + 0.5) / 987 - 0.5, (i * 610 % 987 + 0.5) / 987 - 0.5) for i in range(987)]


def poster(size, material, depth=1):
    return Quad(
        corner=(0, size[1], depth), u=(size[0], 0, 0), v=(0, -size[1], 0), material=material
    )


@pytest.mark.parametrize("edges", EDGES)
def test_a_poster_is_upright_and_each_pixel_is_the_mean_of_its_texels(edges):
    image = np.random.default_rng(1).random((80, 280, 3))
    material = Material(texture=Texture(image), color=(1, 0.5, 1))
    frame = raytrace.rasterize(
        in_pixels((140, 40), poster((140, 40), material), tolerance=0), edges=edges
    )
    error = np.abs(frame.rgb - image.reshape(40, 2, 140, 2, 3).mean(axis=(1, 3)) * material.color)
    assert np.quantile(error, 0.95) < 1e-5  # the rest lie on the quad's diagonal
    assert error.max() < {"none": 1e-5, "hexagon": 0.3, "smooth": 0.03}[edges]


@pytest.mark.parametrize("edges", EDGES)
def test_a_floor_is_in_perspective_and_fades_to_its_mean(edges):
    material = Material(texture=Texture(IMAGE))
    floor = raytrace.Plane(corner=(0.3, -1, 0), u=(2, 0, 0), v=(0, 0, -2), material=material)
    scene = in_perspective(floor, size=(48, 32))
    expected = np.zeros((16, 48, 3))
    for offset in SUBPIXELS:
        x, y, z = rays(scene, offset)[1][16:].transpose(2, 0, 1)
        row, column = np.floor([4 * z / -y, 4 * (x / -y - 0.3)]).astype(int) % 8
        expected += IMAGE[row, column] / len(SUBPIXELS)
    error = raytrace.rasterize(scene, edges=edges).rgb[16:] - expected
    assert np.sqrt(np.mean(error**2)) < 0.006


def test_a_sphere_turns_the_middle_of_its_map_to_z():
    quarters = Texture(np.arange(8.0).reshape(2, 4))
    ball = raytrace.Sphere(center=(0, 0, -3), radius=1, material=Material(texture=quarters))
    rgb = raytrace.rasterize(in_perspective(ball)).rgb
    np.testing.assert_allclose(rgb[24:41:16, 40:57:16, 0], [[1, 2], [5, 6]], atol=1e-5)


def test_holes_in_a_texture_show_what_is_behind_in_the_image_and_the_passes():
    leaf = Material(texture=Texture(np.array([[(1.0, 0, 0, 1), (1, 0, 0, 0)]])))
    objects = poster((8, 4), leaf), poster((8, 4), Material(color=(0, 0, 1)), 2)
    frame = raytrace.rasterize(in_pixels((8, 4), *objects), passes=["id"])
    np.testing.assert_allclose(frame.rgb, [[(1, 0, 0)] * 4 + [(0, 0, 1)] * 4] * 4, atol=1e-6)
    np.testing.assert_array_equal(frame.id, [[0] * 4 + [1] * 4] * 4)


def test_emission_has_its_own_texture_and_coordinates():
    halves = Texture(np.array([[0.2, 0.6]]))
    surface = Surface("unlit", (1, 0, 0), halves, emission=(0, 1, 0), emission_texture=halves)
    uv = np.array([(0.1, 0), (0.2, 0), (0.1, 1)])
    mesh = soup(flat([(-9, -9), (99, -9), (-9, 99)]), surface=surface, uv=uv, emission_uv=uv + 0.5)
    frame = raytrace.rasterize(in_pixels((8, 8), mesh))
    np.testing.assert_allclose(frame.rgb, np.broadcast_to((0.2, 0.6, 0), (8, 8, 3)), atol=1e-6)


@pytest.mark.parametrize("target", [(1, 0.3, 2), (0, 0, -1)])  # the second looks at the seam
def test_the_sky_is_filtered_and_lies_behind_the_objects(target):
    camera = raytrace.Camera(position=(0, 0, 0), look_at=target, fov_y=70)
    scene = in_perspective(size=(72, 36), environment=Texture(IMAGE)).replace(camera=camera)
    expected = np.zeros((36, 72, 3))
    for offset in SUBPIXELS:
        x, y, z = rays(scene, offset)[1].transpose(2, 0, 1)
        row, column = np.arctan2(np.hypot(x, z), y) / np.pi, 0.5 - np.arctan2(x, z) / (2 * np.pi)
        expected += IMAGE[(8 * row).astype(int), (8 * column).astype(int) % 8] / len(SUBPIXELS)
    ball = raytrace.Sphere(
        center=np.multiply(target, 4), radius=1, material=Material(color=(0, 0, 0))
    )
    scene = scene.replace(objects=[ball])
    frame = raytrace.rasterize(scene)
    assert frame.alpha.max() == 1
    np.testing.assert_allclose(frame.rgb, expected * (1 - frame.alpha[..., None]), atol=0.02)
    assert not raytrace.rasterize(scene, alpha=True).rgb.any()


@pytest.mark.parametrize("edges", EDGES)
@pytest.mark.parametrize("rows", [2, 64])
@pytest.mark.parametrize("interpolation", ["nearest", "bilinear"])
@pytest.mark.parametrize("size", [7, 8])  # the pole is at a pixel's centre, or at its corner
def test_neither_pole_of_a_map_shows_the_other(edges, rows, interpolation, size):
    image = np.repeat([1.0, 0.0], rows // 2)[:, None].repeat(2 * rows, axis=1)
    halves = Texture(image, interpolation=interpolation)
    ball = raytrace.Sphere(center=(0, 0, 0), radius=1, material=Material(texture=halves))
    for y, expected in (1, 1), (-1, 0):
        at_sky = raytrace.Camera(position=(0, 0, 0), look_at=(0, y, 0), up=(0, 0, 1))
        at_ball = at_sky.replace(position=(0, 3 * y, 0), look_at=(0, 0, 0), fov_y=15)
        sky = in_perspective(size=(size, size), environment=halves).replace(camera=at_sky)
        globe = in_perspective(ball, size=(size, size)).replace(camera=at_ball)
        for scene in sky, globe:
            np.testing.assert_allclose(
                raytrace.rasterize(scene, edges=edges).rgb, expected, atol=2e-3
            )


def test_an_enlarged_sky_is_interpolated():
    """Most of these pixels are read at their centres, and the others are filtered."""
    image = np.random.default_rng(2).random((16, 32))
    scene = in_perspective(environment=Texture(image, interpolation="bilinear"), size=(150, 100))
    expected = np.zeros((100, 150))
    for offset in np.mgrid[:6, :6].reshape(2, -1).T / 6 - 5 / 12:
        x, y, z = rays(scene, offset)[1].transpose(2, 0, 1)
        t, s = np.arctan2(np.hypot(x, z), y) / np.pi, 0.5 - np.arctan2(x, z) / (2 * np.pi)
        expected += map_coordinates(image, [16 * t - 0.5, 32 * s - 0.5], order=1, mode="grid-wrap")
    assert np.sqrt(np.mean((raytrace.rasterize(scene).rgb[..., 0] - expected / 36) ** 2)) < 1e-3
