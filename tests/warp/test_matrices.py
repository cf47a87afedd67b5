"""Which side is drawn when the horizon crosses the image."""

import cv2
import numpy as np
import pytest

from raytrace import warp_perspective

LANE = np.float32([(56, 44), (72, 44), (112, 68), (16, 68)])  # its sides meet at y = 39.2
SQUARE = np.float32([(0, 0), (31, 0), (31, 31), (0, 31)])
ROAD = np.repeat([2.0, 1.0], [39, 33])[:, None] * np.ones(128)  # 2 is the sky


@pytest.mark.parametrize("factor", [1, -1, 3.7, -0.01])
@pytest.mark.parametrize("inverse", [False, True])
def test_a_birds_eye_view_shows_the_road(factor, inverse):
    matrix = cv2.getPerspectiveTransform(LANE, SQUARE)
    matrix = factor * (np.linalg.inv(matrix) if inverse else matrix)
    assert warp_perspective(ROAD, matrix, (32, 32), inverse=inverse) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("corners", [SQUARE, SQUARE[::-1], np.roll(SQUARE, 1, axis=0)])
def test_it_may_be_mirrored_turned_or_estimated_backwards(corners):
    forward = cv2.getPerspectiveTransform(LANE, corners.copy())
    backward = cv2.getPerspectiveTransform(corners.copy(), LANE)
    for matrix, inverse in (forward, False), (backward, True):
        view = warp_perspective(ROAD, matrix, (32, 32), inverse=inverse)
        assert view == pytest.approx(1, abs=1e-6)


def test_a_view_that_reaches_behind_the_camera_shows_no_sky_there():
    matrix = cv2.getPerspectiveTransform(LANE, SQUARE)
    assert cv2.warpPerspective(ROAD, matrix, (32, 80))[50:].max() == 2
    view = warp_perspective(ROAD, matrix, (32, 80))
    assert view[:32] == pytest.approx(1, abs=1e-6)
    assert (view[40:] == 0).all()


@pytest.mark.parametrize("horizon", [-10, 20, 60])
def test_a_floor_that_runs_behind_the_camera_is_not_drawn_in_the_sky(horizon):
    depth = np.array([0, -1, 50])  # of a texel; the camera stands over row 50
    matrix = np.array([20 * depth + [10, 0, -500], horizon * depth + [0, 0, 200], depth])
    view = warp_perspective(np.ones((100, 100)), matrix, (40, 40))
    assert not view[: max(horizon, 0)].any()
    assert view.any() == (horizon < 40)
