import numpy as np
import pytest

import raytrace
from raytrace import AmbientLight, DirectionalLight, Material, PointLight, SpotLight
from raytrace.scene.model import Surface
from tests.raster.scenes import cast, ignore_notice, in_perspective, rays, share_wrong, soup

pytestmark = ignore_notice

LAMP = PointLight(position=(0.5, 0.2, -2.5), intensity=(1, 2, 3))
SUN = DirectionalLight(direction=(1, -2, -2), irradiance=(1, 1, 2))
LIGHTS = (LAMP, SUN, AmbientLight(radiance=(0.1, 0, 0.05)))
MATTE = Material(type="diffuse", color=(0.9, 0.5, 0.2))


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def naive_radiance(points, normals, specular=0.0, shininess=1.0):
    """Of `MATTE` under `LIGHTS`, seen from the origin."""
    offsets = LAMP.position - points
    lamp = unit(offsets), LAMP.intensity / (offsets**2).sum(-1, keepdims=True)
    total = np.multiply(MATTE.color, LIGHTS[2].radiance)
    for direction, power in lamp, (-unit(np.array(SUN.direction)), np.array(SUN.irradiance)):
        arriving = power * (normals * direction).sum(-1, keepdims=True).clip(0) / np.pi
        cosine = (normals * unit(direction - unit(points))).sum(-1, keepdims=True).clip(0)
        total = total + arriving * (
            MATTE.color + specular * (shininess + 8) / 8 * cosine**shininess
        )
    return total


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("smooth", [False, True])
def test_a_mesh_is_lit_at_its_vertices_on_the_side_that_is_seen(step, smooth):
    corners = np.array([(-2, -1, -3), (2, -1.5, -4), (0, 2, -6)], float)
    normal = unit(np.cross(corners[1] - corners[0], corners[2] - corners[0]))
    normals = unit(normal + smooth * 0.3 * np.eye(3))
    surface = Surface(color=MATTE.color, specular=0.2, shininess=9, emission=(0, 0.1, 0))
    given = {"normals": normals[::step] * step} if smooth else {}
    scene = in_perspective(soup(corners[::step], surface=surface, **given), lights=LIGHTS)
    colours = naive_radiance(corners, normals, 0.2, 9) + surface.emission
    expected = cast(scene, [corners], [colours])[0]
    assert share_wrong(raytrace.rasterize(scene, edges="none").rgb, expected, 1e-5) == 0


@pytest.mark.parametrize("kind", [raytrace.Plane, raytrace.Quad])
def test_a_large_floor_is_lit_well_by_a_near_lamp(kind):
    glossy = MATTE.replace(specular=0.3, shininess=40)
    floor = kind(corner=(-1e4, -1, 1e4), u=(2e4, 0, 0), v=(0, 0, -2e4), material=glossy)
    scene = in_perspective(floor, lights=LIGHTS)
    directions = rays(scene)[1][32:]
    expected = naive_radiance(directions / -directions[..., 1:2], np.array([0, 1, 0]), 0.3, 40)
    frame = raytrace.rasterize(scene)
    np.testing.assert_allclose(frame.rgb[32:], expected, atol=1e-3)
    assert not frame.alpha[:32].any()


def test_a_spot_lights_only_its_cone():
    spot = SpotLight(
        position=(0, 0, 0),
        direction=(0, 0, -1),
        intensity=(9, 9, 9),
        inner_angle=19,
        outer_angle=20,
    )
    wall = raytrace.Plane(corner=(0, 0, -2), u=(1, 0, 0), v=(0, 1, 0), material=MATTE)
    scene = in_perspective(wall, lights=[spot])
    lit = raytrace.rasterize(scene, edges="none").rgb[..., 0] > 0
    np.testing.assert_array_equal(lit, -unit(rays(scene)[1])[..., 2] > np.cos(np.radians(20)))


@pytest.mark.parametrize("size", [(30, 20), (480, 320)])
def test_a_sphere_is_round_and_lit_well_at_any_size(size):
    ball = raytrace.Sphere(center=(0, 0, -5), radius=1.5, material=MATTE)
    scene = in_perspective(ball, lights=LIGHTS, size=size)
    frame = raytrace.rasterize(scene)
    radius = size[1] / 2 / np.tan(np.radians(30)) * np.tan(np.arcsin(1.5 / 5))
    assert np.sqrt(frame.alpha.sum() / np.pi) == pytest.approx(radius, abs=0.03)

    directions = unit(rays(scene)[1])[frame.alpha == 1]
    along = directions @ ball.center
    points = directions * (along - np.sqrt(along**2 - 25 + 1.5**2))[:, None]
    error = frame.rgb[frame.alpha == 1] - naive_radiance(points, unit(points - ball.center))
    assert np.sqrt(np.mean(error**2)) < 0.1 / size[1]


def test_a_sunlit_plane_is_even_up_to_its_horizon():
    floor = raytrace.Plane(corner=(3, -1, 0), u=(1, 0.2, 0), v=(0, 0, -1), material=MATTE)
    frame = raytrace.rasterize(in_perspective(floor, lights=[SUN]))
    colour = frame.rgb[-1, -1]
    assert colour.min() > 0 and 0.4 < frame.alpha.mean() < 0.6
    np.testing.assert_allclose(frame.rgb, frame.alpha[..., None] * colour, atol=1e-5)


@pytest.mark.parametrize(("kind", "alpha"), [("mirror", 1), ("glass", 1 - 0.75**2)])
def test_mirrors_and_glass_can_be_seen_without_lights(kind, alpha):
    ball = raytrace.Sphere(center=(0, 0, -3), radius=1, material=Material(type=kind))
    frame = raytrace.rasterize(in_perspective(ball), passes=["id"])
    assert frame.alpha[32, 48] == pytest.approx(alpha)
    assert frame.rgb[32, 48, 0] > frame.rgb[32, 62, 0] > 0
    assert frame.id[32, 48] == 0
