"""Skies, lights with extent and `pbr`, in scenes whose images are known."""

import numpy as np
import pytest

import raytrace as rt
from tests.scenes import BLACK, front, panel, psnr, soup, textured

MATT, METAL = rt.Material(type="diffuse"), rt.Material(type="pbr", metallic=1)
FLOOR = panel(material=MATT)
BALL = rt.Sphere(center=(4, 4, -9), radius=7, material=MATT)


def lamp(side, height=6, power=60):
    """A square light over the middle of the image, which shines down."""
    corner, radiance = (4 - side / 2, 4 - side / 2, height), (power / side**2,) * 3
    return rt.AreaLight(corner=corner, u=(0, side, 0), v=(side, 0, 0), radiance=radiance)


def form_factor(left, right, bottom, top, height):
    """Lambert's formula, for a level rectangle over the origin of a level floor."""

    def corner(x, y):
        a, b = np.hypot(x, height), np.hypot(y, height)
        return (x / a * np.arctan(y / a) + y / b * np.arctan(x / b)) / (2 * np.pi)

    return corner(right, top) - corner(left, top) - corner(right, bottom) + corner(left, bottom)


def over_pixels(function):
    y, x = (np.mgrid[:512, :512] + 0.5) / 64
    return function(x, 8 - y).reshape(8, 64, 8, 64).mean(axis=(1, 3))


@pytest.mark.parametrize("item", [FLOOR, BALL])
@pytest.mark.parametrize("shape", [(1, 1), (9, 20)])
def test_diffuse_white_under_a_white_sky_is_one(item, shape):
    sky = rt.EnvironmentLight(texture=rt.Texture(np.ones(shape)))
    assert rt.render(front(item, lights=[sky])).rgb == pytest.approx(1, abs=3e-4)


@pytest.mark.parametrize("material", [MATT, MATT.replace(specular=1e-9)], ids=["beams", "rays"])
def test_an_unblocked_area_light_follows_lamberts_formula(material):
    expected = over_pixels(lambda x, y: form_factor(2 - x, 6 - x, 2 - y, 6 - y, 5)) * 60 / 16
    image = rt.render(front(panel(material=material), lights=[lamp(4, 5)])).rgb
    assert psnr(image[..., 0], expected) > 60


@pytest.mark.parametrize("material", [MATT, METAL])
def test_a_shrinking_area_light_tends_to_the_point_light(material):
    """A panel also shines by the cosine from its axis, which from afar is 1."""
    objects = panel(material=material), soup([(2, 2, 3), (7, 3, 3), (3, 6.5, 3)], BLACK)
    point = rt.PointLight(position=(104, 4, 100), intensity=(3e4,) * 3)
    expected, scores = rt.render(front(*objects, lights=[point])).rgb, []
    for side in 60, 15, 0.01:
        u, v = np.array([(0, 1, 0), (0.5**0.5, 0, -(0.5**0.5))]) * side
        corner, radiance = point.position - (u + v) / 2, (3e4 / side**2,) * 3
        light = rt.AreaLight(corner=corner, u=u, v=v, radiance=radiance)
        scores.append(psnr(rt.render(front(*objects, lights=[light])).rgb, expected))
    assert scores[0] < scores[1] < scores[2]
    assert scores[2] > 58


@pytest.mark.parametrize(
    "light",
    [lamp(6, 60, 1e4), rt.DirectionalLight(direction=(0, 0, -1), irradiance=(3,) * 3, angle=8)],
)
def test_a_penumbra_is_monotonic(light):
    roof = panel(-99, 4, -99, 99, 20)  # above the camera
    row = rt.render(front(FLOOR, roof, lights=[light]), size=(32, 32)).rgb[..., 0]
    assert row[:, 0].max() < 1e-9 and row[:, -1].min() > 0.8
    assert np.diff(row).min() > -0.002
    assert ((row > 0.02) & (row < 0.8)).sum(axis=1).min() >= 8


@pytest.mark.parametrize(
    "blocker",
    [
        panel(-99, 4, -99, 99, 5.5),
        panel(-99, 4, -99, 99, 5.5, textured([[[1.0, 1, 1, 1], [1, 1, 1, 0]]]), repeat=(0.4, 1)),
    ],
    ids=["solid", "cut out"],
)
def test_two_blockers_that_share_out_a_light_leave_none_of_it(blocker):
    """They meet along x = 4, so that each hides what the other leaves."""
    light = rt.AreaLight(corner=(7, 1, 6), u=(-6, 0, 0), v=(0, 6, 0), radiance=(3, 3, 3))
    image = rt.render(front(FLOOR, blocker, panel(4, 99, -99, 99, 5.5), lights=[light])).rgb
    assert image == pytest.approx(0, abs=0.002)


def test_a_ball_beside_a_wall_casts_the_penumbra_of_single_rays():
    blockers = rt.Sphere(center=(2, 4, 7), radius=2), panel(4, 20, -9, 20, 7)
    light = rt.AreaLight(corner=(7, 1, 14), u=(-6, 0, 0), v=(0, 6, 0), radiance=(20,) * 3)
    scene = front(FLOOR, *blockers, lights=[light])
    image = rt.render(scene, size=(128, 128), tolerance=0.01).rgb
    truth = rt.render(scene, method="supersample", samples=30_000).rgb
    assert psnr(image.reshape(8, 16, 8, 16, 3).mean(axis=(1, 3)), truth) > 53


@pytest.mark.parametrize("item", [FLOOR, BALL])
def test_a_flat_normal_map_changes_nothing(item):
    sky = rt.EnvironmentLight(texture=rt.Texture(np.random.default_rng(0).random((4, 8, 3))))
    flat = METAL.replace(normal_texture=rt.Texture(np.tile([0.5, 0.5, 1], (4, 4, 1))))
    bare, mapped = (
        rt.render(front(item.replace(material=m), lights=[sky, lamp(2)])).rgb for m in (METAL, flat)
    )
    assert mapped == pytest.approx(bare, abs=1e-3)


def test_distant_bumps_make_metal_rough_and_not_a_mirror():
    sun = rt.DirectionalLight(direction=(0, 0, -1), irradiance=(0.3,) * 3)
    left, right = [0.4, 0.5, 0.99], [0.6, 0.5, 0.99]
    fine, tilted = (
        panel(material=METAL.replace(normal_texture=rt.Texture([row])), repeat=(997.3, 1))
        for row in ([left, right], [left])
    )
    images = [rt.render(front(item, lights=[sun])).rgb for item in (fine, tilted)]
    assert images[0] == pytest.approx(images[1], abs=1e-3)


def test_a_light_that_lies_on_a_face_is_not_hidden_by_it():
    ceiling = panel(-20, 30, -20, 30, 6, MATT)
    for light in lamp(3), rt.PointLight(position=(4, 4, 6), intensity=(60,) * 3):
        for item in FLOOR, BALL:
            bare, roofed = (rt.render(front(item, *m, lights=[light])).rgb for m in ([], [ceiling]))
            assert psnr(roofed, bare) > 60


def test_a_soft_shadow_falls_on_negative_texels_too():
    roof = panel(-99, 4, -99, 99, 5)
    white, negative = (
        rt.render(front(panel(material=textured([[c]], "diffuse")), roof, lights=[lamp(3)])).rgb
        for c in (1.0, -1.0)
    )
    assert negative == pytest.approx(-white, abs=0.003)


def test_sixty_lights_are_each_counted_once():
    one, many = (
        rt.render(front(BALL, lights=[lamp(2, 6, 200 / n)] * n), tolerance=0.003).rgb
        for n in (1, 60)
    )
    assert many == pytest.approx(one, abs=1e-3)


AREA = {"corner": (0, 0, 0), "u": (1, 0, 0), "v": (0, 1, 0), "radiance": (1, 1, 1)}


@pytest.mark.parametrize(
    ("table", "keys", "key"),
    [
        (rt.AreaLight, AREA | {"v": (2, 0, 0)}, "v"),
        (rt.AreaLight, AREA | {"u": (0, 0, 0)}, "u"),
        (rt.AreaLight, AREA | {"radiance": (1, -1, 1)}, "radiance"),
        (rt.EnvironmentLight, {"texture": "sky", "strength": -1}, "strength"),
        (rt.Material, {"type": "mirror", "normal_texture": "bumps"}, "normal_texture"),
    ],
)
def test_a_bad_light_or_map_is_named(table, keys, key):
    with pytest.raises(rt.RaytraceError, match=rf"\b{key}\b"):
        table(**keys)
