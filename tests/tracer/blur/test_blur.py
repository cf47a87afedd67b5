"""Defocus and motion blur, in scenes whose images are known. Beams draw some, and rays the rest."""

import numpy as np
import pytest

import raytrace as rt
from raytrace.errors import RaytraceWarning
from raytrace.tracer.blur.forecast import forecast
from raytrace.tracer.blur.quadrature import Rule
from tests.scenes import WHITE, front, globe, mesh, panel, textured
from tests.tracer.random_scenes import defocus, flat_motion, scene_with

NEEDS_RAYS = textured([[[1.0, 1, 1, 1 - 1e-5]]])
by_beams_and_rays = pytest.mark.parametrize("material", [WHITE, NEEDS_RAYS])
each_filter = pytest.mark.parametrize("filter", ["box", "courant", "gaussian"])
RULES = Rule(True, False), Rule(False, True), Rule(True, True)


def rms(image, truth):
    return np.sqrt(np.mean(np.square(image - truth)))


def through_a_lens(*objects, radius, focus):
    lens = {"aperture_radius": radius, "focus_distance": focus}
    camera = rt.Camera(position=(4, 4, 4), look_at=(4, 4, 0), fov_y=90, **lens)
    return front(*objects).replace(camera=camera)


@by_beams_and_rays
def test_a_moving_edge_leaves_a_ramp(material):
    frame = rt.render(front(panel(-9, 4, material=material, velocity=(8, 0, 0)), shutter=0.5))
    assert (frame.stats["samples"] > 0) == (material is NEEDS_RAYS)
    assert frame.alpha - np.clip((5.5 - np.arange(8)) / 4, 0, 1) == pytest.approx(0, abs=0.003)


@by_beams_and_rays
def test_a_camera_that_keeps_pace_sees_no_blur(material):
    scene = front(panel(1.3, 5.6, 2.2, 7, material=material), camera="perspective")
    pace = {"velocity": (3, 1, -1)}
    moving = front(scene.objects[0].replace(**pace), shutter=1)
    moving = moving.replace(camera=scene.camera.replace(**pace))
    assert rt.render(moving).rgb == pytest.approx(rt.render(scene).rgb, abs=0.005)


@each_filter
@pytest.mark.parametrize("alpha", [1, 0.99])
def test_the_plane_of_focus_is_sharp(filter, alpha):
    texels = np.dstack([np.random.default_rng(0).random((20, 20)), np.full((20, 20), alpha)])
    card = panel(-1, 9, -1, 9, material=textured(texels))
    sharp, actual = (
        rt.render(through_a_lens(card, radius=radius, focus=4), filter=filter).rgb
        for radius in (0, 1)
    )
    assert actual == pytest.approx(sharp, abs=0.005)


@pytest.mark.parametrize("periods", [1, 2, 4, 8, 16, 64])
def test_stripes_that_move_whole_periods_turn_grey(periods):
    stripes = panel(-400, 400, material=textured([[0.0, 1]]), repeat=(200, 1))
    scene = front(stripes.replace(velocity=(4 * periods, 0, 0)), shutter=1)
    assert rms(rt.render(scene).rgb, 0.5) < 0.001


def test_a_thing_that_crosses_the_whole_frame_leaves_its_streak():
    scene = front(panel(6, 7, velocity=(100, 0, 0)), shutter=1)
    assert rms(rt.render(scene).rgb, 0.01) < 0.001


@pytest.mark.parametrize("by_rays", [False, True])
def test_a_bright_speck_spreads_evenly_over_tiles_that_it_is_not_in(by_rays, monkeypatch):
    if not by_rays:
        monkeypatch.setattr("raytrace.tracer.blur.exposure.WIDEST", np.inf)
    scene = through_a_lens(panel(2.6, 3.4, 3.6, 4.4), radius=1.2, focus=2)
    frame = rt.render(scene, size=(160, 160))
    image = frame.rgb[..., 0]
    assert (frame.stats["samples"] > 0) == by_rays
    y, x = np.mgrid[:160, :160] + 0.5
    radii = np.hypot(x - 60, y - 80)  # the circle of confusion has a radius of 24 pixels
    assert image.sum() == pytest.approx(16 * 16, rel=0.01)
    assert rms(image[radii < 12], 256 / (np.pi * 24**2)) < 0.005
    assert image[:, 80:].sum() == pytest.approx(image[:, :40].sum(), rel=0.03)
    assert not image[radii > 37].any()


@each_filter
def test_the_fringe_of_what_rays_draw_is_not_lost(filter):
    wall = panel(-99, 99, -99, 99, z=-1, material=rt.Material(type="unlit", color=(0.2, 0.2, 0.2)))
    beams, rays = (
        rt.render(
            through_a_lens(wall, panel(3, 5, 3, 5, material=material), radius=1, focus=2),
            size=(32, 32),
            filter=filter,
        )
        for material in (WHITE, NEEDS_RAYS)
    )
    assert 0 < rays.stats["approximate_pixels"] < 32 * 32 / 2
    assert rms(rays.rgb, beams.rgb) < 0.0015


@pytest.mark.parametrize("filter", ["box", "courant"])
def test_a_tile_of_small_faces_goes_to_rays(filter, monkeypatch):
    scene = through_a_lens(mesh(*globe(30, 1.5, (4, 4, 0))), radius=0.3, focus=1.5)
    rays = rt.render(scene, size=(24, 24), filter=filter, tolerance=0.002)
    monkeypatch.setattr("raytrace.tracer.blur.exposure.SPARE_PIECES", np.inf)
    beams = rt.render(scene, size=(24, 24), filter=filter, tolerance=0.002)
    assert (rays.stats["approximate_pixels"], beams.stats["approximate_pixels"]) == (24 * 24, 0)
    assert rms(rays.rgb, beams.rgb) < 0.003


def test_a_large_mesh_is_moved_whole(monkeypatch):
    """Its tree is joined from several, and fitted again at each moment."""
    monkeypatch.setattr("raytrace.tracer.blur.exposure.SPARE_PIECES", np.inf)
    balls = [mesh(*globe(40, 1.5, (x, 4, 0))) for x in (2, 6)]
    still = rt.render(front(*balls), size=(64, 64), tolerance=0.01).alpha
    moving = front(balls[0].replace(velocity=(0, 2, 0)), balls[1], shutter=1)
    image = rt.render(moving, size=(64, 64), tolerance=0.003).alpha
    weights = np.r_[0.5, np.ones(15), 0.5] / 16
    expected = np.apply_along_axis(np.convolve, 0, still[:, :32], weights, "same")
    assert rms(image, np.hstack([expected, still[:, 32:]])) < 0.004


@pytest.mark.parametrize("feature", [defocus, flat_motion])
def test_threads_do_not_change_the_bytes(feature):
    scene = scene_with(feature, size=(100, 90))
    one, three = (rt.render(scene, tolerance=0.01, threads=n, passes=["error"]) for n in (1, 3))
    assert one.rgb.tobytes() == three.rgb.tobytes()
    assert one.error.tobytes() == three.error.tobytes()


def test_the_error_pass_is_near_the_real_error():
    scene = scene_with(flat_motion, size=(64, 48))
    frame, truth = rt.render(scene, tolerance=0.005, passes=["error"]), rt.render(scene).rgb
    assert rms(frame.rgb, truth) < 0.005
    assert 0.5 < rms(frame.error, 0) / rms(frame.rgb, truth) < 4


def test_the_limit_on_images_gives_a_warning(monkeypatch):
    monkeypatch.setattr("raytrace.tracer.blur.exposure.MOST_SNAPSHOTS", 8)
    card = panel(-9, 19, -9, 19, material=textured(np.random.default_rng(0).random((30, 30))))
    with pytest.warns(RaytraceWarning, match="limit on work"):
        rt.render(through_a_lens(card, radius=1, focus=2))


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_converges_on_the_moments_of_the_lens_and_the_shutter(rule):
    mean, count = 0, 0
    for level in range(6):
        x, y, time, weights = np.array(rule.batch(level)).T
        batch = np.array([1 + 0 * x, x, y, time, x * x + y * y, time * time, x * time]) @ weights
        mean, count = (mean + batch) / 2 if level else batch, count + len(x)
        assert count == rule.count(level) and mean[0] == pytest.approx(1)
        assert np.hypot(x, y).max() <= 1 and abs(time).max() <= 0.5
    expected = [1, 0, 0, 0, rule.has_lens / 2, rule.has_time / 12, 0]
    assert mean == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("rule", RULES)
def test_a_wider_blur_is_forecast_to_need_more_images(rule):
    narrow, wide = forecast(rule, 3, 3), forecast(rule, 40, 40)
    assert narrow.error(5) < narrow.error(2) / 30
    assert wide.error(5) > 10 * narrow.error(5)
