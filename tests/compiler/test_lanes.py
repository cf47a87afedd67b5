import numpy as np
import pytest

from raytrace.compiler.jit import kernel
from raytrace.compiler.lanes import bits, clamped, int32, int64, load, store


@kernel
def clamp(values):
    store(values, 0, clamped(load(values, 0, 8)))


@kernel
def offsets(rows, out):
    lanes = load(rows, 0, 4)
    store(out, 0, 16 * int64(int32(lanes) * 16_383 - 1) + (1 << 40))
    return bits(~(lanes > 1))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_clamped_is_clip(dtype):
    values = np.array([-np.inf, -3, -0.0, 1e-30, 0.25, 1, 1.5, np.inf], dtype)
    expected = np.clip(values, 0, 1)
    clamp(values)
    assert values.tolist() == expected.tolist()


def test_whole_numbers_keep_digits_that_floats_would_lose():
    rows, out = np.float32([-2, 1, 4097, 16_383]), np.zeros(4, np.int64)
    assert offsets(rows, out) == 0b0011
    assert out.tolist() == [16 * (int(row) * 16_383 - 1) + (1 << 40) for row in rows]
