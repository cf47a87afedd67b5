"""The tolerance, the estimate of the error, and the limits on work."""

import signal
import threading
from functools import cache, partial

import numpy as np
import pytest

import raytrace as rt
from raytrace.errors import RaytraceWarning
from raytrace.tracer import frame as frames
from raytrace.tracer.ray import refinement
from raytrace.workers import JOBS_AHEAD
from tests.scenes import front, panel, psnr, textured
from tests.tracer import random_scenes as scenes

SIZE = (48, 36)
FEATURES = [scenes.tinted_glass, scenes.cut_out, scenes.area_light, scenes.defocus]


def scene_of(feature):
    return scenes.scene_with(feature, size=SIZE)


@cache
def truth_of(feature, filter):
    return rt.render(scene_of(feature), filter=filter, tolerance=0.0005).rgb


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("feature", FEATURES)
def test_a_smaller_tolerance_gives_a_better_image(feature):
    tolerances = np.array([0.012, 0.004, 0.0015])
    images = [rt.render(scene_of(feature), tolerance=float(t)).rgb for t in tolerances]
    errors = np.array([rms(image - truth_of(feature, "box")) for image in images])
    assert (errors < tolerances).all()
    assert (np.diff(errors) < 0).all()


@pytest.mark.parametrize("filter", ["box", "courant", "gaussian"])
@pytest.mark.parametrize("feature", FEATURES)
def test_the_error_pass_is_near_the_real_error(feature, filter):
    frame = rt.render(scene_of(feature), filter=filter, tolerance=0.004, passes=["error"])
    assert 0.5 < rms(frame.error) / rms(frame.rgb - truth_of(feature, filter)) < 3
    assert frame.stats["error"] == pytest.approx(rms(frame.error), rel=1e-4)


@pytest.mark.parametrize("filter", ["box", "gaussian"])
def test_the_error_pass_is_near_the_real_error_at_a_horizon(filter):
    paving = textured(np.random.default_rng(0).random((128, 128, 3)))
    floor = rt.Plane(corner=(0, 0, 0), u=(2, 0, 0), v=(0, 0, -2), material=paving)
    scene = rt.Scene(camera=rt.Camera(position=(0, 1, 0), look_at=(-1.3, 0, -3.6)), objects=[floor])
    frame = rt.render(scene, size=SIZE, filter=filter, passes=["error"])
    truth = rt.render(scene, size=SIZE, filter=filter, tolerance=1e-5).rgb
    assert 0.5 < rms(frame.error) / rms(frame.rgb - truth) < 3


def test_the_error_pass_shows_where_the_error_is():
    ball = rt.Sphere(center=(2, 6, 0), radius=1.5, material=rt.Material(color=(1, 1, 1)))
    error = rt.render(front(ball, panel(5, 7.3)), passes=["error"]).error
    assert error[:4, :4].max() > 0
    assert error[4:].max() == error[:, 4:].max() == 0


def test_the_limit_on_work_warns_with_the_error_that_was_reached(monkeypatch):
    monkeypatch.setattr(refinement, "MOST_SAMPLES_EACH", 1)
    monkeypatch.setattr(refinement, "MOST_SAMPLES_ANYWAY", 1)
    monkeypatch.setattr(refinement, "PILOT_ALL", 1)
    with pytest.warns(RaytraceWarning, match="limit on work") as caught:
        frame = rt.render(scene_of(scenes.tinted_glass))
    assert frame.stats["error"] > 0.001
    assert f"{frame.stats['error']:.2g}" in str(caught[0].message)


@pytest.mark.parametrize("filter", ["box", "gaussian"])
@pytest.mark.parametrize("feature", [*FEATURES, scenes.mapped_pbr, scenes.moving_objects])
def test_the_bytes_do_not_depend_on_threads(feature, filter):
    options = {"size": (100, 30), "filter": filter, "tolerance": 0.005, "passes": ["error"]}
    results = [rt.render(scene_of(feature), threads=n, **options) for n in (1, 3, 1)]
    assert len({f.rgb.tobytes() + f.alpha.tobytes() + f.error.tobytes() for f in results}) == 1


@pytest.mark.parametrize("filter", ["box", "courant", "gaussian"])
def test_an_image_in_several_bands_is_the_same(filter, monkeypatch):
    scene, options = (
        scene_of(scenes.area_light),
        {"size": (90, 85), "tolerance": 0.003, "alpha": True},
    )
    whole = rt.render(scene, filter=filter, passes=["error"], **options)
    monkeypatch.setattr(frames, "BAND_CELLS", 1)
    banded = rt.render(scene, filter=filter, passes=["error"], **options)
    assert psnr(banded.rgb, whole.rgb) > 50
    assert psnr(banded.alpha, whole.alpha) > 45
    assert banded.stats["error"] < 0.003


@pytest.fixture
def ctrl_c():
    """A process that a shell starts in the background would ignore it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield partial(signal.raise_signal, signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("threads", [1, 3])
def test_ctrl_c_stops_the_rays(threads, ctrl_c, monkeypatch):
    jobs, estimate, before = [], refinement.estimate, set(threading.enumerate())
    scene = scene_of(scenes.tinted_glass)

    def interrupted(*arguments):
        jobs.append(arguments[-1])
        if arguments[-1] is jobs[0]:
            ctrl_c()
        return estimate(*arguments)

    monkeypatch.setattr(refinement, "estimate", interrupted)
    with pytest.raises(KeyboardInterrupt):
        rt.render(scene, size=(640, 360), threads=threads)
    for thread in set(threading.enumerate()) - before:
        thread.join(30)
    assert len(jobs) <= 1 + JOBS_AHEAD * threads
    assert max(len(job.squares) * (2 << job.level) for job in jobs) <= 1 << 18  # samples

    monkeypatch.undo()
    assert psnr(rt.render(scene, tolerance=0.01).rgb, truth_of(scenes.tinted_glass, "box")) > 40


def test_the_first_round_keeps_within_the_limit_on_work():
    doubts, specks = np.zeros(640 * 360, int), np.arange(50_000)
    samples = (2 << refinement.first_levels(1e-12, doubts, specks, 2)).sum()
    assert samples < refinement.MOST_SAMPLES_EACH * len(doubts)
