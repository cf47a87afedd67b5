import numpy as np
import pytest

from raytrace.compiler.elementary import arctan2, cos_sin, exponential, logarithm
from raytrace.compiler.jit import kernel
from raytrace.compiler.lanes import load, store


@kernel
def _evaluate(x, y, positive, out):
    for k in range(0, len(x), 8):
        a, b, c = load(x, k, 8), load(y, k, 8), load(positive, k, 8)
        cosine, sine = cos_sin(a)
        for row, lanes in enumerate((arctan2(b, a), cosine, sine, exponential(-c), logarithm(c))):
            store(out[row], k, lanes)


@pytest.mark.parametrize(("dtype", "error"), [(np.float32, 6e-7), (np.float64, 2e-7)])
def test_the_polynomials_are_near_numpys_functions(dtype, error):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 4096)).astype(dtype)
    x[:9], y[:9] = np.mgrid[-1:2, -1:2].reshape(2, -1)
    positive, out = (10 ** rng.uniform(-30, 3, 4096)).astype(dtype), np.empty((5, 4096), dtype)
    _evaluate(x, y, positive, out)
    x, y, positive = np.array([x, y, positive], float)
    expected = [np.arctan2(y, x), np.cos(2 * np.pi * x), np.sin(2 * np.pi * x), np.exp(-positive)]
    np.testing.assert_allclose(out[:4], expected, rtol=0, atol=error)
    np.testing.assert_allclose(out[4], np.log(positive), rtol=error, atol=error)
