"""Filtering with known answers, and the tolerance."""

from unittest.mock import Mock

import numpy as np
import pytest
from PIL import Image

import raytrace as rt
from raytrace.tracer.beam import tile as tiles
from tests.scenes import front, mesh, panel, psnr, textured

CHECKER = np.array([[0.0, 1], [1, 0]])
FILTERS = ("box", "courant", "gaussian")
exact_methods = pytest.mark.parametrize("method", ["auto", "quadtree", "reference"])


def floor(material, look_at=(-1.3, 0, -3.6), size=(48, 36)):
    plane = rt.Plane(corner=(0, 0, 0), u=(2, 0, 0), v=(0, 0, -2), material=material)
    camera = rt.Camera(position=(0, 1, 0), look_at=look_at)
    return rt.Scene(camera=camera, objects=[plane], render=rt.Settings(size=size))


@exact_methods
@pytest.mark.parametrize("filter", FILTERS)
def test_a_one_texel_checker_from_afar_is_grey(method, filter):
    wall = panel(-8, 16, -8, 16, material=textured(np.tile(CHECKER, (32, 32))), repeat=(37.3, 41.7))
    assert rt.render(front(wall), method=method, filter=filter).rgb == pytest.approx(0.5, abs=5e-4)


@exact_methods
def test_a_trillion_repeats_in_a_pixel_are_their_mean(method):
    texels = np.random.default_rng(0).random((256, 256))
    wall = panel(material=textured(texels), repeat=(8e6, 8e6))
    assert rt.render(front(wall), method=method).rgb == pytest.approx(texels.mean(), abs=1e-6)


def test_an_srgb_checker_shrinks_to_188(tmp_path):
    wall = panel(material=textured((255 * CHECKER).astype(np.uint8)), repeat=(400, 400))
    rt.render(front(wall)).save(tmp_path / "grey.png")
    assert (np.asarray(Image.open(tmp_path / "grey.png")) == 188).all()


@exact_methods
def test_a_texture_of_odd_size_shrinks_to_its_mean(method):
    wall = panel(material=textured(np.arange(15.0).reshape(3, 5)))
    assert rt.render(front(wall), size=(1, 1), method=method).rgb == pytest.approx(7)


def test_uv_starts_at_the_bottom_left():
    frame = rt.render(
        front(panel(material=textured([[1.0, 2], [3, 4]]))), size=(2, 2), passes=["uv"]
    )
    assert frame.rgb[..., 0].tolist() == [[1, 2], [3, 4]]
    assert frame.uv[1, 0] == pytest.approx([0.25, 0.25])


@pytest.mark.parametrize("distance", [2, 9, 70, 3000])
@pytest.mark.parametrize(
    "options", [{}, {"filter": "gaussian"}, {"tolerance": 0.05}, {"edges": "hexagon"}]
)
@pytest.mark.parametrize("magnify", ["nearest", "linear"])
def test_an_atlas_tile_takes_no_colour_from_the_next(distance, options, magnify):
    atlas = np.zeros((300, 300, 3))
    atlas[..., 0], atlas[200:, :100] = 1, (0, 1, 0)
    material = textured(atlas, magnify=magnify)
    uv = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    as_mesh = mesh(np.c_[uv, [0] * 4], [(0, 1, 2), (0, 2, 3)], material, uv=uv / 3)
    camera = rt.Camera(position=(0.4 * distance, 0.3 * distance, distance), look_at=(0.5, 0.5, 0))
    for item in panel(0, 1, 0, 1, material=material, repeat=(1 / 3, 1 / 3)), as_mesh:
        frame = rt.render(rt.Scene(camera=camera, objects=[item]), size=(63, 63), **options)
        assert frame.rgb[..., 1].max() > 0
        assert frame.rgb[..., 0].max() <= 1e-5 * frame.rgb[..., 1].max()


@pytest.mark.parametrize("filter", FILTERS)
@pytest.mark.parametrize("name", ["noise", "stripes", "blocks"])
@pytest.mark.parametrize("look_at", [(-1.3, 0, -3.6), (0, 0, -4), (0.2, 0, -0.3)])
def test_the_error_is_within_the_tolerance(filter, name, look_at):
    rng, x = np.random.default_rng(0), np.arange(150)
    texels = {
        "noise": rng.random((128, 128, 3)),
        "stripes": np.tile(x // 3 % 2.0, (100, 1)),
        "blocks": np.kron(rng.random((15, 15)), np.ones((9, 9))),
    }[name]
    scene = floor(textured(texels), look_at)
    truth = rt.render(scene, filter=filter, tolerance=1e-5).rgb
    for tolerance in 0.001, 0.01:
        image = rt.render(scene, filter=filter, tolerance=tolerance).rgb
        assert psnr(image, truth) > -20 * np.log10(tolerance)


@pytest.mark.parametrize("filter", FILTERS)
@pytest.mark.parametrize("wrap", ["repeat", "clamp", "mirror"])
def test_the_exact_methods_agree_at_a_horizon(filter, wrap):
    scene = floor(textured(np.random.default_rng(1).random((13, 9, 3)), wrap=wrap), size=(16, 12))
    tree, reference = (
        rt.render(scene, filter=filter, method=m).rgb for m in ("quadtree", "reference")
    )
    assert tree == pytest.approx(reference, abs=1e-6)
    assert rt.render(scene, filter=filter, tolerance=0).rgb == pytest.approx(tree, abs=2e-4)


@pytest.mark.parametrize("filter", FILTERS)
def test_linear_magnification_leaves_a_shrunk_axis_alone(filter):
    columns = np.tile(np.random.default_rng(2).random(80), (3, 1))
    images = [
        rt.render(
            front(panel(-8, 16, -8, 16, material=textured(columns, magnify=way))), filter=filter
        ).rgb
        for way in ("nearest", "linear")
    ]
    assert images[1] == pytest.approx(images[0], abs=2e-3)


def test_linear_magnification_interpolates():
    ramp = textured([np.arange(4.0)] * 9, wrap="clamp", magnify="linear")
    row = rt.render(front(panel(material=ramp)), size=(32, 32)).rgb[16, :, 0]
    assert row == pytest.approx(np.clip((np.arange(32) + 0.5) / 8 - 0.5, 0, 3), abs=1e-5)


@pytest.mark.parametrize("filter", FILTERS)
@pytest.mark.parametrize("scale", [0.1, 0.4, 1.1])
def test_a_constant_texture_stays_constant_when_turned_and_enlarged(filter, scale):
    step = 64 / 8 / scale
    wall = rt.Plane(
        corner=(0, 0, 0),
        u=(step, step, 0),
        v=(-step, step, 0),
        material=textured(np.full((64, 64), 0.7)),
    )
    assert rt.render(front(wall), size=(90, 90), filter=filter).rgb == pytest.approx(0.7, abs=1e-5)


def test_negative_texels_stay_negative():
    assert rt.render(front(panel(material=textured([[-2.0]])))).rgb == pytest.approx(-2)


@pytest.mark.parametrize("side", [1, -1])
def test_a_spheres_seam_draws_no_line(side):
    longitude = (np.arange(256) + 0.5) / 256 * 2 * np.pi
    material = textured(np.tile(0.5 + 0.5 * np.cos(longitude), (8, 1)))
    camera = rt.OrthographicCamera(position=(0, 0, 3 * side), look_at=(0, 0, 0), height=0.5)
    ball = rt.Sphere(center=(0, 0, 0), radius=1, material=material)
    row = rt.render(rt.Scene(camera=camera, objects=[ball]), size=(15, 15)).rgb[7, :, 0]
    x = (np.arange(15) - 7) / 30
    assert row == pytest.approx(0.5 - side * 0.5 * np.sqrt(1 - x**2), abs=1e-3)


def test_a_texture_stays_filtered_in_a_curved_mirror_and_through_glass():
    wall = textured(CHECKER)
    room = [
        rt.Plane(corner=(0, 0, z), u=(0.004, 0, 0), v=(0, 0.004, 0), material=wall) for z in (-9, 9)
    ]
    for kind in "mirror", "glass":
        ball = rt.Sphere(center=(4, 4, 0), radius=3, material=rt.Material(type=kind))
        assert rt.render(front(ball, *room)).rgb[2:6, 2:6] == pytest.approx(0.5, abs=0.003)


def painted_triangle(texels, uv):
    triangle = mesh([(-9, -9, -1), (9, -9, 0), (0, 9, -2)], [(0, 1, 2)], textured(texels), uv=uv)
    camera = rt.Camera(position=(0.3, 0.2, 3), look_at=(0, 0, 0))
    return rt.Scene(camera=camera, objects=[triangle], render=rt.Settings(size=(40, 30)))


@pytest.mark.parametrize("size, column, row", [(2, 0, 0), (2, 1, 1), (10, 3, 3), (300, 70, 210)])
def test_one_uv_on_a_corner_of_texels_gives_one_of_them(size, column, row):
    texels = np.random.default_rng(0).random((size, size))
    scene = painted_triangle(texels, [(column / size, 1 - row / size)] * 3)
    frames = [rt.render(scene, method=m) for m in ("auto", "reference", "nearest", "supersample")]
    for frame in *frames, rt.render(scene, filter="courant"), rt.rasterize(scene):
        assert frame.rgb == pytest.approx(texels[row, column], abs=1e-5)


@exact_methods
@pytest.mark.parametrize("length", [1e-9, 1e-6, 1e-4, 0.01, 3])
@pytest.mark.parametrize("slope", [0, 0.7, -1])
def test_uv_along_a_line_stays_among_the_texels_colours(method, length, slope):
    texels = np.random.default_rng(0).uniform(0.4, 0.6, (10, 10))
    uv = (0.3, 0.7) + length * np.outer([-1, 0.3, 0.5], [1, slope])
    image = rt.render(painted_triangle(texels, uv), method=method).rgb
    assert image == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("wrap", ["repeat", "clamp", "mirror"])
@pytest.mark.parametrize(
    ("keys", "filter"),
    [({}, "box"), ({"magnify": "linear"}, "box"), ({"interpolation": "bilinear"}, "gaussian")],
)
def test_runs_give_what_their_pixels_give_one_by_one(wrap, keys, filter, monkeypatch):
    texels = np.random.default_rng(0).random((70, 150, 3))
    texture = rt.Texture(texels, wrap, **keys)
    material = rt.Material(type="diffuse", texture=texture, specular=0.3)
    suns = [rt.DirectionalLight(direction=(k - 2, -3, 1), irradiance=(1, 1, 1)) for k in range(5)]
    post = rt.Quad(corner=(-0.9, 0, -2), u=(0.6, 0, 0.2), v=(0, 0.7, 0))
    scene = floor(material, size=(173, 95))
    scene = scene.replace(objects=[*scene.objects, post], lights=suns)

    expose_runs = Mock(wraps=tiles.expose_runs)
    monkeypatch.setattr(tiles, "expose_runs", expose_runs)
    options = {"filter": filter, "tolerance": 1e-4 if filter == "box" else 2e-3}
    in_runs = rt.render(scene, **options)
    assert expose_runs.called
    monkeypatch.setattr(tiles, "run_length", lambda stencil: 0)
    expose_runs.reset_mock()
    apart = rt.render(scene, **options)
    assert not expose_runs.called
    assert in_runs.rgb == pytest.approx(apart.rgb, abs=2e-4)
    assert in_runs.alpha == pytest.approx(apart.alpha, abs=1e-6)
    assert in_runs.stats["fragments"] == apart.stats["fragments"]
