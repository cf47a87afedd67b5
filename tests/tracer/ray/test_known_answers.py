"""What only rays can draw, in scenes whose images are known."""

import numpy as np
import pytest

import raytrace as rt
from raytrace.scene.model import Model, Part, Surface
from tests.scenes import BLACK, WHITE, front, globe, mesh, panel, textured

GLASS = rt.Material(type="glass")
each_filter = pytest.mark.parametrize("filter", ["box", "courant", "gaussian"])


def test_a_speck_in_each_pixel_keeps_its_area():
    places = np.mgrid[:8, :8].reshape(2, -1).T + np.random.default_rng(0).uniform(
        0.05, 0.95, (64, 2)
    )
    specks = [rt.Sphere(center=(x, y, 0), radius=0.05, material=WHITE) for x, y in places]
    assert rt.render(front(*specks)).alpha == pytest.approx(np.pi * 0.05**2, rel=0.05)


@pytest.mark.parametrize("layers", [2, 30])
def test_nets_whose_holes_line_up_hide_no_more_than_one(layers):
    net = textured(np.tile([[1.0, 1, 1, 1], [1, 1, 1, 0]], (1, 32, 1)))
    scene = front(*(panel(z=-z, material=net) for z in range(layers)))
    assert rt.render(scene).alpha == pytest.approx(0.5, abs=0.002)


def test_a_wire_shows_in_front_of_a_dense_mesh():
    ball = mesh(*globe(143, 2, (4, 4, -3)), BLACK)  # 81,796 triangles
    image = rt.render(front(ball, panel(4.2, 4.3))).rgb
    assert image[:, 4] == pytest.approx(0.1, abs=0.002)


@pytest.mark.parametrize("magnify", ["nearest", "linear"])
@pytest.mark.parametrize(("up", "expected"), [(1, 1), (-1, 0)])
def test_neither_pole_of_a_map_shows_the_other(up, expected, magnify):
    halves = rt.Texture(np.repeat([[1.0] * 16, [0.0] * 16], 4, axis=0), magnify=magnify)
    settings, axes = rt.Settings(size=(8, 8)), {"up": (0, 0, 1), "look_at": (0, 0, 0)}
    sky = rt.Scene(
        camera=rt.Camera(position=(0, -up, 0), **axes), render=settings.replace(environment=halves)
    )
    ball = rt.Scene(
        camera=rt.OrthographicCamera(position=(0, 9 * up, 0), height=8, **axes),
        objects=[rt.Sphere(center=(0, 0, 0), radius=8, material=WHITE.replace(texture=halves))],
        render=settings,
    )
    for scene in sky, ball:
        assert rt.render(scene).rgb == pytest.approx(expected, abs=1e-3)


@each_filter
def test_clear_glass_under_an_even_sky_cannot_be_seen(filter):
    scene = front(rt.Sphere(center=(4, 4, 0), radius=3, material=GLASS), background=(1, 1, 1))
    assert rt.render(scene, filter=filter).rgb == pytest.approx(1, abs=0.01)


def slab(thickness, **fields):
    corners = [(x, y, z) for z in (0, -thickness) for x, y in ((-1, -1), (30, -1), (-1, 30))]
    surface = Surface(type="glass", color=(1, 1, 1), **fields)
    part = Part(np.array(corners, float), np.array([(0, 1, 2), (3, 5, 4)]), surface=surface)
    return rt.Mesh(file=Model((part,)))


@pytest.mark.parametrize("thickness", [0.5, 3])
def test_glass_absorbs_by_beers_law(thickness):
    kept = np.exp(-np.array([0, 0.3, 2]) * thickness)
    image = rt.render(front(slab(thickness, absorption=(0, 0.3, 2)), panel(z=-5))).rgb
    assert image - 0.96**2 * kept / (1 - (0.04 * kept) ** 2) == pytest.approx(0, abs=1e-3)


def test_only_the_clear_share_of_glass_lets_light_through():
    pane = slab(1, transmission=0.5, thin_walled=True)
    image = rt.render(front(pane, panel(z=-0.5))).rgb
    assert image == pytest.approx(0.5 * 0.96 / 1.04, abs=1e-3)


def test_a_decal_shows_whole_behind_glass():
    red = panel(2, 5, material=WHITE.replace(color=(1, 0, 0)))
    image = rt.render(front(panel(), red, panel(z=1, material=GLASS))).rgb
    assert image[..., 1] * 1.04 / 0.96 - [1, 1, 0, 0, 0, 1, 1, 1] == pytest.approx(0, abs=1e-3)


def test_a_translucent_decal_shows_its_wall_and_not_what_is_behind_that():
    veil = panel(material=textured([[[1.0, 0, 0, 0.25]]]))
    image = rt.render(front(panel(), veil, panel(z=-1, material=BLACK))).rgb
    assert image - (1, 0.75, 0.75) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("camera", ["orthographic", "perspective"])
def test_a_sphere_is_lit_from_inside(camera):
    room = rt.Sphere(center=(4, 4, 4), radius=10, material=rt.Material(type="diffuse"))
    lamp = rt.PointLight(position=(4, 4, 4), intensity=(50 * np.pi,) * 3)
    image = rt.render(front(room, camera=camera, lights=[lamp])).rgb
    assert image == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize(("edges", "points"), [("hexagon", 7), ("none", 1)])
def test_quick_edges_count_their_points_on_a_sphere(edges, points):
    scene = front(rt.Sphere(center=(4.1, 4, 0), radius=3.3, material=WHITE))
    frame = rt.render(scene, size=(64, 64), edges=edges)
    assert np.unique(np.round(frame.alpha * points, 4)).tolist() == list(range(points + 1))
    assert frame.rgb[..., 0] == pytest.approx(frame.alpha, abs=1e-5)
    assert frame.alpha.mean() == pytest.approx(np.pi * 3.3**2 / 64, rel=0.01)


@pytest.mark.parametrize(
    "method", ["quadtree", "reference", "ellipse", "paper", "nearest", "bilinear", "trilinear"]
)
def test_every_method_leaves_a_sphere_to_the_same_rays(method):
    wall = panel(-9, 17, -9, 17, -4, textured(np.full((4, 4), 0.25)))
    scene = front(wall, rt.Sphere(center=(4, 4, 0), radius=2, material=WHITE))
    scene = scene.replace(render=scene.render.override(method=method))
    frame = rt.render(scene)
    assert frame.rgb[[0, 4], [0, 4], 0] == pytest.approx([0.25, 1], abs=0.02)
    assert (frame.rgb - 0.25).sum() / 3 == pytest.approx(0.75 * np.pi * 4, rel=0.005)


def test_a_gaussian_narrower_than_a_pixel_is_not_a_box():
    scene = front(panel(-9, 4.3, material=textured([[[1.0, 1, 1, 0.5]]])), panel(-9, 4.3, z=-1))
    by_rays, by_beams = (
        rt.render(scene.replace(objects=items), filter="gaussian", sigma=0.1)
        for items in (scene.objects, scene.objects[1:])
    )
    assert by_rays.stats["samples"] > 0 and by_beams.alpha[4, 4] < 0.15
    assert by_rays.rgb == pytest.approx(by_beams.rgb, abs=0.005)


@each_filter
def test_rays_and_supersampling_agree_on_the_rim_of_a_fisheye(filter):
    camera = rt.FisheyeCamera(matrix=[[2, 0, 7.5], [0, 2, 7.5], [0, 0, 1]], distortion=(0,) * 4)
    dome = rt.Sphere(center=(0, 0, 0), radius=2, material=WHITE)
    scene = rt.Scene(
        camera=camera, objects=[dome], render=rt.Settings(size=(16, 16), filter=filter)
    )
    image = rt.render(scene).alpha
    assert image[0, 0] == 0 and image[8, 8] == 1
    assert rt.render(scene, method="supersample", samples=256).alpha == pytest.approx(
        image, abs=0.01
    )
