"""Lighting, passes, cameras and the promises of `render` itself."""

import numpy as np
import pytest

import raytrace as rt
from raytrace.files.stage import load_stage
from raytrace.scene.model import Model, Part, Surface
from raytrace.tracer.beam import tile as tiles
from tests.conftest import CHECKOUT
from tests.scenes import WHITE, front, globe, mesh, panel, psnr, textured

MATT = rt.Material(type="diffuse")
HEAD_ON = rt.DirectionalLight(direction=(0, 0, -1), irradiance=(np.pi,) * 3)


def yard(scale=1.0, shift=0.0):
    def place(*point):
        return np.multiply(point, scale) + shift

    paving = textured(np.random.default_rng(0).random((32, 32, 3)), "diffuse")
    points, faces = globe(9, 0.5, (0, 0.45, 0))
    x, y, z = np.eye(3) * scale
    objects = [
        rt.Quad(corner=place(-5, 0, -5), u=10 * x, v=10 * z, repeat=(6, 6), material=paving),
        mesh(points * scale + shift, faces, MATT, "smooth"),
        rt.Sphere(center=place(1, 0.3, 0.4), radius=0.3 * scale, material=MATT),
        rt.Quad(corner=place(-2, 0, -0.5), u=2 * x - z, v=y, material=rt.Material(type="mirror")),
    ]
    lights = [
        rt.DirectionalLight(direction=(1, -1, -0.3), irradiance=(2, 2, 2)),
        rt.PointLight(position=place(2, 3, 2), intensity=(15 * scale**2,) * 3),
    ]
    camera = rt.Camera(position=place(0.5, 1.2, 3), look_at=place(0, 0.3, 0))
    return rt.Scene(
        camera=camera, objects=objects, lights=lights, render=rt.Settings(size=(96, 54))
    )


@pytest.mark.parametrize(
    ("scale", "shift"), [(1e-4, 0), (1e4, 0), (1, 1e5), (1e-8, 0), (5e6, 0), (1, 1e9)]
)
def test_size_and_place_do_not_matter(scale, shift):
    assert psnr(rt.render(yard(scale, shift)).rgb, rt.render(yard()).rgb) > 60


@pytest.mark.parametrize(
    "options", [{}, {"filter": "gaussian"}, {"edges": "hexagon"}, {"method": "supersample"}]
)
def test_the_bytes_do_not_depend_on_threads(options):
    scene = yard()
    frames = [rt.render(scene, size=(200, 170), threads=n, **options) for n in (1, 2, 4, 1)]
    assert len({frame.rgb.tobytes() + frame.alpha.tobytes() for frame in frames}) == 1


def test_work_arrays_grow_when_they_fill(monkeypatch):
    scene, cramped = yard(), tiles.Workspace()
    expected = rt.render(scene, threads=1).rgb
    cramped.make_room(4)
    monkeypatch.setattr(tiles, "_workspaces", tiles.Pool(lambda: cramped))
    assert (rt.render(scene, threads=1).rgb == expected).all()
    assert cramped.pieces.shape[1] > 4


def test_another_camera_reuses_the_stage():
    scene = yard()
    moved = scene.replace(camera=scene.camera.replace(fov_y=30))
    assert load_stage(moved) is load_stage(scene)


def test_a_smooth_mesh_is_lit_like_the_sphere_that_it_stands_for():
    light = rt.DirectionalLight(direction=(-1, 0, -0.3), irradiance=(3, 3, 3))
    ball, sphere = (
        mesh(*globe(16, 6, (4, 4, -9)), MATT, "smooth"),
        rt.Sphere(center=(4, 4, -9), radius=6, material=MATT),
    )
    coarse, true = (
        rt.render(front(item, lights=[light]), size=(32, 32)).rgb for item in (ball, sphere)
    )
    assert coarse == pytest.approx(true, abs=0.02)


def test_a_highlight_is_not_tinted_by_the_surface():
    shiny = rt.Material(type="diffuse", color=(0.5, 0, 0), specular=0.1, shininess=32)
    for item in panel(material=shiny), rt.Sphere(center=(4, 4, -1e4), radius=1e4, material=shiny):
        assert rt.render(front(item, lights=[HEAD_ON])).rgb[4, 4] == pytest.approx(
            [1, 0.5, 0.5], abs=1e-4
        )


@pytest.mark.parametrize("radius", [0.15, 0.45, 1, 2.05])
def test_a_small_sphere_keeps_its_area(radius):
    frame = rt.render(front(rt.Sphere(center=(4, 4.3, 0), radius=radius)))
    assert frame.alpha.sum() == pytest.approx(np.pi * radius**2, abs=0.003, rel=0.001)


def test_a_highlight_smaller_than_a_pixel_is_antialiased():
    shiny = rt.Material(type="diffuse", specular=0.05, shininess=200)
    scene = front(rt.Sphere(center=(4.2, 4.1, -9), radius=7, material=shiny), lights=[HEAD_ON])
    truth = rt.render(scene, method="supersample", samples=4096).rgb
    assert rt.render(scene).rgb == pytest.approx(truth, abs=0.02)


def test_a_whole_tile_of_uneven_light_fits_its_batches():
    ramp = np.array([(0, 0, 0, 1), (2, 0, 0, 1), (0, 0, 0, 1)], np.float32)
    scene = front(surface(type="unlit", color=(1, 1, 1), colors=ramp))
    frame = rt.render(scene, size=(80, 80), tolerance=2.4e-5)
    assert frame.stats["fragments"] > 300_000
    assert frame.rgb[40, :, 0] == pytest.approx((np.arange(80) + 0.5) / 80, rel=1e-5)


def surface(**fields):
    corners = np.array([(0, 0, 0), (16, 0, 0), (0, 16, 0.0)])
    colors = fields.pop("colors", None)
    part = Part(
        corners, np.array([(0, 1, 2)]), uv=corners[:, :2], colors=colors, surface=Surface(**fields)
    )
    return rt.Mesh(file=Model((part,)))


def test_vertex_colours_emission_and_opacity():
    ramp = np.array([(0, 0, 0, 1), (2, 0, 0, 1), (0, 0, 0, 1)], np.float32)
    row = rt.render(front(surface(type="unlit", color=(1, 1, 1), colors=ramp))).rgb[4, :, 0]
    assert row == pytest.approx((np.arange(8) + 0.5) / 8)
    glowing = surface(emission=(1, 2, 3), emission_texture=rt.Texture([[0.0, 0.5]]))
    assert rt.render(front(glowing, lights=[HEAD_ON])).rgb[4, 4] == pytest.approx([1.05, 1.3, 1.55])
    veil = rt.render(front(surface(type="unlit", opacity=0.25), background=(0, 0, 1)))
    assert veil.rgb[4, 4] == pytest.approx([0.2, 0.2, 0.95])
    assert veil.alpha == pytest.approx(0.25)


@pytest.mark.parametrize("method", ["auto", "supersample"])
def test_a_one_sided_face_is_not_there_from_behind(method):
    facing = surface(one_sided=True, color=(0, 0, 0)).replace(translate=(0, 0, 1))
    turned = facing.replace(rotate=(0, 180, 0), translate=(8, 0, 1))
    for item, expected in (facing, 0), (turned, 1):
        scene = front(panel(material=MATT), item, lights=[HEAD_ON])
        assert rt.render(scene, method=method).rgb == pytest.approx(expected, abs=1e-6)


def test_mirrors_bounce_eight_times():
    def corridor(bounces):
        glass = rt.Material(type="mirror", color=(0.9, 0.9, 0.9))
        walls = [
            rt.Quad(corner=(x, -9, 0), u=(0, 0, -2 * bounces), v=(0, 18, 0), material=glass)
            for x in (-1, 1)
        ]
        camera = rt.OrthographicCamera(position=(0, 0, 0), look_at=(1, 0, -1), height=0.1)
        scene = rt.Scene(camera=camera, objects=walls, render=rt.Settings(background=(1, 1, 1)))
        return rt.render(scene, size=(2, 2)).rgb

    assert corridor(8) == pytest.approx(0.9**8)
    assert corridor(9) == pytest.approx(0)


def test_a_pane_of_glass_reflects_at_both_faces():
    pane = panel(z=1, material=rt.Material(type="glass", ior=1.5))
    assert rt.render(front(panel(), pane)).rgb == pytest.approx(0.96 / 1.04, abs=1e-5)


@pytest.mark.parametrize(
    ("look_at", "column"), [((0.1, 0, 1), 1), ((-1, 0, 0.1), 2), ((1, 0, -0.1), 0)]
)
def test_the_environment_is_seen_from_inside(look_at, column):
    camera = rt.Camera(position=(0, 0, 0), look_at=look_at, fov_y=2)
    sky = rt.Texture([np.arange(4.0), np.arange(4.0) + 10])
    scene = rt.Scene(camera=camera, render=rt.Settings(size=(2, 2), environment=sky))
    assert rt.render(scene).rgb[:, 0, 0] == pytest.approx([column, column + 10], abs=0.02)
    assert (rt.render(scene, alpha=True).rgb == 0).all()


def test_alpha_is_coverage_and_leaves_the_background_out():
    frame = rt.render(front(panel(0, 2.5), background=(0, 0, 1)), alpha=True)
    assert frame.alpha[0, 1:4].tolist() == [1, 0.5, 0]
    assert (frame.rgb == frame.alpha[..., None]).all()


@pytest.mark.parametrize("filter", ["box", "courant"])
def test_passes_describe_each_pixels_centre(filter):
    ball = rt.Sphere(center=(4, 4, 0), radius=1, material=WHITE)
    scene = front(panel(0, 6), ball, camera="perspective")
    frame = rt.render(scene, size=(9, 9), filter=filter, passes=["depth", "id", "normal", "uv"])
    assert frame.id[4].tolist() == [0, 0, 0, 1, 1, 1, 0, -1, -1]
    assert frame.depth[0, :7] == pytest.approx(4)  # along the axis, not the ray
    assert frame.depth[4, 4] == pytest.approx(3)
    assert frame.normal[[0, 4], [0, 4]] == pytest.approx(np.array([(0, 0, 1)] * 2), abs=1e-6)
    assert frame.uv[8, 0] == pytest.approx([4 / 9 / 6, 1 / 18])


@pytest.mark.parametrize(
    "lens",
    [
        (0, 0, 0, 0),
        (-0.32, 0.11, 0.001, -0.0005, 0),
        (0.4, 0.1, 0.002, 0.001, 0.01, 0.7, 0.2, 0.03),
    ],
)
def test_opencv_finds_the_corners_where_it_projects_them(lens):
    cv2 = pytest.importorskip("cv2")
    scene = rt.load_scene(CHECKOUT / "scenes" / "calibration.toml")
    camera = scene.camera.replace(distortion=lens)
    grey = np.round(rt.render(scene.replace(camera=camera)).rgb[..., 1] * 255).astype(np.uint8)
    found, corners = cv2.findChessboardCornersSB(grey, (9, 6), flags=cv2.CALIB_CB_ACCURACY)
    board = np.array([(x, y, 0.0) for y in range(6) for x in range(9)])
    pose = (camera.rvec, camera.tvec, camera.matrix, camera.distortion)
    expected = cv2.projectPoints(board, *map(np.array, pose))[0].reshape(-1, 1, 2)
    misses = np.linalg.norm(expected - corners.reshape(1, -1, 2), axis=2).min(axis=1)
    assert found
    assert np.sqrt(np.mean(misses**2)) < 0.05


def test_nothing_is_drawn_past_the_lenss_fold():
    matrix = [[40, 0, 49.5], [0, 40, 49.5], [0, 0, 1]]
    camera = rt.OpenCVCamera(matrix=matrix, distortion=(-1 / 3, 0, 0, 0))
    wall = rt.Plane(corner=(0, 0, 1), u=(1, 0, 0), v=(0, 1, 0), material=WHITE)
    alpha = rt.render(rt.Scene(camera=camera, objects=[wall]), size=(100, 100)).alpha
    radius = np.hypot(*(np.mgrid[:100, :100] - 49.5)) - 40 * 2 / 3  # r − r³/3 turns at r = 1
    assert (alpha[radius > 0] == 0).all()
    assert (alpha[radius < -1] == 1).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"passes": ["albedo"]}, "passes"),
        ({"passes": 3}, "passes"),
        ({"method": "paper", "filter": "gaussian", "sigma": 1}, "sigma"),
        ({"threads": 0}, "threads"),
        ({"size": (0, 4)}, "size"),
        ({"edges": "hexagon", "filter": "gaussian"}, "edges"),
    ],
)
def test_bad_arguments_are_named(options, cause):
    with pytest.raises(rt.RaytraceError, match=cause):
        rt.render(front(), **options)
