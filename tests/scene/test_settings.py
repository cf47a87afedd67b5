import numpy as np
import pytest

from raytrace import RaytraceError, Settings


@pytest.mark.parametrize("size", ["64x36", "64X36", " 64 × 36", [64.0, 36.0], np.array([64, 36])])
def test_sizes_as_people_write_them(size):
    assert Settings(size=size).size == (64, 36)


def test_override_drops_what_is_not_given():
    settings = Settings(filter="courant").override(filter=None, size=(4, 3), method=None)
    assert (settings.filter, settings.size, settings.method) == ("courant", (4, 3), "auto")


@pytest.mark.parametrize(
    ("scene", "call"),
    [
        ({"method": "ellipse"}, {}),
        ({}, {"method": "ellipse", "sigma": 1}),
        ({"method": "ellipse"}, {"sigma": 1, "tolerance": 0}),
        ({"filter": "box"}, {"method": "ELLIPSE"}),
    ],
)
def test_ellipse_implies_gaussian(scene, call):
    assert Settings(**scene).override(**call).resolved().filter == "gaussian"


@pytest.mark.parametrize(
    ("scene", "call", "message"),
    [
        ({"method": "ellipse", "filter": "box"}, {}, "filter: method ellipse needs gaussian"),
        ({"method": "ellipse"}, {"filter": "courant"}, "filter: method ellipse needs gaussian"),
        ({}, {"method": "ellipse", "filter": "box"}, "filter: method ellipse needs gaussian"),
        ({"filter": "courant"}, {"edges": "hexagon"}, "edges: hexagon needs filter box"),
        ({"edges": "none"}, {"filter": "gaussian"}, "edges: none needs filter box"),
        ({"edges": "none"}, {"method": "supersample"}, "edges: method supersample needs exact"),
        ({}, {"samples": 4}, "samples: needs method supersample, and the method is auto"),
        ({"method": "quadtree"}, {"tolerance": 0}, "tolerance: needs method auto or ellipse"),
        ({}, {"sigma": 1}, "sigma: needs filter gaussian, and the filter is box"),
    ],
)
def test_what_cannot_be_honoured_is_an_error(scene, call, message):
    with pytest.raises(RaytraceError, match=message):
        Settings(**scene).override(**call).resolved()


def test_a_scene_may_carry_settings_for_another_method():
    settings = Settings(samples=64, tolerance=0.01, sigma=1).override(method="quadtree")
    assert settings.resolved().samples == 64
