"""Random scenes against brute force. Its own noise, 60 to 66 dB, limits what these show."""

import numpy as np
import pytest

import raytrace as rt
from tests.scenes import psnr
from tests.tracer import naive
from tests.tracer.random_scenes import FEATURES, plain, random_quad, random_scene, scene_with


def worst_psnr(scene, count=2048):
    truths = naive.render(scene, count).items()
    return min(psnr(rt.render(scene, filter=filter).rgb, truth) for filter, truth in truths)


@pytest.mark.parametrize("seed", range(6))
def test_intersecting_faces_and_their_shadows(seed):
    scene = random_scene(np.random.default_rng(seed))
    assert rt.render(scene).stats["approximate_pixels"] == 0
    assert worst_psnr(scene) > 58


@pytest.mark.parametrize("seed", range(6, 10))
def test_flat_mirrors_need_no_rays(seed):
    rng = np.random.default_rng(seed)
    back = rt.Quad(corner=(-2, -1, -1), u=(3, 0, -1), v=(0, 3, 0.3), material=plain(rng, "mirror"))
    scene = random_scene(rng, [back, random_quad(rng, plain(rng, "mirror"))])
    assert rt.render(scene).stats["approximate_pixels"] == 0
    assert worst_psnr(scene) > 57


@pytest.mark.parametrize("kind", ["diffuse", "mirror", "glass"])
def test_spheres(kind):
    rng = np.random.default_rng(11)
    ball = rt.Sphere(center=(0.3, 0, 1), radius=0.7, material=rt.Material(type=kind))
    scene = random_scene(rng, [ball])
    scene = scene.replace(objects=[scene.objects[0], ball])
    assert rt.render(scene).stats["approximate_pixels"] > 0
    assert worst_psnr(scene) > 57


def test_a_lamp_just_above_a_grazing_floor():
    scene = random_scene(np.random.default_rng(0))
    lamp = rt.PointLight(position=(0, -0.4, -1), intensity=(1, 1, 1))
    assert worst_psnr(scene.replace(objects=scene.objects[:1], lights=[lamp])) > 57


def test_many_lights_are_each_counted_once():
    rng = np.random.default_rng(14)
    ball = rt.Sphere(center=(0.5, 0, 1), radius=0.4, material=plain(rng))
    mirror = rt.Quad(
        corner=(-2, -1, -1), u=(3, 0, -1), v=(0, 3, 0.3), material=plain(rng, "mirror")
    )
    scene = random_scene(rng, [ball, mirror])
    lamps = [
        rt.PointLight(position=place, intensity=(4, 4, 4))
        for place in rng.normal((0, 4, 2), 1.5, (6, 3))
    ]
    scene = scene.replace(lights=[*scene.lights, *lamps])
    assert worst_psnr(scene) > 57
    unlit = rt.render(scene.replace(lights=[])).alpha
    assert rt.render(scene).alpha == pytest.approx(unlit, abs=1e-5)


@pytest.mark.parametrize("inner", [5, 20])
def test_a_spot_lights_cone_is_antialiased(inner):
    spot = {"position": (0, 3, 0), "direction": (0, -1, 0.2), "intensity": (30, 30, 30)}
    scene = random_scene(np.random.default_rng(13))
    scene = scene.replace(lights=[rt.SpotLight(**spot, inner_angle=inner, outer_angle=20)])
    assert worst_psnr(scene) > 57


@pytest.mark.parametrize("filter", ["box", "courant", "gaussian"])
def test_supersampling_converges_on_the_same_image(filter):
    scene = random_scene(np.random.default_rng(0))
    exact = rt.render(scene, filter=filter).rgb
    few, many = (
        rt.render(scene, filter=filter, method="supersample", samples=n) for n in (7, 1000)
    )
    assert psnr(few.rgb, exact) < 45
    assert psnr(many.rgb, exact) > 56


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature(feature):
    is_noisy = any(word in feature.__name__ for word in ("mapped_pbr", "defocus", "moving_camera"))
    count = 8192 if is_noisy else 2048
    assert worst_psnr(scene_with(feature), count) > 57
