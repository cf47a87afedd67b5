import numpy as np
import pytest

from raytrace.files.images import read_pixels
from raytrace.warp.files import warp_file


def test_a_border_value_is_rounded_before_it_is_made_linear(tmp_path):
    source, target = tmp_path / "in.npy", tmp_path / "out.exr"
    np.save(source, np.full((2, 2, 3), 128, np.uint8))
    warp_file(source, target, np.eye(3), (4, 2), None, 127.9)
    pixels = read_pixels(target)
    assert pixels[:, 2:] == pytest.approx(pixels[:, :2])
