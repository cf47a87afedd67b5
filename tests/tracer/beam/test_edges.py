"""Visibility with known answers."""

import numpy as np
import pytest
import shapely
from scipy.spatial.transform import Rotation

import raytrace as rt
from tests.scenes import BLACK, FRONT, WHITE, front, globe, mesh, panel, psnr, soup, textured

cameras = pytest.mark.parametrize("camera", FRONT)
all_edges = pytest.mark.parametrize("edges", ["exact", "hexagon", "none"])


@cameras
@all_edges
def test_two_triangles_that_tile_the_image_leave_no_seam(camera, edges):
    square = mesh([(0, 0, 0), (8, 0, 0), (8, 8, 0), (0, 8, 0)], [(0, 1, 2), (0, 2, 3)])
    frame = rt.render(front(square, camera=camera), edges=edges)
    assert frame.rgb == pytest.approx(1, abs=1e-6)
    assert (frame.alpha == 1).all()


@pytest.mark.parametrize(
    "options", [{"filter": f} for f in ("box", "courant", "gaussian")] + [{"edges": "hexagon"}]
)
@pytest.mark.parametrize("rings", [2, 7, 40])
def test_a_closed_mesh_has_no_cracks_from_inside_or_outside(rings, options):
    points, faces = globe(rings)
    for turn in Rotation.random(4, random_state=rings):
        for radius, z in (30, 0), (60, -62):
            ball = mesh(turn.apply(points) * radius + (4, 4, z), faces)
            assert rt.render(front(ball), **options).rgb == pytest.approx(1, abs=1e-6)
        around = mesh(turn.apply(points) + np.array([4, 4, 4]), faces)
        assert rt.render(front(around, camera="perspective"), **options).rgb == pytest.approx(
            1, abs=1e-6
        )


@cameras
def test_quads_that_cut_through_each_other(camera):
    black = rt.Quad(corner=(-3.75, -9, 2), u=(16, 0, -4), v=(0, 30, 0), material=BLACK)
    white = rt.Quad(corner=(-3.75, -9, -2), u=(16, 0, 4), v=(0, 30, 0), material=WHITE)
    frame = rt.render(front(black, white, camera=camera), passes=["id", "depth"])
    assert frame.rgb[..., 0] == pytest.approx(
        np.tile([0, 0, 0, 0, 0.75, 1, 1, 1], (8, 1)), abs=1e-6
    )
    assert (frame.id == [0, 0, 0, 0, 1, 1, 1, 1]).all()
    if camera == "orthographic":
        assert frame.depth[3] == pytest.approx(4 - abs(np.arange(8) + 0.5 - 4.25) / 4)


@cameras
def test_a_sliver_keeps_its_area(camera):
    assert rt.render(front(panel(3.4, 3.41), camera=camera)).rgb[:, 3] == pytest.approx(
        0.01, rel=1e-5
    )


@pytest.mark.parametrize("seed", range(20))
def test_overlapping_triangles_cover_what_shapely_says(seed):
    rng = np.random.default_rng(seed)
    count, spread = [(3, 4), (40, 1.5), (400, 0.4)][seed % 3]
    triangles = rng.uniform(0, 8, (count, 1, 3)) * (1, 1, 0.1) + rng.normal(size=(count, 3, 3)) * (
        spread,
        spread,
        0.3,
    )
    if seed % 2:
        triangles = np.round(triangles * 2) / 2  # shared corners and sides, and ties in depth
    union = shapely.union_all(shapely.make_valid(shapely.polygons(triangles[..., :2])))
    y, x = np.mgrid[7:-1:-1, :8]
    expected = shapely.area(shapely.intersection(shapely.box(x, y, x + 1, y + 1), union))
    assert rt.render(front(soup(triangles))).rgb[..., 0] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", ["unlit", "diffuse"])
def test_a_decal_in_a_walls_plane_shows_whole(seed, kind):
    turn = Rotation.random(random_state=seed)

    def scene(lift):
        wall = turn.apply([(-9, -9, 0), (20, -9, 0), (-9, 20, 0)])
        decal = turn.apply([(-1, -1, lift), (1, -1, lift), (0, 1, lift)]).astype(np.float32)
        camera = rt.Camera(position=turn.apply([2, 1, 3]), look_at=(0, 0, 0))
        light = rt.DirectionalLight(direction=turn.apply([1, 0, -1]), irradiance=(3, 3, 3))
        red, grey = rt.Material(type=kind, color=(1, 0, 0)), rt.Material(type=kind)
        return rt.Scene(camera=camera, objects=[soup(wall, grey), soup(decal, red)], lights=[light])

    flush, raised = (rt.render(scene(lift), size=(24, 24), passes=["id"]) for lift in (0, 1e-4))
    assert flush.rgb == pytest.approx(raised.rgb, abs=0.003)
    assert (flush.id == 1).sum() == pytest.approx((raised.id == 1).sum(), abs=1)


def test_a_very_wide_orthographic_view_keeps_what_is_just_ahead():
    camera = rt.OrthographicCamera(position=(0, 0, 1), look_at=(0, 0, 0), height=4e9)
    wall = rt.Plane(corner=(0, 0, 0), u=(1, 0, 0), v=(0, 1, 0), material=WHITE)
    assert (rt.render(rt.Scene(camera=camera, objects=[wall]), size=(4, 4)).alpha == 1).all()


def test_the_horizon_cuts_its_row_exactly():
    camera = rt.Camera(position=(0, 1, 0), look_at=(0, 1 - 0.3 / 4, -1), fov_y=90)
    floor = rt.Plane(corner=(0, 0, 0), u=(1, 0, 0), v=(0, 0, 1), material=WHITE)
    frame = rt.render(rt.Scene(camera=camera, objects=[floor]), size=(8, 8), alpha=True)
    assert frame.alpha[:, 2] == pytest.approx([0, 0, 0, 0.3, 1, 1, 1, 1], abs=1e-6)


def test_the_hexagon_has_eight_levels_and_none_has_two():
    wedge = soup([(-5, -3.1, 0), (15, -3.3, 0), (9.2, 9.3, 0)])
    ring = mesh(*globe(12, 3.7, (4, 4, -2)))
    seen = np.concatenate(
        [rt.render(front(item), size=(64, 64), edges="hexagon").alpha for item in (wedge, ring)]
    )
    assert np.unique(np.round(seen * 7, 4)).tolist() == list(range(8))
    assert np.unique(rt.render(front(ring), edges="none").alpha).tolist() == [0, 1]


@pytest.mark.parametrize(("right", "points"), [(3.1, 1), (3.3, 3), (3.6, 4), (3.8, 6)])
def test_the_hexagon_counts_its_points(right, points):
    assert rt.render(front(panel(0, right)), edges="hexagon").alpha[:, 3] == pytest.approx(
        points / 7
    )


def test_quick_edges_still_filter_textures_and_shadows():
    floor = panel(material=textured(np.random.default_rng(0).random((64, 64)), "diffuse"))
    light = rt.DirectionalLight(direction=(-1, 0.2, -1), irradiance=(4, 4, 4))
    scene = front(floor, soup([(9, 0, 3), (12, 1, 3), (8.5, 7, 3)]), lights=[light])
    exact, hexagon, none = (
        rt.render(scene, size=(32, 32), edges=e).rgb for e in ("exact", "hexagon", "none")
    )
    assert psnr(hexagon, exact) > psnr(none, exact) + 4
    assert hexagon[:, :16] == pytest.approx(exact[:, :16], abs=2e-3)


def test_a_pixel_of_thousands_of_triangles_falls_back_to_rays():
    frame = rt.render(front(mesh(*globe(60, 0.45, (4.5, 3.5, 0)))))
    assert frame.stats["approximate_pixels"] == 1
    assert frame.stats["fragments"] <= 64
    assert frame.alpha[4, 4] == pytest.approx(np.pi * 0.45**2, abs=0.06)


def test_a_crowd_behind_a_wall_costs_no_rays():
    frame = rt.render(front(mesh(*globe(60, 0.45, (4.5, 3.5, -2)), BLACK), panel()))
    assert frame.stats["approximate_pixels"] == 0
    assert frame.rgb == pytest.approx(1)


def test_degenerate_triangles_are_skipped():
    triangles = [
        [(1, 1, 0), (2, 2, 0), (3, 3, 0)],
        [(1, 1, 0)] * 3,
        [(0, 0, 0), (8, 0, 0), (0, 8, 0)],
    ]
    assert rt.render(front(soup(triangles))).alpha.sum() == pytest.approx(32)


def test_an_empty_scene_is_its_background():
    frame = rt.render(front(background=(0.1, 0.2, 0.3)), passes=["depth", "id"])
    assert frame.rgb == pytest.approx(np.tile([0.1, 0.2, 0.3], (8, 8, 1)))
    assert (frame.alpha == 0).all() and (frame.id == -1).all() and np.isinf(frame.depth).all()
