"""Bad arguments are refused by name."""

import numpy as np
import pytest

from raytrace import RaytraceError, remap, warp_affine, warp_perspective

GOOD = {"image": np.zeros((4, 4, 3), np.uint8), "matrix": np.eye(3), "size": (4, 4)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"matrix": np.zeros((3, 3))}, "matrix: .* singular"),
        ({"matrix": np.arange(9).reshape(3, 3) / 10}, "matrix: .* singular"),
        ({"matrix": np.diag([1, 0, 1]), "inverse": True}, "matrix: .* singular"),
        ({"matrix": np.diag([1, np.nan, 1])}, "matrix: .* finite"),
        ({"matrix": np.diag([1, np.inf, 1])}, "matrix: .* finite"),
        ({"matrix": np.diag([1, 1e-20, 1])}, "matrix: .* pixels away"),
        ({"matrix": np.eye(2, 3)}, "matrix: .* warp_affine"),
        ({"matrix": None}, "matrix: .* None"),
        ({"matrix": [[1, 2], [3]]}, "matrix: .* one length"),
        ({"image": np.zeros((0, 4))}, "image .* not empty"),
        ({"image": np.zeros((4, 4, 0))}, "image .* not empty"),
        ({"image": None}, "image: .* None"),
        ({"image": np.zeros((4, 4), complex)}, "image: .* real"),
        ({"image": np.zeros((4, 4), int), "colorspace": "srgb"}, "sRGB .* int"),
        ({"size": (0, 4)}, "size: "),
        ({"size": (4.5, 4)}, "size: "),
        ({"size": (4, 4, 3)}, "size: "),
        ({"size": (60_000, 60_000)}, "size: .* limit"),
        ({"filter": 1}, "filter: expected box, courant or gaussian"),
        (
            {"border": "mirror"},
            "border: expected constant, replicate, wrap, reflect or reflect_101",
        ),
        ({"border": ("wrap", "mirror")}, "border: .* 'mirror'"),
        ({"border": ("wrap",) * 3}, "border: .* pair"),
        ({"labels": "yes"}, "labels: "),
        ({"onto": np.zeros((4, 5, 3), np.uint8)}, "onto: .* 4×4, got 5×4"),
        ({"onto": np.zeros((4, 4, 3))}, "onto: .* uint8, got float64"),
        ({"onto": np.zeros((4, 4), np.uint8)}, "onto: .* 3 channels, got 1"),
        ({"onto": np.zeros(4, np.uint8)}, "onto: .* shape"),
        ({"image": np.zeros((4, 4, 2)), "onto": np.zeros((4, 4))}, "straight_alpha=True"),
        ({"colorspace": "rgb"}, "colorspace: "),
        ({"magnify": "cubic"}, "magnify: "),
        ({"inverse": "no"}, "inverse: "),
        ({"border_value": [0] * 5}, "border_value: "),
        ({"border_value": np.nan}, "border_value: .* uint8"),
        ({"straight_alpha": True}, "straight_alpha: .* not 3"),
        ({"tolerance": -1}, "tolerance: "),
        ({"threads": 0}, "threads: "),
    ],
)
def test_warp_perspective_refuses(change, message):
    with pytest.raises(RaytraceError, match=message):
        warp_perspective(**GOOD | change)


@pytest.mark.parametrize("matrix", [np.eye(2), np.ones((3, 3)), np.zeros((2, 3))])
def test_warp_affine_refuses(matrix):
    with pytest.raises(RaytraceError, match="matrix: "):
        warp_affine(**GOOD | {"matrix": matrix})


@pytest.mark.parametrize(
    ("map_x", "map_y", "message"),
    [
        (np.zeros((2, 3)), np.zeros((3, 2)), r"\(2, 3\) and \(3, 2\)"),
        (np.zeros((0, 3)), np.zeros((0, 3)), r"\(0, 3\)"),
        (np.zeros((2, 3)), None, "without map_y"),
        (np.zeros((2, 3, 2), np.int16), np.zeros((2, 4), np.uint16), "fixed-point"),
    ],
)
def test_remap_refuses(map_x, map_y, message):
    with pytest.raises(RaytraceError, match=message):
        remap(GOOD["image"], map_x, map_y)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_scale_of_a_matrix_does_not_matter(scale):
    image = np.arange(16.0).reshape(4, 4)
    np.testing.assert_array_equal(warp_perspective(image, scale * np.eye(3), (4, 4)), image)
