"""Every method through the tracer, on small cases whose answers are known."""

import numpy as np
import pytest

from raytrace import Camera, Material, OrthographicCamera, Plane, Quad, Scene, Texture, render

FILTERS = ["box", "courant", "gaussian"]
EXACT = [(method, filter) for method in ("quadtree", "reference") for filter in FILTERS]
FILTERING = [*EXACT, ("ellipse", "gaussian")]
EVERY = [
    *FILTERING,
    *(("paper", filter) for filter in FILTERS),
    *((method, "box") for method in ("nearest", "bilinear", "trilinear", "supersample")),
]


def from_above(texture, repeats):
    """A view that is this many repeats high."""
    plane = Plane(corner=(0, 0, 0), u=(1, 0, 0), v=(0, 1, 0), material=Material(texture=texture))
    camera = OrthographicCamera(position=(0.3, 0.1, repeats), look_at=(0.3, 0.1, 0), height=repeats)
    return Scene(camera=camera, objects=[plane])


def to_the_horizon(wrap):
    material = Material(texture=Texture(np.random.default_rng(0).random((21, 34, 3)), wrap))
    floor = Plane(corner=(0, 0, 0), u=(2, 0, 0), v=(0, 0, -2), material=material)
    wall = Quad(corner=(-1, -1, -3), u=(2, 0, -2), v=(0, 3, 0), repeat=(3, 2), material=material)
    return Scene(camera=Camera(position=(0, 1, 2), look_at=(1, 0, -4)), objects=[floor, wall])


@pytest.mark.parametrize(("method", "filter"), FILTERING)
@pytest.mark.parametrize("repeats", [400, 4e6])
def test_a_one_texel_checker_from_afar_is_a_half(method, filter, repeats):
    frame = render(
        from_above(Texture(np.eye(2)), repeats), size=(4, 4), method=method, filter=filter
    )
    assert frame.rgb == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize("method", ["quadtree", "reference"])
def test_a_five_by_three_texture_shrinks_to_seven(method):
    scene = from_above(Texture(np.arange(15.0).reshape(3, 5)), 1)
    assert render(scene, size=(1, 1), method=method).rgb == pytest.approx(7, abs=1e-6)


@pytest.mark.parametrize("wrap", ["repeat", "clamp", "mirror"])
@pytest.mark.parametrize("filter", FILTERS)
def test_quadtree_and_reference_agree_up_to_the_horizon(filter, wrap):
    tree, reference = (
        render(to_the_horizon(wrap), size=(24, 14), method=method, filter=filter).rgb
        for method in ("quadtree", "reference")
    )
    assert tree == pytest.approx(reference, abs=1e-6)
    assert tree.std() > 0.05


@pytest.mark.parametrize(("method", "filter"), EVERY)
def test_a_horizon_is_in_range_and_the_same_on_any_number_of_threads(method, filter):
    scene = to_the_horizon("repeat")
    one, four = (
        render(scene, size=(70, 20), method=method, filter=filter, threads=n).rgb for n in (1, 4)
    )
    assert one.tobytes() == four.tobytes()
    assert -1e-6 <= one.min() < one.max() <= 1 + 1e-6


def test_the_ellipse_is_near_the_true_gaussian_where_no_outline_cuts_it():
    scene = to_the_horizon("repeat")
    floor = scene.replace(objects=scene.objects[:1])
    ellipse, truth = (
        render(floor, size=(160, 90), method=method, filter="gaussian").rgb
        for method in ("ellipse", "quadtree")
    )
    assert np.sqrt(np.mean((ellipse - truth) ** 2)) < 10 ** (-55 / 20)
