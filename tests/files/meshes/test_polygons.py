import numpy as np
import pytest
import shapely

from raytrace.files.meshes.polygons import strip_triangles, triangulate
from raytrace.geometry.rotations import rotation


@pytest.mark.parametrize("seed", range(5))
def test_triangles_tile_concave_polygons_in_any_plane(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(4, 12, 40)
    outlines = []
    for size in sizes:
        angles = (np.arange(size) + rng.random(size) * 0.9) * 2 * np.pi / size
        outlines.append(rng.uniform(0.1, 1, (size, 1)) * np.c_[np.cos(angles), np.sin(angles)])
    flat = np.concatenate(outlines)
    positions = flat @ rotation(rng.normal(size=3) * 2)[:2] + 10
    triangles, owners = triangulate(positions, np.arange(len(flat)), sizes)
    for index, outline in enumerate(map(shapely.Polygon, outlines)):
        pieces = shapely.polygons(flat[triangles[owners == index]])
        assert shapely.area(pieces).sum() == pytest.approx(outline.area)
        assert shapely.union_all(pieces).symmetric_difference(outline).area < 1e-12
        assert shapely.is_ccw(shapely.get_exterior_ring(pieces)).all()


def test_strips_alternate_their_winding():
    triangles = strip_triangles(np.array([5, 2, 3]))
    assert triangles.tolist() == [[0, 1, 2], [1, 3, 2], [2, 3, 4], [7, 8, 9]]
