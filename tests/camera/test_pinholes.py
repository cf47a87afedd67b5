"""The fitted pinholes, against the lens at every pixel."""

import numpy as np
import pytest

import raytrace as rt
from raytrace.camera.pinholes import fit_pinholes
from tests.camera.cameras import CAMERAS, FOURTEEN, SIZE, pixel_centres


def rays_of(camera, size, error, within, margin=0.0):
    """The pinholes, and the ray that they give to the point `within` each pixel."""
    halves = [(0, 0, 37, size[1]), (37, 0, size[0] - 37, size[1])]
    boxes = np.subtract(halves, (margin, margin, 0, 0))
    pinholes = fit_pinholes(camera.projection(size), boxes, error)
    rays, covered = np.empty((*size[::-1], 3)), np.zeros(size[::-1])
    screen = pixel_centres(size) + within - margin
    for (left, top, width, height), matrix in pinholes:
        x, y = int(left + margin), int(top + margin)
        window = np.s_[y : y + int(height), x : x + int(width)]
        rays[window] = (screen[window] - (left, top)) @ matrix[:, :2].T + matrix[:, 2]
        covered[window] += 1
    assert (covered == 1).all()
    return pinholes, rays


def misses_of(camera, size, error, within):
    projection, (_, rays) = camera.projection(size), rays_of(camera, size, error, within)
    landed = projection.to_pixels(projection.eye + rays @ projection.axes)
    return np.linalg.norm(landed - pixel_centres(size) - within, axis=-1)


@pytest.mark.parametrize("name", ["opencv", "fisheye", "panorama"])
@pytest.mark.parametrize("error", [0.001, 1])
def test_every_pixels_centre_is_within_a_hundredth(name, error):
    assert misses_of(CAMERAS[name], SIZE, error, 0.5).max() < 0.01


@pytest.mark.parametrize("seed", range(12))
def test_so_it_is_through_random_lenses(seed):
    rng = np.random.default_rng(seed)
    focal, (cx, cy) = rng.uniform(100, 900), rng.uniform(-200, 300, 2)  # a part of a large image
    matrix, lens = [[focal, seed % 3, cx], [0, focal * 1.1, cy], [0, 0, 1]], rng.normal(size=14)
    fisheye = rt.FisheyeCamera(matrix=matrix, distortion=lens[:4] * (0.03, 0.003, 1e-4, 1e-5))
    for camera in fisheye, rt.OpenCVCamera(matrix=matrix, distortion=lens * FOURTEEN):
        assert not (misses_of(camera, (128, 96), 0.008, 0.5) > 0.01).any()


@pytest.mark.parametrize("model", [rt.OpenCVCamera, rt.FisheyeCamera])
def test_the_error_asked_for_holds_between_the_centres(model):
    camera = model(matrix=[[400, 0, 250], [0, 400, 150], [0, 0, 1]], distortion=(-0.1, 0, 0, 0))
    within = np.random.default_rng(0).random((*SIZE[::-1], 2))
    for error in 0.0005, 0.002:
        assert error / 4 < np.sqrt(np.mean(misses_of(camera, SIZE, error, within) ** 2)) < error


def test_a_mild_lens_needs_few_pinholes():
    camera = rt.OpenCVCamera(matrix=CAMERAS["opencv"].matrix, distortion=(1e-5, 0, 0, 0))
    assert len(rays_of(camera, SIZE, 0.002, 0.5)[0]) == 2


@pytest.mark.parametrize("margin", [0.5, 1])
def test_squares_on_and_over_a_pole_have_sound_pinholes(margin):
    pinholes, _ = rays_of(CAMERAS["panorama"], SIZE, 0.002, 0.5, margin)
    assert np.linalg.cond(pinholes["rays"]).max() < 1e4


def test_only_the_pixels_inside_a_fisheyes_circle_see_anything():
    camera = rt.FisheyeCamera(matrix=[[3, 0, 60.2], [0, 3, 20.4], [0, 0, 1]])
    outside = np.linalg.norm(pixel_centres() - (60.2, 20.4), axis=-1) - 3 * np.pi
    blind = np.isnan(rays_of(camera, SIZE, 0.002, 0.5)[1]).any(axis=-1)
    assert blind[outside > 0].all()
    assert not blind[outside < -0.02].any()
