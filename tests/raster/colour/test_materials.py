"""`pbr`, and lights with extent, against sums taken straight from their definitions."""

import numpy as np
import pytest

import raytrace
from raytrace import AmbientLight, AreaLight, EnvironmentLight, Material, PointLight, Texture
from raytrace.scene.model import Model, Part, Surface
from tests.raster.scenes import cast, ignore_notice, in_perspective, share_wrong, soup
from tests.shading import naive

pytestmark = ignore_notice

LAMP = PointLight(position=(1, 1, -1), intensity=(3, 4, 5))
GOLD = Material(type="pbr", color=(0.9, 0.6, 0.2), metallic=0.7, roughness=0.4)
CORNERS = np.array([(-2, -1, -3), (2, -1.5, -4), (0, 2, -6)], float)


def ball(material):
    return raytrace.Sphere(center=(0, 0, -3), radius=1, material=material)


def seen(scene):
    """The colours, points and normals at the pixels' centres, and their texture coordinates."""
    frame = raytrace.rasterize(scene, edges="none", passes=["position", "normal", "uv"])
    covered = frame.alpha == 1
    return (image[covered] for image in (frame.rgb, frame.position, frame.normal, frame.uv))


def under_lamp(material, points, normals, **maps):
    offsets = LAMP.position - points
    ways = naive.unit(-points), naive.unit(offsets)
    share = naive.reflectance(material, np.array(material.color), normals, *ways, **maps)
    return share * LAMP.intensity / naive.dot(offsets, offsets)[:, None]


def rms(error):
    return np.sqrt(np.mean(np.square(error)))


def test_a_pbr_mesh_is_lit_at_its_vertices():
    normals = naive.unit(np.array([(0.2, 0.3, 1), (-0.1, 0.4, 1), (0, -0.2, 1)]))
    surface = Surface("pbr", GOLD.color, metallic=GOLD.metallic, roughness=GOLD.roughness)
    scene = in_perspective(soup(CORNERS, surface=surface, normals=normals), lights=[LAMP])
    expected = cast(scene, [CORNERS], [under_lamp(GOLD, CORNERS, normals)])[0]
    assert expected.max() > 0.05
    assert share_wrong(raytrace.rasterize(scene, edges="none").rgb, expected, 1e-5) == 0


def test_a_mesh_with_a_roughness_map_is_lit_at_each_pixel():
    halves = Texture(np.array([[(0, 0.3, 1), (0, 0.8, 0.2)]]))
    material = GOLD.replace(metallic_roughness_texture=halves)
    part = Part(CORNERS, np.array([(0, 1, 2)]), uv=np.array([(0.1, 0.5), (0.9, 0.5), (0.5, 0.6)]))
    mesh = raytrace.Mesh(file=Model((part,)), material=material)
    rgb, points, normals, uv = seen(in_perspective(mesh, lights=[LAMP]))
    texels, clear = halves.array[0, (uv[:, 0] > 0.5) * 1], abs(uv[:, 0] - 0.5) > 0.03
    maps = {"roughness": 0.4 * texels[:, 1:2], "metallic": 0.7 * texels[:, 2:]}
    expected = under_lamp(material, points, normals, **maps)
    np.testing.assert_allclose(rgb[clear], expected[clear], rtol=1e-3, atol=1e-5)


def test_occlusion_dims_only_the_surroundings():
    dimmed = GOLD.replace(occlusion_texture=Texture(np.array([[(0.25, 1, 1)]])))
    for light, share in (AmbientLight(radiance=(1, 1, 1)), 0.25), (LAMP, 1):
        plain, dim = (next(seen(in_perspective(ball(m), lights=[light]))) for m in (GOLD, dimmed))
        assert plain.max() > 0.1
        np.testing.assert_allclose(dim, share * plain, atol=1e-6)


def test_one_image_can_hold_occlusion_roughness_and_metal():
    image = np.random.default_rng(0).random((8, 8, 3))
    packed, lights = Texture(image), [LAMP, AmbientLight(radiance=(1, 1, 1))]
    together, apart = (
        GOLD.replace(
            texture=Texture(image), metallic_roughness_texture=packed, occlusion_texture=own
        )
        for own in (packed, Texture(image))
    )
    frames = [raytrace.rasterize(in_perspective(ball(m), lights=lights)) for m in (together, apart)]
    np.testing.assert_allclose(frames[0].rgb, frames[1].rgb, atol=0.005)


@pytest.mark.parametrize(
    ("kind", "metallic", "roughness", "allowed"),
    [("diffuse", 0, 1, 0.005), ("pbr", 0, 0.5, 0.01), ("pbr", 1, 0.3, 0.03), ("pbr", 1, 0.8, 0.04)],
)
def test_a_sky_lights_a_ball_about_as_the_integral_does(kind, metallic, roughness, allowed):
    image = np.random.default_rng(0).random((4, 8, 3))
    material = Material(type=kind, color=(0.9, 0.6, 0.2))
    if kind == "pbr":
        material = material.replace(metallic=metallic, roughness=roughness)
    sky = EnvironmentLight(texture=Texture(image), strength=0.8)
    rgb, points, normals, _ = seen(in_perspective(ball(material), lights=[sky], size=(24, 16)))
    ways, angles = naive.all_directions(48)
    to_eye, colour = naive.unit(-points)[:, None], np.array(material.color)
    shares = naive.reflectance(material, colour, normals[:, None], to_eye, ways)
    expected = (shares * 0.8 * naive.sky_colours(image, ways) * angles[:, None]).sum(axis=1)
    assert rms(rgb - expected) < allowed


@pytest.mark.parametrize(
    ("material", "share"), [(Material(type="diffuse"), 0.01), (GOLD.replace(roughness=0.2), 0.5)]
)
def test_an_area_light_has_a_share_of_the_error_that_a_point_would_have(material, share):
    light = AreaLight(corner=(-0.5, 1, -6), u=(1, 0, 0), v=(0, 0, 1.5), radiance=(1, 2, 3))
    floor = raytrace.Quad(corner=(-2, -1, -1), u=(4, 0, 0), v=(0, 0, -5), material=material)
    rgb, points, normals, _ = seen(in_perspective(floor, lights=[light], size=(48, 32)))

    def by_points(side):
        steps = (np.mgrid[:side, :side].reshape(2, -1).T + 0.5) / side
        offsets = light.corner + steps @ (light.u, light.v) - points[:, None]
        ways, to_eye = naive.unit(offsets), naive.unit(-points)[:, None]
        shares = naive.reflectance(
            material, np.array(material.color), normals[:, None], to_eye, ways
        )
        angles = 1.5 * ways[..., 1:2] / naive.dot(offsets, offsets)[..., None]
        return (shares * angles).mean(axis=1) * light.radiance

    assert rms(rgb - by_points(24)) < share * rms(by_points(1) - by_points(24))


def test_an_endless_plane_glows_evenly():
    glowing = Material(type="diffuse", emission=(0.2, 0.4, 0.6))
    floor = raytrace.Plane(corner=(0, -1, 0), u=(1, 0, 0), v=(0, 0, -1), material=glowing)
    frame = raytrace.rasterize(in_perspective(floor))
    np.testing.assert_allclose(frame.rgb, frame.alpha[..., None] * glowing.emission, atol=1e-6)


def test_a_vertex_is_lit_on_each_side_that_is_seen():
    """A sheet folded over shows the front of one face and the back of the other."""
    points = np.array([(0, -1, -3), (0, 1, -3), (-1, 0, -3), (-2, 0, -4)], float)
    part = Part(points, np.array([(0, 1, 2), (1, 0, 3)]), np.tile((0.0, 0, 1), (4, 1)))
    sun = raytrace.DirectionalLight(direction=(0, 0, -1), irradiance=(np.pi,) * 3)
    rgb = next(seen(in_perspective(raytrace.Mesh(file=Model((part,))), lights=[sun])))
    np.testing.assert_allclose(rgb, 0.8, atol=1e-6)
