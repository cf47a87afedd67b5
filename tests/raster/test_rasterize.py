import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import raytrace
from raytrace import Material, Quad, RaytraceError, RaytraceWarning, Sphere
from raytrace.raster.assembly.shapes import sphere_sides
from tests.raster.scenes import EDGES, in_perspective, in_pixels, random_triangles, soup

SUN = raytrace.DirectionalLight(direction=(0, -1, -1), irradiance=(1, 1, 1))
CARD = Quad(corner=(2, 1, 5), u=(4.5, 0, 0), v=(0, 4, 0), repeat=(9, 2), material=Material())


@pytest.mark.parametrize("size", [(1, 1), (65, 33), (3, 700)])
def test_an_empty_scene_is_its_background(size):
    frame = raytrace.rasterize(in_perspective(background=(0.1, 0.2, 0.3)), size=size)
    assert frame.rgb.dtype == frame.alpha.dtype == np.float32
    np.testing.assert_allclose(frame.rgb, np.broadcast_to((0.1, 0.2, 0.3), (*size[::-1], 3)))
    assert not frame.alpha.any() and frame.depth is None
    assert (frame.stats["pixels"], frame.stats["triangles"]) == (size[0] * size[1], 0)


def test_alpha_leaves_the_background_out():
    scene = in_pixels((8, 6), CARD, background=(0, 0, 0.5))
    over, alone = raytrace.rasterize(scene), raytrace.rasterize(scene, alpha=True)
    assert alone.transparent and not over.transparent
    np.testing.assert_allclose(alone.rgb[2, 5:, 2], (1, 0.5, 0), atol=1e-6)
    np.testing.assert_allclose(over.rgb[2, 5:, 2], (1, 0.75, 0.5), atol=1e-6)
    np.testing.assert_array_equal(over.alpha, alone.alpha)


@pytest.mark.parametrize("edges", EDGES)
def test_passes_hold_what_each_centre_sees(edges):
    scene = in_pixels((8, 6), Sphere(center=(99, 0, 0), radius=1, material=Material()), CARD)
    frame = raytrace.rasterize(scene, edges=edges, passes=("depth", "id", "normal", "uv"))
    expected = np.full((6, 8), -1)
    expected[1:5, 2:6] = 1
    np.testing.assert_array_equal(frame.id, expected)
    np.testing.assert_allclose(frame.depth, np.where(expected == 1, 5, np.inf))
    np.testing.assert_allclose(frame.normal, (expected == 1)[..., None] * (0, 0, -1))
    np.testing.assert_allclose(frame.uv[2, 1:4], [(0, 0), (1, 0.75), (3, 0.75)])


def test_frames_drawn_at_once_or_after_others_are_the_same():
    ball = Sphere(center=(0, 0, -3), radius=1, material=Material())
    scene = in_perspective(soup(*random_triangles(5, 500, 0.3)), ball)
    sizes = [(300, 200), (40, 30)] * 4
    with ThreadPoolExecutor(4) as pool:
        images = list(pool.map(lambda size: raytrace.rasterize(scene, size=size).rgb, sizes))
    for earlier, later in zip(images, images[2:], strict=False):
        np.testing.assert_array_equal(earlier, later)


@pytest.mark.parametrize(
    ("kind", "missing"), [("diffuse", "no shadows;"), ("mirror", "no reflections;")]
)
def test_it_says_once_what_it_leaves_out(kind, missing):
    balls = [Sphere(center=(x, 0, -7.25), radius=1, material=Material(type=kind)) for x in (0, 2)]
    scene = in_perspective(*balls, lights=[SUN])
    with pytest.warns(RaytraceWarning, match=missing) as caught:
        raytrace.rasterize(scene)
        raytrace.rasterize(scene.replace(camera=scene.camera.replace(fov_y=30)))
    assert len(caught) == 1


def test_it_names_all_that_it_leaves_out():
    bumps = raytrace.Texture(np.full((2, 2, 3), (0.5, 0.5, 1)))
    material = Material(type="pbr", normal_texture=bumps)
    balls = [Sphere(center=(x, 0, -7), radius=1, material=material, spin=(0, 9, 0)) for x in (0, 2)]
    scene = in_perspective(*balls, lights=[SUN.replace(angle=5)], shutter=0.5)
    camera = scene.camera.replace(aperture_radius=0.1, focus_distance=7)
    with pytest.warns(
        RaytraceWarning, match="no soft shadows, normal maps, defocus or motion blur;"
    ):
        raytrace.rasterize(scene.replace(camera=camera))


def test_it_says_which_settings_are_the_tracers():
    with pytest.warns(RaytraceWarning, match=r"does not read render\.filter;"):
        raytrace.rasterize(in_pixels((8, 6), CARD, filter="courant"))


def test_many_large_spheres_share_a_budget_of_triangles():
    view = in_perspective().camera.projection((4000, 4000))
    large, small = Sphere(center=(0, 0, -2), radius=1), Sphere(center=(0, 0, -2), radius=1e-4)
    assert sphere_sides([large, small], view) == [512, 8]
    assert sphere_sides([large] * 900 + [small], view) == [64] * 900 + [8]


def test_a_lone_quad_has_no_shadows_to_speak_of():
    scene = in_pixels((8, 6), CARD.replace(material=Material(type="diffuse")), lights=[SUN])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        raytrace.rasterize(scene)
    assert not caught


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("edges", "exact"),
        ("spans", None),
        ("passes", ["z"]),
        ("passes", ["error"]),
        ("size", (0, 4)),
        ("size", (60_000, 60_000)),
        ("threads", 0),
    ],
)
def test_a_bad_argument_is_named(key, value):
    with pytest.raises(RaytraceError, match=key):
        raytrace.rasterize(in_perspective(), **{key: value})


def test_a_path_is_not_a_scene():
    with pytest.raises(RaytraceError, match="load_scene"):
        raytrace.rasterize("yard.toml")
