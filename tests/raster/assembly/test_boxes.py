import numpy as np
import pytest

from raytrace.raster.assembly.boxes import CLUSTER, spatial_order


@pytest.mark.parametrize("count", [1, 7, 8, 9, 64, 1000])
def test_the_order_is_the_same_however_the_triangles_come(count):
    rng = np.random.default_rng(count)
    points, faces = rng.random((3 * count, 3)), np.arange(3 * count).reshape(-1, 3)
    shuffled, order = rng.permutation(faces), spatial_order(points, faces)
    assert sorted(order) == list(range(count))
    np.testing.assert_array_equal(shuffled[spatial_order(points, shuffled)], faces[order])


def test_a_cluster_holds_neighbours():
    points = np.random.default_rng(0).permutation(np.mgrid[:32, :32, :1].reshape(3, -1).T * 1.0)
    faces = np.arange(len(points))[:, None].repeat(3, axis=1)
    clusters = points[spatial_order(points, faces)].reshape(-1, CLUSTER, 3)
    assert np.ptp(clusters, axis=1).max() == 3  # each is 4 × 2 points
