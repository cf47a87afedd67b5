"""`labels=True`: the value that covers most of each pixel."""

import cv2
import numpy as np
import pytest

from raytrace import Texture, remap, warp_affine, warp_perspective
from tests.warp import naive

THIRD = [[1 / 3, 0, -1 / 3], [0, 1, 0]]
LABELS = np.random.default_rng(0).integers(0, 4, (12, 14)).repeat(2, 0).repeat(3, 1)
BACKWARD = {
    "shrunk": [[3, 1.7, -9], [-1.2, 4, -2], [0, 0, 1]],
    "enlarged": [[0.5, 0.3, -3], [-0.2, 0.6, -1], [0, 0, 1]],
    "horizon": [[9, 16, -100], [0, 1, 40], [0.05, 1, -2.3]],
}


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", ">u2", "i4", "u4", "i8", "u8", "f4", "?"])
def test_the_greater_share_wins_in_any_dtype(dtype):
    row = np.array([[7, 900_001, 7, 0, 0, 7]]).astype(dtype)
    actual = warp_affine(row, THIRD, (2, 1), labels=True)
    np.testing.assert_array_equal(actual, row[:, [0, 3]], strict=True)


@pytest.mark.parametrize("top", [2**63 - 1, 2**64 - 1])
def test_large_labels_and_border_values_keep_every_digit(top):
    row = np.array([[top - 1, top - 2, top - 1]])
    actual = warp_affine(row, THIRD, (2, 1), labels=True, border_value=top)
    assert actual.tolist() == [[top - 1, top]]


@pytest.mark.parametrize("view", BACKWARD)
@pytest.mark.parametrize("border", [*naive.BORDERS, ("wrap", "constant")])
@pytest.mark.parametrize("filter", ["box", "courant", "gaussian"])
def test_the_winner_matches_brute_force(view, border, filter):
    backward, options = np.array(BACKWARD[view]), {"border": border, "border_value": 2}
    actual = warp_perspective(LABELS, backward, (11, 9), filter, True, labels=True, **options)
    shares = naive.shares(LABELS, naive.projection(backward), (11, 9), filter, **options)
    behind = shares.max(axis=2) - np.take_along_axis(shares, actual[..., None], 2)[..., 0]
    assert behind[5 if view == "horizon" and border != "constant" else 0 :].max() < 0.01


def test_maps_give_what_their_matrix_gives():
    backward, (y, x) = np.array(BACKWARD["shrunk"]) + 0.0123 * np.eye(3, k=2), np.mgrid[:9, :11]
    u, v, _ = np.tensordot(backward, [x, y, np.ones_like(x)], 1)
    expected = warp_affine(LABELS, backward, (11, 9), inverse=True, labels=True, border_value=9)
    u[4, 4], expected[4, 4] = np.nan, 9
    np.testing.assert_array_equal(remap(LABELS, u, v, labels=True, border_value=9), expected)


@pytest.mark.parametrize("scale", [0.23, 0.6])
def test_a_mask_stays_aligned_with_its_image(scale):
    mask, matrix = LABELS > 1, cv2.getRotationMatrix2D((20, 12), 31, scale)
    coverage = warp_affine(mask.astype(np.float32), matrix)
    clear = abs(coverage - 0.5) > 1e-4
    np.testing.assert_array_equal(
        warp_affine(mask, matrix, labels=True)[clear], coverage[clear] > 0.5
    )


def test_a_shift_by_half_a_pixel_moves_every_label_the_same_way():
    moved = warp_affine(LABELS, [[1, 0, -0.5], [0, 1, 0]], labels=True)
    np.testing.assert_array_equal(moved[:, :-1], LABELS[:, 1:])


@pytest.mark.parametrize(("dtype", "channels"), [("u1", 3), ("u2", 2), ("u1", 7), ("i8", 3)])
def test_a_pixels_channels_are_one_label(dtype, channels):
    palette = np.uint8([[1, 1], [1, 2], [2, 1], [2, 2], [5, 5]])[:, np.arange(channels) % 2]
    options = {"matrix": BACKWARD["shrunk"], "size": (11, 9), "inverse": True, "labels": True}
    expected = palette.astype(dtype)[warp_affine(LABELS, border_value=4, **options)]
    actual = warp_affine(Texture(palette.astype(dtype)[LABELS]), border_value=5, **options)
    np.testing.assert_array_equal(actual, expected, strict=True)


def test_thousands_of_labels_under_one_pixel():
    labels = np.arange(10_000).reshape(100, 100) << 40
    labels[90, 3] = labels[5, 77]
    shrunk = warp_affine(labels, [[0.01, 0, -0.495], [0, 0.01, -0.495]], (1, 1), labels=True)
    assert shrunk[0, 0] == labels[5, 77]


@pytest.mark.parametrize("border", naive.BORDERS[2:])
def test_a_border_that_repeats_past_counting(border):
    mask = np.uint8(LABELS > 0)
    assert warp_affine(mask, np.eye(2, 3) / 1.2345e7, (4, 4), labels=True, border=border).all()
