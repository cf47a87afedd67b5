import math

import numpy as np
import pytest

from raytrace import Frame, RaytraceError, read_image
from raytrace.files.comparison import compare_files
from raytrace.files.images import write_pixels


def test_figures_for_one_wrong_value(tmp_path):
    image = np.zeros((5, 4, 3), np.float32)
    np.save(tmp_path / "a.npy", image)
    image[3, 1, 2] = 0.5
    np.save(tmp_path / "b.npy", image)
    found = compare_files(tmp_path / "a.npy", tmp_path / "b.npy", tmp_path / "d.npy")
    assert (found.largest, found.pixel) == (0.5, (1, 3))
    assert found.rms == pytest.approx(math.sqrt(0.25 / 60))
    assert found.psnr == pytest.approx(10 * math.log10(240))
    assert np.array_equal(np.load(tmp_path / "d.npy"), image)

    compare_files(tmp_path / "a.npy", tmp_path / "b.npy", tmp_path / "d.png")
    assert read_image(tmp_path / "d.png")[3, 1].tolist() == [0, 0, 1, 1]


def test_errors_are_in_linear_light(tmp_path):
    write_pixels(tmp_path / "grey.png", np.full((2, 2), 188, np.uint8))
    np.save(tmp_path / "black.npy", np.zeros((2, 2, 3)))
    found = compare_files(tmp_path / "grey.png", tmp_path / "black.npy")
    assert found.rms == pytest.approx(0.503, abs=1e-3)


@pytest.mark.parametrize(("name", "bits"), [("b.png", 16), ("b.tif", 16), ("b.exr", 8)])
def test_a_transparent_frame_is_the_same_in_every_format(tmp_path, name, bits):
    random = np.random.default_rng(0).random((6, 7, 4), np.float32)
    frame = Frame(random[..., :3] * random[..., 3:], random[..., 3], transparent=True)
    frame.save(tmp_path / "a.npy")
    frame.save(tmp_path / name, bits=bits)
    found = compare_files(tmp_path / "a.npy", tmp_path / name)
    assert max(found.largest, found.largest_alpha) < 1e-4


def test_alpha_alone_is_reported(tmp_path):
    write_pixels(tmp_path / "a.png", np.zeros((1, 1, 4), np.uint8))
    write_pixels(tmp_path / "b.png", np.zeros((1, 1, 3), np.uint8))
    text = str(compare_files(tmp_path / "a.png", tmp_path / "b.png"))
    assert "PSNR: inf dB" in text
    assert "largest alpha error: 1" in text


def test_sizes_must_match(tmp_path):
    np.save(tmp_path / "a.npy", np.zeros((2, 3, 3)))
    np.save(tmp_path / "b.npy", np.zeros((3, 2, 3)))
    with pytest.raises(RaytraceError, match=r"a\.npy and .*b\.npy: the sizes differ: 3×2 and 2×3"):
        compare_files(tmp_path / "a.npy", tmp_path / "b.npy")
