import numpy as np
import pytest
import shapely

import raytrace
from raytrace.compiler.jit import kernel
from raytrace.geometry.vectors import vector
from raytrace.raster.resolve.walk import STEP, corner_share, octant_of, to_octant, walk_edge
from tests.raster.scenes import (
    flat,
    grid_triangles,
    in_perspective,
    in_pixels,
    random_triangles,
    soup,
)

ANGLES = np.radians([*range(0, 360, 45), *range(10, 360, 45), *range(38, 360, 45)])


@kernel
def walk(line, ramps, x, y, steps):
    """Walk from a pixel's column, and return that pixel's coverage and the octant."""
    octant = octant_of(line[0], line[1], line[2])
    column, row = to_octant(octant, x, y)
    walk_edge(octant, (vector(ramps, 0), vector(ramps, 1), vector(ramps, 2)), column, steps)
    return steps[0].coverage + corner_share(steps[0], octant.slope, row), octant, column


def naive_coverage(shape, size):
    x, y = np.meshgrid(*map(np.arange, size))
    return shapely.area(shapely.intersection(shapely.box(x, y, x + 1, y + 1), shape))


def rms(error):
    return np.sqrt(np.mean(np.square(error)))


@pytest.mark.parametrize("angle", ANGLES)
def test_the_product_is_intensity_times_coverage_at_every_step(angle):
    line, steps = np.array([np.cos(angle), np.sin(angle), 0.317]), np.empty(200, STEP)
    ramps = np.random.default_rng(0).normal(size=(3, 4))
    _, octant, column = walk(line, ramps, 3, -2, steps)

    # Undo the symmetry, to find the points on the screen that the steps claim to be at.
    u, v = column + 0.5 + np.arange(200), steps["row"] + 1 - steps["coverage"]
    x, y = (octant.along * u, octant.across * v)[:: -1 if octant.swapped else 1]
    points = np.stack([x, y, np.ones(200)], axis=1)
    assert steps["coverage"].min() >= 0 and steps["coverage"].max() <= 1
    np.testing.assert_allclose(points @ line, 0, atol=1e-10)
    np.testing.assert_allclose(
        steps["product"], points @ ramps * steps["coverage"][:, None], atol=1e-8
    )


@pytest.mark.parametrize("angle", ANGLES)
def test_coverage_with_its_corners_is_the_area(angle):
    normal, point = np.array([np.cos(angle), np.sin(angle)]), np.array([4.3, 3.85])
    along = 50 * normal[::-1] * (1, -1)
    expected = naive_coverage(
        shapely.Polygon([point - along, point + along, point + 50 * normal]), (8, 8)
    )
    line, steps = np.append(normal, -normal @ point), np.empty(1, STEP)
    actual = [[walk(line, np.zeros((3, 4)), x, y, steps)[0] for x in range(8)] for y in range(8)]
    np.testing.assert_allclose(actual, expected, atol=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_smooth_edges_are_far_closer_to_the_area_than_samples(seed):
    corners, size = np.random.default_rng(seed).uniform(-10, 110, (3, 2)), (100, 100)
    exact = naive_coverage(shapely.Polygon(corners), size)
    scene = in_pixels(size, soup(flat(corners)))
    none, hexagon, smooth = (
        raytrace.rasterize(scene, edges=edges).rgb[..., 0] - exact
        for edges in ("none", "hexagon", "smooth")
    )
    assert rms(hexagon) < rms(none) / 2.5
    assert rms(smooth) < rms(none) / 12  # 21 dB
    assert np.median(np.abs(smooth[(exact > 0) & (exact < 1)])) < 1e-6


@pytest.mark.parametrize("step", [1, -1])
def test_a_shaded_edge_blends_with_what_lies_behind_in_either_order(step):
    corners, size = np.array([(-50, 3.2), (150, 29.9), (40, 300)]), (100, 32)
    front = soup(flat(corners, 1), (corners[:, :1] + 50) / 200 * (1, 0, 0))
    back = soup(flat([(-500, -9), (500, -9), (0, 500)], 2), (0, 1, 0))
    rgb = raytrace.rasterize(in_pixels(size, *[front, back][::step])).rgb
    share = naive_coverage(shapely.Polygon(corners), size)
    expected = np.dstack([share * (np.arange(100) + 50.5) / 200, 1 - share, 0 * share])
    clear = (share > 0.1) & (share < 0.9)
    assert clear.sum() > 60
    np.testing.assert_allclose(rgb[clear], expected[clear], atol=3e-4)
    np.testing.assert_allclose(rgb, expected, atol=0.05)


@pytest.mark.parametrize("step", [0.8, 5, 23])
def test_shared_edges_leave_no_seam_in_a_gradient(step):
    x, y = np.meshgrid(np.arange(-10, 130, step), np.arange(-10, 100, step))
    points = np.dstack([x, y]) + np.random.default_rng(0).uniform(-0.3, 0.3, (*x.shape, 2)) * step
    corners, slopes = grid_triangles(points), np.array([(4, -2, 0), (1, 3, -4)]) / 1000
    frame = raytrace.rasterize(in_pixels((90, 60), soup(flat(corners), corners @ slopes + 0.5)))
    centres = np.dstack(np.meshgrid(np.arange(90), np.arange(60))) + 0.5
    np.testing.assert_allclose(frame.rgb, centres @ slopes + 0.5, atol=2e-6)


def test_smooth_is_far_closer_to_the_tracer_than_none_on_crossing_triangles():
    scene = in_perspective(soup(*random_triangles(6, 80, 0.6)))
    exact = raytrace.render(scene).rgb
    none, smooth = (raytrace.rasterize(scene, edges=e).rgb - exact for e in ("none", "smooth"))
    assert rms(smooth) < rms(none) / 8  # 18 dB


def test_slats_thinner_than_a_pixel_keep_their_area():
    slats = [[(x, 0), (x + 0.2, 0), (x + 9, 64)] for x in np.arange(1.1, 50, 3.37)]
    frame = raytrace.rasterize(in_pixels((64, 64), soup(flat(slats))))
    assert frame.alpha.sum() == pytest.approx(len(slats) * 6.4, rel=0.03)
    assert frame.stats["approximate_pixels"] > 500
