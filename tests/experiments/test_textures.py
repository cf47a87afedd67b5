"""The parts of the texture experiments that decide what they report."""

import numpy as np
import pytest
import shapely

from experiments.anisotropic import probes
from experiments.planes import Picture, mappings_of
from experiments.quadtree.sweep import hundredfold
from experiments.quadtree.triangles import TRIANGLES, sum_tri
from raytrace import Material, OrthographicCamera, Plane, Scene, Texture, render
from raytrace.texture.methods import prepare_method
from raytrace.texture.texture import pyramid_of


@pytest.mark.parametrize("name", TRIANGLES)
def test_the_nodes_taken_tile_the_whole_texels_of_a_triangle(name):
    triangle, taken = shapely.Polygon(TRIANGLES[name]), sum_tri(TRIANGLES[name], 5).taken
    u, v = np.mgrid[:32, :32].reshape(2, -1) / 32
    whole = shapely.contains(triangle, shapely.box(u, v, u + 1 / 32, v + 1 / 32))
    nodes = shapely.box(*taken[:, :2].T, *(taken[:, :2] + taken[:, 2:]).T)
    assert shapely.contains(triangle, nodes).all()
    assert shapely.union_all(nodes).area == shapely.area(nodes).sum() == whole.sum() / 32**2


@pytest.mark.parametrize("filter", ["box", "courant", "gaussian"])
def test_a_picture_made_without_the_tracer_equals_the_tracers(filter):
    texture = Texture(np.random.default_rng(0).random((13, 17, 3)))
    method = prepare_method("quadtree", filter, 0.5, 0, [pyramid_of(texture)])
    picture = Picture(method, (6, 4), filter)
    picture.integrate(mappings_of(np.diag([0.25, 0.25, 1])))
    plane = Plane(corner=(0, 0, 0), u=(1, 0, 0), v=(0, 1, 0), material=Material(texture=texture))
    camera = OrthographicCamera(position=(0.75, 0.5, 1), look_at=(0.75, 0.5, 0), height=1)
    scene = Scene(camera=camera, objects=[plane])
    frame = render(scene, size=(6, 4), filter=filter, method="quadtree")
    assert picture.develop() == pytest.approx(frame.rgb, abs=2e-3 if filter == "gaussian" else 1e-6)


def test_the_smallest_hundredfold_case_with_the_same_image_is_named():
    rows = [
        {"footprint": side, "texture": 64, "slant_degrees": 0}
        | {"gain_on_scan": gain, "tree_db": db, "scan_db": 200}
        for side, gain, db in [(64, 300, 200), (8, 150, 50), (16, 80, 200), (32, 110, 200)]
    ]
    reached, short = hundredfold(rows, "box", "scan"), hundredfold(rows[1:3], "box", "scan")
    assert reached.holds
    assert "first 110× at footprint 32²" in reached.measured
    assert not short.holds
    assert "best 80.0×, 1.2 times short" in short.measured


def test_probes_keep_the_stripes_that_a_long_footprint_runs_along():
    texture = Texture(np.tile([0.0, 1.0], (64, 32)))
    uv, jacobian = np.array([[1.5 / 64, 0.3]]), np.diag([1 / 64, 16 / 64])[None]
    assert probes(texture, uv, jacobian, most=16) == pytest.approx(1)
    assert probes(texture, uv, jacobian, most=1) == pytest.approx(0.5)
