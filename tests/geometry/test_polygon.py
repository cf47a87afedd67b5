import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from raytrace.compiler.jit import kernel
from raytrace.geometry.polygon import POLYGON, fetch, keep, split
from raytrace.geometry.vectors import vector
from tests.naive import convex_polygon


@kernel
def split_by_each(source, lines, out):
    """Write what each line cuts off, and then what is inside them all. Give the count."""
    inside, count = fetch(source[0]), 0
    for index in range(len(lines) + 1):
        outside = inside
        if index < len(lines):
            inside, outside = split(inside, vector(lines, index))
        while outside.count:
            outside = keep(out[count], outside)
            count += 1
    return count


def parts_of(corners, lines):
    source, out = np.zeros(1, POLYGON), np.zeros(32, POLYGON)
    source["x"], source["y"] = np.vstack([corners, [corners[0]] * 8])[:8].T
    source["count"] = len(corners)
    count = split_by_each(source, np.pad(np.array(lines, float), ((0, 0), (0, 1))), out)
    return [shapely.Polygon(np.c_[part["x"], part["y"]][: part["count"]]) for part in out[:count]]


@given(st.integers(0, 2**32), st.integers(3, 8), st.integers(1, 8))
def test_the_parts_tile_the_polygon_and_respect_the_lines(seed, corners, cuts):
    rng = np.random.default_rng(seed)
    polygon = convex_polygon(rng, corners)
    lines = np.c_[convex_polygon(rng, 8), rng.uniform(0.5, 0.9, 8)][:cuts]
    parts = parts_of(polygon, lines)
    assert sum(part.area for part in parts) == pytest.approx(shapely.Polygon(polygon).area)
    assert shapely.union_all(parts, grid_size=1e-9).area == pytest.approx(
        shapely.Polygon(polygon).area
    )
    assert (lines @ [*parts[-1].centroid.coords[0], 1] > 0).all()
    assert all(part.exterior.is_ccw for part in parts)


@pytest.mark.parametrize(
    ("line", "areas"),
    [
        ((1, 0, 0), [1]),
        ((-1, 0, 0), [1]),
        ((1, -1, 0), [0.5, 0.5]),
        ((0, 0, 0), [1]),
        ((1, 1, -1e-12), [1]),
    ],
)
def test_a_line_through_corners_makes_no_slivers(line, areas):
    assert [part.area for part in parts_of([(0, 0), (1, 0), (1, 1), (0, 1)], [line])] == areas
