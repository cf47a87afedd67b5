import numpy as np
import pytest

from raytrace.compiler.jit import kernel
from raytrace.compiler.lanes import load, store
from raytrace.compiler.triples import (
    aligned_zeros,
    crosses,
    dots,
    gather,
    get,
    lane_fields,
    lanes_in,
    like,
    put,
    put_where,
    triple,
)


@kernel
def _combine(records, numbers, places):
    own, vector = records[0], load(numbers, 0, 4)
    a, b = get(own.a), get(own.b)
    put(own.dot, dots(a, b) + dots(a, vector))
    put(own.cross, crosses(a, b))
    put(own.mixed, triple(b[2], 1.0, b[0]) * a[1] - vector / 2 + like(a, vector))
    put_where(own.b, lanes_in(0b10000110), a)
    store(own.gathered, 0, like(a, gather(numbers, load(places, 0, 8))))


@pytest.mark.parametrize("real", [np.float32, np.float64])
def test_triples_compute_what_numpy_does(real):
    rng = np.random.default_rng(0)
    fields = [*lane_fields("a b cross mixed", real, 3), *lane_fields("dot gathered", real)]
    records, numbers = aligned_zeros(1, np.dtype(fields)), rng.normal(size=20)
    records["a"], records["b"] = a, b = rng.normal(size=(2, 3, 8))
    places, vector, own = rng.integers(20, size=8), numbers[:3, None], records[0]
    _combine(records, numbers, places)
    expected = {
        "dot": (a * (b + vector)).sum(axis=0),
        "cross": np.cross(a, b, axis=0),
        "mixed": np.array([b[2], np.ones(8), b[0]]) * a[1] + vector / 2,
        "b": np.where([0, 1, 1, 0, 0, 0, 0, 1], a, b),
        "gathered": numbers[places],
    }
    assert records.ctypes.data % 64 == 0
    for name, values in expected.items():
        np.testing.assert_allclose(own[name], values, atol=20 * np.finfo(real).eps)
