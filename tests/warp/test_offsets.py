"""Values that lie close together and far from 0 keep their precision."""

import cv2
import numpy as np
import pytest

from raytrace import Texture, remap, warp_affine

NOISE = np.random.default_rng(0).random((60, 70, 2))


def turned(image, scale=0.6, **options):
    return warp_affine(image, cv2.getRotationMatrix2D((35, 30), 17, scale), **options)


@pytest.mark.parametrize("scale", [1, 0.6, 2])
@pytest.mark.parametrize("offset", [1e6, [-1e9, 0], [5e5, 4e6]])
@pytest.mark.parametrize(
    "options",
    [{}, {"filter": "courant"}, {"filter": "gaussian", "border": "wrap"}, {"magnify": "nearest"}],
)
def test_an_offset_passes_through_a_warp(scale, offset, options):
    actual = turned(NOISE + offset, scale, border_value=offset, **options)
    assert actual - offset == pytest.approx(turned(NOISE, scale, **options), abs=1e-5)


def test_an_offset_passes_through_maps_and_alpha():
    y, x = 1.7 * np.mgrid[:40, :45]
    options = {"straight_alpha": True, "border": "replicate"}
    actual = remap(np.add(NOISE, [1e6, 0]), x, y, **options)
    assert actual - [1e6, 0] == pytest.approx(remap(NOISE, x, y, **options), abs=1e-5)


def test_whole_numbers_past_float32_keep_their_last_digit():
    counts = np.int64(100 * NOISE)
    actual = turned(counts + 10**12, border="reflect") - 10**12
    assert actual == pytest.approx(turned(1.0 * counts, border="reflect"), abs=0.501)


@pytest.mark.parametrize("missing", [0, -9999, np.nan])
def test_missing_data_spoils_neither_itself_nor_the_rest(missing):
    heights = NOISE[..., 0] + 1e6
    heights[:, :45] = missing
    actual, share = (turned(each, border="replicate") for each in (heights, 1.0 * (heights > 1)))
    known, unknown = (cv2.erode(np.uint8(part), None) > 0 for part in (share > 0.9999, share == 0))
    expected = turned(NOISE[..., 0], border="replicate") + 1e6
    assert actual[known] == pytest.approx(expected[known], abs=1e-5)
    assert actual[unknown] == pytest.approx(missing, rel=1e-6, nan_ok=True)


def test_a_pyramids_tolerance_is_not_a_share_of_the_offset():
    y, x = np.mgrid[:900, :900]
    waves, matrix = np.sin(x / 9) * np.cos(y / 13), cv2.getRotationMatrix2D((0, 0), 17, 1 / 20)
    actual = warp_affine(Texture(waves + 1e6), matrix, (40, 40), border="wrap") - 1e6
    expected = warp_affine(waves, matrix, (40, 40), border="wrap", tolerance=0)
    assert np.sqrt(np.mean((actual - expected) ** 2)) < 1e-3
