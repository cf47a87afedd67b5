import math

import numpy as np
import pytest

from experiments.hexagon import angles, models, published


def test_the_published_tables_and_areas_are_reproduced(tmp_path):
    assert [claim.holds for claim in published.run(tmp_path)] == [True] * 6


def test_a_moved_point_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr(published, "POINTS", published.POINTS[::-1])
    assert not published.run(tmp_path)[0].holds


def test_the_circle_covers_a_segment():
    d = np.linspace(-1, 1, 21)
    segment = 1 - (np.arccos(d) - d * np.sqrt(1 - d * d)) / math.pi
    assert models.coverage(models.circle, 0.7, d / 2) == pytest.approx(segment, abs=3e-4)


@pytest.mark.parametrize("angle", [0, 0.3, math.pi / 4, 1.2])
def test_an_exact_render_is_the_square_model(angle):
    expected = models.coverage(models.square, angle, angles.distances(angle, 0.3))
    assert angles.render_edge(angle, 0.3) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    ("method", "share"),
    [("hexagon, 7 points", 6 / 7), ("square, 5 points", 3 / 5), ("square, 9 points", 6 / 9)],
)
def test_points_are_counted_at_an_upright_edge(method, share):
    assert angles.METHODS[method](0, 0.8)[0, angles.SIDE // 2] == pytest.approx(share)
