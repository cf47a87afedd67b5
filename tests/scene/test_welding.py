import numpy as np
import pytest

from raytrace.scene.welding import distinct_rows, used_rows


@pytest.mark.parametrize("count", [0, 1, 7, 2000])
def test_distinct_rows_matches_a_dictionary(count):
    rng = np.random.default_rng(count)
    points, labels = rng.choice([-0.0, 0.0, 0.5, 1, -1], (count, 3)), rng.integers(3, size=count)
    seen = {}
    expected = [seen.setdefault((*p, n), len(seen)) for p, n in zip(points, labels, strict=True)]
    firsts, groups = distinct_rows(points, labels)
    assert groups.tolist() == expected
    assert firsts.tolist() == [expected.index(group) for group in range(len(seen))]


@pytest.mark.parametrize("count", [10, 1000])
def test_used_rows_renumbers_the_faces(count):
    rows, faces = used_rows(np.array([[9, 2, 4], [4, 2, 7]]), count)
    assert (rows.tolist(), faces.tolist()) == ([2, 4, 7, 9], [[3, 0, 1], [1, 0, 2]])
