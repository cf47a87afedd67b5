import numpy as np
import pytest

from raytrace.tracer.ray.packets import sample_dtype
from raytrace.tracer.ray.sequence import (
    LENS,
    SPOT,
    SQUARE,
    TIME,
    Dimensions,
    draw_samples,
    pattern_of,
)

SQUARES = 11  # more than share a packet


def replicates(level, spreads):
    """For each square and replicate, its points in seven dimensions."""
    squares, samples = np.zeros(SQUARES, SQUARE), np.zeros(SQUARES << level - 2, sample_dtype("f4"))
    squares["row"], squares["column"] = np.divmod(np.arange(SQUARES), 4)
    pattern = pattern_of(level, Dimensions(spreads, False, 0))
    draw_samples(squares, np.arange(SQUARES), pattern, 0, samples)
    fields = [
        samples[name].reshape(len(samples), -1, 8) for name in ("within", "spot", "lens", "time")
    ]
    points = np.concatenate(fields, axis=1)[np.argsort(samples["square"], kind="stable")]
    points = points.reshape(SQUARES, -1, 7, 2, 4).transpose(0, 3, 2, 1, 4)
    return points.reshape(2 * SQUARES, 7, -1)


@pytest.mark.parametrize("spreads", [(), (SPOT,), (LENS, TIME), (TIME,), (LENS, SPOT, TIME)])
@pytest.mark.parametrize("level", [2, 3, 6, 9])
def test_each_replicate_has_one_point_in_each_cell(level, spreads):
    every, cells = replicates(level, spreads), np.arange(1 << level)
    assert every.min() > 0 and every.max() < 1
    assert (np.sort((every * len(cells)).astype(int)) == cells).all()
    for digits in range(level + 1):
        columns, rows = 1 << digits, 1 << level - digits
        places = (every[:, 0] * columns).astype(int) * rows + (every[:, 1] * rows).astype(int)
        assert (np.sort(places) == cells).all()
    assert len({points.tobytes() for points in every}) == len(every)
