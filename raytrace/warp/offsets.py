"""Keep the precision of values that lie close together and far from 0, such as heights on a map.

The integrator works in float32, whose error is a share of the values that it sums. So such values
have a common offset taken off first, in float64, and it is put back after averaging.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Ints
from raytrace.compiler.jit import kernel
from raytrace.warp.values import HUGE, Encoding

SAMPLES = 32  # along each side of the part of the image that is looked at
WORTHWHILE = 16  # an offset is used only if it is this many times the spread of the values


def find_offsets(
    encoding: Encoding, image: NDArray[Any], rows: Ints, columns: Ints, lanes: Ints
) -> Floats | None:
    """An offset for each of four channels, for these rows and columns; or None if none is of use.

    It is the median of the distinct values. A value that marks missing data, such as 0 or −9999,
    then counts once however much of the image it fills.
    """
    rows, columns = (each[:: -(-len(each) // SAMPLES)] for each in (rows, columns))
    samples = image[rows[:, None], columns].reshape(-1, encoding.channels).T[lanes]
    offsets = np.zeros(4)
    _choose(np.sort(samples.astype(np.float64, order="C")), offsets)
    if encoding.straight_alpha:
        offsets[lanes == encoding.channels - 1] = 0
    return offsets if offsets.any() else None


@kernel
def _choose(samples: Floats, offsets: Floats) -> None:
    """Each row of samples is sorted, and is overwritten."""
    for lane in range(len(offsets)):
        values, count = samples[lane], 0
        for value in values:
            if abs(value) < HUGE and (count == 0 or value != values[count - 1]):
                values[count] = value
                count += 1
        if count:
            median, spread = values[count // 2], values[3 * count // 4] - values[count // 4]
            offsets[lane] = median if abs(median) > WORTHWHILE * spread else 0
