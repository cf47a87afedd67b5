import numpy as np
import pytest

import raytrace
from raytrace.raster.samples import OFFSETS
from raytrace.raster.visibility.layers import MAX_LAYERS
from raytrace.scene.model import Model, Part, Surface
from tests.raster.scenes import (
    EDGES,
    cast,
    flat,
    grid_triangles,
    in_perspective,
    in_pixels,
    random_triangles,
    share_wrong,
    soup,
)

SQUARE = np.array([[(0, 0), (1, 0), (1, 1)], [(0, 0), (1, 1), (0, 1)]], float)


def veil(size, depth, colour, opacity):
    return soup(flat(SQUARE * size, depth), surface=Surface("unlit", colour, opacity=opacity))


@pytest.mark.parametrize("orthographic", [False, True])
@pytest.mark.parametrize(("count", "spread"), [(30, 3.0), (200, 0.6), (1200, 0.08)])
def test_each_centre_shows_what_a_ray_meets(count, spread, orthographic):
    corners, colours = random_triangles(count, count, spread)
    scene = in_perspective(soup(corners, colours), size=(83, 45))
    if orthographic:  # it stands among the triangles
        camera = raytrace.OrthographicCamera(position=(0, 0, -3), look_at=(1, 0, -9), height=4)
        scene = scene.replace(camera=camera)
    image, depth = cast(scene, corners, colours)
    frame = raytrace.rasterize(scene, edges="none", passes=["depth"])
    assert np.isfinite(depth).mean() > 0.1
    assert share_wrong(frame.rgb, image) < 1e-3
    assert share_wrong(1 / frame.depth, 1 / depth, 1e-2 if orthographic else 1e-4) < 1e-3


def test_hexagon_is_the_mean_of_seven_rays():
    corners, colours = random_triangles(1, 40, 0.7)
    colours = np.repeat(colours[:, :1], 3, axis=1)
    scene = in_perspective(soup(corners, colours))
    points = [(-0.25, 0.5), (0.25, 0.5), (0.5, 0), (0.25, -0.5), (-0.25, -0.5), (-0.5, 0), (0, 0)]
    expected = np.mean([cast(scene, corners, colours, point)[0] for point in points], axis=0)
    assert share_wrong(raytrace.rasterize(scene, edges="hexagon").rgb, expected) < 2e-3


@pytest.mark.parametrize("edges", EDGES)
def test_samples_are_centred(edges):
    assert np.abs(np.mean(OFFSETS[edges], axis=0)).max() < 1e-15


def test_a_centre_on_an_edge_belongs_to_the_top_and_left():
    scene = in_pixels((8, 8), soup(flat(SQUARE * (4, 3) + (1.5, 2.5))))
    expected = np.zeros((8, 8))
    expected[2:5, 1:5] = 1
    np.testing.assert_array_equal(raytrace.rasterize(scene, edges="none").alpha, expected)


@pytest.mark.parametrize("edges", EDGES)
@pytest.mark.parametrize(("step", "jitter"), [(0.5, 0), (1, 0), (0.7, 0.2), (9, 3), (40, 12)])
def test_a_tiled_mesh_covers_each_sample_once(edges, step, jitter):
    """Half-clear triangles would show a gap as too light, and an overlap as too dark."""
    x, y = np.meshgrid(np.arange(-15.5, 130, step), np.arange(-15.5, 100, step))
    points = np.dstack([x, y]) + np.random.default_rng(0).uniform(-jitter, jitter, (*x.shape, 2))
    for opacity in 1.0, 0.5:
        mesh = soup(
            flat(grid_triangles(points)), surface=Surface("unlit", (0, 0, 0), opacity=opacity)
        )
        frame = raytrace.rasterize(in_pixels((70, 40), mesh, background=(1, 1, 1)), edges=edges)
        np.testing.assert_array_equal(frame.alpha == 1, opacity == 1)
        np.testing.assert_allclose(frame.rgb, 1 - opacity, atol=1e-6)


@pytest.mark.parametrize("edges", EDGES)
def test_a_mesh_round_the_camera_has_no_cracks(edges):
    u, v = np.meshgrid(np.linspace(0, 2 * np.pi, 8), np.linspace(0, np.pi, 5))
    ball = np.dstack([np.sin(v) * np.cos(u), np.sin(v) * np.sin(u), np.cos(v)])
    mesh = soup(grid_triangles(ball))
    for target in np.random.default_rng(0).normal(size=(6, 3)):
        camera = raytrace.Camera(position=(0.1, 0.6, 0.2), look_at=target, fov_y=150)
        scene = in_perspective(mesh).replace(camera=camera)
        assert raytrace.rasterize(scene, edges=edges).alpha.min() == 1


@pytest.mark.parametrize("edges", EDGES)
def test_order_and_threads_change_nothing(edges):
    corners, colours = random_triangles(2, 3000, 0.3)
    order = np.random.default_rng(0).permutation(len(corners))
    frames = [
        raytrace.rasterize(in_perspective(mesh, size=(400, 200)), edges=edges, threads=threads)
        for mesh, threads in [
            (soup(corners, colours), 1),
            (soup(corners[order], colours[order]), 3),
        ]
    ]
    np.testing.assert_array_equal(frames[0].rgb, frames[1].rgb)
    np.testing.assert_array_equal(frames[0].alpha, frames[1].alpha)


@pytest.mark.parametrize("edges", EDGES)
def test_the_order_of_objects_changes_nothing_but_rounding(edges):
    meshes = [soup(*triangle) for triangle in zip(*random_triangles(3, 60, 0.8), strict=True)]
    forward, back = (
        raytrace.rasterize(in_perspective(*m), edges=edges) for m in (meshes, meshes[::-1])
    )
    np.testing.assert_allclose(forward.rgb, back.rgb, atol=1e-6)


@pytest.mark.parametrize("scale", [1, 1e3, 1e6, 1e9])
def test_a_huge_triangle_through_the_cameras_plane(scale):
    corners = np.array([[(-3, 0, 2), (3, 0, 2), (0.2, 0, -5)]]) * scale - (0, 0.4, 0)
    scene = in_perspective(soup(corners, np.eye(3)))
    expected = cast(scene, corners, [np.eye(3)])[0]
    assert expected.any(axis=2).mean() > 0.1
    assert share_wrong(raytrace.rasterize(scene, edges="none").rgb, expected) == 0


@pytest.mark.parametrize(
    ("up", "height", "cover"), [((0, 1, 0), 2, 0.5), ((1, 0.006, 0.006), -2, 1)]
)
def test_an_eye_near_a_huge_sphere_stays_on_its_own_side(up, height, cover):
    up, radius = np.divide(up, np.linalg.norm(up)), 6.4e6  # over a vertex, or under a face's middle
    earth = raytrace.Sphere(center=-up * (radius + height), radius=radius)
    scene = in_perspective(earth)
    assert raytrace.rasterize(scene).alpha.mean() == pytest.approx(cover, abs=0.01)


def test_an_orthographic_camera_cuts_an_endless_plane_at_its_own():
    slope = raytrace.Plane(
        corner=(0, 10, 0), u=(3, 0, 0), v=(1, 1, 2), material=raytrace.Material()
    )
    frame = raytrace.rasterize(in_pixels((70, 40), slope), passes=["depth"])
    ahead = 2 * (np.arange(40.0) + 0.5 - 10)[:, None].repeat(70, axis=1)
    np.testing.assert_allclose(frame.depth, np.where(ahead > 0, ahead, np.inf), rtol=1e-6)
    np.testing.assert_array_equal(frame.alpha, ahead > 0)


@pytest.mark.parametrize("edges", EDGES)
def test_triangles_seen_edge_on_draw_nothing(edges):
    corners = [[(-1, 0, 1), (1, 0, 1), (0, 0, -3)], [(0, 0, 0), (1, 1, -2), (-1, 0.5, -2)]]
    frame = raytrace.rasterize(in_perspective(soup(corners)), edges=edges)
    assert not frame.rgb.any()


@pytest.mark.parametrize("edges", EDGES)
@pytest.mark.parametrize("opacity", [1.0, 0.5])
def test_the_later_of_two_coplanar_objects_is_in_front(edges, opacity):
    u, v, corner = np.array([(1, 0.2, -0.7), (0.1, 1, -0.4), (0.3, 0.1, -3)])
    wall = raytrace.Plane(corner=corner, u=u, v=v, material=raytrace.Material(color=(1, 0, 0)))
    decal = soup(
        [corner - u, corner + u, corner + v], surface=Surface("unlit", (0, 1, 0), opacity=opacity)
    )
    alone = raytrace.rasterize(in_perspective(decal), edges=edges).rgb[..., 1]
    assert alone.max() == opacity
    over = raytrace.rasterize(in_perspective(wall, decal), edges=edges).rgb[..., 1]
    np.testing.assert_allclose(over, alone, atol=0.04)
    assert not raytrace.rasterize(in_perspective(decal, wall), edges=edges).rgb[..., 1].any()


def test_layers_in_an_orthographic_cameras_own_plane_keep_their_order():
    layers = veil((8, 8), 0, (1, 0, 0), 1), veil((8, 8), 0, (0, 1, 0), 0.25)
    rgb = raytrace.rasterize(in_pixels((8, 8), *layers)).rgb
    np.testing.assert_allclose(rgb, np.broadcast_to((0.75, 0.25, 0), rgb.shape), atol=1e-6)


@pytest.mark.parametrize("step", [1, -1])
def test_a_one_sided_triangle_is_seen_where_it_runs_anticlockwise(step):
    for depth in -2, 5:  # the second is clipped
        corners = np.array([(0, -1, depth), (1, 0, -2), (-1, 0, -2)])[::step]
        front = np.cross(corners[1] - corners[0], corners[2] - corners[0]) @ -corners[0] > 0
        scene = in_perspective(soup(corners, surface=Surface("unlit", one_sided=True)))
        assert raytrace.rasterize(scene).alpha.any() == front


@pytest.mark.parametrize("edges", EDGES)
def test_translucent_layers_blend_from_front_to_back(edges):
    size = (70, 40)
    layers = (
        veil(size, 2, (0, 1, 0), 0.5),
        veil(size, 3, (0, 0, 1), 1),
        veil(size, 1, (1, 0, 0), 0.2),
    )
    frame = raytrace.rasterize(in_pixels(size, *layers, veil(size, 4, (1, 1, 1), 0.5)), edges=edges)
    np.testing.assert_allclose(frame.rgb, np.broadcast_to((0.2, 0.4, 0.4), (40, 70, 3)), atol=1e-6)


def test_a_wall_shows_behind_more_layers_than_are_kept():
    size = (320, 32)  # with a run for each sample, which is more than the scratch has room for
    fine = flat(grid_triangles(np.dstack(np.meshgrid(np.arange(321.0), [0, 32]))))
    clear = Surface("unlit", (0, 0, 0), opacity=0.01)
    layers = [
        soup(fine + np.array([0, 0, depth]), surface=clear) for depth in range(MAX_LAYERS + 5)
    ]
    frame = raytrace.rasterize(
        in_pixels(size, *layers, veil(size, 500, (1, 1, 1), 1)), edges="none"
    )
    np.testing.assert_allclose(frame.rgb, 0.99 ** (MAX_LAYERS - 1), atol=1e-5)


@pytest.mark.parametrize("edges", EDGES)
@pytest.mark.parametrize("opacity", [1.0, 0.5])
def test_of_coincident_faces_in_one_mesh_the_one_that_faces_the_eye_is_seen(edges, opacity):
    points = np.array([(-2, -2, 0), (2, -2, 0), (0, 2, 0)], float)
    sides = (
        Part(points, np.array([face]), surface=Surface("unlit", colour, opacity=opacity))
        for face, colour in [((0, 1, 2), (1, 0, 0)), ((0, 2, 1), (0, 0, 1))]
    )
    scene = in_perspective(raytrace.Mesh(file=Model(tuple(sides))))
    for z, colour in (3, (1, 0, 0)), (-3, (0, 0, 1)):
        camera = raytrace.Camera(position=(0.4, 0.2, z), look_at=(0, 0, 0))
        frame = raytrace.rasterize(scene.replace(camera=camera), edges=edges)
        np.testing.assert_allclose(frame.rgb[32, 48], np.multiply(colour, opacity), atol=1e-6)
        assert frame.alpha[32, 48] == pytest.approx(opacity)


@pytest.mark.parametrize("edges", EDGES)
def test_overdraw_that_fills_the_list_of_hits_changes_nothing(edges):
    """Each of these spans the others' depths, so no box is hidden."""
    rng = np.random.default_rng(0)
    corners = flat(
        np.tile([(-40, -9), (150, -9), (30, 90)], (600, 1, 1)), rng.uniform(1, 9, (600, 3, 1))
    )
    colours = np.repeat(rng.random((600, 1, 3)), 3, axis=1)
    scene = in_pixels((64, 32), soup(corners, colours))
    frame, expected = raytrace.rasterize(scene, edges=edges), cast(scene, corners, colours)[0]
    assert frame.alpha.min() == 1
    assert share_wrong(frame.rgb, expected) < (1e-3 if edges == "none" else 0.25)


@pytest.mark.parametrize("edges", EDGES)
@pytest.mark.parametrize("radius", [60, 240, 5000])
def test_a_fan_of_long_triangles_covers_each_sample_once(edges, radius):
    """Its hub is on a sample, and its edge functions are as large as they can be."""
    angles = np.sort(np.random.default_rng(0).uniform(0, 2 * np.pi, 50))
    hub = np.add((30.5, 14.5), OFFSETS[edges][0])
    rim = hub + radius * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    fan = flat(np.stack([np.tile(hub, (50, 1)), rim, np.roll(rim, 1, axis=0)], axis=1))
    mesh = soup(fan, surface=Surface("unlit", (1, 1, 1), opacity=0.5))
    frame = raytrace.rasterize(in_pixels((64, 32), mesh), edges=edges)
    np.testing.assert_allclose(frame.rgb, 0.5, atol=1e-6)
