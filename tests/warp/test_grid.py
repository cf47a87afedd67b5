"""Walking a grid's sides, which uint8 takes, against the integrator, which floats take."""

import numpy as np
import pytest

from raytrace import warp_perspective
from raytrace.warp import tiles
from tests.warp.naive import BORDERS


@pytest.fixture
def walked(monkeypatch):
    """For each tile that was offered, whether it was walked."""
    answers, average_grid = [], tiles.average_grid

    def record(*arguments):
        means = average_grid(*arguments)
        answers.append(means is not None)
        return means

    monkeypatch.setattr(tiles, "average_grid", record)
    return answers


@pytest.mark.parametrize("seed", range(60))
def test_a_walk_matches_the_integrator(seed, walked):
    rng = np.random.default_rng(seed)
    image = rng.integers(0, 256, (*rng.integers(20, 90, 2), rng.integers(1, 7)), np.uint8)
    turn = rng.choice([0, np.pi / 2, np.pi / 4, rng.random() * 7])
    rotation = np.round([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]], 12)
    backward = np.eye(3)
    backward[:2, :2] = rotation * rng.choice([-3, 2, 1.3, 6.7], 2)
    backward[:2, 2] = rng.choice([0.5, 10, 17.3], 2)
    backward[2, :2] = rng.uniform(-5e-4, 5e-4, 2) * (seed % 2)
    options = {
        "inverse": True,
        "border": tuple(rng.choice(["constant", "constant", *BORDERS], 2)),
        "colorspace": rng.choice(["linear", "srgb"]),
    }
    actual = warp_perspective(image, backward, (23, 19), border_value=51, **options)
    assert walked == [True]
    expected = warp_perspective(image / 255, backward, (23, 19), border_value=0.2, **options)
    assert actual == pytest.approx(255 * expected, abs=0.5 + 0.1 * (seed % 2) + 0.01)


@pytest.mark.parametrize(
    "backward",
    [
        np.diag([3, 0.5, 1]),  # enlarged one way
        [[9, 0, 0], [0, 9, 0], [0, 0.01, 1]],  # steep
        [[-9, 0, 0], [0, -9, 0], [0, 0.3, -1]],  # with a horizon
    ],
)
def test_what_a_walk_would_get_wrong_is_left_to_the_integrator(backward, walked):
    warp_perspective(np.ones((50, 50), np.uint8), backward, (8, 8), inverse=True, border="wrap")
    assert walked == [False]


@pytest.mark.parametrize(
    ("faint", "options"), [((1, 255), {"colorspace": "srgb"}), ((100, 3), {"straight_alpha": True})]
)
def test_a_long_bright_row_does_not_swamp_what_follows_it(faint, options):
    image = np.full((4, 12_800, 2), 255, np.uint8)
    image[:, -200:] = faint
    backward = [[100, 0, 49.5], [0, 1, 0], [0, 0, 1]]
    shrunk = warp_perspective(image, backward, (128, 4), inverse=True, **options)
    assert (shrunk[:, -1] == faint).all()


def test_a_row_too_long_to_sum_in_float32_keeps_a_constant():
    image, backward = np.full((1000, 1000), 251, np.uint8), np.diag([100_000, 1, 1])
    shrunk = warp_perspective(image, backward, (4, 1), inverse=True, border="replicate")
    assert (shrunk == 251).all()


@pytest.mark.parametrize("thickness", [1e-11, 1e-13])
def test_a_nearly_singular_matrix_keeps_a_constant(thickness):
    backward = [[2.1, 2.1, 5], [2.1, 2.1 + thickness, 5], [0, 0, 1]]
    image = np.full((600, 600), 200, np.uint8)
    assert (warp_perspective(image, backward, (100, 100), inverse=True) == 200).all()
